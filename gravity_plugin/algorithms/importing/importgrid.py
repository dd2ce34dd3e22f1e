"""gravity:importgrid"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingParameterDefinition

from ...core.errors import InputError
from ...formats.grids.files import read_grid_file
from ...formats.grids.grid_file import WGS84, GridFile, check_shape
from ...formats.numbers import is_no_value_code
from ...layers.crs import wkt_of
from ...layers.gdal_errors import open_dataset
from ...layers.log import counted
from ...layers.reading.bands import Band
from ...layers.reading.declarations import declared_in_band, declared_in_sources, unit_text
from ...layers.reading.rasters import has_lonlat_axes
from ...layers.vertical import spatial_reference, vertical_axis
from ...layers.writing.styles import anomaly_style, style_for
from ..common.base import DATA, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import coordinate_system, file, raster_output


class ImportGrid(GravityAlgorithm):
    """A grid file as a GeoTIFF."""

    NAME = "importgrid"
    TITLE = "Import a grid"
    GROUP = DATA
    TAGS = "gravity,import,grid,icgem,gdf,gravsoft,gri,geosoft,oasis montaj,grd,surfer"
    HELP = """Converts an ICGEM .gdf, a GRAVSOFT .gri or a Geosoft .grd file to a GeoTIFF.

    The format is detected from the content. Each node becomes the centre of a cell, gaps become no-data, and the values
    keep their unit. A Surfer or GMT .grd file is read too.

    Some ICGEM grids also hold the height of each node, which can be written as a second raster."""
    NEEDS_SCIPY = False

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            file("INPUT", "Grid file", "A .gdf or .gri may be packed with gzip or zip.", "Grids (*.gdf *.gri *.grd)"),
            coordinate_system(
                "Empty: the CRS that the file states. A Geosoft grid states it only in a .grd.xml file beside it."
            ),
            raster_output("Grid"),
            raster_output("Node heights (m)", "OUTPUT_HEIGHT", by_default=False),
        ]

    def execute(self, job: Job) -> None:
        path, name = job.file("INPUT"), Path(job.file("INPUT")).name
        grid = job.monitor.part(0, 0.8).run(lambda: read_grid_file(path) or _through_gdal(path))
        if (coded := is_no_value_code(grid.values)).any():
            job.log.warn(f"'{name}' holds {grid.values[coded][0]:g} at {counted(coded.sum(), 'node')}, taken as gaps.")
            grid.values[coded] = np.nan
        (rows, columns), gaps = grid.values.shape, int(np.isnan(grid.values).sum())
        if gaps == grid.values.size:
            raise InputError(f"The grid '{name}' has no data at any node.")
        job.log.note(f"'{name}' is {grid.kind} of {columns:,} × {rows:,} nodes, with {counted(gaps, 'gap')}.")
        for note in grid.notes:
            job.log.note(note)
        for warning in grid.warnings:
            job.log.warn(warning)
        crs = job.crs("CRS") or QgsCoordinateReferenceSystem(grid.crs)
        if not crs.isValid():
            job.log.warn(f"'{name}' does not tell its CRS, so the raster has none. Give it under {job.label('CRS')}.")
        elif crs.isGeographic() and abs(grid.transform[3] + grid.transform[5]) > 91:
            raise InputError(f"The coordinates of '{name}' are not degrees. Choose another {job.label('CRS')}.")
        elif grid.crs == WGS84 and not crs.isGeographic():
            raise InputError(f"The coordinates of '{name}' are degrees, but {job.label('CRS')} is projected.")
        # QGIS may have dropped the vertical part of the file's own CRS.
        is_own = not job.crs("CRS") and any(vertical_axis(spatial_reference(grid.crs)))
        place, largest = (grid.transform, grid.crs if is_own else wkt_of(crs)), np.nanmax(abs(grid.values))
        tags = {"positive": "down"} if grid.is_positive_down else {}
        is_signed = np.nanmin(grid.values) < 0
        style = (
            anomaly_style(grid.values, grid.unit) if is_signed else style_for(grid.values, grid.unit, diverging=False)
        )
        job.name_results(OUTPUT=f"{Path(name).stem}, grid", OUTPUT_HEIGHT=f"{Path(name).stem}, heights of the nodes")
        # Single precision would round gravity itself to 0.06 mGal.
        job.outputs.write_raster(
            "OUTPUT", grid.values, *place, style, bands=[grid.title], tags=tags, double=largest > 10_000
        )
        if grid.heights is not None:
            job.log.note(f"It also has the nodes' heights, for {job.label('OUTPUT_HEIGHT')}.")
            job.outputs.write_raster(
                "OUTPUT_HEIGHT", grid.heights, *place, style_for(grid.heights, "m", diverging=False)
            )
        elif job.outputs.target("OUTPUT_HEIGHT"):
            job.log.warn(f"'{name}' has no heights of its nodes, so none are written.")


def _through_gdal(path: str) -> GridFile:
    name = Path(path).name
    try:
        dataset = open_dataset(path, name)
    except InputError:
        dataset = None
    if dataset is None or not dataset.RasterCount or not dataset.GetGeoTransform(can_return_null=True):
        raise InputError(
            f"'{name}' is not a grid of ICGEM, GRAVSOFT or Geosoft, nor one that GDAL reads. For a list of points, use "
            "'Import a table of stations'."
        )
    band = Band(name, path, dataset)
    check_shape(name, band.rows, band.columns)
    values, transform = band.read(0, 0, band.columns, band.rows, np.float64), band.transform[:, [2, 0, 1]].ravel()
    notes = [f"Of its {dataset.RasterCount} bands, the first is read."] * (dataset.RasterCount > 1)
    kind = f"a raster ({dataset.GetDriver().LongName})"
    is_rounded = dataset.GetDriver().ShortName in ("XYZ", "AAIGrid") and (abs(values) > 900_000).any()
    doubts = [f"GDAL reads '{name}' in single precision, which rounds gravity itself to 0.06 mGal."] * bool(is_rounded)
    crs = dataset.GetSpatialRef().ExportToWkt(["FORMAT=WKT2_2018"]) if dataset.GetSpatialRef() else ""
    if not crs and has_lonlat_axes(dataset):
        crs, notes = WGS84, [*notes, "It has no CRS, but its axes are longitude and latitude. WGS 84 is assumed."]
    declared = declared_in_band(dataset).otherwise(vertical_axis(dataset.GetSpatialRef()))
    declared = declared.otherwise(declared_in_sources(dataset, name))
    unit = unit_text(dataset) or (declared.unit.name if declared.unit else "")
    return GridFile(kind, values, tuple(transform), crs, unit, "", None, notes, doubts, bool(declared.down))
