"""Finding the header and the stations among a table's titles, remarks and units."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from ...core.errors import InputError
from .cells import Line, is_numeric
from .headers import REMARK, completed, is_all_words, is_header, names_in

_MOST_TITLE_LINES = 300
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|summe|mean|average|min(imum)?|max(imum)?|count|جمع|میانگین):?", re.I)


@dataclass
class Layout:
    """Columns of text. `names` is empty if there is no header, and `units` holds what stands right below it."""

    names: list[str]
    units: list[str]
    columns: list[Sequence[str]] = field(default_factory=list)
    #: Each station's line in the file.
    lines: list[int] = field(default_factory=list)
    #: The lines that hold neither the header nor a station; those that only look like stations; and short ones.
    skipped: list[int] = field(default_factory=list)
    struck_out: list[int] = field(default_factory=list)
    short: list[int] = field(default_factory=list)


def find_layout(name: str, rows: list[Line], asked: Sequence[str], has_empty_cells: bool) -> Layout:
    """Return the table. `asked` are names that its header is known to have. Spaces leave no trace of an empty cell."""
    at, start, width = _find_start(name, rows, asked)
    names = [] if at is None else completed(names_in(rows[at], width), rows[at - 1] if at else None)
    if at is not None and len(names) != width and not has_empty_cells:
        raise InputError(
            f"The header in line {rows[at].number} of '{name}' has {len(names)} words, but the table has {width} "
            "columns. Write each name as one word, or put the names in quotation marks."
        )
    width = len(names) or width
    layout, table = Layout(names, [""] * width), list[list[str]]()
    for index, row in enumerate(rows):
        cells = row.cells
        if index < start or REMARK.match(cells[0]) or any(map(_SUMMARY.fullmatch, cells[:2])):
            is_like_station = _has_position(row) or (index >= start and sum(map(is_numeric, cells)) > 1)
            if index != at:
                (layout.struck_out if is_like_station else layout.skipped).append(row.number)
        elif not is_numeric(cells[-1]) and is_header(row, asked, width):
            if names_in(row, width) != names:
                raise InputError(f"Line {row.number} of '{name}' starts another table. Give each a file of its own.")
            layout.skipped.append(row.number)
        elif (not table or len(cells) != width) and _is_remark(row, has_empty_cells):
            layout.skipped.append(row.number)
            layout.units = cells if index == start and len(cells) == width else layout.units
        elif any(cells[width:]) or (len(cells) < width and not has_empty_cells):
            raise InputError(
                f"Line {row.number} of '{name}' has {len(cells)} columns, but the table has {width}, so it is unclear "
                "which is which. Look there for a missing value, a name with a space, a decimal comma between commas, "
                "or the end of a file that is cut short."
            )
        else:
            layout.short += [row.number] * (len(cells) < width)
            table.append(cells[:width] + [""] * (width - len(cells)))
            layout.lines.append(row.number)
    if not table:
        raise InputError(f"'{name}' has a header, but no stations below it.")
    layout.columns = list(zip(*table))
    return layout


def _find_start(name: str, rows: list[Line], asked: Sequence[str]) -> tuple[int | None, int, int]:
    """Return the index of the header, that of the first row after the titles, and the usual width."""
    top = rows[: 2 * _MOST_TITLE_LINES]
    numeric = [row for row in top if not REMARK.match(row.cells[0]) and sum(map(is_numeric, row.cells)) > 1]
    if not numeric:
        shown = "".join(sign if sign.isprintable() else " " for sign in " ".join(rows[0].cells)[:60]) if rows else ""
        raise InputError(
            f"'{name}' has no rows with two numbers for a position, unless they start with #, which marks a remark. "
            f"It starts with '{shown}'."
        )
    width = Counter(len(row.cells) for row in numeric).most_common(1)[0][0]
    at = next((index for index, row in enumerate(top[:_MOST_TITLE_LINES]) if is_header(row, asked, width)), None)
    if at is not None:
        return at, at + 1, width
    first = top.index(next(row for row in numeric if len(row.cells) == width or _has_position(row)))
    return first - 1 if first and is_all_words(top[first - 1], width) else None, first, width


def _has_position(row: Line) -> bool:
    """Tell a station from a title with numbers in it, which are seldom fractions."""
    return sum(is_numeric(cell) and bool(re.search(r"\d[.,°]\d", cell)) for cell in row.cells) > 1


def _is_remark(row: Line, has_empty_cells: bool) -> bool:
    """Tell a row of units or a closing line from a station that lacks its numbers."""
    filled = [cell for cell in row.cells if cell]
    return not any(map(is_numeric, filled)) or (len(filled) < 3 and not has_empty_cells and not is_numeric(filled[0]))
