"""Polygons on the Earth: which points are in them, and what share of a grid's cells."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..constants import Array, Indices, Mask
from .dem import Dem, nearest_turn
from .overlay import Window

#: Each row of cells is cut along this many lines.
LINES_A_ROW = 16


class Polygon:
    """Closed rings, each as rows of longitude and latitude in degrees, and whether each is a hole.

    Their edges must be short enough to count as straight in any projection.
    """

    def __init__(self, rings: Sequence[Array], are_holes: Sequence[bool]) -> None:
        self._rings, self._are_holes = rings, are_holes
        self._edges = self._edges_of([tuple(ring.T) for ring in rings], 360.0)
        self._on_grids: dict[int, tuple[Dem, Array]] = {}

    def _edges_of(self, rings: Sequence[Sequence[Array]], period: float) -> Array:
        """Return the rows x₀, y₀, x₁, y₁, and the change of the depth inside on crossing the edge towards larger x."""
        edges: list[Array] = [np.zeros((5, 0))]
        for (x, y), is_hole in zip(rings, self._are_holes):
            if not np.isfinite(x + y).all():
                continue
            x = x - np.append(0, np.cumsum(np.round(np.diff(x) / period))) * period if period else x
            turning = np.sign(np.sum((x[:-1] - x[0]) * (y[1:] - y[0]) - (x[1:] - x[0]) * (y[:-1] - y[0])))
            edges.append(
                np.array([x[:-1], y[:-1], x[1:], y[1:], (1 if is_hole else -1) * turning * np.sign(np.diff(y))])
            )
        return np.hstack(edges)

    @property
    def box(self) -> tuple[float, float, float, float]:
        """Return west, south, east and north, in degrees."""
        (west, south), (east, north) = self._edges[:2].min(axis=1), self._edges[:2].max(axis=1)
        return west, south, east, north

    @property
    def shore(self) -> Array:
        """Return the rows of longitude and latitude of its vertices."""
        return self._edges[:2]

    def holds(self, longitude: Array, latitude: Array) -> Mask:
        """Tell which points are inside."""
        west, south, east, north = self.box
        x = nearest_turn(longitude, (west + east) / 2, 360.0)
        near = np.flatnonzero((x >= west) & (x <= east) & (latitude >= south) & (latitude <= north))
        near, inside = near[np.argsort(latitude[near])], np.zeros(len(x), bool)
        for part in np.array_split(near, len(near) // 20_000 + 1):
            line, places, steps = _crossings(self._edges, latitude[part])
            inside[part] = np.bincount(line, steps * (places <= x[part][line]), len(part)) > 0.5
        return inside

    def share_of_cells(self, dem: Dem, window: Window) -> Array | None:
        """Return the share of each cell of a window that is inside, or None if it is 0 for all."""
        if id(dem) not in self._on_grids:
            self._on_grids[id(dem)] = dem, self._edges_of([dem.to_pixel(*ring.T) for ring in self._rings], dem.period)
        edges, (column, row, columns, rows) = self._on_grids[id(dem)][1], window
        if not edges.size or edges[1].min() >= row + rows or edges[1].max() <= row:
            return None
        line, places, steps = _crossings(edges, row + (np.arange(rows * LINES_A_ROW) + 0.5) / LINES_A_ROW)
        changes = np.zeros(rows * (columns + 2))
        for turn in (-dem.period, 0, dem.period) if dem.period else (0,):
            if len(line) and places.min() + turn < column + columns and places.max() + turn > column:
                cell, part = np.divmod((places + turn - column).clip(0, columns), 1)
                index = line // LINES_A_ROW * (columns + 2) + cell.astype(int)
                changes += np.bincount(index, steps * (1 - part), len(changes))
                changes += np.bincount(index + 1, steps * part, len(changes))
        if not changes.any():
            return None
        return np.asarray((changes.reshape(rows, -1).cumsum(axis=1)[:, :columns] / LINES_A_ROW).round(4).clip(0, 1))

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_on_grids": {}}


def _crossings(edges: Array, lines: Array) -> tuple[Indices, Array, Array]:
    """Return, for each crossing of an edge with a line of increasing y, the line, its x, and the edge's step."""
    x0, y0, x1, y1, steps = edges
    first, last = np.searchsorted(lines, np.minimum(y0, y1)), np.searchsorted(lines, np.maximum(y0, y1))
    edge = np.repeat(np.arange(len(first)), last - first)
    line = np.arange(len(edge)) - np.repeat(np.cumsum(last - first) - last, last - first)
    return line, x0[edge] + (lines[line] - y0[edge]) * (x1 - x0)[edge] / (y1 - y0)[edge], steps[edge]
