"""Finding the header and the stations among a table's titles, remarks and units."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ...core.errors import InputError
from .cells import Line, is_numeric
from .headers import REMARK, STATIONS, TableKind, completed, is_all_words, is_header, names_in
from .packed import ColumnBuilder

_MOST_TITLE_LINES = 300
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|summe|mean|average|min(imum)?|max(imum)?|count|جمع|میانگین):?", re.I)
_TITLE = re.compile(r"(date|day|datum|(gravi)?meter)\b|\d+[-/.]\d+[-/.]\d+$", re.IGNORECASE)
#: Geosoft XYZ starts each survey line with such a row.
_LINE_START = re.compile(r"(line|tie|trend|base|random|test)\s+([\w.:-]*\d[\w.:-]*)\s*", re.IGNORECASE)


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
    #: The texts of the titles, remarks and struck-out lines.
    remarks: list[tuple[int, str]] = field(default_factory=list)
    #: For each survey line that a row announces: the index of its first station, its type and its name.
    survey_lines: list[tuple[int, str, str]] = field(default_factory=list)


def find_layout(
    name: str, rows: Iterable[Line], asked: Sequence[str], has_empty_cells: bool, kind: TableKind = STATIONS
) -> Layout:
    """Return the table. `asked` are names that its header is known to have. Spaces leave no trace of an empty cell."""
    rest = iter(rows)
    top = list(itertools.islice(rest, 2 * _MOST_TITLE_LINES))
    at, start, width = _find_start(name, top, asked, kind)
    names = [] if at is None else completed(names_in(top[at], width), top[at - 1] if at else None)
    if at is not None and len(names) != width and not has_empty_cells:
        raise InputError(
            f"The header in line {top[at].number} of '{name}' has {len(names)} words, but the table has {width} "
            "columns. Write each name as one word, or put the names in quotation marks."
        )
    width = len(names) or width
    layout, table = Layout(names, [""] * width), ColumnBuilder(width)
    for index, row in enumerate(itertools.chain(top, rest)):
        cells = row.cells
        if not any(cells[2:]) and kind is STATIONS and (announced := _LINE_START.fullmatch(" ".join(cells[:2]))):
            layout.survey_lines.append((len(layout.lines), announced[1].lower(), announced[2]))
        elif index < start or REMARK.match(cells[0]) or _is_summary(cells, kind):
            is_like_station = kind.is_row(cells) or (
                index >= start and kind is STATIONS and sum(map(is_numeric, cells)) > 1
            )
            if index != at:
                (layout.struck_out if is_like_station else layout.skipped).append(row.number)
                layout.remarks.append((row.number, " ".join(cells)[:200]))
        elif not any(map(str.isdigit, "".join(cell[:1] for cell in cells))) and is_header(row, asked, width, kind):
            if names_in(row, width) != names:
                raise InputError(f"Line {row.number} of '{name}' starts another table. Give each a file of its own.")
            layout.skipped.append(row.number)
        elif (not layout.lines or len(cells) != width or kind is not STATIONS) and _is_remark(
            row, has_empty_cells, kind
        ):
            layout.skipped.append(row.number)
            layout.remarks.append((row.number, " ".join(cells)[:200]))
            layout.units = cells if index == start and len(cells) == width else layout.units
        elif any(cells[width:]) or (len(cells) < width and not has_empty_cells):
            raise InputError(
                f"Line {row.number} of '{name}' has {len(cells)} columns, but the table has {width}, so it is unclear "
                "which is which. Look there for a missing value, a name with a space, a decimal comma between commas, "
                "or the end of a file that is cut short."
            )
        else:
            layout.short += [row.number] * (len(cells) < width)
            table.add(cells[:width] + [""] * (width - len(cells)))
            layout.lines.append(row.number)
    if not layout.lines:
        raise InputError(f"'{name}' has a header, but no {kind.noun} below it.")
    layout.columns = table.columns()
    return layout


def _find_start(name: str, top: list[Line], asked: Sequence[str], kind: TableKind) -> tuple[int | None, int, int]:
    """Return the index of the header, that of the first row after the titles, and the usual width."""
    numeric = [row for row in top if not REMARK.match(row.cells[0]) and sum(map(kind.is_value, row.cells)) > 1]
    if not numeric:
        shown = "".join(sign if sign.isprintable() else " " for sign in " ".join(top[0].cells)[:60]) if top else ""
        raise InputError(
            f"'{name}' has no rows with two numbers{' for a position' * (kind is STATIONS)}, unless they start with "
            "#, which marks a remark. "
            f"It starts with '{shown}'."
        )
    width = Counter(len(row.cells) for row in numeric).most_common(1)[0][0]
    at = next((index for index, row in enumerate(top[:_MOST_TITLE_LINES]) if is_header(row, asked, width, kind)), None)
    if at is not None:
        return at, at + 1, width
    first = top.index(next(row for row in numeric if len(row.cells) == width or kind.is_row(row.cells)))
    return first - 1 if first and is_all_words(top[first - 1], width) else None, first, width


def _is_summary(cells: list[str], kind: TableKind) -> bool:
    """Tell a row of totals. In a field book, a row with a time is a reading, whatever its station is called."""
    return any(map(_SUMMARY.fullmatch, cells[:2])) and (kind is STATIONS or not any(":" in cell[:-1] for cell in cells))


def _is_remark(row: Line, has_empty_cells: bool, kind: TableKind) -> bool:
    """Tell a row of units or a closing line from a station that lacks its numbers."""
    filled = [cell for cell in row.cells if cell]
    is_title = kind is not STATIONS and sum(map(kind.is_value, filled)) < 2 and bool(_TITLE.match(" ".join(filled)))
    return (
        is_title
        or not any(map(kind.is_value, reversed(filled)))
        or (len(filled) < 3 and not has_empty_cells and not is_numeric(filled[0]))
    )
