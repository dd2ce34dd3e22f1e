"""The part of a block that no finer grid covers: whole cells, and exact pieces of cells.

Shapes are quadrilaterals: arrays [n, corner, (u, v)] in the block's pixel coordinates. One that spans
several cells is a rectangle of whole cells.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...constants import Array, Mask
from ...geodesy import surface_points
from ...grids.dem import BLOCK, Bounds, Dem, nearest_turn
from .clipping import BARE, COVERED, MIXED, Cover, bare_parts, classify
from .frames import block_extent
from .reach import Reach, bounding_spheres

#: How far, in metres, a straight edge in one grid may bend in the other.
STRAIGHT = 0.005
#: Beyond this radius in metres, nine points say too little about a shape's image.
WIDEST = 200e3

_S, _T = np.tile([0, 0.5, 1], 3), np.repeat([0, 0.5, 1], 3)
_CORNERS, _MIDDLE = [0, 2, 8, 6], 4


class FinerGrid(NamedTuple):
    """A finer DEM, with the cells by which it masks coarser ones."""

    dem: Dem
    cover: Cover
    footprint: Reach
    cell_size: float


def visible_part(dem: Dem, column: int, row: int, finer_grids: Sequence[FinerGrid], reach: Reach) -> tuple[Mask, Array]:
    """Return the block's cells that no finer DEM covers, and the uncovered pieces of its other cells."""
    quads = _outline(block_extent(dem, column, row))
    for finer in finer_grids:
        quads = _subtract(dem, np.array([column, row]) * BLOCK, quads, finer, reach)
    low, high = quads.min(axis=1), quads.max(axis=1)
    whole = (quads == np.round(quads)).all(axis=(1, 2)) & (_areas(quads) == (high - low).prod(axis=1))
    cells = np.zeros((BLOCK, BLOCK), bool)
    for (left, top), (right, bottom) in zip(low[whole].astype(int), high[whole].astype(int)):
        cells[top:bottom, left:right] = True
    return cells, quads[~whole]


def points_in(quads: Array, s: Array, t: Array) -> Array:
    """Return the points of each quadrilateral at the fractions s and t of its two sides."""
    weights = np.stack([(1 - s) * (1 - t), s * (1 - t), s * t, (1 - s) * t], axis=-1)
    return weights @ quads


def _outline(extent: Bounds) -> Array:
    left, top, right, bottom = extent
    first, last = min(np.ceil(top), bottom), max(np.floor(bottom), top)
    boxes = [(left, first, right, last)] if first < last else []
    for start, end in sorted({(top, first), (last, bottom)}):
        if start < end:  # A row that a pole cuts.
            boxes += [(u, start, u + 1, end) for u in np.arange(left, right)]
    return np.array(boxes, float).reshape(-1, 4)[:, [[0, 1], [2, 1], [2, 3], [0, 3]]]


def _areas(quads: Array) -> Array:
    one, other = quads[:, 2] - quads[:, 0], quads[:, 3] - quads[:, 1]
    return np.abs(one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]) / 2


def _cells_spanned(quads: Array) -> tuple[Array, Array]:
    first = np.floor(quads.min(axis=1) + 1e-9)
    return first, np.ceil(quads.max(axis=1) - 1e-9) - first


def _quarter(quads: Array) -> Array:
    """Split shapes in four: between cells, or in the middle of what lies in one cell."""
    _, spanned = _cells_spanned(quads)
    several = spanned.max(axis=1, keepdims=True) > 1
    s, t = np.where(several, spanned // 2 / np.maximum(spanned, 1), 0.5).T
    s, t = (np.stack([0 * cut, cut, 0 * cut + 1], axis=1) for cut in (s, t))
    points = points_in(quads, np.tile(s, 3), np.repeat(t, 3, axis=1))
    points = np.where(several[..., None], np.round(points), points)
    parts = points[:, [[0, 1, 4, 3], [1, 2, 5, 4], [3, 4, 7, 6], [4, 5, 8, 7]]].reshape(-1, 4, 2)
    return parts[_areas(parts) > 0]


def _subtract(dem: Dem, corner: Array, quads: Array, finer: FinerGrid, reach: Reach) -> Array:
    kept = [quads[:0]]
    while len(quads):
        longitude, latitude = dem.to_lonlat(*np.moveaxis(points_in(quads, _S, _T) + corner, -1, 0))
        centres, radii = bounding_spheres(surface_points(longitude, latitude))
        near = finer.footprint.touches(centres, radii)
        kept.append(quads[~near])
        quads, centres, radii = quads[near], centres[near], radii[near]

        image, bend = _image(finer.dem, longitude[near], latitude[near])
        known = np.isfinite(bend) & (radii < WIDEST)
        tiny = ~(radii > STRAIGHT) & (_cells_spanned(quads)[1] <= 1).all(axis=1)
        margin = 2 * bend[:, None]
        boxes = np.hstack([image.min(axis=1) - margin, image.max(axis=1) + margin])
        boxes[tiny] = np.tile(image[tiny, _MIDDLE], 2)
        state = np.where(tiny, BARE, MIXED)
        found = np.empty(known.sum(), np.int64)
        classify(finer.cover, np.clip(boxes[known], -1e15, 1e15), found)
        state[known] = found
        mixed = state == MIXED
        state[mixed] = np.where(reach.touches(centres[mixed], radii[mixed]), MIXED, COVERED)

        straight = known & (bend * finer.cell_size < STRAIGHT) & (_cells_spanned(quads)[1] <= 1).all(axis=1)
        cut = (state == MIXED) & straight
        kept.append(quads[state == BARE])
        kept.append(_clip(finer.cover, np.dstack([image[cut][:, _CORNERS], quads[cut]]), boxes[cut]))
        quads = _quarter(quads[(state == MIXED) & ~straight])
    return np.concatenate(kept)


def _image(dem: Dem, longitude: Array, latitude: Array) -> tuple[Array, Array]:
    """Return the nine points in the pixels of another grid, and how far they are from a bilinear map."""
    u, v = dem.to_pixel(longitude, latitude)
    image = np.dstack([nearest_turn(u, u[:, [_MIDDLE]], dem.period), v])
    bend = np.abs(image - points_in(image[:, _CORNERS], _S, _T)).max(axis=(1, 2), initial=0)
    return image, bend


def _clip(cover: Cover, quads: Array, boxes: Array) -> Array:
    quads, parts = np.ascontiguousarray(quads), np.empty((4 * len(quads), 4, 2))
    count = bare_parts(cover, quads, boxes, parts)
    if count > len(parts):
        parts = np.empty((count, 4, 2))
        bare_parts(cover, quads, boxes, parts)
    return parts[:count][_areas(parts[:count]) > 1e-14]
