"""A point layer as arrays. A row that cannot be used stays in them, as NaN, with the reason."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from typing import Any

import numpy as np
from qgis.core import NULL, QgsFeatureRequest, QgsPoint, QgsProcessingFeatureSource, QgsWkbTypes
from qgis.PyQt.QtCore import QDateTime, Qt, QTime

from ..core.constants import Array, Indices, Mask
from ..core.errors import InputError
from ..core.tasks import Monitor
from ..formats.numbers import AmbiguousNumber, is_no_value_code, parse_column
from .crs import projection_of
from .log import Log, counted, listed

LOWEST_HEIGHT, GREATEST_HEIGHT = -12_000.0, 1_000_000.0
_NAME_FIELDS = ("station", "station_id", "name", "id")
_EMPTY = ("", "null", "none", "nan")
_NOWHERE = (math.nan, math.nan, math.nan)


class Stations:
    """Every feature of a source, in order, with WGS 84 positions. Rows are numbered from 1 in messages."""

    def __init__(self, source: Any, name: str, context: Any, monitor: Monitor, is_selection: bool = False) -> None:
        self.name = name
        if source.wkbType() == QgsWkbTypes.Type.NoGeometry:
            raise InputError(
                f"'{name}' is a table without points. Make points from its coordinates first: with Layer › Add Layer › "
                "Add Delimited Text Layer, or with the algorithm 'Create points layer from table'."
            )
        self.fields, self.crs, self.wkb_type = source.fields(), source.sourceCrs(), source.wkbType()
        self.features: list[Any] = []
        self.rows: list[list[Any]] = []
        places, problems = [], {}
        expected = max(source.featureCount(), 1)
        everything = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        features = source.getFeatures(QgsFeatureRequest(), everything)
        # QGIS hands out a selection in no fixed order.
        for index, feature in enumerate(sorted(features, key=lambda each: each.id()) if is_selection else features):
            if not index % 2048:
                monitor.progress(min(index / expected, 1))
            geometry = feature.geometry()
            point = geometry.constGet()
            if not isinstance(point, QgsPoint):
                point, problems[index] = _only_point(geometry)
            places.append((point.x(), point.y(), point.z()) if point is not None else _NOWHERE)
            self.features.append(feature)
            self.rows.append(feature.attributes())

        self.x, self.y, self.z = np.array(places, float).reshape(-1, 3).T
        self.flags = np.full(len(places), "", object)
        self.flags[list(problems)] = list(problems.values())
        self.flag(~np.isfinite(self.x + self.y), "no geometry")
        self.longitude, self.latitude = self.x, self.y
        self.require_some()
        if len(self):
            self._locate(context)

    def __len__(self) -> int:
        return len(self.features)

    @property
    def usable(self) -> Mask:
        """Tell which rows have no flag."""
        return np.asarray(self.flags == "", bool)

    def flag(self, rows: Mask, reason: str) -> None:
        """Take rows out of the computation. A row keeps its first reason."""
        self.flags[rows & self.usable] = reason

    def require_some(self) -> None:
        """Stop if there are rows, but none that can be computed."""
        if len(self) and not self.usable.any():
            raise InputError(f"No row of '{self.name}' can be computed: {self._reasons()}. Check the layer and fields.")

    def numbers(self, field: str, required: bool = True) -> Array:
        """Return a field's values. A row without one gets NaN, and a flag if the value is required."""
        raw = self._column(field)
        values = np.array([value if type(value) in (float, int) else math.nan for value in raw], float)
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

    def heights(self, field: str, unit: float, log: Log) -> Array:
        """Return heights in metres from a field, or from the points' Z if there is no field."""
        if field:
            values = self.numbers(field) * unit
        else:
            if len(self) and np.isnan(self.z).all():
                raise InputError(f"The points of '{self.name}' have no Z. Choose the field that holds their height.")
            if len(self) and not np.nan_to_num(self.z).any():
                log.warn(f"Every point of '{self.name}' has a Z of 0. If the heights are in a field, choose it.")
            self.flag(is_no_value_code(self.z), "a no-data code in Z")
            self.flag(np.isnan(self.z), "no Z")
            stated = self.projection.vertical_unit if len(self) else None
            if stated not in (None, 1) and unit == 1:
                log.note(f"The Z of '{self.name}' is converted from the vertical unit of its CRS.")
                unit = stated or 1
            values = self.z * unit
        self.flag((values < LOWEST_HEIGHT) | (values > GREATEST_HEIGHT), "an impossible height")
        self.require_some()
        return values

    def times(self, field: str, log: Log) -> Array:
        """Return seconds, from a field of numbers, of dates and times, or of those as ISO text."""
        clock = np.array([_seconds(value) for value in self._column(field)], float)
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

    def groups(self, field: str, order: Array) -> dict[Any, Indices]:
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
        for field in _NAME_FIELDS:
            index = self.fields.lookupField(field)
            if index >= 0 and self.rows[row][index] not in (None, NULL):
                return f"row {row + 1} ({self.rows[row][index]})"
        return f"row {row + 1}"

    def describe(self, rows: Mask) -> str:
        """Return a phrase such as "2 stations (rows 3, 7)"."""
        numbers = (np.flatnonzero(rows) + 1).tolist()
        return f"{counted(len(numbers), 'station')} (row{'s' * (len(numbers) > 1)} {listed(numbers)})"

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
        if not self.usable.all():
            log.warn(
                f"{(~self.usable).sum():,} of {counted(len(self), 'row')} of '{self.name}' are left out: "
                f"{self._reasons()}."
            )

    def _column(self, field: str) -> list[Any]:
        index = self.fields.lookupField(field)
        if index < 0:
            raise InputError(
                f"The layer '{self.name}' has no field '{field}'. Its fields are: {listed(self.fields.names(), 30)}."
            )
        return [row[index] for row in self.rows]

    def _reasons(self) -> str:
        reasons = Counter(self.flags[~self.usable]).most_common()
        return "; ".join(f"{reason} at {self.describe(self.flags == reason)}" for reason, _ in reasons)

    def _locate(self, context: Any) -> None:
        self.projection = projection_of(self.crs, self.name, context)
        turn = self.projection.turn
        self.longitude, self.latitude = self.projection.to_lonlat(self.x, self.y)
        coded = is_no_value_code(self.x) & is_no_value_code(self.y)
        lost = self.usable & (np.isnan(self.latitude) | (abs(self.x) > (turn * 1.5 or np.inf)) | coded)
        if lost.sum() > self.usable.sum() / 2:
            row = int(np.argmax(lost))
            cure = "Its CRS is probably not the one that the coordinates are in. Set the right one."
            if abs(self.x[row]) <= turn / 4 < abs(self.y[row]) <= turn:
                cure = "Latitude and longitude seem swapped: X must be the longitude. Use 'Swap X and Y coordinates'."
            raise InputError(
                f"The points of '{self.name}' are not on the Earth: row {row + 1} has X {self.x[row]:.10g} and "
                f"Y {self.y[row]:.10g} in {self.crs.authid() or 'its CRS'}. {cure}"
            )
        self.flag(lost, "coordinates that are not on the Earth")


