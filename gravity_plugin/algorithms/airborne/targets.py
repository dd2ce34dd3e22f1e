"""The places that gravity is continued to: points, a grid, or both."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import MGAL, Array, Mask
from ...core.errors import InputError
from ...core.grids.sampling import sample_bilinear
from ...core.mass.coverage.fills import WithoutFills
from ...core.tasks import Monitor
from ...formats.units import Datum
from ...layers.reading.dems import log_undeclared_codes
from ...layers.reading.grids import Lattice
from ...layers.reading.stations import Stations
from ...layers.writing.styles import anomaly_style, style_for
from ..anomalies.dem_checks import log_fills
from ..anomalies.dems import read_dems
from ..anomalies.heights import HeightNames, Heights, height_unit_parameter, keep_with, read_heights
from ..common.job import Job
from ..common.parameters import (
    advanced,
    field,
    not_required,
    number,
    point_output,
    points,
    raster,
    raster_output,
)
from ..grids.lattices import box_of_points, lattice_parameters, make_lattice
from .flights import Flight, check_not_km

MOST_GRID_CELLS = 2_000_000
OF_TARGETS = HeightNames("TARGET_HEIGHT_FIELD", "TARGET_HEIGHT_UNIT", "TARGET_HEIGHT_KIND")


def target_parameters() -> list[QgsProcessingParameterDefinition]:
    """Return the targets."""
    return [
        points("TARGETS", "Target points", "Leave it empty for a grid alone.", optional=True),
        field(
            "TARGET_HEIGHT_FIELD",
            "Target height field (empty: Z values)",
            "The targets may be below or above the measurements.",
            optional=True,
            of="TARGETS",
            usual="height",
        ),
        not_required(height_unit_parameter("TARGET_HEIGHT_UNIT", "Target height unit")),
        field(
            "CHECK_FIELD",
            "Control value field of the targets (mGal)",
            "Used only to compute the misfit.",
            optional=True,
            of="TARGETS",
        ),
        number("GRID_HEIGHT", "Output grid height (m)", "Used unless the grid is draped on a DEM.", 0),
        raster("GRID_DEM", "DEM to drape the output grid on", "Over the sea, the grid is at sea level.", optional=True),
        *lattice_parameters(
            "The extent of the output grid. Empty: that of the measurements.",
            "In the measurements' CRS. Empty: their spacing.",
            True,
        ),
        advanced(
            number(
                "BLANK_KM",
                "Blanking distance (km)",
                "Targets farther than this from every measurement are left out. Empty: about one line spacing.",
                optional=True,
                decimals=3,
            )
        ),
    ]


def target_outputs() -> list[QgsProcessingParameterDefinition]:
    """Return the points and the grid. Either may be skipped."""
    return [
        point_output("Targets with continued gravity", optional=True),
        raster_output("Continued grid", "OUTPUT_GRID", by_default=False),
    ]


@dataclass(frozen=True)
class Targets:
    """Every row of the points, then every cell of the grid. The height is NaN for those that cannot be computed."""

    longitude: Array
    latitude: Array
    height: Array
    is_ellipsoidal: Mask
    stations: Stations | None
    lattice: Lattice | None

    @property
    def rows(self) -> int:
        """Return the number of points."""
        return 0 if self.stations is None else len(self.stations)

    def drop(self, which: Array, reason: str) -> None:
        """Leave targets out: a point gets the reason as its flag, and a cell stays blank."""
        self.height[which] = np.nan
        if self.stations is not None:
            self.stations.flag(which[: self.rows], reason)

    def note_geoid(self, geoid: Array, field: str) -> None:
        """Give the points `h_ortho`, where their ellipsoidal heights were converted with this column."""
        if self.stations is not None and self.is_ellipsoidal[: self.rows].any():
            keep_with(
                self.stations, Heights(self.height[: self.rows].copy(), Datum.ELLIPSOIDAL, geoid[: self.rows]), field
            )

    def on_grid(self, values: Array) -> Array | None:
        """Return the cells' part of a column."""
        return values[self.rows :].reshape(self.lattice.shape) if self.lattice else None


