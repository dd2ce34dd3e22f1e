"""Reading a block of heights: small holes are interpolated, and larger gaps stay empty."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..constants import Mask
from ..grids.filling import fill_harmonic
from .dem import BLOCK, HALO, Dem, Heights

LONGEST_HOLE = 128
LARGEST_HOLE_AREA = 100e6
#: A hole of the first size is always small, and one above the second never.
HOLE_CELLS = (25, 1024)
#: A larger hole at a grid's edge is more likely sea, or the margin of a reprojection.
EDGE_HOLE_CELLS = 64

INTERIOR = np.s_[HALO:-HALO, HALO:-HALO]


class BlockHeights(NamedTuple):
    """A block with its halo, free of NaN; which of its own cells are data; how many were filled."""

    heights: Heights
    valid: Mask
    filled: int


def largest_hole(cell_area: float) -> int:
    """Return the most cells that a small hole may have."""
    return int(np.clip(LARGEST_HOLE_AREA / cell_area, *HOLE_CELLS))


def read_block(dem: Dem, column: int, row: int, most_cells: int) -> BlockHeights:
    """Read one block. A hole gets the same heights from every block that it touches."""
    heights, inside = _window(dem, column, row, HALO)
    missing = np.isnan(heights)
    if not missing.any():
        return BlockHeights(heights, inside[INTERIOR], 0)
    if (missing & inside).any() and not missing.all():
        margin = LONGEST_HOLE + 1
        wide, inside = _window(dem, column, row, HALO + margin)
        holes = _small_holes(np.isnan(wide) & inside, inside, most_cells)
        if holes.any():
            wide[holes] = fill_harmonic(wide, holes)
        heights = wide[margin:-margin, margin:-margin].copy()
    known = ~np.isnan(heights[INTERIOR])
    filled = int((known & missing[INTERIOR]).sum())
    return BlockHeights(_extrapolate(heights), known, filled)


def _window(dem: Dem, column: int, row: int, margin: int) -> tuple[Heights, Mask]:
    left, top, size = column * BLOCK - margin, row * BLOCK - margin, BLOCK + 2 * margin
    u, v = left + np.arange(size), top + np.arange(size)
    if dem.period:
        u = dem.bounds.left + (u - dem.bounds.left) % round(dem.period)
    across = (u + 1 > dem.bounds.left) & (u < dem.bounds.right)
    down = (v + 1 > dem.bounds.top) & (v < dem.bounds.bottom)
    return dem.read(left, top, size, size), np.outer(down, across)


def _small_holes(missing: Mask, inside: Mask, most_cells: int) -> Mask:
    from scipy import ndimage

    labels, count = ndimage.label(missing, np.ones((3, 3)))
    cells = np.bincount(labels.ravel(), minlength=count + 1)
    limit = np.full(count + 1, most_cells)
    if not inside.all():
        at_edge = np.unique(labels[ndimage.binary_dilation(~inside)])
        limit[at_edge] = np.minimum(limit[at_edge], EDGE_HOLE_CELLS)
    small = cells <= limit
    small[0] = False
    for label, (down, across) in enumerate(ndimage.find_objects(labels), 1):
        small[label] &= max(down.stop - down.start, across.stop - across.start) <= LONGEST_HOLE
    return small[labels]


def _extrapolate(heights: Heights) -> Heights:
    """Continue slopes two cells into gaps, as far as the smooth surface looks, and zero the rest."""
    for view in (heights, heights.T):
        for _ in range(2):
            padded = np.pad(view, ((2, 2), (0, 0)), constant_values=np.nan)
            total, count = np.zeros_like(view), np.zeros_like(view)
            for near, far in ((padded[1:-3], padded[:-4]), (padded[3:-1], padded[4:])):
                guess = np.where(np.isnan(far), near, 2 * near - far)
                count += ~np.isnan(guess)
                total += np.where(np.isnan(guess), 0, guess)
            np.divide(total, count, out=view, where=np.isnan(view) & (count > 0))
    heights[np.isnan(heights)] = 0
    return heights
