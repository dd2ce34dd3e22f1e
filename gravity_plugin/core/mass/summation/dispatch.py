"""A tree's sum at all stations, in parts that run here or on a cluster's workers."""

from __future__ import annotations

import threading
from typing import Callable

import numpy as np

from ...constants import Array, Indices, RecordArray
from ...tasks import Monitor
from ..quadtree.block_cache import BlockCache
from .batches import Summation, sum_at_stations
from .compiling import BOXES, compile_traversal
from .far_field import FarFields, Groups
from .plans import into_boxes

#: About this many stations are in one part of the work, for a worker and for this computer.
REMOTE_STATIONS, LOCAL_STATIONS = 8192, 262_144
#: The highest terms of a far field may be this many times a node's tolerance. What they leave out is far less.
FAR_TOLERANCE = 50.0
#: The share of its tolerance that a station beside a cliff gets, since the errors of its steep cells have one sign.
AT_A_CLIFF = 0.5
#: A worker's thread takes this share of the budget.
_A_THREADS_SHARE = 1 / 4


def sum_tree(
    task: Summation,
    stations_at: Callable[[Indices], RecordArray],
    count: int,
    neighbours: Callable[[], Groups],
    monitor: Monitor,
) -> Array:
    """Return the two sums of `traverse` for each station. They depend neither on the threads nor on the memory.

    The stations that interaction lists can serve are summed box by box, and the others by traversals.
    """
    out, share = np.full((count, 2), np.inf), 0.0
    if sorted_out := monitor.part(0, 0).run(lambda: into_boxes(task, stations_at, count)):
        boxed, boxes = sorted_out
        share = 0.95 * len(boxes.order) / len(out)
        monitor.part(0, 0).run(lambda: BOXES.finish(compile_traversal))
        _sum_parts(boxed, stations_at, boxes, out, monitor.part(0, share))
    if np.isinf(out[:, 0]).any():
        groups, at_a_cliff = monitor.part(share, share).run(neighbours), out[:, 0] < 0
        left = np.flatnonzero(np.isinf(out[groups.order, 0]))
        rest = Groups(groups.order[left], np.unique(np.searchsorted(left, groups.edges)))

        def stricter(rows: Indices) -> RecordArray:
            stations = stations_at(rows)
            stations["tolerance"][at_a_cliff[rows]] *= AT_A_CLIFF
            return stations

        _sum_parts(task, stricter, rest, out, monitor.part(share, 1))
    return out


def _sum_parts(
    task: Summation, stations_at: Callable[[Indices], RecordArray], groups: Groups, out: Array, monitor: Monitor
) -> None:
    count, edges = len(groups.order), groups.edges
    size = min(REMOTE_STATIONS, count // (4 * monitor.cluster.threads) + 1) if monitor.cluster else LOCAL_STATIONS
    ends = np.unique(np.searchsorted(edges, np.append(np.arange(0, count, size), count)))
    parts = _Parts(stations_at, groups, [edges[first : last + 1] for first, last in zip(ends, ends[1:])])
    if monitor.cluster:
        for number, sums in monitor.spread(_Remote.run, _Remote(task, monitor.memory), parts):
            out[parts.rows(number)] = sums
        return
    for number, step in enumerate(monitor.parts(np.diff(edges[ends]).tolist())):
        out[parts.rows(number)] = _sum_part(task, task.tree.cache, *parts[number], step)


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
    if task.by_boxes:
        stations["same_group"], stations["same_group"][edges[:-1]] = 1, 0
        return sum_at_stations(task, cache, stations, monitor)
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
