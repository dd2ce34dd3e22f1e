"""Levelling: a bias, or a bias and a drift, for each line, by robust least squares on the crossover differences."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..constants import Array, Indices, Mask
from .crossovers import Crossovers
from .lines import Lines

#: Tukey's constant, which costs 5 % of the efficiency on normal errors.
BIWEIGHT = 4.685
#: Crossovers of the same two lines within this distance, in metres, share their errors.
SHARED_WITHIN = 2000.0
ITERATIONS = 20


class Levelled(NamedTuple):
    """The correction to add at each point, and what is known of the lines and the crossovers."""

    correction: Array
    #: For each line: its bias at its middle, its drift from end to end, and the group of lines that it is tied to.
    bias: Array
    drift: Array
    group: Indices
    #: For each crossover: the difference that is left, and whether it was set aside.
    residual: Array
    is_outlier: Mask
    #: The crossovers beyond those that the biases need.
    redundancy: int


def level_lines(lines: Lines, crossovers: Crossovers, difference: Array, dh: Array, with_drift: bool) -> Levelled:
    """Fit difference = (b₁ + d₁t₁) − (b₂ + d₂t₂), where t runs from −½ to ½ along a line.

    The biases b of each group of tied lines add up to zero. Crossovers cannot show a tilt or a twist of the whole
    survey, so the drifts d are damped towards zero. The variance of a difference grows with the square of the lines'
    difference in height, `dh`, at a rate that is fitted. The results are in the unit of the differences.
    """
    from scipy import sparse
    from scipy.sparse import csgraph, linalg

    count, line = lines.count, lines.line[crossovers.before]
    first, last = (np.array([lines.along[rows[end]] if len(rows) else 0 for rows in lines.members]) for end in (0, -1))
    on_lines, place = lines.line >= 0, np.zeros(len(lines.line))
    place[on_lines] = (lines.along[on_lines] - first[lines.line[on_lines]]) / (last - first).clip(1e-9)[
        lines.line[on_lines]
    ] - 0.5
    ties = sparse.coo_matrix((np.ones(len(line)), tuple(line.T)), (count, count))
    groups, group = csgraph.connected_components(ties, directed=False)
    redundancy, residual, trust = len(line) - (count - groups), difference, np.ones(len(line))
    solution = np.zeros(2 * count)

    if np.any(difference):
        sign, rows = np.array([1.0, -1.0]), np.repeat(np.arange(len(line)), 4)
        entries = np.column_stack([sign + 0 * line, sign * crossovers.at(place) * with_drift])
        design = sparse.csr_matrix(
            (entries.ravel(), (rows, np.column_stack([line, line + count]).ravel())), (len(line), 2 * count)
        )
        keys = np.column_stack([line, crossovers.at(lines.along)[:, 0] // SHARED_WITHIN])
        cluster = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        own, spread = (
            1 / np.bincount(cluster)[cluster],
            max(_scale(difference), 0.1 * float(difference.std()), 1e-3 * abs(difference).max()),
        )
        sd = np.full(len(line), spread)
        freedom = max(redundancy - with_drift * count, 1) / len(line)
        for iteration in range(ITERATIONS):
            weights = own * trust.clip(1e-4) * (sd.min() / sd) ** 2
            damping = np.repeat([1e-10, max((sd.min() / spread) ** 2, 1e-8)], count)
            normal = design.T @ sparse.diags(weights) @ design + sparse.diags(damping)
            solution = linalg.spsolve(normal.tocsc(), design.T @ (weights * difference), "MMD_AT_PLUS_A")
            residual = difference - design @ solution
            if redundancy < 3:
                break
            sd = (_deviations(residual, dh) / np.sqrt(freedom)).clip(1e-4 * spread, max(spread, 1e-4 * spread) * 3)
            # Huber's weights find the neighbourhood of the answer, in which the biweight has its right minimum.
            size = abs(residual) / sd
            trust = 1 / size.clip(1) if iteration < ITERATIONS // 2 else (1 - (size / BIWEIGHT).clip(0, 1) ** 2) ** 2
    bias, drift = solution.reshape(2, count)
    bias = bias - (np.bincount(group, bias) / np.bincount(group))[group]
    correction = np.zeros(len(place))
    correction[on_lines] = -(bias[lines.line[on_lines]] + drift[lines.line[on_lines]] * place[on_lines])
    return Levelled(correction, bias, drift, group, residual, trust == 0, redundancy)


def _scale(values: Array) -> float:
    return 1.4826 * float(np.median(abs(values)))


def _deviations(residual: Array, dh: Array) -> Array:
    """Return √(a + b dh²), through the robust scales of the crossovers with the smaller and the larger dh."""
    if len(residual) < 40 or not np.ptp(abs(dh)):
        return np.full(len(residual), _scale(residual))
    low, high = np.array_split(np.argsort(abs(dh), kind="stable"), 2)
    (small, large), squares = (_scale(residual[rows]) ** 2 for rows in (low, high)), dh**2
    rate = (large - small) / max(squares[high].mean() - squares[low].mean(), 1e-9)
    if large < 1.5 * small:
        return np.full(len(residual), _scale(residual))
    return np.asarray(np.sqrt(max(small - rate * squares[low].mean(), small / 2) + rate * squares))
