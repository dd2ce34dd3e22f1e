"""Statistics of columns in which NaN marks a missing value."""

from __future__ import annotations

import math

import numpy as np

from .constants import Array


def correlation(one: Array, other: Array) -> float:
    """Return Pearson's r over the rows that have both values, or NaN if it has none."""
    known = np.isfinite(one) & np.isfinite(other)
    if known.sum() < 3 or not np.ptp(one[known]) or not np.ptp(other[known]):
        return math.nan
    return float(np.corrcoef(one[known], other[known])[0, 1])
