"""Running the walk for many stations: near ones together, on all cores, in bounded memory."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import jit
from ..constants import Array, Indices
from ..tasks import Monitor
from .dem import BLOCK
from .tree import Detail, Tree, z_order
from .walk import scratch, walk

DETAIL_BYTES = 400 << 20
#: Stations open twigs up to about this many cells away.
NEAR_CELLS = 100
STATIONS_A_TASK = 256


def sum_tree(tree: Tree, stations: Any, ring: tuple[float, float], areas: bool, monitor: Monitor) -> Array:
    """Return the two sums of `walk` for each station. They do not depend on the batches."""
    out = np.full((len(stations), 2), np.nan)
    pixels = _pixels(tree, stations)
    order = np.argsort(z_order(*(pixels - pixels.min(axis=0)).astype(np.int64).T), kind="stable")
    capacity = max(DETAIL_BYTES // tree.bytes_a_block(), 16)
    waves, done = [order], 0
    while waves:
        wave = waves.pop()
        step = monitor.part(done / len(order), (done + len(wave)) / len(order))
        left = _run_wave(tree, stations, wave, pixels, capacity, (ring, areas), out, step)
        done += len(wave) - len(left)
        if len(left) > 1:
            waves += np.array_split(left, 2)[::-1]
        elif len(left):
            waves.append(left)
            capacity *= 2
    return out


def _pixels(tree: Tree, stations: Any) -> Array:
    """Return pixel coordinates in the grid, or its corner for stations that stand on another."""
    corners = np.array([(block.column, block.row) for block in tree.tier.blocks]) * BLOCK
    home = stations["block"]
    return corners[home.clip(min=0)] + np.column_stack([stations["u"], stations["v"]]) * (home >= 0)[:, None]


def _run_wave(
    tree: Tree,
    stations: Any,
    wave: Indices,
    pixels: Array,
    capacity: int,
    task: tuple[tuple[float, float], bool],
    out: Array,
    monitor: Monitor,
) -> Indices:
    """Walk for these stations, and return those that are left because their blocks do not fit."""
    wanted = np.zeros(len(tree.tier.blocks), bool)
    at_home = wave[stations["block"][wave] >= 0]
    wanted[stations["block"][at_home]] = True
    for shift in ((-1, -1), (-1, 1), (1, -1), (1, 1)):
        near = tree.tier.blocks_at(*tree.tier.dem.bounds.clip(*(pixels[at_home] + np.array(shift) * NEAR_CELLS).T))
        wanted[near[near >= 0]] = True
    if wanted.sum() > capacity:
        return wave

    detail = tree.empty_detail(min(capacity, len(wanted)))
    # A few stations go first, to learn which other blocks are needed before all the rest ask.
    for members, start, end in ((wave[::64], 0.0, 0.1), (wave, 0.1, 1.0)):
        step = monitor.part(start, end)
        while len(members := members[np.isnan(out[members, 0])]):
            if wanted.sum() > capacity:
                return wave[np.isnan(out[wave, 0])]
            tree.load(detail, np.flatnonzero(wanted & (detail.slots < 0)).tolist(), step.part(0, 0))
            _walk_all(tree, detail, stations, members, task, out, wanted, step)
            if not (wanted & (detail.slots < 0)).any() and np.isnan(out[members, 0]).any():
                raise ArithmeticError("The sum over the terrain is not a number.")
            step = monitor.part(end, end)
    return wave[:0]


def _walk_all(
    tree: Tree,
    detail: Detail,
    stations: Any,
    members: Indices,
    task: tuple[tuple[float, float], bool],
    out: Array,
    wanted: Any,
    monitor: Monitor,
) -> None:
    def run(chunk: Indices) -> None:
        sums = np.empty((len(chunk), 2))
        walk((tree.crown, tree.roots, tree.pieces), detail, stations[chunk], *task, scratch(), sums, wanted)
        out[chunk] = sums

    size = 1 if jit.why_uncompiled() else STATIONS_A_TASK
    monitor.map(run, np.split(members, range(size, len(members), size)))
