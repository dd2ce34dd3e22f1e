"""Between a CRS and WGS 84 degrees. Stations and rasters share this one path, so they agree."""

from __future__ import annotations

import math
import threading

import numpy as np
from osgeo import osr

from ..core.constants import FOOT, Array
from .gdal_errors import gdal_errors


class Projection:
    """A horizontal CRS. Points that fail become NaN.

    `operation` is the PROJ pipeline that was chosen for it, if any. It leads to the CRS `via`, or else to WGS 84.
    """

    def __init__(self, wkt: str, operation: str = "", via: str = "", name: str = "") -> None:
        self.wkt, self.key = wkt, (wkt, operation, via)
        self._lock = threading.Lock()
        with gdal_errors(f"The CRS of the layer '{name}' cannot be placed on the Earth. Set its true CRS"):
            own, wgs84 = _reference(wkt), _reference("EPSG:4326")
            if not (own.IsGeographic() or own.IsProjected()):
                raise RuntimeError("it is neither geographic nor projected")
            #: The CRS's own units in a full turn of longitude, or 0 if it is projected.
            self.turn = round(2 * math.pi / own.GetAngularUnits(), 6) if own.IsGeographic() else 0.0
            self.in_feet = bool(own.IsProjected()) and abs(own.GetLinearUnits() - FOOT) < 1e-4
            steps = [(_pipeline(operation), _pipeline(inverse_pipeline(operation)))] if operation else []
            last = _reference(via or "EPSG:4326") if operation else own
            if not last.IsSame(wgs84):
                steps.append((_between(last, wgs84), _between(wgs84, last)))
        self._forward, self._inverse = [step[0] for step in steps], [step[1] for step in reversed(steps)]

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Projection, self.key

    def is_ballpark(self, x: float, y: float) -> bool:
        """Tell whether PROJ, knowing no datum shift at this place, takes latitudes of another ellipsoid as WGS 84's."""
        own = _reference(self.wkt)
        if self.key[1] or is_like_wgs84(own):
            return False
        geographic = own.CloneGeogCS()
        geographic.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
        place = np.array([x]), np.array([y])
        unshifted = self._transform([_between(own, geographic)], *place)[1] * math.degrees(geographic.GetAngularUnits())
        return bool(abs(self.to_lonlat(*place)[1] - unshifted) < 1e-9)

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

    def _transform(self, steps: list[osr.CoordinateTransformation], x: Array, y: Array) -> tuple[Array, Array]:
        points = np.stack(np.broadcast_arrays(x, y), axis=-1).astype(float)
        for step in steps:
            if (known := np.isfinite(points).all(axis=-1)).any():
                with self._lock, gdal_errors("Coordinates cannot be transformed"):
                    points[known] = _transform_each(step, points[known].tolist())
        points[~np.isfinite(points).all(axis=-1)] = np.nan
        return points[..., 0], points[..., 1]


def _reference(definition: str) -> osr.SpatialReference:
    reference = osr.SpatialReference()
    if reference.SetFromUserInput(definition):
        raise RuntimeError("GDAL does not know it")
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def is_like_wgs84(reference: osr.SpatialReference) -> bool:
    """Tell whether a CRS needs no datum shift: its ellipsoid is a modern one, or a global grid's sphere."""
    major, minor = reference.GetSemiMajor(), reference.GetSemiMinor()
    return bool(major == minor or math.hypot(major - 6_378_137.0, minor - 6_356_752.3) < 1.5)


def inverse_pipeline(operation: str) -> str:
    """Return the inverse of a PROJ pipeline. GDAL's Python offers that only in recent versions."""
    shared, *steps = (step.split() for step in operation.split("+step"))
    if not steps:
        shared, steps = ["+proj=pipeline"], [shared]
    swapped = {"+omit_fwd": "+omit_inv", "+omit_inv": "+omit_fwd"}
    undone = [["+inv"] * ("+inv" not in step) + [swapped.get(w, w) for w in step if w != "+inv"] for step in steps]
    return " +step ".join(map(" ".join, [shared, *reversed(undone)]))


def _pipeline(operation: str) -> osr.CoordinateTransformation:
    # QGIS's operations are already in the order x, y, so no CRS may be given that would swap axes.
    options = osr.CoordinateTransformationOptions()
    options.SetOperation(operation)
    transformation = osr.CreateCoordinateTransformation(None, None, options)
    if transformation is None:
        raise RuntimeError("the project's datum transformation for it cannot be used")
    return transformation


def _between(source: osr.SpatialReference, target: osr.SpatialReference) -> osr.CoordinateTransformation:
    transformation = osr.CreateCoordinateTransformation(source, target)
    if transformation is None:
        raise RuntimeError("PROJ has no transformation from it to WGS 84")
    return transformation


def _transform_each(transformation: osr.CoordinateTransformation, points: list[list[float]]) -> Array:
    try:
        return np.array(transformation.TransformPoints(points))[:, :2]
    except RuntimeError:  # With GDAL's exceptions on, one point that fails spoils the call.
        if len(points) == 1:
            return np.full((1, 2), np.nan)
        half = len(points) // 2
        return np.vstack([_transform_each(transformation, part) for part in (points[:half], points[half:])])
