"""The Bouguer anomaly of a global model, on a grid."""

from __future__ import annotations

import math

import numpy as np

from ...core.anomalies.atmosphere import atmospheric_correction
from ...core.constants import EARTH_RADIUS, KM, Array
from ...core.errors import InputError
from ...core.grids.filling import fill_smoothly
from ...core.grids.low_pass import LowPass
from ...core.harmonics.models import Disturbing, Field
from ...core.mass.engine import Survey, covered_share
from ...core.tasks import Monitor
from ...core.terrain.topography import StationType, ground_beneath, place_survey, terrain_effects
from ...layers.log import counted
from ...layers.reading.grids import Lattice
from ..anomalies.topography import check_ground, read_terrain_settings
from ..common.job import Job

MOST_BOUGUER_CELLS = 4_500_000


def bouguer_grid(job: Job, field: Disturbing, lattice: Lattice, found: Field, monitor: Monitor) -> Array:
    """Return it in m/s², given the model's field at HEIGHT."""
    if found.anomaly.size > MOST_BOUGUER_CELLS:
        raise InputError(
            f"A Bouguer anomaly can have up to {MOST_BOUGUER_CELLS:,} cells. Raise {job.label('CELL_SIZE')}."
        )
    dems, radius, materials, rules = read_terrain_settings(job)
    known = np.isfinite(found.anomaly)
    (longitude, latitude), zeta = (axis[known] for axis in lattice.centres()), found.height_anomaly[known]
    position = (longitude, latitude, job.number("HEIGHT") - zeta)
    survey, ground = place_survey(dems, position, StationType.ABOVE, radius, rules, monitor.part(0, 0.1))
    check_ground(job, survey, materials)
    ground = ground_beneath(survey.footing, ground, rules)
    on_dem = np.isfinite(ground)
    if not on_dem.any():
        raise InputError(f"No DEM has data within {job.label('EXTENT')}. Check the two, and their CRSs.")
    surface = materials.surface(longitude, latitude, ground)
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
    terrain = terrain_effects(survey, materials, rules, monitor.part(0.25, 0.95)).total
    known[known] = on_dem
    reduction, values = np.full((2, *lattice.shape), np.nan)
    reduction[known], values[known] = atmospheric_correction(survey.height) - terrain, anomaly[on_dem]
    if job.number("MIN_DEGREE") > 2:
        job.log.warn(
            "The low degrees are left out of the model, but can be taken out of the terrain effect only roughly, on "
            "the raster itself, and only if it is filtered. Use all degrees for a Bouguer anomaly, or an extent far "
            "wider than the wavelengths left out."
        )
    if job.switch("MATCH_MODEL"):
        reduction = _matched(job, lattice, reduction, field.model.series.degree, monitor.part(0.95, 1))
    return values + reduction


def _matched(job: Job, lattice: Lattice, reduction: Array, degree: int, monitor: Monitor) -> Array:
    """Remove the waves that the model lacks. They would stand in the anomaly as the terrain upside down."""
    shortest = 2 * math.pi * EARTH_RADIUS / (degree + 0.5)
    plane = lattice.plane(job.log, monitor.threads)
    if plane is None:
        job.log.warn(
            "The terrain effect keeps detail that the model lacks, because the raster is too small to filter, or "
            "reaches a pole."
        )
        return reduction
    job.log.note(f"The terrain effect is filtered to the model's shortest wavelength, {shortest / KM:.0f} km.")
    low_pass, lowest = LowPass.at(shortest), job.number("MIN_DEGREE")

    def band(wavenumber: Array) -> Array:
        return low_pass(wavenumber) - (LowPass.at(2 * math.pi * EARTH_RADIUS / lowest)(wavenumber) if lowest > 2 else 0)

    return monitor.run(lambda: plane.filtered(fill_smoothly(reduction), band, low_pass.stop))
