"""A table's fields as arrays. A row that cannot be used stays in them, as NaN, with the reason."""

from __future__ import annotations

import math
import re
from array import array
from collections import Counter, defaultdict
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ...core.constants import EPOCH, Array, Indices, Mask
from ...core.errors import InputError
from ...core.tasks import Monitor
from ...formats.columns import find_column
from ...formats.numbers import AmbiguousNumber, is_no_value_code, parse_column
from ...formats.units import Unit
from ..log import Log, counted, listed
from ..quantities import Evidence, Quantity, Setting, hints_in
from .geopackage import read_package
from .records import Column, read_records
from .sources import Source

_EMPTY = ("", "null", "none", "nan")
_EPOCH_DAY = QDate(EPOCH.year, EPOCH.month, EPOCH.day).toJulianDay()
_ISO_TIME = re.compile(
    r"(?:(\d{4}[-/]\d\d[-/]\d\d)[T ])?(\d\d?):(\d\d)(?::(\d\d?))?([.,]\d+)? ?(?:Z|UTC|GMT)?([+-]\d\d?(?::?\d\d)?)?",
    re.I,
)


class Rows:
    """Every feature of a source, in order. Rows are numbered from 1 in messages."""

    #: What messages call a row.
    noun = "station"

    def __init__(self, source: Source, monitor: Monitor) -> None:
        self.source, self.name = source, source.name
        self.fields, self.crs, self.wkb_type = source.fields, source.crs, source.wkb_type
        self.columns, self.shapes = read_package(source, monitor) or read_records(source, monitor)
        #: The fields that a result rests on, and the rows that have results but are in doubt, by the reason.
        self.fields_read: set[str] = set()
        self.doubts: dict[str, Mask] = {}
        #: For an output of these rows: more columns, which hold whether or not a row has results, and more to record.
        self.derived: dict[str, Array] = {}
        self.facts: dict[str, Any] = {}
        self.flags = np.full(len(self), "", object)
        self._usable = np.ones(len(self), bool)

    def __len__(self) -> int:
        return len(self.shapes)

    @property
    def usable(self) -> Mask:
        """Tell which rows have no flag."""
        return self._usable.copy()

    def flag(self, rows: Mask, reason: str) -> None:
        """Take rows out of the computation. A row keeps its first reason."""
        self.flags[rows & self._usable] = reason
        self._usable &= ~rows

    def suspect(self, rows: Mask, reason: str) -> None:
        """Give rows a reason in `flag`, and keep their results."""
        if rows.any():
            self.doubts[reason] = rows | self.doubts.get(reason, False)

    def require_some(self) -> None:
        """Stop if there are rows, but none that can be computed."""
        if len(self) and not self.usable.any():
            raise InputError(f"No row of '{self.name}' can be computed: {self._reasons()}. Check the layer and fields.")

    def has(self, field: str) -> bool:
        """Tell whether there is a field of this name."""
        return bool(self.fields.lookupField(field) >= 0)

    def usual_field(self, role: str) -> str:
        """Return the field whose name is a usual one for a role of `formats.columns`, or ""."""
        index = find_column(self.fields.names(), role)
        return "" if index is None else str(self.fields.names()[index])

    def texts(self, field: str) -> Array:
        """Return a field's values as names: 80006.0 as "80006", and NULL as ""."""
        return np.array([_text(value) for value in self._column(field)], object)

    def numbers(self, field: str, required: bool = True) -> Array:
        """Return a field's values. A row without one gets NaN, and a flag if the value is required."""
        raw = self._column(field)
        numeric = raw if isinstance(raw, array) else [each if type(each) in (float, int) else math.nan for each in raw]
        values = np.array(numeric, float)
        texts = [row for row in np.flatnonzero(np.isnan(values)) if isinstance(raw[row], str)]
        try:
            values[texts] = parse_column([raw[row] for row in texts])
        except AmbiguousNumber as doubt:
            raise InputError(
                f"Row {texts[doubt.index] + 1} of '{self.name}' has '{doubt.text}' in the field '{field}', which "
                "is ambiguous: the mark may be decimal, or may separate thousands. Write the field's numbers "
                "with a decimal point and no thousands separator."
            ) from None
        coded, unread = is_no_value_code(values), np.isnan(values)
        unread[unread] = [str(raw[row]).strip().lower() not in _EMPTY for row in np.flatnonzero(unread)]
        if required:
            self.flag(coded, f"a no-data code in '{field}'")
            self.flag(unread, f"not a number in '{field}'")
            self.flag(np.isnan(values), f"no value in '{field}'")
            self.require_some()
        return np.where(coded, np.nan, values)

    def measured(
        self, field: str, quantity: Quantity, log: Log, setting: Setting[Unit] | None = None, required: bool = True
    ) -> Array:
        """Return a field's values in a quantity's unit. See `numbers`."""
        return self.numbers(field, required) * self.evidence(field, quantity).factor(quantity, log, setting)

    def evidence(self, field: str, quantity: Quantity) -> Evidence:
        """Return what a field's name, or else its alias, hints at."""
        alias = self.fields[self._index(field)].alias()
        hinted = hints_in(field, quantity, True).otherwise(hints_in(alias, quantity, True))
        return Evidence(f"the field '{field}' of '{self.name}'", hinted=hinted)

    def peek(self, field: str) -> Array:
        """Return the numbers of a field that the run does not rest on, with NaN wherever there is none."""
        read = set(self.fields_read)
        try:
            return self.numbers(field, required=False)
        except InputError:
            return np.full(len(self), np.nan)
        finally:
            self.fields_read = read

    def moments(self, field: str) -> Array:
        """Return seconds after EPOCH, from a field of dates with times, or of those as ISO text."""
        found = [_moment(value) for value in self._column(field)]
        seconds = np.array([_seconds(each) if isinstance(each, QDateTime) else math.nan for each in found], float)
        self.flag(np.isnan(seconds), f"no date and time like 2024-01-31T14:05:00 in '{field}'")
        self.require_some()
        return seconds

    def times(self, field: str, log: Log) -> Array:
        """Return seconds, from a field of numbers, of dates and times, or of those as ISO text."""
        clock = np.array([_seconds(_moment(value)) for value in self._column(field)], float)
        if np.isnan(clock).all():
            numbers = self.numbers(field)
            if _may_be_clock(numbers[self.usable]):
                log.warn(
                    f"The field '{field}' is taken as seconds, but looks like HHMMSS. If it is, write it as HH:MM:SS: "
                    "the speeds are wrong."
                )
            return numbers
        self.flag(np.isnan(clock), f"no time in '{field}'")
        return clock

    def groups(self, field: str, order: Array) -> dict[object, Indices]:
        """Return the usable rows of each value of a field, or all as one without a field, sorted by a column."""
        keys = self._column(field) if field else [1] * len(self)
        self.flag(np.array([str(key) in ("", "NULL", "None", "nan") for key in keys], bool), f"no value in '{field}'")
        self.require_some()
        found = defaultdict(list)
        for row in np.flatnonzero(self.usable).tolist():
            found[keys[row] if isinstance(keys[row], (int, float)) else str(keys[row])].append(row)
        return {key: np.array(rows)[np.argsort(order[rows], kind="stable")] for key, rows in found.items()}

    def label(self, row: int) -> str:
        """Return a row's number, and its name if a field looks like one."""
        index = find_column(self.fields.names(), "station")
        name = "" if index is None else _text(self.columns[index][row])
        return f"row {row + 1} ({name})" if name else f"row {row + 1}"

    def describe(self, rows: Mask) -> str:
        """Return a phrase such as "2 stations (rows 3, 7)"."""
        numbers = (np.flatnonzero(rows) + 1).tolist()
        return f"{counted(len(numbers), self.noun)} (row{'s' * (len(numbers) > 1)} {listed(numbers)})"

    def spread(self, values: Array, rows: Mask | None = None) -> Array:
        """Return values of the usable rows, or of these, as a column for all rows."""
        column = np.full(len(self), np.nan)
        column[self.usable if rows is None else rows] = values
        return column

    def log_flags(self, log: Log) -> None:
        """Count the rows that were not computed, by reason."""
        if not len(self):
            log.warn(f"The layer '{self.name}' has no features, so the output is empty.")
        elif not self.usable.all():
            log.warn(
                f"{(~self.usable).sum():,} of {counted(len(self), 'row')} of '{self.name}' could not be computed, "
                f"and have the reason in 'flag': {self._reasons()}."
            )

    def log_left_out(self, log: Log) -> None:
        """Count the rows that a result without a `flag` field does not rest on."""
        if not len(self):
            log.warn(f"The layer '{self.name}' has no features.")
        if not self.usable.all():
            log.warn(
                f"{(~self.usable).sum():,} of {counted(len(self), 'row')} of '{self.name}' are left out: "
                f"{self._reasons()}."
            )

    def _index(self, field: str) -> int:
        index = self.fields.lookupField(field)
        if index < 0:
            raise InputError(
                f"The layer '{self.name}' has no field '{field}'. Its fields are: {listed(self.fields.names(), 30)}."
            )
        return int(index)

    def _column(self, field: str) -> Column:
        index = self._index(field)
        self.fields_read.add(self.fields[index].name())
        return self.columns[index]

    def _reasons(self) -> str:
        reasons = Counter(self.flags[~self.usable]).most_common()
        return "; ".join(f"{reason} at {self.describe(self.flags == reason)}" for reason, _ in reasons)


