"""Columns that are aligned by spaces, whose cells may hold spaces or be empty."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import Callable

from .cells import Line, each_line, is_numeric, split_lines
from .headers import REMARK

Span = tuple[int, int]
_SAMPLED_LINES = 5000
_WORD = re.compile(r"\S+(?: [(\[][^)\]]*[)\]])?")


class NotAligned(Exception):
    """The text does not keep to columns."""


def aligned_lines(text: str, is_value: Callable[[str], bool], is_header: Callable[[Line], bool]) -> Iterator[Line]:
    """Yield the rows, cut at the places that are blank in all of them. A header's words go to the nearest column."""
    header = next(filter(is_header, itertools.islice(split_lines("", text[:200_000], " "), 300)), None)

    def is_data(number: int, line: str) -> bool:
        is_below = number > (header.number if header else 0) and not REMARK.match(line.lstrip())
        return is_below and sum(map(is_value, line.split())) > 1

    sample = list(itertools.islice(enumerate(each_line(text), 1), _SAMPLED_LINES))
    rows = [line.expandtabs().rstrip()[:5000] for number, line in sample if is_data(number, line)]
    filled = "".join("x" if "".join(signs).strip() else " " for signs in itertools.zip_longest(*rows, fillvalue=""))
    spans = [match.span() for match in re.finditer("x+", filled)]
    titles = sample[header.number - 1][1].expandtabs() if header else ""
    if not any("  " in row for row in rows) or len(spans := _joined(spans, rows, titles)) < 2:
        raise NotAligned
    cuts = [0, *((end + start + 1) // 2 for (_, end), (start, _) in zip(spans, spans[1:])), 10**6]
    for number, raw in enumerate(each_line(text), 1):
        line = raw.expandtabs().rstrip()
        if not is_data(number, line):
            is_titles = header is not None and number == header.number
            cells = _by_nearest(line, spans) if is_titles else line.split()
            if is_titles and not is_header(Line(number, cells)):
                raise NotAligned
        else:
            cells = [line[start:end].strip() for start, end in zip(cuts, cuts[1:])]
            if any(len(line[cut - 1 : cut + 1].strip()) == 2 for cut in cuts[1:]) or any(map(_holds_two, cells)):
                raise NotAligned
        if any(cells):
            yield Line(number, cells)


def _joined(spans: list[Span], rows: list[str], titles: str) -> list[Span]:
    """Join what is only the second word of a name to the column before it."""
    named, joined = _by_nearest(titles, spans) if spans else [], spans[:1]
    for (start, end), name in zip(spans[1:], named[1:]):
        is_after_text = not any(is_numeric(row[slice(*joined[-1])].strip()) for row in rows[:50])
        is_word = not name if titles else not all(row[start:end].strip() for row in rows)
        if start - joined[-1][1] == 1 and is_after_text and is_word:
            joined[-1] = joined[-1][0], end
        else:
            joined.append((start, end))
    return joined


def _by_nearest(line: str, spans: list[Span]) -> list[str]:
    words: list[list[str]] = [[] for _ in spans]
    for word in _WORD.finditer(line):
        overlaps = [min(end, word.end()) - max(start, word.start()) for start, end in spans]
        words[overlaps.index(max(overlaps))].append(word[0])
    return [" ".join(each) for each in words]


def _holds_two(cell: str) -> bool:
    """Tell a cell in which columns have run together from a name such as "BM 12"."""
    numbers = [word for word in cell.split() if is_numeric(word)] if " " in cell else []
    return len(numbers) > 1 or any(re.search(r"\d[.,]\d", word) for word in numbers)
