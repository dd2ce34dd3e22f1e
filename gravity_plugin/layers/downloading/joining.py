"""Tiles in longitude and latitude, joined into one GeoTIFF."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Callable

import numpy as np
from osgeo import gdal, gdal_array, osr

from ...core.constants import Array
from ...core.errors import InputError
from ...core.grids.tiles import Box
from ...core.tasks import Monitor
from ..gdal_errors import gdal_errors
from ..reading.bands import Band
from ..reading.mosaic import ALIGNED
from ..writing.geotiff import Raster, new_geotiff

#: Changes a tile's values in place, given the longitudes of its columns and the latitudes of its rows.
Mend = Callable[[Array, Array, Array], None]
ROWS_A_READ = 1024


def open_tile(path: Path) -> Band:
    """Open a GeoTIFF that is in degrees."""
    with gdal_errors(f"The file '{path}' is not a GeoTIFF in degrees"):
        dataset = gdal.OpenEx(str(path), gdal.OF_RASTER, allowed_drivers=["GTiff"])
        if dataset is None or not dataset.GetGeoTransform(can_return_null=True):
            raise RuntimeError("it may be an error page")
        if abs(dataset.GetGeoTransform()[3]) > 100:
            raise RuntimeError("it is projected")
    return Band(str(path), str(path), dataset)


def check_tile(path: Path, thoroughly: bool, monitor: Monitor) -> None:
    """Raise InputError unless a file is such a GeoTIFF, and can be read to its end."""
    tile = open_tile(path)
    try:
        for row in range(0, tile.rows, ROWS_A_READ) if thoroughly else ():
            monitor.check()
            tile.read(0, row, tile.columns, min(ROWS_A_READ, tile.rows - row))
        tile.read(tile.columns - 1, tile.rows - 1, 1, 1)
    finally:
        tile.close()


def box_of(tile: Band) -> Box:
    """Return a tile's outer edges."""
    (west, east), (north, south) = tile.transform @ [[0, tile.columns], [0, tile.rows], [1, 1]]
    return Box(west, south, east, north)


def heights_in(tiles: Sequence[Band], longitude: Array, latitude: Array) -> Array:
    """Return the values of the cells under a lattice, with a row for each latitude. It is NaN off the tiles."""
    heights = np.full((len(latitude), len(longitude)), np.nan, np.float32)
    for tile in tiles:
        (width, _, west), (_, height, north) = tile.transform
        i, j = np.floor((longitude - west) % 360 / width).astype(int), np.floor((latitude - north) / height).astype(int)
        columns, rows = np.flatnonzero(i < tile.columns), np.flatnonzero((j >= 0) & (j < tile.rows))
        if len(columns) and len(rows):
            i, j = i[columns], j[rows]
            window = tile.read(int(i.min()), int(j.min()), int(np.ptp(i)) + 1, int(np.ptp(j)) + 1)
            heights[np.ix_(rows, columns)] = window[np.ix_(j - j.min(), i - i.min())]
    return heights


