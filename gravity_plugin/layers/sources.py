"""What lies behind a layer: its file, its table, and the rows that QGIS does not show."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QUrl


class Source(NamedTuple):
    """A parameter's features."""

    features: Any
    name: str
    is_selection: bool
    #: The GeoPackage and its table, if the features are just what is stored there.
    stored: tuple[Path, str] | None


def source_of(layer: Any, features: Any, value: Any) -> Source:
    """Describe the features that QGIS gives for a parameter's value. Call it in the layer's thread."""
    may_be_part = hasattr(value, "selectedFeaturesOnly")
    stored = None if may_be_part else _stored_table(layer)
    return Source(features, name_of(layer), may_be_part and bool(value.selectedFeaturesOnly), stored)


def _stored_table(layer: Any) -> tuple[Path, str] | None:
    if layer.providerType() != "ogr" or layer.storageType() != "GPKG" or layer.isEditable() or layer.subsetString():
        return None
    has_more_fields = len(layer.fields()) != len(layer.dataProvider().fields())
    if has_more_fields or re.search(r"\|(?!layername=)", layer.source()):
        return None
    path, table = place_of(layer)
    return (path, table) if path and table else None


def name_of(layer: Any) -> str:
    """Return a layer's name, or its file's for one that has none."""
    path, _ = place_in(layer.source())
    return str(layer.name() or (path.stem if path else "unnamed"))


def unread_rows(layer: Any) -> int:
    """Count the rows of a text file that QGIS drops, without a word, because it cannot read their coordinates."""
    if layer.providerType() != "delimitedtext" or not layer.isSpatial() or layer.subsetString():
        return 0
    source = re.sub(r"(?<=[?&])([xyzm]Field|wktField|geomType)=[^&]*&?", "", layer.source())
    table = QgsVectorLayer(source + "&geomType=none", "", "delimitedtext")
    return int(max(table.featureCount() - layer.featureCount(), 0))


def place_of(layer: Any) -> tuple[Path | None, str]:
    """Return the file, if any, and the table that a layer reads."""
    path, table = place_in(layer.source())
    if not table and layer.providerType() == "ogr" and "|layerid=" not in layer.source():
        # A source that names no table means the first one.
        first = layer.dataProvider().subLayers()[:1]
        table = first[0].split(layer.dataProvider().sublayerSeparator())[1].lower() if first else ""
    return path, table


def place_in(source: str) -> tuple[Path | None, str]:
    """Return the file, if any, that a source or destination names, and the table in it."""
    database = re.match(r"""ogr:dbname='(.*?)' table="(.*?)\"""", source)
    variable = re.match(r'[A-Z0-9]+:"(.*)":', source)
    table = re.search(r"\|layername=([^|]*)", source)
    if database:
        return Path(database[1]), database[2].lower()
    if variable:
        return Path(variable[1]), ""
    if source.startswith("file:"):
        return Path(QUrl(source).toLocalFile()), ""
    path = source.partition("|")[0].removeprefix("ogr:")
    if not Path(path).suffix or re.match(r"\w{2,}:|/vsi", path):
        return None, ""
    return Path(path), table[1].lower() if table else ""
