"""A QGIS layer's CRS."""

from __future__ import annotations

from typing import Any

from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem

from ..core.errors import InputError
from .projection import Projection


def wgs84() -> QgsCoordinateReferenceSystem:
    """Return longitude and latitude on WGS 84."""
    return QgsCoordinateReferenceSystem("EPSG:4326")


def wkt_of(crs: QgsCoordinateReferenceSystem) -> str:
    """Return the fullest text form of a CRS, also of one that has lost its definition: see `keep_threads_alive`."""
    wkt, reference = str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)), osr.SpatialReference()
    if not wkt and crs.authid().startswith("EPSG:") and not reference.SetFromUserInput(crs.authid()):
        return str(reference.ExportToWkt(["FORMAT=WKT2"]))
    return wkt


def projection_of(crs: QgsCoordinateReferenceSystem, name: str, context: Any) -> Projection:
    """Return the projection of the layer with this name, or say why it has none."""
    if not crs.isValid():
        raise InputError(
            f"The layer '{name}' has no CRS, so its place on Earth is unknown. Set one under Layer "
            "Properties › Source, or with the algorithm 'Assign projection'."
        )
    return Projection(wkt_of(crs), context.transformContext().calculateCoordinateOperation(crs, wgs84()), name)
