"""From the columns of a field book to its readings."""

from __future__ import annotations

import functools
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core.constants import EPOCH, HOUR, Array
from ...core.errors import InputError
from ..columns import find_column, length_unit_in
from ..tables.dates import BadDate, date_in, is_moment, month_number, read_dates, read_time, split_moment
from ..tables.degrees import read_degrees
from ..tables.layout import Layout
from ..tables.table import TableOptions, chosen_names, decimal_example
from ..tables.values import Column
from ..units import ACCELERATION, unit_in_name
from .book_columns import ORDER, PARTS, lacking, refuse_lacking, with_choices
from .readings import Dump, Reading, place_of

KIND = "field book"
#: A line such as "# G-191 ..." names the meter of the rows below it.
METER_LINE = re.compile(
    r"#\s*(?:(?:gravi)?meter(?:[_ ]?id)?[:,;=\s]*)?([BDGSW]|CG|E[GT]|LC?R|ZLS)(-?)\s*(\d+)\b", re.IGNORECASE
)
_NO_VALUE, _LARGEST_SD, _SAME_STATION = -999, 5, 0.3
#: A clock that goes back by more has passed midnight. By less, it may be a 12-hour clock.
_OVERNIGHT = 13 * HOUR
_DITTO = ('"', "''", "〃", "do.", "ditto")
_YES, _NO = (
    re.compile(r"1([.,]0*)?|y(es)?|t(rue)?|on|ok|x|ja|wahr"),
    re.compile(r"0([.,]0*)?|no?|f(alse)?|off|nein|falsch"),
)


@dataclass(frozen=True)
class BookOptions:
    """What the user has said of a book: its table, its columns by role, its date, and the order in its dates."""

    table: TableOptions = field(default_factory=TableOptions)
    columns: Mapping[str, str] = field(default_factory=dict)
    date: str = ""
    date_order: str = ""


def date_and_time(cell: str) -> Sequence[str]:
    """Return a cell, or its two parts if it holds a date and a time."""
    return parts if is_moment(cell) and all(parts := split_moment(cell)) else [cell]


@functools.lru_cache(maxsize=20_000)
def _name(text: str) -> str:
    """Return one object for equal texts, without the ".0" that a spreadsheet may add to a whole number."""
    return re.sub(r"^(\d+)\.0$", r"\1", text)


