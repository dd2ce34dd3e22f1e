"""Arrays as a GeoTIFF."""

from __future__ import annotations

import contextlib
import weakref
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from osgeo import gdal

from ...core.constants import Array
from ..gdal_errors import gdal_errors

_OPTIONS = ["COMPRESS=DEFLATE", "PREDICTOR=3", "ZLEVEL=1", "TILED=YES", "BIGTIFF=IF_SAFER"]


class Raster(NamedTuple):
    """Values by band, row and column, with NaN as no-data, and GDAL's transform."""

    values: Array
    transform: tuple[float, ...]
    wkt: str
    bands: Sequence[str]
    unit: str
    tags: Mapping[str, str]


def write_geotiff(path: str, raster: Raster, shown: str) -> None:
    """Write it in the precision of its values. Messages call it by the name `shown`."""
    with new_geotiff(path, raster, raster.values.shape[1:], shown, is_sparse=False) as dataset:
        for number, layer in enumerate(raster.values, 1):
            dataset.GetRasterBand(number).WriteArray(layer)


@contextlib.contextmanager
def new_geotiff(
    path: str, raster: Raster, shape: tuple[int, ...], shown: str, is_sparse: bool = True
) -> Iterator[gdal.Dataset]:
    """Yield a file like `raster` but of this shape, to be filled. In a sparse one, blank areas take no room."""
    kind = gdal.GDT_Float64 if raster.values.dtype == np.float64 else gdal.GDT_Float32
    options = [*_OPTIONS, *["SPARSE_OK=YES"] * is_sparse]
    with gdal_errors(f"The raster '{shown}' cannot be written"):
        dataset = gdal.GetDriverByName("GTiff").Create(path, *shape[::-1], len(raster.bands), kind, options)
        if dataset is None:
            raise RuntimeError("it cannot be created")
        try:
            dataset.SetGeoTransform(raster.transform)
            dataset.SetProjection(raster.wkt)
            dataset.SetMetadata(dict(raster.tags))
            for number, title in enumerate(raster.bands, 1):
                band = dataset.GetRasterBand(number)
                band.SetDescription(title)
                band.SetNoDataValue(np.nan)
                band.SetUnitType(raster.unit)
            # The caller's own name for the file must not keep it open.
            yield weakref.proxy(dataset)
        finally:
            band = dataset = None
        if gdal.GetLastErrorType() >= gdal.CE_Failure:
            raise RuntimeError("writing failed")
