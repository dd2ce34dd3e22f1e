"""Statistics of columns in which NaN marks a missing value."""

from __future__ import annotations

import math

import numpy as np

from .constants import Array, Indices


def group_medians(group: Indices, values: Array, count: int) -> Array:
    """Return the median of each group's known values, or NaN."""
    known = np.isfinite(values)
    ordered = np.r_[values[known][np.lexsort((values[known], group[known]))], np.nan]
    sizes = np.bincount(group[known], minlength=count)
    starts = np.cumsum(sizes) - sizes
    return np.where(sizes > 0, (ordered[starts + (sizes - 1) // 2] + ordered[starts + sizes // 2]) / 2, np.nan)


def correlation(one: Array, other: Array) -> float:
    """Return Pearson's r over the rows that have both values, or NaN if it has none."""
    known = np.isfinite(one) & np.isfinite(other)
    if known.sum() < 3 or not np.ptp(one[known]) or not np.ptp(other[known]):
        return math.nan
    return float(np.corrcoef(one[known], other[known])[0, 1])
