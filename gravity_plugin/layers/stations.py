"""A point layer's positions and heights as arrays."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsPoint, QgsWkbTypes

from ..core.constants import FOOT, Array
from ..core.errors import InputError
from ..core.tasks import Monitor
from ..formats.columns import length_unit_in
from ..formats.numbers import is_no_value_code
from .compat import wkb_code
from .crs import projection_of
from .log import Log
from .records import POINT_CODES, geometry_of, plain_points
from .rows import Rows
from .sources import Source

LOWEST_HEIGHT, GREATEST_HEIGHT = -12_000.0, 1_000_000.0


class Stations(Rows):
    """Rows with WGS 84 positions. Unless `may_lack_points`, a row without one is flagged."""

    def __init__(self, source: Source, context: Any, monitor: Monitor, may_lack_points: bool = False) -> None:
        if source.features.wkbType() == QgsWkbTypes.Type.NoGeometry and not may_lack_points:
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
        self.longitude, self.latitude = self.x, self.y
        self.require_some()
        if np.isfinite(self.x + self.y).any():
            self._locate(context)

    def heights(self, field: str, unit: float, log: Log) -> Array:
        """Return heights in metres from a field, or from the points' Z if there is no field."""
        if field:
            values = self.lengths(field, unit, log)
        else:
            if len(self) and np.isnan(self.z).all():
                raise InputError(f"The points of '{self.name}' have no Z. Choose the field that holds their height.")
            if len(self) and not np.nan_to_num(self.z).any():
                log.warn(f"Every point of '{self.name}' has a Z of 0. If the heights are in a field, choose it.")
            self.flag(is_no_value_code(self.z), "a no-data code in Z")
            self.flag(np.isnan(self.z), "no Z")
            values = self.z * self.z_unit(unit, log)
        self.flag((values < LOWEST_HEIGHT) | (values > GREATEST_HEIGHT), "an impossible height")
        self.require_some()
        return values

    def lengths(self, field: str, unit: float, log: Log, required: bool = True) -> Array:
        """Return a field in metres, and warn if its name states another unit."""
        stated = length_unit_in(field)
        if stated and abs(stated / unit - 1) > 0.01:
            log.warn(
                f"The name of the field '{field}' says {'feet' if stated == FOOT else f'units of {stated:g} m'}, but "
                f"it is read in units of {unit:g} m. Check the unit of the heights (HEIGHT_UNIT)."
            )
        return self.numbers(field, required) * unit

    def z_unit(self, chosen: float, log: Log) -> float:
        """Return the metres in a unit of Z: as chosen, or else as the CRS states."""
        stated = self.projection.vertical_unit if len(self) else None
        if stated in (None, 1) or chosen != 1:
            return chosen
        log.note(f"The Z of '{self.name}' is converted from the vertical unit of its CRS.")
        return stated or 1

    def _locate(self, context: Any) -> None:
        self.projection = projection_of(self.crs, self.name, context)
        turn = self.projection.turn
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


def _only_point(geometry: Any) -> tuple[Any, str]:
    """Return the point of a geometry that has just one, or else the reason for its row's flag."""
    if geometry.isEmpty():
        return None, "no geometry"
    parts = [part.clone() for part in geometry.constParts()]
    if not all(isinstance(part, QgsPoint) for part in parts):
        return None, "a geometry that is not a point"
    return (parts[0], "") if len(parts) == 1 else (None, "several points in one feature")
