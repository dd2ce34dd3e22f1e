"""The smooth surface that draped lines follow.

Such lines keep their distance from the ground, and so from the sources. A covariance of heights above sea level would
expect the field to be smoothest over the mountains, where it is roughest. One of heights above this surface does not.
"""

from __future__ import annotations

import numpy as np

from ..constants import Array, Indices

NEIGHBOURS = 40
#: Lines are draped if their heights vary by this many metres, and the other lines predict most of that.
LEAST_RELIEF, UNEXPLAINED_SHARE = 30.0, 0.6


class Drape:
    """The Gaussian mean of the heights of points on lines, whose places are rows of x, y and height in metres."""

    def __init__(self, places: Array, line: Indices) -> None:
        from scipy.spatial import cKDTree

        self._tree, self._height, self._line = cKDTree(places[:, :2]), places[:, 2], line

    @property
    def is_followed(self) -> bool:
        """Tell whether neighbouring lines rise and fall together."""
        rows = np.arange(0, self._tree.n, self._tree.n // 2000 + 1)
        misfit = self._height[rows] - self._mean(self._tree.data[rows], self._line[rows])
        return bool(self._height.std() > LEAST_RELIEF and misfit.std() < UNEXPLAINED_SHARE * self._height.std())

    def flatten(self, places: Array) -> Array:
        """Return places with the surface's relief taken out of their heights."""
        parts = np.array_split(places[:, :2], len(places) // 100_000 + 1)
        relief = np.concatenate([self._mean(part, np.full(len(part), -1)) for part in parts]) - self._height.mean()
        return np.column_stack([places[:, :2], places[:, 2] - relief])

    def _mean(self, xy: Array, without: Indices) -> Array:
        distance, near = self._tree.query(xy, list(range(1, min(NEIGHBOURS, self._tree.n) + 1)))
        # The weights reach zero at the last neighbour, so that the surface has no steps.
        weights = (np.exp(-4 * (distance / distance[:, -1:].clip(1e-3)) ** 2) - np.exp(-4)) * (
            self._line[near] != without[:, None]
        ) + 1e-12
        return np.asarray((weights * self._height[near]).sum(axis=1) / weights.sum(axis=1))
