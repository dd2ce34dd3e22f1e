"""The near field of a dense group of stations, from one list of cells that is laid out for them all.

A cell in such a list costs a thirtieth of a node in a walk, so a few thousand cells are quicker than a tree.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..jit import inlined_kernel, kernel, lanes, select
from .dem import BLOCK, HALO
from .frames import AREA, find_knot, taylor
from .lanes import keep_own_side, open_packet
from .packets import BOUGH, BRANCH, LANES, LEAF, TWIG
from .shelves import BOUGHS, DETAIL
from .underfoot import (
    CARPET,
    FRAME_CELLS,
    MOST_CELLS,
    MOST_POINTS,
    STRIP,
    STRIP_POINTS,
    cell_spread,
    column_effect,
    sight_of,
    sum_underfoot,
)
from .walk import describe_child, packet_of, scratch

F = np.float32


def carpet_scratch() -> tuple[Any, ...]:
    """Return a walk's scratch, with a carpet and its strips in place of the party's sums."""
    return *scratch()[:3], np.zeros(1, CARPET), np.zeros(MOST_POINTS // STRIP_POINTS, STRIP)


@kernel
def _set_frame(carpet: Any, detail: Any, leader: Any, corner: Any) -> None:
    """Take the plane of the leader's cell, with x along its row."""
    slot, axes = detail.slots[DETAIL, leader["block"]], carpet["axes"]
    place = find_knot(detail.knots[slot], detail.extents[slot], leader["u"], leader["v"])
    for axis in range(3):
        axes[0, axis], axes[1, axis] = taylor(detail.knots[slot], place, axis)[1:3]
    along = np.sqrt(axes[0, 0] ** 2 + axes[0, 1] ** 2 + axes[0, 2] ** 2)
    shear = (axes[0, 0] * axes[1, 0] + axes[0, 1] * axes[1, 1] + axes[0, 2] * axes[1, 2]) / along
    down = np.sqrt(axes[1, 0] ** 2 + axes[1, 1] ** 2 + axes[1, 2] ** 2 - shear * shear)
    for axis in range(3):
        axes[0, axis] /= along
        axes[1, axis] = (axes[1, axis] - shear * axes[0, axis]) / down
    carpet["along"], carpet["shear"], carpet["down"], carpet["count"] = along, shear, down, 0
    carpet["left"] = corner[0] + int(leader["u"]) - FRAME_CELLS // 2
    carpet["top"] = corner[1] + int(leader["v"]) - FRAME_CELLS // 2
    carpet["placed"][0, 0] = carpet["placed"][1, 0] = -1
    numbers = carpet["number"]
    for n in lanes(len(numbers)):
        numbers[n] = -1


@kernel
def _add_leaf(carpet: Any, detail: Any, leaf: Any, corner: Any, middle: Any) -> bool:
    """Add a leaf's cells, and tell whether they fit."""
    slot, u, v, axes = detail.slots[DETAIL, leaf["block"]], leaf["shape"][0], leaf["shape"][4], carpet["axes"]
    left, top = corner[0] - carpet["left"], corner[1] - carpet["top"]
    if (
        carpet["count"] + 2 * LANES > MOST_CELLS
        or min(left + u, top + v) < 2
        or max(left + u, top + v) > FRAME_CELLS - 2
    ):
        return False
    knots, first = detail.knots[slot], carpet["count"]
    place = find_knot(knots, detail.extents[slot], u, v)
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
        carpet["x"][n] = px * axes[0, 0] + py * axes[0, 1] + pz * axes[0, 2]
        carpet["y"][n] = px * axes[1, 0] + py * axes[1, 1] + pz * axes[1, 2]
        carpet["height"][n] = detail.heights[slot, j + HALO, i + HALO]
        carpet["mass"][n] = _value(area, s, t) * detail.weights[slot, j, i]
        carpet["home"][n], carpet["is_shaped"][n] = (slot * BLOCK + j) * BLOCK + i, False
        carpet["number"][(top + j) * FRAME_CELLS + left + i] = n
    carpet["count"] += LANES
    return True


@inlined_kernel
def _value(terms: Any, s: float, t: float) -> Any:
    return terms[0] + s * (terms[1] + s * terms[3] + t * terms[4]) + t * (terms[2] + t * terms[5])


