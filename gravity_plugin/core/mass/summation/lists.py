"""Interaction lists: one traversal for a box of cells, which holds for any station in it."""

from __future__ import annotations

import numpy as np

from ...constants import Array, Mask, Record, RecordArray
from ...grids.dem import HALO
from ...jit import fused_kernel, greater, inlined_kernel, lanes, lesser, select
from ..quadtree.block_cache import COARSE, FINE, Cached
from ..quadtree.packets import LANES, LEAF, NODE_64, UPPER
from ..quadtree.tree import TreeArrays
from .expansion import clip_to_circle, estimate_errors, is_opened
from .opening import UNACCEPTABLE, open_packet
from .quadrature import MOST_CELLS, STRETCH
from .traversal import describe_child, packet_of

F = np.float32
MOST_PACKETS = 1024
#: The lists of packets: those summed for each station and those interpolated, without and with nodes that are cut.
NEAR, NEAR_CUT, DISTANT, DISTANT_CUT = range(4)

BOX = np.dtype(
    [
        # The series of x and y in the plane that touches the box, of the drop below it, and of a cell's area, in the
        # columns and rows from the box's middle.
        ("series", "f8", (4, 6)),
        # Earth-centred: the same series, and the plane's axes.
        ("earth", "f8", (4, 6)),
        ("axes", "f8", (3, 3)),
        # The middle, in the DEM's cells.
        *((name, "i8") for name in ("column", "row")),
        ("counts", "i8", (4,)),
        # In metres: half the box's sides along x and y, and the window's; half the ranges of the stations' heights and
        # of their levels; the distances from which nodes are interpolated, and cut ones.
        *((name, "f4", (2,)) for name in ("half", "window", "ranges", "distant")),
    ]
)


@fused_kernel
def value_of(terms: Array, s: float, t: float) -> float:
    """Return a series of 1, s, t, s², st and t²."""
    return terms[0] + s * (terms[1] + s * terms[3] + t * terms[4]) + t * (terms[2] + t * terms[5])


@fused_kernel
def _assume_the_worst(packet: Record, box: Record, middle: Record, work: Record) -> None:
    """Put an opened packet's nodes as near to a station, and as far from its level, as the box allows."""
    origin, axes = packet["origin"], box["axes"]
    to_x, to_y, to_z = F(origin[0] - middle["x"]), F(origin[1] - middle["y"]), F(origin[2] - middle["z"])
    a, b, c, d, e, f = F(axes[0, 0]), F(axes[0, 1]), F(axes[0, 2]), F(axes[1, 0]), F(axes[1, 1]), F(axes[1, 2])
    half_x, half_y, window_x, window_y = box["half"][0], box["half"][1], box["window"][0], box["window"][1]
    height, level, heights, levels = F(middle["height"]), F(middle["level"]), box["ranges"][0], box["ranges"][1]
    lift, radius = greater(abs(level - height) - heights - levels, F(0)), np.sqrt(half_x * half_x + half_y * half_y)
    side = select(level < height, F(-1), F(1))
    for k in lanes(LANES):
        px, py, pz = packet["x"][k] + to_x, packet["y"][k] + to_y, packet["z"][k] + to_z
        x, y, bound = abs(px * a + py * b + pz * c), abs(px * d + py * e + pz * f), work["bound"][k]
        east, south = lesser(x, half_x), lesser(y, half_y)
        square = greater(work["q"][k] - east * (x + x - east) - south * (y + y - south), F(1e-2))
        top, thickness = (
            greater(abs(work["height"][k] - height) - heights, F(0)),
            abs(work["height"][k] - level) + levels,
        )
        l0, l1 = np.sqrt(square + lift * lift), np.sqrt(square + top * top)
        work["height"][k], work["nearest"][k] = level + side * thickness, np.sqrt(square) - bound
        work["i0"][k], work["i1"][k], work["inverse"][k] = F(1) / l0, F(1) / l1, F(1) / (l0 * l1 * (l0 + l1))
        in_window = (x < window_x + bound) & (y < window_y + bound) & (square < F(1e12))
        work["forced"][k], work["bound"][k] = select(in_window, F(UNACCEPTABLE), F(0)), bound + radius
        work["cut"][k] = 0