def _floats(values: Array) -> Iterator[float]:
    """Yield numbers, with one object for every NaN."""
    for part in np.array_split(values, len(values) // 10_000 + 1):
        yield from (each if each == each else math.nan for each in part.tolist())


class Book:
    """One table of readings."""

    def __init__(self, dump: Dump, layout: Layout, options: BookOptions, is_sheet: bool) -> None:
        self.dump, self.layout, self.options, self.is_sheet = dump, layout, options, is_sheet
        self.names, self.columns = chosen_names(dump.name, layout, options.table.column_names), list(layout.columns)
        self.roles = with_choices(dump.name, self.names, len(self.columns), options.columns)
        if not self.names and not options.columns:
            first = [part for column in self.columns for part in date_and_time(column[0])]
            order = [role for role in ORDER if role != "time" or len(first) == len(self.columns)]
            if 3 < len(first) <= len(ORDER) and is_moment(first[1]):
                self.roles = {role: [index] for index, role in enumerate(order[: len(self.columns)])}
        if missing := lacking(self.roles):
            raise refuse_lacking(dump.name, self.names, missing)
        measures = [
            index
            for role in ("reading", "sd", "longitude", "latitude", "height", "instrument height", "pressure")
            for index in self.roles.get(role, ())
        ]
        self.example = options.table.decimal_example or decimal_example(
            [self.columns[each] for each in measures], is_sheet
        )

    def texts(self, role: str) -> Iterable[str]:
        return self.columns[self.roles[role][0]] if role in self.roles else itertools.repeat("", len(self.layout.lines))

    def column(self, index: int) -> Column:
        # No reading or height is written with a thousands mark and no fraction.
        example = self.example or "0,5" * any("," in text for text in self.columns[index][:500])
        return Column(self.columns[index], example, f"'{self.dump.name}'", self.layout.lines, self.is_sheet)

    def numbers(self, role: str, index: int | None = None) -> Array:
        if role not in self.roles:
            return np.broadcast_to(np.nan, len(self.layout.lines))
        column = self.column(self.roles[role][0] if index is None else index)
        for row in np.flatnonzero(column.filled & ~(abs(column.numbers) < 1e20))[:1].tolist():
            raise self.dump.fault(self.layout.lines[row], f"has '{column.texts[row][:20]}' where the {role} should be")
        own = self.roles[role][0] if index is None else index
        unit = unit_in_name(f"{self.names[own]} {self.layout.units[own]}", ACCELERATION) if self.names else None
        is_known = column.numbers > (-9999 if role == "reading" else _NO_VALUE)
        return np.where(is_known, column.numbers * (unit.size if unit else 1), np.nan)

    def unit(self, role: str) -> float | None:
        index = self.roles.get(role, [0])[0]
        return (
            length_unit_in(f"{self.names[index]} ({self.layout.units[index].strip('()[]')})")
            or length_unit_in(self.names[index])
            if self.names and role in self.roles
            else None
        )

    def read(self) -> None:
        dump, lines = self.dump, self.layout.lines
        dump.kind = KIND
        self._settle_height()
        sd, (clock, zone) = self.numbers("sd"), self._clocks()
        for row in np.flatnonzero(sd > _LARGEST_SD)[:1].tolist():
            raise dump.fault(
                lines[row],
                "has more than an SD in mGal can be after its reading (give each reading its own row, or the "
                "columns a header)",
            )
        values = np.array([self.numbers("reading", index) for index in self.roles["reading"]]).T
        numbers = zip(
            *map(_floats, (clock, zone, sd, self._instrument_heights(), self.numbers("pressure"), *self._places()))
        )
        names = zip(self._stations(values[:, 0]), self._meters(), self.texts("line"), self._filled("loop", {}))
        for row, texts, own, readings, is_active in zip(lines, names, numbers, values, self._active()):
            station, meter, line, loop = map(_name, texts)
            time, ahead, spread, height, pressure, *place = own
            for gravity in [each for each in readings.tolist() if each == each] or [math.nan]:
                reading = Reading(
                    row,
                    station,
                    meter,
                    time,
                    gravity,
                    spread,
                    line=line,
                    zone=ahead or 0.0,
                    instrument_height=height,
                    pressure=pressure,
                    place=place_of(*place),
                    loop=loop,
                    is_active=is_active,
                )
                dump.readings.append(reading)
        used = {index for own in self.roles.values() for index in own}
        if unused := [name for index, name in enumerate(self.names) if name and index not in used]:
            may_be_reading = find_column([re.sub(r"\d", "", name) for name in unused], "reading") is not None
            (dump.warnings if may_be_reading else dump.notes).append(
                f"'{dump.name}': these columns are not used: {', '.join(unused)}."
            )
        _check_order(dump)
        dump.skip_marked(self.layout.struck_out)

    def _meters(self) -> Iterator[str]:
        titles = (
            (row, METER_LINE.match("#" * text.lower().startswith(("meter", "gravimeter")) + text))
            for row, text in self.layout.remarks
        )
        return self._filled("meter", {row: "".join(found.groups()) for row, found in titles if found})

    def _filled(self, role: str, titles: Mapping[int, str]) -> Iterator[str]:
        """Yield a column's texts. An empty one is the one above, or that of a title since then."""
        waiting, last = sorted(titles, reverse=True), ""
        for row, text in zip(self.layout.lines, self.texts(role)):
            while waiting and waiting[-1] < row:
                last = titles[waiting.pop()]
            last = last if not text or text.lower() in _DITTO else text
            yield last

    def _stations(self, values: Array) -> Iterator[str]:
        """Yield the names. An empty one is the one above only if the readings agree, since it may be forgotten."""
        is_repeat = (abs(np.diff(values, prepend=np.nan)) < _SAME_STATION).tolist()
        for own, filled, repeats in zip(self.texts("station"), self._filled("station", {}), is_repeat):
            yield filled if own or repeats else ""

    def _active(self) -> Iterator[bool]:
        role = "active" if "active" in self.roles else "inactive"
        states = {text: bool(_YES.fullmatch(text.lower())) for text in set(self.texts(role))}
        # Where the readings to use are ticked, an empty cell says no.
        is_ticked = role == "active" and {text.lower() for text in states} == {"", "x"}
        for row, text in zip(self.layout.lines, self.texts(role)):
            if text and not states[text] and not _NO.fullmatch(text.lower()):
                raise self.dump.fault(
                    row, f"has '{text[:20]}' under '{self.names[self.roles[role][0]]}', which must be 1 or 0"
                )
            yield states[text] == (role == "active") if text else not is_ticked

    def _places(self) -> list[Array]:
        height = self.numbers("height") * (self.unit("height") or 1)
        if not {"longitude", "latitude"} <= set(self.roles):
            return [np.nan * height, np.nan * height, height]
        axes = [self.roles[role][0] for role in ("longitude", "latitude")]
        found = read_degrees((0, 1), [self.names[each] for each in axes], [self.column(each) for each in axes])
        self.dump.warnings += [axis.warning for axis in found if axis.warning]
        return [*(axis.values for axis in found), height]

    def _settle_height(self) -> None:
        """A plain "height" without a position is the tripod's if it is that low, or changes at one station."""
        if "height" not in self.roles or {"longitude", "instrument height"} & set(self.roles):
            return
        name, heights = self.names[self.roles["height"][0]], self.numbers("height")
        pairs = {pair for pair in zip(self.texts("station"), heights.tolist()) if pair[1] == pair[1]}
        is_tripod = (self.unit("height") or 1) < 0.1 or not (abs(heights) > 2).any() or len(pairs) > len(dict(pairs))
        if re.match(r"h(eight|öhe|oehe|t)?(\b|_)", name, re.IGNORECASE) and is_tripod:
            self.roles["instrument height"] = self.roles.pop("height")
        else:
            self.dump.notes.append(
                f"'{self.dump.name}': the column '{name}' is taken as the stations' elevation. If it is the "
                "instrument's height, name it inst_h."
            )

    def _instrument_heights(self) -> Array:
        """Convert by the header's unit, or else by what a tripod can be."""
        heights, factor = self.numbers("instrument height"), self.unit("instrument height")
        if (abs(heights) > 0).any() and not factor:
            usual = float(np.median(abs(heights[abs(heights) > 0])))
            unit, factor = ("m", 1.0) if usual < 3 else ("cm", 0.01) if usual < 150 else ("mm", 0.001)
            (self.dump.warnings if 1.6 < usual < 5 or 60 < usual < 200 else self.dump.notes).append(
                f"'{self.dump.name}': the instrument heights, about {usual:g}, are taken as {unit}. A header can name "
                "their unit, as in 'inst_h (cm)'."
            )
        return heights * (factor or 1)

    def _moments(self) -> Iterator[tuple[str, str]]:
        """Yield each row's date, which may be empty, and its time as texts."""
        parts = zip(*(map(_name, self.texts(role)) for role in PARTS))
        for dated, timed, (day, month, year, hour, minute, second) in zip(
            self.texts("date"), self.texts("time"), parts
        ):
            first, later = split_moment("" if dated.lower() in _DITTO else dated), split_moment(timed)
            # Beside a date, a bare number is a time.
            later = ("", timed) if not later[1] and not is_moment(timed) else later
            century = ("20" if year < "51" else "19") * (len(year) == 2)
            split = f"{century}{year}-{month_number(month)}-{day}" if day and year else ""
            time = f"{hour}:{minute.zfill(2)}:{second.zfill(2)}" if hour and minute else later[1] or first[1]
            yield first[0] or split or later[0], time

    def _title_dates(self) -> list[tuple[int, str]]:
        """Return the dates of struck-out rows and of titles such as "Date: …", the last one first."""
        struck_out, found = set(self.layout.struck_out), []
        for row, text in self.layout.remarks:
            date = date_in(text)
            if date and (row in struck_out or text.strip("# ") == date or re.search(r"(?i)\b(date|day|datum)\b", text)):
                found.append((row, date))
        return [] if self.options.date and len({date for _, date in found}) < 2 else found[::-1]

    def _clocks(self) -> Array:
        """Return each row's clock and its zone. An empty date is the one above, or after midnight the next."""
        titles, date, dates, times, is_stated = self._title_dates(), self.options.date, [], [], []
        for row, (own, time) in zip(self.layout.lines, self._moments()):
            stated = ""
            while titles and titles[-1][0] < row:
                stated = titles.pop()[1]
            date = _name(own or stated or date)
            dates.append(date)
            times.append(_name(time))
            is_stated.append(bool(own or stated))
        if not any(times):
            raise refuse_lacking(self.dump.name, self.names, ["time"])
        if not any(dates):
            raise InputError(
                f"The field book '{self.dump.name}' has no date column, and the tide needs the date. Give it under "
                "'Survey date' (DATE), or choose its column under DATE_COLUMN."
            )
        if not dates[0]:
            raise self.dump.fault(self.layout.lines[0], "has no date")
        try:
            days = {
                text: (day - EPOCH.date()).days * 24 * HOUR
                for text, day in read_dates(dates, self.options.date_order).items()
            }
            clock, zone = np.fromiter((each for time in times for each in read_time(time)), float).reshape(-1, 2).T
        except BadDate as error:
            row = (dates if error.text in dates else times).index(error.text)
            raise self.dump.fault(self.layout.lines[row], str(error)) from None
        midnights = np.cumsum(np.diff(clock, prepend=0) < -_OVERNIGHT)
        midnights = midnights - np.maximum.accumulate(midnights * is_stated)
        title = " ".join(
            self.names[self.roles[role][0]] for role in ("time", "date", "hour") if self.names and role in self.roles
        )
        if stated_zone := re.search(r"(?i)(?:utc|gmt) ?([-+−])(\d\d?)(?::(\d\d)|([.,]\d+))?", title):
            hours = (
                int(stated_zone[2])
                + int(stated_zone[3] or 0) / 60
                + float(f"0{stated_zone[4] or ''}".replace(",", "."))
            )
            zone = np.where(zone, zone, hours if stated_zone[1] == "+" else -hours)
        return np.array([clock + 24 * HOUR * midnights + np.fromiter(map(days.__getitem__, dates), float), zone])


def _check_order(dump: Dump) -> None:
    """Look for a clock that runs backwards. A book that is sorted by station does that at every station."""
    pairs = (
        (one, other)
        for one, other in zip(dump.readings, itertools.islice(dump.readings, 1, None))
        if one.meter == other.meter
    )
    back = [(one, other) for one, other in pairs if other.clock < one.clock]
    is_morning = bool(back) and max(each.clock / HOUR % 24 for each in dump.readings) < 13
    for one, other in back:
        if is_morning and 6 * HOUR < one.clock - other.clock < 12 * HOUR:
            raise dump.fault(other.row, "seems to be in the afternoon of a 12-hour clock (write 13:05, or 1:05 PM)")
    if back:
        rows = ", ".join(str(other.row) for _, other in back[:10])
        dump.warnings.append(
            f"'{dump.name}': the time runs backwards at the lines {rows}. Check their dates and times."
        )
