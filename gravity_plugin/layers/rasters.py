"""From a QGIS raster layer to a band with a place on Earth, or to a message that says why not."""

from __future__ import annotations

import contextlib
import math
import os
import re
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterLayer, QgsRasterRange

from ..core.errors import InputError
from .bands import Band
from .crs import projection_of, wgs84
from .gdal_errors import gdal_errors, open_dataset
from .log import Log, listed
from .projection import Projection
from .sources import name_of

_WEB_DRIVERS = ("WMS", "WMTS")
_HEIGHT_VARIABLES = ("z", "elevation", "elev", "topography", "topo", "height", "dem", "altitude")


def open_raster(layer: Any, context: Any, log: Log) -> tuple[Band, Projection]:
    """Open a layer's first band, honouring a CRS or no-data values that are set only on the layer."""
    name = name_of(layer)
    if not isinstance(layer, QgsRasterLayer):
        raise InputError(f"The layer '{name}' is not a raster. Choose a raster, or grid the layer first.")
    source = layer.source().partition("|")[0]
    dataset = open_dataset(source, name) if layer.providerType() == "gdal" else None
    if dataset is None or dataset.GetDriver().ShortName in _WEB_DRIVERS:
        raise InputError(
            f"'{name}' is a web layer or another kind that is not a raster file, so it offers pictures and not "
            "values. Download the data as a file, such as a GeoTIFF, and choose that."
        )
    crs = layer.crs()
    if not dataset.RasterCount:
        source = _choose_variable(dataset, name, log)
        dataset = open_dataset(source, name)
        crs = crs if crs.isValid() else QgsCoordinateReferenceSystem.fromWkt(dataset.GetProjection())
    _check_values(dataset, name, log)
    if not crs.isValid() and _has_lonlat_axes(dataset):
        log.note(f"The raster '{name}' has no CRS, but its axes are longitude and latitude. WGS 84 is assumed.")
        crs = wgs84()
    projection = projection_of(crs, name, context)

    band, provider = (
        Band(name, os.path.abspath(source) if os.path.exists(source) else source, dataset),
        layer.dataProvider(),
    )
    if layer.bandCount():
        band.use_declared_no_data = provider.useSourceNoDataValue(1) or not provider.sourceHasNoDataValue(1)
        band.no_data_ranges = tuple(_limits(each) for each in provider.userNoDataValues(1))
    _check_place(band, projection)
    return band, projection


def container_layer(path: str) -> Any:
    """Return a layer for a file of several subdatasets, which QGIS itself may not load, or else None."""
    with contextlib.suppress(InputError):
        if open_dataset(path, path).GetSubDatasets():
            return QgsRasterLayer(path, Path(path).stem, "gdal")
    return None


def _limits(values: QgsRasterRange) -> tuple[float, float, bool, bool]:
    kinds = QgsRasterRange.BoundsType
    return (
        -math.inf if math.isnan(values.min()) else values.min(),
        math.inf if math.isnan(values.max()) else values.max(),
        values.bounds() in (kinds.IncludeMinAndMax, kinds.IncludeMin),
        values.bounds() in (kinds.IncludeMinAndMax, kinds.IncludeMax),
    )


def _choose_variable(dataset: Any, name: str, log: Log) -> str:
    """Return the one subdataset that is a grid, or the one that is named like heights."""
    grids = [source for source, about in dataset.GetSubDatasets() if not re.match(r"\[\d+x[12]\]", about)]
    names = [re.split("[:/]", source)[-1].strip('"') for source in grids]
    likely = [index for index, each in enumerate(names) if each.lower() in _HEIGHT_VARIABLES or len(names) == 1]
    if len(likely) != 1:
        raise InputError(
            f"The file '{name}' holds several subdatasets ({listed(names, 10)}). Add it to the project, pick "
            "the variable that you mean, and choose that layer."
        )
    log.note(f"The file '{name}' holds several variables. '{names[likely[0]]}' is used.")
    return str(grids[likely[0]])


def _check_values(dataset: Any, name: str, log: Log) -> None:
    band = dataset.GetRasterBand(1)
    colours = (gdal.GCI_RedBand, gdal.GCI_PaletteIndex)
    if band.GetColorInterpretation() in colours or (dataset.RasterCount >= 3 and band.DataType == gdal.GDT_Byte):
        raise InputError(f"The raster '{name}' is a colour picture, not a grid of values. Choose the data behind it.")
    if gdal.DataTypeIsComplex(band.DataType):
        raise InputError(f"The raster '{name}' holds complex numbers. Choose a grid of plain values.")
    if dataset.RasterCount > 1 + (
        dataset.GetRasterBand(dataset.RasterCount).GetColorInterpretation() == gdal.GCI_AlphaBand
    ):
        log.note(f"The raster '{name}' has {dataset.RasterCount} bands. The first is used.")
    transform = dataset.GetGeoTransform(can_return_null=True)
    if not transform or not abs(transform[1] * transform[5] - transform[2] * transform[4]) > 0:
        raise InputError(
            f"The raster '{name}' is not georeferenced on a regular grid. Georeference it, or resample it with 'Warp'."
        )


def _has_lonlat_axes(dataset: Any) -> bool:
    if dataset.GetDriver().ShortName != "netCDF":
        return False
    metadata = dataset.GetMetadata()
    names = {key.partition("#")[0] for key in metadata}
    names |= {value for key, value in metadata.items() if key.endswith(("#units", "#long_name", "#standard_name"))}
    with gdal_errors("The netCDF file cannot be read"):
        whole = gdal.OpenEx(dataset.GetFileList()[0], gdal.OF_MULTIDIM_RASTER)
        names |= {axis.GetName() for axis in whole.GetRootGroup().GetDimensions()} if whole else set()
    names = {name.lower() for name in names}
    return bool(names & {"lon", "long", "longitude", "degrees_east"} and names & {"lat", "latitude", "degrees_north"})


def _check_place(band: Band, projection: Projection) -> None:
    centres = np.array([[0.5, 0.5, 1], [band.columns - 0.5, band.rows - 0.5, 1]]) @ band.transform.T
    if projection.turn and (abs(centres) > np.array([1.51, 0.2501]) * projection.turn).any():
        x, y = centres[np.argmax(abs(centres[:, 1]))]
        raise InputError(
            f"The raster '{band.name}' has a CRS in degrees, but reaches X {x:.8g}, Y {y:.8g}. Its CRS is wrong, "
            "or its axes are swapped. Set the right CRS on the layer."
        )