def _only_point(geometry: Any) -> tuple[Any, str]:
    """Return the point of a geometry that has just one, or else the reason for its row's flag."""
    if geometry.isEmpty():
        return None, "no geometry"
    parts = [part.clone() for part in geometry.constParts()]
    if not all(isinstance(part, QgsPoint) for part in parts):
        return None, "a geometry that is not a point"
    return (parts[0], "") if len(parts) == 1 else (None, "several points in one feature")


def _may_be_clock(values: Array) -> bool:
    """Tell whether numbers span some minutes, and yet never have 60 or more in their last two pairs of digits."""
    valid = (values % 100 < 60) & (values // 100 % 100 < 60) & (values >= 0) & (values < 240_000)
    return len(values) > 2 and bool(valid.all()) and np.ptp(values) >= 100


def _seconds(value: Any) -> float:
    """Return a time as the clock showed it, so that the computer's own summer time adds no hour."""
    if isinstance(value, str) and ":" in value:
        text, iso = value.strip().replace("/", "-").replace(" ", "T"), Qt.DateFormat.ISODateWithMs
        value = QDateTime.fromString(text, iso) if "T" in text else QTime.fromString(text, iso)
    if isinstance(value, QDateTime) and value.isValid():
        return float((value.date().toJulianDay() - 2_451_545) * 86_400 + value.time().msecsSinceStartOfDay() / 1000)
    return float(value.msecsSinceStartOfDay() / 1000) if isinstance(value, QTime) and value.isValid() else math.nan
