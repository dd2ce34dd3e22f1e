"""What raster algorithms share: choosing cells and wavelengths, and writing a result."""

from __future__ import annotations

import math

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingParameterDefinition, QgsProcessingParameterExtent

from ...core.constants import KM, Array, Mask
from ...core.errors import InputError
from ...core.geodesy import unwrap_longitudes
from ...core.grids.low_pass import TAPER, LowPass
from ...core.spectra.layout import Layout
from ...formats.units import ACCELERATION
from ...layers.projection import Projection
from ...layers.quantities import GRAVITY
from ...layers.reading.grids import Grid, Lattice, read_grid
from ...layers.reading.stations import Stations
from ...layers.writing.styles import anomaly_style
from ...reports.grids import Frame, grid_report
from ...translation import tr
from ..common.job import Job
from ..common.parameters import number

#: A cell of more degrees than this was meant in metres.
LARGEST_DEGREES = 30


def lattice_parameters(extent_tip: str, size_tip: str, optional_extent: bool) -> list[QgsProcessingParameterDefinition]:
    """Return EXTENT and CELL_SIZE."""
    extent = QgsProcessingParameterExtent("EXTENT", tr("Extent"), optional=optional_extent)
    extent.setHelp(tr(extent_tip))
    return [
        extent,
        number(
            "CELL_SIZE", "Cell size (degrees, or the units of a projected CRS)", size_tip, optional=True, decimals=6
        ),
    ]


def read_extent(job: Job, crs: QgsCoordinateReferenceSystem) -> tuple[float, float, float, float]:
    """Return EXTENT in a CRS: west, south, east, north."""
    box = job.algorithm.parameterAsExtent(job.parameters, "EXTENT", job.context, crs)
    if not (box.width() > 0 and box.height() > 0 and box.isFinite()):
        raise InputError(f"{job.label('EXTENT')} has no area. Give it as west, east, south, north, and its CRS.")
    return box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()


def make_lattice(
    job: Job, box: tuple[float, float, float, float], projection: Projection, usual_metres: float
) -> Lattice:
    """Return cells of CELL_SIZE, or else of about the usual size, that cover the box from its north-west corner."""
    west, south, east, north = box
    if projection.turn and (
        max(abs(south), abs(north)) > 0.26 * projection.turn or east - west > 1.03 * projection.turn
    ):
        raise InputError(
            f"{job.label('EXTENT')} is not in degrees, though its CRS is. Name its CRS, as in '… [EPSG:32633]'."
        )
    unit = Lattice((1, 1), np.array([[1e-3, 0, (west + east) / 2], [0, -1e-3, (south + north) / 2]]), projection)
    metres_a_unit = 1000 * float(unit.cell_sides(np.zeros(1), np.zeros(1))[1][0])
    if not metres_a_unit > 0:
        raise InputError(f"The middle of {job.label('EXTENT')} is not on the Earth. Check it and its CRS.")
    size = float(f"{usual_metres / metres_a_unit:.2g}")
    if job.given("CELL_SIZE"):
        size = job.positive("CELL_SIZE")
        widest = max(east - west, north - south)
        if projection.turn and size > min(LARGEST_DEGREES, max(widest, 1)):
            job.log.warn(
                f"The grid is in degrees, so a cell size of {size:g} is taken as metres: {size / metres_a_unit:.6g}°."
            )
            size /= metres_a_unit
        if size > 2 * widest:
            raise InputError(
                f"{job.label('CELL_SIZE')} is far larger than the extent, which is {widest:.6g} across in its CRS."
            )
    else:
        job.log.note(f"The cell size is {size:g} in the units of the CRS, about {size * metres_a_unit:.4g} m.")
    shape = (max(math.ceil((north - south) / size - 1e-6), 1), max(math.ceil((east - west) / size - 1e-6), 1))
    return Lattice(shape, np.array([[size, 0, west], [0, -size, north]]), projection)


def map_frame(lattice: Lattice) -> Frame:
    """Return how a report draws a lattice."""
    (rows, columns), ((dx, turned, west), (_, dy, north)) = lattice.shape, lattice.transform
    across, along = (float(side[0]) for side in lattice.cell_sides(*np.array(lattice.shape)[:, None] / 2))
    if turned:
        return Frame((0, columns, rows, 0), ("Column", "Row"), along / across)
    labels = ("Longitude (°)", "Latitude (°)") if lattice.projection.turn else ("X", "Y")
    return Frame((west, west + columns * dx, north + rows * dy, north), labels, along / across * abs(dx / dy))


def box_of_points(
    job: Job, stations: Stations, layout: Layout, kept: Mask | slice = slice(None)
) -> tuple[float, float, float, float]:
    """Return EXTENT in the points' CRS, or else the box of the usable ones that are kept, with a small margin."""
    if job.given("EXTENT"):
        return read_extent(job, stations.crs)
    x, y = stations.x[stations.usable][kept], stations.y[stations.usable][kept]
    if stations.projection.turn == 360 and np.ptp(unwrap_longitudes(x)) < np.ptp(x) - 1:
        x = unwrap_longitudes(x)
    margin = max(np.ptp(x), np.ptp(y)) * 0.25 * max(layout.spacing, layout.nearest) / layout.extent
    pole = stations.projection.turn / 4 or np.inf
    return x.min() - margin, max(y.min() - margin, -pole), x.max() + margin, min(y.max() + margin, pole)


def read_filter(job: Job) -> LowPass | None:
    """Return the filter of PASS_KM and STOP_KM, or None if both are empty."""
    keep, stop = (job.positive(name, 40_000) * KM if job.given(name) else 0.0 for name in ("PASS_KM", "STOP_KM"))
    if keep and keep <= stop:
        raise InputError(
            f"{job.label('PASS_KM')} must be longer than {job.label('STOP_KM')}. Exchange the two, or leave one empty."
        )
    return LowPass(keep or stop * TAPER, stop or keep / TAPER) if keep or stop else None


def read_field_grid(job: Job, name: str = "INPUT") -> tuple[Grid, str]:
    """Read a raster in mGal, and return that unit. One that declares another quantity keeps its own."""
    raster = job.raster(name, GRAVITY, convert=False)
    declared = raster.evidence.declared.unit
    if declared and declared.dimension != ACCELERATION:
        unit = raster.unit_text or declared.name
        job.log.note(f"The raster '{raster.band.name}' is declared in {unit}, which the result keeps.")
        return read_grid(raster, job.log), unit
    return read_grid(raster.convert_to(GRAVITY, job.log), job.log), "mGal"


def write_grid(job: Job, grid: Grid, values: Array, label: str, unit: str) -> None:
    """Write OUTPUT on an input's own cells and with its gaps, and the report."""
    values = grid.blanked(values)
    job.name_results(OUTPUT=f"{job.rasters('INPUT')[0].name.removesuffix(', grid')}, {label[0].lower()}{label[1:]}")
    job.outputs.write_raster("OUTPUT", *grid.lattice.as_stored(values), anomaly_style(values, unit))
    job.write_report(
        lambda: grid_report(map_frame(grid.lattice), {f"{label} ({unit})": values}), job.monitor.part(0.9, 1)
    )
