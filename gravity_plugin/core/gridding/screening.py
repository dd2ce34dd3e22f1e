"""Robust statistics of values alone, which give the search for blunders its first suspects."""

from __future__ import annotations

import numpy as np

from ..constants import Array, Indices, Mask

#: The SD of a normal distribution over its median absolute deviation.
MAD_TO_SD = 1.4826
#: In robust SDs. It may be low, since a suspect that fits is taken back.
SUSPECT = 2.5
#: Statistics are taken from about this many values.
SAMPLE = 2000
MOST_CODES = 3
MOST_STRAYS, STRAY = 3, 8.0


def robust_sd(deviations: Array) -> float:
    """Return 1.4826 × the median of |deviations|, which is the standard deviation if they are normal."""
    return MAD_TO_SD * float(np.median(abs(deviations)))


def stray_points(points: Array) -> Mask:
    """Mark up to MOST_STRAYS points that lie STRAY times as far from the survey's middle as any of the others."""
    if len(points) < 5 * MOST_STRAYS:
        return np.zeros(len(points), bool)
    distance = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    farthest = np.sort(distance)[-MOST_STRAYS - 1 :]
    before_gap = farthest[:-1][(farthest[1:] > STRAY * farthest[:-1]) & (farthest[:-1] > 0)]
    return np.asarray(distance > before_gap.min(initial=np.inf))


def rounding_step(values: Array) -> float:
    """Return the step of the values: a contour interval, their last decimal place, or that of single floats."""
    sample = values[:: len(values) // SAMPLE + 1]
    decimals = (10.0**-n for n in range(7) if (abs(sample * 10**n - np.round(sample * 10**n)) < 1e-4).all())
    levels, counts = np.unique(sample, return_counts=True)
    common = levels[counts >= 4]
    is_stepped = len(common) >= 4 and counts[counts >= 4].sum() > len(sample) / 2
    interval = float(np.diff(common).min()) if is_stepped else 0.0
    return max(next(decimals, 1e-9), interval, 1e-7 * float(np.median(abs(sample))))


def repeated_values(values: Array) -> list[Indices]:
    """Return the points of each value that is far more frequent than those next to it, and yet not the rule."""
    levels, counts = np.unique(values, return_counts=True)
    often = np.flatnonzero((counts >= max(3, 0.002 * len(values))) & (counts < 0.35 * len(values)))
    usual = [np.median(counts[max(each - 3, 0) : each + 4]) for each in often]
    often = often[counts[often] >= 3 * np.array(usual)]
    if len(others := np.delete(levels, often)):
        # Within the range of the others, a few equal values are chance, and many such values are rounding.
        is_inside = (others[0] < levels[often]) & (levels[often] < others[-1]) & (levels[often] != 0)
        often = often[~is_inside | ((counts[often] >= 8) & ((counts[often] >= 8).sum() <= MOST_CODES))]
    return [np.flatnonzero(values == levels[each]) for each in often]


def far_from_medians(values: Array, least: float) -> Mask:
    """Return what a Hampel filter rejects, in windows of any length from 16 points to all."""
    far, size = np.zeros(len(values), bool), 16
    while True:
        size = min(size, len(values))
        whole = len(values) // size * size
        for span in [slice(whole)] + [slice(-size, None)] * (whole < len(values)):
            windows = values[span].reshape(-1, size)
            # Some hundreds of values give a median that is good enough.
            step = size // 256 + 1
            off = abs(windows - np.median(windows[:, ::step], axis=1, keepdims=True))
            limit = SUSPECT * MAD_TO_SD * np.median(off[:, ::step], axis=1, keepdims=True)
            far[span] |= (off > np.maximum(limit, least)).ravel()
        if size == len(values):
            return far
        size *= 4
