"""Reading a block of heights: fills become gaps, small holes and seams are interpolated, and larger gaps stay empty."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...constants import Indices, Mask
from ...grids.dem import BLOCK, HALO, Dem, Heights
from ...grids.filling import fill_harmonic
from .fills import FillFinder
from .flat_patches import FILL, smeared_cells

LONGEST_HOLE = 128
LARGEST_HOLE_AREA = 100e6
#: A hole of the first size is always small, and one above the second never.
HOLE_CELLS = (25, 1024)
#: A larger hole at a grid's edge is more likely sea, or the margin of a reprojection.
EDGE_HOLE_CELLS = 64
#: A seam is at most this wide, in cells and in metres, but one cell always may be. Resampling tiles apart loses up to
#: three cells between them, and a wider gap is more likely water.
SEAM_CELLS, WIDEST_SEAM = 3, 350.0
#: A shorter one is an inlet of a coast. The second holds where one cell is wider than WIDEST_SEAM, as a fjord is.
SHORTEST_SEAM = (16, 64)
#: A hole on a seam may be this long, so that it and the seam's shortest length lie in the window.
LONGEST_HOLE_ON_SEAM = 60

INTERIOR = np.s_[HALO:-HALO, HALO:-HALO]
_ALL_INSIDE = np.ones((BLOCK + 2 * HALO,) * 2, bool)


class BlockHeights(NamedTuple):
    """A block with its halo, free of NaN; which of its own cells are data; how many were filled."""

    heights: Heights
    valid: Mask
    filled: int
    #: If it has fill values or doubtful ones: its own cells as they were read, and their classes.
    suspects: tuple[Heights, Indices] | None = None


class VoidLimits(NamedTuple):
    """In cells: the most that a small hole has, and a seam's greatest width and least length."""

    hole: int
    seam_width: int
    seam_length: int


def void_limits(cell_size: float, cell_area: float) -> VoidLimits:
    """Return the limits for cells with this longer side and area."""
    return VoidLimits(
        int(np.clip(LARGEST_HOLE_AREA / cell_area, *HOLE_CELLS)),
        int(np.clip(WIDEST_SEAM / cell_size, 1, SEAM_CELLS)),
        SHORTEST_SEAM[cell_size > WIDEST_SEAM],
    )


def read_block(
    dem: Dem, column: int, row: int, limits: VoidLimits, fills: FillFinder | None = None, window: Heights | None = None
) -> BlockHeights:
    """Read one block, unless its `window` is given. A hole gets the same heights from every block that it touches."""
    heights, inside = _window(dem, column, row, HALO, window)
    suspects = None
    classes = _classes(fills, heights, column, row)
    if classes is not None:
        if classes[INTERIOR].any():
            suspects = heights[INTERIOR].copy(), classes[INTERIOR]
        heights[classes == FILL] = np.nan
    if not np.isnan(heights.min()):
        return BlockHeights(heights, inside[INTERIOR], 0, suspects)
    missing = np.isnan(heights)
    if (missing & inside).any() and not missing.all():
        margin = LONGEST_HOLE + 1
        wide, inside = _window(dem, column, row, HALO + margin)
        classes = _classes(fills, wide, column, row)
        if classes is not None:
            wide[classes == FILL] = np.nan
        own = np.s_[margin:-margin, margin:-margin]
        if fills is not None and (smeared := smeared_cells(wide, inside)) is not None:
            wide[smeared] = np.nan
            missing |= smeared[own]
        holes = _voids(np.isnan(wide), inside, limits, own)
        if holes.any():
            wide[holes] = fill_harmonic(wide, holes)
        heights = np.where(missing, wide[own], heights)
    known = ~np.isnan(heights[INTERIOR])
    filled = int((known & missing[INTERIOR]).sum())
    return BlockHeights(_extrapolate(heights), known, filled, suspects)


def _classes(fills: FillFinder | None, window: Heights, column: int, row: int) -> Indices | None:
    """Return the classes of the cells of a window around a block, or None if it is plainly ground."""
    if fills is None or not fills.may_hold_fill(window):
        return None
    margin = (len(window) - BLOCK) // 2
    return fills.classes(column * BLOCK - margin, row * BLOCK - margin, len(window), len(window))


