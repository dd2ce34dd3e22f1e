"""The moments of the leaves, the lowest stored nodes, each of 4 × 4 cells."""

from __future__ import annotations

import numpy as np

from ...constants import Array, RecordArray
from ...grids.dem import BLOCK, HALO
from ...jit import Lane, greater, inlined_kernel, kernel_or, lesser, select
from ...jit.arrays import by_rows_and_columns
from ..coverage.frames import AREA, WIDEST_CELL, Taylor, X, Y, Z, find_knot, taylor
from .packets import FINE_PACKETS, LANES, LEAF, LIMITS, MOMENTS, fill_packets

# Each leaf's first cell, in the tree's order: by node of 64 cells a side, then by node of 16, then by leaf.
_DIGITS = np.indices((4,) * 6).reshape(3, 2, -1)
_ROWS, _COLUMNS = (_DIGITS * np.array([64, 16, 4])[:, None, None]).sum(axis=0)
_CHILDREN = (_ROWS * BLOCK + _COLUMNS).reshape(FINE_PACKETS, LANES)
#: The leaves by row and column.
_LEAVES = np.argsort(_CHILDREN, axis=None).reshape(BLOCK // 4, -1)


def measure_block(heights: Array, weights: Array, knots: Array, extent: Array, fine_packets: RecordArray) -> None:
    """Fill a block's packets of leaves from its heights, and the density factor of each cell (0 if it is out)."""
    table = np.empty((len(MOMENTS + LIMITS), FINE_PACKETS * LANES))
    _measure_leaves(heights, weights, knots, extent, table)
    fill_packets(fine_packets, dict(zip(MOMENTS + LIMITS, table.reshape(-1, FINE_PACKETS, LANES))))
    fine_packets["child"], fine_packets["opens_to"], fine_packets["smooth"] = _CHILDREN, LEAF, False


@inlined_kernel
def _sums(heights: Array, weights: Array, column: Lane, row: Lane, area: Taylor, level: Lane) -> tuple[Lane, ...]:
    """Return the sums of 1, u, v, uu, uv, vv, h, hh, uh and vh over a leaf, by weight."""
    s = su = sv = suu = suv = svv = sh = shh = suh = svh = 0.0
    for j in range(4):
        v = j - 1.5
        r = ru = ruu = rh = ruh = 0.0
        for i in range(4):
            u = i - 1.5
            w = np.float64(weights[row + j, column + i]) * (area[0] + area[1] * u + area[2] * v)
            h = np.float64(heights[row + j + HALO, column + i + HALO]) - level
            r, ru, ruu, rh, ruh = r + w, ru + w * u, ruu + w * (u * u), rh + w * h, ruh + w * h * u
            shh = shh + w * h * h
        s, su, suu, sh, suh = s + r, su + ru, suu + ruu, sh + rh, suh + ruh
        sv, suv, svv, svh = sv + r * v, suv + ru * v, svv + r * (v * v), svh + rh * v
    return s, su, sv, suu, suv, svv, sh, shh, suh, svh


@inlined_kernel
def _ranges(heights: Array, weights: Array, column: Lane, row: Lane) -> tuple[Lane, ...]:
    """Return the least and greatest height of a leaf's cells that count, and of all its weights."""
    lowest, highest, lightest, heaviest = np.float32(1e9), np.float32(-1e9), np.float32(1e30), np.float32(0)
    for j in range(4):
        for i in range(4):
            w, h = weights[row + j, column + i], heights[row + j + HALO, column + i + HALO]
            lightest, heaviest = lesser(lightest, w), greater(heaviest, w)
            lowest, highest = lesser(lowest, select(w > 0, h, lowest)), greater(highest, select(w > 0, h, highest))
    lowest, highest = select(heaviest > 0, lowest, heaviest), select(heaviest > 0, highest, heaviest)
    return np.float64(lowest), np.float64(highest), np.float64(lightest), np.float64(heaviest)


@inlined_kernel
def _measure_leaf(
    heights: Array, weights: Array, knots: Array, extent: Array, table: Array, leaf: Lane, column: Lane, row: Lane
) -> None:
    middle_u = lesser(greater(column + 2.0, extent[0] - 2), extent[2] + 2)
    middle_v = lesser(greater(row + 2.0, extent[1] - 2), extent[3] + 2)
    place = find_knot(knots, extent, middle_u, middle_v)
    x, y, z = taylor(knots, place, X), taylor(knots, place, Y), taylor(knots, place, Z)
    area = taylor(knots, place, AREA)
    lowest, highest, lightest, heaviest = _ranges(heights, weights, column, row)
    s, su, sv, suu, suv, svv, sh, shh, suh, svh = _sums(heights, weights, column, row, area, lowest)

    scale = 1 / greater(s, 1e-100)
    u, v, h = su * scale, sv * scale, sh * scale
    uu, uv, vv = suu * scale + 1 / 12, suv * scale, svv * scale + 1 / 12
    curved = (area[3] * uu + area[4] * uv + area[5] * vv) / greater(area[0] + area[1] * u + area[2] * v, 1e-100)
    table[0, leaf] = s * (1 + curved)
    table[1, leaf] = x[0] + x[1] * u + x[2] * v + x[3] * uu + x[4] * uv + x[5] * vv
    table[2, leaf] = y[0] + y[1] * u + y[2] * v + y[3] * uu + y[4] * uv + y[5] * vv
    table[3, leaf] = z[0] + z[1] * u + z[2] * v + z[3] * uu + z[4] * uv + z[5] * vv

    uu, uv, vv = uu - u * u, uv - u * v, vv - v * v
    xu, xv = x[1] * uu + x[2] * uv, x[1] * uv + x[2] * vv
    yu, yv = y[1] * uu + y[2] * uv, y[1] * uv + y[2] * vv
    zu, zv = z[1] * uu + z[2] * uv, z[1] * uv + z[2] * vv
    table[4, leaf], table[7, leaf] = xu * x[1] + xv * x[2], xu * y[1] + xv * y[2]
    table[5, leaf], table[9, leaf] = yu * y[1] + yv * y[2], yu * z[1] + yv * z[2]
    table[6, leaf], table[8, leaf] = zu * z[1] + zv * z[2], zu * x[1] + zv * x[2]

    table[10, leaf], table[11, leaf] = lowest + h, np.sqrt(greater(shh * scale - h * h, 0.0))
    uh, vh = suh * scale - u * h, svh * scale - v * h
    table[12, leaf], table[13, leaf] = x[1] * uh + x[2] * vh, y[1] * uh + y[2] * vh
    table[14, leaf] = z[1] * uh + z[2] * vh

    far_u, far_v = 2 + abs(u), 2 + abs(v)
    table[15, leaf] = np.sqrt(
        far_u * far_u * (x[1] * x[1] + y[1] * y[1] + z[1] * z[1])
        + far_v * far_v * (x[2] * x[2] + y[2] * y[2] + z[2] * z[2])
        + 2 * far_u * far_v * abs(x[1] * x[2] + y[1] * y[2] + z[1] * z[2])
    )
    # An endless spread makes every station open the leaf, and all nodes above it.
    table[16, leaf] = select(table[15, leaf] > 4 * WIDEST_CELL, 1e9, greater(h, highest - lowest - h))
    table[17, leaf] = 1 - lightest / greater(heaviest, 1e-100)


def _measure_all_at_once(heights: Array, weights: Array, knots: Array, extent: Array, table: Array) -> None:
    firsts = np.arange(0, BLOCK, 4)
    heights, weights, knots = map(by_rows_and_columns, (heights, weights, knots))
    _measure_leaf(heights, weights, knots, extent, table, _LEAVES, firsts, firsts[:, None])


@kernel_or(_measure_all_at_once)
def _measure_leaves(heights: Array, weights: Array, knots: Array, extent: Array, table: Array) -> None:
    """Fill table[field, leaf], with the fields in the order of MOMENTS and LIMITS."""
    for leaf in range(FINE_PACKETS * LANES):
        # The masks show the compiler that no index is negative.
        _measure_leaf(
            heights, weights, knots, extent, table, leaf, _COLUMNS[leaf] & (BLOCK - 1), _ROWS[leaf] & (BLOCK - 1)
        )
