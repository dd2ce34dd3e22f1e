"""Least-squares collocation, s = C_sx (C_xx + N)⁻¹ x, in overlapping patches that are blended."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Callable

import numpy as np

from ..constants import Array, Indices
from ..tasks import Monitor
from ..tracks.noise import Noise
from .data import FEW_POINTS, Data
from .spectral import LEAST_NOISE
from .tables import Axes

if TYPE_CHECKING:
    from scipy.spatial import cKDTree

POINTS_A_PATCH = 2500
#: A patch's targets lie within this share of the radius of its points.
INNER_SHARE, OVERLAP = 0.66, 0.15
TARGETS_A_BATCH = 2000


def collocate(
    data: Data,
    axes: Axes,
    table: Array,
    targets: Array,
    monitor: Monitor,
    patch: int | None = None,
    noise: Noise | None = None,
) -> tuple[Array, Array]:
    """Return the signal at the targets and its standard deviation, both in the unit of the values.

        s = C_sx (C_xx + N)⁻¹ x        σ² = C_ss − C_sx (C_xx + N)⁻¹ C_xs

    x is the values minus their mean, N their noise variances with any correlations of `noise`, and C the covariance in
    `table`. Targets are rows of x, y and height in metres. A small survey is solved whole, unless `patch` gives a
    number of points. Moritz (1980), Advanced Physical Geodesy.
    """
    from scipy.spatial import cKDTree

    size = min(patch or (FEW_POINTS if len(data.values) <= FEW_POINTS else POINTS_A_PATCH), len(data.values))
    tree, sums = cKDTree(data.places[:, :2]), np.zeros((3, len(targets)))
    patches, noise = _patches(tree, size, targets[:, :2]), noise or Noise.independent(tree.n)
    for (middle, members, weights), step in zip(patches, monitor.parts([1] * len(patches))):
        rows = np.sort(tree.query(middle, size)[1])
        solve = _solver(data.only(rows), noise.only(rows), data.mean, axes, table, targets[members], step)
        # One patch at a time: LAPACK has threads of its own.
        sums[:, members] += weights * step.run(solve)
    return data.mean + sums[1] / sums[0], sums[2] / sums[0]


def _patches(tree: cKDTree, size: int, targets: Array) -> list[tuple[Array, Indices, Array]]:
    """Return each patch's middle, its targets, and their weights."""
    everything = np.arange(len(targets))
    if size == tree.n:
        return [(targets[0], everything, np.ones(len(targets)))]
    patches, waiting = [], [(targets.min(axis=0) - 1, targets.max(axis=0) + 1, everything)]
    while waiting:
        low, high, members = waiting.pop()
        margin = OVERLAP * (high - low)
        inward = np.minimum(targets[members] - low, high - targets[members]) / margin
        members, inward = members[(inward > -1).all(axis=1)], inward[(inward > -1).all(axis=1)]
        if not (inward >= 0).all(axis=1).any():
            continue
        middle, radius = (low + high) / 2, float(np.hypot(*(high - low) / 2 + margin))
        if radius <= max(INNER_SHARE * tree.query(middle, [size])[0][0], 1):
            patches.append((middle, members, (np.sin(math.pi / 4 * (1 + inward.clip(max=1))) ** 2).prod(axis=1)))
            continue
        longer = np.arange(2) == np.argmax(high - low)
        waiting += [(low, np.where(longer, middle, high), members), (np.where(longer, middle, low), high, members)]
    return patches


def factorize(data: Data, noise: Noise, axes: Axes, table: Array) -> Array:
    """Return the lower Cholesky factor of C + N. The data's variances include their factors."""
    from scipy import linalg

    # The floor on the noise rises only if the table's rounding has spoilt the matrix.
    for floor in LEAST_NOISE * 10.0 ** np.arange(5):
        matrix = axes.between(table, data.places, data.places)
        matrix.flat[:: len(matrix) + 1] += np.maximum(data.variance, floor * matrix.diagonal())
        noise.add_correlations(matrix, data.variance)
        root, failed = linalg.lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if not failed:
            return np.asarray(root)
    raise ArithmeticError("The covariance is not positive definite.")


def _solver(
    data: Data, noise: Noise, mean: float, axes: Axes, table: Array, targets: Array, monitor: Monitor
) -> Callable[[], Array]:
    def solve() -> Array:
        from scipy import linalg

        root = factorize(data, noise, axes, table)
        white, out = (
            linalg.solve_triangular(root, data.values - mean, lower=True, check_finite=False),
            np.ones((3, len(targets))),
        )
        for start in range(0, len(targets), TARGETS_A_BATCH):
            if monitor.is_cancelled():
                break
            chosen = slice(start, start + TARGETS_A_BATCH)
            cross = axes.between(table, targets[chosen], data.places).T
            cross = linalg.solve_triangular(root, cross, lower=True, overwrite_b=True, check_finite=False)
            unexplained = axes.variances(table, targets[chosen]) - np.einsum("ij,ij->j", cross, cross)
            out[1, chosen], out[2, chosen] = white @ cross, np.sqrt(unexplained.clip(0))
        return out

    return solve
