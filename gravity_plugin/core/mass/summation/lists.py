"""Interaction lists: one traversal for a box of cells, which holds for any station in it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...constants import EARTH_RADIUS, Array, Mask, Record, RecordArray
from ...grids.dem import HALO
from ...jit import fused_kernel, greater, inlined_kernel, lanes, lesser, select
from ..quadtree.block_cache import FINE, Cached
from ..quadtree.packets import LANES, LEAF, PACKET, UPPER
from ..quadtree.tree import TreeArrays
from .aligned import ALIGNED, LINE
from .box_frame import BOX, value_of
from .expansion import clip_to_circle, estimate_errors, is_opened
from .opening import STATION, UNACCEPTABLE, open_packet
from .plane import MOST_NODES, NODES, STRETCH, SUMS
from .polynomials import MOST_POINTS
from .quadrature import CELLS, MOST_CELLS
from .traversal import describe_child, is_loaded, packet_of, scratch

F = np.float32
MOST_PACKETS = 1024
#: Cells from the box's middle. A leaf beyond the seam of a global DEM is near on the Earth, but far in the grid.
FARTHEST_CELL = 128
#: The lists of packets: those that are summed for each station because the outer radius may cut a node of theirs, those
#: that are interpolated although it may, and the others that are interpolated.
NEAR_AND_CUT, CUT, DISTANT, LISTS = range(4)


class Room(NamedTuple):
    """One thread's work space. A kernel cannot make a record, so each single one is an array too."""

    stack: RecordArray
    items: RecordArray
    spaces: RecordArray
    boxes: RecordArray
    #: A station in the box's middle.
    middles: RecordArray
    cells: RecordArray
    nodes: RecordArray
    aligned: RecordArray
    lines: RecordArray
    sums: RecordArray
    packets: RecordArray
    #: Attraction and potential: at the polynomial's points, and by its terms.
    values: Array
    coefficients: Array


def new_room() -> Room:
    """Return an empty work space."""
    stack, items, spaces, _ = scratch()
    box, middle, cells, nodes, aligned, line, sums = (
        np.zeros(1, each) for each in (BOX, STATION, CELLS, NODES, ALIGNED, LINE, SUMS)
    )
    packets, (values, coefficients) = np.empty((LISTS, MOST_PACKETS), PACKET), np.zeros((2, 2, MOST_POINTS))
    return Room(stack, items, spaces, box, middle, cells, nodes, aligned, line, sums, packets, values, coefficients)


@fused_kernel
def _assume_the_worst(packet: Record, box: Record, middle: Record, work: Record) -> None:
    """Put an opened packet's nodes as near to a station, and as far from its level, as the box allows."""
    origin, axes = packet["origin"], box["axes"]
    to_x, to_y, to_z = F(origin[0] - middle["x"]), F(origin[1] - middle["y"]), F(origin[2] - middle["z"])
    a, b, c, d, e, f = F(axes[0, 0]), F(axes[0, 1]), F(axes[0, 2]), F(axes[1, 0]), F(axes[1, 1]), F(axes[1, 2])
    half_x, half_y, window_x, window_y = F(box["half_x"]), F(box["half_y"]), F(box["window_x"]), F(box["window_y"])
    height, level = F(middle["height"]), F(middle["level"])
    heights, levels, side = F(box["levels"] + box["lifts"]), F(box["levels"]), select(level < height, F(-1), F(1))
    lift, radius = F(greater(abs(box["lift"]) - box["lifts"], 0.0)), np.sqrt(half_x * half_x + half_y * half_y)
    for k in lanes(LANES):
        px, py, pz = packet["x"][k] + to_x, packet["y"][k] + to_y, packet["z"][k] + to_z
        x, y, bound, top = (
            abs(px * a + py * b + pz * c),
            abs(px * d + py * e + pz * f),
            work["bound"][k],
            work["height"][k],
        )
        east, south = lesser(x, half_x), lesser(y, half_y)
        square = greater(work["q"][k] - east * (x + x - east) - south * (y + y - south), F(1e-2))
        gap = greater(abs(top - height) - heights, F(0))
        l0, l1 = np.sqrt(square + lift * lift), np.sqrt(square + gap * gap)
        work["height"][k], work["nearest"][k] = level + side * (abs(top - level) + levels), np.sqrt(square) - bound
        work["i0"][k], work["i1"][k], work["inverse"][k] = F(1) / l0, F(1) / l1, F(1) / (l0 * l1 * (l0 + l1))
        # The last test rules out the far side of the Earth.
        in_window = (x < window_x + bound) & (y < window_y + bound) & (np.sqrt(square) - bound < F(1e6))
        work["forced"][k], work["bound"][k] = select(in_window, F(UNACCEPTABLE), F(0)), bound + radius
        work["cut"][k] = 0


