"""The first readings of a visit, which a meter that is still settling gets wrong."""

from __future__ import annotations

import numpy as np

from ..constants import MGAL, Array, Indices
from ..tasks import groups_of
from .scatter import LEAST_NOISE

#: A visit's first readings must be off by this many standard deviations, and by this much.
SIGNIFICANT, SMALLEST = 3.5, 0.008 * MGAL
#: A first reading that is off by more is a blunder: by itself, or even as part of a gradual approach.
LARGEST_ALONE, LARGEST = 0.05 * MGAL, 0.3 * MGAL
LEFT_OVER = 0.1


def place_in_visit(visit: Indices, time: Array) -> tuple[Indices, Indices]:
    """Return each reading's place in its visit, from 0, and the visit's number of readings."""
    order, counts = np.lexsort((time, visit)), np.bincount(visit)
    place = np.empty(len(visit), int)
    place[order] = np.arange(len(visit)) - (np.cumsum(counts) - counts)[visit[order]]
    return place, counts[visit]


def settling_weights(visit: Indices, time: Array, residual: Array) -> Array:
    """Return a factor on each reading's weight for a settling meter, from residuals in m/s² that are free of the drift.

    It is 0 for a visit's first readings, if they lie on one side of its last third and approach it. The readings after
    them may not have settled fully either, and count as sharing an error of a tenth of the first one's.
    """
    place, count = place_in_visit(visit, time)
    order, found = np.lexsort((time, visit)), np.ones(len(visit))
    late = ((2 * place >= count) & (place > 0))[order][1:]
    if not late.any():
        return found
    steps = abs(np.diff(residual[order]))[late]
    # The mean of all but the largest steps is robust, and unlike a median is not upset by rounded readings.
    noise = max(float(np.minimum(steps, 3 * np.percentile(steps, 75)).mean()) / 1.128, LEAST_NOISE)
    is_last = 3 * (count - place) <= count + 2
    settled = (np.bincount(visit, residual * is_last) / np.bincount(visit, is_last))[visit]
    first = np.bincount(visit, (residual - settled) * (place == 0))
    suspects = np.flatnonzero((abs(first) > max(SMALLEST, 2 * noise)) & (abs(first) < LARGEST))
    visits = groups_of(visit)
    for each in suspects:
        rows = visits[each][np.argsort(place[visits[each]])]
        off, kept = (residual[rows] - settled[rows]) * np.sign(first[each]), int(is_last[rows].sum())
        early = int(np.argmax(np.append(off[:-kept], 0) < 0.5 * noise))
        lengths = np.arange(1, early + 1)
        sizes = np.cumsum(off[:early]) / lengths / (noise * np.sqrt(1 / lengths + 1 / kept))
        is_gradual = early > 1 and 3 * noise < off[1] < 0.9 * off[0]
        is_usual = np.sum((first / first[each] > 1 / 3) & (first / first[each] < 3)) > 2
        approaches = off[:early].max(initial=0) < off[0] + 3 * noise and np.ptp(off[-kept:]) < max(off[0], 6 * noise)
        if approaches and sizes.max(initial=0) > SIGNIFICANT and (off[0] < LARGEST_ALONE or is_gradual or is_usual):
            found[rows] = 1 / (1 + (len(rows) - early) * (LEFT_OVER * off[0] / noise) ** 2)
            found[rows[:early]] = 0
    return found
