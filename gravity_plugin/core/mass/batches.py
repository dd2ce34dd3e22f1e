"""A tree's sum at all stations, in batches that run here or on a cluster's workers."""

from __future__ import annotations

import threading
from typing import Any, Callable

import numpy as np

from ..constants import Array, Indices
from ..tasks import Monitor
from .sharing import FarFields, Groups
from .shelves import Shelves
from .waves import Walk, walk_stations

GROUPS_A_BATCH, GROUPS_AT_HOME = 32, 512
#: The highest terms of a far field may be this many times a node's tolerance. What they leave out is far less.
FAR_TOLERANCE = 200.0
#: A carpet may differ from the walk by this many.
CARPET_TOLERANCE = 5.0
#: A worker's thread takes this share of the budget.
_A_THREADS_SHARE = 1 / 4


def sum_tree(task: Walk, stations_at: Callable[[Indices], Any], groups: Groups, monitor: Monitor) -> Array:
    """Return the two sums of `walk` for each station. They depend neither on the threads nor on the memory."""
    out, edges = np.empty((len(groups.order), 2)), groups.edges
    size = min(GROUPS_A_BATCH, len(edges) // (4 * monitor.cluster.threads) + 1) if monitor.cluster else GROUPS_AT_HOME
    batches = _Batches(
        stations_at, groups, [edges[first : first + size + 1] for first in range(0, len(edges) - 1, size)]
    )
    if monitor.cluster:
        for number, sums in monitor.spread(_Remote.run, _Remote(task, monitor.memory), batches):
            out[batches.rows(number)] = sums
        return out
    for number, step in enumerate(monitor.parts([1] * len(batches))):
        out[batches.rows(number)] = _sum_batch(task, task.tree.shelves, *batches[number], step)
    return out


class _Batches:
    """Each batch's stations and the edges of its groups, made only when they are due."""

    def __init__(self, stations_at: Callable[[Indices], Any], groups: Groups, edges: list[Indices]) -> None:
        self._stations_at, self._order, self._edges = stations_at, groups.order, edges

    def rows(self, number: int) -> Indices:
        return self._order[self._edges[number][0] : self._edges[number][-1]]

    def __len__(self) -> int:
        return len(self._edges)

    def __getitem__(self, number: int) -> tuple[Any, Indices]:
        return self._stations_at(self.rows(number)), self._edges[number] - self._edges[number][0]


class _Remote:
    """A walk as a worker holds it, with shelves for each of its threads."""

    def __init__(self, task: Walk, memory: float) -> None:
        self._task, self._memory = task, memory
        self._shelves: dict[int, Shelves] = {}

    def __reduce__(self) -> Any:
        return _Remote, (self._task, self._memory)

    def run(self, batch: tuple[Any, Indices]) -> Array:
        thread = threading.get_ident()
        if thread not in self._shelves:
            self._shelves[thread] = Shelves(self._task.tree.grower, self._memory * _A_THREADS_SHARE)
        return _sum_batch(self._task, self._shelves[thread], batch[0].copy(), batch[1], Monitor(threads=1))


def _sum_batch(task: Walk, shelves: Shelves, stations: Any, edges: Indices, monitor: Monitor) -> Array:
    if not task.shares:
        return walk_stations(task, shelves, stations, monitor)
    sums, fields = np.zeros((len(stations), 2)), FarFields(stations, edges, task.ring)
    done: Indices = np.zeros(0, np.int64)
    if len(fields.starts):
        parts = [slice(first, first + 8) for first in range(0, len(fields.starts), 8)]
        monitor.part(0, 0).map(fields.choose_proxies, parts)
        group, term = np.nonzero(fields.proxies >= 0)
        proxies = stations.take(fields.proxies[group, term])
        fields.split(proxies, np.arange(len(proxies)), group, 1)
        proxies["follows"] = term > 0
        far = walk_stations(task, shelves, proxies, monitor.part(0, 0.2))
        rows, group = fields.interpolate(far, FAR_TOLERANCE * stations["tolerance"], sums)
        fields.split(stations, rows, group, -1)
        if not task.ring[0]:
            done, near = _carpets(task, shelves, stations, rows, group, monitor.part(0.2, 0.7))
            sums[done] += near
    left = np.delete(np.arange(len(stations)), done)
    sums[left] += walk_stations(task, shelves, stations.take(left), monitor.part(0.7, 1))
    return sums


def _carpets(
    task: Walk, shelves: Shelves, stations: Any, rows: Indices, group: Indices, monitor: Monitor
) -> tuple[Indices, Array]:
    """Return those of some stations whose near field a carpet gives, and their sums.

    A carpet has no measure of its own error, so the walk checks it at each group's first station.
    """
    at_home = ~np.isin(group, group[stations["block"][rows] < 0])
    rows, group = rows[at_home], group[at_home]
    members, leads = stations.take(rows), np.diff(group, prepend=-1) != 0
    checked, members["follows"] = members[leads], ~leads
    sums = walk_stations(task._replace(by_carpets=True), shelves, members, monitor.part(0, 0.9))
    limits = CARPET_TOLERANCE * checked["tolerance"]
    checked["tolerance"] /= 4
    agree = abs(walk_stations(task, shelves, checked, monitor.part(0.9, 1))[:, 0] - sums[leads, 0]) <= limits
    good = np.isin(group, group[leads][agree]) & np.isfinite(sums[:, 0])
    return rows[good], sums[good]
