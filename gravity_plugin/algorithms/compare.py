"""gravity:compare"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..core.constants import Array
from ..core.errors import InputError
from ..core.grids.sampling import sample_bilinear
from ..core.tasks import Monitor
from ..layers.dems import log_undeclared_codes
from ..layers.grids import read_grid
from ..layers.mosaic import Mosaic
from ..layers.rasters import open_raster
from ..layers.styles import style_for
from ..layers.tables import new_table
from ..reports.comparison import Comparison, comparison_report
from .common.base import GRIDS, GravityAlgorithm
from .common.job import Job
from .common.parameters import field, point_output, points, raster, raster_output, report

MOST_CELL_POINTS = 100_000


class Compare(GravityAlgorithm):
    """A raster against another, or against points."""

    NAME = "compare"
    TITLE = "Compare a raster"
    GROUP = GRIDS
    TAGS = "gravity,compare,difference,misfit,validate,statistics,moho,seismic"
    HELP = """Subtracts another raster, or the values of points, from a raster, and describes the differences.

    Give one of the two, in the raster's own unit. Values are interpolated bilinearly. Points get the raster's value and
    the difference. Two rasters are compared at the first one's cells, which are written as a raster, and as points too
    (an even sample of at most 100,000)."""
    FIELDS = ("raster", "diff")
    NUMBERS = (("MEAN", "Mean difference"), ("SD", "SD of the differences"), ("RMS", "RMS difference"))

    def parameters(self) -> list[Any]:
        return [
            raster("INPUT", "Raster", "Such as a Moho."),
            raster("OTHER", "Other raster", "In any CRS and cell size.", optional=True),
            points("POINTS", "Or points", "In any CRS.", optional=True),
            field("VALUE_FIELD", "Value field of the points", "In the raster's unit.", optional=True, of="POINTS"),
            point_output("Differences at points"),
            raster_output("Differences as a raster (of two rasters)", "OUTPUT_GRID", by_default=False),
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


def _sample(job: Job, name: str, longitude: Array, latitude: Array, monitor: Monitor) -> tuple[Array, str, str]:
    """Return a raster's values at points, its name and its unit."""
    band, projection = open_raster(job.layers(name)[0], job.context, job.log)
    mosaic = Mosaic(band, projection, np.float64)
    values = sample_bilinear(mosaic, longitude, latitude, monitor)
    log_undeclared_codes([mosaic], job.log)
    return values, band.name, band.unit_name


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
    theirs, used = stations.numbers(job.text("VALUE_FIELD")), stations.usable
    values, name, unit = _sample(
        job, "INPUT", stations.longitude[used], stations.latitude[used], monitor.part(0.4, 0.5)
    )
    comparison = Comparison(
        stations.longitude, stations.latitude, stations.spread(values), theirs, (name, stations.name), unit
    )
    _require_overlap(comparison)
    stations.flag(np.isnan(comparison.first), "off the raster's data")
    columns = {"raster": comparison.first, "diff": comparison.difference}
    job.write_stations(stations, columns, style_for(comparison.difference, unit, "diff"), monitor.part(0.5, 1))
    return comparison


def _with_raster(job: Job, monitor: Monitor) -> Comparison:
    grid = read_grid(job.layers("INPUT")[0], job.context, job.log)
    longitude, latitude = (axis.ravel() for axis in monitor.part(0, 0.2).run(grid.lattice.centres))
    theirs, name, other_unit = _sample(job, "OTHER", longitude, latitude, monitor.part(0.2, 0.5))
    unit = grid.band.unit_name
    if unit and other_unit and unit.lower() != other_unit.lower():
        job.log.warn(f"'{grid.name}' is in {unit}, but '{name}' is in {other_unit}. Neither is converted.")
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
