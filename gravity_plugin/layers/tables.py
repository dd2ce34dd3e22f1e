"""Arrays as features, ready to be written."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsField, QgsFields, QgsGeometry, QgsPoint, QgsWkbTypes

from ..core.constants import Array
from .compat import new_field
from .crs import wgs84
from .log import Log, listed
from .stations import Stations


@dataclass(frozen=True)
class Table:
    """A layer to be. `features` makes those from one index up to another."""

    fields: QgsFields
    wkb_type: Any
    crs: QgsCoordinateReferenceSystem
    count: int
    features: Callable[[int, int], list[QgsFeature]]
    fid_is_key: bool = False


def with_results(stations: Stations, results: Mapping[str, Array], log: Log) -> Table:
    """Return every input feature, with the results and `flag` added, or put in place of older ones."""
    usable = stations.usable
    columns = {name: np.where(usable, values, np.nan) for name, values in results.items()}
    columns["flag"] = np.where(usable, np.array(None), stations.flags)
    fields = [QgsField(field) for field in stations.fields]
    existing = {field.name().lower(): index for index, field in enumerate(fields)}
    replaced = {name: existing[name.lower()] for name in columns if name.lower() in existing}
    added = [name for name in columns if name not in replaced]
    for name, index in replaced.items():
        fields[index] = _field_for(name, columns[name])
    if replaced:
        log.note(f"These fields of '{stations.name}' are replaced in the output: {listed(list(replaced), 30)}.")

    def features(start: int, end: int) -> list[QgsFeature]:
        # Copies, so that the results do not pile up in memory.
        batch = [QgsFeature(feature) for feature in stations.features[start:end]]
        rows = [row.copy() for row in stations.rows[start:end]]
        for name, index in replaced.items():
            for row, value in zip(rows, _attributes(columns[name][start:end])):
                row[index] = value
        new = zip(*(_attributes(columns[name][start:end]) for name in added)) if added else [()] * len(rows)
        for feature, row, values in zip(batch, rows, new):
            row.extend(values)
            feature.setAttributes(row)
        return batch

    fields += [_field_for(name, columns[name]) for name in added]
    return Table(_collect(fields), stations.wkb_type, stations.crs, len(stations), features, _fid_is_key(stations))


def new_table(columns: Mapping[str, Any], places: tuple[Array, ...] | None = None, crs: Any = None) -> Table:
    """Return rows of new values, with no geometry, or at x, y and perhaps z in a CRS, by default WGS 84."""
    fields = _collect([_field_for(name, values) for name, values in columns.items()])

    def features(start: int, end: int) -> list[QgsFeature]:
        batch = [QgsFeature(fields) for _ in range(start, end)]
        for feature, row in zip(batch, zip(*(_attributes(values[start:end]) for values in columns.values()))):
            feature.setAttributes(list(row))
        for feature, place in zip(batch, zip(*(axis[start:end].tolist() for axis in places or ()))):
            feature.setGeometry(QgsGeometry(QgsPoint(*place)))
        return batch

    kinds = QgsWkbTypes.Type
    kind = {0: kinds.NoGeometry, 2: kinds.Point, 3: kinds.PointZ}[len(places or ())]
    crs = (crs or wgs84()) if places else QgsCoordinateReferenceSystem()
    return Table(fields, kind, crs, len(next(iter(columns.values()))), features)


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
    """Return Python values, with None for NaN."""
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        values = np.where(np.isfinite(values), values, np.array(None))
    return list(values.tolist())


def _fid_is_key(stations: Stations) -> bool:
    """Tell whether a field `fid` holds rising whole numbers, so that a GeoPackage keeps the rows as they are."""
    index = stations.fields.lookupField("fid")
    keys = [0, *(row[index] for row in stations.rows)] if index >= 0 else []
    return all(type(key) is int and key > last for last, key in zip(keys, keys[1:]))
