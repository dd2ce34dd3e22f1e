"""A typed field book: station, date, time and reading, then perhaps SD, instrument height and air pressure."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from ...core.errors import InputError
from ..columns import find_column, find_coordinates, length_unit_in
from ..tables.cells import Line, find_separator, split_lines
from ..tables.dates import is_moment
from ..tables.degrees import read_degrees
from ..tables.layout import Layout, find_layout
from ..tables.table import layout_of_text, may_be_cut
from ..tables.values import Column
from .book_columns import BOOKS, ORDER, lacking, roles_of
from .book_rows import KIND as KIND
from .book_rows import METER_LINE as METER_LINE
from .book_rows import Book, BookOptions, date_and_time
from .readings import DATE, NOWHERE, TIME, Dump, place_of

Sheets = Mapping[str, Sequence[Line]]


def is_field_book(dump: Dump) -> bool:
    """Tell by a header that names a station, a time and a reading, or by a row of name, date, time and numbers."""
    return not missing_columns(first_rows(dump))


def first_rows(dump: Dump) -> Iterator[Line]:
    """Yield the rows at the start of a text."""
    text = _prepared(dump.text[:50_000])
    with contextlib.suppress(InputError):
        # A header without rows has no values to tell its separator by.
        has_rows = re.search(r"\d", text)
        yield from split_lines(dump.name, text, find_separator(text, BOOKS.is_value if has_rows else bool))


def missing_columns(rows: Iterable[Line]) -> list[str]:
    """Return what the likeliest header among the first rows lacks for a field book."""
    best = lacking({})
    for row, _ in zip(rows, range(300)):
        cells = [part for cell in row.cells[:200] for part in date_and_time(cell)]
        if 4 <= len(cells) <= len(ORDER) and is_moment(cells[1]) and re.match(TIME, cells[2]):
            return []
        if not any(map(is_moment, cells)):
            best = min(best, lacking(roles_of([cell.lstrip("#!% ") for cell in cells])), key=len)
    return best


def _prepared(text: str) -> str:
    """Take out the remarks that end lines, and the space before AM or PM."""
    text = re.sub(rf"(?m)^([^#\n]*?{TIME}[^#\n\"]*?) +#.*", r"\1", text) if " #" in text else text
    return re.sub(r"(?i)(?<=:\d\d) (?=[ap]\.?m\b)", "", text).replace("\0", "").replace("\x1a", "")


def read_field_book(dump: Dump, options: BookOptions | None = None) -> None:
    """Read the rows of a text by the header's names, or else in the usual order."""
    options, text = options or BookOptions(), _prepared(dump.text)
    try:
        layout, _ = layout_of_text(dump.name, text, _asked(options), BOOKS)
    except InputError:
        # Between spaces, one name may stand over both the date and the time.
        joined = re.sub(rf"({DATE}) +({TIME})", r"\1T\2", text)
        layout, _ = layout_of_text(dump.name, joined, _asked(options), BOOKS)
    if may_be_cut(layout, text):
        dump.warnings.append(f"Line {layout.lines[-1]} of '{dump.name}' has no line end, and may be cut short.")
    Book(dump, layout, options, False).read()


def read_workbook(dump: Dump, sheets: Sheets, options: BookOptions) -> None:
    """Read the chosen worksheet, or else all that are field books. Another worksheet may give the positions."""
    wanted = options.table.sheet
    if wanted and wanted not in sheets:
        raise InputError(f"'{dump.name}' has no sheet '{wanted}' with cells. It has: {', '.join(sheets) or 'none'}.")
    books = [wanted] if wanted else [name for name, rows in sheets.items() if not missing_columns(rows)]
    books = books or [min(sheets, key=lambda name: (len(missing_columns(sheets[name])), -len(sheets[name])))]
    for name in books:
        sheet = Dump(
            dump.name if len(books) == 1 else f"{dump.name}, {name}", "", notes=dump.notes, warnings=dump.warnings
        )
        sheet.cells = {row.number: row.cells for row in sheets[name]}
        Book(sheet, find_layout(sheet.name, sheets[name], _asked(options), True, BOOKS), options, True).read()
        named = METER_LINE.match(f"# {name}")
        for reading in sheet.readings if named else ():
            reading.meter = reading.meter or "".join(named.groups() if named else ())
        dump.readings += sheet.readings
        dump.sheets += [(sheet.name, sheet.readings)] * (len(books) > 1)
        dump.cells = sheet.cells | dump.cells
    dump.kind = KIND
    if len(sheets) > 1:
        dump.notes.append(f"'{dump.name}': the readings are those of the sheets {', '.join(books)}.")
    if all(reading.place is NOWHERE for reading in dump.readings):
        for name in (each for each in sheets if each not in books):
            with contextlib.suppress(InputError):
                _add_positions(dump, name, find_layout(name, sheets[name], (), True))


def _asked(options: BookOptions) -> list[str]:
    return [text for text in options.columns.values() if not re.search(r"^\d+$|[,;]", text)]


def _add_positions(dump: Dump, sheet: str, layout: Layout) -> None:
    station, axes = find_column(layout.names, "station"), find_coordinates(layout.names)
    if station is None or axes is None:
        return
    columns = [Column(each, "", f"'{sheet}'", layout.lines, True) for each in layout.columns]
    height = find_column(layout.names, "height")
    heights = (
        np.full(len(layout.lines), np.nan)
        if height is None
        else columns[height].numbers * (length_unit_in(layout.names[height]) or 1)
    )
    longitude, latitude = (axis.values.tolist() for axis in read_degrees(axes, layout.names, columns))
    places = dict(zip(map(str.casefold, layout.columns[station]), map(place_of, longitude, latitude, heights.tolist())))
    lacking = [
        each
        for each in dump.readings
        if each.place is NOWHERE and places.get(each.station.casefold(), NOWHERE) is not NOWHERE
    ]
    for reading in lacking:
        reading.place = places[reading.station.casefold()]
    if lacking:
        dump.notes.append(f"'{dump.name}': the positions are those of the sheet {sheet}.")
