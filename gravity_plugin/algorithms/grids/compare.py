"""gravity:compare"""

from __future__ import annotations

import math

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import Array
from ...core.errors import InputError
from ...core.grids.sampling import sample_bilinear
from ...core.tasks import Monitor
from ...formats.units import KILOMETRES, METRES, MILLIGALS, OTHER, Unit
from ...layers.quantities import HEIGHT, Quantity
from ...layers.reading.dems import log_undeclared_codes
from ...layers.reading.grids import read_grid
from ...layers.reading.mosaic import Mosaic
from ...layers.reading.rasters import OpenRaster
from ...layers.writing.styles import style_for
from ...layers.writing.tables import new_table
from ...reports.comparison import Comparison, comparison_report
from ..common.base import GRIDS, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import field, point_output, points, raster, raster_output, report

MOST_CELL_POINTS = 100_000


class Compare(GravityAlgorithm):
    """A raster against another, or against points."""

    NAME = "compare"
    TITLE = "Compare a raster with a raster or points"
    GROUP = GRIDS
    TAGS = "gravity,compare,difference,misfit,validate,statistics,moho,seismic"
    HELP = """Subtracts a second raster, or the values of points, from a raster, and gives statistics of the
    differences.

    Give one of the two, in the first raster's unit; a raster that declares another unit is converted. Values are
    interpolated bilinearly. Points get the raster value and the difference. Two rasters are compared at the cells of
    the first, which are written as a raster, and also as points (an even sample of at most 100,000)."""
    FIELDS = ("raster", "diff")
    NUMBERS = (("MEAN", "Mean difference"), ("SD", "Standard deviation of the differences"), ("RMS", "RMS difference"))

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            raster("INPUT", "Raster", "The raster from which the other values are subtracted, such as a Moho depth."),
            raster("OTHER", "Second raster", "In any CRS and cell size.", optional=True),
            points("POINTS", "Points (instead of a second raster)", "In any CRS.", optional=True),
            field("VALUE_FIELD", "Point value field", "In the raster's unit.", optional=True, of="POINTS"),
            point_output("Differences at points"),
            raster_output("Difference raster (of two rasters)", "OUTPUT_GRID", by_default=False),
            report(),
        ]

    def execute(self, job: Job) -> None:
        if job.given("OTHER") == job.given("POINTS"):
            raise InputError(f"Give either {job.label('OTHER')} or {job.label('POINTS')}, and only one of them.")
        comparison = (_with_raster if job.given("OTHER") else _with_points)(job, job.monitor.part(0, 0.8))
        difference = comparison.difference[np.isfinite(comparison.difference)]
        figures = (difference.mean(), difference.std(), np.sqrt(np.mean(difference**2)))
        job.outputs.results |= {name: float(value) for (name, _), value in zip(self.NUMBERS, figures)}
        job.log.note(
            f"{len(difference):,} differences: mean {figures[0]:.4g}, SD {figures[1]:.4g}, RMS {figures[2]:.4g}."
        )
        sizes = [
            np.nanmedian(abs(values[np.isfinite(comparison.difference)]))
            for values in (comparison.first, comparison.second)
        ]
        if max(sizes) > 200 * min(sizes) > 0:
            job.log.warn(f"One is about {max(sizes) / min(sizes):.0f} times the other. They may be in different units.")
        job.write_report(lambda: comparison_report(comparison), job.monitor.part(0.8, 1))


def _sample(job: Job, raster: OpenRaster, longitude: Array, latitude: Array, monitor: Monitor) -> Array:
    mosaic = Mosaic(raster.band, raster.projection, np.float64)
    values = sample_bilinear(mosaic, longitude, latitude, monitor)
    log_undeclared_codes([mosaic], job.log)
    return values


def _own_quantity(raster: OpenRaster) -> Quantity | None:
    """Return the unit and the direction that a raster declares, which the other values must share."""
    unit, down, _ = raster.evidence.declared
    return (
        Quantity(f"values in {raster.unit_text or unit.name}", unit, down) if unit and unit.dimension != OTHER else None
    )


def _open(job: Job, name: str) -> OpenRaster:
    return job.raster(name, HEIGHT, convert=False)


def _require_overlap(comparison: Comparison) -> None:
    if np.isnan(comparison.difference).all():
        first, second = comparison.names
        raise InputError(
            f"'{first}' and '{second}' have no data at the same place. Check their CRSs, and that X and Y are not "
            "swapped."
        )


