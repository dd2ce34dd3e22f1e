"""One DEM of a nest, called a tier: finding the blocks of it that count, and reading them."""

from __future__ import annotations

import json
import math
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..constants import Array, Bits, Indices
from ..grids.dem import BLOCK, Dem, Heights, StoredDem, cell_sides, middle_cell_size
from ..jit import source_digest
from ..store import Records, digest
from ..tasks import Monitor, chunks_of
from .coverage.blocks import NO_PIECES, Block, BlockPart, BlockSummary, inspect, packed
from .coverage.clipping import FULL, Cover
from .coverage.fills import Fill, FillFinder, may_have_fills, merge_fills
from .coverage.frames import block_extent, knots_a_side, lay_knots
from .coverage.reach import Reach, blocks_in_reach
from .coverage.strips import read_windows
from .coverage.visibility import FinerGrid, visible_part
from .coverage.voids import BlockHeights, read_block, void_limits

BLOCKS_A_TASK = 16
#: So many knots a side take a twentieth of the memory of a block's heights.
FEW_KNOTS = 20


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
        size = middle_cell_size(dem) if may_have_fills(dem) else None
        self._finder = FillFinder(dem.read, dem.bounds, size) if size else None
        #: All that decides, besides the grid, which heights are read.
        self.reading = digest(tuple(self._limits), size)
        self._keys: Indices = np.zeros(0, np.int64)
        self._kept: dict[tuple[int, int], BlockHeights] = {}
        self._knots: dict[tuple[int, int], Array] = {}
        self._room = room

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_kept": {}, "_knots": {}, "_room": None, "records": None}

    def read(self, column: int, row: int, window: Heights | None = None) -> BlockHeights:
        """Return a block's heights, which the caller must not change. `window` is its raw heights, if they are read."""
        block = self._kept.get((column, row))
        if block is None:
            block = read_block(self.dem, column, row, self._limits, self._finder, window)
            if self._room and self._room.acquire(blocking=False):
                self._kept[column, row] = block
        return block

    def knots_of(self, blocks: Sequence[tuple[int, int]]) -> list[Array]:
        """Return the knots of some blocks (column, row). If they are few, they stay for as long as the heights do."""
        new = [block for block in blocks if block not in self._knots]
        laid = dict(zip(new, lay_knots(self.dem, new, self.knots))) if new else {}
        self._knots.update({block: laid[block] for block in new if block in self._kept and self.knots <= FEW_KNOTS})
        return [laid[block] if block in laid else self._knots[block] for block in blocks]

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

    def survey(self, finer_grids: Sequence[FinerGrid], reach: Reach, monitor: Monitor) -> FinerGrid | None:
        """Find the blocks that count, and return what this grid covers of coarser ones."""
        corners, centres, radii = monitor.part(0, 0).run(lambda: blocks_in_reach(self.dem, reach, monitor.memory))
        if not len(corners):
            return None
        if monitor.store and isinstance(self.dem, StoredDem):
            if identity := monitor.part(0, 0).run(self.dem.identity):
                code = source_digest(Path(__file__).parent)
                self.records = monitor.store.records(identity[0], digest(identity[1], code))
            else:
                monitor.inform(
                    f"The DEM '{self.dem.name}' is not cached, because a change of its files could not be seen."
                )
        cutting, reading = monitor.parts([1 if finer_grids else 0.1, 1])
        every = cutting.map(lambda corner: self._place(corner[0], corner[1], finer_grids, reach), corners.tolist())
        places = [place for place in every if place]
        summaries = self._summaries(places, reading)
        self.fills = merge_fills(fill for each in summaries for fill in each.fills)
        self.blocks = [block for block in map(BlockSummary.block, summaries, places) if block]
        self._keys = np.array([_key(block.column, block.row) for block in self.blocks], np.int64)
        states = {
            place[:2]: each.state(block_extent(self.dem, *place[:2])) if each.valid is not None else FULL
            for place, each in zip(places, summaries)
        }
        known = np.isfinite(radii)
        footprint = Reach(centres[known], float(radii[known].max(initial=0)))
        return FinerGrid(self.dem, _cover(self.dem, corners, states), footprint, self.cell_size)

    def _place(self, column: int, row: int, finer_grids: Sequence[FinerGrid], reach: Reach) -> BlockPart | None:
        left, top, right, bottom = self.dem.bounds
        if not finer_grids and left <= column * BLOCK <= right - BLOCK and top <= row * BLOCK <= bottom - BLOCK:
            return BlockPart(column, row, None, NO_PIECES)
        cells, pieces = visible_part(self.dem, column, row, finer_grids, reach)
        return BlockPart(column, row, packed(cells), pieces) if cells.any() or len(pieces) else None

    def _summaries(self, places: Sequence[BlockPart], monitor: Monitor) -> list[BlockSummary]:
        """Take what the cache has, and read the rest."""
        dem, records = self.dem, self.records
        keys = [f"summaries {self.reading} {place.key()}" for place in places] if records else []
        found = {
            index: BlockSummary.from_bytes(record)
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
        for task, (summaries, remarks) in monitor.spread(
            _inspect, self, [[places[each] for each in task] for task in tasks]
        ):
            found.update(zip(tasks[task], summaries))
            if isinstance(dem, StoredDem):
                dem.recall(remarks)
                if records:
                    new = {keys[index]: found[index].to_bytes() for index in tasks[task]}
                    records.put({**new, "remarks": json.dumps(dem.remarks()).encode()})
        return [found[index] for index in range(len(places))]


def _inspect(tier: Tier, places: Sequence[BlockPart]) -> tuple[list[BlockSummary], Any]:
    windows = read_windows(tier.dem, [(place.column, place.row) for place in places])
    summaries = [inspect(place, tier.read(place.column, place.row, each)) for place, each in zip(places, windows)]
    return summaries, tier.dem.remarks() if isinstance(tier.dem, StoredDem) else []


def _key(column: Indices | int, row: Indices | int) -> Indices | int:
    return row * (1 << 32) + column


def _sides_near(dem: Dem, longitude: float, latitude: float) -> Array:
    """Return the sides of a cell near the survey, or failing that in the grid's middle."""
    u, v = dem.to_pixel(np.array([longitude]), np.array([latitude]))
    left, top, right, bottom = dem.bounds
    sides = cell_sides(dem, np.append(u, (left + right) / 2), np.append(v, (top + bottom) / 2))
    usable = sides[(sides > 0).all(axis=1)]
    return usable[0] if len(usable) else np.ones(2)


def _cover(dem: Dem, corners: Indices, states: dict[tuple[int, int], int | Bits]) -> Cover:
    first = corners.min(axis=0)
    table = np.full((corners.max(axis=0) - first + 1)[::-1], FULL, np.int32)
    masks: list[Bits] = []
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
