"""Several grids as one surface: at each place the finest that has data, and the gaps between."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..constants import Array, Indices, Mask
from ..geodesy import chord, surface_points
from ..tasks import Monitor
from .clipping import EMPTY, FULL, Cover
from .dem import BLOCK, Dem, LonLatGrid, cell_sides
from .frames import block_extent, knots_a_side
from .reach import Reach, blocks_in_reach
from .visibility import Screen, visible_part
from .voids import INTERIOR, BlockHeights, read_block
from .zeros import Zeros, find_zeros

#: Blocks of heights kept from the first reading, about 350 MB in all.
KEPT_BLOCKS = 1024
GAP_STEP = 0.125


@dataclass(frozen=True)
class Block:
    """A block with data that no finer grid hides."""

    column: int
    row: int
    #: The whole cells that count, as packed bits, or None for all.
    packed_cells: np.ndarray | None
    pieces: Array
    lowest: float
    highest: float
    filled: int
    zeros: Zeros | None

    def cells(self) -> Mask:
        """Return which cells count whole."""
        if self.packed_cells is None:
            return np.ones((BLOCK, BLOCK), bool)
        return np.unpackbits(self.packed_cells).reshape(BLOCK, BLOCK).view(bool)


class _Inspected(NamedTuple):
    block: Block | None
    state: int | Mask


class Tier:
    """One grid of a nest, and the blocks of it that count."""

    def __init__(self, dem: Dem, longitude: float, latitude: float, room: threading.Semaphore) -> None:
        self.dem = dem
        self.sides = _sides_near(dem, longitude, latitude)
        self.cell_size = float(self.sides.max())
        self.knots = knots_a_side(self.cell_size)
        self.blocks: list[Block] = []
        self._keys: Indices = np.zeros(0, np.int64)
        self._kept: dict[tuple[int, int], BlockHeights] = {}
        self._room = room

    def read(self, column: int, row: int) -> BlockHeights:
        """Return a block's heights, which the caller must not change."""
        block = self._kept.get((column, row))
        if block is None:
            block = read_block(self.dem, column, row, float(self.sides.prod()))
            if self._room.acquire(blocking=False):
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
        places, centres, radii = monitor.part(0, 0).run(lambda: blocks_in_reach(self.dem, reach))
        if not len(places):
            return None
        found = monitor.map(lambda place: self._inspect(place[0], place[1], screens, reach), places.tolist())
        self.blocks = [each.block for each in found if each.block]
        self._keys = np.array([_key(block.column, block.row) for block in self.blocks], np.int64)
        known = np.isfinite(radii)
        footprint = Reach(centres[known], float(radii[known].max(initial=0)))
        cover = _cover(self.dem, places, [each.state for each in found])
        return Screen(self.dem, cover, footprint, self.cell_size)

    def _inspect(self, column: int, row: int, screens: Sequence[Screen], reach: Reach) -> _Inspected:
        cells, pieces = visible_part(self.dem, column, row, screens, reach)
        if not cells.any() and not len(pieces):
            return _Inspected(None, FULL)
        heights, valid, filled = self.read(column, row)
        left, top, right, bottom = block_extent(self.dem, column, row)
        inside = valid[int(top) : math.ceil(bottom), int(left) : math.ceil(right)]
        state = FULL if inside.all() else valid if inside.any() else EMPTY

        cells &= valid
        i, j = pieces.mean(axis=1).astype(int).T
        pieces = pieces[valid[j, i]]
        used = cells.copy()
        used[j, i] |= valid[j, i]
        if not used.any():
            return _Inspected(None, state)
        values = heights[INTERIOR] if used.all() else heights[INTERIOR][used]
        packed = None if cells.all() else np.packbits(cells)
        lowest, highest = float(values.min()), float(values.max())
        zeros = find_zeros(heights[INTERIOR], used) if lowest <= 0 <= highest else None
        block = Block(column, row, packed, pieces, lowest, highest, filled, zeros)
        return _Inspected(block, state)


class Nest:
    """The ground within a radius of some stations.

    `tiers` holds the grids, finest first. `gaps` is one more, of zeros, where none of them has data.
    """

    def __init__(self, dems: Sequence[Dem], longitude: Array, latitude: Array, radius: float, monitor: Monitor) -> None:
        self.longitude, self.latitude, self.radius = longitude, latitude, radius
        self.points = surface_points(longitude, latitude)
        middle = np.argmax(self.points @ self.points.mean(axis=0))
        place = (longitude[middle], latitude[middle], threading.Semaphore(KEPT_BLOCKS))
        # Grids of one cell size keep the caller's order.
        self.tiers = sorted(
            (Tier(dem, *place) for dem in dems), key=lambda tier: round(500 * math.log(math.hypot(*tier.sides)))
        )
        zeros = np.broadcast_to(np.float32(0), (round(180 / GAP_STEP), round(360 / GAP_STEP)))
        self.gaps = Tier(LonLatGrid(zeros, -180, 90, GAP_STEP, "gaps"), *place)

        monitor.part(0, 0).expect_kernels()
        reach = monitor.part(0, 0).run(lambda: Reach(self.points, chord(radius)))
        screens: list[Screen] = []
        steps = monitor.parts([*(4 for _ in self.tiers), 1])
        for tier, step in zip([*self.tiers, self.gaps], steps):
            screen = tier.survey(screens, reach, step)
            if screen:
                screens.append(screen)


def _key(column: Indices | int, row: Indices | int) -> Indices | int:
    return row * (1 << 32) + column


def _sides_near(dem: Dem, longitude: float, latitude: float) -> Array:
    """Return the sides of a cell near the survey, or failing that in the grid's middle."""
    u, v = dem.to_pixel(np.array([longitude]), np.array([latitude]))
    left, top, right, bottom = dem.bounds
    sides = cell_sides(dem, np.append(u, (left + right) / 2), np.append(v, (top + bottom) / 2))
    usable = sides[(sides > 0).all(axis=1)]
    return usable[0] if len(usable) else np.ones(2)


def _cover(dem: Dem, places: Indices, states: Sequence[int | Mask]) -> Cover:
    first = places.min(axis=0)
    table = np.full((places.max(axis=0) - first + 1)[::-1], FULL, np.int32)
    masks: list[Mask] = []
    for (column, row), state in zip(places - first, states):
        if isinstance(state, int):
            table[row, column] = state
        else:
            table[row, column] = len(masks)
            masks.append(state)
    left, top, right, bottom = dem.bounds
    return Cover(
        table,
        np.array(masks, bool).reshape(-1, BLOCK, BLOCK),
        *(int(first[0]), int(first[1])),
        *(math.floor(left), math.floor(top), math.ceil(right), math.ceil(bottom)),
        round(dem.period),
    )
