"""One grid's values on the cells of another, and grids that are computed from others."""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from ..constants import Array, Indices
from .dem import Dem, Heights, nearest_turn

#: A window of cells: its first column and row, and its columns and rows.
Window = tuple[int, int, int, int]

#: Cells between the places at which one grid is located exactly in another.
KNOT_STEP = 16
#: Edges that agree to this share of a cell are one edge.
SNAP = 1e-3
MOST_CELLS_READ = 16_000_000


class Derived:
    """A grid on the cells of another, whose values a function gives for each window."""

    def __init__(self, dem: Dem, values: Callable[[Window], Array], name: str = "") -> None:
        self.name, self.bounds, self.period = name or dem.name, dem.bounds, dem.period
        self._dem, self._values = dem, values

    def to_lonlat(self, u: Array, v: Array) -> tuple[Array, Array]:
        """See Dem."""
        return self._dem.to_lonlat(u, v)

    def to_pixel(self, longitude: Array, latitude: Array) -> tuple[Array, Array]:
        """See Dem."""
        return self._dem.to_pixel(longitude, latitude)

    def read(self, column: int, row: int, columns: int, rows: int) -> Heights:
        """See Dem."""
        return np.array(self._values((column, row, columns, rows)), np.float32)


def mean_over_cells(source: Dem, dem: Dem, window: Window, blank: float = math.nan) -> Array:
    """Return the mean by area of a grid's flat cells, over each cell of a window of another grid.

    Where the source has no data it counts as `blank`. If that is NaN, the mean is over the rest, and is NaN unless that
    is half the cell. It is exact where the grids' axes are parallel. Else a cell counts as an upright box of its size.
    """
    if source is dem:
        return np.nan_to_num(source.read(*window), nan=blank)
    total, share = _sums(source, dem, window)
    if math.isnan(blank):
        return np.divide(total, share, out=np.full(total.shape, np.nan), where=share >= 0.5)
    return total + blank * (1 - share)


