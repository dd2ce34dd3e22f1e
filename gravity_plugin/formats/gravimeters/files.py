"""Finding meter files, and telling their kinds apart."""

from __future__ import annotations

import contextlib
from collections import defaultdict
from collections.abc import Sequence
from math import isnan
from pathlib import Path

from ...core.errors import InputError
from ...core.tasks import Monitor
from ..text_files import read_text
from . import field_book
from .burris import is_burris, read_burris
from .cg5 import is_cg5, read_cg5
from .cg6 import is_cg6, read_cg6
from .dial_tables import Tables, convert_dial_readings, meter_key, read_dial_tables
from .readings import Dump, Reading

_KINDS = (
    (is_cg6, read_cg6),
    (is_cg5, read_cg5),
    (is_burris, read_burris),
    (field_book.is_field_book, field_book.read_field_book),
)
_ENDINGS = (".txt", ".dat", ".obs", ".csv")
MOST_BYTES = 100_000_000
#: The kind shows within this many characters.
_START = 50_000
#: Two files may stamp one reading with its start and with its middle.
_SAME_SECONDS = 150


class NotAMeterFile(InputError):
    """A file of another kind, which in a folder is passed over."""


def read_dump(name: str, text: str) -> Dump:
    """Return the readings in a text of any known kind, or raise InputError."""
    dump, start = Dump(name, text), Dump(name, text[:_START])
    if not text.strip():
        raise NotAMeterFile(f"The file '{name}' is empty.")
    read = next((read for recognizes, read in _KINDS if recognizes(start)), None)
    if read is None:
        row, line = next(start.lines(), (1, ""))
        shown = "".join(sign if sign.isprintable() else " " for sign in line[:60])
        raise NotAMeterFile(
            f"'{name}' is not a file of a Scintrex CG-5, a CG-6 or a ZLS Burris, nor a field book with station, date, "
            f"time and reading. Line {row} is '{shown}'."
        )
    read(dump)
    if not dump.readings:
        raise NotAMeterFile(
            f"'{name}' begins as a {dump.kind} file, but ends at line {len(text.rstrip().splitlines())} without a "
            "reading. It may be cut short."
        )
    return dump


def read_dumps(path: str, dial_table: str, monitor: Monitor) -> list[Dump]:
    """Read a file, or every meter file in a folder and the folders in it. A reading that repeats is kept once."""
    root = Path(path)
    inside = [
        file for file in root.rglob("*") if file.is_file() and "/." not in f"/{file.relative_to(root).as_posix()}"
    ]
    files = sorted(inside) if root.is_dir() else [root]
    dumps, others = [], []
    for number, file in enumerate(files):
        monitor.progress(number / len(files))
        name = file.name if file == root else file.relative_to(root).as_posix()
        try:
            dump = read_dump(name, _text(file, name, file != root, monitor))
        except NotAMeterFile:
            if file == root:
                raise
            others.append(name)
            continue
        dump.files.append(file)
        if dump.kind == field_book.KIND:
            convert_dial_readings(dump, *_dial_tables(dump, file.parent, dial_table))
        dumps.append(dump)
    if not dumps:
        raise InputError(f"The folder '{path}' holds no file of a CG-5, a CG-6 or a Burris, and no field book.")
    if others:
        monitor.inform(f"These files hold no readings, and are passed over: {', '.join(others[:40])}.")
    _drop_repeats(dumps)
    _name_books([dump for dump in dumps if dump.kind == field_book.KIND])
    return dumps


def _name_books(books: Sequence[Dump]) -> None:
    """Take the books that name no meter as one meter's, unless they were kept at the same time."""
    unnamed = {book.name: [each for each in book.readings if not each.meter] for book in books}
    spans = sorted((min(times), max(times)) for each in unnamed.values() if (times := [one.clock for one in each]))
    overlap = any(later[0] < earlier[1] for earlier, later in zip(spans, spans[1:]))
    for name, readings in unnamed.items():
        for reading in readings:
            reading.meter = name if overlap else "book"


def _text(file: Path, name: str, may_be_other: bool, monitor: Monitor) -> str:
    try:
        text, guessed = read_text(str(file), _ENDINGS, MOST_BYTES)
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
    for file in [Path(given)] if given else sorted(folder.glob("*.[tT][aA][bB]")):
        with contextlib.suppress(*() if given else (InputError,)):
            tables = read_dial_tables(Dump(file.name, read_text(str(file), (".tab",), MOST_BYTES)[0]))
            if given or meters & set(tables):
                book.files.append(file)
                return tables, file.name
    return {}, ""


def _drop_repeats(dumps: Sequence[Dump]) -> None:
    """Keep one of the readings that files share: a meter dumps its whole memory, and a book may copy a dump."""
    seen: dict[tuple[str, float], list[tuple[Reading, Dump]]] = defaultdict(list)
    for dump in sorted(dumps, key=lambda each: each.kind == field_book.KIND):
        kept, sources = [], {}
        for reading in dump.readings:
            earlier = seen[reading.station, round(reading.gravity, 4)]
            twins = (each for each in earlier if _is_twin(reading, dump, *each))
            twin = min(twins, key=lambda each: abs(each[0].clock - reading.clock), default=None)
            if twin is None:
                kept.append(reading)
                earlier.append((reading, dump))
                continue
            sources[twin[1].name] = True
            for name in ("instrument_height", "pressure"):
                if isnan(getattr(twin[0], name)):
                    setattr(twin[0], name, getattr(reading, name))
        if sources:
            repeated = len(dump.readings) - len(kept)
            dump.warnings *= bool(kept)
            dump.warnings.append(
                f"'{dump.name}' repeats readings of {', '.join(sources)}: {repeated:,}. Each is imported once, with "
                "the instrument height and pressure that either gives."
            )
        dump.readings = kept


def _is_twin(reading: Reading, dump: Dump, other: Reading, other_dump: Dump) -> bool:
    if dump.kind == other_dump.kind:
        # A field book may note the same value twice in a minute.
        may_repeat = dump is not other_dump or dump.kind != field_book.KIND
        return may_repeat and (reading.meter, reading.clock) == (other.meter, other.clock)
    return abs(reading.clock - other.clock) <= _SAME_SECONDS
