"""The traversal by numpy alone. Many stations go down the tree together, so that every array is long.

The nodes that must be opened wait in queues, one for each way of opening them. The kernels of `opening` and `expansion`
then take thousands of packets at a time, and accept exactly the nodes that the compiled traversal does.
"""

from __future__ import annotations

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from ...constants import Array, Indices, Mask, RecordArray
from ...jit.arrays import as_one, blank, each_in_its_slot
from ..coverage.surface import cell_of, smooth_height
from ..quadtree.block_cache import COARSE, FINE, Cached
from ..quadtree.packets import LANES, LEAF, NODE_16, NODE_64, SUBCELL, UPPER
from ..quadtree.tree import TreeArrays
from .expansion import clip_to_ring, expand_columns, is_opened, measure_areas
from .opening import (
    WORK,
    open_packet,
    open_quadrilateral,
    set_cell_heights,
    set_flat_height,
    set_leaf_shape,
    set_part_shape,
    set_smooth_heights,
    split_near_from_far,
)

#: Fewer leave the time to Python, and more no longer fit the processor's cache.
PACKETS_A_ROUND = 4096
#: Multiples of these add up without rounding, so a station's sums do not depend on the order of the rounds.
_QUANTA = {"attraction": 2.0**-32, "potential": 2.0**-12}


class _Way(NamedTuple):
    """How nodes are opened, with the meanings of `traversal.ITEM`. A smooth leaf is one that may have smooth cells."""

    kind: int
    smooth: bool
    across: bool
    cut: bool


class _Nodes(NamedTuple):
    """Nodes, along the last axis, each with the target group that opens it."""

    group: Indices
    block: Indices
    packet: Indices
    weight: Array
    shape: Array

    def only(self, chosen: Indices) -> _Nodes:
        return _Nodes(*(each.take(chosen, axis=-1) for each in self))


def traverse_together(
    tree: TreeArrays,
    cached: Cached,
    stations: RecordArray,
    ring: tuple[float, float],
    areas: bool,
    room: tuple[RecordArray, ...],
    out: Array,
    wanted: Mask,
) -> None:
    """Do as `traversal.traverse` does."""
    if not len(stations):
        return
    # Lanes without mass may overflow, as they do unseen in compiled code.
    with np.errstate(all="ignore"):
        out[:] = _Traversal(tree, cached, stations, ring, areas, wanted).run()


