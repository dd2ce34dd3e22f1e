"""The benchmarks' data. It is seeded, and kept under build/ between runs."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr, osr
from scipy import fft

from .measuring import WORK

WEST, NORTH, STEP, CELLS = 50.0, 38.0, 1 / 1200, 6000
#: Metres of a cell in the DEM's middle, eastward and southward.
SIDES = (75.6, 92.5)
CONTINENT_CELLS = 49_000


def write_raster(path: Path, values: Any, west: float, north: float, step: float) -> str:
    """Write a geographic GeoTIFF of whole metres."""
    path.parent.mkdir(parents=True, exist_ok=True)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), *values.shape[::-1], 1, gdal.GDT_Int16)
    dataset.SetGeoTransform((west, step, 0, north, 0, -step))
    dataset.SetProjection(osr.SRS_WKT_WGS84_LAT_LONG)
    dataset.GetRasterBand(1).WriteArray(np.round(values))
    return str(path)


def write_points(path: Path, longitude: Any, latitude: Any, **columns: Any) -> str:
    """Write a GeoPackage of points with fields of numbers or of text."""
    path.unlink(missing_ok=True)
    crs = osr.SpatialReference(osr.SRS_WKT_WGS84_LAT_LONG)
    package = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = package.CreateLayer("points", crs, ogr.wkbPoint)
    for name, values in columns.items():
        layer.CreateField(ogr.FieldDefn(name, ogr.OFTString if isinstance(values[0], str) else ogr.OFTReal))
    layer.StartTransaction()
    for x, y, *values in zip(*(np.asarray(each).tolist() for each in (longitude, latitude, *columns.values()))):
        feature, point = ogr.Feature(layer.GetLayerDefn()), ogr.Geometry(ogr.wkbPoint)
        point.AddPoint_2D(x, y)
        feature.SetGeometryDirectly(point)
        for index, value in enumerate(values):
            feature.SetField(index, value)
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return str(path)


def read_field(path: str, name: str) -> Any:
    """Return one field of a file of points."""
    package = ogr.Open(path)
    return np.array([feature.GetField(name) for feature in package.GetLayer(0)], float)


def fractal(shape: tuple[int, int], longest: float, seed: int) -> Any:
    """Return rough ground with an SD of 1, whose hills are up to `longest` cells across."""
    noise = fft.rfft2(np.random.default_rng(seed).standard_normal(shape, dtype=np.float32))
    waves = np.hypot(fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])).astype(np.float32)
    ground = fft.irfft2(noise / (waves**2 + longest**-2) ** 0.9)
    return (ground - ground.mean()) / ground.std()


def rough_dem() -> str:
    """Return a 5° × 5° DEM of 3″ cells, all land, with a mean slope of 22°."""
    path = WORK / "dem.tif"
    if not path.exists():
        ground = fractal((CELLS, CELLS), 400, 0)
        slope = np.hypot(*np.gradient(ground[:1000, :1000], 92.5, 75.5))
        ground *= np.tan(np.radians(22)) / slope.mean()
        write_raster(path, ground - ground.min() + 10, WEST, NORTH, STEP)
    return str(path)


def global_dem() -> str:
    """Return a 10′ DEM of the whole Earth, a third of it land."""
    path = WORK / "earth.tif"
    if not path.exists():
        ground = fractal((1080, 2160), 1000, 2) - 0.45
        write_raster(path, ground * np.where(ground > 0, 1500, 3500).clip(max=9000 / abs(ground)), -180, 90, 1 / 6)
    return str(path)


def stations_on_dem(count: int) -> tuple[Any, Any, Any]:
    """Return stations on cell tops, scattered over the DEM's middle square degree."""
    u, v = np.random.default_rng(1).uniform(2400, 3600, (count, 2)).T
    heights = gdal.Open(rough_dem()).ReadAsArray()[v.astype(int), u.astype(int)]
    return WEST + u * STEP, NORTH - v * STEP, heights.astype(float)


def survey_file(count: int) -> str:
    """Return a GeoPackage of those stations, with `height`, `gravity` and a Bouguer `value`."""
    path = WORK / f"stations-{count}.gpkg"
    if not path.exists():
        longitude, latitude, height = stations_on_dem(count)
        write_points(path, longitude, latitude, height=height, gravity=979_700 - 0.2 * height, value=-0.1 * height)
    return str(path)


def continent() -> str:
    """Return a VRT of 14 × 14 GeoTIFFs with 1″ cells, 2.4 billion in all, which take 4.8 GB."""
    path, side, step = WORK / "continent" / "all.vrt", CONTINENT_CELLS // 14, 1 / 3600
    if not path.exists():
        # The hills repeat without a seam, on ranges that do not.
        hills, tiles = fractal((side, side), 1200, 3), []
        hills *= np.tan(np.radians(22)) / np.hypot(*np.gradient(hills, 30.8, 26.0)).mean()
        for row, column in np.ndindex(14, 14):
            v, u = (np.arange(side, dtype=np.float32) + first * side for first in (row, column))
            ground = hills - hills.min() + 810 + 800 * np.sin(v / 2900)[:, None] * np.cos(u / 4100)
            west, north = WEST + column * side * step, NORTH - row * side * step
            tiles.append(write_raster(path.with_name(f"{row}-{column}.tif"), ground, west, north, step))
        gdal.BuildVRT(str(path), tiles).FlushCache()
    return str(path)
