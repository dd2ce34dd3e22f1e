"""What the engine asks of a height grid.

Pixel coordinates (u, v) run along columns and rows, and the cell in column i and row j spans
i ≤ u < i + 1 and j ≤ v < j + 1. They may be negative. Several threads call a grid at once.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from ..constants import Array, Indices, Mask, NDArray
from ..geodesy import surface_points

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

#: Cells along the side of a block, the unit in which grids are read.
BLOCK = 256
#: Cells read around a block, for the smooth surface at its rim.
HALO = 4

Heights = NDArray[np.float32]


class Bounds(NamedTuple):
    """A rectangle in pixel coordinates."""

    left: float
    top: float
    right: float
    bottom: float

    def holds(self, u: Array, v: Array) -> Mask:
        """Tell which points are inside or on the edge."""
        return (u >= self.left) & (u <= self.right) & (v >= self.top) & (v <= self.bottom)

    def clip(self, u: Array | float, v: Array | float) -> tuple[Array, Array]:
        """Move points that are outside onto the edge."""
        return np.clip(u, self.left, self.right), np.clip(v, self.top, self.bottom)


class Dem(Protocol):
    """A grid of heights in any map projection."""

    name: str
    #: The part that may hold data. An edge cuts through cells only at a pole.
    bounds: Bounds
    #: Columns in 360° for a grid in longitude and latitude, else 0.
    period: float

    def to_lonlat(self, u: Array, v: Array) -> tuple[Array, Array]:
        """Return WGS 84 degrees, or NaN outside the projection's domain."""

    def to_pixel(self, longitude: Array, latitude: Array) -> tuple[Array, Array]:
        """Return pixel coordinates, on the turn of the globe nearest to the grid's middle."""

    def read(self, column: int, row: int, columns: int, rows: int) -> Heights:
        """Return heights in metres, and NaN where there are none. The window may reach outside."""


@runtime_checkable
class StoredDem(Protocol):
    """A grid in files, whose pyramid a cache can keep."""

    def identity(self) -> tuple[str, str] | None:
        """Return a name for its files, and one for their present content and reading; None if a change could hide."""

    def remarks(self) -> list[Any]:
        """Return what reading it has brought to light, as values that JSON can hold."""

    def recall(self, remarks: list[Any]) -> None:
        """Add the remarks of another reading."""


def points_of(dem: Dem, u: Array, v: Array) -> Array:
    """Return the Earth-centred positions of pixel coordinates."""
    return surface_points(*dem.to_lonlat(u, v))


def points_on(dem: Dem, longitude: Array, latitude: Array) -> tuple[Indices, Array, Array]:
    """Return the indices of the points inside a grid's bounds, and their pixel coordinates."""
    u, v = dem.to_pixel(longitude, latitude)
    # A point on the very edge may come back from the projection a hair outside.
    edge_u, edge_v = dem.bounds.clip(u, v)
    inside = np.flatnonzero(np.hypot(edge_u - u, edge_v - v) < 1e-6)
    return inside, edge_u[inside], edge_v[inside]


def cell_sides(dem: Dem, u: Array, v: Array) -> Array:
    """Return the two sides in metres, along a last axis, of the cells nearest to these points."""
    left, top, right, bottom = dem.bounds
    u, v = Bounds(left + 0.5, top + 0.5, right - 0.5, bottom - 0.5).clip(u, v)
    along_u = points_of(dem, u + 0.25, v) - points_of(dem, u - 0.25, v)
    along_v = points_of(dem, u, v + 0.25) - points_of(dem, u, v - 0.25)
    return 2 * np.linalg.norm(np.stack([along_u, along_v], axis=-2), axis=-1)


def middle_cell_size(dem: Dem) -> float:
    """Return the longer side of the grid's middle cell, to two digits, so that clipping seldom changes it."""
    left, top, right, bottom = dem.bounds
    shares = np.array([0.5, 0.25, 0.75])
    sides = cell_sides(dem, left + shares * (right - left), top + shares * (bottom - top)).max(axis=1)
    return next((float(f"{side:.2g}") for side in sides if side > 0), 1.0)


class LonLatGrid:
    """Heights held in an array, north row first, with square cells in longitude and latitude."""

    def __init__(self, heights: ArrayLike, west: float, north: float, step: float, name: str = "grid") -> None:
        self.name = name
        self.heights = np.asarray(heights, np.float32)
        self.west, self.north, self.step = west, north, step
        rows, columns = self.heights.shape
        self.period = 360 / step
        self.bounds = Bounds(0, max(0, (north - 90) / step), columns, min(rows, (north + 90) / step))

    @property
    def transform(self) -> tuple[float, ...]:
        """Return GDAL's six numbers."""
        return self.west, self.step, 0.0, self.north, 0.0, -self.step

    def to_lonlat(self, u: Array, v: Array) -> tuple[Array, Array]:
        """See Dem."""
        return self.west + u * self.step, self.north - v * self.step

    def to_pixel(self, longitude: Array, latitude: Array) -> tuple[Array, Array]:
        """See Dem."""
        u = nearest_turn((longitude - self.west) / self.step, self.bounds.right / 2, self.period)
        return u, (self.north - latitude) / self.step

    def read(self, column: int, row: int, columns: int, rows: int) -> Heights:
        """See Dem."""
        height, width = self.heights.shape
        j, i = np.arange(row, row + rows), np.arange(column, column + columns) % round(self.period)
        window = self.heights[np.ix_(j.clip(0, height - 1), i.clip(0, width - 1))]
        window[(j < 0) | (j >= height)] = np.nan
        window[:, i >= width] = np.nan
        return window


class SeaLevel(LonLatGrid):
    """Zeros over the whole Earth."""

    def __init__(self) -> None:
        super().__init__(np.broadcast_to(np.float32(0), (180 * 8, 360 * 8)), -180, 90, 1 / 8, "gaps")

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return SeaLevel, ()


class Raised:
    """Another grid, with a constant added to its heights."""

    def __init__(self, dem: Dem, by: float) -> None:
        self.name, self.bounds, self.period = dem.name, dem.bounds, dem.period
        self._dem, self._by = dem, np.float32(by)

    def to_lonlat(self, u: Array, v: Array) -> tuple[Array, Array]:
        """See Dem."""
        return self._dem.to_lonlat(u, v)

    def to_pixel(self, longitude: Array, latitude: Array) -> tuple[Array, Array]:
        """See Dem."""
        return self._dem.to_pixel(longitude, latitude)

    def read(self, column: int, row: int, columns: int, rows: int) -> Heights:
        """See Dem."""
        return self._dem.read(column, row, columns, rows) + self._by


def nearest_turn(u: Array, near: float | Array, period: float) -> Array:
    """Add whole turns of the globe to columns, to bring them nearest to another column."""
    return u - period * np.round((u - near) / period) if period else u
