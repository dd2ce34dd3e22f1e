"""Grids in longitude and latitude that hold a survey and its surroundings."""

from __future__ import annotations

import math

import numpy as np

from ..constants import EARTH_RADIUS, Array
from ..geodesy import unwrap_longitudes
from .dem import LonLatGrid


def window_round(longitude: Array, latitude: Array, reach: float, cell_size: float, most_cells: int) -> LonLatGrid:
    """Return an empty grid that reaches `reach` metres beyond points in degrees.

    Its cells are `cell_size` metres, or larger if there would be more than `most_cells`.
    """
    angle, east = 1.01 * math.degrees(reach / EARTH_RADIUS), unwrap_longitudes(longitude)
    south, north = max(latitude.min() - angle, -90), min(latitude.max() + angle, 90)
    west, width = -180.0, 360.0
    if south > -90 and north < 90:
        sideways = math.asin(math.sin(math.radians(angle)) / math.cos(math.radians(abs(latitude).max())))
        if np.ptp(east) + 2 * math.degrees(sideways) < 340:
            west, width = east.min() - math.degrees(sideways), np.ptp(east) + 2 * math.degrees(sideways)
    wanted = max(math.degrees(cell_size / EARTH_RADIUS), math.sqrt(width * (north - south) / most_cells))
    step = 90 / math.ceil(90 / wanted)
    left, right = math.floor(west / step + 1e-9), math.ceil((west + width) / step - 1e-9)
    bottom, top = math.floor(south / step + 1e-9), math.ceil(north / step - 1e-9)
    return LonLatGrid(np.full((top - bottom, right - left), np.nan), left * step, top * step, step)