def read_targets(job: Job, flight: Flight, monitor: Monitor) -> Targets:
    """Read the points, and lay out the grid if one is to be written."""
    parts: list[Array] = [np.zeros((4, 0))]
    stations, lattice = None, None
    if job.given("TARGETS"):
        stations = job.stations(monitor, "TARGETS")
        heights = read_heights(job, stations, OF_TARGETS)
        height = np.where(stations.usable, heights.values, np.nan)
        if np.median(flight.height) > 1000 and stations.usable.sum() > 3:
            check_not_km(stations.name, height[stations.usable])
        parts.append(
            np.array([stations.longitude, stations.latitude, height, np.full(len(height), heights.stay_ellipsoidal)])
        )
    if any(
        job.algorithm.parameterDefinition(name) and job.outputs.target(name) for name in ("OUTPUT_GRID", "OUTPUT_SD")
    ):
        layout = flight.layout
        lattice = make_lattice(
            job,
            box_of_points(job, flight.stations, layout),
            flight.stations.projection,
            max(layout.spacing, layout.extent / 400),
        )
        longitude, latitude = (axis.ravel() for axis in lattice.centres())
        if len(longitude) > MOST_GRID_CELLS:
            raise InputError(
                f"The grid has {len(longitude):,} cells, and the limit is {MOST_GRID_CELLS:,}. Raise "
                f"{job.label('CELL_SIZE')}."
            )
        height = job.number("GRID_HEIGHT", -12_000, 1e6) + 0 * latitude
        is_ellipsoidal = job.choice("TARGET_HEIGHT_KIND") == 1 and not job.given("GRID_DEM")
        if job.given("GRID_DEM"):
            (dem,) = read_dems(job, "GRID_DEM")
            ground = WithoutFills(dem)
            height = sample_bilinear(ground, longitude, latitude, monitor.part(1, 1))
            height = np.maximum(height, -np.inf if job.choice("BELOW_SEA") else 0)
            log_fills(dem.name, ground.fills(), job.log)
            log_undeclared_codes([dem], job.log)
        parts.append(np.array([longitude, latitude, height, np.full(len(height), is_ellipsoidal)]))
    if stations is None and lattice is None:
        raise InputError(
            f"There are no targets. Give {job.label('TARGETS')}, or a file for {job.label('OUTPUT_GRID')}."
        )
    longitude, latitude, height, ellipsoidal = np.hstack(parts)
    return Targets(longitude, latitude, height, ellipsoidal == 1, stations, lattice)


def write_targets(job: Job, targets: Targets, continued: Array, sd: Array | None, monitor: Monitor) -> dict[str, Array]:
    """Write values in m/s² to the points and the grid, and return the points' columns."""
    columns: dict[str, Array] = {}
    job.outputs.results |= {"MISFIT_MEAN": None, "MISFIT_SD": None}
    if targets.stations is not None:
        columns = {
            name: values[: targets.rows] / MGAL
            for name, values in (("continued", continued), ("cont_sd", sd))
            if values is not None
        }
        columns["misfit"] = np.full(targets.rows, np.nan)
        if job.text("CHECK_FIELD"):
            columns["misfit"] = columns["continued"] - job.gravity(targets.stations, "CHECK_FIELD", required=False)
        misfit = columns["misfit"][np.isfinite(columns["misfit"])]
        if len(misfit):
            job.outputs.results |= {"MISFIT_MEAN": float(misfit.mean()), "MISFIT_SD": float(misfit.std())}
            job.log.note(
                f"Continued minus observed gravity, at {len(misfit):,} targets: bias {misfit.mean():.2f} mGal, SD "
                f"{misfit.std():.2f} mGal."
            )
        job.write_stations(targets.stations, columns, anomaly_style(columns["continued"], "mGal", "continued"), monitor)
    job.outputs.titles |= {
        "OUTPUT_GRID": "Continued gravity, grid",
        "OUTPUT_SD": "Continued gravity, standard deviation",
    }
    for name, values in (("OUTPUT_GRID", continued), ("OUTPUT_SD", sd)):
        if targets.lattice and values is not None:
            grid = values[targets.rows :].reshape(targets.lattice.shape) / MGAL
            is_sd = name == "OUTPUT_SD"
            style = style_for(grid, "mGal", diverging=False) if is_sd else anomaly_style(grid, "mGal")
            job.outputs.write_raster(name, *targets.lattice.as_stored(grid), style, is_secondary=is_sd)
    return columns
