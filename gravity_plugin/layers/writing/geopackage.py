"""Filling a new GeoPackage's table with SQLite itself, which is several times faster than feature by feature."""

from __future__ import annotations

import contextlib
import sqlite3
import struct
from collections.abc import Sequence
from typing import Any

from ...core.errors import InputError
from ...core.tasks import Monitor, chunks_of
from ..compat import wkb_code
from ..reading.geopackage import GEOMETRY_HEADER, quoted
from ..reading.records import plain_points
from .tables import Table

_ROWS_A_BATCH = 8192
#: The least limit that any SQLite has on the values of a statement.
_MOST_VALUES = 999


def fill_package(path: str, table: Table, monitor: Monitor) -> None:
    """Put a plain table's rows into the one empty table, without a spatial index, that QGIS has made for them."""
    try:
        with contextlib.closing(sqlite3.connect(path)) as database, database:
            query = "SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns"
            ((name, geometry, crs),) = database.execute(query)
            names = [geometry, *table.fields.names()]
            header = GEOMETRY_HEADER + struct.pack("<i", crs)
            # GDAL's trigger counts the rows one by one, which takes as long as writing them.
            query = "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND name = ?"
            counters = database.execute(query, (f"trigger_insert_feature_count_{name}",)).fetchall()
            for trigger, _ in counters:
                database.execute("UPDATE gpkg_ogr_contents SET feature_count = ?", (table.count,))
                database.execute(f"DROP TRIGGER {quoted(trigger)}")
            for start in range(0, table.count, _ROWS_A_BATCH):
                monitor.progress(start / table.count)
                rows = slice(start, start + _ROWS_A_BATCH)
                shapes = [bytearray(header + shape) if shape else None for shape in table.shapes[rows]]
                _insert(database, name, names, [shapes, *table.values(rows)])
            for _, definition in counters:
                database.execute(definition)
            places = plain_points(table.shapes, wkb_code(table.wkb_type))[1][:, :2]
            if len(places):
                database.execute(
                    "UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ? WHERE table_name = ?",
                    (*places.min(axis=0).tolist(), *places.max(axis=0).tolist(), name),
                )
    except (sqlite3.Error, UnicodeError, OverflowError) as error:
        raise InputError(f"Not every row could be written to '{path}': {error}") from error


def _insert(database: sqlite3.Connection, table: str, names: Sequence[str], columns: Sequence[Any]) -> None:
    """Add rows, many to a statement."""
    # Python's SQLite is slow to bind a NULL, and `flag` often holds nothing else.
    kept = [index for index, column in enumerate(columns) if not index or any(each is not None for each in column)]
    names, columns = [names[index] for index in kept], [columns[index] for index in kept]
    values: list[Any] = [None] * (len(names) * len(columns[0]))
    for index, column in enumerate(columns):
        values[index :: len(names)] = column
    start = f"INSERT INTO {quoted(table)} ({', '.join(map(quoted, names))}) VALUES "  # nosec B608 # All names are quoted.
    row = f"({', '.join('?' * len(names))})"
    for part in chunks_of(values, max(_MOST_VALUES // len(names), 1) * len(names)):
        database.execute(start + ", ".join([row] * (len(part) // len(names))), part)
