"""Arrays as features, ready to be written."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsField, QgsFields, QgsWkbTypes

from ..core.constants import Array
from .compat import new_field
from .crs import wgs84
from .log import Log, listed
from .records import geometry_of, point_shapes
from .stations import Stations


@dataclass(frozen=True)
class Table:
    """A layer to be: a sequence of values for each field, and each row's WKB, which may be empty."""

    fields: QgsFields
    wkb_type: Any
    crs: Any
    columns: Sequence[Any]
    shapes: list[bytes]

    @property
    def count(self) -> int:
        """Return the number of rows."""
        return len(self.shapes)

    def values(self, rows: slice) -> list[Any]:
        """Return these rows of each column as Python values."""
        return [_attributes(each[rows]) if isinstance(each, np.ndarray) else each[rows] for each in self.columns]

    def features(self, rows: slice) -> list[QgsFeature]:
        """Return these rows as features."""
        features = []
        for shape, *values in zip(self.shapes[rows], *self.values(rows)):
            feature = QgsFeature(self.fields)
            feature.setAttributes(values)
            if shape:
                feature.setGeometry(geometry_of(shape))
            features.append(feature)
        return features

    def fid_is_key(self) -> bool:
        """Tell whether a field `fid` holds rising whole numbers, so that a GeoPackage keeps the rows as they are."""
        index = self.fields.lookupField("fid")
        keys = self.columns[index] if index >= 0 else []
        return set(map(type, keys)) <= {int} and bool((np.diff(np.array(keys), prepend=0) > 0).all())


def with_results(stations: Stations, results: Mapping[str, Array], log: Log, remarks: Array | None = None) -> Table:
    """Return every input feature, with the results and `flag` added, or put in place of older ones.

    `remarks` go into the `flag` of rows that do have results.
    """
    usable = stations.usable
    columns = {
        name: np.where(usable, values, np.array(None) if values.dtype.kind == "O" else np.nan)
        for name, values in results.items()
    }
    columns["flag"] = np.where(usable, np.array(None) if remarks is None else remarks, stations.flags)
    fields, values = [QgsField(field) for field in stations.fields], list(stations.columns)
    existing = {field.name().lower(): index for index, field in enumerate(fields)}
    for name, column in columns.items():
        index = existing.get(name.lower(), len(fields))
        fields[index : index + 1], values[index : index + 1] = [_field_for(name, column)], [column]
    if replaced := [name for name in columns if name.lower() in existing]:
        log.note(f"These fields of '{stations.name}' are replaced in the output: {listed(replaced, 30)}.")
    return Table(_collect(fields), stations.wkb_type, stations.crs, values, stations.shapes)


def new_table(columns: Mapping[str, Any], places: tuple[Array, ...] | None = None, crs: Any = None) -> Table:
    """Return rows of new values, with no geometry, or at x, y and perhaps z in a CRS, by default WGS 84."""
    fields, values = _collect([_field_for(name, column) for name, column in columns.items()]), list(columns.values())
    kinds = QgsWkbTypes.Type
    if not places:
        return Table(fields, kinds.NoGeometry, QgsCoordinateReferenceSystem(), values, [b""] * len(values[0]))
    return Table(
        fields, kinds.Point if len(places) == 2 else kinds.PointZ, crs or wgs84(), values, point_shapes(places)
    )


def unique_names(names: Sequence[str]) -> list[str]:
    """Return field names, with a number added to any that repeats an earlier one."""
    taken: list[str] = []
    for name in names:
        candidates = (f"{name}_{number}" if number else name for number in range(len(names) + 1))
        taken.append(next(each for each in candidates if each.lower() not in map(str.lower, taken)))
    return taken


def _field_for(name: str, values: Any) -> QgsField:
    return new_field(name, {"f": float, "i": int}.get(values.dtype.kind, str))


def _collect(fields: list[QgsField]) -> QgsFields:
    collected = QgsFields()
    for field in fields:
        collected.append(field)
    return collected


def _attributes(values: Any) -> list[Any]:
    """Return Python values, with None for NaN and for empty text."""
    if values.dtype.kind in "OU":
        return [value or None for value in values.tolist()]
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        values = np.where(np.isfinite(values), values, np.array(None))
    return list(values.tolist())
