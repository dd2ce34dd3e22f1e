"""The vertical part of a CRS. QGIS 3.22 drops it, so it is read with GDAL."""

from __future__ import annotations

import json
import math

from osgeo import osr

from ..formats.units import FEET, LENGTH, METRES, US_FEET, Datum, Unit
from .quantities import Declaration


def spatial_reference(definition: str) -> osr.SpatialReference | None:
    """Return a CRS from WKT or a code such as EPSG:5498, or None."""
    reference = osr.SpatialReference()
    try:
        return None if not definition or reference.SetFromUserInput(definition) else reference
    except RuntimeError:
        return None


def vertical_axis(reference: osr.SpatialReference | None) -> Declaration:
    """Return what a compound or 3-D CRS says of heights."""
    if reference is None or reference.IsGeocentric() or reference.GetAxesCount() < 3:
        return Declaration()
    if not reference.IsCompound():
        return Declaration(_unit(_third_axis_size(reference)), False, Datum.ELLIPSOIDAL)
    # GeoTIFF 1.0 and LAS write ellipsoidal heights as a vertical CRS with such a name.
    names = f"{reference.GetAttrValue('VERT_CS')} {reference.GetAttrValue('VERT_DATUM')}".lower()
    datum = Datum.ELLIPSOIDAL if "ellipsoid" in names else None if "unknown" in names else Datum.ORTHOMETRIC
    is_down = reference.GetAxisOrientation(None, 2) == osr.OAO_Down
    return Declaration(_unit(reference.GetTargetLinearUnits("VERT_CS")), is_down, datum)


def horizontal_wkt(wkt: str) -> str:
    """Return a CRS without its vertical part, which results do not share."""
    reference = spatial_reference(wkt)
    if reference is None or reference.IsGeocentric() or reference.GetAxesCount() < 3:
        return wkt
    reference.DemoteTo2D()
    return str(reference.ExportToWkt(["FORMAT=WKT2_2018"]))


def _third_axis_size(reference: osr.SpatialReference) -> float:
    """Return the metres in the unit of a 3-D CRS's heights, which need not be that of X and Y."""
    crs = json.loads(reference.ExportToPROJJSON())
    unit = crs.get("source_crs", crs)["coordinate_system"]["axis"][2].get("unit", "metre")
    return 1.0 if isinstance(unit, str) else float(unit["conversion_factor"])


def _unit(size: float) -> Unit:
    known = (unit for unit in (METRES, FEET, US_FEET) if math.isclose(unit.size, size, rel_tol=1e-8))
    return next(known, Unit(f"units of {size:.7g} m", LENGTH, size))
