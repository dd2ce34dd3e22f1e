"""Finding the undeclared fill values of a grid. The answer for a cell does not depend on what else was asked."""

from __future__ import annotations

import functools
import itertools
import math
import threading
from collections.abc import Iterable
from typing import Callable, NamedTuple

import numpy as np

from ...constants import Array, Indices
from ...grids.dem import BLOCK, Bounds, Dem, Heights, LonLatGrid, Raised, middle_cell_size
from ...grids.overlay import Derived
from .flat_patches import (
    DOUBTFUL,
    FILL,
    GROUND,
    MARGIN,
    Sums,
    classify,
    find_patches,
    may_hold_fill,
    with_same_values,
    worth_following,
)

#: A patch is followed through its square of REGION blocks, and through FOLLOWED more blocks on each side.
REGION, FOLLOWED = 8, 16

Reader = Callable[[int, int, int, int], Heights]
#: A block's column and row, and a label in it.
Part = tuple[int, int, int]


class Fill(NamedTuple):
    """A value in metres, its number of cells, and whether they are taken as no-data or only doubtful."""

    value: float
    cells: int
    removed: bool


class FillFinder:
    """Classifies the cells of a grid, block by block. Several threads may call it."""

    def __init__(self, read: Reader, bounds: Bounds, cell_size: float) -> None:
        self._read, self._bounds, self._cell_size = read, bounds, cell_size
        self._lock = threading.Lock()
        self._followed: dict[tuple[int, int, Part], int] = {}
        self._block = functools.lru_cache(64)(self._classify_block)
        self._outline = functools.lru_cache(2048)(self._find_outline)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return FillFinder, (self._read, self._bounds, self._cell_size)

    def may_hold_fill(self, heights: Heights) -> bool:
        """Tell quickly whether a window that was read is worth `classes`."""
        return may_hold_fill(heights, self._cell_size)

    def classes(self, column: int, row: int, columns: int, rows: int) -> Indices:
        """Return GROUND, DOUBTFUL or FILL for each cell of a window."""
        found = np.zeros((rows, columns), np.uint8)
        for i, j in itertools.product(_blocks(column, column + columns), _blocks(row, row + rows)):
            block = self._block(i, j)
            if block is not None:
                left, top = i * BLOCK - column, j * BLOCK - row
                part = block[max(-top, 0) : rows - top, max(-left, 0) : columns - left]
                found[max(top, 0) : top + BLOCK, max(left, 0) : left + BLOCK] = part
        return found

    def _window(self, column: int, row: int) -> Heights:
        side = BLOCK + 2 * MARGIN
        return self._read(column * BLOCK - MARGIN, row * BLOCK - MARGIN, side, side)

    def _classify_block(self, column: int, row: int) -> Indices | None:
        window = self._window(column, row)
        if not self.may_hold_fill(window):
            return None
        labels, sums, sides = find_patches(window, self._cell_size)
        classes, cut = classify(sums, self._cell_size), np.unique(sides)
        classes[0] = classes[cut] = GROUND
        for label in cut[worth_following(sums[cut])].tolist():
            classes[label] = self._follow((column, row, label))
        return with_same_values(classes, sums)[labels] if classes.any() else None

    def _find_outline(self, column: int, row: int) -> tuple[Indices, dict[int, Array]]:
        """Return the labels on a block's sides, and their sums."""
        patches = find_patches(self._window(column, row), self._cell_size)
        cut = np.unique(patches.sides)
        return np.array(patches.sides), dict(zip(cut.tolist(), patches.sums[cut]))

    def _follow(self, start: Part) -> int:
        """Classify a patch that leaves its block. Any start in the same region finds the same parts."""
        region = start[0] // REGION, start[1] // REGION
        with self._lock:
            if (*region, start) not in self._followed:
                parts, sums = self._gather(start, *region)
                found = int(classify(sums[None], self._cell_size)[0])
                own = (part for part in parts if (part[0] // REGION, part[1] // REGION) == region)
                self._followed.update({(*region, part): found for part in own})
            return self._followed[(*region, start)]

    def _gather(self, start: Part, across: int, down: int) -> tuple[list[Part], Array]:
        left, top, right, bottom = self._bounds
        # A global grid goes on past its edges, and one block of that is enough.
        columns, rows = (
            set(_blocks(low - BLOCK, high + BLOCK)) & set(range(at * REGION - FOLLOWED, (at + 1) * REGION + FOLLOWED))
            for at, low, high in ((across, left, right), (down, top, bottom))
        )
        sums, waiting, beyond = {}, [start], 0
        while waiting:
            column, row, label = part = waiting.pop()
            if part in sums:
                continue
            sides, own = self._outline(column, row)
            sums[part] = own[label]
            for side, (i, j) in enumerate(((column + 1, row), (column - 1, row), (column, row + 1), (column, row - 1))):
                linked = sides[side] == label
                if i not in columns or j not in rows:
                    beyond += int(linked.sum())
                elif linked.any():
                    waiting += [(i, j, each) for each in set(self._outline(i, j)[0][side ^ 1][linked].tolist()) if each]
        parts = sorted(sums)
        total = np.sum([sums[part] for part in parts], axis=0)
        total[Sums._fields.index("open")] += beyond
        return parts, total


class WithoutFills:
    """Another grid, with NaN for its fill values. It suits grids that are sampled; a nest finds fills by itself."""

    def __init__(self, dem: Dem) -> None:
        self.name, self.bounds, self.period = dem.name, dem.bounds, dem.period
        self._dem, self._finder = dem, FillFinder(dem.read, dem.bounds, middle_cell_size(dem))
        self._met: dict[tuple[int, int], list[Fill]] = {}

    def to_lonlat(self, u: Array, v: Array) -> tuple[Array, Array]:
        """See Dem."""
        return self._dem.to_lonlat(u, v)

    def to_pixel(self, longitude: Array, latitude: Array) -> tuple[Array, Array]:
        """See Dem."""
        return self._dem.to_pixel(longitude, latitude)

    def read(self, column: int, row: int, columns: int, rows: int) -> Heights:
        """See Dem."""
        heights, classes = self._dem.read(column, row, columns, rows), self._finder.classes(column, row, columns, rows)
        if classes.any():
            for i, j in itertools.product(_blocks(column, column + columns), _blocks(row, row + rows)):
                if (i, j) not in self._met:
                    block = (i * BLOCK, j * BLOCK, BLOCK, BLOCK)
                    self._met[i, j] = count_fills(self._dem.read(*block), self._finder.classes(*block))
            heights[classes == FILL] = np.nan
        return heights

    def fills(self) -> list[Fill]:
        """Return the fills of the blocks in which reading has met any."""
        return merge_fills(fill for block in self._met.values() for fill in block)


def may_have_fills(dem: Dem) -> bool:
    """Tell whether a grid is read from a file. Computed ones have no fills, and may have steps that ground has not."""
    return not isinstance(dem, (LonLatGrid, Raised, Derived))


def without_fills(dem: Dem) -> Dem:
    """Return a grid that has no fill values."""
    return WithoutFills(dem) if may_have_fills(dem) else dem


def count_fills(heights: Array, classes: Indices) -> list[Fill]:
    """Count the cells that are not GROUND by their value, to 0.1 m."""
    found = []
    for kind in (FILL, DOUBTFUL):
        values, counts = np.unique(heights[classes == kind].astype(float).round(1), return_counts=True)
        found += [Fill(value, count, kind == FILL) for value, count in zip(values.tolist(), counts.tolist())]
    return merge_fills(found)


def merge_fills(fills: Iterable[Fill]) -> list[Fill]:
    """Add up the counts of each value, and put the commonest first."""
    totals: dict[tuple[float, bool], int] = {}
    for value, cells, removed in fills:
        totals[value, removed] = totals.get((value, removed), 0) + cells
    merged = [Fill(value, cells, removed) for (value, removed), cells in totals.items()]
    return sorted(merged, key=lambda fill: (-fill.cells, fill))


def _blocks(start: float, end: float) -> range:
    return range(math.floor(start / BLOCK), math.ceil(end / BLOCK))
