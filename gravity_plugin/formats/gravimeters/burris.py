"""ZLS Burris files, which have no header."""

from __future__ import annotations

import re

from .readings import DATE, TIME, Dump, Reading, has_time, place_of

_ROW = re.compile(rf"^[^\s,]+(?:[\s,]+[^\s,]+){{1,2}}[\s,]+{DATE}[\s,]+{TIME}(?:[\s,]+[^\s,]+){{11}}[\s,]*$")


def is_burris(dump: Dump) -> bool:
    """Tell by the shape of a row."""
    return any(_ROW.match(line[:400]) for _, line in dump.lines())


def read_burris(dump: Dump) -> None:
    """Read station, perhaps the operator, meter, date, time and eleven numbers. The gravity includes the tide."""
    dump.kind = "ZLS Burris"
    marked = []
    for row, line in dump.lines():
        if line.lstrip().startswith("#"):
            marked += [row] * has_time(line)
            continue
        if not dump.readings and not has_time(line):
            continue
        cells = line.split() if len(line.split()) > 5 and ", " not in line else re.findall(r"[^\s,]+", line)
        if len(cells) not in (15, 16) or not re.fullmatch(TIME, cells[-12]):
            raise dump.fault(row, "is not a whole Burris reading, which has eleven numbers after the time")
        gravity, _, _, tide, _, _, _, height, elevation, latitude, longitude = (
            dump.number(row, cell, "a number") for cell in cells[-11:]
        )
        place = place_of(longitude, latitude, elevation)
        dump.readings.append(
            Reading(
                row,
                station=cells[0],
                meter=cells[-14],
                clock=dump.clock(row, cells[-13], cells[-12]),
                gravity=gravity,
                tide=tide,
                tide_applied=True,
                instrument_height=height,
                place=place,
                tide_place=place,
            )
        )
    dump.skip_marked(marked)
    dump.doubt_last_line()
