"""Reading a large GeoPackage with SQLite itself, which is several times faster than feature by feature."""

from __future__ import annotations

import contextlib
import os
import sqlite3
from collections.abc import Sequence
from typing import Any

from ...core.tasks import Monitor
from ..compat import kind_of_field
from .records import are_plain, as_columns, read_records
from .sources import Source

#: Up to this many rows go through QGIS.
MOST_ONE_BY_ONE = 30_000
_CHECKED_ROWS = 64
#: A geometry's start: version 1, little-endian, no envelope. The number of its CRS follows, and then its WKB.
GEOMETRY_HEADER = b"GP\x00\x01"


def read_package(source: Source, monitor: Monitor) -> tuple[list[Any], list[bytes]] | None:
    """Return what `read_records` would for a source that is a whole table, or None if there is any doubt."""
    fields, count, (path, table) = source.fields, source.count, source.place
    if path is None or not source.is_stored:
        return None
    is_being_written = any(os.path.exists(f"{path}-{ending}") for ending in ("wal", "journal"))
    if count <= MOST_ONE_BY_ONE or is_being_written or not all(map(kind_of_field, fields)):
        return None
    try:
        with contextlib.closing(sqlite3.connect(path.resolve().as_uri() + "?mode=ro", 0, uri=True)) as database:
            rows = _select(database, table, fields.names())
            shapes, *columns = as_columns(rows, 1 + len(fields), count, monitor)
    except (sqlite3.Error, ValueError):
        return None
    if len(shapes) != count or not are_plain(fields, source.wkb_type, columns, shapes):
        return None
    shown, shown_shapes = read_records(source, monitor.part(1, 1), most=_CHECKED_ROWS)
    pairs = zip([shapes, *columns], [shown_shapes, *shown])
    return (columns, shapes) if all(list(ours[:_CHECKED_ROWS]) == list(theirs) for ours, theirs in pairs) else None


def _select(database: sqlite3.Connection, table: str, names: Sequence[str]) -> sqlite3.Cursor:
    """Return each row's WKB and values. A geometry with another header gives one byte, which is no point."""
    ((geometry,),) = database.execute(
        "SELECT column_name FROM gpkg_geometry_columns JOIN sqlite_master ON name = table_name "
        "WHERE type = 'table' AND lower(name) = lower(?)",
        (table,),
    )
    # Without the table's name, SQLite would take an unknown column for text.
    shape, *values = (f"source.{quoted(name)}" for name in (geometry, *names))
    wkb = f"CASE WHEN {shape} IS NULL THEN x'' WHEN substr({shape}, 1, 4) = ? THEN substr({shape}, 9) ELSE x'00' END"
    columns, table = ", ".join([wkb, *values]), quoted(table)
    query = f"SELECT {columns} FROM {table} AS source ORDER BY source._rowid_"  # nosec B608 # All names are quoted.
    return database.execute(query, (GEOMETRY_HEADER,))


def quoted(name: str) -> str:
    """Return a name as SQL."""
    return '"' + name.replace('"', '""') + '"'
