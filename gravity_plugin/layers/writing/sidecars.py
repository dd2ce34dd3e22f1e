"""Writing a style and metadata beside a file. k.tif and k.shp share one k.qml, and one k.qmd."""

from __future__ import annotations

import os
from pathlib import Path

from qgis.core import QgsMapLayer, QgsRasterLayer
from qgis.PyQt.QtXml import QDomDocument, QDomElement

from ..history import steps_in
from ..reading.sidecars import RASTERS, VECTORS, metadata_beside, namesakes, read_xml
from .staging import staging_folder

#: A raster's look is all in this element, which a vector layer does not read, so one file can style both.
_RASTER_PART = "pipe"


def store_metadata_beside(layer: QgsMapLayer, path: Path) -> None:
    """Write the .qmd, unless it is another file's. A GeoTIFF gives way, since its record is in its tags too."""
    there = metadata_beside(path)
    is_a_rasters = Path(there.identifier()).suffix.lower() in RASTERS and steps_in(there.abstract())
    is_shared = path.with_suffix(".qmd").exists() and namesakes(path, RASTERS + VECTORS)
    if is_shared and there.identifier() != path.name and not is_a_rasters:
        return
    metadata, document = layer.metadata(), QDomDocument()
    metadata.setIdentifier(path.name)
    root = document.createElement("qgis")
    document.appendChild(root)
    metadata.writeMetadataXml(root, document)
    _write(document, path.with_suffix(".qmd"))


def store_style_beside(layer: QgsMapLayer, path: Path) -> None:
    """Write the .qml, and keep in it the style of any other file with this name."""
    is_raster, own, there = isinstance(layer, QgsRasterLayer), QDomDocument(), read_xml(path.with_suffix(".qml"))
    layer.exportNamedStyle(own)
    old, mark = there.documentElement(), "gravityRaster" if is_raster else "gravityVector"
    if not old.isNull():
        has_such_style = not old.firstChildElement(_RASTER_PART if is_raster else "renderer-v2").isNull()
        if has_such_style and old.attribute(mark) != path.name and namesakes(path, RASTERS if is_raster else VECTORS):
            return
        if is_raster and namesakes(path, VECTORS):
            own = _with_raster_part(there, own.documentElement())
        elif not is_raster and namesakes(path, RASTERS):
            own = _with_raster_part(own, old)
            own.documentElement().setAttribute("gravityRaster", old.attribute("gravityRaster"))
    own.documentElement().setAttribute(mark, path.name)
    _write(own, path.with_suffix(".qml"))


def _with_raster_part(document: QDomDocument, raster_style: QDomElement) -> QDomDocument:
    root = document.documentElement()
    if not (part := raster_style.firstChildElement(_RASTER_PART)).isNull():
        root.removeChild(root.firstChildElement(_RASTER_PART))
        root.appendChild(document.importNode(part, True))
    return document


def _write(document: QDomDocument, path: Path) -> None:
    with staging_folder(path) as folder:
        (folder / path.name).write_text(document.toString(2), encoding="utf-8")
        os.replace(folder / path.name, os.path.realpath(path))
