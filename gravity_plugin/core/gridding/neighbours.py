"""Kriging from a few neighbours, which needs no fitted covariance and so cannot be spoilt by distant blunders."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..constants import Array, Indices, Mask
from ..tasks import Monitor

if TYPE_CHECKING:
    from scipy.spatial import cKDTree

BITS = 21
#: The variogram is NUGGET + h^1.5 + SLOPE h², with h in radii of the neighbourhood. The last term allows for a plane.
NUGGET, SLOPE = 0.02, 3.0
POINTS_A_TASK = 2000
#: A flank is made of this many neighbours, and stands this many times the others' scatter above them.
FLANK_POINTS, FLANK_SDS = 3, 2.0


class Prediction(NamedTuple):
    """What its neighbours say of each point."""

    #: The value minus the prediction, and the SD of that by the neighbours' own roughness.
    residual: Array
    sd: Array
    #: How far the nearest neighbours rise above the plane of the others, or 0 if that is within their scatter.
    flank: Array
    #: The distance to the nearest neighbour.
    nearest: Array


def morton_keys(points: Array) -> tuple[Indices, float]:
    """Return each point's place along a Z-order curve, and the side of the curve's smallest cube."""
    turned = np.einsum("ij,ki->jk", np.linalg.eigh(np.cov(points.T))[1], points, order="C")
    turned -= turned.min(axis=1, keepdims=True)
    side = max(float(turned.max()), 1e-9) / (2**BITS - 1)
    keys = np.zeros(len(points), np.int64)
    # A table that puts two zeros between the bits of a number.
    digits = np.arange(2**11, dtype=np.int64)
    spaced = np.sum([((digits >> bit) & 1) << 3 * bit for bit in range(11)], axis=0)
    for axis, along in enumerate(turned):
        whole = (along / side).astype(np.int64)
        keys |= (spaced[whole & 2047] | spaced[whole >> 11] << 33) << axis
    return keys, side


class Neighbours:
    """Predicts from the trusted ones of points that are sorted by their Morton keys."""

    def __init__(self, points: Array, values: Array, keys: Indices, side: float, trusted: Mask) -> None:
        self.points, self.values, self.keys, self.side = points, values, keys, side
        self.trusted = trusted.copy()
        self._all = np.flatnonzero(trusted)
        self._steps = keys[self._all[1:]] ^ keys[self._all[:-1]]
        self._trees: dict[int, cKDTree] = {}

    def predict(self, rows: Indices, count: int, monitor: Monitor) -> Prediction:
        """Predict points, each without itself, from this many neighbours.

        The neighbours are thinned to about half the distance to the nearest. Otherwise a point off a line, or off a
        cluster of repeats, would be judged by a spot that says nothing about the field over that distance.
        """
        finest = monitor.run(lambda: self._tree(self._all))
        parts = np.array_split(rows, len(rows) // POINTS_A_TASK + 1)
        apart = np.concatenate(monitor.map(lambda part: finest.query(self.points[part], 2)[0], parts))
        nearest = np.where(self.trusted[rows], apart[:, 1], apart[:, 0])
        levels = np.log2(np.maximum(nearest / self.side / 1.5, 1)).astype(int).clip(0, BITS - 1)
        tasks, sources = [], self._all
        for level in np.unique(levels).tolist():
            sources = self._thinned(level, 2 + int(self.trusted[rows].any()), sources)
            tree = monitor.map(self._tree, [sources])[0]
            chosen = np.flatnonzero(levels == level)
            tasks += [(chosen[at : at + POINTS_A_TASK], sources, tree) for at in range(0, len(chosen), POINTS_A_TASK)]
        found = np.zeros((3, len(rows)))
        for task, result in zip(tasks, monitor.map(lambda task: self._krige(rows[task[0]], count, *task[1:]), tasks)):
            found[:, task[0]] = result
        return Prediction(found[0], found[1], found[2], nearest)

    def _thinned(self, level: int, fewest: int, finer: Indices) -> Indices:
        """Return one trusted point of each cube of this level, or the finer choice if that is much the same."""
        for each in range(level, -1, -1):
            first = np.append(True, self._steps >= 8**each)
            if first.sum() >= fewest:
                return self._all[first] if first.sum() < 0.6 * len(finer) else finer
        return finer

    def _tree(self, sources: Indices) -> cKDTree:
        from scipy.spatial import cKDTree

        if len(sources) not in self._trees:
            self._trees[len(sources)] = cKDTree(self.points[sources], 32, compact_nodes=False, balanced_tree=False)
        return self._trees[len(sources)]

    def _krige(self, rows: Indices, count: int, sources: Indices, tree: cKDTree) -> Array:
        """Return the residuals, their SDs and the flanks."""
        count = min(count, len(sources) - int(self.trusted[rows].any()))
        distance, near = tree.query(self.points[rows], min(count + 1, len(sources)))
        near = sources[near]
        others = np.argsort(near == rows[:, None], axis=1, kind="stable")[:, :count]
        distance, near = np.take_along_axis(distance, others, 1), np.take_along_axis(near, others, 1)
        radius = np.maximum(distance[:, -1], self.side)
        offsets = (self.points[near] - self.points[rows, None]) / radius[:, None, None]
        squares = (offsets**2).sum(axis=-1)
        products = offsets @ offsets.transpose(0, 2, 1)
        between = abs(squares[:, :, None] + squares[:, None] - 2 * products)
        # The covariance of the differences between the neighbours and the point.
        reach = squares**0.75
        root = np.sqrt(between)
        matrix = reach[:, :, None] + reach[:, None] - root * np.sqrt(root) + 2 * SLOPE * products
        matrix += NUGGET * (1 + np.eye(count))
        level = self.values[near[:, 0]]
        values = self.values[near] - level[:, None]
        by_ones, by_values = np.linalg.solve(matrix, np.stack([np.ones_like(values), values], axis=-1)).transpose(
            2, 0, 1
        )
        weight = by_ones.sum(axis=1)
        mean = by_values.sum(axis=1) / weight
        variance = abs((values * by_values).sum(axis=1) - mean**2 * weight) / (count - 1)
        # As with Student's t, a variance from few points may be far too small.
        sd = np.sqrt(variance / weight) * max(1, 7 / (count - 1))
        return np.array([self.values[rows] - level - mean, sd, _flank(offsets, values)])


def _flank(offsets: Array, values: Array) -> Array:
    """Return the rise of the nearest neighbours above the plane of the others, where it is significant."""
    outer = values.shape[1] - FLANK_POINTS
    if outer < 6:
        return np.zeros(len(values))
    offsets, values = (
        each - each[:, FLANK_POINTS:].mean(axis=1, keepdims=True) for each in (offsets, values[..., None])
    )
    across = offsets[:, FLANK_POINTS:].transpose(0, 2, 1)
    slope = np.linalg.solve(across @ offsets[:, FLANK_POINTS:] + 0.01 * np.eye(3), across @ values[:, FLANK_POINTS:])
    above = (values - offsets @ slope)[..., 0]
    inner = above[:, :FLANK_POINTS]
    rise = np.where(inner.sum(axis=1) > 0, inner.max(axis=1), inner.min(axis=1))
    scatter = np.sqrt((above[:, FLANK_POINTS:] ** 2).sum(axis=1) / (outer - 3))
    return np.where(abs(rise) > FLANK_SDS * scatter, rise, 0.0)
