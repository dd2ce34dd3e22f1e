"""Flat patches of a DEM, and the rules that tell an undeclared fill value from ground.

A patch is a set of connected cells of one height; it may be a single cell. Its rim is the cell edges that it shares
with other heights. All that the rules need is a sum over cells or edges, so the parts of a patch in several blocks add.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...constants import FOOT, US_SURVEY_FOOT, Array, Indices, Mask
from ...grids.dem import Heights

#: Cells around an area that are needed to describe its patches.
MARGIN = 2
GROUND, DOUBTFUL, FILL = range(3)

#: The limits of land, of the sea floor outside the trenches, and in them, in metres.
HIGHEST_LAND, LOWEST_LAND, DEEPEST_PLAIN, DEEPEST_TRENCH = 8850.0, -450.0, -9000.0, -11_000.0
#: Above this, the ground beside a patch counts as land or shore.
SHORE = -50.0
#: The least step on a rim, in metres, for a height that is unlikely in its place, and for any height.
LEAST_STEP, CERTAIN_STEP = 400.0, 2000.0
#: No real cliff is higher than the first. Synthetic models seldom exceed the second, or the third at a coast.
HIGHEST_CLIFF, MODEL_CLIFF, MODEL_COAST = 1500.0, 3000.0, 7000.0
#: Fewer cells may be equal by chance or by resampling, so their steps must also be steep. The second is for a code.
FLAT_CELLS, FLAT_CODE_CELLS = 16, 6
#: The share of a rim that must have the step.
RIM_SHARE = 0.8
#: In level ground, a larger pit in m² may be a model's sea.
LARGEST_PIT = 1e9

#: Cubic resampling mixes a fill value into up to this many cells around it.
SMEAR = 5

_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0))
_CODES = np.array([-99, -99.9, -99.99, *np.outer([-1, 1], [999, 999.9, 999.99, 7777, 8888]).ravel()], np.float32)
# A DEM in feet has been converted by now, and its codes with it.
_CODES = np.append(_CODES, np.outer(np.array([FOOT, US_SURVEY_FOOT], np.float32), np.append(_CODES, np.float32(9999))))


class Sums(NamedTuple):
    """One entry a patch. From `rim` on, they are sums over the edges of its rim."""

    cells: Array
    height: Array
    #: Edges with nothing to compare.
    open: Array
    rim: Array
    rim_height: Array
    rim_square: Array
    #: The ground beyond the edge is not level.
    uneven: Array
    #: The step is enough for a patch of FLAT_CELLS, upward and downward; and for a smaller one.
    up: Array
    down: Array
    steep_up: Array
    steep_down: Array
    #: The step exceeds any real cliff, and any usual model's.
    unreal: Array
    extreme: Array


class Patches(NamedTuple):
    """The patches of an area. `labels` has each cell's row in `sums`; row 0 stands for those that do not matter."""

    labels: Indices
    sums: Array
    #: For the right, left, lower and upper side: the labels of the cells whose patch goes on beyond it, else 0.
    sides: Indices


def flat_within(cell_size: float) -> float:
    """Return the difference in metres up to which neighbours are equal. It allows for a subtracted geoid."""
    return min(0.05 + 1e-4 * cell_size, 0.5)


def may_hold_fill(heights: Heights, cell_size: float) -> bool:
    """Tell quickly whether a window needs a closer look."""
    (lowest, highest), flat = _range(heights), flat_within(cell_size)
    if not max(highest, -lowest) > flat:
        return False
    if highest - lowest <= flat or (lowest < LOWEST_LAND and _has_flat_floor(heights, flat)):
        return True
    if flat * sum(heights.shape) < highest - lowest <= LEAST_STEP:
        return False
    cells, largest = heights.ravel(), 0.0
    for stride in (1, heights.shape[1]):
        steps = cells[stride:] - cells[:-stride]
        if stride == 1:
            steps[heights.shape[1] - 1 :: heights.shape[1]] = 0
        largest = max(largest, *map(abs, _range(steps)))
    return largest <= flat or (largest > LEAST_STEP and bool(len(_walled_cells(heights, cell_size))))


def find_patches(window: Heights, cell_size: float) -> Patches:
    """Describe the patches of a square, given with its MARGIN, that have a high step or go on beyond it."""
    flat, own = flat_within(cell_size), _shifted(window, 0, 0)
    if np.ptp(window) <= flat:
        sums = np.zeros((2, len(Sums._fields)))
        sums[1, :2] = own.size, own.sum(dtype=float)
        return Patches(np.ones(own.shape, np.uint8), sums, np.ones((4, len(own)), np.int32))
    labels, count = _label(own, flat)
    edges: list[tuple[slice | int, ...]] = [np.s_[:, -1], np.s_[:, 0], np.s_[-1, :], np.s_[0, :]]
    sides = [
        np.where(abs(own[edge] - _shifted(window, *side)[edge]) <= flat, labels[edge], 0)
        for edge, side in zip(edges, _SIDES)
    ]
    wanted = np.zeros(count + 1, bool)
    wanted[np.concatenate(sides)] = True
    if count == 1:
        wanted[1] = True
    else:
        wanted[labels[np.isin(own, np.unique(window.ravel()[_walled_cells(window, cell_size)]))]] = True
        wanted |= np.bincount(labels.ravel()) >= 32**2
    wanted[0] = False
    rows = (np.cumsum(wanted) * wanted).astype(np.int32)
    labels = rows[labels]
    return Patches(labels, _sums(window, labels, int(wanted.sum()) + 1, cell_size), rows[np.array(sides)])


