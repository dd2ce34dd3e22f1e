"""Where a block's cells lie on the ellipsoid, interpolated between a few exactly projected knots."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...constants import Array
from ...errors import InputError
from ...grids.dem import BLOCK, Bounds, Dem, points_of
from ...jit import Lane, greater, inlined_kernel, kernel, lanes, lesser

X, Y, Z, AREA = range(4)
#: Metres from a cell's middle to its corner. One series cannot place 4 × 4 larger cells, so each is opened alone.
WIDEST_CELL = 165e3

#: The coefficients of 1, u, v, u², uv and v².
Taylor = tuple[Lane, Lane, Lane, Lane, Lane, Lane]
#: A knot's column and row, the offset from it in knots, and the knots in one pixel along u and v.
KnotPlace = tuple[Lane, Lane, Lane, Lane, float, float]


def knots_a_side(cell_size: float) -> int:
    """Return the number of knots along a block with cells of this size in metres."""
    # Knots 15 km apart keep positions to a centimetre, and 40 km apart to two decimetres.
    close, wide = (math.ceil(BLOCK * cell_size / spacing) + 1 for spacing in (15e3, 40e3))
    return max(9, min(close, 129), min(wide, 513))


def block_extent(dem: Dem, column: int, row: int) -> Bounds:
    """Return the part of a block that is inside its grid, in the block's own pixel coordinates."""
    left, top, right, bottom = dem.bounds
    left, right, top, bottom = left - BLOCK * column, right - BLOCK * column, top - BLOCK * row, bottom - BLOCK * row
    u0, u1 = float(min(max(0, left), right)), float(min(max(BLOCK, left), right))
    v0, v1 = float(min(max(0, top), bottom)), float(min(max(BLOCK, top), bottom))
    return Bounds(u0, v0, u1, v1)


def lay_knots(dem: Dem, blocks: Sequence[tuple[int, int]], count: int) -> Array:
    """Return X, Y, Z and the AREA of a cell, on a square lattice over the extent of each block (column, row)."""
    extents = np.array([block_extent(dem, *block) for block in blocks])
    steps = (extents[:, 2:] - extents[:, :2]) / (count - 1)
    u, v = ((extents[:, :2] + BLOCK * np.array(blocks))[..., None] + steps[..., None] * np.arange(count)).swapaxes(0, 1)
    # Rounding must not carry the last knot beyond a pole.
    points = points_of(dem, *np.broadcast_arrays(*dem.bounds.clip(u[:, None], v[..., None])))
    if not np.isfinite(points).all():
        raise InputError(
            f"Part of the DEM '{dem.name}' lies outside the area in which its CRS is defined. "
            "Check its CRS, or clip or reproject it."
        )
    along_v, along_u = np.gradient(points, axis=(1, 2), edge_order=2)
    area = np.linalg.norm(np.cross(along_u, along_v), axis=-1) / steps.prod(axis=1)[:, None, None]
    return np.concatenate([points, area[..., None]], axis=-1)


@inlined_kernel
def find_knot(knots: Array, extent: Array, u: Lane, v: Lane) -> KnotPlace:
    """Return the nearest inner knot, the offset from it in knots, and the knots in one pixel."""
    last = knots.shape[0] - 1
    per_u, per_v = last / (extent[2] - extent[0]), last / (extent[3] - extent[1])
    s, t = (u - extent[0]) * per_u, (v - extent[1]) * per_v
    i, j = np.int64(lesser(greater(s + 0.5, 1.0), last - 0.5)), np.int64(lesser(greater(t + 0.5, 1.0), last - 0.5))
    return i, j, s - i, t - j, per_u, per_v


@inlined_kernel
def taylor(knots: Array, place: KnotPlace, channel: int) -> Taylor:
    """Return the coefficients of 1, u, v, u², uv and v² for one channel, about a `find_knot` place."""
    i, j, s, t, per_u, per_v = place
    middle = knots[j, i, channel]
    west, east = knots[j, i - 1, channel], knots[j, i + 1, channel]
    north, south = knots[j - 1, i, channel], knots[j + 1, i, channel]
    by_s, by_t = 0.5 * (east - west), 0.5 * (south - north)
    by_ss, by_tt = 0.5 * (east + west) - middle, 0.5 * (south + north) - middle
    by_st = 0.25 * (
        (knots[j + 1, i + 1, channel] - knots[j + 1, i - 1, channel])
        - (knots[j - 1, i + 1, channel] - knots[j - 1, i - 1, channel])
    )
    return (
        middle + (s * (by_s + s * by_ss + t * by_st) + t * (by_t + t * by_tt)),
        (by_s + 2 * s * by_ss + t * by_st) * per_u,
        (by_t + 2 * t * by_tt + s * by_st) * per_v,
        by_ss * per_u * per_u,
        by_st * per_u * per_v,
        by_tt * per_v * per_v,
    )


@kernel
def sample_frames(knots: Array, extent: Array, u: Array, v: Array, out: Array) -> None:
    """Fill out[point, channel] with the value and its slopes along u and v."""
    for point in lanes(len(u)):
        place = find_knot(knots, extent, u[point], v[point])
        for channel in range(4):
            terms = taylor(knots, place, channel)
            out[point, channel, 0], out[point, channel, 1], out[point, channel, 2] = terms[:3]


def frames_at(knots: Array, extent: Bounds, u: Array, v: Array) -> Array:
    """Return, for points of one block, each channel's value and its slopes along u and v."""
    out = np.empty((u.size, 4, 3))
    sample_frames(knots, np.array(extent), np.ravel(u).copy(), np.ravel(v).copy(), out)
    return out.reshape(*u.shape, 4, 3)
