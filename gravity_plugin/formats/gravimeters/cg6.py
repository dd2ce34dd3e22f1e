"""Scintrex CG-6 survey files."""

from __future__ import annotations

import re

from .readings import DATE, NOWHERE, TIME, Dump, Reading, has_time, place_of

#: The order of a file that has lost its column header.
COLUMNS = (
    *("station", "date", "time", "corrgrav", "line", "stddev", "stderr", "rawgrav", "x", "y", "sensortemp", "tidecorr"),
    *("tiltcorr", "tempcorr", "driftcorr", "measurdur", "instrheight", "latuser", "lonuser", "elevuser"),
    *("latgps", "longps", "elevgps", "corrections"),
)
_NEEDED = ("station", "date", "time", "corrgrav", "tidecorr", "corrections")
_ROW = re.compile(rf"\s{DATE}\s+{TIME}(?:\s+\S+){{20}}\s+[01]{{1,5}}\s*$")


def is_cg6(dump: Dump) -> bool:
    """Tell by the header, or else by the shape of a row."""
    return any(
        re.match(r"/\s*CG-6|/?\s*Station\W.*CorrGrav", line) or _ROW.search(line[:400]) for _, line in dump.lines()
    )


def read_cg6(dump: Dump) -> None:
    """Read the rows by the names in the column header."""
    dump.kind = "Scintrex CG-6"
    names, meter, marked = list(COLUMNS), "CG-6", []
    for row, line in dump.lines():
        if line.lstrip().startswith("#"):
            marked += [row] * has_time(line)
        elif "corrgrav" in line.lower():
            names = [re.sub(r"\[.*|\W", "", name.lower()) for name in _cells(line)]
            missing = [name for name in _NEEDED if name not in names]
            if missing:
                raise dump.fault(row, f"is a column header that lacks {', '.join(missing)}")
        elif line.lstrip().startswith("/"):
            serial = re.search(r"Serial Number:\W*(\w+)", line)
            meter = serial[1][-4:] if serial else meter
        else:
            cells = _cells(line)
            # A spreadsheet drops the flags' leading zeros, but ends its last line.
            is_cut = row == dump.unended_row and len(cells[-1]) < 5
            if len(cells) != len(names) or is_cut:
                raise dump.fault(row, f"is not a whole CG-6 reading of {len(names)} columns")
            dump.readings.append(_reading(dump, row, dict(zip(names, cells)), meter))
    dump.skip_marked(marked)


def _cells(line: str) -> list[str]:
    line = line.strip()
    separator = next((mark for mark in "\t;," if line.count(mark) >= 5), None)
    return [cell.strip(' "') for cell in line.split(separator)]


def _reading(dump: Dump, row: int, cells: dict[str, str], meter: str) -> Reading:
    def number(name: str) -> float:
        return dump.number(row, cells.get(name, ""), f"the column {name}")

    if not re.fullmatch("[01]{1,5}", cells["corrections"]):
        raise dump.fault(row, "does not end in the five flags of the corrections")
    typed = place_of(number("lonuser"), number("latuser"), number("elevuser"))
    measured = place_of(number("longps"), number("latgps"), number("elevgps"))
    return Reading(
        row,
        station=cells["station"],
        meter=meter,
        clock=dump.clock(row, cells["date"], cells["time"]),
        gravity=number("corrgrav"),
        sd=number("stddev"),
        tide=number("tidecorr"),
        # Drift, temperature, unused, tide, tilt.
        tide_applied=cells["corrections"].zfill(5)[3] == "1",
        line=cells.get("line", ""),
        instrument_height=number("instrheight"),
        # The typed position stays as it was until someone changes it.
        place=typed if measured is NOWHERE else measured,
        tide_place=typed,
    )