def worth_following(sums: Array) -> Mask:
    """Tell which parts of patches could belong to a fill. The others have a rim, and it is low."""
    each = Sums(*sums.T)
    height = each.height / np.maximum(each.cells, 1)
    wide_floor = (height < LOWEST_LAND) & (each.cells >= 32**2)
    return (abs(height) > 0.5) & ((each.up + each.down + each.unreal > 0) | (each.rim == 0) | wide_floor)


def classify(sums: Array, cell_size: float) -> Indices:
    """Return GROUND, DOUBTFUL or FILL for whole patches."""
    each = Sums(*sums.T)
    height, rim = each.height / np.maximum(each.cells, 1), np.maximum(each.rim, 1)
    around = each.rim_height / rim
    large, most = each.cells >= np.where(_is_code(height), FLAT_CODE_CELLS, FLAT_CELLS), RIM_SHARE * rim
    # A narrow patch between higher and lower ground is a ledge.
    wide = large & (each.cells >= rim)
    one_way = np.where(large, np.maximum(each.up, each.down), np.maximum(each.steep_up, each.steep_down))
    walled = (np.where(wide, each.up + each.down, one_way) >= most) & (large | (each.rim >= 2))
    spread = np.sqrt(np.maximum(each.rim_square / rim - around**2, 0))
    # A quantised plain is uneven in few places. So is the ground around an enlarged cell, but that is no plain.
    plain = spread < np.minimum(0.03 * abs(height - around), 50)
    natural = (each.uneven > np.minimum(rim / 2, 24)) | (plain & (each.uneven > 0.02 * rim))
    # Beside level ground a patch may be part of a synthetic model, so its height must also speak against it.
    level = spread < 3
    misplaced = (height > HIGHEST_LAND) | (height < DEEPEST_TRENCH) | ((height < LOWEST_LAND) & (around > SHORE))
    code = _is_code(height) & (misplaced | (level & ((height < 0) | (height > around))))
    enclosed = ((each.open == 0) | (each.cells <= 64)) & (each.cells * cell_size**2 <= LARGEST_PIT)
    pit = enclosed & (height < LOWEST_LAND) & (around > 0.5) & level
    alone = (each.rim == 0) & large & code & ((height < LOWEST_LAND) | (height > HIGHEST_LAND))
    doubtful = (np.where(natural, each.unreal, each.extreme) >= most) & (large | (each.rim >= 4))
    return np.where((walled & (natural | code | pit)) | alone, FILL, np.where(doubtful, DOUBTFUL, GROUND))


def with_same_values(classes: Indices, sums: Array) -> Indices:
    """Return the classes of a block's patches, with FILL for those that have a high step and the value of a fill."""
    each = Sums(*sums.T)
    height = each.height / np.maximum(each.cells, 1)
    same = np.isin(height.round(1), height[classes == FILL].round(1))
    return np.where(same & (each.up + each.down >= RIM_SHARE * each.rim), FILL, classes).astype(np.uint8)


def smeared_cells(heights: Heights, inside: Mask) -> Mask | None:
    """Return the rim of gaps whose fill value a resampling has mixed into the land around, or None."""
    from scipy import ndimage

    lowest, highest = _range(heights)
    if not ((lowest < LOWEST_LAND and highest > SHORE) or highest > HIGHEST_LAND):
        return None
    known = ~np.isnan(heights)
    rim = known & ndimage.maximum_filter(inside & ~known, 2 * SMEAR + 1)
    is_proof = rim & (heights > HIGHEST_LAND)
    if (deep := rim & (heights < LOWEST_LAND)).any():
        beyond = ndimage.minimum_filter(np.where(known & ~rim, heights, np.inf), 4 * SMEAR + 1)
        is_proof |= deep & np.isfinite(beyond) & (beyond > SHORE)
    return rim & ndimage.maximum_filter(is_proof, 33) if is_proof.any() else None


def _is_code(heights: Array) -> Mask:
    """Tell which heights are beyond the Earth's, or are repeated digits. That alone does not make a fill."""
    return (heights > HIGHEST_LAND) | (heights < DEEPEST_PLAIN) | np.isin(heights.astype(np.float32), _CODES)


