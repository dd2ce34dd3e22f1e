"""gravity:freeair"""

from __future__ import annotations

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import HAYFORD_RADIUS, MGAL, Array
from ...core.mass.coverage.flat_patches import LOWEST_LAND
from ...core.terrain.strata import LevelGround
from ...core.terrain.topography import Materials, StationType, level_effects, own_height
from ...layers.reading.stations import Stations
from ..common.base import ANOMALIES, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import point_output, points, report
from ..common.results import write_results
from .gravity import (
    Observed,
    atmosphere_column,
    atmosphere_parameter,
    gravity_parameters,
    read_gravity,
    reduction_parameter,
)
from .height_checks import check_depth_signs
from .heights import CONVERTED_FIELDS, height_parameters, station_type
from .topography import density_parameters


class FreeAir(GravityAlgorithm):
    """The reductions that need no DEM."""

    NAME = "freeair"
    TITLE = "Free-air and simple Bouguer anomaly"
    GROUP = ANOMALIES
    TAGS = (
        "gravity,free-air,bouguer,slab,normal gravity,disturbance,latitude correction,elevation correction,"
        "orthometric,gnss"
    )
    HELP = """Reduces gravity stations to the free-air and the simple Bouguer anomaly. It needs no DEM.

    free_air is observed gravity minus normal gravity at the station's elevation. bouguer_s = free_air + atm_corr −
    slab, where slab is the attraction of an infinite slab as thick as that elevation. bouguer_c takes a spherical cap
    of 166.735 km in its place, as the national standards do. In hilly terrain, use "Complete Bouguer anomaly".

    The gravity disturbance is given where the ellipsoidal height is known."""
    FIELDS = (
        "g_normal",
        "free_air",
        "disturb",
        "atm_corr",
        "slab",
        "curv_corr",
        "bouguer_s",
        "bouguer_c",
        *CONVERTED_FIELDS,
    )
    NEEDS_SCIPY = False

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            points(),
            *height_parameters(),
            *gravity_parameters(),
            *density_parameters(),
            atmosphere_parameter(),
            reduction_parameter(),
            point_output("Free-air anomaly"),
            report(),
        ]

    def execute(self, job: Job) -> None:
        reading, writing = job.monitor.parts([30, 70])
        stations = job.stations(reading)
        observed = read_gravity(job, stations)
        air, (slab, cap) = atmosphere_column(job, observed), _slab_and_cap(job, stations, observed)
        columns = {
            **observed.columns,
            "atm_corr": air,
            "slab": slab,
            "curv_corr": cap - slab,
            "bouguer_s": observed.anomaly + air - slab,
            "bouguer_c": observed.anomaly + air - cap,
        }
        shown = "disturb" if "disturb" in columns and np.isnan(columns["free_air"]).all() else "free_air"
        write_results(job, stations, observed.height, columns, writing, mapped=[shown], compared=[shown, "bouguer_s"])


def _slab_and_cap(job: Job, stations: Stations, observed: Observed) -> Array:
    kind, height = station_type(job), observed.height
    materials = Materials(job.density("DENSITY"), job.density("WATER_DENSITY"), kind == StationType.GROUND)
    if kind in (StationType.ABOVE, StationType.UNDERGROUND):
        job.log.warn(
            "Without a DEM the ground's surface is unknown at such stations, so 'slab' and 'bouguer_s' are empty. "
            "'Complete Bouguer anomaly' gives them."
        )
        return np.full((2, len(stations)), np.nan)
    if kind == StationType.GROUND_OR_DEPTH:
        check_depth_signs(job, stations, height)
    below = stations.usable & (height < 0)
    if kind == StationType.GROUND and below.any() and not observed.heights.stay_ellipsoidal:
        stations.suspect(below & (height < LOWEST_LAND), "a height below that of any dry land")
        job.log.warn(
            f"The ground is below sea level at {stations.describe(below)}, which is taken as dry land. For ships with "
            f"the water depth as their height, set {job.label('STATION_TYPE')}."
        )
    level = LevelGround.of(height, materials).from_ellipsoid(observed.geoid + np.zeros(len(height)))
    return np.array(level_effects(own_height(height, kind), level, HAYFORD_RADIUS)) / MGAL
