"""gravity:modelgrid"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..core.anomalies.atmosphere import atmospheric_correction
from ..core.constants import EARTH_RADIUS, MGAL, Array
from ..core.errors import InputError
from ..core.harmonics.models import Disturbing, Field, Kind, Model, values_at_points, values_on_grid
from ..core.mass.engine import Survey, covered_share
from ..core.tasks import Monitor
from ..core.terrain.topography import StationType, place_survey, terrain_effects
from ..layers.crs import projection_of, wgs84
from ..layers.dems import log_undeclared_codes
from ..layers.grids import Lattice
from ..layers.log import counted
from ..layers.styles import style_for
from ..reports.grids import grid_report
from .common import terrain_checks
from .common.base import MODELS, GravityAlgorithm
from .common.job import Job
from .common.lattices import lattice_parameters, make_lattice, map_frame, read_extent
from .common.models import disturbing_field, load_model, model_file_parameter, model_parameters
from .common.parameters import choice, number, raster_output, report
from .common.terrain import read_terrain_settings, terrain_parameters

ANOMALY, DISTURBANCE, GRAVITY, HEIGHT_ANOMALY, BOUGUER, SERIES = range(6)
QUANTITIES = (
    "Gravity anomaly",
    "Gravity disturbance",
    "Gravity",
    "Height anomaly",
    "Bouguer anomaly",
    "The series' own value",
)
MOST_BOUGUER_CELLS = 4_500_000


class ModelGrid(GravityAlgorithm):
    """A global model as a raster."""

    NAME = "modelgrid"
    TITLE = "Global model as a raster"
    GROUP = MODELS
    TAGS = "gravity,ggm,egm2008,egm96,goce,icgem,gfc,spherical harmonics,geoid,bouguer,satellite"
    HELP = """Computes a raster of gravity, an anomaly or the height anomaly from a global model, such as EGM2008.

    The raster is in the extent's CRS, and each cell has the value at its centre. The Bouguer anomaly needs DEMs that
    reach 167 km beyond the extent, and is the input for a Moho inversion. Where the ground is above the chosen height,
    it is computed on the ground.

    A DEM has detail that the model lacks, and it shows in the Bouguer anomaly with the opposite sign. A height of
    10,000 m weakens that. For a model of topographic heights, choose the series' own value."""

    def parameters(self) -> list[Any]:
        return [
            model_file_parameter(),
            choice("QUANTITY", "Quantity", "In mGal; the height anomaly in metres.", QUANTITIES),
            *lattice_parameters(
                "The raster gets the extent's CRS.", "Empty: a quarter of the shortest wavelength.", False
            ),
            number("HEIGHT", "Height above the ellipsoid (m)", "The same for every cell.", 0),
            *model_parameters(),
            *terrain_parameters(optional=True),
            raster_output("Model"),
            report(),
        ]

    def execute(self, job: Job) -> None:
        quantity, height = job.choice("QUANTITY"), job.number("HEIGHT", -12_000, 4e7)
        if quantity == BOUGUER and not job.given("DEMS"):
            raise InputError(f"The Bouguer anomaly needs {job.label('DEMS')}.")
        if quantity != BOUGUER and job.given("DEMS"):
            job.log.warn(f"The DEMs are not used, because {job.label('QUANTITY')} is not the Bouguer anomaly.")
        loading, summing, reducing, writing = job.monitor.parts([30, 40, 150 * (quantity == BOUGUER), 10])
        model, lowest = load_model(job, loading)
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
                values = _bouguer(job, field, lattice, found, reducing) / MGAL
            else:
                values = (found.anomaly / MGAL, found.disturbance / MGAL, found.gravity / MGAL, found.height_anomaly)[
                    quantity
                ]
        unit = "m" if quantity in (HEIGHT_ANOMALY, SERIES) else "mGal"
        style = style_for(values, unit, diverging=quantity != GRAVITY)
        # Single precision would round gravity itself to 0.06 mGal.
        job.outputs.write_raster("OUTPUT", *lattice.as_stored(values), style, double=quantity == GRAVITY)
        job.write_report(lambda: grid_report(map_frame(lattice), {f"{QUANTITIES[quantity]} ({unit})": values}), writing)


def _lattice(job: Job, model: Model) -> Lattice:
    crs = job.algorithm.parameterAsExtentCrs(job.parameters, "EXTENT", job.context)
    crs = crs if crs.isValid() else wgs84()
    box, usual = read_extent(job, crs), math.pi * EARTH_RADIUS / (2 * max(model.series.degree, 90))
    return make_lattice(job, box, projection_of(crs, "the extent", job.context), usual)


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


def _scattered(lattice: Lattice, compute: Any) -> Array:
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


def _bouguer(job: Job, field: Disturbing, lattice: Lattice, found: Field, monitor: Monitor) -> Array:
    if found.anomaly.size > MOST_BOUGUER_CELLS:
        raise InputError(
            f"A Bouguer anomaly can have up to {MOST_BOUGUER_CELLS:,} cells. Raise {job.label('CELL_SIZE')}."
        )
    dems, radius, materials, rules = read_terrain_settings(job)
    known = np.isfinite(found.anomaly)
    (longitude, latitude), zeta = (axis[known] for axis in lattice.centres()), found.height_anomaly[known]
    position = (longitude, latitude, job.number("HEIGHT") - zeta)
    survey, ground = place_survey(dems, position, StationType.ABOVE, radius, rules, monitor.part(0, 0.1))
    log_undeclared_codes(dems, job.log)
    terrain_checks.check_dems(job, survey)
    ground = np.where(survey.footing.on_a_grid & rules.gaps_at_sea_level, np.nan_to_num(ground), ground)
    on_dem = np.isfinite(ground)
    if not on_dem.any():
        raise InputError(f"No DEM has data within {job.label('EXTENT')}. Check the two, and their CRSs.")
    surface = ground if materials.dry_below_sea else np.maximum(ground, 0)
    height, anomaly = np.fmax(survey.height, surface), found.anomaly[known]
    raised = height > survey.height
    if raised.any():
        job.log.note(
            f"The ground or the sea is above the chosen height in {counted(raised.sum(), 'cell')}, which are computed "
            "on it."
        )
        anomaly[raised] = field.at_points(
            longitude[raised], latitude[raised], (height + zeta)[raised], monitor.part(0.1, 0.2)
        ).anomaly
    survey = Survey(survey.nest, survey.footing, height, ground).only(on_dem)
    cover = covered_share(survey, monitor.part(0.2, 0.25))
    if cover.min() < 1 or not on_dem.all():
        job.log.warn(
            f"The DEMs cover as little as {cover.min():.1%} of the radius, and {counted((~on_dem).sum(), 'cell')} "
            "outside them are blank. Add a DEM that reaches farther."
        )
    anomaly[on_dem] += (
        atmospheric_correction(survey.height) - terrain_effects(survey, materials, rules, monitor.part(0.25, 1)).total
    )
    values = np.full(lattice.shape, np.nan)
    values[known] = np.where(on_dem, anomaly, np.nan)
    return values
