"""Tree traversal, after Barnes and Hut: a node is accepted if its estimated error is small, and else opened."""

from __future__ import annotations

import numpy as np

from ...constants import Array, Mask, Record, RecordArray
from ...jit import inlined_kernel, kernel_or, lanes, select
from ..coverage.surface import cell_of, smooth_height
from ..quadtree.block_cache import COARSE, FINE, Cached
from ..quadtree.packets import LANES, LEAF, NODE_16, NODE_64, SUBCELL, UPPER
from ..quadtree.tree import TreeArrays
from .expansion import clip_to_ring, expand_columns, is_opened, measure_areas
from .opening import (
    ROUND,
    WORK,
    first_lane,
    open_packet,
    open_quadrilateral,
    set_cell_heights,
    set_flat_height,
    set_leaf_shape,
    set_part_shape,
    set_smooth_heights,
    split_near_from_far,
)
from .together import traverse_together

#: A node to be opened. `shape` is as in pieces.PIECE, and is used by leaves and sub-cells.
#: `across` marks a node that holds both near and far ones, and `cut` one that may reach beyond the ring.
ITEM = np.dtype(
    [
        *((name, "i4") for name in ("kind", "block", "index", "smooth", "across", "cut")),
        ("weight", "f8"),
        ("shape", "f8", (8,)),
    ]
)
#: A station's values in this round, and its sums so far.
TARGET = np.dtype(
    [(name, "f4", (ROUND * LANES,)) for name in ("attraction", "potential")]
    + [(name, "f8", (LANES,)) for name in ("attraction_sums", "potential_sums")]
)
LARGEST_TARGET_GROUP = 70

# A round adds at most ROUND × LANES items to the stack, and no tree is this deep.
DEEPEST = 48

# The first 16 powers of two all differ modulo 19.
_LANE_OF_BIT = np.zeros(19, np.int64)
_LANE_OF_BIT[2 ** np.arange(LANES) % 19] = np.arange(LANES)


def scratch() -> tuple[RecordArray, ...]:
    """Return the stack, the round's items, the work space and a target group's sums, for one thread."""
    stack = np.empty(DEEPEST * ROUND * LANES, ITEM)
    return stack, np.zeros(ROUND, ITEM), np.zeros(1, WORK), np.zeros(LARGEST_TARGET_GROUP, TARGET)


@inlined_kernel
def packet_of(item: Record, upper: RecordArray, cached: Cached) -> Record:
    """Return the packet that an item above the leaves opens to."""
    if item["kind"] == UPPER:
        return upper[item["index"]]
    if item["kind"] == NODE_64:
        return cached.coarse[cached.slots[COARSE, item["block"]], item["index"]]
    return cached.fine_packets[cached.slots[FINE, item["block"]], item["index"]]


@inlined_kernel
def _open(
    item: Record, upper: RecordArray, cached: Cached, station: Record, shift: float, work: Record, turn: int
) -> None:
    kind, slot, shape = item["kind"], cached.slots[FINE, item["block"]], item["shape"]
    if kind <= NODE_16:
        packet = packet_of(item, upper, cached)
        open_packet(packet, station, work, turn)
        if item["across"]:
            split_near_from_far(packet, station, work, turn)
        return
    series = open_quadrilateral(cached.knots[slot], cached.extents[slot], shape, station, work, turn)
    if kind == LEAF:
        set_cell_heights(cached.heights[slot], cached.weights[slot], shape, station, work, turn)
        return
    set_flat_height(cached.heights[slot], item["weight"], shape, work, turn)
    if item["smooth"]:
        set_smooth_heights(cached.heights[slot], shape, series, shift, station["fade_reach"], work, turn)


@inlined_kernel
def describe_child(
    item: Record, lane: int, near: bool, upper: RecordArray, pieces: RecordArray, cached: Cached, child: Record
) -> None:
    """Make `child` the item for one lane of an opened item."""
    kind, shape = item["kind"], child["shape"]
    child["block"], child["smooth"] = item["block"], item["smooth"] if kind == SUBCELL else near
    if kind <= NODE_64:
        packet = packet_of(item, upper, cached)
        index = packet["child"][lane]
        child["kind"], child["index"] = packet["opens_to"], index
        if packet["opens_to"] == NODE_64:
            child["block"], child["index"] = index // LANES, index % LANES
        elif packet["opens_to"] == SUBCELL:
            child["block"], child["weight"] = pieces[index]["block"], pieces[index]["weight"]
            child["smooth"] = packet["smooth"]
            for term in range(8):
                shape[term] = pieces[index]["shape"][term]
    elif kind == NODE_16:
        child["kind"] = LEAF
        set_leaf_shape(packet_of(item, upper, cached)["child"][lane], shape)
    else:
        child["kind"] = SUBCELL
        set_part_shape(item["shape"], lane, shape)
        child["weight"] = item["weight"]
        if kind == LEAF:
            child["weight"] = cached.weights[cached.slots[FINE, item["block"]], cell_of(shape[4]), cell_of(shape[0])]


