"""Between a CRS and WGS 84 degrees. Stations and rasters share this one path, so they agree."""

from __future__ import annotations

import math
import threading
from typing import Any

import numpy as np
from osgeo import osr

from ..core.constants import FOOT, Array
from .gdal_errors import gdal_errors


class Projection:
    """A CRS, and the datum shift that was chosen for it, if any. Points that fail become NaN."""

    def __init__(self, wkt: str, operation: str = "", name: str = "") -> None:
        self.wkt, self.operation = wkt, operation
        self._lock = threading.Lock()
        self._forward = self._inverse = None
        with gdal_errors(f"The CRS of the layer '{name}' cannot be placed on the Earth. Set its true CRS"):
            own, wgs84 = _reference(wkt), _reference("EPSG:4326")
            #: Metres in the vertical unit, if the CRS has one.
            self.vertical_unit: float | None = own.GetTargetLinearUnits("VERT_CS") if own.IsCompound() else None
            if not (own.IsGeographic() or own.IsProjected()):
                raise RuntimeError("it is neither geographic nor projected")
            #: The CRS's own units in a full turn of longitude, or 0 if it is projected.
            self.turn = round(2 * math.pi / own.GetAngularUnits(), 6) if own.IsGeographic() else 0.0
            self.in_feet = bool(own.IsProjected()) and abs(own.GetLinearUnits() - FOOT) < 1e-4
            if operation or not own.IsSame(wgs84):
                self._forward, self._inverse = (_transformation(own, wgs84, operation, back) for back in (False, True))

    def __reduce__(self) -> Any:
        return Projection, (self.wkt, self.operation)

    def to_lonlat(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Return WGS 84 degrees."""
        if self.turn:
            half, pole = self.turn / 2, self.turn / 4
            with np.errstate(invalid="ignore"):
                x = np.where(abs(x) > half, (x + half) % self.turn - half, x)
            y = np.where(abs(y) <= pole + 1e-6, np.clip(y, -pole, pole), np.nan)
        return self._transform(self._forward, x, y)

    def from_lonlat(self, longitude: Array, latitude: Array) -> tuple[Array, Array]:
        """Return the CRS's own coordinates."""
        return self._transform(self._inverse, longitude, latitude)

    def world_width(self, x: float, y: float) -> float:
        """Return how far east the map repeats itself, as geographic and Mercator maps do, or 0."""
        if self.turn:
            return self.turn
        longitude, latitude = self.to_lonlat(np.array([x]), np.array([y]))
        east, north = self.from_lonlat(longitude + np.array([0, 1, 2, 0]), latitude + np.array([0, 0, 0, 1]))
        cylindrical = np.ptp(north[:3]) < 1e-6 and abs(east[3] - east[0]) < 1e-6
        return 360 * float(np.diff(east[:3]).max()) if cylindrical else 0.0

    def _transform(self, transformation: Any, x: Array, y: Array) -> tuple[Array, Array]:
        points = np.stack(np.broadcast_arrays(x, y), axis=-1).astype(float)
        known = np.isfinite(points).all(axis=-1)
        if transformation and known.any():
            with self._lock, gdal_errors("Coordinates cannot be transformed"):
                points[known] = _transform_each(transformation, points[known].tolist())
        points[~np.isfinite(points).all(axis=-1)] = np.nan
        return points[..., 0], points[..., 1]


def _reference(definition: str) -> Any:
    reference = osr.SpatialReference()
    if reference.SetFromUserInput(definition):
        raise RuntimeError("GDAL does not know it")
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def _transformation(own: Any, wgs84: Any, operation: str, back: bool) -> Any:
    if operation:
        # QGIS's operations are already in the order x, y, so no CRS may be given that would swap axes.
        options = osr.CoordinateTransformationOptions()
        options.SetOperation(_reversed(operation) if back else operation)
        transformation = osr.CreateCoordinateTransformation(None, None, options)
    else:
        transformation = osr.CreateCoordinateTransformation(*((wgs84, own) if back else (own, wgs84)))
    if transformation is None:
        raise RuntimeError("PROJ knows no way from it to WGS 84")
    return transformation


def _reversed(operation: str) -> str:
    """Return the inverse of a PROJ pipeline. GDAL's Python offers that only in recent versions."""
    steps = [step.split() for step in operation.replace("+proj=pipeline", "").split("+step") if step.strip()]
    undone = [[word for word in step if word != "+inv"] if "+inv" in step else ["+inv", *step] for step in steps]
    return " +step ".join(["+proj=pipeline", *map(" ".join, reversed(undone))])


def _transform_each(transformation: Any, points: list[list[float]]) -> Array:
    try:
        return np.array(transformation.TransformPoints(points))[:, :2]
    except RuntimeError:  # With GDAL's exceptions on, one point that fails spoils the call.
        if len(points) == 1:
            return np.full((1, 2), np.nan)
        half = len(points) // 2
        return np.vstack([_transform_each(transformation, part) for part in (points[:half], points[half:])])
