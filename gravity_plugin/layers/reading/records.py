"""Features held as compact columns. A million QgsFeatures would take gigabytes."""

from __future__ import annotations

import itertools
from array import array
from collections.abc import Iterator, MutableSequence, Sequence
from typing import Any, Union

import numpy as np
from qgis.core import NULL, QgsFields, QgsGeometry, QgsWkbTypes

from ...core.constants import Array
from ...core.tasks import Monitor
from ..compat import is_placeholder, kind_of_field, wkb_code
from .sources import Source

#: So few rows are gone again before Python's garbage collector looks at them.
_ROWS_A_BATCH = 256
_TYPE_CODES = {float: "d", int: "q"}
#: The WKB codes of Point, PointZ, PointM and PointZM, and how many coordinates each has.
POINT_CODES = {1: 2, 1001: 3, 2001: 3, 3001: 4}

#: A field's values: an array if they are all numbers, else a list.
Column = Union[Array, MutableSequence[Any]]


def read_records(source: Source, monitor: Monitor, most: int | None = None) -> tuple[list[Any], list[bytes]]:
    """Return a sequence of values for each field, with None for NULL, and each feature's WKB, which may be empty."""
    rows = ((each.geometry().asWkb().data(), *each.attributes()) for each in itertools.islice(source.features(), most))
    shapes, *columns = as_columns(rows, 1 + len(source.fields), source.count, monitor)
    for index, text in source.placeholders.items():
        columns[index] = [None if is_placeholder(value, text) else value for value in columns[index]]
    return columns, shapes


def as_columns(rows: Iterator[Sequence[Any]], width: int, expected: int, monitor: Monitor) -> list[Any]:
    """Return the columns of some rows. Short rows end in None."""
    columns: list[Any] = [[] for _ in range(width)]
    while batch := list(itertools.islice(rows, _ROWS_A_BATCH)):
        monitor.progress(min(len(columns[0]) / max(expected, 1), 1))
        values = itertools.chain(itertools.zip_longest(*batch), itertools.repeat((None,) * len(batch)))
        columns = [_joined(column, _compact(new)) for column, new in zip(columns, values)]
    return columns


def are_plain(fields: QgsFields, wkb_type: QgsWkbTypes.Type, columns: Sequence[Column], shapes: list[bytes]) -> bool:
    """Tell whether records hold only simple points, numbers and text, which need no conversion."""
    code = wkb_code(wkb_type)
    if code not in POINT_CODES or len({name.lower() for name in fields.names()}) < len(columns):
        return False
    places = plain_points(shapes, code)[1]
    if len(places) + shapes.count(b"") < len(shapes) or not np.isfinite(places[:, :2]).all():
        return False
    return all(_kinds_in(column) <= {kind_of_field(field)} for field, column in zip(fields, columns))


def _kinds_in(column: Column) -> set[type]:
    if isinstance(column, array) or (isinstance(column, np.ndarray) and column.dtype.kind in "fi"):
        return {float if np.asarray(column).dtype.kind == "f" else int}
    return set(map(type, column)) - {type(None)}


def _compact(values: Sequence[Any]) -> MutableSequence[Any]:
    kind, *others = kinds = set(map(type, values))
    if not others and kind in _TYPE_CODES and (kind is float or max(values) < 2**63):
        return array(_TYPE_CODES[kind], values)
    if type(NULL) not in kinds:
        return list(values)
    return [None if type(value) is type(NULL) and value == NULL else value for value in values]


def _joined(column: MutableSequence[Any], more: MutableSequence[Any]) -> MutableSequence[Any]:
    if not column:
        return more
    if isinstance(column, array) and column.typecode != getattr(more, "typecode", ""):
        column = list(column)
    column.extend(more)
    return column


def geometry_of(shape: bytes) -> QgsGeometry:
    """Return the geometry of some WKB."""
    geometry = QgsGeometry()
    if shape:
        geometry.fromWkb(shape)
    return geometry


def plain_points(shapes: Sequence[bytes], code: int) -> tuple[Array, Array]:
    """Return the indices of the shapes that are points of this WKB code, and their coordinates."""
    layout = _point_layout(code)
    rows = np.flatnonzero(np.fromiter(map(len, shapes), np.int64, len(shapes)) == layout.itemsize)
    points = np.frombuffer(b"".join(shapes if len(rows) == len(shapes) else [shapes[row] for row in rows]), layout)
    plain = (points["order"] == 1) & (points["code"] == code)
    return rows[plain], points["place"][plain]


def point_shapes(places: Sequence[Array]) -> list[bytes]:
    """Return the WKB of points at x, y and perhaps z. One with a NaN has none."""
    code = 1 if len(places) == 2 else 1001
    points = np.empty(len(places[0]), _point_layout(code))
    points["order"], points["code"], points["place"] = 1, code, np.column_stack(places)
    shapes: list[bytes] = points.view(f"V{points.itemsize}").tolist()
    for row in np.flatnonzero(np.isnan(points["place"]).any(axis=1)):
        shapes[row] = b""
    return shapes


def _point_layout(code: int) -> np.dtype[np.void]:
    return np.dtype([("order", "u1"), ("code", "<u4"), ("place", "<f8", (POINT_CODES[code],))])
