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


def equal_area_edges(values: Array, classes: int) -> tuple[float, ...]:
    """Return round, increasing values with about equal shares of the data between them. Tied classes are merged."""
    known = values[np.isfinite(values)]
    if not known.size:
        return ()
    exact = np.unique(np.quantile(known[:: known.size // 1_000_000 + 1], np.linspace(0.005, 0.995, classes + 1)))
    # Differences that are mere rounding must not be drawn as a field.
    exact = exact[np.diff(exact, prepend=-np.inf) > 1e-9 * max(abs(exact).max(), 1.0)]
    gaps = np.minimum(np.diff(exact, prepend=-np.inf), np.diff(exact, append=np.inf))
    edges = []
    for value, gap in zip(exact.tolist(), gaps.tolist()) if len(exact) > 1 else ():
        decade = 10.0 ** np.floor(np.log10(gap / 2.5))
        step = max(each * decade for each in (1, 2, 5) if each == 1 or each * decade <= gap / 2.5)
        edges.append(float(f"{round(value / step) * step:.12g}"))
    return tuple(edges)