def _may_be_clock(values: Array) -> bool:
    """Tell whether numbers span some minutes, and yet never have 60 or more in their last two pairs of digits."""
    valid = (values % 100 < 60) & (values // 100 % 100 < 60) & (values >= 0) & (values < 240_000)
    return len(values) > 2 and bool(valid.all()) and np.ptp(values) >= 100


def _text(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.15g}"
    return value.strip() if isinstance(value, str) else "" if value is None else str(value)


def _moment(value: object) -> object:
    """Return a text as a time, with its date if it has one. Other values stay as they are."""
    if not isinstance(value, str) or ":" not in value:
        return value
    found = _ISO_TIME.fullmatch(value.strip())
    if not found:
        return None
    # Qt 6 takes less than Qt 5, so each part is put in the strict form.
    day, hour, minute, second, fraction, zone = found.groups()
    clock = ":".join(part.zfill(2) for part in (hour, minute, second) if part) + (fraction or "")
    if not day:
        return QTime.fromString(clock, Qt.DateFormat.ISODateWithMs)
    # Taken as UTC, a time is quick to read, and is never moved by the computer's own summer time.
    return QDateTime.fromString(f"{day.replace('/', '-')}T{clock}{zone or 'Z'}", Qt.DateFormat.ISODateWithMs)


def _seconds(value: object) -> float:
    """Return a time as the clock showed it, minus any offset from UTC that it states."""
    if isinstance(value, QDateTime) and value.isValid():
        stated = 0 if value.timeSpec() == Qt.TimeSpec.LocalTime else value.offsetFromUtc()
        return float((value.date().toJulianDay() - _EPOCH_DAY) * 86_400 + _seconds(value.time()) - stated)
    return float(value.msecsSinceStartOfDay() / 1000) if isinstance(value, QTime) and value.isValid() else math.nan