@fused_kernel
def _add_leaf(cells: Record, box: Record, cached: Cached, leaf: Record, corner: Array) -> bool:
    """Add a leaf's cells, to their places in the window or else to the end. Tell whether they fit."""
    slot, u, v = cached.slots[FINE, leaf["block"]], int(leaf["shape"][0]) - 2, int(leaf["shape"][4]) - 2
    column, row, series = corner[0] + u - box["column"], corner[1] + v - box["row"], box["series"]
    if greater(abs(column), abs(row)) > FARTHEST_CELL or cells["count"] + LANES > MOST_CELLS:
        return False
    i, j, stride = column + cells["columns"] // 2, row + cells["rows"] // 2, cells["columns"]
    first = j * stride + i
    if not (0 <= i < stride and 0 <= j < cells["rows"]):
        first, stride = cells["count"], 4
        cells["count"] += LANES
    xs, ys = series[0], series[1]
    spread = (xs[1] * xs[1] + xs[2] * xs[2] + ys[2] * ys[2]) / 12
    for k in range(LANES):
        i, j = k & 3, k >> 2
        n, s, t = first + j * stride + i, column + i + 0.5, row + j + 0.5
        drop = value_of(series[2], s, t)
        cells["x"][n], cells["y"][n], cells["spread"][n] = value_of(xs, s, t), value_of(ys, s, t), spread + drop * drop
        cells["height"][n] = cached.heights[slot, v + j + HALO, u + i + HALO]
        cells["mass"][n] = value_of(series[3], s, t) * cached.weights[slot, v + j, u + i]
    return True


@fused_kernel
def _add_node(nodes: Record, packet: Record, k: int, box: Record, middle: Record) -> None:
    """Add one node of a packet to those in the plane."""
    n, origin, axes = nodes["count"], packet["origin"], box["axes"]
    x, y, z = (
        packet["x"][k] + (origin[0] - middle["x"]),
        packet["y"][k] + (origin[1] - middle["y"]),
        packet["z"][k] + (origin[2] - middle["z"]),
    )
    xx, yy, zz, xy, xz, yz = (
        packet["xx"][k],
        packet["yy"][k],
        packet["zz"][k],
        packet["xy"][k],
        packet["xz"][k],
        packet["yz"][k],
    )
    xh, yh, zh = packet["xh"][k], packet["yh"][k], packet["zh"][k]
    a, b, c, d, e, f = axes[0, 0], axes[0, 1], axes[0, 2], axes[1, 0], axes[1, 1], axes[1, 2]
    east, south = a * x + b * y + c * z, d * x + e * y + f * z
    ax, ay, az = a * xx + b * xy + c * xz, a * xy + b * yy + c * yz, a * xz + b * yz + c * zz
    along, whole, drop = a * ax + b * ay + c * az, xx + yy + zz, axes[2, 0] * x + axes[2, 1] * y + axes[2, 2] * z
    nodes["x"][n], nodes["y"][n], nodes["spread"][n] = east, south, drop * drop + whole
    nodes["xx"][n], nodes["xy"][n], nodes["yy"][n] = 4 * along, 8 * (d * ax + e * ay + f * az), 4 * (whole - along)
    nodes["xh"][n], nodes["yh"][n] = 2 * (a * xh + b * yh + c * zh), 2 * (d * xh + e * yh + f * zh)
    nodes["height"][n], nodes["mass"][n], nodes["hh"][n] = (
        packet["height"][k],
        packet["mass"][k],
        packet["sd"][k] * packet["sd"][k],
    )
    nodes["count"] = n + 1