class Joined:
    """The part of some tiles that is within a box, on the cells of the finest, unless `coarsest` degrees will do."""

    def __init__(self, tiles: Sequence[Band], box: Box, mend: Mend | None = None, coarsest: float = 0.0) -> None:
        self._mend, self._tiles = mend, sorted(tiles, key=lambda tile: -tile.transform[0, 0] * tile.transform[1, 1])
        (width, _, west), (_, height, north) = self._tiles[0].transform
        self._step = np.array([max(width, coarsest), min(height, -coarsest)])
        self._origin = np.array([west, north])
        limits = self._cells(box) + np.array([-1, -1, 1, 1])
        windows = [(tile, turn, self._cells(box_of(tile), turn)) for tile in self._tiles for turn in (0, -360, 360)]
        self._parts = [
            (tile, turn, np.append(np.maximum(own[:2], limits[:2]), np.minimum(own[2:], limits[2:])))
            for tile, turn, own in windows
        ]
        self._parts = [part for part in self._parts if (part[2][:2] < part[2][2:]).all()]
        if not self._parts:
            raise InputError(f"The file '{tiles[0].name}' does not cover the area that its name says. Delete it.")
        edges = np.array([window for _, _, window in self._parts])
        self._first, size = edges[:, :2].min(axis=0), edges[:, 2:].max(axis=0) - edges[:, :2].min(axis=0)
        self.shape = int(size[1]), min(int(size[0]), round(360 / self._step[0]))

    def _cells(self, box: Box, turn: float = 0) -> Array:
        """Return the first column and row whose centres are in a box, and those after the last."""
        corners = (np.array([[box.west + turn, box.north], [box.east + turn, box.south]]) - self._origin) / self._step
        return np.ceil(corners.ravel() - 0.5 - ALIGNED).astype(int)

    def _transform(self, first: Array) -> tuple[float, ...]:
        west, north = self._origin + first * self._step
        return west, self._step[0], 0.0, north, 0.0, self._step[1]

    def write(self, path: str, layout: Raster, shown: str, monitor: Monitor) -> None:
        """Write the GeoTIFF, with the unit and the tags of `layout`. Where tiles overlap, the finest counts."""
        layout = layout._replace(transform=self._transform(self._first), wkt=osr.SRS_WKT_WGS84_LAT_LONG)
        with new_geotiff(path, layout, self.shape, shown) as dataset:
            for done, (tile, turn, window) in enumerate(self._parts):
                for top in range(window[1], window[3], ROWS_A_READ):
                    monitor.progress((done + (top - window[1]) / (window[3] - window[1])) / len(self._parts))
                    right = min(window[2], self._first[0] + self.shape[1])
                    if right > window[0]:
                        self._paste(
                            dataset, tile, turn, np.array([window[0], top, right, min(top + ROWS_A_READ, window[3])])
                        )
                tile.close()

    def _paste(self, dataset: gdal.Dataset, tile: Band, turn: float, window: Array) -> None:
        values = self._on_cells(tile, turn, window)
        if self._mend:
            axes = (self._origin[n] + (np.arange(window[n], window[n + 2]) + 0.5) * self._step[n] for n in (0, 1))
            self._mend(values, *axes)
        band, (column, row) = dataset.GetRasterBand(1), (window[:2] - self._first).tolist()
        there = band.ReadAsArray(column, row, *values.shape[::-1])
        band.WriteArray(np.where(np.isnan(there), values, there), column, row)

    def _on_cells(self, tile: Band, turn: float, window: Array) -> Array:
        """Return a tile's values in a window of the joined cells."""
        own_step, own_origin = tile.transform.diagonal(), tile.transform[:, 2] + [turn, 0]
        corners, size = (
            (self._origin + window.reshape(2, 2) * self._step - own_origin) / own_step,
            window[2:] - window[:2],
        )
        if abs(corners - np.round(corners[0]) - [0 * size, size]).max() < ALIGNED:
            return tile.read(*np.round(corners[0]).astype(int).tolist(), *size.tolist())
        first = np.maximum(np.floor(corners[0]) - 1, 0).astype(int)
        count = np.minimum(np.ceil(corners[1]) + 1, [tile.columns, tile.rows]).astype(int) - first
        (west, north), values = own_origin + first * own_step, np.full(size[::-1], np.nan, np.float32)
        source = np.ascontiguousarray(tile.read(*first.tolist(), *count.tolist()))
        datasets = [gdal_array.OpenArray(each) for each in (source, values)]
        transforms = ((west, own_step[0], 0, north, 0, own_step[1]), self._transform(window[:2]))
        for dataset, transform in zip(datasets, transforms):
            dataset.SetGeoTransform(transform)
            dataset.GetRasterBand(1).SetNoDataValue(math.nan)
        method = "average" if own_step[0] < self._step[0] else "bilinear"
        if not gdal.Warp(datasets[1], datasets[0], resampleAlg=method):
            raise RuntimeError("a tile cannot be resampled")
        return np.asarray(datasets[1].ReadAsArray())
