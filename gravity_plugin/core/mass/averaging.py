"""A function of the ground's height, averaged from a nest onto one regular grid."""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from ..constants import EARTH_RADIUS, Array, Indices
from ..grids.dem import BLOCK, LonLatGrid, points_on
from ..grids.filling import mean_of_squares
from ..tasks import Monitor, groups_of
from .coverage.voids import INTERIOR
from .nest import Nest
from .tiers import Tier


def mean_on_grid(nest: Nest, function: Callable[[Array], Array], grid: LonLatGrid, monitor: Monitor) -> Array:
    """Return the mean over each cell of the grid, from four places in it, or NaN where no DEM has data."""
    rows, columns = grid.heights.shape
    v, u = (np.indices((2 * rows, 2 * columns)).reshape(2, -1) + 0.5) / 2
    longitude, latitude = grid.to_lonlat(u, v)
    values = np.full(len(u), np.nan)
    for tier, step in zip(nest.tiers, monitor.parts([1] * len(nest.tiers))):
        # Fine cells are averaged first, so that the four places stand for all of them.
        ratio = math.radians(grid.step) * EARTH_RADIUS / tier.cell_size
        merged = min(2 ** math.floor(math.log2(ratio)), BLOCK) if ratio >= 1 else 0
        seeking = np.flatnonzero(np.isnan(values))
        values[seeking] = _sample(tier, function, merged, longitude[seeking], latitude[seeking], step)
    return mean_of_squares(values.reshape(2 * rows, 2 * columns), 2)


def _sample(
    tier: Tier, function: Callable[[Array], Array], merged: int, longitude: Array, latitude: Array, monitor: Monitor
) -> Array:
    """Sample means of `merged` cells squared; if that is 0, sample flat cells."""
    from scipy import ndimage

    parts = np.array_split(np.arange(len(longitude)), len(longitude) // 100_000 + 1)
    found = monitor.part(0, 0.3).map(lambda part: points_on(tier.dem, longitude[part], latitude[part]), parts)
    inside = np.concatenate([part[each[0]] for part, each in zip(parts, found)])
    u, v = (np.concatenate([each[axis] for each in found]) for axis in (1, 2))
    blocks, values = tier.blocks_at(u, v), np.full(len(longitude), np.nan)

    def look_up(members: Indices) -> None:
        block = tier.blocks[blocks[members[0]]]
        heights, valid, *_ = tier.read(block.column, block.row)
        means = mean_of_squares(np.where(valid, function(heights[INTERIOR]), np.nan), merged or 1)
        i, j = (cell % BLOCK // (merged or 1) for cell in tier.cells_at(u[members], v[members]))
        found = means[j, i]
        if merged:
            place = [
                (v[members] - block.row * BLOCK) / merged - 0.5,
                (u[members] - block.column * BLOCK) / merged - 0.5,
            ]
            # Interpolation gives each cell about the same weight, however the places fall on it.
            between = ndimage.map_coordinates(
                np.pad(means, 1, "reflect", reflect_type="odd"), np.add(place, 1), order=1
            )
            found = np.where(np.isnan(between), found, between)
        values[inside[members]] = found

    monitor.part(0.3, 1).map(look_up, [members for members in groups_of(blocks) if blocks[members[0]] >= 0])
    return values
