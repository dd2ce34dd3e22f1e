"""A point layer's positions and heights as arrays."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from qgis.core import QgsGeometry, QgsPoint, QgsProcessingContext, QgsWkbTypes

from ...core.constants import Array
from ...core.errors import InputError
from ...core.tasks import Monitor
from ...formats.numbers import is_no_value_code
from ...formats.units import LENGTH, Unit
from ..compat import wkb_code
from ..crs import projection_of, warn_of_ballpark
from ..history import ELLIPSOIDAL
from ..log import Log
from ..quantities import HEIGHT, Evidence, Setting
from .height_evidence import axis_as_fact, ellipsoidal_fields, height_evidence, z_axis
from .records import POINT_CODES, geometry_of, plain_points
from .rows import Rows
from .sources import Source

LOWEST_HEIGHT, GREATEST_HEIGHT = -12_000.0, 1_000_000.0


class GivenHeights(NamedTuple):
    """Heights in metres, positive upward, on their own datum, and the factor that took them there."""

    values: Array
    factor: float
    evidence: Evidence


class Stations(Rows):
    """Rows with WGS 84 positions. Unless `may_lack_points`, a row without one is flagged."""

    def __init__(
        self, source: Source, context: QgsProcessingContext, log: Log, monitor: Monitor, may_lack_points: bool = False
    ) -> None:
        if source.wkb_type == QgsWkbTypes.Type.NoGeometry and not may_lack_points:
            raise InputError(
                f"'{source.name}' is a table without points. Make points from its coordinates first, with 'Import a "
                "table of stations'."
            )
        super().__init__(source, monitor)
        places, code = np.full((len(self), 3), np.nan), wkb_code(self.wkb_type)
        unread, problems = np.ones(len(self), bool), np.full(len(self), "no geometry", object)
        if code in POINT_CODES:
            rows, plain = plain_points(self.shapes, code)
            axes = 2 + QgsWkbTypes.hasZ(self.wkb_type)
            places[rows, :axes], unread[rows] = plain[:, :axes], False
        for row in np.flatnonzero(unread).tolist():
            if not row % 2048:
                monitor.check()
            point, problem = _only_point(geometry_of(self.shapes[row]))
            if point is None:
                problems[row] = problem
            else:
                places[row] = point.x(), point.y(), point.z()
        self.x, self.y, self.z = places.T
        if not may_lack_points:
            nowhere = ~np.isfinite(self.x + self.y)
            for problem in set(problems[nowhere]):
                self.flag(nowhere & (problems == problem), problem)
        self.longitude, self.latitude, self._in_feet = self.x, self.y, False
        self.z_axis = z_axis(source)
        self.facts |= axis_as_fact(self.z_axis) | {ELLIPSOIDAL: ellipsoidal_fields(self)}
        self.require_some()
        if np.isfinite(self.x + self.y).any():
            self._locate(context, log)

    def heights(self, field: str, unit: float, log: Log) -> Array:
        """Return heights in metres, on their own datum, from values in a unit of this many metres."""
        chosen = Setting(value=None if unit == 1 else Unit(f"units of {unit:g} m", LENGTH, unit))
        return self.declared_heights(field, log, chosen).values

    def declared_heights(self, field: str, log: Log, unit: Setting[Unit], required: bool = True) -> GivenHeights:
        """Read a field, or the points' Z if there is no field. Unless heights are required, a row may lack one."""
        values = self.numbers(field, required) if field else self._z_values(log, required)
        evidence = height_evidence(self, field, values, self.z, self.z_axis, self._in_feet)
        factor = evidence.factor(HEIGHT, log, unit)
        values = values * factor
        impossible = (values < LOWEST_HEIGHT) | (values > GREATEST_HEIGHT)
        if required:
            self.flag(impossible, "an impossible height")
            self.require_some()
        return GivenHeights(values, factor, evidence)

    def _z_values(self, log: Log, required: bool) -> Array:
        if not required:
            return np.where(is_no_value_code(self.z) | ~np.nan_to_num(self.z).any(), np.nan, self.z)
        if len(self) and np.isnan(self.z).all():
            raise InputError(f"The points of '{self.name}' have no Z. Choose the field that holds their height.")
        if len(self) and not np.nan_to_num(self.z).any():
            log.warn(f"Every point of '{self.name}' has a Z of 0. If the heights are in a field, choose it.")
        self.flag(is_no_value_code(self.z), "a no-data code in Z")
        self.flag(np.isnan(self.z), "no Z")
        return np.where(is_no_value_code(self.z), np.nan, self.z)

    def _locate(self, context: QgsProcessingContext, log: Log) -> None:
        self.projection = projection_of(self.crs, self.name, context)
        turn, self._in_feet = self.projection.turn, self.projection.in_feet
        self.longitude, self.latitude = self.projection.to_lonlat(self.x, self.y)
        coded = is_no_value_code(self.x) & is_no_value_code(self.y)
        lost = np.isfinite(self.x + self.y) & (np.isnan(self.latitude) | (abs(self.x) > (turn * 1.5 or np.inf)) | coded)
        if lost.sum() > np.isfinite(self.x + self.y).sum() / 2:
            row = int(np.argmax(lost))
            cure = "Its CRS is probably not the one that the coordinates are in. Set the right one."
            if abs(self.x[row]) <= turn / 4 < abs(self.y[row]) <= turn:
                cure = "Latitude and longitude seem swapped: X must be the longitude. Use 'Swap X and Y coordinates'."
            raise InputError(
                f"The points of '{self.name}' are not on the Earth: row {row + 1} has X {self.x[row]:.10g} and "
                f"Y {self.y[row]:.10g} in {self.crs.authid() or 'its CRS'}. {cure}"
            )
        self.flag(lost, "coordinates that are not on the Earth")
        placed = np.flatnonzero(np.isfinite(self.x + self.y) & ~lost)
        middle = placed[np.argsort(self.y[placed])[len(placed) // 2]]
        warn_of_ballpark(self.projection, self.x[middle], self.y[middle], self.name, log)


def _only_point(geometry: QgsGeometry) -> tuple[QgsPoint | None, str]:
    """Return the point of a geometry that has just one, or else the reason for its row's flag."""
    if geometry.isEmpty():
        return None, "no geometry"
    parts = [part.clone() for part in geometry.constParts()]
    if not all(isinstance(part, QgsPoint) for part in parts):
        return None, "a geometry that is not a point"
    return (parts[0], "") if len(parts) == 1 else (None, "several points in one feature")
