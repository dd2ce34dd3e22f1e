"""The first readings of a visit, which a meter that is still settling gets wrong."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..constants import MGAL, Array, Indices, Mask
from .scatter import LEAST_NOISE

#: A visit's first readings must be off by this many standard deviations: in general, and once the meter has settled
#: in that direction at two visits. They must also be off by SMALLEST.
SIGNIFICANT, LIKELY, SMALLEST = 3.5, 2.0, 0.008 * MGAL
#: A first reading that is off by more is a blunder: by itself, or even as part of a gradual approach.
LARGEST_ALONE, LARGEST = 0.09 * MGAL, 0.3 * MGAL
#: Settling has one sign, so part of what is left of it cancels between visits.
UNSHARED = 0.75


def place_in_visit(visit: Indices, time: Array) -> tuple[Indices, Indices]:
    """Return each reading's place in its visit, from 0, and the visit's number of readings."""
    order, counts = np.lexsort((time, visit)), np.bincount(visit)
    place = np.empty(len(visit), int)
    place[order] = np.arange(len(visit)) - (np.cumsum(counts) - counts)[visit[order]]
    return place, counts[visit]


def settling_weights(visit: Indices, time: Array, residual: Array) -> Array:
    """Return a factor on the weight of each reading of one meter, from residuals in m/s² that are free of the drift.

    It is 0 for a visit's first readings, if they lie on one side of its last third and approach it. The readings after
    them share what is left of an exponential approach, which counts as an error of their mean.
    """
    visit = np.unique(visit, return_inverse=True)[1]
    place, count = place_in_visit(visit, time)
    order, factors = np.lexsort((time, visit)), np.ones(len(visit))
    late = ((2 * place >= count) & (place > 0))[order][1:]
    if not late.any():
        return factors
    steps = abs(np.diff(residual[order]))[late]
    # The mean of all but the largest steps is robust, and unlike a median is not upset by rounded readings.
    noise = max(float(np.minimum(steps, 3 * np.percentile(steps, 75)).mean()) / 1.128, LEAST_NOISE)
    is_last = 3 * (count - place) <= count + 2
    off = residual - (np.bincount(visit, residual * is_last) / np.bincount(visit, is_last))[visit]
    first, visits = np.bincount(visit, off * (place == 0)), np.split(order, np.cumsum(np.bincount(visit))[:-1])
    tried = np.flatnonzero((abs(first) > max(SMALLEST, 2 * noise)) & (abs(first) < LARGEST))
    found = [_approach(visits[each], off[visits[each]], is_last[visits[each]], noise) for each in tried]
    proven = [
        each for each in found if each.size > SIGNIFICANT and (abs(each.first) < LARGEST_ALONE or each.is_gradual)
    ]
    # Of two readings, either may be the wrong one, unless the meter errs in one direction as a rule.
    balance = float(np.sum([np.sign(each.first) for each in proven]))
    has_habit = abs(balance) >= max(2, 0.7 * len(proven))
    largest = max([LARGEST_ALONE, *(2 * abs(each.first) for each in proven)])
    likely = [
        each for each in found if has_habit and each.size > LIKELY and 0 < each.first * np.sign(balance) < largest
    ]
    chosen = {int(each.rows[0]): each for each in (*likely, *(each for each in proven if len(each.rows) > 2))}.values()

    # From one reading to the next, the steps of an exponential approach shrink by one ratio.
    falls = [np.diff(off[each.rows[:5]]) * np.sign(-each.first) for each in chosen]
    ratio = np.clip(
        sum(each[1:].sum() for each in falls) / max(sum(each[:-1].sum() for each in falls), 1e-30), 0.3, 0.8
    )
    for each in chosen:
        shape = ratio ** np.arange(len(each.rows))
        left = each.first / (1 - shape[is_last[each.rows]].mean()) * max(shape[each.early :].mean(), 0.05) * UNSHARED
        factors[each.rows] = 1 / (1 + (len(each.rows) - each.early) * (left / noise) ** 2)
        factors[each.rows[: each.early]] = 0
    return factors


class _Approach(NamedTuple):
    """A visit's rows, how far its first reading is off, how many are, and by how many standard deviations."""

    rows: Indices
    first: float
    early: int
    size: float
    is_gradual: bool


def _approach(rows: Indices, offsets: Array, is_last: Mask, noise: float) -> _Approach:
    off, kept = offsets * np.sign(offsets[0]), int(is_last.sum())
    early = int(np.argmax(np.append(off[:-kept], 0) < 0.5 * noise))
    lengths = np.arange(1, early + 1)
    sizes = np.cumsum(off[:early]) / lengths / (noise * np.sqrt(1 / lengths + 1 / kept))
    approaches = off[:early].max() < off[0] + 3 * noise and np.ptp(off[-kept:]) < max(off[0], 6 * noise)
    return _Approach(rows, offsets[0], early, sizes.max() * approaches, early > 1 and 3 * noise < off[1] < 0.9 * off[0])
