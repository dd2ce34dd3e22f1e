"""Values of a grid at scattered points."""

from __future__ import annotations

import numpy as np

from ..constants import Array, Indices
from ..tasks import Monitor, groups_of
from .dem import BLOCK, Dem, points_on


def sample_bilinear(grid: Dem, longitude: Array, latitude: Array, monitor: Monitor | None = None) -> Array:
    """Interpolate between cell centres, reading only the blocks that hold points.

    A point whose own cell is empty gets NaN. Other empty cells are left out of the mean. Without a monitor, the
    work is done in the caller's thread.
    """
    inside, u, v = points_on(grid, longitude, latitude)
    pixels = np.column_stack([u, v]) - 0.5
    cells = np.floor(pixels).astype(np.int64)
    values = np.full(len(longitude), np.nan)

    def sample(members: Indices) -> None:
        first, last = cells[members].min(axis=0), cells[members].max(axis=0)
        window = grid.read(*first.tolist(), *(last - first + 2).tolist())
        (i, j), (s, t) = (cells[members] - first).T, (pixels[members] - cells[members]).T
        corners = np.array([window[j, i], window[j, i + 1], window[j + 1, i], window[j + 1, i + 1]], float)
        weights = np.array([(1 - s) * (1 - t), s * (1 - t), (1 - s) * t, s * t])
        known = weights * ~np.isnan(corners)
        total = np.where(known.max(axis=0) >= weights.max(axis=0) - 1e-6, known.sum(axis=0), np.nan)
        values[inside[members]] = (known * np.nan_to_num(corners)).sum(axis=0) / total

    groups = groups_of((cells[:, 1] // BLOCK << 32) + cells[:, 0] // BLOCK)
    if monitor:
        monitor.map(sample, groups)
    else:
        for members in groups:
            sample(members)
    return values


def sample_nearest(grid: Dem, longitude: Array, latitude: Array) -> Array:
    """Return the values of the cells that hold some points, and NaN off the grid."""
    inside, u, v = points_on(grid, longitude, latitude)
    last = np.ceil([grid.bounds.right, grid.bounds.bottom]) - 1
    cells, values = np.minimum(np.floor([u, v]).T, last).astype(np.int64), np.full(len(longitude), np.nan)
    for members in groups_of((cells[:, 1] // BLOCK << 32) + cells[:, 0] // BLOCK):
        first = cells[members].min(axis=0)
        i, j = (cells[members] - first).T
        values[inside[members]] = grid.read(int(first[0]), int(first[1]), int(i.max()) + 1, int(j.max()) + 1)[j, i]
    return values