@inlined_kernel
def _add_accepted(room: Room, packet: Record, radius: float) -> bool:
    """List the nodes of a packet that the work space has left their masses. Tell whether there is room for more."""
    work, box, nodes, kind = room.spaces[0], room.boxes[0], room.nodes[0], LISTS
    for lane in range(LANES):
        nearest, is_cut = work["nearest"][lane], work["cut"][lane]
        if nearest > radius or not work["mass"][lane] > 0:
            work["mass"][lane] = 0
        elif nearest > box["distant"][is_cut]:
            kind = lesser(kind, DISTANT - is_cut)
        elif is_cut:
            kind = NEAR_AND_CUT
        else:
            _add_node(nodes, packet, lane, box, room.middles[0])
            work["mass"][lane] = 0
    if kind < LISTS:
        count = box["counts"][kind]
        room.packets[kind, count], box["counts"][kind] = packet, count + 1
        for lane in range(LANES):
            room.packets[kind, count]["mass"][lane] = work["mass"][lane]
        if count + 1 == MOST_PACKETS:
            return False
    return nodes["count"] + LANES <= MOST_NODES


@inlined_kernel
def make_lists(
    tree: TreeArrays, cached: Cached, room: Room, radius: float, tolerance: np.float32, wanted: Mask
) -> float:
    """List a box's cells and packets. Return 0, NaN if a block is not loaded, or infinity if lists will not do.

    They will not if the window has gaps, or if a cell must be divided: at the outer radius, or by a finer DEM.
    """
    (upper, roots, pieces, corners), stack, item = tree, room.stack, room.items[0]
    work, box, middle, cells, depth, outcome = (
        room.spaces[0],
        room.boxes[0],
        room.middles[0],
        room.cells[0],
        len(roots),
        0.0,
    )
    window = cells["count"] = cells["columns"] * cells["rows"]
    masses = cells["mass"]
    for n in range(window):
        masses[n] = 0
    nodes = room.nodes[0]
    nodes["count"] = 0
    for kind in range(LISTS):
        box["counts"][kind] = 0
    for root in range(depth):
        stack[root]["kind"], stack[root]["block"], stack[root]["index"] = UPPER, 0, roots[root]
    while depth:
        depth -= 1
        room.items[0] = stack[depth]
        if item["kind"] == LEAF and _add_leaf(cells, box, cached, item, corners[item["block"]]):
            continue
        if item["kind"] >= LEAF:
            return np.inf
        packet = packet_of(item, upper, cached)
        open_packet(packet, middle, work, 0)
        _assume_the_worst(packet, box, middle, work)
        estimate_errors(work, LANES, middle)
        clip_to_circle(work, 0, radius, 1.0)
        for lane in range(LANES):
            if is_opened(work, lane, tolerance):
                work["mass"][lane], child = 0, stack[depth]
                describe_child(item, lane, False, upper, pieces, cached, child)
                if child["kind"] == LEAF and work["cut"][lane]:
                    return np.inf
                if is_loaded(child, cached, wanted):
                    depth += 1
                else:
                    outcome = np.nan
        if not _add_accepted(room, packet, radius):
            return np.inf
    for n in range(STRETCH):
        masses[cells["count"] + n] = nodes["mass"][nodes["count"] + n] = 0
        # Beside a station, what an earlier box has left here could overflow.
        nodes["x"][nodes["count"] + n] = EARTH_RADIUS
    for n in range(window):
        if outcome == 0 and not masses[n] > 0:
            return np.inf
    return outcome
