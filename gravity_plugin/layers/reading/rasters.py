"""From a QGIS raster layer to a band with a place on Earth, or to a message that says why not."""

from __future__ import annotations

import contextlib
import os
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingContext, QgsRasterLayer

from ...core.errors import InputError
from ...formats.units import Unit, is_unit_stated
from ..crs import declared_by_layer, projection_of, warn_of_ballpark, wgs84
from ..gdal_errors import gdal_errors, open_dataset
from ..history import Step, steps_in_tags
from ..log import Log, listed
from ..projection import Projection
from ..quantities import GRAVITY, Declaration, Evidence, Quantity, Setting, hints_in
from .bands import Band
from .declarations import declared_in_band, declared_in_sources, is_warped, unit_text
from .sources import RasterSource

_WEB_DRIVERS = ("WMS", "WMTS")
_HEIGHT_VARIABLES = ("z", "elevation", "elev", "topography", "topo", "height", "dem", "altitude")


class OpenRaster(NamedTuple):
    """A band with its place on Earth, what is known of its values, and the steps that made it."""

    band: Band
    projection: Projection
    evidence: Evidence
    #: The unit as the file writes it, or "".
    unit_text: str
    steps: tuple[Step, ...]

    def convert_to(self, quantity: Quantity, log: Log, setting: Setting[Unit] | None = None) -> OpenRaster:
        """Have the band read in a quantity's unit and sign."""
        if is_unit_stated(self.unit_text) and not self.evidence.declared.unit and not (setting and setting.value):
            log.warn(
                f"The raster '{self.band.name}' states the unit '{self.unit_text}', which is not known. It is read in "
                f"{quantity.unit.name}."
            )
        self.band.unit = self.evidence.factor(quantity, log, setting)
        return self


def open_raster(source: RasterSource, quantity: Quantity, context: QgsProcessingContext, log: Log) -> OpenRaster:
    """Open a first band as QGIS shows it: with the layer's open options, CRS and no-data values.

    Its values stay as they are until `convert_to` is called.
    """
    name, uri, crs = source.name, source.uri, source.crs
    if not source.provider:
        raise InputError(f"The layer '{name}' is not a raster. Choose a raster, or grid the layer first.")
    dataset = open_dataset(uri, name) if source.provider == "gdal" else None
    if dataset is None or dataset.GetDriver().ShortName in _WEB_DRIVERS:
        raise InputError(
            f"'{name}' is a web layer or another kind that is not a raster file, so it offers pictures and not "
            "values. Download the data as a file, such as a GeoTIFF, and choose that."
        )
    path, bar, options = uri.partition("|")
    if not dataset.RasterCount:
        path = _choose_variable(dataset, name, log)
        dataset = open_dataset(path + bar + options, name)
        crs = crs if crs.isValid() else QgsCoordinateReferenceSystem.fromWkt(dataset.GetProjection())
    _check_values(dataset, name, log)
    if not crs.isValid() and has_lonlat_axes(dataset):
        log.note(f"The raster '{name}' has no CRS, but its axes are longitude and latitude. WGS 84 is assumed.")
        crs = wgs84()
    projection = projection_of(crs, name, context)
    band = Band(name, (os.path.abspath(path) if os.path.exists(path) else path) + bar + options, dataset)
    band.use_declared_no_data, band.no_data_ranges = source.use_declared_no_data, source.no_data_ranges
    _check_place(band, projection)
    x, y = band.transform @ (band.columns / 2, band.rows / 2, 1)
    warn_of_ballpark(projection, x, y, name, log)
    evidence = _evidence(source.full_crs if source.crs.isValid() else crs, dataset, band, quantity)
    return OpenRaster(band, projection, evidence, unit_text(dataset), steps_in_tags(dataset.GetMetadata()))


def container_layer(path: str) -> QgsRasterLayer | None:
    """Return a layer for what only GDAL may load: several subdatasets, or a name like GPKG:a.gpkg:b. Else None."""
    with contextlib.suppress(InputError):
        if (dataset := open_dataset(path, path)).GetSubDatasets() or dataset.RasterCount:
            return QgsRasterLayer(path, Path(path).stem, "gdal")
    return None


def _evidence(shown: QgsCoordinateReferenceSystem, dataset: gdal.Dataset, band: Band, quantity: Quantity) -> Evidence:
    # A grid of gravity may have kept the vertical CRS of the DEM whose cells it has.
    by_crs = Declaration() if quantity == GRAVITY else declared_by_layer(shown, dataset.GetSpatialRef())
    declared, inherited = declared_in_band(dataset).otherwise(by_crs), declared_in_sources(dataset, band.name)
    values = dataset.GetRasterBand(1)
    names = [band.name, values.GetDescription(), values.GetMetadataItem("NETCDF_VARNAME") or ""]
    hinted = Declaration(down=_looks_like_depths(band, [*names, values.GetMetadataItem("standard_name") or ""]) or None)
    for name in names:
        hinted = hinted.otherwise(hints_in(name, quantity, is_field=False))
    if is_warped(dataset) and any(inherited):
        return Evidence(
            f"the raster '{band.name}'", declared, inherited, "the file that it is warped from", by_crs.unit
        )
    return Evidence(f"the raster '{band.name}'", declared.otherwise(inherited), hinted, unit_of_crs=by_crs.unit)


def _looks_like_depths(band: Band, names: list[str]) -> bool:
    """Tell whether a band is named like depths and has no negative value in its middle row."""
    if not re.search("depth|bathy", " ".join(names).lower()):
        return False
    row = band.read(0, band.rows // 2, band.columns, 1)
    return bool((row > 0).any() and not (row < 0).any())


def _choose_variable(dataset: gdal.Dataset, name: str, log: Log) -> str:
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


def _check_values(dataset: gdal.Dataset, name: str, log: Log) -> None:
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


def has_lonlat_axes(dataset: gdal.Dataset) -> bool:
    """Tell whether it is a netCDF grid whose axes are named as longitude and latitude."""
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
