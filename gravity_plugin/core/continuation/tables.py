"""A covariance as a table, by distance and by the sum of two heights above the lowest level."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..constants import Array, Indices
from ..jit import Lane, inlined_kernel, kernel, lanes, lesser

if TYPE_CHECKING:
    from scipy.sparse import spmatrix

# Nodes crowd towards zero, where a covariance changes fastest. Distance is interpolated linearly, height cubically.
DISTANCES, HEIGHTS = 4096, 48


@dataclass(frozen=True)
class Axes:
    """What a table spans, in metres."""

    farthest: float
    lowest: float
    highest: float

    @classmethod
    def round(cls, *places: Array) -> Axes:
        """Return axes that hold every pair of these places."""
        everything = np.vstack(places)
        lowest, highest = everything[:, 2].min(), everything[:, 2].max()
        return cls(1.001 * float(np.hypot(*np.ptp(everything[:, :2], axis=0))) + 1, float(lowest), float(highest) + 1)

    @property
    def distances(self) -> Array:
        """Return the nodes of distance."""
        return self.farthest * np.linspace(0, 1, DISTANCES) ** 2

    @property
    def sums(self) -> Array:
        """Return the nodes of the sum of two heights above the lowest."""
        return 2 * (self.highest - self.lowest) * np.linspace(0, 1, HEIGHTS) ** 2

    def scales(self) -> tuple[float, float, float]:
        """Return what `_locate` needs."""
        return 1 / self.farthest, 1 / (2 * (self.highest - self.lowest)), 2 * self.lowest

    def between(self, table: Array, one: Array, other: Array) -> Array:
        """Return the matrix of covariances."""
        out = np.empty((len(one), len(other)))
        _fill(table, self.scales(), np.ascontiguousarray(one), np.ascontiguousarray(other), out)
        return out

    def variances(self, table: Array, places: Array) -> Array:
        """Return the covariance of each place with itself."""
        heights = np.column_stack([np.zeros((len(places), 2)), 2 * places[:, 2] - self.lowest])
        return np.asarray(self.between(table, np.array([[0, 0, self.lowest]]), heights)[0])

    def as_matrix(self, one: Array, other: Array) -> spmatrix:
        """Return the sparse matrix that turns a flat table into the covariance of each pair of rows."""
        from scipy.sparse import csr_matrix

        index, weights = np.empty((len(one), 8), np.int32), np.empty((len(one), 8))
        _stencils(self.scales(), one, other, index, weights)
        return csr_matrix(
            (weights.ravel(), index.ravel(), np.arange(len(one) + 1) * 8), (len(one), DISTANCES * HEIGHTS)
        )


@inlined_kernel
def _locate(
    scales: tuple[float, float, float], east: Lane, north: Lane, total: Lane
) -> tuple[Lane, Lane, Lane, tuple[Lane, ...]]:
    s = np.sqrt(np.sqrt(east * east + north * north) * scales[0]) * (DISTANCES - 1)
    z = np.sqrt(abs(total - scales[2]) * scales[1]) * (HEIGHTS - 1)
    i, j = np.int64(lesser(s, DISTANCES - 1.5)), np.int64(lesser(abs(z - 1) * (z > 1), HEIGHTS - 3.5))
    t = z - j
    shares = (
        (1 - t) * (t - 2) * (t - 3) / 6,
        t * (t - 2) * (t - 3) / 2,
        t * (1 - t) * (t - 3) / 2,
        t * (t - 1) * (t - 2) / 6,
    )
    return i, j, s - i, shares


@kernel
def _fill(table: Array, scales: tuple[float, float, float], one: Array, other: Array, out: Array) -> None:
    for row in range(len(one)):
        for k in lanes(len(other)):
            i, j, along, w = _locate(
                scales, one[row, 0] - other[k, 0], one[row, 1] - other[k, 1], one[row, 2] + other[k, 2]
            )
            near = w[0] * table[i, j] + w[1] * table[i, j + 1] + w[2] * table[i, j + 2] + w[3] * table[i, j + 3]
            far = (
                w[0] * table[i + 1, j]
                + w[1] * table[i + 1, j + 1]
                + w[2] * table[i + 1, j + 2]
                + w[3] * table[i + 1, j + 3]
            )
            out[row, k] = near + along * (far - near)


@kernel
def _stencils(scales: tuple[float, float, float], one: Array, other: Array, index: Indices, weights: Array) -> None:
    for k in lanes(len(one)):
        i, j, along, shares = _locate(scales, one[k, 0] - other[k, 0], one[k, 1] - other[k, 1], one[k, 2] + other[k, 2])
        for node in range(4):
            index[k, node], weights[k, node] = i * HEIGHTS + j + node, (1 - along) * shares[node]
            index[k, node + 4], weights[k, node + 4] = (i + 1) * HEIGHTS + j + node, along * shares[node]