def _with_points(job: Job, monitor: Monitor) -> Comparison:
    if not job.text("VALUE_FIELD"):
        raise InputError(f"Choose {job.label('VALUE_FIELD')}.")
    if job.outputs.target("OUTPUT_GRID"):
        job.log.note("No raster of differences is written, since the comparison is with points.")
    stations = job.stations(monitor.part(0, 0.4), "POINTS")
    raster, field = _open(job, "INPUT"), job.text("VALUE_FIELD")
    quantity, name, unit = _own_quantity(raster), raster.band.name, raster.unit_text
    theirs = stations.measured(field, quantity, job.log) if quantity else stations.numbers(field)
    used = stations.usable
    values = _sample(job, raster, stations.longitude[used], stations.latitude[used], monitor.part(0.4, 0.5))
    if quantity:
        _check_unit_of_points(job, quantity.unit, values, theirs[used])
    comparison = Comparison(
        stations.longitude, stations.latitude, stations.spread(values), theirs, (name, stations.name), unit
    )
    _require_overlap(comparison)
    stations.flag(np.isnan(comparison.first), "off the raster's data")
    columns = {"raster": comparison.first, "diff": comparison.difference}
    job.write_stations(stations, columns, style_for(comparison.difference, unit, "diff"), monitor.part(0.5, 1))
    return comparison


def _check_unit_of_points(job: Job, unit: Unit, values: Array, theirs: Array) -> None:
    """Warn where the points fit the raster far better in a unit that the plugin's own results have."""
    known = np.isfinite(values)
    for usual in (MILLIGALS, METRES, KILOMETRES) if known.any() else ():
        converted, as_given = (
            np.median(abs(values - theirs * size / unit.size)[known]) for size in (usual.size, unit.size)
        )
        if (
            usual.dimension == unit.dimension
            and converted < as_given / 3
            and converted < np.median(abs(values[known])) / 3
        ):
            job.log.warn(
                f"The raster is declared in {unit.name}, and the points are read in that unit, but they seem to be in "
                f"{usual.name}. Convert them first."
            )


def _with_raster(job: Job, monitor: Monitor) -> Comparison:
    grid, other = read_grid(_open(job, "INPUT"), job.log), _open(job, "OTHER")
    quantity, other_quantity = _own_quantity(grid.raster), _own_quantity(other)
    name, unit = other.band.name, grid.raster.unit_text
    if quantity and other_quantity and quantity.unit.dimension == other_quantity.unit.dimension:
        other.convert_to(quantity, job.log)
    elif unit and other.unit_text and unit.lower() != other.unit_text.lower():
        job.log.warn(f"'{grid.name}' is in {unit}, but '{name}' is in {other.unit_text}. Neither is converted.")
    elif (stated := quantity or other_quantity) and stated.unit not in (MILLIGALS, METRES, KILOMETRES):
        job.log.warn(
            f"One raster is declared in {stated.unit.name}, and the other declares no unit. Neither is converted."
        )
    if len({grid.raster.evidence.declared.datum, other.evidence.declared.datum} - {None}) > 1:
        job.log.warn(
            f"One of '{grid.name}' and '{name}' is declared as ellipsoidal heights, and the other as orthometric."
        )
    longitude, latitude = (axis.ravel() for axis in monitor.part(0, 0.2).run(grid.lattice.centres))
    theirs = _sample(job, other, longitude, latitude, monitor.part(0.2, 0.5))
    comparison = Comparison(longitude, latitude, grid.values.ravel(), theirs, (grid.name, name), unit)
    _require_overlap(comparison)
    difference = comparison.difference
    job.outputs.write_raster(
        "OUTPUT_GRID", *grid.lattice.as_stored(difference.reshape(grid.lattice.shape)), style_for(difference, unit)
    )
    shown = np.zeros(grid.lattice.shape, bool)
    step = math.ceil(math.sqrt(difference.size / MOST_CELL_POINTS))
    shown[::step, ::step] = True
    rows = shown.ravel() & np.isfinite(difference)
    table = new_table(
        {"raster": comparison.first[rows], "other": theirs[rows], "diff": difference[rows]},
        (longitude[rows], latitude[rows]),
    )
    job.outputs.write_table("OUTPUT", table, style_for(difference, unit, "diff", flags=False), monitor.part(0.5, 1))
    return comparison
