"""LaCoste & Romberg calibration tables: counter reading, value in mGal, and factor for the interval."""

from __future__ import annotations

import math
import re
from bisect import bisect_right

from ...core.errors import InputError
from ..numbers import parse_number
from .book_rows import METER_LINE
from .readings import Dump

#: Rows of counter, mGal and factor, by meter. A table that names no meter has the key "".
Tables = dict[str, list[tuple[float, float, float]]]


def meter_key(name: str) -> str:
    """Return what "G-191", "g191" and "G 191" share."""
    return re.sub(r"\W", "", name).upper()


def read_dial_tables(file: Dump) -> Tables:
    """Read the tables of a file, and check each row against the one before, since they are typed by hand."""
    tables: Tables = {}
    meter = ""
    for row, line in file.lines():
        named = METER_LINE.match(line)
        meter = meter_key("".join(named.groups())) if named else meter
        line = line.strip(" \t,;")
        cells = re.split(r"[\s;]+" if re.search(r"[\s;]", line) and ", " not in line else r"[\s,]+", line)
        numbers = [parse_number(cell.strip('"')) for cell in cells if cell.strip('"-')] or [math.nan]
        if math.isnan(numbers[0]):
            continue
        # The last row has no interval after it, and so no factor.
        if len(numbers) == 2 and tables.get(meter):
            numbers.append(tables[meter][-1][2])
        if len(numbers) != 3 or not all(map(math.isfinite, numbers)) or numbers[2] <= 0:
            raise file.fault(row, "is not a row of a calibration table: counter, mGal and factor")
        rows = tables.setdefault(meter, [])
        if rows:
            counter, value, factor = rows[-1]
            if numbers[0] <= counter or abs(value + factor * (numbers[0] - counter) - numbers[1]) > 0.03:
                raise file.fault(row, "does not follow from the counter, value and factor of the row before it")
        rows.append((numbers[0], numbers[1], numbers[2]))
    if not tables:
        raise InputError(f"'{file.name}' is not a calibration table, which has rows of counter, mGal and factor.")
    return tables


def convert_dial_readings(book: Dump, tables: Tables, source: str) -> None:
    """Turn a field book's counter readings into mGal. A meter that has no table is taken to read mGal."""
    for meter in dict.fromkeys(reading.meter for reading in book.readings):
        rows = tables.get(meter_key(meter)) or tables.get("")
        if not meter and len(tables) == 1:
            (rows,) = tables.values()
        called = f"the meter {meter}" if meter else "its meter"
        if rows:
            book.notes.append(
                f"'{book.name}': the readings of {called} are converted with the calibration table '{source}'."
            )
            _convert(book, meter, rows, source)
        elif tables and (not meter or re.match(r"[GD]\d", meter_key(meter))):
            raise InputError(
                f"'{source}' has calibration tables for {', '.join(tables)}, but none for {called} in '{book.name}'. "
                "Add it, or name the meter in the field book with a line such as '# G-191'."
            )
        elif not re.match(r"CG|B\d|ZLS|BURRIS|SCINTREX|\d", meter_key(meter)):
            book.warnings.append(
                f"'{book.name}': there is no calibration table for {called}, so its readings are taken as mGal. If "
                "they are a LaCoste & Romberg's counter units, every difference is wrong by several percent: give "
                "its table."
            )


def _convert(book: Dump, meter: str, rows: list[tuple[float, float, float]], source: str) -> None:
    counters = [counter for counter, _, _ in rows]
    top = counters[-1] + (counters[-1] - counters[-2] if len(rows) > 1 else 100)
    for reading in book.readings:
        if reading.meter == meter and math.isfinite(reading.gravity):
            if not counters[0] <= reading.gravity <= top:
                raise book.fault(reading.row, f"has a reading outside the {counters[0]:g} to {top:g} of '{source}'")
            counter, value, factor = rows[bisect_right(counters, reading.gravity) - 1]
            reading.gravity, reading.sd = value + factor * (reading.gravity - counter), factor * reading.sd
