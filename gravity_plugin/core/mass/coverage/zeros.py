"""Flat areas, which are often water without depths, or at 0 m a fill that nothing marks as no-data."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...constants import Array, Mask
from .flat_patches import LEAST_STEP

FEWEST_ZEROS = 200
#: A step from 0 to above this, in metres, is a cliff.
CLIFF = 60.0
#: Fewer zeros count if they have this many edges, and nearly all of those are steps that no shore has.
FEWEST_WALLS = 32


class Zeros(NamedTuple):
    """One of a block's zero cells, the number of cell edges around them, and how many of those are cliffs."""

    column: int
    row: int
    edges: int
    cliffs: int


class Pond(NamedTuple):
    """The cells of a block that share its lowest height: one near their middle, and their number."""

    column: int
    row: int
    cells: int


def find_pond(heights: Array, used: Mask, lowest: float) -> Pond | None:
    """Describe them, if they are many and not at sea level."""
    if not lowest or np.count_nonzero(is_lowest := heights == lowest) < FEWEST_ZEROS:
        return None
    rows, columns = np.nonzero(is_lowest & used)
    middle = np.argmin(np.hypot(rows - rows.mean(), columns - columns.mean()))
    return Pond(int(columns[middle]), int(rows[middle]), len(rows))


def find_zeros(heights: Array, used: Mask) -> Zeros | None:
    """Describe the zeros among the cells that count, if they are many, or lie in pits."""
    zero = (heights == 0) & used
    rows, columns = np.nonzero(zero)
    if len(rows) < FEWEST_WALLS / 4:
        return None
    steps = np.concatenate(
        [
            abs(values[1:] - values[:-1])[(is_zero[1:] != is_zero[:-1]) & counts[1:] & counts[:-1]]
            for is_zero, values, counts in ((zero, heights, used), (zero.T, heights.T, used.T))
        ]
    )
    if len(rows) < FEWEST_ZEROS and (steps > LEAST_STEP).sum() < max(FEWEST_WALLS, 0.9 * len(steps)):
        return None
    return Zeros(int(columns[len(rows) // 2]), int(rows[len(rows) // 2]), len(steps), int((steps > CLIFF).sum()))
