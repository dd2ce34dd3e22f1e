"""A QGIS layer's CRS, with the project's datum transformation for it."""

from __future__ import annotations

from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsProcessingContext

from ..core.errors import InputError
from .log import Log
from .projection import Projection, inverse_pipeline, is_like_wgs84
from .quantities import Declaration
from .vertical import horizontal_wkt, spatial_reference, vertical_axis


def wgs84() -> QgsCoordinateReferenceSystem:
    """Return longitude and latitude on WGS 84."""
    return QgsCoordinateReferenceSystem("EPSG:4326")


def wkt_of(crs: QgsCoordinateReferenceSystem) -> str:
    """Return the fullest text form of a CRS, also of one that has lost its definition: see `keep_threads_alive`."""
    wkt = str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED))
    if not wkt and crs.authid().startswith("EPSG:") and (reference := spatial_reference(crs.authid())):
        return str(reference.ExportToWkt(["FORMAT=WKT2"]))
    return wkt


def projection_of(crs: QgsCoordinateReferenceSystem, name: str, context: QgsProcessingContext) -> Projection:
    """Return the projection of the layer with this name, or say why it has none."""
    if not crs.isValid():
        raise InputError(
            f"The layer '{name}' has no CRS, so its place on Earth is unknown. Set one under Layer "
            "Properties › Source, or with the algorithm 'Assign projection'."
        )
    return Projection(horizontal_wkt(wkt_of(crs)), *_chosen_operation(crs, context.transformContext()), name)


def warn_of_ballpark(projection: Projection, x: float, y: float, name: str, log: Log) -> None:
    """Warn if positions near this one reach WGS 84 without the datum shift that they need."""
    if projection.is_ballpark(x, y):
        log.warn(
            f"No datum transformation to WGS 84 is known for the CRS of '{name}' at this place, so a ballpark one is "
            "used. Positions may be off by hundreds of metres, and normal gravity by 0.08 mGal for each 100 m. Set the "
            "layer's true CRS, or choose a transformation under Project Properties › Transformations."
        )


def declared_by_crs(crs: QgsCoordinateReferenceSystem) -> Declaration:
    """Return a CRS's vertical axis. QGIS 3.22 keeps only the code of a compound CRS."""
    by_code = spatial_reference(crs.authid()) if crs.authid().startswith("EPSG:") else None
    return vertical_axis(spatial_reference(wkt_of(crs))).otherwise(vertical_axis(by_code))


def declared_by_layer(shown: QgsCoordinateReferenceSystem, stored: osr.SpatialReference | None) -> Declaration:
    """Return the vertical axis of a layer's CRS, or else that of its file's.

    QGIS shows a 3-D CRS as it is, so where the layer has none, the user has overruled it.
    """
    is_compound = stored is not None and stored.IsCompound()
    own = declared_by_crs(shown)
    return own if own.unit or not is_compound else vertical_axis(stored)


def _chosen_operation(crs: QgsCoordinateReferenceSystem, chosen: QgsCoordinateTransformContext) -> tuple[str, str]:
    """Return the project's pipeline from a CRS to WGS 84, or else to a CRS like it, and the WKT of that other CRS."""
    others = [wgs84()]
    if (own := spatial_reference(wkt_of(crs))) is not None and not is_like_wgs84(own):
        # QGIS asks for the transformation between a layer and the project, whose CRS is often a projected one.
        others += map(
            QgsCoordinateReferenceSystem, sorted({key for pair in chosen.coordinateOperations() for key in pair})
        )
    for other in others:
        operation, reference = chosen.calculateCoordinateOperation(crs, other), spatial_reference(wkt_of(other))
        if operation and reference is not None and is_like_wgs84(reference):
            is_reversed = chosen.mustReverseCoordinateOperation(crs, other)
            return inverse_pipeline(operation) if is_reversed else operation, horizontal_wkt(wkt_of(other))
    return "", ""
