"""gravity:modelgrid"""

from __future__ import annotations

import math
from typing import Callable

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import EARTH_RADIUS, KM, MGAL, Array
from ...core.errors import InputError
from ...core.harmonics.models import Disturbing, Field, Kind, Model, values_at_points, values_on_grid
from ...core.tasks import Monitor
from ...formats.icgem import HIGHEST_DEGREE
from ...layers.crs import projection_of, wgs84
from ...layers.reading.grids import Lattice
from ...layers.writing.styles import anomaly_style, style_for
from ...reports.grids import grid_report
from ..anomalies.heights import geoid_parameter
from ..anomalies.topography import terrain_parameters
from ..common.base import MODELS, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import advanced, choice, number, raster_output, report, switch
from ..grids.lattices import lattice_parameters, make_lattice, map_frame, read_extent
from .model_bouguer import bouguer_grid
from .models import disturbing_field, load_model, model_file_parameter, model_parameters

ANOMALY, DISTURBANCE, GRAVITY, HEIGHT_ANOMALY, BOUGUER, SERIES = range(6)
QUANTITIES = (
    "Gravity anomaly",
    "Gravity disturbance",
    "Gravity",
    "Height anomaly",
    "Bouguer anomaly",
    "Value of the series (such as elevation)",
)


class ModelGrid(GravityAlgorithm):
    """A global model as a raster."""

    NAME = "modelgrid"
    TITLE = "Global model on a grid"
    GROUP = MODELS
    TAGS = (
        "gravity,ggm,egm2008,egm96,goce,icgem,gfc,spherical harmonics,geoid,bouguer,satellite,raster,elevation,"
        "bathymetry"
    )
    HELP = """Computes a raster of gravity, an anomaly or the height anomaly from a global gravity model, such as
    EGM2008.

    The raster is in the extent's CRS, and each cell has the value at its centre. The Bouguer anomaly needs DEMs, with
    bathymetry, that reach 167 km beyond the extent, and is the input for a Moho inversion. Where the ground is above
    the chosen height, it is computed on the ground.

    A DEM has short wavelengths that the model lacks, which would appear with the opposite sign, so the topographic
    effect is filtered to the model's resolution. For a topography model, choose the value of the series."""

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            model_file_parameter(),
            choice("QUANTITY", "Output quantity", "In mGal; the height anomaly in metres.", QUANTITIES),
            *lattice_parameters(
                "The raster gets the extent's CRS. Across 180°, give 170 to 190.",
                "Empty: a quarter of the shortest wavelength.",
                False,
            ),
            number("HEIGHT", "Ellipsoidal height (m)", "The same for every cell.", 0),
            *model_parameters(),
            *terrain_parameters(optional=True),
            advanced(geoid_parameter("Needed only for DEMs of ellipsoidal heights.")),
            advanced(
                switch(
                    "MATCH_MODEL",
                    "Filter the terrain effect to the model's resolution",
                    "For the Bouguer anomaly.",
                    True,
                )
            ),
            advanced(
                number(
                    "LEAST_KM",
                    "Minimum width and height (km)",
                    "A smaller extent is widened about its middle, as a Moho inversion needs.",
                    optional=True,
                )
            ),
            advanced(
                number(
                    "DEGREE_LIMIT",
                    "Degree limit",
                    "If the maximum degree is empty, a model that goes further is cut here.",
                    optional=True,
                    decimals=0,
                )
            ),
            raster_output("Model grid"),
            report(),
        ]

    def execute(self, job: Job) -> None:
        quantity, height = job.choice("QUANTITY"), job.number("HEIGHT", -12_000, 4e7)
        if quantity == BOUGUER and not job.given("DEMS"):
            raise InputError(f"The Bouguer anomaly needs {job.label('DEMS')}.")
        if quantity != BOUGUER and job.given("DEMS"):
            job.log.warn(f"The DEMs are not used, because {job.label('QUANTITY')} is not the Bouguer anomaly.")
        loading, summing, reducing, writing = job.monitor.parts([30, 40, 150 * (quantity == BOUGUER), 10])
        model, lowest = load_model(
            job, loading, int(job.number("DEGREE_LIMIT", 2)) if job.given("DEGREE_LIMIT") else HIGHEST_DEGREE
        )
        if (quantity == SERIES) != (model.kind == Kind.HEIGHTS):
            raise InputError(
                f"The model '{model.name}' describes {model.kind.value}, which does not give "
                f"'{QUANTITIES[quantity]}'. Change {job.label('QUANTITY')}."
            )
        lattice = _lattice(job, model)
        if quantity == SERIES:
            values = _series_values(model, lowest, lattice, summing)
        else:
            field = disturbing_field(job, model, lowest)
            found = _field_values(field, lattice, height, summing)
            if quantity == BOUGUER:
                values = bouguer_grid(job, field, lattice, found, reducing) / MGAL
            else:
                values = (found.anomaly / MGAL, found.disturbance / MGAL, found.gravity / MGAL, found.height_anomaly)[
                    quantity
                ]
        unit = "m" if quantity in (HEIGHT_ANOMALY, SERIES) else "mGal"
        style = style_for(values, unit, diverging=False) if quantity == GRAVITY else anomaly_style(values, unit)
        job.name_results(OUTPUT=f"{QUANTITIES[quantity]} ({model.name}), grid")
        # Single precision would round gravity itself to 0.06 mGal.
        job.outputs.write_raster("OUTPUT", *lattice.as_stored(values), style, double=quantity == GRAVITY)
        job.write_report(lambda: grid_report(map_frame(lattice), {f"{QUANTITIES[quantity]} ({unit})": values}), writing)


