"""The metadata that QGIS keeps beside a file. k.tif and k.shp share one k.qmd."""

from __future__ import annotations

import os
from pathlib import Path

from qgis.core import QgsLayerMetadata
from qgis.PyQt.QtXml import QDomDocument

RASTERS = (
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
VECTORS = (".shp", ".csv", ".geojson", ".json", ".kml", ".gml", ".gpx", ".tab", ".fgb", ".xlsx", ".ods", ".sqlite")


def record_beside(path: Path | None, loaded: QgsLayerMetadata) -> str:
    """Return a layer's abstract, or that in its .qmd, which only the desktop loads. It may be another file's."""
    metadata = loaded if loaded.abstract() or path is None or path.suffix.lower() == ".gpkg" else metadata_beside(path)
    owner = metadata.identifier()
    is_anothers = path is not None and owner in (each.name for each in namesakes(path, RASTERS + VECTORS))
    return "" if is_anothers else str(metadata.abstract())


def namesakes(path: Path, endings: tuple[str, ...]) -> list[Path]:
    """Return the other files that have this one's name, with one of these endings."""
    found = (
        path.with_suffix(each)
        for ending in endings
        if ending != path.suffix.lower()
        for each in (ending, ending.upper())
    )
    return list(filter(os.path.isfile, found))


def metadata_beside(path: Path) -> QgsLayerMetadata:
    """Return the content of a file's .qmd, which is empty if there is none."""
    metadata = QgsLayerMetadata()
    metadata.readMetadataXml(read_xml(path.with_suffix(".qmd")).documentElement())
    return metadata


def read_xml(path: Path) -> QDomDocument:
    """Return an XML file's content, which is empty if it cannot be read."""
    document = QDomDocument()
    if os.path.isfile(path) and os.access(path, os.R_OK):
        document.setContent(path.read_bytes())
    return document
