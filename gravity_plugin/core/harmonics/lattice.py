"""Interpolating a band-limited field, with its slopes: Lagrange across, and Chebyshev in height."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..constants import Array, Indices
from ..jit import kernel, lanes
from ..tasks import Monitor

STENCIL = 16
POINTS_A_TASK = 2048

_OFFSETS = np.arange(STENCIL) - STENCIL / 2 + 0.5
# Row j has the powers of x in the polynomial that is 1 at node j and 0 at the others.
_LAGRANGE = np.array(
    [np.poly(np.delete(_OFFSETS, j))[::-1] / np.prod(_OFFSETS[j] - np.delete(_OFFSETS, j)) for j in range(STENCIL)]
)


class Heights(NamedTuple):
    """Chebyshev nodes in the logarithm of R/r."""

    middle: float
    half_range: float
    size: int

    @property
    def nodes(self) -> Array:
        """Return the nodes."""
        return self.middle + self.half_range * np.polynomial.chebyshev.chebpts1(self.size)

    def weights(self, lift: Array) -> tuple[Array, Array]:
        """Return each node's share in the value and in its slope, by point."""
        chebyshev = np.polynomial.chebyshev
        series = np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(self.size), self.size - 1))
        x = (lift - self.middle) / self.half_range
        return chebyshev.chebval(x, series).T, chebyshev.chebval(x, chebyshev.chebder(series)).T / self.half_range


def heights_between(lowest: float, highest: float, degree: int) -> Heights:
    """Return enough nodes over this range for the slope of the highest degree, to 1e-8 of its greatest."""
    half_range = max((highest - lowest) / 2, 0.05 / max(degree, 45))
    x, count = half_range * max(degree, 45), 3
    while count < 100 and math.log(2 * count**2 / x) + count * math.log(x / 2) - math.lgamma(count + 1) > math.log(
        1e-8
    ):
        count += 1
    return Heights((highest + lowest) / 2, half_range, count)


def _stencil(position: Array) -> tuple[Indices, Array, Array]:
    """Return the first node, and each node's share in the value and in its slope."""
    polynomial, first = np.polynomial.polynomial, np.floor(position)
    x = position - first - 0.5
    shares, slopes = (polynomial.polyval(x, each).T.copy() for each in (_LAGRANGE.T, polynomial.polyder(_LAGRANGE.T)))
    return first.astype(np.int64) - STENCIL // 2 + 1, shares, slopes


@kernel
def _gather(
    lattice: Array, rows: tuple[Indices, Array, Array], columns: tuple[Indices, Array, Array], out: Array
) -> None:
    """Add to out[kind, point, height] the value, and its slopes along rows and columns."""
    (first_row, by_row, row_slope), (first_column, by_column, column_slope) = rows, columns
    for point in lanes(len(first_row)):
        for j in range(STENCIL):
            row = first_row[point] + j
            for height in range(lattice.shape[2]):
                value = slope = 0.0
                for i in range(STENCIL):
                    node = lattice[row, first_column[point] + i, height]
                    value, slope = value + by_column[point, i] * node, slope + column_slope[point, i] * node
                out[0, point, height] += by_row[point, j] * value
                out[1, point, height] += row_slope[point, j] * value
                out[2, point, height] += by_row[point, j] * slope


def interpolate(lattice: Array, row: Array, column: Array, heights: Heights, lift: Array, monitor: Monitor) -> Array:
    """Return the value of lattice[row, column, height] at points, and its slopes by lift, row and column."""
    out = np.empty((4, len(row)))

    def serve(points: Indices) -> None:
        sums = np.zeros((3, len(points), heights.size))
        _gather(lattice, _stencil(row[points]), _stencil(column[points]), sums)
        shares, slopes = heights.weights(lift[points])
        out[[[0], [2], [3]], points], out[1, points] = (sums * shares).sum(axis=2), (sums[0] * slopes).sum(axis=1)

    monitor.map(serve, np.array_split(np.argsort(row), len(row) // POINTS_A_TASK + 1))
    return out