@inlined_kernel
def is_loaded(item: Record, cached: Cached, wanted: Mask) -> bool:
    """Tell whether an item can be opened, and mark the block that it needs as wanted."""
    if item["kind"] == UPPER:
        return True
    level = COARSE if item["kind"] == NODE_64 else FINE
    # Threads share the marks, so only a change is written.
    if not wanted[level, item["block"]]:
        wanted[level, item["block"]] = True
    return cached.slots[level, item["block"]] >= 0


@inlined_kernel
def _test_acceptance(work: Record, count: int, tolerance: np.float32, target: Record) -> None:
    """Mark the lanes that a station needs opened, and hold its values until all of its group are tested."""
    for n in lanes(count):
        work["opened"][n] |= select(is_opened(work, n, tolerance), np.int32(1), np.int32(0))
        target["attraction"][n], target["potential"][n] = work["attraction"][n], work["potential"][n]


@inlined_kernel
def _add_accepted(work: Record, turns: int, target: Record) -> None:
    for n in lanes(turns * LANES):
        opened = work["opened"][n] != 0
        target["attraction"][n] = select(opened, np.float32(0), target["attraction"][n])
        target["potential"][n] = select(opened, np.float32(0), target["potential"][n])
    for turn in range(turns):
        for k in lanes(LANES):
            target["attraction_sums"][k] += target["attraction"][first_lane(turn) + k]
            target["potential_sums"][k] += target["potential"][first_lane(turn) + k]


@inlined_kernel
def _lanes_to_open(work: Record, turn: int) -> int:
    """Return a bit for each lane of a packet that must be opened. Testing them one by one is slower."""
    bits = 0
    for lane in range(LANES):
        bits |= int(work["opened"][first_lane(turn) + lane]) << lane
    return bits


@kernel_or(traverse_together)
def traverse(
    tree: TreeArrays,
    cached: Cached,
    stations: RecordArray,
    ring: tuple[float, float],
    areas: bool,
    room: tuple[RecordArray, ...],
    out: Array,
    wanted: Mask,
) -> None:
    """Sum attraction (m) and potential (m²) over Gρ, or else area, between the chords `ring`, into `out`.

    Consecutive stations marked `same_group` form a target group, which opens a node if any of them must. The blocks
    that are used are marked in `wanted`. A group that needs one which is not loaded gets NaN.
    """
    (upper, roots, pieces, _), (stack, items, spaces, targets) = tree, room
    work, end = spaces[0], 0
    while end < len(stations):
        first, end = end, end + 1
        while end < len(stations) and stations[end]["same_group"]:
            end += 1
        first_target, shift, missing = stations[first], 0.0, 0.0
        smooth_square = first_target["smooth_reach"] * first_target["smooth_reach"]
        if first_target["fade_reach"] > 0:
            home = cached.heights[cached.slots[FINE, first_target["block"]]]
            shift = first_target["level"] - smooth_height(home, first_target["u"], first_target["v"])
        depth = len(roots)
        for root in range(depth):
            stack[root]["kind"], stack[root]["block"], stack[root]["index"] = UPPER, 0, roots[root]
            stack[root]["across"], stack[root]["cut"] = first_target["side"] != 0, True

        while depth:
            turns = min(depth, ROUND)
            depth, count = depth - turns, turns * LANES
            for turn in range(turns):
                items[turn] = stack[depth + turn]
            for n in lanes(count):
                work["opened"][n] = work["cut"][n] = 0
            for number in range(first, end):
                station = stations[number]
                for turn in range(turns):
                    _open(items[turn], upper, cached, station, shift, work, turn)
                if areas:
                    measure_areas(work, count)
                else:
                    expand_columns(work, count, station)
                for turn in range(turns):
                    if items[turn]["cut"]:
                        clip_to_ring(work, turn, ring)
                _test_acceptance(work, count, np.float32(station["tolerance"]), targets[number - first])
            for number in range(end - first):
                _add_accepted(work, turns, targets[number])

            if depth + count > len(stack):
                raise RuntimeError("The tree of the terrain is deeper than expected.")
            for turn in range(turns):
                opened = _lanes_to_open(work, turn)
                while opened:
                    lowest = opened & -opened
                    lane, child, opened = _LANE_OF_BIT[lowest % 19], stack[depth], opened - lowest
                    n = first_lane(turn) + lane
                    describe_child(items[turn], lane, work["q"][n] < smooth_square, upper, pieces, cached, child)
                    child["across"], child["cut"] = items[turn]["across"] & work["across"][n], work["cut"][n]
                    if is_loaded(child, cached, wanted):
                        depth += 1
                    else:
                        missing = np.nan
        for number in range(first, end):
            target, attraction, potential = targets[number - first], missing, 0.0
            for lane in range(LANES):
                attraction += target["attraction_sums"][lane]
                potential += target["potential_sums"][lane]
                target["attraction_sums"][lane] = target["potential_sums"][lane] = 0.0
            out[number, 0], out[number, 1] = attraction, potential
