"""Finding meter files, and telling their kinds apart."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable

from ...core.errors import InputError
from ...core.tasks import Monitor
from ..tables.cells import Line
from ..text_files import read_text
from . import field_book
from .book_columns import LacksColumn
from .book_rows import BookOptions
from .burris import is_burris, read_burris
from .cg5 import is_cg5, read_cg5
from .cg6 import is_cg6, read_cg6
from .dial_tables import Tables, convert_dial_readings, meter_key, read_dial_tables
from .field_book import Sheets
from .identity import settle_meters
from .readings import Dump

_KINDS = ((is_cg6, read_cg6), (is_cg5, read_cg5), (is_burris, read_burris))
_ENDINGS = (".txt", ".dat", ".obs", ".csv")
MOST_BYTES = 100_000_000
#: The kind shows within this many characters.
_START = 50_000


class NotAMeterFile(InputError):
    """A file of another kind, which in a folder is passed over."""


@dataclass(frozen=True)
class Options:
    """What the user has said of the files. `workbook` returns a spreadsheet's cells, and None for another file."""

    book: BookOptions = field(default_factory=BookOptions)
    meter: str = ""
    workbook: Callable[[str], Sheets | None] = lambda path: None


def read_dump(name: str, text: str, book: BookOptions | None = None) -> Dump:
    """Return the readings in a text of any known kind, or raise InputError."""
    book = book or BookOptions()
    dump, start = Dump(name, text, date=book.date), Dump(name, text[:_START])
    if not text.strip():
        raise NotAMeterFile(f"The file '{name}' is empty.")
    read = next((read for recognizes, read in _KINDS if recognizes(start)), None)
    if read:
        read(dump)
    else:
        _read_book(dump, field_book.first_rows(start), lambda: field_book.read_field_book(dump, book), book)
    if not dump.readings:
        raise NotAMeterFile(
            f"'{name}' begins as a {dump.kind} file, but ends at line {len(text.rstrip().splitlines())} without a "
            "reading. It may be cut short."
        )
    return dump


def _read_book(dump: Dump, rows: Iterable[Line], read: Callable[[], None], book: BookOptions) -> None:
    """Read a table as a field book. One that lacks a column is refused as a file of another kind."""
    top = list(itertools.islice(rows, 300))
    missing = [
        role for role in field_book.missing_columns(top) if role not in book.columns and not book.table.column_names
    ]
    if len(missing) > 1:
        row, line = next(dump.lines(), (top[0].number, " ".join(top[0].cells)) if top else (1, ""))
        shown = "".join(sign if sign.isprintable() else " " for sign in line[:60])
        raise NotAMeterFile(
            f"'{dump.name}' is not a file of a Scintrex CG-5, a CG-6 or a ZLS Burris. As a field book, it has no "
            f"{' column and no '.join(missing)} column: choose them under Advanced. Line {row} "
            f"is '{shown}'."
        )
    try:
        read()
    except InputError as error:
        # Other programs write tables of readings too, under endings of their own.
        is_foreign = Path(dump.name).suffix.lower() not in (*_ENDINGS, ".xlsx", ".xls", ".ods", "")
        if missing or is_foreign or isinstance(error, LacksColumn):
            raise NotAMeterFile(str(error)) from None
        raise


def _read_file(file: Path, name: str, may_be_other: bool, options: Options, monitor: Monitor) -> Dump:
    sheets = options.workbook(str(file))
    if sheets is None:
        return read_dump(name, _text(file, name, may_be_other, options.book.table.encoding, monitor), options.book)
    dump, likeliest = (
        Dump(name, ""),
        min(sheets.values(), key=lambda rows: len(field_book.missing_columns(rows)), default=()),
    )
    _read_book(dump, likeliest, lambda: field_book.read_workbook(dump, sheets, options.book), options.book)
    return dump


def read_dumps(path: str, dial_table: str, monitor: Monitor, options: Options | None = None) -> list[Dump]:
    """Read a file, or every meter file in a folder and the folders in it. A reading that repeats is kept once."""
    options = options or Options()
    root = Path(path)
    inside = [
        file
        for file in root.rglob("*")
        if file.is_file() and "/." not in f"/{file.relative_to(root).as_posix()}" and file.name[:2] != "~$"
    ]
    files = sorted(inside) if root.is_dir() else [root]
    dumps, others = [], []
    for number, file in enumerate(files):
        monitor.progress(number / len(files))
        name = file.name if file == root else file.relative_to(root).as_posix()
        try:
            dump = _read_file(file, name, file != root, options, monitor)
        except NotAMeterFile:
            if file == root:
                raise
            others.append(name)
            continue
        dump.files.append(file)
        if dump.kind == field_book.KIND:
            for reading in dump.readings if options.meter else ():
                reading.meter = reading.meter or options.meter
            convert_dial_readings(dump, *_dial_tables(dump, file.parent, dial_table))
        dumps.append(dump)
    if not dumps:
        raise InputError(f"The folder '{path}' holds no file of a CG-5, a CG-6 or a Burris, and no field book.")
    if others:
        monitor.inform(f"These files hold no readings, and are passed over: {', '.join(others[:40])}.")
    settle_meters(dumps, options.meter)
    return dumps


def _text(file: Path, name: str, may_be_other: bool, encoding: str, monitor: Monitor) -> str:
    try:
        text, guessed = read_text(str(file), _ENDINGS, MOST_BYTES, encoding)
    except InputError:
        if may_be_other and file.suffix.lower() not in _ENDINGS:
            raise NotAMeterFile(name) from None
        raise
    if guessed and not may_be_other:
        monitor.inform(f"'{name}' is not clean Unicode, and is read as {guessed}.")
    return text


def _dial_tables(book: Dump, folder: Path, given: str) -> tuple[Tables, str]:
    """Return the given tables, or else those beside the book that name one of its meters."""
    meters = {meter_key(reading.meter) for reading in book.readings} - {""}
    beside = (each for each in folder.iterdir() if each.suffix.lower() == ".tab" or meter_key(each.stem) in meters)
    for file in [Path(given)] if given else sorted(beside):
        with contextlib.suppress(*() if given else (InputError,)):
            tables = read_dial_tables(Dump(file.name, read_text(str(file), (".tab",), MOST_BYTES)[0]))
            if given or meters & set(tables):
                book.files.append(file)
                return tables, file.name
    return {}, ""
