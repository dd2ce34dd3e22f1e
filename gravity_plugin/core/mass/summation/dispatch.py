"""A tree's sum at all stations, in parts that run here or on a cluster's workers."""

from __future__ import annotations

import threading
from typing import Callable

import numpy as np

from ... import jit
from ...constants import Array, Indices, Mask, RecordArray
from ...grids.dem import BLOCK
from ...tasks import Monitor
from ..quadtree.block_cache import BlockCache
from .batches import Summation, sum_at_stations
from .boxes import Plan
from .compiling import BOXES, compile_traversal
from .far_field import FarFields, Groups
from .polynomials import Polynomial, polynomial

#: Groups of stations in one part of the work, for a worker and for this computer.
REMOTE_GROUPS, LOCAL_GROUPS = 32, 512
#: The highest terms of a far field may be this many times a node's tolerance. What they leave out is far less.
FAR_TOLERANCE = 200.0
#: Ways to sum by boxes: a plan, the degree of its polynomial, and the stations a box from which it pays.
FOR_STATIONS = [(Plan(32, False, 12.0, 40.0, 5.0, 2.0, 10.0), 3, 0)]
FOR_GRIDS = [(Plan(16, True, 3.0, 12.0, 5.0, 3.0, 15.0), 4, 80), (Plan(32, True, 8.0, 12.0, 5.0, 3.0, 15.0), 3, 20)]
#: In metres, for stations and for grids. Stations on larger cells are seldom many to a box.
LARGEST_CELL = (130.0, 1400.0)
#: A worker's thread takes this share of the budget.
_A_THREADS_SHARE = 1 / 4


def expect_boxes(cell_size: float, monitor: Monitor) -> None:
    """Begin any compiling that stations on cells of this size will need, while their DEM is still being read."""
    if cell_size <= LARGEST_CELL[0] and monitor.threads > 1 and not monitor.cluster:
        monitor.run(BOXES.start)


def sum_tree(task: Summation, stations_at: Callable[[Indices], RecordArray], groups: Groups, monitor: Monitor) -> Array:
    """Return the two sums of `traverse` for each station. They depend neither on the threads nor on the memory."""
    out, edges = np.empty((len(groups.order), 2)), groups.edges
    size = min(REMOTE_GROUPS, len(edges) // (4 * monitor.cluster.threads) + 1) if monitor.cluster else LOCAL_GROUPS
    parts = _Parts(stations_at, groups, [edges[first : first + size + 1] for first in range(0, len(edges) - 1, size)])
    if monitor.cluster:
        for number, sums in monitor.spread(_Remote.run, _Remote(task, monitor.memory), parts):
            out[parts.rows(number)] = sums
        return out
    for number, step in enumerate(monitor.parts([1] * len(parts))):
        out[parts.rows(number)] = _sum_part(task, task.tree.cache, *parts[number], step)
    return out


class _Parts:
    """Each part's stations and the edges of its groups, made only when they are due."""

    def __init__(self, stations_at: Callable[[Indices], RecordArray], groups: Groups, edges: list[Indices]) -> None:
        self._stations_at, self._order, self._edges = stations_at, groups.order, edges

    def rows(self, number: int) -> Indices:
        return self._order[self._edges[number][0] : self._edges[number][-1]]

    def __len__(self) -> int:
        return len(self._edges)

    def __getitem__(self, number: int) -> tuple[RecordArray, Indices]:
        return self._stations_at(self.rows(number)), self._edges[number] - self._edges[number][0]


class _Remote:
    """A summation as a worker holds it, with a block cache for each of its threads."""

    def __init__(self, task: Summation, memory: float) -> None:
        self._task, self._memory = task, memory
        self._caches: dict[int, BlockCache] = {}

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return _Remote, (self._task, self._memory)

    def run(self, part: tuple[RecordArray, Indices]) -> Array:
        thread = threading.get_ident()
        if thread not in self._caches:
            self._caches[thread] = BlockCache(self._task.tree.builder, self._memory * _A_THREADS_SHARE)
        return _sum_part(self._task, self._caches[thread], part[0].copy(), part[1], Monitor(threads=1))


def _sum_part(task: Summation, cache: BlockCache, stations: RecordArray, edges: Indices, monitor: Monitor) -> Array:
    rows, is_first, by_boxes = _into_boxes(task, stations)
    sums, share = np.full((len(stations), 2), np.inf), len(rows) / len(stations)
    if len(rows):
        monitor.part(0, 0).run(lambda: BOXES.finish(compile_traversal))
        members = stations.take(rows)
        members["same_group"] = ~is_first
        sums[rows] = sum_at_stations(task._replace(by_boxes=by_boxes), cache, members, monitor.part(0, 0.95 * share))
    left = np.flatnonzero(np.isinf(sums[:, 0]))
    if len(left):
        edges = np.unique(np.searchsorted(left, edges))
        sums[left] = _traverse(task, cache, stations.take(left), edges, monitor.part(0.95 * share, 1))
    return sums


def _into_boxes(task: Summation, stations: RecordArray) -> tuple[Indices, Mask, tuple[Plan, Polynomial] | None]:
    """Return the stations that interaction lists may serve, box by box; which begin a box; and how they are summed."""
    tier, none = task.tree.tier, (np.zeros(0, np.int64), np.zeros(0, bool), None)
    if task.areas or task.ring[0] or jit.why_uncompiled() or tier.cell_size > LARGEST_CELL[task.shares]:
        return none
    is_lifted = stations["height"] != stations["level"]
    rows = np.flatnonzero((stations["fade_reach"] > 0) & (task.shares | ~is_lifted))
    home, u, v = (stations[name][rows] for name in ("block", "u", "v"))
    for plan, degree, fewest in FOR_GRIDS if task.shares else FOR_STATIONS:
        keys = (home * BLOCK + v // plan.side) * BLOCK + u // plan.side
        order = np.argsort(keys, kind="stable")
        is_first = np.diff(keys[order], prepend=-1) != 0
        if len(rows) and len(rows) >= fewest * is_first.sum():
            return rows[order], is_first, (plan, polynomial(degree, 3 + bool(is_lifted[rows].any())))
    return none


def _traverse(task: Summation, cache: BlockCache, stations: RecordArray, edges: Indices, monitor: Monitor) -> Array:
    """Traverse the tree for each station: all of it, or what is near to a group that shares its far field."""
    sums = np.zeros((len(stations), 2))
    if task.shares and len((fields := FarFields(stations, edges, task.ring)).starts):
        parts = [slice(first, first + 8) for first in range(0, len(fields.starts), 8)]
        monitor.part(0, 0).for_kernels().map(fields.choose_nodes, parts)
        group, term = np.nonzero(fields.interpolation_nodes >= 0)
        nodes = stations.take(fields.interpolation_nodes[group, term])
        fields.split(nodes, np.arange(len(nodes)), group, 1)
        nodes["same_group"] = term > 0
        far = sum_at_stations(task, cache, nodes, monitor.part(0, 0.2))
        fields.split(stations, *fields.interpolate(far, FAR_TOLERANCE * stations["tolerance"], sums), -1)
        monitor = monitor.part(0.2, 1)
    return sums + sum_at_stations(task, cache, stations, monitor)
