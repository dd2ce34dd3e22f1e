"""Bands on one lattice as one grid, so that a DEM in pieces is the same DEM."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.constants import Array
from ...core.grids.dem import Bounds, Heights, nearest_turn
from ...core.grids.geoid import geoid_under
from ...core.store import digest
from ..projection import Projection
from .bands import Band
from .identity import files_behind

#: Bands share a lattice if their corners fall on it to this fraction of a cell.
ALIGNED = 2e-3
#: Systems allow a process only some hundreds of open files.
MOST_OPEN = 32
_OUTRUNS_GEOID = "outruns the geoid"


class Mosaic:
    """A core Dem. Where bands overlap, the first that has data counts.

    Pixel coordinates count from the CRS's origin, so the blocks do not move when a DEM is clipped.
    """

    def __init__(self, band: Band, projection: Projection, dtype: type[np.floating[Any]] = np.float32) -> None:
        self.name, self.projection, self._dtype = band.name, projection, dtype
        self._axes = band.transform[:, :2].copy()
        self.period = 0.0
        if self._axes[0, 1] == self._axes[1, 0] == 0:
            middle = band.transform @ (band.columns / 2, band.rows / 2, 1)
            self.period = projection.world_width(*middle) / self._axes[0, 0]
            # Axes stored in single precision leave a global grid a little short of, or over, one turn.
            if band.columns >= round(self.period) > 0 and abs(self.period - round(self.period)) < 0.05:
                self._axes[0, 0] *= self.period / round(self.period)
                self.period = float(round(self.period))
        self._inverse = np.linalg.inv(self._axes)
        corner = np.floor(self._inverse @ band.transform[:, 2] + 0.25)
        self._origin = band.transform[:, 2] - self._axes @ corner
        self.bands: list[Band] = []
        #: With it, the bands that hold ellipsoidal heights are read as orthometric.
        self.geoid: Mosaic | None = None
        self.outruns_geoid = False
        self._recent: deque[int] = deque()
        self._boxes = np.zeros((0, 4), np.int64)
        self._add(band, corner)

    def take(self, band: Band, projection: Projection) -> bool:
        """Add a band if it lies on this lattice, and tell whether it did."""
        if projection.key != self.projection.key:
            return False
        corners = np.array([[0, 0, 1], [band.columns, 0, 1], [0, band.rows, 1]])
        pixels = (corners @ band.transform.T - self._origin) @ self._inverse.T
        if abs(pixels - np.round(pixels[0]) - corners[:, :2]).max() > ALIGNED:
            return False
        self._add(band, np.round(pixels[0]))
        return True

    @property
    def transform(self) -> Array:
        """Return the matrix that takes (u, v, 1) to x and y."""
        return np.column_stack([self._axes, self._origin])

    def box(self) -> tuple[float, float, float, float]:
        """Return its extent in its own CRS: west, south, east, north."""
        left, top, right, bottom = self.bounds
        x, y = self.transform @ [[left, right, left, right], [top, top, bottom, bottom], [1, 1, 1, 1]]
        return x.min(), y.min(), x.max(), y.max()

    def to_lonlat(self, u: Array, v: Array) -> tuple[Array, Array]:
        """See Dem."""
        x, y = (start + by_u * u + by_v * v for start, (by_u, by_v) in zip(self._origin, self._axes))
        return self.projection.to_lonlat(x, y)

    def to_pixel(self, longitude: Array, latitude: Array) -> tuple[Array, Array]:
        """See Dem."""
        x, y = self.projection.from_lonlat(longitude, latitude)
        u, v = (by_x * (x - self._origin[0]) + by_y * (y - self._origin[1]) for by_x, by_y in self._inverse)
        return nearest_turn(u, (self.bounds.left + self.bounds.right) / 2, self.period), v

    def read(self, column: int, row: int, columns: int, rows: int) -> Heights:
        """See Dem."""
        if len(self.bands) == 1 and not self.geoid:
            left, top, right, bottom = self._boxes[0].tolist()
            if left <= column <= right - columns and top <= row <= bottom - rows:
                return np.ascontiguousarray(self.bands[0].read(column - left, row - top, columns, rows, self._dtype))
        window = np.full((rows, columns), np.nan, self._dtype)
        turn = round(self.period)
        for shift in self._turns(column, columns):
            box = np.array([column + shift * turn, row, column + shift * turn + columns, row + rows])
            starts, ends = np.maximum(self._boxes[:, :2], box[:2]), np.minimum(self._boxes[:, 2:], box[2:])
            for index in np.flatnonzero((starts < ends).all(axis=1)):
                (i, j), (width, height) = starts[index] - box[:2], ends[index] - starts[index]
                part = window[j : j + height, i : i + width]
                empty = np.isnan(part)
                if empty.any():
                    own = (starts[index] - self._boxes[index, :2]).tolist()
                    values = self.bands[index].read(own[0], own[1], int(width), int(height), self._dtype)
                    if self.geoid and self.bands[index].is_ellipsoidal:
                        geoid = geoid_under(self, self.geoid, int(column + i), int(row + j), int(width), int(height))
                        self.outruns_geoid |= bool((np.isnan(geoid) & ~np.isnan(values)).any())
                        values = values - geoid
                    np.copyto(part, values, where=empty)
                    self._keep_open(int(index))
        return window

    def all_bands(self) -> list[Band]:
        """Return every band that reading it touches."""
        return [*self.bands, *(self.geoid.bands if self.geoid else ())]

    def identity(self) -> tuple[str, str] | None:
        """See StoredDem."""
        files = [files_behind(band.source) for band in self.all_bands()]
        if any(each.size < 0 for some in files for each in some):
            return None
        reading = (
            [band.reading() for band in self.all_bands()],
            self.projection.key,
            self.geoid and self.geoid.projection.key,
        )
        return digest([band.source for band in self.bands]), digest(files, reading)

    def remarks(self) -> list[Any]:
        """See StoredDem."""
        codes = [[index, sorted(band.undeclared)] for index, band in enumerate(self.bands) if band.undeclared]
        return codes + [_OUTRUNS_GEOID] * self.outruns_geoid

    def recall(self, remarks: list[Any]) -> None:
        """See StoredDem."""
        self.outruns_geoid |= _OUTRUNS_GEOID in remarks
        for index, codes in (each for each in remarks if each != _OUTRUNS_GEOID):
            self.bands[index].undeclared.update(codes)

    def _keep_open(self, index: int) -> None:
        if len(self.bands) > MOST_OPEN and index not in list(self._recent):
            self._recent.append(index)
            if len(self._recent) > MOST_OPEN:
                self.bands[self._recent.popleft()].close()

    def _turns(self, column: int, columns: int) -> Sequence[int]:
        """Return the whole turns of the globe that bring a window onto some band."""
        turn = round(self.period)
        if not turn:
            return [0]
        left, right = int(self._boxes[:, 0].min()), int(self._boxes[:, 2].max())
        return range((left - column - columns) // turn + 1, (right - column - 1) // turn + 1)

    def _add(self, band: Band, corner: Array) -> None:
        if self.bands and abs(self.period - round(self.period)) < ALIGNED:
            corner[0] = np.round(nearest_turn(corner[0], self._boxes[0, 0], self.period))
        self.bands.append(band)
        self._boxes = np.vstack(
            [self._boxes, (np.tile(corner, 2) + np.array([0, 0, band.columns, band.rows])).astype(np.int64)]
        )
        (left, top), (right, bottom) = self._boxes[:, :2].min(axis=0).tolist(), self._boxes[:, 2:].max(axis=0).tolist()
        if self.period:
            right = min(right, left + math.floor(self.period + ALIGNED))
        if self.projection.turn and self.period:
            north, south = (np.array([1, -1]) * self.projection.turn / 4 - self._origin[1]) / self._axes[1, 1]
            top, bottom = max(top, round(north, 6)), min(bottom, round(south, 6))
        self.bounds = Bounds(left, top, right, bottom)
        if len(self.bands) > 1:
            self.name = f"{self.bands[0].name} + {len(self.bands) - 1} more"


def join_bands(bands: Sequence[tuple[Band, Projection]]) -> list[Mosaic]:
    """Group bands by lattice. The result does not depend on their order."""
    mosaics: list[Mosaic] = []
    for band, projection in sorted(bands, key=lambda pair: pair[0].source):
        if not any(mosaic.take(band, projection) for mosaic in mosaics):
            mosaics.append(Mosaic(band, projection))
    return mosaics
