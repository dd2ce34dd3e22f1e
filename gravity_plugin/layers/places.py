"""Which file, and which table in it, a source or a destination names."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsDataSourceUri
from qgis.PyQt.QtCore import QUrl

#: Files of these kinds hold several tables, and have transactions.
DATABASES = (".gpkg", ".sqlite", ".db", ".sqlite3", ".spatialite")
#: For each kind of file, the endings of those that belong to it, in place of its own.
_BESIDE = {
    ".shp": (".shx", ".dbf", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx", ".idm", ".ind"),
    ".csv": (".csvt",),
    ".gml": (".xsd", ".gfs"),
    ".tab": (".dat", ".id", ".map", ".ind"),
    ".mif": (".mid",),
}
#: And those that come after its whole name: statistics, overviews, masks and SQLite's journals.
_AFTER = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", "-wal", "-shm", "-journal")


class Place(NamedTuple):
    """`path` is None for what is not a local file, and `table` is "" where none is named."""

    path: Path | None
    table: str = ""


def place_in(text: str) -> Place:
    """Return the place of a source or a destination, as QGIS or GDAL writes it."""
    text = re.sub(r"^(ogr|gdal|spatialite|delimitedtext):(//)?", "", text)
    if text.startswith("dbname="):
        uri = QgsDataSourceUri(text)
        is_file = Path(uri.database()).suffix and not (uri.host() or uri.service())
        return Place(Path(uri.database()), uri.table()) if is_file else Place(None)
    if text.startswith("file:"):
        return Place(Path(QUrl(text).toLocalFile()))
    path, table = text.partition("|")[0], re.search(r"\|layername=([^|]*)", text)
    # A prefix names a provider or a driver, and memory layers and web layers have a query or a list of keys.
    is_file = path and (os.path.exists(path) or not re.match(r"[\w.]{2,}[:=]|/vsi|\w*\?", path))
    return Place(Path(path) if is_file else None, table[1] if table else "")


def files_named_in(source: str) -> list[Path]:
    """Return the local files that a source reads, also through an archive or a driver's prefix, as in GPKG:a.gpkg:b."""
    if path := place_in(source).path:
        return [path]
    text = re.sub(r"^vrt://|\?.*", "", source.partition("|")[0])
    text = re.sub(r"/vsi(?:zip|gzip|tar|7z|rar)/|/vsisubfile/[\d_]+,|[{}\"]", "", text)
    # A path may hold colons itself, so every run of the parts between them is tried.
    parts = text.split(":")
    runs = [Path(":".join(parts[first:end])) for first in range(len(parts)) for end in range(first + 1, len(parts) + 1)]
    return list({each for run in runs for each in (run, *run.parents) if os.path.isfile(each)})


def family_of(path: Path) -> list[Path]:
    """Return a file and those that belong to it. All go when it is replaced, or they would describe the old one."""
    endings = [each for ending in _BESIDE.get(path.suffix.lower(), ()) for each in (ending, ending.upper())]
    return [path, *map(path.with_suffix, endings), *(path.with_name(path.name + ending) for ending in _AFTER)]


def is_same_file(one: Path, other: Path) -> bool:
    """Compare through links, and through a file system that ignores case."""
    if os.path.exists(one) and os.path.exists(other):
        return one.samefile(other)
    return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))
