"""Points that share a small square, as one."""

from __future__ import annotations

import numpy as np

from .patches import Scatter


def merged(scatter: Scatter, side: float) -> Scatter:
    """Return the means of the points in each square of this many cells."""
    squares = np.floor(scatter.cells / side)
    group = np.unique(squares[:, 0] + 1j * squares[:, 1], return_inverse=True)[1]
    count = np.bincount(group)
    means = np.column_stack(
        [np.bincount(group, column) / count for column in (*scatter.points.T, scatter.values, *scatter.cells.T)]
    )
    return Scatter(means[:, :3], means[:, 3], means[:, 4:])