class _Traversal:
    def __init__(
        self,
        tree: TreeArrays,
        cached: Cached,
        stations: RecordArray,
        ring: tuple[float, float],
        areas: bool,
        wanted: Mask,
    ) -> None:
        (self._upper, self._roots, self._pieces, _), self._cached = tree, cached
        self._stations, self._ring, self._areas, self._wanted = stations, ring, areas, wanted
        self._firsts = np.flatnonzero(np.append(True, stations["same_group"][1:] == 0))
        self._sizes = np.diff(self._firsts, append=len(stations))
        self._round = max(PACKETS_A_ROUND // int(self._sizes.max()), 1)
        self._sums, self._missing = np.zeros((len(stations), 2)), np.zeros(len(self._firsts), bool)
        self._queues: dict[_Way, list[_Nodes]] = defaultdict(list)
        self._shifts = self._surface_shifts()

    def run(self) -> Array:
        group, packet = (each.ravel() for each in np.meshgrid(np.arange(len(self._firsts)), self._roots))
        roots = _Nodes(group, 0 * group, packet, np.zeros(len(group)), np.zeros((0, len(group))))
        self._queue(UPPER, roots, False, self._stations["side"][self._firsts[group]] != 0, True)
        while self._queues:
            self._open(*self._next_round())
        self._sums[np.repeat(self._missing, self._sizes), 0] = np.nan
        return self._sums

    def _surface_shifts(self) -> Array:
        first, shifts = self._stations.take(self._firsts), np.zeros(len(self._firsts))
        fitted = first["fade_reach"] > 0
        first = first[fitted]
        heights = each_in_its_slot(self._cached.heights, self._cached.slots[FINE, first["block"]])
        shifts[fitted] = first["level"] - smooth_height(heights, first["u"], first["v"])
        return shifts

    def _queue(self, kind: int, nodes: _Nodes, smooth: Mask | bool, across: Mask | bool, cut: Mask | bool) -> None:
        """Queue the nodes whose blocks are loaded."""
        codes = np.zeros(len(nodes.group), np.int64) + 4 * smooth + 2 * across + cut
        if kind != UPPER:
            level = COARSE if kind == NODE_64 else FINE
            self._wanted[level, nodes.block] = True
            absent = self._cached.slots[level].take(nodes.block) < 0
            self._missing[nodes.group[absent]], codes[absent] = True, 8
        for code in np.flatnonzero(np.bincount(codes)[:8]).tolist():
            way = _Way(kind, code & 4 > 0, code & 2 > 0, code & 1 > 0)
            self._queues[way].append(nodes.only(np.flatnonzero(codes == code)))

    def _next_round(self) -> tuple[_Way, _Nodes]:
        """Take the deepest full round, which bounds the memory, or else the highest nodes, which fill the others."""
        full = [way for way, parts in self._queues.items() if sum(len(part.group) for part in parts) >= self._round]
        way = max(full) if full else min(self._queues, key=lambda way: (way.kind, not way.across, not way.cut))
        parts, taken, room = self._queues[way], [], self._round
        while parts and room:
            part = parts.pop()
            if len(part.group) > room:
                parts.append(_Nodes(*(each[..., room:] for each in part)))
            taken.append(_Nodes(*(each[..., :room] for each in part)))
            room -= len(taken[-1].group)
        if not parts:
            del self._queues[way]
        return way, _Nodes(*(np.concatenate(each, axis=-1) for each in zip(*taken)))

    def _open(self, way: _Way, nodes: _Nodes) -> None:
        """Add up the children that every station of a node's group accepts, and queue the others."""
        rows, starts = self._firsts.take(nodes.group), np.arange(len(nodes.group))
        seen, shared = nodes, len(self._firsts) < len(self._stations)
        if shared:
            sizes = self._sizes.take(nodes.group)
            each, starts = np.repeat(starts, sizes), np.cumsum(sizes) - sizes
            rows, seen = rows[each] + np.arange(len(each)) - starts[each], nodes.only(each)
        station, work = as_one(self._stations, LANES, rows), blank(WORK)
        packets = self._put_into_lanes(way, seen, station, work)
        if self._areas:
            measure_areas(work, 0)
        else:
            expand_columns(work, 0, station)
        if way.cut:
            clip_to_ring(work, 0, self._ring)
        opened = is_opened(work, 0, np.float32(station["tolerance"]))
        to_open = np.logical_or.reduceat(opened, starts, axis=1) if shared else opened
        lane, parent = np.divmod(np.flatnonzero(to_open), len(starts))
        accepted = ~(to_open.take(each, axis=1) if shared else opened)
        for number, (name, quantum) in enumerate(_QUANTA.items()):
            values = np.where(accepted, work[name].values, np.float32(0)).sum(axis=0, dtype=np.float64)
            self._sums[:, number] += np.bincount(rows, np.rint(values / quantum) * quantum, len(self._sums))
        if not len(lane):
            return
        column = starts.take(parent)

        def of_children(name: str) -> Array:
            return np.broadcast_to(work[name].values, opened.shape)[lane, column]

        children = nodes.only(parent)
        across, cut = way.across and of_children("across") != 0, way.cut and of_children("cut") != 0
        if packets is None:
            near = of_children("q") < np.square(station["smooth_reach"].take(column))
            self._queue_parts(way, children, lane, way.smooth if way.kind == SUBCELL else near, cut)
        elif way.kind == NODE_16:
            shape = np.empty((8, len(lane)))
            set_leaf_shape(packets["child"][column, lane], shape)
            self._queue(LEAF, children._replace(shape=shape), of_children("forced") > 0, False, cut)
        else:
            self._queue_stored(children, packets, (column, lane), across, cut)

    def _put_into_lanes(self, way: _Way, nodes: _Nodes, station: Any, work: Any) -> RecordArray | None:
        """Return the nodes' packets, if they are stored ones."""
        cached = self._cached
        slots = cached.slots[COARSE if way.kind == NODE_64 else FINE].take(nodes.block)
        if way.kind <= NODE_16:
            stored = cached.coarse if way.kind == NODE_64 else cached.fine_packets
            packets = (
                self._upper.take(nodes.packet)
                if way.kind == UPPER
                else stored.take(slots * stored.shape[1] + nodes.packet)
            )
            packet = as_one(packets, LANES)
            open_packet(packet, station, work, 0)
            if way.across:
                split_near_from_far(packet, station, work, 0)
            return packets
        knots, heights = each_in_its_slot(cached.knots, slots), each_in_its_slot(cached.heights, slots)
        series = open_quadrilateral(knots, cached.extents.T[:, slots], nodes.shape, station, work, 0)
        if way.kind == LEAF:
            set_cell_heights(heights, each_in_its_slot(cached.weights, slots), nodes.shape, station, work, 0)
            return None
        set_flat_height(heights, nodes.weight, nodes.shape, work, 0)
        if way.smooth:
            set_smooth_heights(heights, nodes.shape, series, self._shifts[nodes.group], station["fade_reach"], work, 0)
        return None

    def _queue_stored(
        self,
        parents: _Nodes,
        packets: RecordArray,
        places: tuple[Indices, Indices],
        across: Mask | bool,
        cut: Mask | bool,
    ) -> None:
        """Queue the children of packets above the coarse level, whose kinds vary."""
        kinds, children = packets["opens_to"][places[0]], packets["child"][places].astype(np.int64)
        for kind in np.flatnonzero(np.bincount(kinds)).tolist():
            chosen = np.flatnonzero(kinds == kind)
            nodes, smooth = parents.only(chosen)._replace(packet=children[chosen]), False
            if kind == NODE_64:
                nodes = nodes._replace(block=nodes.packet // LANES, packet=nodes.packet % LANES)
            elif kind == SUBCELL:
                pieces, smooth = self._pieces.take(nodes.packet), packets["smooth"][places[0][chosen]] != 0
                nodes = nodes._replace(block=pieces["block"], weight=pieces["weight"], shape=pieces["shape"].T)
            flags = (np.broadcast_to(each, kinds.shape)[chosen] for each in (across, cut))
            self._queue(kind, nodes, smooth, *flags)

    def _queue_parts(self, way: _Way, parents: _Nodes, lane: Indices, smooth: Mask | bool, cut: Mask | bool) -> None:
        """Queue the cells of leaves, or the parts of sub-cells."""
        nodes = parents._replace(shape=np.empty((8, len(lane))))
        set_part_shape(parents.shape, lane, nodes.shape)
        if way.kind == LEAF:
            slots = self._cached.slots[FINE].take(nodes.block)
            weights = self._cached.weights[slots, cell_of(nodes.shape[4]), cell_of(nodes.shape[0])]
            nodes = nodes._replace(weight=weights.astype(float))
        self._queue(SUBCELL, nodes, smooth, False, cut)
