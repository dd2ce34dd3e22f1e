"""What every kind of meter file gives, and the pieces that their lines share."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path

from ...core.constants import EPOCH
from ...core.errors import InputError
from ..numbers import parse_number

DATE = r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4})"
TIME = r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?"
#: Longitude, latitude and height.
Place = tuple[float, float, float]
NOWHERE: Place = (math.nan, math.nan, math.nan)


# Slots halve the memory of a long file, where Python offers them.
@dataclass(**({"slots": True} if sys.version_info >= (3, 10) else {}))
class Reading:
    """One row of a file. Gravity is in mGal, lengths in metres, and NaN stands for what the file lacks."""

    row: int
    station: str
    meter: str
    #: Seconds after EPOCH on the meter's clock.
    clock: float
    #: As the meter shows it, so with the tide if `tide_applied`.
    gravity: float
    sd: float = math.nan
    tide: float = math.nan
    #: None if the file does not say.
    tide_applied: bool | None = False
    line: str = ""
    #: Hours by which the meter takes its clock to be ahead of UTC.
    zone: float = 0.0
    instrument_height: float = math.nan
    #: In hPa.
    pressure: float = math.nan
    #: The station's own, and the one for which the meter computes its tide.
    place: Place = NOWHERE
    tide_place: Place = NOWHERE
    #: The crew's own loop, and whether the crew has left the reading switched on.
    loop: str = ""
    is_active: bool = True


@dataclass
class Dump:
    """A file: its lines going in, its readings and remarks coming out."""

    name: str
    text: str
    kind: str = ""
    readings: list[Reading] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: The files that were read for it.
    files: list[Path] = field(default_factory=list)
    #: A worksheet's rows by their numbers, in place of a text; and the date for readings that have none.
    cells: dict[int, list[str]] = field(default_factory=dict)
    date: str = ""
    #: Whether it is from CG-5 software so old that it writes neither dates nor options.
    is_undated: bool = False
    #: Where several worksheets are read: each one's name and its readings.
    sheets: list[tuple[str, list[Reading]]] = field(default_factory=list)

    @cached_property
    def unended_row(self) -> int:
        """Return the number of the line after the last line end."""
        return self.text.count("\n") + 1

    def parts(self) -> Iterator[tuple[str, list[Reading]]]:
        """Yield the readings with the name of their source, which is the file or one of its worksheets."""
        if not self.sheets:
            yield self.name, self.readings
        kept = set(map(id, self.readings)) if self.sheets else set()
        for name, readings in self.sheets:
            yield name, [each for each in readings if id(each) in kept]

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield the number and the trimmed text of each line that has any."""
        for row, line in enumerate(self.text.split("\n"), 1):
            if line.strip(" \t,;\x1a\0"):
                yield row, line.strip(" \x1a\0")

    def fault(self, row: int, cause: str) -> InputError:
        """Return the error for a line that cannot be read."""
        lines = self.text.rstrip().split("\n")
        cure = (
            "The file seems cut short there. Copy it again, or delete that line."
            if row == len(lines) and self.text[-1:] not in "\n"
            else ""
        )
        shown = " ".join(self.cells[row] if self.cells else lines[row - 1].split())[:100]
        return InputError(f"Line {row} of '{self.name}' {cause}: '{shown}'. {cure or 'Mend it, or put # before it.'}")

    def number(self, row: int, text: str, what: str) -> float:
        """Return a cell's number, or NaN for one of the marks that stand for none."""
        value = parse_number(text)
        if not math.isfinite(value) and not re.fullmatch(r"-*|[-+.\d]*\*[*.]*|nan?|n/a|null", text.strip().lower()):
            raise self.fault(row, f"has '{text[:20]}' where {what} should be")
        return value

    def clock(self, row: int, date: str, time: str) -> float:
        """Return seconds after EPOCH."""
        if not re.fullmatch(DATE, date) or not re.fullmatch(TIME, time):
            raise self.fault(row, "has no date and time where they should be")
        parts = re.split(r"[-/.]", date)
        if len(parts[0]) < 4:
            if "." not in date or len(parts[2]) < 4:
                raise self.fault(row, f"has the date {date}, whose order is ambiguous (write it as 2024-01-31)")
            parts.reverse()
        hour, minute, second = (*map(float, time.replace(",", ".").split(":")), 0.0)[:3]
        try:
            moment = datetime(int(parts[0]), int(parts[1]), int(parts[2]), int(hour), int(minute), int(second))
        except ValueError:
            raise self.fault(row, "has a date or time that does not exist") from None
        if not 1900 <= moment.year <= 2200:
            raise self.fault(row, f"has the year {moment.year}, but dates must be Gregorian")
        return (moment - EPOCH).total_seconds()

    def skip_marked(self, rows: list[int]) -> None:
        """Say how many readings the crew has struck out."""
        if rows:
            self.notes.append(
                f"'{self.name}': readings that are struck out with # are not imported: {len(rows):,}, from line "
                f"{rows[0]}."
            )

    def doubt_last_line(self) -> None:
        """Warn of a missing line end, in a format whose last cell may be cut and still be a number."""
        if self.readings and self.readings[-1].row == self.unended_row:
            self.warnings.append(
                f"Line {self.readings[-1].row} of '{self.name}' has no line end. Check that the file is not cut short."
            )


def has_time(line: str) -> bool:
    """Tell whether a line holds a date and a time, as every reading does."""
    return bool(re.search(DATE, line[:400]) and re.search(TIME, line[:400]))


def place_of(longitude: float, latitude: float, height: float = math.nan) -> Place:
    """Return a position, unless it is off the Earth or the 0, 0 of a meter that was given none."""
    known = abs(latitude) <= 90 and abs(longitude) <= 360 and (longitude or latitude)
    return (longitude, latitude, height) if known else NOWHERE


def plain_name(text: str) -> str:
    """Return a name that a meter wrote as a number, without the zeros that pad it."""
    return re.sub(r"^(-?\d+)(?:[.,]0*|([.,]\d*[1-9])0*)([NSEW]?)$", r"\1\2\3", text)
