"""Geoid heights at the cells of a DEM."""

from __future__ import annotations

import numpy as np

from ..constants import Array
from .dem import Dem, cell_sides
from .sampling import sample_bilinear

#: The geoid is sampled this many times across each of its own cells, which keeps the error near a centimetre.
SAMPLES_A_CELL = 16
#: The samples are at most this many of the DEM's cells apart.
LONGEST_STEP = 16


def geoid_under(dem: Dem, geoid: Dem, column: int, row: int, columns: int, rows: int) -> Array:
    """Return the geoid's height in metres at the centres of a window of a DEM's cells, or NaN where it has none.

    The geoid is smooth, so it is sampled at every few cells and interpolated between them. The samples lie on a fixed
    lattice, so a cell gets the same height from every window.
    """
    ratio = np.nan_to_num(_cell_size(geoid) / _cell_size(dem) / SAMPLES_A_CELL, nan=1)
    step = 2 ** int(np.log2(np.clip(ratio, 1, LONGEST_STEP)))
    u, v = np.arange(column, column + columns), np.arange(row, row + rows)
    knots = np.meshgrid(*(step * np.arange(axis[0] // step, axis[-1] // step + 2) for axis in (u, v)))
    heights = _sampled(dem, geoid, *knots)
    (i, s), (j, t) = ((axis // step - axis[0] // step, axis % step / step) for axis in (u, v))
    if step == 1:
        return heights[:-1, :-1]
    heights = heights[:, i] * (1 - s) + heights[:, i + 1] * s
    heights = heights[j] * (1 - t[:, None]) + heights[j + 1] * t[:, None]
    # Beside the geoid's edge a sample may be off it, though the cell is not.
    rim = np.isnan(heights)
    if rim.any() and not rim.all():
        heights[rim] = _sampled(dem, geoid, *(axis[rim] for axis in np.meshgrid(u, v)))
    return heights


def _sampled(dem: Dem, geoid: Dem, u: Array, v: Array) -> Array:
    longitude, latitude = dem.to_lonlat(u.ravel() + 0.5, v.ravel() + 0.5)
    return sample_bilinear(geoid, longitude, latitude).reshape(u.shape)


def _cell_size(grid: Dem) -> float:
    left, top, right, bottom = grid.bounds
    return float(cell_sides(grid, np.array([(left + right) / 2]), np.array([(top + bottom) / 2])).max())
