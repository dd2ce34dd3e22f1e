"""Running the walk for many stations: near ones together, on all cores, with the blocks that they need loaded."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .. import jit
from ..constants import Array, Indices, Mask
from ..tasks import Monitor
from .carpets import carpet_scratch, sum_carpets
from .shelves import DETAIL, Shelves
from .tree import Tree, z_order
from .walk import scratch, walk

#: Stations open twigs up to about this many cells away.
NEAR_CELLS = 100
STATIONS_A_TASK = 256


class Walk(NamedTuple):
    """What is summed: a tree between two chords from the station, as mass or else as area."""

    tree: Tree
    ring: tuple[float, float]
    areas: bool
    #: Whether neighbours may share their far field.
    shares: bool = False
    by_carpets: bool = False


def walk_stations(task: Walk, shelves: Shelves, stations: Any, monitor: Monitor) -> Array:
    """Return the two sums of `walk` for each station. They do not depend on the waves."""
    out = np.full((len(stations), 2), np.nan)
    if not len(stations):
        return out
    leaders, pixels = np.flatnonzero(stations["follows"] == 0), np.zeros((len(stations), 2))
    home, u, v = (stations[name][leaders] for name in ("block", "u", "v"))
    pixels[leaders] = task.tree.corners[home.clip(min=0)] + np.column_stack([u, v]) * (home >= 0)[:, None]
    cells = (pixels[leaders] - pixels[leaders].min(axis=0)).astype(np.int64)
    order = leaders[np.argsort(z_order(*cells.T), kind="stable")]
    parties = np.zeros(len(stations), np.int64)
    parties[leaders] = np.diff(leaders, append=len(stations))
    waves, done = [order], 0
    while waves:
        wave = waves.pop()
        step = monitor.part(done / len(order), (done + len(wave)) / len(order))
        wanted = _first_wanted(task.tree, stations["block"][wave], pixels[wave])
        # Room is left for what the stations turn out to need besides.
        is_large = (
            len(wave) > 1 and wanted[DETAIL].sum() > 0.75 * shelves.capacity[DETAIL] and not shelves.fit(wanted | True)
        )
        left = wave if is_large else _run_wave(task, shelves, (stations, parties, out), wave, wanted, step)
        done += len(wave) - len(left)
        if len(left) > 1:
            waves += np.array_split(left, 2)[::-1]
        elif len(left):
            waves.append(left)
            if len(wave) == 1:
                shelves.enlarge(wanted)
    return out


def _first_wanted(tree: Tree, home: Indices, pixels: Array) -> Mask:
    """Mark the blocks that stations stand in or beside."""
    wanted, tier = np.zeros((2, len(tree.tier.blocks)), bool), tree.tier
    wanted[:, home[home >= 0]] = True
    for shift in ((-1, -1), (-1, 1), (1, -1), (1, 1)):
        near = tier.blocks_at(*tier.dem.bounds.clip(*(pixels[home >= 0] + np.array(shift) * NEAR_CELLS).T))
        wanted[:, near[near >= 0]] = True
    return wanted


def _run_wave(
    task: Walk, shelves: Shelves, table: tuple[Any, Indices, Array], wave: Indices, wanted: Mask, monitor: Monitor
) -> Indices:
    """Walk for these stations and their followers, and return those that are left because their blocks do not fit."""
    tree, (stations, parties, out) = (task.tree.crown, task.tree.roots, task.tree.pieces, task.tree.corners), table

    def run(leaders: Indices) -> None:
        sizes = parties[leaders]
        chunk = np.arange(sizes.sum()) + np.repeat(leaders + sizes - np.cumsum(sizes), sizes)
        # For records, take is many times quicker than indexing.
        chosen, sums = stations.take(chunk), np.empty((len(chunk), 2))
        if task.by_carpets:
            sum_carpets(tree, shelves.loaded, chosen, carpet_scratch(), sums, wanted)
        else:
            walk(tree, shelves.loaded, chosen, task.ring, task.areas, scratch(), sums, wanted)
        out[chunk] = sums

    # A few stations go first, to learn which other blocks are needed before all the rest ask.
    scouts = [(wave[::64], monitor.part(0, 0.05))] if shelves.lack(wanted) and len(wave) > 256 else []
    for members, step in (*scouts, (wave, monitor.part(0.05, 1))):
        while len(members := members[np.isnan(out[members, 0])]):
            if not shelves.fit(wanted):
                return wave[np.isnan(out[wave, 0])]
            shelves.load(wanted, step.part(0, 0))
            most = (
                1
                if jit.why_uncompiled()
                else max(STATIONS_A_TASK * (1 + 7 * task.by_carpets) // parties[members[0]], 1)
            )
            size = min(most, len(members) // (8 * monitor.threads) + 1)
            step.map(run, np.split(members, range(size, len(members), size)))
            if not shelves.lack(wanted) and np.isnan(out[members, 0]).any():
                raise ArithmeticError("The sum over the terrain is not a number.")
            step = step.part(1, 1)
    return wave[:0]
