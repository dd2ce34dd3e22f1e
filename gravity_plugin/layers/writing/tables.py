"""Arrays as features, ready to be written."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsField, QgsFields, QgsWkbTypes

from ...core.constants import Array
from ..compat import new_field
from ..crs import wgs84
from ..history import Step
from ..reading.records import Column, geometry_of, point_shapes


@dataclasses.dataclass(frozen=True)
class Table:
    """A layer to be: a sequence of values for each field, and each row's WKB, which may be empty."""

    fields: QgsFields
    wkb_type: QgsWkbTypes.Type
    crs: QgsCoordinateReferenceSystem
    columns: Sequence[Column]
    shapes: list[bytes]
    #: What its record says beside the settings, and its earlier steps, if they are not those of the run's main input.
    facts: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    earlier: tuple[Step, ...] | None = None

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


def new_table(
    columns: Mapping[str, Array],
    places: tuple[Array, ...] | None = None,
    crs: QgsCoordinateReferenceSystem | None = None,
) -> Table:
    """Return rows of new values, with no geometry, or at x, y and perhaps z in a CRS, by default WGS 84."""
    fields, values = collected([field_for(name, column) for name, column in columns.items()]), list(columns.values())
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


def field_for(name: str, values: Array) -> QgsField:
    """Return a field that can hold these values."""
    return new_field(name, {"f": float, "i": int}.get(values.dtype.kind, str))


def collected(fields: list[QgsField]) -> QgsFields:
    """Return fields as QGIS takes them."""
    found = QgsFields()
    for field in fields:
        found.append(field)
    return found


def _attributes(values: Array) -> list[object]:
    """Return Python values, with None for NaN and for empty text."""
    if values.dtype.kind in "OU":
        return [value or None for value in values.tolist()]
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        values = np.where(np.isfinite(values), values, np.array(None))
    return list(values.tolist())