@inlined_kernel
def _lay(tree: Any, detail: Any, leader: Any, room: Any, wanted: Any) -> float:
    """List the cells on the leader's side. Return 0, NaN if a block is lacking, or infinity for no carpet."""
    (crown, roots, pieces, corners), (stack, items, spaces, carpets, _) = tree, room
    work, carpet, depth, outcome = spaces[0], carpets[0], len(roots), 0.0
    _set_frame(carpet, detail, leader, corners[leader["block"]])
    for root in range(depth):
        stack[root]["kind"], stack[root]["block"], stack[root]["index"] = BRANCH, 0, roots[root]
        stack[root]["across"] = True
    while depth:
        depth -= 1
        items[0] = stack[depth]
        item = items[0]
        if item["kind"] == LEAF and _add_leaf(carpet, detail, item, corners[item["block"]], leader["middle"]):
            continue
        if item["kind"] >= LEAF:
            return np.inf
        packet = packet_of(item, crown, detail)
        open_packet(packet, leader, work, 0)
        if item["across"]:
            keep_own_side(packet, leader, packet["opens_to"] <= TWIG, work, 0)
        for lane in range(LANES):
            if work["mass"][lane] > 0:
                child = stack[depth]
                describe_child(item, lane, False, crown, pieces, detail, child)
                child["across"], shelf = (
                    item["across"] & work["across"][lane],
                    BOUGHS if child["kind"] == BOUGH else DETAIL,
                )
                if child["kind"] != BRANCH:
                    wanted[shelf, child["block"]] = True
                if child["kind"] == BRANCH or detail.slots[shelf, child["block"]] >= 0:
                    depth += 1
                else:
                    outcome = np.nan
    return outcome


@inlined_kernel
def _sum_cells(carpet: Any, sight: Any, x: Any, y: Any, close: Any) -> None:
    """Put into the carpet's sums the cells beyond the squared distance `close`, each to second order in its size."""
    along, shear, down, count = carpet["along"], carpet["shear"], carpet["down"], carpet["count"]
    # A load from the carpet inside the loop would keep it from vectorizing.
    spread = cell_spread(carpet)
    for n in lanes(count):
        east, south = carpet["x"][n] - x, carpet["y"][n] - y
        q, toward_u, toward_v = east * east + south * south + spread, along * east, shear * east + down * south
        variance = F(1 / 3) * (toward_u * toward_u + toward_v * toward_v)
        attraction = column_effect(sight, q, variance, carpet["height"][n], True)
        carpet["attraction"][n] = select(q < close, F(0), carpet["mass"][n]) * attraction
    # Adding halves vectorizes, and rounds less than a running sum.
    while count > LANES:
        half = count // (2 * LANES) * LANES
        count -= half
        _add_to(carpet["attraction"][:half], carpet["attraction"][count:])


@kernel
def _add_to(sums: Any, more: Any) -> None:
    for n in lanes(len(sums)):
        sums[n] += more[n]


@kernel
def sum_carpets(tree: Any, detail: Any, stations: Any, room: Any, out: Any, wanted: Any) -> None:
    """Do as `walk` does for the near side of each party, whose stations all stand on this grid, with no circle.

    A party whose near side is too large, or has pieces of cells, gets infinity. The potential is left as NaN.
    """
    carpet, outcome = room[3][0], 0.0
    axes = carpet["axes"]
    for number in range(len(stations)):
        station = stations[number]
        if not station["follows"]:
            outcome = _lay(tree, detail, station, room, wanted)
        out[number, 0] = out[number, 1] = outcome
        if outcome != 0:
            continue
        middle, corner, sight = station["middle"], tree[3][station["block"]], sight_of(station)
        px, py, pz = station["x"] - middle[0], station["y"] - middle[1], station["z"] - middle[2]
        x, y = (
            F(px * axes[0, 0] + py * axes[0, 1] + pz * axes[0, 2]),
            F(px * axes[1, 0] + py * axes[1, 1] + pz * axes[1, 2]),
        )
        foot = (corner[0] - carpet["left"] + station["u"], corner[1] - carpet["top"] + station["v"])
        attraction, close = sum_underfoot(carpet, room[4], detail, station, sight, foot, x, y)
        _sum_cells(carpet, sight, x, y, close)
        for lane in range(min(LANES, carpet["count"])):
            attraction += carpet["attraction"][lane]
        out[number, 0], out[number, 1] = sight[0] * attraction, np.nan
