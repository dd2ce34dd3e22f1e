"""A typed field book: station, date, time and reading, then perhaps SD, instrument height and air pressure."""

from __future__ import annotations

import csv
import math
import re
import statistics

from ...core.constants import HOUR
from ..columns import find_column, length_unit_in
from .readings import DATE, TIME, Dump, Reading, has_time, place_of

KIND = "field book"
_ORDER = ("station", "date", "time", "reading", "sd", "instrument height", "pressure")
_NAMED = (*_ORDER, "meter", "line", "longitude", "latitude", "height")
#: A line such as "# G-191 ..." names the meter of the rows below it.
METER_LINE = re.compile(r"#\s*(?:(?:gravi)?meter:?\s*)?([BDGSW]|CG|E[GT]|LC?R|ZLS)(-?)\s*(\d+)\b", re.IGNORECASE)
_NO_VALUE, _LARGEST_SD = -999, 5


def is_field_book(dump: Dump) -> bool:
    """Tell by a row of name, date, time and a few numbers, or by a header and a row as wide."""
    widths: tuple[int, ...] = ()
    for _, line in dump.lines():
        cells = _cells(line[:400])
        if not has_time(line):
            widths = (len(cells), len(cells) + 1) if _roles(cells) else widths
            continue
        dated = [index for index, cell in enumerate(cells) if re.fullmatch(DATE, cell)]
        if (dated and len(cells) in widths) or (dated == [1] and 4 <= len(cells) <= len(_ORDER)):
            return True
    return False


def read_field_book(dump: Dump) -> None:
    """Read the rows by the header's names, or else in the usual order."""
    dump.kind = KIND
    header: list[str] = []
    roles: dict[str, int] = {}
    meter, date, width, marked = "", "", 0, []
    for row, line in dump.lines():
        cells, named = _cells(line), METER_LINE.match(line)
        if not has_time(line) and _roles(cells):
            header, roles, width = cells, _roles(cells), len(cells)
        elif line.lstrip().startswith(("#", "!")):
            marked += [row] * has_time(line)
            meter = "".join(named.groups()) if named and not has_time(line) else meter
        elif dump.readings or has_time(line):
            if roles and "date" not in roles and len(cells) > roles["time"] + 1:
                cells[roles["time"] : roles["time"] + 2] = [" ".join(cells[roles["time"] : roles["time"] + 2])]
            width = width or len(cells)
            if len(cells) != width or width < 3 or (not roles and not 4 <= width <= len(_ORDER)):
                raise dump.fault(row, f"has {len(cells)} columns, but the field book has {max(width, 4)}")
            found = {role: cells[index] for role, index in roles.items()} or dict(zip(_ORDER, cells))
            if "date" in found:
                date = found["date"] = found["date"] or date
            dump.readings.append(_reading(dump, row, found, meter))
    if unused := [name for index, name in enumerate(header) if name and index not in roles.values()]:
        dump.warnings.append(f"'{dump.name}': these columns are not used: {', '.join(unused)}.")
    _heights_in_metres(dump, {role: length_unit_in(header[index]) for role, index in roles.items()})
    _check_order(dump)
    dump.skip_marked(marked)
    dump.doubt_last_line()


def _cells(line: str) -> list[str]:
    """Split a line, minus its remark. A date and time in one cell become two."""
    line = re.sub(rf"({DATE})T({TIME})Z?", r"\1 \2", line.replace("\0", ""))
    line = re.sub(r"\b(\d\d?)(:\d\d(?::\d\d)?) ?([ap])\.?m\b\.?", _in_24_hours, line, flags=re.IGNORECASE)
    line = re.sub(rf"({TIME}.*?) +#.*", r"\1", line[:2000])
    mark = next((mark for mark in "\t;," if line.count(mark) >= 2 and mark in re.split(TIME, line)[0]), None)
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=mark))] if mark else line.split()
    return [part for cell in cells for part in (cell.split() if re.fullmatch(rf"{DATE} +{TIME}", cell) else [cell])]


def _in_24_hours(time: re.Match[str]) -> str:
    return f"{int(time[1]) % 12 + 12 * (time[3].lower() == 'p')}{time[2]}"


def _roles(cells: list[str]) -> dict[str, int]:
    """Return the column of each role if the cells are a header."""
    found = {role: find_column(cells, role) for role in _NAMED}
    roles = {role: index for role, index in found.items() if index is not None}
    if "height" in roles and not {"longitude", "instrument height"} & set(roles):
        roles["instrument height"] = roles.pop("height")
    return roles if {"station", "time", "reading"} <= set(roles) else {}


def _reading(dump: Dump, row: int, cells: dict[str, str], meter: str) -> Reading:
    def number(role: str) -> float:
        value = dump.number(row, cells.get(role, ""), f"the {role}")
        return value if value > _NO_VALUE or (role == "reading" and value > -9999) else math.nan

    date, _, time = (f"{cells['date']} {cells['time']}" if "date" in cells else cells["time"]).partition(" ")
    if number("sd") > _LARGEST_SD:
        raise dump.fault(row, "has more than an SD in mGal can be after its reading (give each reading its own row)")
    return Reading(
        row,
        station=cells["station"],
        meter=cells.get("meter") or meter,
        clock=dump.clock(row, date, time),
        gravity=number("reading"),
        sd=number("sd"),
        line=cells.get("line", ""),
        instrument_height=number("instrument height"),
        pressure=number("pressure"),
        place=place_of(number("longitude"), number("latitude"), number("height")),
    )


def _heights_in_metres(dump: Dump, units: dict[str, float | None]) -> None:
    """Convert by the header's units, or else by what a tripod can be."""
    heights = [abs(each.instrument_height) for each in dump.readings if abs(each.instrument_height) > 0]
    factor = units.get("instrument height")
    if heights and not factor:
        usual = statistics.median(heights)
        unit, factor = ("m", 1.0) if usual < 3 else ("cm", 0.01) if usual < 150 else ("mm", 0.001)
        is_doubtful = 1.6 < usual < 5 or 60 < usual < 200
        (dump.warnings if is_doubtful else dump.notes).append(
            f"'{dump.name}': the instrument heights, about {usual:g}, are taken as {unit}. A header can name their "
            "unit, as in 'inst_h (cm)'."
        )
    for reading in dump.readings:
        reading.instrument_height *= factor or 1
        reading.place = (*reading.place[:2], reading.place[2] * (units.get("height") or 1))


def _check_order(dump: Dump) -> None:
    """Look for a clock that runs backwards. A book that is sorted by station does that at every station."""
    pairs = [(one, other) for one, other in zip(dump.readings, dump.readings[1:]) if one.meter == other.meter]
    back = [(one, other) for one, other in pairs if other.clock < one.clock]
    hours = [each.clock / HOUR % 24 for each in dump.readings]
    for one, other in back:
        if max(hours, default=0) < 13 and 6 * HOUR < one.clock - other.clock < 12 * HOUR:
            raise dump.fault(other.row, "seems to be in the afternoon of a 12-hour clock (write 13:05, or 1:05 PM)")
    if back:
        rows = ", ".join(str(other.row) for _, other in back[:10])
        dump.warnings.append(
            f"'{dump.name}': the time runs backwards at the lines {rows}. Check their dates and times."
        )
