"""The moments of square nodes of cells: the leaves of 4 × 4, and the coarse level of 16 × 16."""

from __future__ import annotations

import numpy as np

from ...constants import Array, RecordArray
from ...grids.dem import BLOCK
from ...jit import Lane, fused_kernel, greater, kernel_or, lesser, select, why_uncompiled
from ...jit.arrays import by_rows_and_columns
from ..coverage.frames import AREA, WIDEST_CELL, X, Y, Z, find_knot, taylor
from .cell_sums import COLUMNS, even_sums, sum_columns, weighted_sums
from .merging import merge_packets
from .packets import FINE_PACKETS, LANES, LEAF, LIMITS, MOMENTS, NODE_16, PACKET, fill_packets

# Each leaf's first cell, in the tree's order: by node of 64 cells a side, then by node of 16, then by leaf.
_DIGITS = np.indices((4,) * 6).reshape(3, 2, -1)
_ROWS, _COLUMNS = (_DIGITS * np.array([64, 16, 4])[:, None, None]).sum(axis=0)
_CHILDREN = (_ROWS * BLOCK + _COLUMNS).reshape(FINE_PACKETS, LANES)
#: The leaves by row and column.
_LEAVES = np.argsort(_CHILDREN, axis=None).reshape(BLOCK // 4, -1)
_FIELDS = len(MOMENTS + LIMITS)
#: Over 16 cells of up to this many m², whose areas differ by up to this share in a block, the map is as good as linear.
LARGEST_LINEAR, MOST_UNEQUAL = 250.0**2, 0.02
#: The weights of a whole block of one density. Its coarse level is much quicker to measure than any other.
ALL_CELLS = np.ones((BLOCK, BLOCK), np.float32)


def measure_leaves(heights: Array, weights: Array, knots: Array, extent: Array, fine_packets: RecordArray) -> None:
    """Fill a block's packets of leaves from its heights, and the density factor of each cell (0 if it is out)."""
    _measure(heights, weights, knots, extent, 4, fine_packets, *_room(fine_packets, False))
    fine_packets["child"], fine_packets["opens_to"], fine_packets["smooth"] = _CHILDREN, LEAF, False


def measure_coarse(heights: Array, weights: Array, knots: Array, extent: Array) -> RecordArray:
    """Return the 16 packets of a block's coarse level. Most blocks are distant, and never need their leaves."""
    coarse, area = np.zeros(LANES, PACKET), knots[..., AREA]
    coarse["opens_to"] = NODE_16
    if why_uncompiled() or area.max() > min(LARGEST_LINEAR, (1 + MOST_UNEQUAL) * area.min()):
        leaves = np.empty(FINE_PACKETS, PACKET)
        measure_leaves(heights, weights, knots, extent, leaves)
        merge_packets(leaves, np.arange(FINE_PACKETS), 0, coarse)
    else:
        _measure(heights, weights, knots, extent, 16, coarse, *_room(coarse, weights is ALL_CELLS))
        coarse["child"] = np.arange(FINE_PACKETS).reshape(LANES, LANES)
    return coarse


def _room(packets: RecordArray, is_even: bool) -> tuple[Array, Array, RecordArray]:
    """Return the packets as numbers (the MOMENTS and LIMITS first), a table for one, and an even block's columns."""
    return (
        packets.view(np.float32).reshape(len(packets), -1),
        np.empty((_FIELDS, LANES)),
        np.empty(int(is_even), COLUMNS),
    )


@fused_kernel
def _measure_node(
    heights: Array,
    weights: Array,
    knots: Array,
    extent: Array,
    columns: RecordArray,
    table: Array,
    node: Lane,
    corner: tuple[Lane, Lane],
    side: int,
) -> None:
    half = side / 2
    middle_u = lesser(greater(corner[0] + half, extent[0] - half), extent[2] + half)
    middle_v = lesser(greater(corner[1] + half, extent[1] - half), extent[3] + half)
    place = find_knot(knots, extent, middle_u, middle_v)
    x, y, z = taylor(knots, place, X), taylor(knots, place, Y), taylor(knots, place, Z)
    area = taylor(knots, place, AREA)
    s, su, sv, suu, suv, svv, sh, shh, suh, svh, level, lowest, highest, lightest, heaviest = (
        even_sums(columns[0], corner, area) if len(columns) else weighted_sums(heights, weights, corner, side, area)
    )

    scale = 1 / greater(s, 1e-100)
    u, v, h = su * scale, sv * scale, sh * scale
    uu, uv, vv = suu * scale + 1 / 12, suv * scale, svv * scale + 1 / 12
    curved = (area[3] * uu + area[4] * uv + area[5] * vv) / greater(area[0] + area[1] * u + area[2] * v, 1e-100)
    table[0, node] = s * (1 + curved)
    table[1, node] = x[0] + x[1] * u + x[2] * v + x[3] * uu + x[4] * uv + x[5] * vv
    table[2, node] = y[0] + y[1] * u + y[2] * v + y[3] * uu + y[4] * uv + y[5] * vv
    table[3, node] = z[0] + z[1] * u + z[2] * v + z[3] * uu + z[4] * uv + z[5] * vv

    uu, uv, vv = uu - u * u, uv - u * v, vv - v * v
    xu, xv = x[1] * uu + x[2] * uv, x[1] * uv + x[2] * vv
    yu, yv = y[1] * uu + y[2] * uv, y[1] * uv + y[2] * vv
    zu, zv = z[1] * uu + z[2] * uv, z[1] * uv + z[2] * vv
    table[4, node], table[7, node] = xu * x[1] + xv * x[2], xu * y[1] + xv * y[2]
    table[5, node], table[9, node] = yu * y[1] + yv * y[2], yu * z[1] + yv * z[2]
    table[6, node], table[8, node] = zu * z[1] + zv * z[2], zu * x[1] + zv * x[2]

    mean = lesser(greater(level + h, lowest), highest)
    table[10, node], table[11, node] = mean, np.sqrt(greater(shh * scale - h * h, 0.0)) * (highest > lowest)
    uh, vh = suh * scale - u * h, svh * scale - v * h
    table[12, node], table[13, node] = x[1] * uh + x[2] * vh, y[1] * uh + y[2] * vh
    table[14, node] = z[1] * uh + z[2] * vh

    far_u, far_v = half + abs(u), half + abs(v)
    table[15, node] = np.sqrt(
        far_u * far_u * (x[1] * x[1] + y[1] * y[1] + z[1] * z[1])
        + far_v * far_v * (x[2] * x[2] + y[2] * y[2] + z[2] * z[2])
        + 2 * far_u * far_v * abs(x[1] * x[2] + y[1] * y[2] + z[1] * z[2])
    )
    # An endless spread makes every station open the node, and all nodes above it.
    table[16, node] = select(table[15, node] > 4 * WIDEST_CELL, 1e9, greater(mean - lowest, highest - mean))
    table[17, node] = 1 - lightest / greater(heaviest, 1e-100)


def _measure_all_at_once(
    heights: Array, weights: Array, knots: Array, extent: Array, side: int, packets: RecordArray, *_: Array
) -> None:
    firsts, table = np.arange(0, BLOCK, side), np.empty((_FIELDS, len(packets) * LANES))
    order = _LEAVES[:: side // 4, :: side // 4] // (side // 4) ** 2
    heights, weights, knots = map(by_rows_and_columns, (heights, weights, knots))
    _measure_node(heights, weights, knots, extent, np.empty(0, COLUMNS), table, order, (firsts, firsts[:, None]), side)
    fill_packets(packets, dict(zip(MOMENTS + LIMITS, table.reshape(-1, len(packets), LANES))))


@kernel_or(_measure_all_at_once)
def _measure(
    heights: Array,
    weights: Array,
    knots: Array,
    extent: Array,
    side: int,
    packets: RecordArray,
    numbers: Array,
    table: Array,
    columns: RecordArray,
) -> None:
    """Fill the packets with the moments of a block's nodes of this side, as `fill_packets` would."""
    if len(columns):
        sum_columns(heights, columns[0])
    for index in range(len(packets)):
        heaviest, origin = 0, packets[index]["origin"]
        for lane in range(LANES):
            leaf = (index * LANES + lane) * (side * side // LANES)
            _measure_node(heights, weights, knots, extent, columns, table, lane, (_COLUMNS[leaf], _ROWS[leaf]), side)
            heaviest = lane if table[0, lane] > table[0, heaviest] else heaviest
        for field in range(_FIELDS):
            is_place, start = 1 <= field <= 3, table[field, heaviest]
            if is_place:
                origin[field - 1] = start
            for lane in range(LANES):
                value = table[field, lane]
                numbers[index, field * LANES + lane] = (value - start) * (table[0, lane] > 0) if is_place else value
