"""gravity:sphericalbouguer"""

from __future__ import annotations

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.anomalies.normal_gravity import ELLIPSOIDS
from ...core.constants import HAYFORD_RADIUS, KM, MGAL, Array
from ...core.errors import InputError
from ...core.geodesy import HALF_CIRCUMFERENCE
from ...core.tasks import Monitor
from ...core.terrain.whole_earth import classic_bouguer, normal_height_term, whole_earth_effects
from ...layers.reading.stations import Stations
from ..common.base import ANOMALIES, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import advanced, not_required, number, point_output, points, report, switch
from ..common.results import write_results
from .gravity import Observed, gravity_parameters, read_gravity
from .heights import CONVERTED_FIELDS, height_parameters
from .topography import Ground, read_ground, terrain_parameters

NEW_FIELDS = (
    "norm_corr",
    "topo_eff",
    "topo_ind",
    "atm_eff",
    "atm_ind",
    "bouguer_sp",
    "bouguer_cl",
    "shell",
    "rough_near",
    "rough_far",
)


class SphericalBouguer(GravityAlgorithm):
    """The geodesist's Bouguer anomaly, with the classic one beside it."""

    NAME = "sphericalbouguer"
    TITLE = "Spherical Bouguer anomaly (whole Earth)"
    GROUP = ANOMALIES
    TAGS = (
        "gravity,bouguer,spherical,global,indirect effect,atmosphere,geodesy,no-topography,terrain correction,"
        "topography,dem,elevation,bathymetry"
    )
    HELP = """Removes the topography and the atmosphere of the whole Earth from gravity, with their indirect effects.

    bouguer_sp = free_air + norm_corr − topo_eff + topo_ind − atm_eff + atm_ind. It differs from the usual Bouguer
    anomaly by about 100 mGal, so do not mix the two. bouguer_cl is the classic anomaly, for comparison: a linear
    free-air gradient, an infinite slab, and the terrain correction to 167 km.

    topo_eff = shell + rough_near + rough_far: a level shell as high as the station's ground, and the terrain's
    departure from it, within the near zone and beyond.

    Besides the survey's DEMs, add a global one. Cells of 5′ to 15′ are enough."""
    FIELDS = ("g_normal", "free_air", "disturb", *NEW_FIELDS, "dem_diff", "dem_cover", *CONVERTED_FIELDS)

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        tip = (
            "If off, only the land is removed. If on, the bathymetry is included too, as water in place of rock, and "
            "topo_ind falls by 640 mGal."
        )
        return [
            points(),
            *height_parameters(),
            *gravity_parameters(),
            *terrain_parameters(radius=False),
            switch("OCEANS", "Include the oceans", tip, False),
            advanced(
                not_required(
                    number(
                        "NEAR_KM",
                        "Radius of the near zone (km)",
                        "It divides rough_near from rough_far, and changes nothing else.",
                        HAYFORD_RADIUS / KM,
                        decimals=3,
                    )
                )
            ),
            point_output("Spherical Bouguer anomaly"),
            report(),
        ]

    def execute(self, job: Job) -> None:
        if job.number("INNER_RADIUS") >= HAYFORD_RADIUS:
            raise InputError(f"{job.label('INNER_RADIUS')} must be less than {HAYFORD_RADIUS:.0f} m.")
        reading, placing, summing, writing = job.monitor.parts([6, 12, 70, 12])
        stations = job.stations(reading)
        observed = read_gravity(job, stations)
        ground = read_ground(job, stations, observed.heights, placing, HALF_CIRCUMFERENCE)
        columns = {**observed.columns, **_anomalies(job, stations, observed, ground, summing), **ground.columns}
        shown = ["bouguer_sp", "bouguer_cl"]
        write_results(job, stations, observed.height, columns, writing, mapped=shown, compared=["free_air", *shown])


def _anomalies(job: Job, stations: Stations, observed: Observed, ground: Ground, monitor: Monitor) -> dict[str, Array]:
    if ground.survey is None:
        return dict.fromkeys(NEW_FIELDS, observed.height)
    survey, used = ground.survey, stations.usable
    if not job.switch("OCEANS") and not ground.materials.dry_below_sea and (survey.ground < 0).any():
        job.log.warn(f"Some stations are at sea, but the water is not counted. To count it, set {job.label('OCEANS')}.")
    near = round(job.number("NEAR_KM", job.number("INNER_RADIUS") / KM + 0.001, 20_000) * KM, 3)
    effects = whole_earth_effects(survey, ground.materials, job.switch("OCEANS"), ground.rules, monitor, near)
    anomaly, normal = observed.anomaly[used] * MGAL, observed.columns["g_normal"][used] * MGAL
    term = normal_height_term(
        anomaly - effects.near.slab, np.minimum(survey.height, np.maximum(survey.ground, 0)), normal
    )
    direct, indirect = effects.topography + effects.air, effects.topography_indirect + effects.air_indirect
    at_sea_level = ELLIPSOIDS[job.choice("ELLIPSOID")].gravity(stations.latitude[used], np.zeros(1))
    values = (
        *(term, effects.topography, effects.topography_indirect, effects.air, effects.air_indirect),
        anomaly + term - direct + indirect,
        classic_bouguer(anomaly + normal - at_sea_level, survey.height, effects.near),
        *(effects.shell, effects.near_roughness, effects.topography - effects.shell - effects.near_roughness),
    )
    return {name: stations.spread(np.asarray(each) / MGAL) for name, each in zip(NEW_FIELDS, values)}
