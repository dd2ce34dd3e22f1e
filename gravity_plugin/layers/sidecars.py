"""The style and the metadata that QGIS keeps beside a file. k.tif and k.shp share one k.qml, and one k.qmd."""

from __future__ import annotations

import os
from pathlib import Path

from qgis.core import QgsLayerMetadata, QgsMapLayer, QgsRasterLayer
from qgis.PyQt.QtXml import QDomDocument, QDomElement

from .history import steps_in
from .staging import staging_folder

_RASTERS = (
    ".tif",
    ".tiff",
    ".vrt",
    ".nc",
    ".grd",
    ".asc",
    ".img",
    ".hgt",
    ".bil",
    ".flt",
    ".ers",
    ".jp2",
    ".png",
    ".jpg",
)
_VECTORS = (".shp", ".csv", ".geojson", ".json", ".kml", ".gml", ".gpx", ".tab", ".fgb", ".xlsx", ".ods", ".sqlite")
#: A raster's look is all in this element, which a vector layer does not read, so one file can style both.
_RASTER_PART = "pipe"


def record_beside(path: Path | None, loaded: QgsLayerMetadata) -> str:
    """Return a layer's abstract, or that in its .qmd, which only the desktop loads. It may be another file's."""
    metadata = loaded if loaded.abstract() or path is None or path.suffix.lower() == ".gpkg" else _metadata_beside(path)
    owner = metadata.identifier()
    is_anothers = path is not None and owner in (each.name for each in _namesakes(path, _RASTERS + _VECTORS))
    return "" if is_anothers else str(metadata.abstract())


def store_metadata_beside(layer: QgsMapLayer, path: Path) -> None:
    """Write the .qmd, unless it is another file's. A GeoTIFF gives way, since its record is in its tags too."""
    there = _metadata_beside(path)
    is_a_rasters = Path(there.identifier()).suffix.lower() in _RASTERS and steps_in(there.abstract())
    is_shared = path.with_suffix(".qmd").exists() and _namesakes(path, _RASTERS + _VECTORS)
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
    is_raster, own, there = isinstance(layer, QgsRasterLayer), QDomDocument(), _read(path.with_suffix(".qml"))
    layer.exportNamedStyle(own)
    old, mark = there.documentElement(), "gravityRaster" if is_raster else "gravityVector"
    if not old.isNull():
        has_such_style = not old.firstChildElement(_RASTER_PART if is_raster else "renderer-v2").isNull()
        if (
            has_such_style
            and old.attribute(mark) != path.name
            and _namesakes(path, _RASTERS if is_raster else _VECTORS)
        ):
            return
        if is_raster and _namesakes(path, _VECTORS):
            own = _with_raster_part(there, own.documentElement())
        elif not is_raster and _namesakes(path, _RASTERS):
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


def _namesakes(path: Path, endings: tuple[str, ...]) -> list[Path]:
    found = (
        path.with_suffix(each)
        for ending in endings
        if ending != path.suffix.lower()
        for each in (ending, ending.upper())
    )
    return list(filter(os.path.isfile, found))


def _metadata_beside(path: Path) -> QgsLayerMetadata:
    metadata = QgsLayerMetadata()
    metadata.readMetadataXml(_read(path.with_suffix(".qmd")).documentElement())
    return metadata


def _read(path: Path) -> QDomDocument:
    document = QDomDocument()
    if os.path.isfile(path) and os.access(path, os.R_OK):
        document.setContent(path.read_bytes())
    return document


def _write(document: QDomDocument, path: Path) -> None:
    with staging_folder(path) as folder:
        (folder / path.name).write_text(document.toString(2), encoding="utf-8")
        os.replace(folder / path.name, os.path.realpath(path))
