"""Collocation on a grid, patch by patch. Neighbouring patches overlap and are blended, so there is no seam."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Callable, NamedTuple

import numpy as np

from ..constants import Array, Indices, Mask
from ..tasks import Monitor
from .covariance import Covariance, LineErrors

if TYPE_CHECKING:
    from scipy.spatial import cKDTree

POINTS_A_PATCH = 200
#: A patch's weight falls from 1 to 0 over this share of its side, on each side of its edge.
OVERLAP = 0.3
LONGEST_PATCH = 192
LARGEST_GROUP = 2000


class Gridded(NamedTuple):
    """Values and their SDs on the grid; and each point's leave-one-out residual, with the SD of that."""

    values: Array
    sd: Array
    misfit: Array
    misfit_sd: Array


@dataclass(frozen=True)
class Scatter:
    """Values at Earth-centred points, and the points' place on the grid in cells (row, column) from its corner."""

    points: Array
    values: Array
    cells: Array
    errors: LineErrors | None = None

    def only(self, chosen: Mask) -> Scatter:
        """Return some of the points."""
        if chosen.all():
            return self
        return Scatter(
            self.points[chosen], self.values[chosen], self.cells[chosen], self.errors and self.errors.only(chosen)
        )


def collocate(
    scatter: Scatter,
    covariance: Covariance,
    shape: tuple[int, int],
    place: Callable[[Array, Array], Array],
    blank: float,
    monitor: Monitor,
) -> Gridded:
    """Predict every cell within `blank` metres of a point by ordinary kriging, in the values' unit.

        s = μ + cᵀ K⁻¹ (x − μ),    μ = 1ᵀ K⁻¹ x / 1ᵀ K⁻¹ 1

    K is the covariance of the points with their noise, and c that between them and the cell. `place` turns rows and
    columns into Earth-centred metres. Cressie (1993), Statistics for Spatial Data.
    """
    from scipy.spatial import cKDTree

    tree = monitor.part(0, 0).run(lambda: cKDTree(scatter.points, balanced_tree=False))
    boxes = monitor.part(0, 0.05).run(lambda: _patches(tree, shape, place, blank))
    sums, misfit = np.zeros((3, *shape)), np.full((2, len(scatter.values)), np.nan)

    def solve(box: Indices) -> tuple[tuple[slice, ...], Array]:
        spans = [_blend(box[axis], box[axis + 2], shape[axis]) for axis in range(2)]
        targets = place(*np.meshgrid(spans[0][0] + 0.5, spans[1][0] + 0.5, indexing="ij")).reshape(-1, 3)
        middle = place(*((box[:2] + box[2:]) / 2)[:, None])[0]
        near = np.atleast_1d(tree.query(middle, min(POINTS_A_PATCH, tree.n))[1])
        local = _Local(scatter, near, covariance)
        own = ((scatter.cells[near] >= box[:2]) & (scatter.cells[near] < box[2:])).all(axis=1)
        misfit[:, near[own]] = local.leaving_one_out()[:, own]
        wanted = np.isfinite(targets[:, 0])
        wanted[wanted] = np.isfinite(tree.query(targets[wanted], distance_upper_bound=blank)[0])
        result = np.zeros((3, len(targets)))
        result[0, wanted], result[1:, wanted] = 1, local.predict(targets[wanted])
        window = tuple(slice(span[0], span[-1] + 1) for span, _ in spans)
        return window, result.reshape(3, len(spans[0][0]), -1) * np.outer(spans[0][1], spans[1][1])

    # The results are added in a fixed order, so that they do not depend on the threads.
    rounds = np.array_split(boxes, len(boxes) // 256 + 1)
    for chosen, step in zip(rounds, monitor.part(0.05, 1).parts([len(each) for each in rounds])):
        for window, result in step.map(solve, list(chosen)):
            sums[(slice(None), *window)] += result
    sums[0, sums[0] == 0] = np.nan
    return Gridded(sums[1] / sums[0], sums[2] / sums[0], misfit[0], misfit[1])


def leave_one_out(scatter: Scatter, kept: Mask, rows: Indices, covariance: Covariance, monitor: Monitor) -> Array:
    """Return these points' values minus their predictions from the other kept points, and the SDs of those.

        residualᵢ = (P x)ᵢ / Pᵢᵢ,    with P the inverse of the kriging matrix

    The points may lie anywhere, and need not be kept themselves. The SDs include a point's own noise. Dubrule (1983),
    Math. Geol. 15, 687.
    """
    from scipy.spatial import cKDTree

    found, sources = np.full((2, len(rows)), np.nan), np.flatnonzero(kept)
    if not len(rows):
        return found
    tree = monitor.part(0, 0).run(lambda: cKDTree(scatter.points[sources], balanced_tree=False))
    targets = scatter.points[rows]

    def solve(group: Indices) -> None:
        near = np.sort(sources[tree.query(targets[group].mean(axis=0), min(POINTS_A_PATCH, tree.n))[1]])
        local = _Local(scatter, near, covariance)
        at = np.searchsorted(near, rows[group]).clip(max=len(near) - 1)
        own = near[at] == rows[group]
        found[:, group[own]] = local.leaving_one_out()[:, at[own]]
        value, sd = local.predict(targets[group[~own]])
        noise = math.sqrt(covariance.variance * covariance.noise)
        found[:, group[~own]] = scatter.values[rows[group[~own]]] - value, np.hypot(sd, noise)

    monitor.part(0.1, 1).map(solve, _compact_groups(tree, targets, monitor.part(0, 0.1)))
    return found


def without_own_line(
    scatter: Scatter, covariance: Covariance, targets: Array, line: Indices, monitor: Monitor
) -> Array:
    """Return the signal and its SD at targets on lines, from the points that are not on the target's own line."""
    from scipy.spatial import cKDTree

    found, tree = np.full((2, len(targets)), np.nan), cKDTree(scatter.points, balanced_tree=False)
    source_line = scatter.errors.noise.line if scatter.errors else np.full(tree.n, -1)

    def solve(rows: Indices) -> None:
        own = source_line == line[rows[0]]
        for group in _compact_groups(tree, targets[rows], monitor):
            near = tree.query(targets[rows[group]].mean(axis=0), min(POINTS_A_PATCH + own.sum(), tree.n))[1]
            local = _Local(scatter, near[~own[near]][:POINTS_A_PATCH], covariance)
            found[:, rows[group]] = local.predict(targets[rows[group]])

    order = np.argsort(line, kind="stable")
    monitor.map(solve, np.split(order, np.flatnonzero(np.diff(line[order])) + 1) if len(order) else [])
    return found


def _compact_groups(tree: cKDTree, targets: Array, monitor: Monitor) -> list[Indices]:
    """Halve the targets until each group lies well inside the circle of its nearest points."""
    waiting: list[Indices] = [np.arange(len(targets))]
    done = []
    while waiting:
        monitor.check()
        group = waiting.pop()
        offsets = targets[group] - (middle := targets[group].mean(axis=0))
        reach = tree.query(middle, [POINTS_A_PATCH])[0][0]
        if len(group) == 1 or (len(group) <= LARGEST_GROUP and (offsets**2).sum(axis=1).max() <= (0.7 * reach) ** 2):
            done.append(group)
        else:
            order = np.argpartition(offsets[:, np.ptp(offsets, axis=0).argmax()], len(group) // 2)
            waiting += np.split(group[order], [len(group) // 2])
    return done


def _blend(first: int, end: int, count: int) -> tuple[Indices, Array]:
    """Return the cells that a patch reaches along one axis, and its weight on them."""
    margin = OVERLAP * (end - first)
    cells = np.arange(max(math.floor(first - margin + 0.5), 0), min(math.ceil(end + margin - 0.5), count))
    inward = np.minimum(cells + 0.5 - first, end - cells - 0.5)
    return cells, np.sin(math.pi / 4 * (1 + (inward / margin).clip(-1, 1))) ** 2 + 1e-12


def _patches(tree: cKDTree, shape: tuple[int, int], place: Callable[[Array, Array], Array], blank: float) -> Indices:
    """Halve the grid until each box (top, left, bottom, right) lies well inside the circle of its nearest points."""
    boxes, done = np.array([[0, 0, *shape]]), []
    while len(boxes):
        (top, left, bottom, right), count = boxes.T, min(POINTS_A_PATCH, tree.n)
        rows, columns = (top + bottom) / 2, (left + right) / 2
        middle = place(rows, columns)
        reaches = [
            np.linalg.norm(place(*edge) - middle, axis=-1)
            for edge in ((top, columns), (bottom, columns), (rows, left), (rows, right))
        ]
        tall, wide = np.maximum(*reaches[:2]), np.maximum(*reaches[2:])
        radius, known = (1 + 2 * OVERLAP) * np.hypot(tall, wide), np.isfinite(tall + wide)
        nearest, farthest = np.zeros((2, len(boxes)))
        nearest[known], farthest[known] = tree.query(middle[known], [1, count])[0].T
        sides = np.column_stack([bottom - top, right - left])
        fits = (radius <= farthest) | (known & (tree.n <= POINTS_A_PATCH))
        final = (fits & (sides.max(axis=1) <= LONGEST_PATCH)) | (sides.max(axis=1) == 1)
        needed = ~(nearest > blank + 1.2 * radius)
        done.append(boxes[final & needed & known])
        split = ~final & needed
        axis = np.where((sides > 1).all(axis=1), wide > tall, sides[:, 1] > 1)[split].astype(int)
        one, other, index = boxes[split], boxes[split], np.arange(split.sum())
        one[index, axis + 2] = other[index, axis] = (one[index, axis] + one[index, axis + 2]) // 2
        boxes = np.concatenate([one, other])
    return np.concatenate(done)


class _Local:
    """Ordinary kriging: the points' own mean is estimated along with the signal."""

    def __init__(self, scatter: Scatter, near: Indices, covariance: Covariance) -> None:
        from scipy.linalg import lapack

        points, values, errors = (
            scatter.points[near],
            scatter.values[near],
            scatter.errors and scatter.errors.only(near),
        )
        self.points, self.covariance, self.level = points, covariance, values.mean()
        factor, _ = lapack.dpotrf(covariance.among(points, errors).T, lower=True, overwrite_a=True)
        self.whiten, _ = lapack.dtrtri(factor, lower=True, overwrite_c=True)
        self.ones, white = self.whiten.sum(axis=1), np.einsum("ij,j->i", self.whiten, values - self.level)
        self.weight = self.ones @ self.ones
        self.level += (self.ones @ white) / self.weight
        self.white = white - self.ones * (self.ones @ white) / self.weight

    def predict(self, targets: Array) -> Array:
        """Return the signal and its SD."""
        white = self.covariance.between(targets, self.points) @ self.whiten.T
        unexplained = 1 - np.einsum("ij,ij->i", white, white) + (1 - white @ self.ones) ** 2 / self.weight
        return np.array([self.level + white @ self.white, np.sqrt(self.covariance.variance * unexplained.clip(0))])

    def leaving_one_out(self) -> Array:
        """Return each value minus its prediction from the others, and the SD of that, noise included."""
        precision = (
            np.einsum("ij,ij->j", self.whiten, self.whiten)
            - np.einsum("i,ij->j", self.ones, self.whiten) ** 2 / self.weight
        )
        return np.array(
            [np.einsum("i,ij->j", self.white, self.whiten) / precision, np.sqrt(self.covariance.variance / precision)]
        )