def _window(dem: Dem, column: int, row: int, margin: int, read: Heights | None = None) -> tuple[Heights, Mask]:
    left, top, size = column * BLOCK - margin, row * BLOCK - margin, BLOCK + 2 * margin
    heights, bounds = dem.read(left, top, size, size) if read is None else read, dem.bounds
    if margin == HALO and bounds.left <= left <= bounds.right - size and bounds.top <= top <= bounds.bottom - size:
        return heights, _ALL_INSIDE
    u, v = left + np.arange(size), top + np.arange(size)
    if dem.period:
        u = dem.bounds.left + (u - dem.bounds.left) % round(dem.period)
    across = (u + 1 > dem.bounds.left) & (u < dem.bounds.right)
    down = (v + 1 > dem.bounds.top) & (v < dem.bounds.bottom)
    return heights, np.outer(down, across)


def _voids(empty: Mask, inside: Mask, limits: VoidLimits, own: tuple[slice, slice]) -> Mask:
    """Return the cells to interpolate, as far as they bear on the part `own` of the window."""
    from scipy import ndimage

    holes = _small_holes(empty & inside, inside, limits.hole, LONGEST_HOLE)
    gaps = empty & inside & ~holes
    if not gaps[own].any():
        return holes
    seams = _seams(gaps, inside, limits)
    if not seams.any():
        return holes
    holes |= seams | _small_holes(gaps & ~seams, inside, limits.hole, LONGEST_HOLE_ON_SEAM)
    labels, count = ndimage.label(holes)
    # Cells that meet data only at a corner have nothing to be interpolated from.
    near, anchored = np.zeros((2, count + 1), bool)
    near[labels[own]] = anchored[labels[ndimage.binary_dilation(~empty)]] = True
    return holes & (near & anchored)[labels]


def _seams(gaps: Mask, inside: Mask, limits: VoidLimits) -> Mask:
    """Return the long parts of the gaps into which no square wider than a seam fits."""
    from scipy import ndimage

    # What lies outside the grid is a gap too, so an empty margin along its edge is no seam.
    width = limits.seam_width
    broad = np.pad(gaps | ~inside, width, constant_values=True)
    # A morphological opening. Shifting is many times quicker than scipy's.
    for join in (np.logical_and, np.logical_or):
        for _ in range(width):
            broad = join(broad[1:], broad[:-1])
            broad = join(broad[:, 1:], broad[:, :-1])
    thin = gaps & ~broad
    if thin.sum() < limits.seam_length:
        return np.zeros_like(thin)
    labels, _ = ndimage.label(thin, np.ones((3, 3)))
    return np.append(False, _lengths(labels) >= limits.seam_length)[labels]


def _lengths(labels: Indices) -> Indices:
    from scipy import ndimage

    return np.array([max(each.stop - each.start for each in box) for box in ndimage.find_objects(labels)], int)


def _small_holes(missing: Mask, inside: Mask, most_cells: int, longest: int) -> Mask:
    from scipy import ndimage

    labels, count = ndimage.label(missing, np.ones((3, 3)))
    cells = np.bincount(labels.ravel(), minlength=count + 1)
    limit = np.full(count + 1, most_cells)
    if not inside.all():
        at_edge = np.unique(labels[ndimage.binary_dilation(~inside)])
        limit[at_edge] = np.minimum(limit[at_edge], EDGE_HOLE_CELLS)
    small = cells <= limit
    small[0] = False
    small[1:] &= _lengths(labels) <= longest
    return small[labels]


def _extrapolate(heights: Heights) -> Heights:
    """Continue slopes two cells into gaps, as far as the smooth surface looks, and zero the rest."""
    missing = np.isnan(heights)
    # Only the rectangle round the gaps' edges can change. That is a narrow one at the edge of a DEM.
    down, across = missing[1:] != missing[:-1], missing[:, 1:] != missing[:, :-1]
    rows, columns = (np.append(*map(np.flatnonzero, (down.any(axis=axis), across.any(axis=axis)))) for axis in (1, 0))
    part = heights[
        tuple(slice(max(each.min(initial=BLOCK) - 4, 0), each.max(initial=0) + 6) for each in (rows, columns))
    ]
    for view in (part, part.T) if part.size else ():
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
