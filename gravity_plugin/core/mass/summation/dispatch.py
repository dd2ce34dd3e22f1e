"""A tree's sum at all stations, in parts that run here or on a cluster's workers."""

from __future__ import annotations

import threading
from typing import Callable

import numpy as np

from ...constants import Array, Indices, RecordArray
from ...tasks import Monitor
from ..quadtree.block_cache import BlockCache
from .batches import Summation, sum_at_stations
from .far_field import FarFields, Groups

#: Groups of stations in one part of the work, for a worker and for this computer.
REMOTE_GROUPS, LOCAL_GROUPS = 32, 512
#: The highest terms of a far field may be this many times a node's tolerance. What they leave out is far less.
FAR_TOLERANCE = 200.0
#: A near-field list may differ from the traversal by this many.
NEAR_TOLERANCE = 5.0
#: A worker's thread takes this share of the budget.
_A_THREADS_SHARE = 1 / 4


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
    if not task.shares:
        return sum_at_stations(task, cache, stations, monitor)
    sums, fields = np.zeros((len(stations), 2)), FarFields(stations, edges, task.ring)
    done: Indices = np.zeros(0, np.int64)
    if len(fields.starts):
        parts = [slice(first, first + 8) for first in range(0, len(fields.starts), 8)]
        monitor.part(0, 0).for_kernels().map(fields.choose_nodes, parts)
        group, term = np.nonzero(fields.interpolation_nodes >= 0)
        nodes = stations.take(fields.interpolation_nodes[group, term])
        fields.split(nodes, np.arange(len(nodes)), group, 1)
        nodes["same_group"] = term > 0
        far = sum_at_stations(task, cache, nodes, monitor.part(0, 0.2))
        rows, group = fields.interpolate(far, FAR_TOLERANCE * stations["tolerance"], sums)
        fields.split(stations, rows, group, -1)
        if not task.ring[0]:
            done, near = _near_fields(task, cache, stations, rows, group, monitor.part(0.2, 0.7))
            sums[done] += near
    left = np.delete(np.arange(len(stations)), done)
    sums[left] += sum_at_stations(task, cache, stations.take(left), monitor.part(0.7, 1))
    return sums


def _near_fields(
    task: Summation, cache: BlockCache, stations: RecordArray, rows: Indices, group: Indices, monitor: Monitor
) -> tuple[Indices, Array]:
    """Return those of some stations whose near field a near-field list gives, and their sums.

    A list has no measure of its own error, so a traversal checks it at each group's first station.
    """
    on_this_grid = ~np.isin(group, group[stations["block"][rows] < 0])
    rows, group = rows[on_this_grid], group[on_this_grid]
    members, is_first = stations.take(rows), np.diff(group, prepend=-1) != 0
    checked, members["same_group"] = members[is_first], ~is_first
    sums = sum_at_stations(task._replace(by_near_list=True), cache, members, monitor.part(0, 0.9))
    limits = NEAR_TOLERANCE * checked["tolerance"]
    checked["tolerance"] /= 4
    agree = abs(sum_at_stations(task, cache, checked, monitor.part(0.9, 1))[:, 0] - sums[is_first, 0]) <= limits
    good = np.isin(group, group[is_first][agree]) & np.isfinite(sums[:, 0])
    return rows[good], sums[good]
