"""Whole rasters as arrays, and the lattices that results are written on."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core.constants import Array
from ...core.errors import InputError
from ...core.geodesy import surface_points
from ...core.grids.dem import nearest_turn
from ...core.grids.filling import fill_smoothly
from ...core.grids.plane import Plane
from ...core.grids.sphere import Sphere
from ...core.tasks import Monitor
from ..log import Log, counted
from ..projection import Projection
from .dems import log_undeclared_codes
from .mosaic import Mosaic
from .rasters import OpenRaster

MOST_CELLS = 25_000_000


@dataclass(frozen=True)
class Lattice:
    """Cells on a map. `transform` takes (column, row, 1) to x and y; `stored` tells the axes that a file reverses."""

    shape: tuple[int, int]
    transform: Array
    projection: Projection
    stored: tuple[bool, bool] = (False, False)

    def __post_init__(self) -> None:
        if math.prod(self.shape) > MOST_CELLS:
            raise InputError(
                f"A grid of {self.shape[1]:,} × {self.shape[0]:,} cells is above the limit of {MOST_CELLS:,}. Use "
                "larger cells or a smaller extent, and check that the cell size is in the units of the CRS."
            )

    def lonlat(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """Return WGS 84 degrees for positions in cells from the corner."""
        return self.projection.to_lonlat(
            *(start + by_column * columns + by_row * rows for by_column, by_row, start in self.transform)
        )

    def centres(self) -> tuple[Array, Array]:
        """Return every cell's longitude and latitude."""
        return self.lonlat(*(np.indices(self.shape) + 0.5))

    def points(self, rows: Array, columns: Array) -> Array:
        """Return Earth-centred positions."""
        return surface_points(*self.lonlat(rows, columns))

    def cells_of(self, longitude: Array, latitude: Array) -> tuple[Array, Array]:
        """Return rows and columns, in cells from the corner."""
        x, y = self.projection.from_lonlat(longitude, latitude)
        middle = self.transform @ (self.shape[1] / 2, self.shape[0] / 2, 1)
        x = nearest_turn(x, middle[0], self.projection.world_width(*middle))
        inverse = np.linalg.inv(self.transform[:, :2])
        columns, rows = (
            by_x * (x - self.transform[0, 2]) + by_y * (y - self.transform[1, 2]) for by_x, by_y in inverse
        )
        return rows, columns

    def cell_sides(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """Return the true metres of cells along the row and down the column."""
        across = self.points(rows, columns + 0.25) - self.points(rows, columns - 0.25)
        along = self.points(rows + 0.25, columns) - self.points(rows - 0.25, columns)
        return 2 * np.linalg.norm(across, axis=-1), 2 * np.linalg.norm(along, axis=-1)

    def plane(self, log: Log, threads: int) -> Plane | None:
        """Return the cells' true sizes for filtering, or None if they are too few or too unequal for that."""
        rows, columns = self.shape
        sides = self.cell_sides(np.arange(rows)[:, None] + 0.5, np.linspace(0.5, columns - 0.5, 5))
        if min(rows, columns) < 4 or not np.isfinite(sides).all() or sides[0].max() > 12 * sides[0].min():
            return None
        uneven = max(float(np.max(np.ptp(side, axis=1) / side.mean(axis=1))) for side in sides)
        if uneven > 0.1:
            log.warn(
                f"The cells' true size changes by {uneven:.0%} along the rows, which the filters do not allow for. A "
                "grid in degrees avoids that."
            )
        return Plane(columns, sides[0].mean(axis=1), sides[1].mean(axis=1), threads)

    def sphere(self, threads: int) -> Sphere | None:
        """Return the globe, if the cells are in degrees and cover it, without any columns that go round again."""
        (rows, columns), turn, ((width, turned, _), (sheared, height, _)) = (
            self.shape,
            self.projection.turn,
            self.transform,
        )
        if not turn or turned or sheared or min(rows, columns) < 8:
            return None
        round_once = round(turn / abs(width))
        latitude = (self.transform[1, 2] + height * (np.arange(rows) + 0.5)) * 360 / turn
        step = abs(height) * 360 / turn
        if abs(turn / abs(width) - round_once) > 0.05 or columns < round_once:
            return None
        reaches_poles = 90 - 1.01 * step < min(latitude[0], -latitude[-1]) and abs(latitude).max() < 90 + 0.05 * step
        return Sphere(round_once, latitude.clip(-90, 90), threads=threads) if reaches_poles else None

    def as_stored(self, values: Array) -> tuple[Array, tuple[float, ...], str]:
        """Return the values, GDAL's transform and the CRS, as they are written."""
        transform = self.transform.copy()
        for axis, count in enumerate(self.shape[::-1]):
            if self.stored[axis]:
                transform[:, 2] += count * transform[:, axis]
                transform[:, axis] *= -1
                values = np.flip(values, 1 - axis)
        return values, tuple(transform[:, [2, 0, 1]].ravel() + 0.0), self.projection.wkt


def lattice_of(dem: Mosaic, box: tuple[float, float, float, float] | None) -> Lattice:
    """Return a DEM's own cells: all, or those that cover a box (west, south, east, north) in its CRS."""
    transform, (left, top, right, bottom) = dem.transform, dem.bounds
    if box:
        corners = np.array([[box[0], box[0], box[2], box[2]], [box[1], box[3], box[1], box[3]]])
        u, v = np.linalg.solve(transform[:, :2], corners - transform[:, 2:])
        left, top, right, bottom = u.min(), v.min(), u.max(), v.max()
    # An extent that was typed or printed is rounded.
    column, row = math.floor(left + 0.01), math.floor(top + 0.01)
    transform[:, 2] += transform[:, :2] @ (column, row)
    shape = max(math.ceil(bottom - 0.01) - row, 1), max(math.ceil(right - 0.01) - column, 1)
    return Lattice(shape, transform, dem.projection)


@dataclass(frozen=True)
class Grid:
    """A raster's first band, north up, with NaN for no data."""

    raster: OpenRaster
    lattice: Lattice
    values: Array

    @property
    def name(self) -> str:
        """Return the layer's name."""
        return self.raster.band.name

    def plane(self, log: Log, threads: int) -> Plane:
        """Return the grid's true cell sizes, or say why it cannot be transformed."""
        if min(self.lattice.shape) < 4:
            raise InputError(f"The raster '{self.name}' is too small: at least 4 × 4 cells are needed.")
        plane = self.lattice.plane(log, threads)
        if plane is None:
            raise InputError(
                f"The raster '{self.name}' reaches a pole or the rim of its projection, where its cells shrink to "
                "nothing. Clip it to a region, or reproject it to a CRS for that region."
            )
        return plane

    def for_transform(self, log: Log, monitor: Monitor) -> tuple[Plane, Array]:
        """Return the grid's true cell sizes, and its values with the gaps filled, which `blanked` undoes."""
        plane = self.plane(log, monitor.threads)
        if max(plane.sides) > 12e6:
            log.warn(
                f"The raster '{self.name}' is larger than a continent. The method treats it as a region with mirrored "
                "edges."
            )
        return plane, self.filled(log, monitor)

    def filled(self, log: Log, monitor: Monitor) -> Array:
        """Return the values with the gaps filled."""
        gaps = int(np.isnan(self.values).sum())
        if gaps:
            log.note(
                f"{counted(gaps, 'empty cell')} of '{self.name}' were interpolated for the computation, and are blank "
                "in the result."
            )
        return monitor.run(lambda: fill_smoothly(self.values))

    def blanked(self, values: Array) -> Array:
        """Return a result with this grid's gaps."""
        return np.where(np.isnan(self.values), np.nan, values)


def read_grid(raster: OpenRaster, log: Log) -> Grid:
    """Read a whole raster."""
    band, projection = raster.band, raster.projection
    lattice = Lattice((band.rows, band.columns), band.transform, projection, band.reversed_axes)
    values = band.read(0, 0, band.columns, band.rows, np.float64)
    log_undeclared_codes([Mosaic(band, projection)], log)
    if np.isnan(values).all():
        raise InputError(f"The raster '{band.name}' has no data in any cell.")
    return Grid(raster, lattice, values)