def _least_steps(own: Array, other: Array, cell_size: float) -> tuple[Array, Array]:
    """Return the step that a fill needs in a patch of FLAT_CELLS, and in a smaller one."""
    code, below_land = _is_code(own), (own < LOWEST_LAND) & (other > SHORE)
    large = np.select(
        [below_land | (code & (other > SHORE)) | (own > HIGHEST_LAND), code | (own < LOWEST_LAND)],
        [LEAST_STEP, min(LEAST_STEP + cell_size, CERTAIN_STEP)],
        CERTAIN_STEP,
    )
    small = np.select(
        [own > HIGHEST_LAND, below_land & ~code, below_land, code],
        [
            LEAST_STEP + min(cell_size, 1000),
            LEAST_STEP + min(2 * cell_size, 6000),
            LEAST_STEP + min(cell_size, 6000),
            LEAST_STEP + cell_size,
        ],
        CERTAIN_STEP + cell_size,
    )
    # Zeros are sea as often as not, and have a check of their own.
    sea = abs(own) <= 0.5
    return np.where(sea, np.inf, large), np.where(sea, np.inf, small)


def _walled_cells(heights: Heights, cell_size: float) -> Indices:
    """Return the flat indices of cells with a step that could count against their patch."""
    cells, columns, found = heights.ravel(), heights.shape[1], []
    for stride in (1, columns):
        first = np.flatnonzero(abs(cells[stride:] - cells[:-stride]) > LEAST_STEP)
        first = first[first % columns < columns - 1] if stride == 1 else first
        at = np.concatenate([first, first + stride])
        own, other = cells[at], cells[np.concatenate([first + stride, first])]
        step, (large, small) = abs(other - own), _least_steps(own, other, cell_size)
        high = (step > np.minimum(large, HIGHEST_CLIFF + cell_size)) & np.isfinite(large)
        at, own, steep = at[high], own[high], (step > np.minimum(small, HIGHEST_CLIFF + cell_size))[high]
        near = cells.take(at + np.array([[-1], [1], [-columns], [columns]]), mode="clip")
        found.append(at[steep | ((abs(near - own) <= flat_within(cell_size)).sum(axis=0) >= 2)])
    return np.concatenate(found)


def _has_flat_floor(heights: Heights, flat: float) -> bool:
    """Tell whether some square of 32 cells has equal corners below all land. Its rim may be high only elsewhere."""
    corners = heights[::32, ::32]
    first = corners[:-1, :-1]
    spread = abs(corners[1:, 1:] - first) + abs(corners[1:, :-1] - first) + abs(corners[:-1, 1:] - first)
    return bool(((spread <= flat) & (first < LOWEST_LAND)).any())


def _range(values: Array) -> tuple[float, float]:
    lowest = float(values.min())
    if not math.isnan(lowest):
        return lowest, float(values.max())
    return float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))


def _shifted(window: Array, down: int, right: int) -> Array:
    rows, columns = window.shape
    return window[MARGIN + down : rows - MARGIN + down, MARGIN + right : columns - MARGIN + right]


def _label(heights: Heights, flat: float) -> tuple[Indices, int]:
    from scipy import ndimage

    known = ~np.isnan(heights)
    lowest, highest = _range(heights)
    if not highest - lowest > flat:
        return known.astype(np.int32), 1
    # Cells lie at the even places of a grid twice as fine, and the links between equal neighbours at the odd ones.
    links = np.zeros((2 * heights.shape[0] - 1, 2 * heights.shape[1] - 1), bool)
    links[::2, ::2] = known
    links[1::2, ::2], links[::2, 1::2] = (abs(np.diff(heights, axis=axis)) <= flat for axis in (0, 1))
    labels, count = ndimage.label(links)
    return labels[::2, ::2], count


def _sums(window: Heights, labels: Indices, count: int, cell_size: float) -> Array:
    flat, heights, wanted = flat_within(cell_size), _shifted(window, 0, 0), labels > 0
    parts = []
    for down, right in _SIDES:
        beside, beyond = _shifted(window, down, right), _shifted(window, 2 * down, 2 * right)
        at = np.nonzero(wanted & ~(abs(beside - heights) <= flat))
        parts.append((labels[at], heights[at], beside[at], beyond[at]))
    label, own, other, beyond = map(np.concatenate, zip(*parts))
    # A step to a likelier fill says nothing against this patch.
    rim = ~np.isnan(other) & (_is_code(own) | ~_is_code(other))
    totals = [
        np.bincount(labels[wanted], minlength=count),
        np.bincount(labels[wanted], heights[wanted], count),
        np.bincount(label[~rim], minlength=count),
    ]
    label, own, other, beyond = label[rim], own[rim], other[rim].astype(float), beyond[rim]
    step, slope, (large, small) = other - own, abs(beyond - other), _least_steps(own, other, cell_size)
    uneven = (slope > flat) & (slope < LEAST_STEP + min(cell_size, 1000)) & (abs(beyond - own) > flat)
    model = np.where(own * other < 0, MODEL_COAST, MODEL_CLIFF)
    terms = (
        None,
        other,
        other**2,
        uneven,
        step > large,
        -step > large,
        step > small,
        -step > small,
        (abs(step) > HIGHEST_CLIFF + cell_size) & np.isfinite(large),
        (abs(step) > model + cell_size) & (abs(own) > abs(other)),
    )
    return np.column_stack(totals + [np.bincount(label, term, count) for term in terms]).astype(float)
