"""The walk down a tree for each station: a node is taken whole if its error is small, else opened."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..jit import inlined_kernel, kernel, lanes, select
from .dem import BLOCK
from .lanes import LANE_S, LANE_T, ROUND, WORK, first_lane, lay_out, open_packet, raise_cells, raise_flat, raise_smooth
from .packets import BRANCH, LANES, LEAF, PATCH, TWIG, TWIGS
from .surface import cell_of, smooth_height
from .weighing import keep_side, weigh_areas, weigh_columns

#: A node to be opened. `shape` is as in pieces.PIECE, and is used by leaves and patches.
ITEM = np.dtype(
    [("kind", "i4"), ("block", "i4"), ("index", "i4"), ("smooth", "i4"), ("weight", "f8"), ("shape", "f8", (8,))]
)

# A round adds at most ROUND × LANES items to the stack, and no tree is this deep.
DEEPEST = 48
#: Nodes smaller than this, in metres, are never opened.
SMALLEST = np.float32(1e-4)

# The first 16 powers of two all differ modulo 19.
_LANE_OF_BIT = np.zeros(19, np.int64)
_LANE_OF_BIT[2 ** np.arange(LANES) % 19] = np.arange(LANES)


def scratch() -> tuple[Any, Any, Any]:
    """Return the stack, the round's items and the work space for one thread."""
    return np.empty(DEEPEST * ROUND * LANES, ITEM), np.zeros(ROUND, ITEM), np.zeros(1, WORK)


@inlined_kernel
def _open(item: Any, crown: Any, detail: Any, station: Any, shift: float, work: Any, turn: int) -> None:
    kind, slot, shape = item["kind"], detail.slots[item["block"]], item["shape"]
    if kind <= TWIG:
        packet = crown[item["index"]] if kind == BRANCH else detail.twigs[slot, item["index"]]
        open_packet(packet, station, work, turn)
        return
    series = lay_out(detail.knots[slot], detail.extents[slot], shape, station, work, turn)
    if kind == LEAF:
        raise_cells(detail.heights[slot], detail.weights[slot], shape, station, work, turn)
        return
    raise_flat(detail.heights[slot], item["weight"], shape, work, turn)
    if item["smooth"]:
        raise_smooth(detail.heights[slot], shape, series, shift, station["fade_reach"], work, turn)


@inlined_kernel
def _describe_child(item: Any, lane: int, near: bool, crown: Any, pieces: Any, detail: Any, child: Any) -> None:
    kind, shape = item["kind"], child["shape"]
    child["block"], child["smooth"] = item["block"], item["smooth"] if kind == PATCH else near
    if kind == BRANCH:
        packet = crown[item["index"]]
        index = packet["child"][lane]
        child["kind"], child["index"] = packet["opens_to"], index
        if packet["opens_to"] == TWIG:
            child["block"], child["index"] = index // TWIGS, index % TWIGS
        elif packet["opens_to"] == PATCH:
            child["block"], child["weight"] = pieces[index]["block"], pieces[index]["weight"]
            child["smooth"] = packet["smooth"]
            for term in range(8):
                shape[term] = pieces[index]["shape"][term]
    elif kind == TWIG:
        corner = detail.twigs[detail.slots[item["block"]], item["index"]]["child"][lane]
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
            child["weight"] = detail.weights[detail.slots[item["block"]], cell_of(shape[4]), cell_of(shape[0])]


@inlined_kernel
def _add_accepted(work: Any, turns: int, tolerance: Any) -> None:
    for n in lanes(turns * LANES):
        refused = (work["error"][n] > tolerance) & (work["bound"][n] > SMALLEST)
        work["attraction"][n] = select(refused, np.float32(0), work["attraction"][n])
        work["potential"][n] = select(refused, np.float32(0), work["potential"][n])
        work["refused"][n] = select(refused, np.int32(1), np.int32(0))
    for turn in range(turns):
        for k in lanes(LANES):
            work["attraction_sums"][k] += work["attraction"][first_lane(turn) + k]
            work["potential_sums"][k] += work["potential"][first_lane(turn) + k]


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

    A station that needs a block which is not loaded gets NaN, and the block is marked in `wanted`.
    """
    (crown, roots, pieces), (stack, items, spaces) = tree, room
    work = spaces[0]
    for number in range(len(stations)):
        station = stations[number]
        tolerance, smooth_square = np.float32(station["tolerance"]), station["smooth_reach"] * station["smooth_reach"]
        attraction = potential = shift = 0.0
        if station["fade_reach"] > 0:
            home = detail.heights[detail.slots[station["block"]]]
            shift = station["level"] - smooth_height(home, station["u"], station["v"])
        depth = len(roots)
        for root in range(depth):
            stack[root]["kind"], stack[root]["block"], stack[root]["index"] = BRANCH, 0, roots[root]

        while depth:
            turns = min(depth, ROUND)
            depth -= turns
            for turn in range(turns):
                items[turn] = stack[depth + turn]
                _open(items[turn], crown, detail, station, shift, work, turn)
            count = turns * LANES
            if areas:
                weigh_areas(work, count)
            else:
                weigh_columns(work, count, station)
            keep_side(work, count, ring[1], 1.0)
            if ring[0] > 0:
                keep_side(work, count, ring[0], -1.0)

            _add_accepted(work, turns, tolerance)

            if depth + count > len(stack):
                raise RuntimeError("The tree of the terrain is deeper than expected.")
            for turn in range(turns):
                refused = _refused_lanes(work, turn)
                while refused:
                    lowest = refused & -refused
                    lane, child, refused = _LANE_OF_BIT[lowest % 19], stack[depth], refused - lowest
                    near = work["q"][first_lane(turn) + lane] < smooth_square
                    _describe_child(items[turn], lane, near, crown, pieces, detail, child)
                    if child["kind"] == BRANCH or detail.slots[child["block"]] >= 0:
                        depth += 1
                    else:
                        wanted[child["block"]], attraction = True, np.nan
        for lane in range(LANES):
            attraction += work["attraction_sums"][lane]
            potential += work["potential_sums"][lane]
            work["attraction_sums"][lane] = work["potential_sums"][lane] = 0.0
        out[number, 0], out[number, 1] = attraction, potential