def located(source: Dem, dem: Dem, window: Window) -> Array:
    """Return the source's pixel coordinates [axis, row, column] of the corners of a window's cells."""
    column, row, columns, rows = window
    # Large cells need closer knots, since one projection bends across them in another.
    for step in (KNOT_STEP, 4, 1):
        u, v = (
            np.unique(np.append(np.arange(first // step * step, first + count, step).clip(first), first + count))
            for first, count in ((column, columns), (row, rows))
        )
        lattice = np.meshgrid(u.astype(float), np.clip(v, dem.bounds.top, dem.bounds.bottom) if dem.period else v)
        knots = np.array(source.to_pixel(*dem.to_lonlat(*lattice)))
        known = np.isfinite(knots).all(axis=0)
        if not known.any():
            return np.full((2, rows + 1, columns + 1), np.nan)
        knots[0] = nearest_turn(knots[0], float(knots[0][known][known.sum() // 2]), source.period)
        if step == 1:
            return knots
        for axis, (places, first, count) in ((2, (u, column, columns)), (1, (v, row, rows))):
            knots = _between(knots, places, np.arange(first, first + count + 1), axis)
        middle = np.array([column + columns // 2 + 0.0]), np.array([row + rows // 2 + 0.0])
        found = knots[:, rows // 2, columns // 2]
        exact = np.array(source.to_pixel(*dem.to_lonlat(*middle)))[:, 0]
        exact[0] = nearest_turn(exact[0], found[0], source.period)
        size = np.hypot(*(knots[:, rows // 2 + 1, columns // 2 + 1] - found))
        if known.all() and np.hypot(*(exact - found)) < 0.01 * size:
            break
    return knots


def _between(knots: Array, places: Indices, wanted: Indices, axis: int) -> Array:
    index = (np.searchsorted(places, wanted, "right") - 1).clip(max=len(places) - 2)
    share = ((wanted - places[index]) / np.diff(places)[index]).reshape(-1, *[1] * (2 - axis))
    return knots.take(index, axis) * (1 - share) + knots.take(index + 1, axis) * share


def _sums(source: Dem, dem: Dem, window: Window) -> Array:
    """Return each cell's mean of the values with 0 for no data, and its share that has data."""
    column, row, columns, rows = window
    if (axes := _parallel_axes(source, dem, window)) is not None:
        low, high = [each[:-1] for each in axes], [each[1:] for each in axes]
        low, high = [np.minimum(*pair) for pair in zip(low, high)], [np.maximum(*pair) for pair in zip(low, high)]
    else:
        corners = located(source, dem, window)
        across, down = np.diff(corners, axis=2)[:, :-1], np.diff(corners, axis=1)[:, :, :-1]
        middle, half = (corners[:, :-1, :-1] + corners[:, 1:, 1:]) / 2, np.hypot(across, down) / 2
        low, high = (list(np.nan_to_num(middle + side * half, nan=-1e9 + side)) for side in (-1, 1))
    left, top, right, bottom = source.bounds
    limits = [(-np.inf, np.inf) if source.period else (left, right), (top, bottom)]
    touches = [(one < end) & (other > start) for one, other, (start, end) in zip(low, high, limits)]
    if axes is None:
        touches = [touches[0] & touches[1]] * 2
    if not all(each.any() for each in touches):
        return np.zeros((2, rows, columns))
    first = [math.floor(max(each[used].min(), limit[0])) for each, used, limit in zip(low, touches, limits)]
    last = [math.ceil(min(each[used].max(), limit[1])) for each, used, limit in zip(high, touches, limits)]
    if (last[0] - first[0]) * (last[1] - first[1]) > MOST_CELLS_READ and columns * rows > 1:
        if columns > rows:
            parts = (column, row, columns // 2, rows), (column + columns // 2, row, columns - columns // 2, rows)
        else:
            parts = (column, row, columns, rows // 2), (column, row + rows // 2, columns, rows - rows // 2)
        return np.concatenate([_sums(source, dem, part) for part in parts], axis=2 if columns > rows else 1)
    values = source.read(first[0], first[1], last[0] - first[0], last[1] - first[1])
    layers = np.array([np.nan_to_num(values), ~np.isnan(values)], float)
    if not layers[1].any():
        return np.zeros((2, rows, columns))
    low, high = ([each - start for each, start in zip(edges, first)] for edges in (low, high))
    if axes is None:
        return _in_boxes(layers, low, high)
    return _in_intervals(_in_intervals(layers, low[0], high[0], 2), low[1], high[1], 1)


def _parallel_axes(source: Dem, dem: Dem, window: Window) -> list[Array] | None:
    """Return the source's pixel coordinates of a window's column edges and row edges, if the axes are parallel."""
    column, row, columns, rows = window
    u, v = np.meshgrid(np.linspace(column, column + columns, 5), np.linspace(row, row + rows, 3))
    # The rows of a window may reach beyond a pole.
    v = v.clip(dem.bounds.top, dem.bounds.bottom) if dem.period else v
    x, y = source.to_pixel(*dem.to_lonlat(u, v))
    if not np.isfinite(x + y).all() or v[2, 0] == v[0, 0]:
        return None
    for index in range(1, 5):
        x[:, index] = nearest_turn(x[:, index], x[:, index - 1], source.period)
    across, down = (x[0, 4] - x[0, 0]) / columns, (y[2, 0] - y[0, 0]) / (v[2, 0] - v[0, 0])
    misfits = (x - x[0, 0] - (u - column) * across, across), (y - y[0, 0] - (v - v[0, 0]) * down, down)
    if any(not abs(misfit).max() < SNAP * abs(side) for misfit, side in misfits):
        return None
    edges = x[0, 0] + np.arange(columns + 1) * across, y[0, 0] + (np.arange(rows + 1) + row - v[0, 0]) * down
    return [
        np.where(abs(each - np.round(each)) < SNAP * min(abs(side), 1), np.round(each), each)
        for each, side in zip(edges, (across, down))
    ]


def _in_intervals(layers: Array, low: Array, high: Array, axis: int) -> Array:
    """Return the means between some places along an axis, with zeros beyond its ends."""
    count, shape = layers.shape[axis], (-1, *[1] * (2 - axis))
    if (high - low).max() <= 1 + SNAP:
        first = np.floor(low)
        share = ((first + 1 - low) / (high - low)).clip(max=1)
        parts = [(first, share), (first + 1, 1 - share)]
        return sum(  # type: ignore[return-value]
            layers.take(cell.astype(int), axis, mode="clip") * (part * (cell >= 0) * (cell < count)).reshape(shape)
            for cell, part in parts
        )
    running = np.cumsum(layers, axis) - layers

    def integral(place: Array) -> Array:
        cell = np.floor(place).clip(0, count - 1).astype(int)
        return running.take(cell, axis) + layers.take(cell, axis) * (place - cell).clip(0, 1).reshape(shape)

    return (integral(high) - integral(low)) / (high - low).reshape(shape)


def _in_boxes(layers: Array, low: list[Array], high: list[Array]) -> Array:
    """Return the means in upright boxes, from a table of running sums, with zeros beyond the edges."""
    from scipy.ndimage import map_coordinates

    _, rows, columns = layers.shape
    i, j = (np.floor(each).astype(int) for each in low)
    # Most boxes of a fine grid lie within one cell of a coarse one.
    is_simple = (high[0] <= i + 1) & (high[1] <= j + 1) & (i >= 0) & (j >= 0) & (i < columns) & (j < rows)
    means = layers.reshape(2, -1).take(j * columns + i, axis=1, mode="clip") * is_simple
    rest = ~is_simple & (high[0] > 0) & (high[1] > 0) & (low[0] < columns) & (low[1] < rows)
    (left, top), (right, bottom) = ([each[rest] for each in edges] for edges in (low, high))
    places = np.array([[bottom, bottom, top, top], [right, left, right, left]])
    for mean, layer in zip(means, layers):
        table = np.pad(layer.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
        a, b, c, d = map_coordinates(table, places, order=1, mode="nearest")
        mean[rest] = ((a - b) - (c - d)) / ((right - left) * (bottom - top))
    return np.asarray(means)
