"""Arrays as a GeoTIFF."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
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
    kind = gdal.GDT_Float64 if raster.values.dtype == np.float64 else gdal.GDT_Float32
    with gdal_errors(f"The raster '{shown}' cannot be written"):
        dataset = gdal.GetDriverByName("GTiff").Create(path, *raster.values.shape[::-1], kind, _OPTIONS)
        if dataset is None:
            raise RuntimeError("it cannot be created")
        dataset.SetGeoTransform(raster.transform)
        dataset.SetProjection(raster.wkt)
        dataset.SetMetadata(dict(raster.tags))
        for number, (title, layer) in enumerate(zip(raster.bands, raster.values), 1):
            band = dataset.GetRasterBand(number)
            band.SetDescription(title)
            band.SetNoDataValue(np.nan)
            band.SetUnitType(raster.unit)
            band.WriteArray(layer)
        band = dataset = None
        if gdal.GetLastErrorType() >= gdal.CE_Failure:
            raise RuntimeError("writing failed")
