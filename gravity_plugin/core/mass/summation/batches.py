"""Summing for stations in batches of neighbours, on all cores, with the blocks that each batch needs loaded."""

from __future__ import annotations

import threading
from typing import Any, NamedTuple

import numpy as np

from ... import jit
from ...constants import Array, Indices, Mask, RecordArray
from ...tasks import Monitor
from ..quadtree.block_cache import FINE, BlockCache
from ..quadtree.tree import Tree, z_order
from .boxes import Plan, sum_boxes
from .lists import new_room
from .polynomials import Polynomial
from .traversal import scratch, traverse

#: Stations need the fine levels up to about this many cells away.
NEAR_CELLS = 100
STATIONS_A_TASK, BOXES_A_TASK = 256, 12


class Summation(NamedTuple):
    """What is summed: a tree between two chords from the station, in metres, as mass or else as area."""

    tree: Tree
    ring: tuple[float, float]
    areas: bool
    #: Whether neighbours may share their far field.
    shares: bool = False
    #: If the target groups are boxes: how they are summed.
    by_boxes: tuple[Plan, Polynomial] | None = None


def sum_at_stations(task: Summation, cache: BlockCache, stations: RecordArray, monitor: Monitor) -> Array:
    """Return the two sums of `traverse` for each station. They do not depend on the batches."""
    out = np.full((len(stations), 2), np.nan)
    if not len(stations):
        return out
    firsts, pixels = np.flatnonzero(stations["same_group"] == 0), np.zeros((len(stations), 2))
    home, u, v = (stations[name][firsts] for name in ("block", "u", "v"))
    pixels[firsts] = task.tree.corners[home.clip(min=0)] + np.column_stack([u, v]) * (home >= 0)[:, None]
    cells = (pixels[firsts] - pixels[firsts].min(axis=0)).astype(np.int64)
    order = firsts[np.argsort(z_order(*cells.T), kind="stable")]
    group_sizes = np.zeros(len(stations), np.int64)
    group_sizes[firsts] = np.diff(firsts, append=len(stations))
    batches, done = [order], 0
    while batches:
        batch = batches.pop()
        step = monitor.part(done / len(order), (done + len(batch)) / len(order))
        wanted = _first_wanted(task.tree, stations["block"][batch], pixels[batch])
        # Room is left for what the stations turn out to need besides.
        is_large = len(batch) > 1 and wanted[FINE].sum() > 0.75 * cache.capacity[FINE] and not cache.fit(wanted | True)
        left = batch if is_large else _sum_batch(task, cache, (stations, group_sizes, out), batch, wanted, step)
        done += len(batch) - len(left)
        if len(left) > 1:
            batches += np.array_split(left, 2)[::-1]
        elif len(left):
            batches.append(left)
            if len(batch) == 1:
                cache.enlarge(wanted)
    return out


def _first_wanted(tree: Tree, home: Indices, pixels: Array) -> Mask:
    """Mark the blocks that stations stand in or beside."""
    wanted, tier = np.zeros((2, len(tree.tier.blocks)), bool), tree.tier
    wanted[:, home[home >= 0]] = True
    for shift in ((-1, -1), (-1, 1), (1, -1), (1, 1)):
        near = tier.blocks_at(*tier.dem.bounds.clip(*(pixels[home >= 0] + np.array(shift) * NEAR_CELLS).T))
        wanted[:, near[near >= 0]] = True
    return wanted


def _sum_batch(
    task: Summation,
    cache: BlockCache,
    table: tuple[RecordArray, Indices, Array],
    batch: Indices,
    wanted: Mask,
    monitor: Monitor,
) -> Indices:
    """Sum for the target groups that start at these stations, and return those whose blocks do not fit."""
    tree, (stations, group_sizes, out) = (task.tree.upper, task.tree.roots, task.tree.pieces, task.tree.corners), table

    # Fresh pages cost more than a task's sums, so each thread keeps its work space.
    spare = threading.local()

    def run(firsts: Indices) -> None:
        sizes = group_sizes[firsts]
        chunk = np.arange(sizes.sum()) + np.repeat(firsts + sizes - np.cumsum(sizes), sizes)
        # For records, take is many times quicker than indexing.
        chosen, sums = stations.take(chunk), np.empty((len(chunk), 2))
        room: Any = getattr(spare, "room", None) or (new_room if task.by_boxes else scratch)()
        spare.room = room
        if task.by_boxes:
            sum_boxes(tree, cache.loaded, chosen, task.ring[1], *task.by_boxes, room, sums, wanted)
        else:
            traverse(tree, cache.loaded, chosen, task.ring, task.areas, room, sums, wanted)
        out[chunk] = sums

    monitor = monitor.for_kernels(with_numpy=2)
    # Prefetch: a few stations go first, to learn which other blocks are needed before all the rest ask.
    prefetch = [(batch[::64], monitor.part(0, 0.05))] if cache.lack(wanted) and len(batch) > 256 else []
    for members, step in (*prefetch, (batch, monitor.part(0.05, 1))):
        while len(members := members[np.isnan(out[members, 0])]):
            if not cache.fit(wanted):
                return batch[np.isnan(out[batch, 0])]
            cache.load(wanted, step.part(0, 0))
            most = BOXES_A_TASK if task.by_boxes else max(STATIONS_A_TASK // group_sizes[members[0]], 1)
            # numpy needs many stations in a task to be quick.
            size = min(most, len(members) // ((1 if jit.why_uncompiled() else 8) * monitor.threads) + 1)
            step.map(run, np.split(members, range(size, len(members), size)))
            if not cache.lack(wanted) and np.isnan(out[members, 0]).any():
                raise ArithmeticError("The sum over the terrain is not a number.")
            step = step.part(1, 1)
    return batch[:0]