@fused_kernel
def _add_leaf(cells: Record, box: Record, cached: Cached, leaf: Record, corner: Array) -> None:
    """Add a leaf's cells: to their places in the window, or else to the end."""
    slot, u, v = cached.slots[FINE, leaf["block"]], int(leaf["shape"][0]) - 2, int(leaf["shape"][4]) - 2
    column, row, series = corner[0] + u, corner[1] + v, box["series"]
    i, j, stride = column - cells["left"], row - cells["top"], cells["columns"]
    first = j * stride + i
    if not (0 <= i < stride and 0 <= j < cells["rows"]):
        first, stride = cells["count"], 4
        cells["count"] += LANES
    spread = (series[0, 1] ** 2 + series[0, 2] ** 2 + series[1, 1] ** 2 + series[1, 2] ** 2) / 12
    heights, weights, xs, ys, drops, areas = (
        cached.heights[slot],
        cached.weights[slot],
        series[0],
        series[1],
        series[2],
        series[3],
    )
    for k in range(LANES):
        i, j = k & 3, k >> 2
        n, s, t = (
            (first + j * stride + i) & (MOST_CELLS - 1),
            column + i + 0.5 - box["column"],
            row + j + 0.5 - box["row"],
        )
        drop = value_of(drops, s, t)
        cells["x"][n], cells["y"][n], cells["spread"][n] = value_of(xs, s, t), value_of(ys, s, t), spread + drop * drop
        cells["height"][n] = heights[v + j + HALO, u + i + HALO]
        cells["mass"][n] = value_of(areas, s, t) * weights[v + j, u + i]


@inlined_kernel
def make_lists(
    tree: TreeArrays, cached: Cached, middle: Record, radius: float, room: tuple[RecordArray, ...], wanted: Mask
) -> float:
    """List a box's cells and packets. Return 0, NaN if a block is not loaded, or infinity if lists will not do."""
    (upper, roots, pieces, corners), (stack, items, spaces, boxes, all_cells, packets, _, _, _) = tree, room
    work, box, cells, depth, outcome = spaces[0], boxes[0], all_cells[0], len(roots), 0.0
    window, counts = cells["columns"] * cells["rows"], box["counts"]
    cells["count"], counts[0], counts[1], counts[2], counts[3] = window, 0, 0, 0, 0
    for n in range(window):
        cells["mass"][n] = 0
    for root in range(depth):
        stack[root]["kind"], stack[root]["block"], stack[root]["index"] = UPPER, 0, roots[root]
    while depth:
        depth -= 1
        items[0] = stack[depth]
        item = items[0]
        if item["kind"] > LEAF or cells["count"] + LANES > MOST_CELLS:
            return np.inf
        if item["kind"] == LEAF:
            _add_leaf(cells, box, cached, item, corners[item["block"]])
            continue
        packet = packet_of(item, upper, cached)
        open_packet(packet, middle, work, 0)
        _assume_the_worst(packet, box, middle, work)
        estimate_errors(work, LANES, middle)
        clip_to_circle(work, 0, radius, 1.0)
        nearest, is_cut = F(np.inf), 0
        for lane in range(LANES):
            if is_opened(work, lane, F(middle["tolerance"])):
                work["mass"][lane], child = 0, stack[depth]
                describe_child(item, lane, False, upper, pieces, cached, child)
                level = COARSE if child["kind"] == NODE_64 else FINE
                if child["kind"] != UPPER:
                    wanted[level, child["block"]] = True
                if child["kind"] == UPPER or cached.slots[level, child["block"]] >= 0:
                    depth += 1
                else:
                    outcome = np.nan
                if child["kind"] == LEAF and work["cut"][lane]:
                    return np.inf
            elif work["nearest"][lane] > radius:
                work["mass"][lane] = 0
            elif work["mass"][lane] > 0:
                nearest, is_cut = lesser(nearest, work["nearest"][lane]), is_cut | work["cut"][lane]
        if nearest < np.inf:
            kind = is_cut + DISTANT * (nearest > box["distant"][is_cut])
            if counts[kind] == MOST_PACKETS:
                return np.inf
            packets[kind, counts[kind]] = packet
            for lane in range(LANES):
                packets[kind, counts[kind]]["mass"][lane] = work["mass"][lane]
            counts[kind] += 1
    for n in range(cells["count"], cells["count"] + STRETCH):
        cells["mass"][n] = 0
    for n in range(window):
        if outcome == 0 and not cells["mass"][n] > 0:
            return np.inf
    return outcome
