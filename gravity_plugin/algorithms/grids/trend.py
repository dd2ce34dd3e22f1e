"""gravity:trend"""

from __future__ import annotations

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import KM, Array
from ...core.errors import InputError
from ...core.grids.trend import HIGHEST_DEGREE, Trend, fitted_sample, robust_trend
from ...core.tasks import Monitor
from ...layers.writing.styles import anomaly_style
from ...reports.grids import grid_report
from ..common.base import GRIDS, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import field, number, point_output, points, raster, raster_output, report
from ..common.results import write_results
from .lattices import map_frame, read_field_grid

CELLS_AT_ONCE = 200_000
WIDEST_MAP = 12_000 * KM
_RASTERS = ("OUTPUT_RESIDUAL", "OUTPUT_REGIONAL")


class PolynomialTrend(GravityAlgorithm):
    """A robust polynomial regional field, and its residual."""

    NAME = "trend"
    TITLE = "Regional–residual separation (polynomial trend)"
    GROUP = GRIDS
    TAGS = "gravity,regional,residual,trend surface,polynomial,robust,detrend,raster"
    HELP = """Separates points or a raster into a polynomial regional field and a residual field.

    The fit is robust: blunders and local anomalies, such as the low over a basin, stay in the residual and do not bend
    the regional field. They must cover well under half of the area. Use the lowest degree that follows the regional
    field, since a high degree can follow a wide anomaly too.

    Give either points or a raster. Distances are true in any CRS. Points along one straight line get a polynomial in
    the distance along it."""
    FIELDS = ("regional", "residual")

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            points(label="Points", tip="In any CRS. Leave it empty for a raster.", optional=True),
            field("VALUE_FIELD", "Point value field (mGal)", "Usually an anomaly.", optional=True, usual="anomaly"),
            raster(
                "INPUT_GRID",
                "Raster (mGal, instead of points)",
                "Geographic or projected. No-data cells stay no-data.",
                optional=True,
            ),
            number(
                "DEGREE",
                "Polynomial degree",
                f"From 0 to {HIGHEST_DEGREE}: 0 is a constant, 1 a plane and 2 a quadratic surface.",
                2,
                decimals=0,
            ),
            point_output("Regional and residual fields at the points", optional=True),
            raster_output("Residual grid", "OUTPUT_RESIDUAL"),
            raster_output("Regional grid", "OUTPUT_REGIONAL"),
            report(),
        ]

    def execute(self, job: Job) -> None:
        if job.given("INPUT") == job.given("INPUT_GRID"):
            raise InputError(f"Give either {job.label('INPUT')} or {job.label('INPUT_GRID')}, and only one of them.")
        source, outputs = ("INPUT", ("OUTPUT",)) if job.given("INPUT") else ("INPUT_GRID", _RASTERS)
        if not any(map(job.outputs.target, (*outputs, "REPORT"))):
            raise InputError(f"{job.label(source)} is given, but its output {job.label(outputs[0])} is skipped.")
        (_of_points if job.given("INPUT") else _of_raster)(job, int(job.number("DEGREE", 0, HIGHEST_DEGREE)))


def _fit(job: Job, longitude: Array, latitude: Array, values: Array, degree: int, unit: str, step: Monitor) -> Trend:
    trend = step.run(lambda: robust_trend(longitude, latitude, values, degree))
    if trend.is_profile and degree:
        job.log.note("The data lie along one line, so the regional field varies only along it.")
    if trend.length > WIDEST_MAP and degree:
        job.log.warn(
            f"The data span {trend.length / KM:,.0f} km. A polynomial on a map is a poor regional field for so much of "
            "the globe."
        )
    job.log.note(
        f"The residual has a robust SD of {trend.scatter:.3g} {unit}. The fit treats {trend.anomalous:.0%} of the area "
        "as local anomalies or blunders."
    )
    return trend


def _of_points(job: Job, degree: int) -> None:
    if not job.text("VALUE_FIELD"):
        raise InputError(f"Choose {job.label('VALUE_FIELD')}.")
    reading, fitting, writing = job.monitor.parts([35, 25, 40])
    stations = job.stations(reading)
    values, regional = job.gravity(stations, "VALUE_FIELD"), np.full(len(stations), np.nan)
    used = np.flatnonzero(stations.usable)
    if len(used):
        rows = used[fitted_sample(len(used))]
        trend = _fit(job, stations.longitude[rows], stations.latitude[rows], values[rows], degree, "mGal", fitting)
        for rows in np.array_split(used, len(used) // CELLS_AT_ONCE + 1):
            regional[rows] = trend(stations.longitude[rows], stations.latitude[rows])
    columns = {"regional": regional, "residual": values - regional}
    write_results(job, stations, None, columns, writing, mapped=["residual", "regional"])


def _of_raster(job: Job, degree: int) -> None:
    fitting, evaluating, writing = job.monitor.parts([25, 55, 20])
    grid, unit = read_field_grid(job, "INPUT_GRID")
    values, cells = grid.values.ravel(), np.flatnonzero(np.isfinite(grid.values))

    def places(chosen: Array) -> tuple[Array, Array]:
        rows, columns = np.divmod(chosen, grid.lattice.shape[1])
        return grid.lattice.lonlat(rows + 0.5, columns + 0.5)

    sample = cells[fitted_sample(len(cells))]
    sample = sample[np.isfinite(sum(places(sample)))]
    if not len(sample):
        raise InputError(f"The data of the raster '{grid.name}' are not on the Earth. Check its CRS.")
    trend = _fit(job, *places(sample), values[sample], degree, unit, fitting)
    regional = np.full(grid.lattice.shape, np.nan)
    for start in range(0, len(cells), CELLS_AT_ONCE):
        part = cells[start : start + CELLS_AT_ONCE]
        regional.flat[part] = trend(*places(part))
        evaluating.progress((start + len(part)) / len(cells))
    results = {"Residual": grid.values - regional, "Regional field": regional}
    stem = grid.name.removesuffix(", grid")
    job.name_results(**{name: f"{stem}, {label.lower()}" for name, label in zip(_RASTERS, results)})
    for name, result in zip(_RASTERS, results.values()):
        style = anomaly_style(result, unit)
        job.outputs.write_raster(name, *grid.lattice.as_stored(result), style, is_secondary=name != _RASTERS[0])
    maps = {f"{label} ({unit})": result for label, result in results.items()}
    job.write_report(lambda: grid_report(map_frame(grid.lattice), maps), writing)
