"""Scintrex CG-5 dumps, with lines and stations or with latitude and longitude."""

from __future__ import annotations

import math
import re
from datetime import timedelta

from ...core.constants import EPOCH
from ...core.errors import InputError
from ..numbers import parse_number
from .readings import DATE, NOWHERE, TIME, Dump, Place, Reading, has_time, place_of, plain_name

_ROW = re.compile(rf"\s{TIME}\s+\S+\s+\S+\s+{DATE}\s*$")
#: Older software writes no date after the decimal time and the terrain correction.
_UNDATED_ROW = re.compile(rf"^\s*(?:\S+\s+){{9,11}}({TIME})\s+(\d{{5}})[.,]\d+\s+\S+\s*$")
#: A note names the station until the meter has moved this many degrees, about 100 m.
_NOTE_REACH = 0.001


def is_cg5(dump: Dump) -> bool:
    """Tell by the header, or else by the shape of a row."""
    return any(
        re.match(r"/\s*CG-5", line) or _ROW.search(line[:400]) or _UNDATED_ROW.match(line[:400])
        for _, line in dump.lines()
    )


def read_cg5(dump: Dump) -> None:
    """Read every survey of a dump. Each header holds until the next."""
    dump.kind = "Scintrex CG-5"
    header: dict[str, str] = {}
    by_position, marked = _has_positions(dump), []
    notes, calendar = _Notes(), _Calendar(dump)
    for row, line in dump.lines():
        line = line.strip()
        if line.startswith("#"):
            marked += [row] * has_time(line)
        elif line.startswith("/--"):
            by_position = "LAT" in line.upper()
        elif line.startswith("/"):
            key, _, value = line[1:].partition(":")
            header[key.strip(" \t.").upper()] = value.strip()
            if key.strip().upper() == "NOTE":
                notes.add(value.split())
        elif not line.lower().startswith("line"):
            reading = _reading(dump, row, calendar.dated(row, line, header), header, by_position)
            if by_position:
                notes.describe(reading)
            dump.readings.append(reading)
    notes.add([])
    dump.skip_marked(marked)
    if any(math.isfinite(reading.instrument_height) for reading in dump.readings):
        dump.notes.append(
            f"'{dump.name}': a note gives the station's name. Its last number is taken as the instrument's height "
            "in cm, and a number alone after the readings as the air pressure."
        )


class _Calendar:
    """Gives undated rows the header's date, and a later one whenever the day changes."""

    def __init__(self, dump: Dump) -> None:
        self.dump, self.start, self.days = dump, "", 0
        self.last = (0.0, 0)

    def dated(self, row: int, line: str, header: dict[str, str]) -> str:
        undated = _UNDATED_ROW.match(line[:400])
        if not undated or (self.dump.readings and not self.start):
            return line
        start = header.get("DATE", "").replace(" ", "") or self.dump.date
        if not start:
            raise InputError(f"'{self.dump.name}' has no dates, and no header with one. Give 'Survey date' (DATE).")
        clock, serial = self.dump.clock(row, start, undated[1]), int(undated[2])
        if not self.start:
            self.dump.notes.append(f"'{self.dump.name}' has no date column, so its days are counted from {start}.")
            self.dump.is_undated = True
        self.days = self.days + max(serial - self.last[1], clock < self.last[0] - 3600) if start == self.start else 0
        self.start, self.last = start, (clock, serial)
        return f"{line} {EPOCH + timedelta(min(self.days, 999), clock):%Y/%m/%d}"


class _Notes:
    """The crew's notes: "name height height" before a setup, and the pressure after it."""

    def __init__(self) -> None:
        self.words: list[str] = []
        self.setup: list[Reading] = []
        self.previous: list[Reading] = []

    def add(self, words: list[str]) -> None:
        pressure = parse_number(self.words[0]) if len(self.words) == 1 and not self.setup else math.nan
        if 300 <= pressure <= 1100:
            for reading in self.previous:
                reading.pressure = pressure
        self.words, self.previous, self.setup = words, self.setup, []

    def describe(self, reading: Reading) -> None:
        if self.setup and math.dist(reading.place[:2], self.setup[0].place[:2]) > _NOTE_REACH:
            self.add([])
        self.setup.append(reading)
        heights = [parse_number(word) for word in self.words[1:3]]
        reading.station = self.words[0] if self.words else ""
        if heights and all(abs(height) < 300 for height in heights):
            reading.instrument_height = heights[-1] / 100


def _has_positions(dump: Dump) -> bool:
    """Tell the layout of a dump that has no column header: lines have whole numbers, and latitudes do not."""
    firsts = (parse_number(line.split()[0]) for _, line in dump.lines() if _ROW.search(line[:400]))
    return any(abs(first) <= 90 and round(first, 2) != first for first in firsts)


def _reading(dump: Dump, row: int, line: str, header: dict[str, str], by_position: bool) -> Reading:
    # A wide negative number runs into the column before it.
    cells = re.sub(r"(?<=[\d*])-(?=\d+[.,])", " -", line).split()
    if len(cells) < 13 or not re.fullmatch(r"\d{4}[-/.]\d\d[-/.]\d\d", cells[-1]):
        raise dump.fault(row, "is not a whole CG-5 reading of 15 columns that ends in a date")
    if len(cells) != 15 and not (len(cells) < 15 and "*" in "".join(cells[5:-7])):
        raise dump.fault(row, f"has {len(cells)} columns, but a CG-5 reading has 15")
    gravity, terrain = dump.number(row, cells[3], "the gravity"), dump.number(row, cells[-2], "the terrain correction")
    if header.get("TERRAIN CORR", "").upper() == "YES" and terrain:
        gravity -= terrain
        dump.notes.append(f"'{dump.name}': the meter's own terrain correction is taken out of the readings.")
    reading = Reading(
        row,
        station="" if by_position else plain_name(cells[1]),
        meter=header.get("INSTRUMENT S/N") or "CG-5",
        clock=dump.clock(row, cells[-1], cells[-4]),
        gravity=gravity,
        sd=dump.number(row, cells[4], "the SD"),
        tide=dump.number(row, cells[-7], "the tide"),
        tide_applied={"YES": True, "NO": False}.get(header.get("TIDE CORRECTION", "").upper()),
        line="" if by_position else plain_name(cells[0]),
        zone=-dump.number(row, header.get("GMT DIFF") or "0", "the header's GMT DIFF"),
        tide_place=_header_place(header),
    )
    if not abs(reading.zone) <= 24:
        raise dump.fault(row, f"comes under a GMT DIFF of '{header['GMT DIFF'][:20]}', which is no time zone")
    if by_position:
        latitude, longitude, height = (dump.number(row, cell, "a coordinate") for cell in cells[:3])
        reading.place = place_of(longitude, latitude, height)
        reading.tide_place = reading.tide_place if reading.place is NOWHERE else reading.place
    return reading


def _header_place(header: dict[str, str]) -> Place:
    def degrees(text: str) -> float:
        return parse_number(text.rstrip("NSEW ")) * (-1 if text.endswith(("S", "W")) else 1)

    return place_of(degrees(header.get("LONG", "").upper()), degrees(header.get("LAT", "").upper()))
