"""Flat areas at exactly 0 m, which are often a sea without depths, or a fill that nothing marks as no-data."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...constants import Mask

FEWEST_ZEROS = 200
#: A step from 0 to above this, in metres, is a cliff.
CLIFF = 60.0


class Zeros(NamedTuple):
    """One of a block's zero cells, the number of cell edges round them, and how many of those are cliffs."""

    column: int
    row: int
    edges: int
    cliffs: int


def find_zeros(heights: Any, used: Mask) -> Zeros | None:
    """Describe the zeros among the cells that count, if there are many."""
    zero = (heights == 0) & used
    rows, columns = np.nonzero(zero)
    if len(rows) < FEWEST_ZEROS:
        return None
    edges = cliffs = 0
    for is_zero, values, counts in ((zero, heights, used), (zero.T, heights.T, used.T)):
        border = (is_zero[1:] != is_zero[:-1]) & counts[1:] & counts[:-1]
        edges += int(border.sum())
        cliffs += int((abs(values[1:] - values[:-1])[border] > CLIFF).sum())
    return Zeros(int(columns[len(rows) // 2]), int(rows[len(rows) // 2]), edges, cliffs)
