"""The near field of a dense group of stations, by direct summation over one list of cells for them all.

A cell in such a list costs a thirtieth of a node in a traversal, so a few thousand cells are quicker than a tree.
"""

from __future__ import annotations

import numpy as np

from ...constants import Array, Indices, Mask, Record, RecordArray
from ...grids.dem import BLOCK, HALO
from ...jit import inlined_kernel, kernel, kernel_or, lanes, select
from ..coverage.frames import AREA, Taylor, find_knot, taylor
from ..quadtree.block_cache import COARSE, FINE, Cached
from ..quadtree.packets import LANES, LEAF, NODE_64, UPPER
from ..quadtree.tree import TreeArrays
from .opening import open_packet, split_near_from_far
from .quadrature import (
    FRAME_CELLS,
    MOST_CELLS,
    MOST_POINTS,
    NEAR_LIST,
    STRIP,
    STRIP_POINTS,
    StationConstants,
    cell_spread,
    column_effect,
    integrate_closest,
    station_constants,
)
from .traversal import describe_child, packet_of, scratch

F = np.float32


def near_field_scratch() -> tuple[RecordArray, ...]:
    """Return a traversal's work space, with a near-field list and its strips in place of the targets' sums."""
    return *scratch()[:3], np.zeros(1, NEAR_LIST), np.zeros(MOST_POINTS // STRIP_POINTS, STRIP)


@kernel
def _set_frame(near_list: Record, cached: Cached, first_target: Record, corner: Indices) -> None:
    """Take the plane of the first target's cell, with x along its row."""
    slot, axes = cached.slots[FINE, first_target["block"]], near_list["axes"]
    place = find_knot(cached.knots[slot], cached.extents[slot], first_target["u"], first_target["v"])
    for axis in range(3):
        axes[0, axis], axes[1, axis] = taylor(cached.knots[slot], place, axis)[1:3]
    along = np.sqrt(axes[0, 0] ** 2 + axes[0, 1] ** 2 + axes[0, 2] ** 2)
    shear = (axes[0, 0] * axes[1, 0] + axes[0, 1] * axes[1, 1] + axes[0, 2] * axes[1, 2]) / along
    down = np.sqrt(axes[1, 0] ** 2 + axes[1, 1] ** 2 + axes[1, 2] ** 2 - shear * shear)
    for axis in range(3):
        axes[0, axis] /= along
        axes[1, axis] = (axes[1, axis] - shear * axes[0, axis]) / down
    near_list["along"], near_list["shear"], near_list["down"], near_list["count"] = along, shear, down, 0
    near_list["left"] = corner[0] + int(first_target["u"]) - FRAME_CELLS // 2
    near_list["top"] = corner[1] + int(first_target["v"]) - FRAME_CELLS // 2
    near_list["placed"][0, 0] = near_list["placed"][1, 0] = -1
    numbers = near_list["number"]
    for n in lanes(len(numbers)):
        numbers[n] = -1


@kernel
def _add_leaf(near_list: Record, cached: Cached, leaf: Record, corner: Indices, middle: Array) -> bool:
    """Add a leaf's cells, and tell whether they fit."""
    slot, u, v, axes = cached.slots[FINE, leaf["block"]], leaf["shape"][0], leaf["shape"][4], near_list["axes"]
    left, top = corner[0] - near_list["left"], corner[1] - near_list["top"]
    if (
        near_list["count"] + 2 * LANES > MOST_CELLS
        or min(left + u, top + v) < 2
        or max(left + u, top + v) > FRAME_CELLS - 2
    ):
        return False
    knots, first = cached.knots[slot], near_list["count"]
    place = find_knot(knots, cached.extents[slot], u, v)
    x, y, z, area = (
        taylor(knots, place, 0),
        taylor(knots, place, 1),
        taylor(knots, place, 2),
        taylor(knots, place, AREA),
    )
    for k in range(LANES):
        n, s, t = first + k, (k & 3) - 1.5, (k >> 2) - 1.5
        i, j = int(u + s), int(v + t)
        px, py, pz = _value(x, s, t) - middle[0], _value(y, s, t) - middle[1], _value(z, s, t) - middle[2]
        near_list["x"][n] = px * axes[0, 0] + py * axes[0, 1] + pz * axes[0, 2]
        near_list["y"][n] = px * axes[1, 0] + py * axes[1, 1] + pz * axes[1, 2]
        near_list["height"][n] = cached.heights[slot, j + HALO, i + HALO]
        near_list["mass"][n] = _value(area, s, t) * cached.weights[slot, j, i]
        near_list["home"][n], near_list["has_polynomial"][n] = (slot * BLOCK + j) * BLOCK + i, False
        near_list["number"][(top + j) * FRAME_CELLS + left + i] = n
    near_list["count"] += LANES
    return True


@inlined_kernel
def _value(terms: Taylor, s: float, t: float) -> float:
    return terms[0] + s * (terms[1] + s * terms[3] + t * terms[4]) + t * (terms[2] + t * terms[5])


@inlined_kernel
def _list_cells(
    tree: TreeArrays, cached: Cached, first_target: Record, room: tuple[RecordArray, ...], wanted: Mask
) -> float:
    """List the group's near cells. Return 0, NaN if a block is not loaded, or infinity if no list can be made."""
    (upper, roots, pieces, corners), (stack, items, spaces, near_lists, _) = tree, room
    work, near_list, depth, outcome = spaces[0], near_lists[0], len(roots), 0.0
    _set_frame(near_list, cached, first_target, corners[first_target["block"]])
    for root in range(depth):
        stack[root]["kind"], stack[root]["block"], stack[root]["index"] = UPPER, 0, roots[root]
        stack[root]["across"] = True
    while depth:
        depth -= 1
        items[0] = stack[depth]
        item = items[0]
        if item["kind"] == LEAF and _add_leaf(near_list, cached, item, corners[item["block"]], first_target["middle"]):
            continue
        if item["kind"] >= LEAF:
            return np.inf
        packet = packet_of(item, upper, cached)
        open_packet(packet, first_target, work, 0)
        if item["across"]:
            split_near_from_far(packet, first_target, work, 0)
        for lane in range(LANES):
            if work["mass"][lane] > 0:
                child = stack[depth]
                describe_child(item, lane, False, upper, pieces, cached, child)
                child["across"], level = (
                    item["across"] & work["across"][lane],
                    COARSE if child["kind"] == NODE_64 else FINE,
                )
                if child["kind"] != UPPER:
                    wanted[level, child["block"]] = True
                if child["kind"] == UPPER or cached.slots[level, child["block"]] >= 0:
                    depth += 1
                else:
                    outcome = np.nan
    return outcome


@inlined_kernel
def _sum_cells(near_list: Record, constants: StationConstants, x: np.float32, y: np.float32, close: np.float32) -> None:
    """Put into the list's sums the cells beyond the squared distance `close`, each to second order in its size."""
    along, shear, down, count = near_list["along"], near_list["shear"], near_list["down"], near_list["count"]
    # A load from the list inside the loop would keep it from vectorizing.
    spread = cell_spread(near_list)
    for n in lanes(count):
        east, south = near_list["x"][n] - x, near_list["y"][n] - y
        q, toward_u, toward_v = east * east + south * south + spread, along * east, shear * east + down * south
        variance = F(1 / 3) * (toward_u * toward_u + toward_v * toward_v)
        attraction = column_effect(constants, q, variance, near_list["height"][n], True)
        near_list["attraction"][n] = select(q < close, F(0), near_list["mass"][n]) * attraction
    # Adding halves vectorizes, and rounds less than a running sum.
    while count > LANES:
        half = count // (2 * LANES) * LANES
        count -= half
        _add_to(near_list["attraction"][:half], near_list["attraction"][count:])


@kernel
def _add_to(sums: Array, more: Array) -> None:
    for n in lanes(len(sums)):
        sums[n] += more[n]


def _make_no_lists(
    tree: TreeArrays, cached: Cached, stations: RecordArray, room: tuple[RecordArray, ...], out: Array, wanted: Mask
) -> None:
    """Leave the near fields to the traversal. The lists are quick only when compiled."""
    out[:] = np.inf


@kernel_or(_make_no_lists)
def sum_near_fields(
    tree: TreeArrays, cached: Cached, stations: RecordArray, room: tuple[RecordArray, ...], out: Array, wanted: Mask
) -> None:
    """Do as `traverse` does for the near field of each target group, whose stations all lie on this DEM.

    No circle may cut the near field. A group whose near field is too large, or has pieces of cells, gets infinity. The
    potential is left as NaN.
    """
    near_list, outcome = room[3][0], 0.0
    axes = near_list["axes"]
    for number in range(len(stations)):
        station = stations[number]
        if not station["same_group"]:
            outcome = _list_cells(tree, cached, station, room, wanted)
        out[number, 0] = out[number, 1] = outcome
        if outcome != 0:
            continue
        middle, corner, constants = station["middle"], tree[3][station["block"]], station_constants(station)
        px, py, pz = station["x"] - middle[0], station["y"] - middle[1], station["z"] - middle[2]
        x, y = (
            F(px * axes[0, 0] + py * axes[0, 1] + pz * axes[0, 2]),
            F(px * axes[1, 0] + py * axes[1, 1] + pz * axes[1, 2]),
        )
        foot = (corner[0] - near_list["left"] + station["u"], corner[1] - near_list["top"] + station["v"])
        attraction, close = integrate_closest(near_list, room[4], cached, station, constants, foot, x, y)
        _sum_cells(near_list, constants, x, y, close)
        for lane in range(min(LANES, near_list["count"])):
            attraction += near_list["attraction"][lane]
        out[number, 0], out[number, 1] = constants[0] * attraction, np.nan
