"""One grid of a nest: finding the blocks of it that count, and reading them."""

from __future__ import annotations

import json
import math
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..constants import Array, Indices
from ..jit import source_digest
from ..store import Records, digest
from ..tasks import Monitor, chunks_of
from .blocks import NO_PIECES, Block, Findings, Place, inspect, packed
from .clipping import FULL, Cover
from .dem import BLOCK, Dem, LonLatGrid, Raised, StoredDem, cell_sides, middle_cell_size
from .fills import Fill, FillFinder, merge_fills
from .frames import block_extent, knots_a_side
from .reach import Reach, blocks_in_reach
from .visibility import Screen, visible_part
from .voids import BlockHeights, read_block, void_limits

BLOCKS_A_TASK = 16


class Tier:
    """A grid, and the blocks of it that count. It keeps the heights that it reads for as long as `room` lasts."""

    def __init__(self, dem: Dem, longitude: float, latitude: float, room: threading.Semaphore | None) -> None:
        self.dem = dem
        self.sides = _sides_near(dem, longitude, latitude)
        self.cell_size = float(self.sides.max())
        self.knots = knots_a_side(self.cell_size)
        self.blocks: list[Block] = []
        #: Its part of the cache, if there is one.
        self.records: Records | None = None
        #: The fill values and doubtful ones among the cells that count.
        self.fills: list[Fill] = []
        self._limits = void_limits(self.cell_size, float(self.sides.prod()))
        # Computed grids have no fills, and a Moho's steps are far higher than the ground's.
        size = None if isinstance(dem, (LonLatGrid, Raised)) else middle_cell_size(dem)
        self._finder = FillFinder(dem.read, dem.bounds, size) if size else None
        #: All that decides, besides the grid, which heights are read.
        self.reading = digest(tuple(self._limits), size)
        self._keys: Indices = np.zeros(0, np.int64)
        self._kept: dict[tuple[int, int], BlockHeights] = {}
        self._room = room

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_kept": {}, "_room": None, "records": None}

    def read(self, column: int, row: int) -> BlockHeights:
        """Return a block's heights, which the caller must not change."""
        block = self._kept.get((column, row))
        if block is None:
            block = read_block(self.dem, column, row, self._limits, self._finder)
            if self._room and self._room.acquire(blocking=False):
                self._kept[column, row] = block
        return block

    def height_range(self) -> tuple[float, float]:
        """Return the least and greatest height that counts. There must be blocks."""
        return min(block.lowest for block in self.blocks), max(block.highest for block in self.blocks)

    def blocks_at(self, u: Array, v: Array) -> Indices:
        """Return the index of the block that holds each point, or −1."""
        if not self.blocks:
            return np.full(np.shape(u), -1)
        inside = self.dem.bounds.holds(u, v)
        column, row = self.cells_at(np.where(inside, u, 0), np.where(inside, v, 0))
        keys = _key(column // BLOCK, row // BLOCK)
        index = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        return np.where(inside & (self._keys[index] == keys), index, -1)

    def cells_at(self, u: Array, v: Array) -> tuple[Indices, Indices]:
        """Return the column and row of each point. The grid's far edges belong to its last cells."""
        column = np.minimum(np.floor(u), math.ceil(self.dem.bounds.right) - 1)
        row = np.minimum(np.floor(v), math.ceil(self.dem.bounds.bottom) - 1)
        return column.astype(np.int64), row.astype(np.int64)

    def survey(self, screens: Sequence[Screen], reach: Reach, monitor: Monitor) -> Screen | None:
        """Find the blocks that count, and return this grid as a screen for coarser ones."""
        corners, centres, radii = monitor.part(0, 0).run(lambda: blocks_in_reach(self.dem, reach, monitor.memory))
        if not len(corners):
            return None
        if monitor.store and isinstance(self.dem, StoredDem):
            if identity := monitor.part(0, 0).run(self.dem.identity):
                code = [source_digest(Path(__file__).parents[1] / part) for part in ("mass", "grids")]
                self.records = monitor.store.records(identity[0], digest(identity[1], code))
            else:
                monitor.inform(
                    f"The DEM '{self.dem.name}' is not cached, because a change of its files could not be seen."
                )
        cutting, reading = monitor.parts([1 if screens else 0.1, 1])
        every = cutting.map(lambda corner: self._place(corner[0], corner[1], screens, reach), corners.tolist())
        places = [place for place in every if place]
        findings = self._findings(places, reading)
        self.fills = merge_fills(fill for each in findings for fill in each.fills)
        self.blocks = [block for block in map(Findings.block, findings, places) if block]
        self._keys = np.array([_key(block.column, block.row) for block in self.blocks], np.int64)
        states = {
            place[:2]: each.state(block_extent(self.dem, *place[:2])) if each.valid is not None else FULL
            for place, each in zip(places, findings)
        }
        known = np.isfinite(radii)
        footprint = Reach(centres[known], float(radii[known].max(initial=0)))
        return Screen(self.dem, _cover(self.dem, corners, states), footprint, self.cell_size)

    def _place(self, column: int, row: int, screens: Sequence[Screen], reach: Reach) -> Place | None:
        left, top, right, bottom = self.dem.bounds
        if not screens and left <= column * BLOCK <= right - BLOCK and top <= row * BLOCK <= bottom - BLOCK:
            return Place(column, row, None, NO_PIECES)
        cells, pieces = visible_part(self.dem, column, row, screens, reach)
        return Place(column, row, packed(cells), pieces) if cells.any() or len(pieces) else None

    def _findings(self, places: Sequence[Place], monitor: Monitor) -> list[Findings]:
        """Take what the cache has, and read the rest."""
        dem, records = self.dem, self.records
        keys = [f"findings {self.reading} {place.key()}" for place in places] if records else []
        found = {
            index: Findings.from_bytes(record)
            for index, record in enumerate(records.get(keys) if records else ())
            if record
        }
        if found:
            monitor.inform(
                f"The cache spares reading {len(found):,} of {len(places):,} blocks of the DEM '{dem.name}'."
            )
        if records and isinstance(dem, StoredDem):
            dem.recall(json.loads(records.get(["remarks"])[0] or "[]"))
        tasks = chunks_of([index for index in range(len(places)) if index not in found], BLOCKS_A_TASK)
        for task, (findings, remarks) in monitor.spread(
            _inspect, self, [[places[each] for each in task] for task in tasks]
        ):
            found.update(zip(tasks[task], findings))
            if isinstance(dem, StoredDem):
                dem.recall(remarks)
                if records:
                    new = {keys[index]: found[index].to_bytes() for index in tasks[task]}
                    records.put({**new, "remarks": json.dumps(dem.remarks()).encode()})
        return [found[index] for index in range(len(places))]


def _inspect(tier: Tier, places: Sequence[Place]) -> tuple[list[Findings], Any]:
    findings = [inspect(place, tier.read(place.column, place.row)) for place in places]
    return findings, tier.dem.remarks() if isinstance(tier.dem, StoredDem) else []


def _key(column: Indices | int, row: Indices | int) -> Indices | int:
    return row * (1 << 32) + column


def _sides_near(dem: Dem, longitude: float, latitude: float) -> Array:
    """Return the sides of a cell near the survey, or failing that in the grid's middle."""
    u, v = dem.to_pixel(np.array([longitude]), np.array([latitude]))
    left, top, right, bottom = dem.bounds
    sides = cell_sides(dem, np.append(u, (left + right) / 2), np.append(v, (top + bottom) / 2))
    usable = sides[(sides > 0).all(axis=1)]
    return usable[0] if len(usable) else np.ones(2)


def _cover(dem: Dem, corners: Indices, states: dict[Any, Any]) -> Cover:
    first = corners.min(axis=0)
    table = np.full((corners.max(axis=0) - first + 1)[::-1], FULL, np.int32)
    masks: list[Any] = []
    for (column, row), state in states.items():
        table[row - first[1], column - first[0]] = state if isinstance(state, int) else len(masks)
        masks += [] if isinstance(state, int) else [state]
    left, top, right, bottom = dem.bounds
    return Cover(
        table,
        np.array(masks, np.uint8).reshape(-1, BLOCK, BLOCK // 8),
        *(int(first[0]), int(first[1])),
        *(math.floor(left), math.floor(top), math.ceil(right), math.ceil(bottom)),
        round(dem.period),
    )