def _lattice(job: Job, model: Model) -> Lattice:
    crs = job.algorithm.parameterAsExtentCrs(job.parameters, "EXTENT", job.context)
    crs = crs if crs.isValid() else wgs84()
    box, usual = read_extent(job, crs), math.pi * EARTH_RADIUS / (2 * max(model.series.degree, 90))
    lattice = make_lattice(job, box, projection_of(crs, "the extent", job.context), usual)
    return _widened(job, lattice, job.number("LEAST_KM", 0, 5000) * KM) if job.given("LEAST_KM") else lattice


def _widened(job: Job, lattice: Lattice, least: float) -> Lattice:
    across, along = lattice.cell_sides(*np.array(lattice.shape)[:, None] / 2)
    rows, columns = (
        max(math.ceil((least / side[0] - count) / 2), 0) for side, count in zip((along, across), lattice.shape)
    )
    if turn := lattice.projection.turn:
        _, height, north = lattice.transform[1]
        to_pole = turn / 4 - max(north, -(north + height * lattice.shape[0]))
        rows, columns = min(rows, max(int(to_pole / -height), 0)), min(columns, int(turn / 8 / -height))
    if not (rows or columns):
        return lattice
    job.log.note(f"The extent is widened to {least / KM:g} km across.")
    transform = lattice.transform.copy()
    transform[:, 2] -= transform[:, :2] @ (columns, rows)
    return Lattice((lattice.shape[0] + 2 * rows, lattice.shape[1] + 2 * columns), transform, lattice.projection)


def _parallels(lattice: Lattice) -> tuple[tuple[float, float, int], Array] | None:
    """Return the longitudes (first, step, count) and latitudes of a grid whose rows are parallels, else None."""
    rows, columns = lattice.shape
    longitude, latitude = lattice.lonlat(
        np.arange(rows)[:, None] + 0.5, np.array([0, 1, columns // 2, columns - 1]) + 0.5
    )
    step = (longitude[0, 1] - longitude[0, 0]) % 360
    off = (longitude - longitude[0, 0] - step * np.array([0, 1, columns // 2, columns - 1]) + 180) % 360 - 180
    regular = (abs(off) < 1e-7).all() and (np.ptp(latitude, axis=1) < 1e-9).all()
    return ((float(longitude[0, 0]), float(step), columns), latitude[:, 0]) if regular else None


def _scattered(lattice: Lattice, compute: Callable[[Array, Array], Array | Field]) -> Array:
    """Return rows of values that are computed from longitudes and latitudes, for the cells that are on the Earth."""
    longitude, latitude = lattice.centres()
    known = np.isfinite(latitude)
    found = np.atleast_2d(compute(longitude[known], latitude[known]))
    values = np.full((len(found), *lattice.shape), np.nan)
    values[:, known] = found
    return values


def _series_values(model: Model, lowest: int, lattice: Lattice, monitor: Monitor) -> Array:
    if parallels := _parallels(lattice):
        return values_on_grid(model.series, lowest, *parallels, monitor)
    return np.asarray(_scattered(lattice, lambda x, y: values_at_points(model.series, lowest, x, y, monitor))[0])


def _field_values(field: Disturbing, lattice: Lattice, height: float, monitor: Monitor) -> Field:
    if parallels := _parallels(lattice):
        return field.on_grid(*parallels, height, monitor)
    return Field(*_scattered(lattice, lambda x, y: field.at_points(x, y, np.full(len(x), height), monitor)))
