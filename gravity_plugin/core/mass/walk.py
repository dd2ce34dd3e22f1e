"""The walk down a tree for each station: a node is taken whole if its error is small, else opened."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..jit import inlined_kernel, kernel, lanes, select
from .dem import BLOCK
from .lanes import (
    LANE_S,
    LANE_T,
    ROUND,
    WORK,
    first_lane,
    keep_own_side,
    lay_out,
    open_packet,
    raise_cells,
    raise_flat,
    raise_smooth,
)
from .packets import BOUGH, BRANCH, LANES, LEAF, PATCH, TWIG
from .shelves import BOUGHS, DETAIL
from .surface import cell_of, smooth_height
from .weighing import keep_side, weigh_areas, weigh_columns

#: A node to be opened. `shape` is as in pieces.PIECE, and is used by leaves and patches.
#: `across` marks a node that holds both near and far ones, and `cut` one that may reach beyond the ring.
ITEM = np.dtype(
    [
        *((name, "i4") for name in ("kind", "block", "index", "smooth", "across", "cut")),
        ("weight", "f8"),
        ("shape", "f8", (8,)),
    ]
)
#: A station's values in this round, and its sums so far.
MEMBER = np.dtype(
    [(name, "f4", (ROUND * LANES,)) for name in ("attraction", "potential")]
    + [(name, "f8", (LANES,)) for name in ("attraction_sums", "potential_sums")]
)
LARGEST_PARTY = 70

# A round adds at most ROUND × LANES items to the stack, and no tree is this deep.
DEEPEST = 48
#: Nodes smaller than this, in metres, are never opened.
SMALLEST = np.float32(1e-4)

# The first 16 powers of two all differ modulo 19.
_LANE_OF_BIT = np.zeros(19, np.int64)
_LANE_OF_BIT[2 ** np.arange(LANES) % 19] = np.arange(LANES)


def scratch() -> tuple[Any, Any, Any, Any]:
    """Return the stack, the round's items, the work space and a party's sums, for one thread."""
    stack = np.empty(DEEPEST * ROUND * LANES, ITEM)
    return stack, np.zeros(ROUND, ITEM), np.zeros(1, WORK), np.zeros(LARGEST_PARTY, MEMBER)


@inlined_kernel
def packet_of(item: Any, crown: Any, detail: Any) -> Any:
    """Return the packet that an item above the leaves opens to."""
    if item["kind"] == BRANCH:
        return crown[item["index"]]
    if item["kind"] == BOUGH:
        return detail.boughs[detail.slots[BOUGHS, item["block"]], item["index"]]
    return detail.twigs[detail.slots[DETAIL, item["block"]], item["index"]]


@inlined_kernel
def _open(item: Any, crown: Any, detail: Any, station: Any, shift: float, work: Any, turn: int) -> None:
    kind, slot, shape = item["kind"], detail.slots[DETAIL, item["block"]], item["shape"]
    if kind <= TWIG:
        packet = packet_of(item, crown, detail)
        open_packet(packet, station, work, turn)
        if item["across"]:
            keep_own_side(packet, station, packet["opens_to"] <= TWIG, work, turn)
        return
    series = lay_out(detail.knots[slot], detail.extents[slot], shape, station, work, turn)
    if kind == LEAF:
        raise_cells(detail.heights[slot], detail.weights[slot], shape, station, work, turn)
        return
    raise_flat(detail.heights[slot], item["weight"], shape, work, turn)
    if item["smooth"]:
        raise_smooth(detail.heights[slot], shape, series, shift, station["fade_reach"], work, turn)


@inlined_kernel
def describe_child(item: Any, lane: int, near: bool, crown: Any, pieces: Any, detail: Any, child: Any) -> None:
    """Make `child` the item for one lane of an opened item."""
    kind, shape = item["kind"], child["shape"]
    child["block"], child["smooth"] = item["block"], item["smooth"] if kind == PATCH else near
    if kind <= BOUGH:
        packet = packet_of(item, crown, detail)
        index = packet["child"][lane]
        child["kind"], child["index"] = packet["opens_to"], index
        if packet["opens_to"] == BOUGH:
            child["block"], child["index"] = index // LANES, index % LANES
        elif packet["opens_to"] == PATCH:
            child["block"], child["weight"] = pieces[index]["block"], pieces[index]["weight"]
            child["smooth"] = packet["smooth"]
            for term in range(8):
                shape[term] = pieces[index]["shape"][term]
    elif kind == TWIG:
        corner = packet_of(item, crown, detail)["child"][lane]
        child["kind"] = LEAF
        shape[0], shape[1], shape[2], shape[3] = corner % BLOCK + 2.0, 4.0, 0.0, 0.0
        shape[4], shape[5], shape[6], shape[7] = corner // BLOCK + 2.0, 0.0, 4.0, 0.0
    else:
        s, t, whole = np.float64(LANE_S[lane]), np.float64(LANE_T[lane]), item["shape"]
        child["kind"] = PATCH
        for axis in (0, 4):
            by_s, by_t, by_st = whole[axis + 1], whole[axis + 2], whole[axis + 3]
            shape[axis] = whole[axis] + s * by_s + t * (by_t + s * by_st)
            shape[axis + 1], shape[axis + 2] = (by_s + t * by_st) * 0.25, (by_t + s * by_st) * 0.25
            shape[axis + 3] = by_st * 0.0625
        child["weight"] = item["weight"]
        if kind == LEAF:
            child["weight"] = detail.weights[detail.slots[DETAIL, item["block"]], cell_of(shape[4]), cell_of(shape[0])]


@inlined_kernel
def _judge(work: Any, count: int, tolerance: Any, member: Any) -> None:
    """Mark the lanes that a station refuses, and hold its values until all of its party have judged."""
    for n in lanes(count):
        refused = (work["error"][n] > tolerance) & (work["bound"][n] > SMALLEST)
        work["refused"][n] |= select(refused, np.int32(1), np.int32(0))
        member["attraction"][n], member["potential"][n] = work["attraction"][n], work["potential"][n]


@inlined_kernel
def _add_accepted(work: Any, turns: int, member: Any) -> None:
    for n in lanes(turns * LANES):
        refused = work["refused"][n] != 0
        member["attraction"][n] = select(refused, np.float32(0), member["attraction"][n])
        member["potential"][n] = select(refused, np.float32(0), member["potential"][n])
    for turn in range(turns):
        for k in lanes(LANES):
            member["attraction_sums"][k] += member["attraction"][first_lane(turn) + k]
            member["potential_sums"][k] += member["potential"][first_lane(turn) + k]


@inlined_kernel
def _refused_lanes(work: Any, turn: int) -> int:
    """Return a bit for each lane of a packet that must be opened. Testing them one by one is slower."""
    bits = 0
    for lane in range(LANES):
        bits |= int(work["refused"][first_lane(turn) + lane]) << lane
    return bits


@kernel
def walk(tree: Any, detail: Any, stations: Any, ring: Any, areas: bool, room: Any, out: Any, wanted: Any) -> None:
    """Sum attraction and potential over Gρ, or else area, between the chords `ring`, into `out`.

    A station and those that follow it form a party, which opens a node if any of them must.
    The blocks that are used are marked in `wanted`. A party that needs one which is not loaded gets NaN.
    """
    (crown, roots, pieces, _), (stack, items, spaces, members) = tree, room
    work, end = spaces[0], 0
    while end < len(stations):
        first, end = end, end + 1
        while end < len(stations) and stations[end]["follows"]:
            end += 1
        leader, shift, lacking = stations[first], 0.0, 0.0
        smooth_square = leader["smooth_reach"] * leader["smooth_reach"]
        if leader["fade_reach"] > 0:
            home = detail.heights[detail.slots[DETAIL, leader["block"]]]
            shift = leader["level"] - smooth_height(home, leader["u"], leader["v"])
        depth = len(roots)
        for root in range(depth):
            stack[root]["kind"], stack[root]["block"], stack[root]["index"] = BRANCH, 0, roots[root]
            stack[root]["across"], stack[root]["cut"] = leader["side"] != 0, True

        while depth:
            turns = min(depth, ROUND)
            depth, count = depth - turns, turns * LANES
            for turn in range(turns):
                items[turn] = stack[depth + turn]
            for n in lanes(count):
                work["refused"][n] = work["cut"][n] = 0
            for number in range(first, end):
                station = stations[number]
                for turn in range(turns):
                    _open(items[turn], crown, detail, station, shift, work, turn)
                if areas:
                    weigh_areas(work, count)
                else:
                    weigh_columns(work, count, station)
                for turn in range(turns):
                    if items[turn]["cut"]:
                        keep_side(work, turn, ring[1], 1.0)
                        if ring[0] > 0:
                            keep_side(work, turn, ring[0], -1.0)
                _judge(work, count, np.float32(station["tolerance"]), members[number - first])
            for number in range(end - first):
                _add_accepted(work, turns, members[number])

            if depth + count > len(stack):
                raise RuntimeError("The tree of the terrain is deeper than expected.")
            for turn in range(turns):
                refused = _refused_lanes(work, turn)
                while refused:
                    lowest = refused & -refused
                    lane, child, refused = _LANE_OF_BIT[lowest % 19], stack[depth], refused - lowest
                    n = first_lane(turn) + lane
                    describe_child(items[turn], lane, work["q"][n] < smooth_square, crown, pieces, detail, child)
                    child["across"], child["cut"] = items[turn]["across"] & work["across"][n], work["cut"][n]
                    shelf = BOUGHS if child["kind"] == BOUGH else DETAIL
                    if child["kind"] != BRANCH and not wanted[shelf, child["block"]]:
                        wanted[shelf, child["block"]] = True
                    if child["kind"] == BRANCH or detail.slots[shelf, child["block"]] >= 0:
                        depth += 1
                    else:
                        lacking = np.nan
        for number in range(first, end):
            member, attraction, potential = members[number - first], lacking, 0.0
            for lane in range(LANES):
                attraction += member["attraction_sums"][lane]
                potential += member["potential_sums"][lane]
                member["attraction_sums"][lane] = member["potential_sums"][lane] = 0.0
            out[number, 0], out[number, 1] = attraction, potential
