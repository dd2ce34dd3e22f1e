"""Splitting a text into cells, at a separator that is found by trying each."""

from __future__ import annotations

import csv
import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import Callable, NamedTuple

from ...core.errors import InputError
from ..numbers import parse_number
from .angles import parse_angle

#: Where two split equally well, the earlier is taken.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SAMPLED_LINES = 400
# A quoted text; an angle with spaces after its marks; or a word with its unit in brackets.
_WORD = re.compile(
    r""""([^"]*)"(?=\s|$)|((?:[NSEW] )?\S*\d[°º](?: ?[\d.,]+['′’](?: ?[\d.,]+(?:["″”]|''))?)?(?: ?[NSEW])?(?=\s|$)"""
    r"|\S+(?: [(\[][^\s)\]]*[)\]])?)"
)


class Line(NamedTuple):
    """A row with any text in it, and its number in the file."""

    number: int
    cells: list[str]


def is_numeric(cell: str) -> bool:
    """Tell whether a cell is a number or an angle."""
    return math.isfinite(parse_number(cell)) or math.isfinite(parse_angle(cell).degrees)


def each_line(text: str) -> Iterator[str]:
    """Yield the lines with their ends, without a copy of the whole text."""
    return (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def find_separator(text: str, is_value: Callable[[str], bool] = is_numeric) -> str:
    """Return the separator that gives the most lines of one width, with the largest share of numbers in them."""
    sample = text[:200_000].split("\n")[:_SAMPLED_LINES]

    def score(separator: str) -> float:
        shares: Counter[int] = Counter()
        for line in sample:
            cells = (
                _words(line)
                if separator == " "
                else next(csv.reader([line[:100_000].replace("\0", "")], delimiter=separator), [])
            )
            numbers, filled = sum(is_value(cell.strip()) for cell in cells), sum(bool(cell.strip()) for cell in cells)
            shares[len(cells)] += round(1000 * numbers / filled) if numbers > 1 else 0
        # Spaces also split what another separator has split already, such as an angle.
        return max(shares.values(), default=0) * (0.45 if separator == " " and _is_delimited(sample) else 1)

    return max(SEPARATORS, key=score)


def _is_delimited(sample: list[str]) -> bool:
    filled = [line for line in sample if line.strip()]
    return sum(bool(re.search(r"[;|]|\D,|,\D|\S\t\S", line)) for line in filled) > len(filled) / 2


def split_lines(name: str, text: str, separator: str) -> Iterator[Line]:
    """Yield the rows that are not empty."""
    rows: Iterator[Line]
    if separator == " ":
        rows = (Line(number, _words(line)) for number, line in enumerate(each_line(text), 1))
    else:
        rows = _delimited(name, text, separator)
    return (row for row in rows if any(row.cells))


def _words(line: str) -> list[str]:
    return [quoted or plain for quoted, plain in _WORD.findall(line)] if re.search(r'["°º(\[]', line) else line.split()


def _delimited(name: str, text: str, separator: str) -> Iterator[Line]:
    reader, number = csv.reader(each_line(text), delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            # A remark may span a few lines, but a stray quote would swallow stations.
            if reader.line_num > number and any(cell.count(separator) > 1 and "\n" in cell for cell in cells):
                raise csv.Error
            yield Line(number, [cell.strip() for cell in cells])
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"Line {number} of '{name}' opens a quotation mark that it does not close.") from None
