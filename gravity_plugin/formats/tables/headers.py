"""Recognizing a table's header, and the words around it that belong to its names."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Callable, NamedTuple

from ..columns import find_coordinates
from .cells import Line, is_numeric

REMARK = re.compile(r"(#|!|%|/)[#!%/ ]*")
# Between spaces, these words belong to the one after them, or to the one before.
_FIRST_WORD = re.compile(r"obs(erved)?\.?|abs(olute)?\.?|free|simple|complete", re.IGNORECASE)
_SECOND_WORD = re.compile(r"no\.?|nr\.?|id|name|number|anom(aly)?\.?|corr(ection)?\.?", re.IGNORECASE)


class TableKind(NamedTuple):
    """What tells a table's header, its values from its words, and its rows from titles with numbers in them."""

    has_names: Callable[[Sequence[str]], bool]
    is_value: Callable[[str], bool]
    is_row: Callable[[Sequence[str]], bool]
    noun: str


STATIONS = TableKind(
    lambda names: find_coordinates(names) is not None,
    is_numeric,
    lambda cells: sum(is_numeric(cell) and bool(re.search(r"\d[.,°]\d", cell)) for cell in cells) > 1,
    "stations",
)


def names_in(row: Line, width: int) -> list[str]:
    """Return a header's names, as near to the table's width as they can be brought."""
    names, mark = list(row.cells), REMARK.match(row.cells[0])
    while len(names) > width and not names[-1]:
        names.pop()
    if mark and mark.end() < len(names[0]):
        names[0] = names[0][mark.end() :]
    elif mark:
        # A lone # may be the name of a column of numbers.
        names[:1] = ["no"] * (len(names) == width)
    for index in range(len(names) - 1, 0, -1):
        if len(names) > width and (_FIRST_WORD.fullmatch(names[index - 1]) or _SECOND_WORD.fullmatch(names[index])):
            names[index - 1 : index + 1] = [" ".join(names[index - 1 : index + 1])]
    return names


def is_header(row: Line, asked: Sequence[str], width: int, kind: TableKind = STATIONS) -> bool:
    """Tell whether a row names the columns that its kind of table needs, or those that were asked for."""
    names = names_in(row, width)
    if sum(map(kind.is_value, names)) > 1 or (REMARK.match(row.cells[0]) and len(names) != width):
        return False
    if asked and {each.casefold() for each in asked} <= {each.casefold() for each in names}:
        return True
    return len(names) <= width + 4 and kind.has_names(names)


def is_all_words(row: Line, width: int) -> bool:
    """Tell whether a row can be a header whose names are not known."""
    cells = row.cells
    return len(cells) == width and not REMARK.match(cells[0]) and all(cells[1:]) and not any(map(is_numeric, cells))


def completed(names: list[str], above: Line | None) -> list[str]:
    """Fill the names that are empty, or only a unit, from the row above, as under merged cells."""
    if above is None or len(above.cells) != len(names) or sum(map(bool, above.cells)) < 2:
        return names
    return [f"{upper} {name}".strip() if name[:1] in "([" else name for name, upper in zip(names, above.cells)]
