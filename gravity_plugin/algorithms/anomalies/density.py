"""gravity:density"""

from __future__ import annotations

import math

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.anomalies.atmosphere import atmospheric_correction
from ...core.constants import MGAL, ROCK_DENSITY, Array, Mask
from ...core.errors import InputError
from ...core.geodesy import local_plane
from ...core.terrain.density import DensityFit, fit_density
from ...core.terrain.topography import terrain_effects
from ...layers.history import USED
from ...layers.writing.styles import anomaly_style
from ...reports.density import density_report
from ..common.base import ANOMALIES, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import choice, field, point_output, points, report
from .gravity import atmosphere_parameter
from .gravity_checks import LARGEST_ANOMALY
from .heights import CONVERTED_FIELDS, datum_parameters, height_parameters, read_heights
from .topography import read_ground, terrain_parameters

TRENDS = {"Fitted smooth surface": None, "None": 0, "Plane": 1, "Quadratic": 2, "Cubic": 3}
FEWEST_STATIONS = 6
#: An error above this cannot tell one common rock from another, in kg/m³.
USEFUL_ERROR = 100.0
#: Heights with a smaller SD about their plane are too even, in metres.
LEAST_RELIEF = 5.0


class Density(GravityAlgorithm):
    """Parasnis's and Nettleton's densities."""

    NAME = "density"
    TITLE = "Reduction density (Nettleton, Parasnis)"
    GROUP = ANOMALIES
    TAGS = "gravity,density,nettleton,parasnis,bouguer density,regression,rock,dem,elevation"
    HELP = """Estimates the reduction density that minimizes the correlation of the Bouguer anomaly with the topography.

    It needs free-air anomalies, from "Free-air and simple Bouguer anomaly", at stations on hills and in valleys.
    Parasnis's method regresses them on the exact topographic effect. Nettleton's finds the density at which the Bouguer
    anomaly does not correlate with elevation.

    Both assume that the geology does not follow the relief. Over more than about 50 km it does, since mountains have
    isostatic roots: keep the fitted smooth trend there, or use a smaller area."""
    FIELDS = ("topo_eff", "bouguer", "regional", "residual", *CONVERTED_FIELDS)
    NUMBERS = (
        ("BEST_DENSITY", "Parasnis density (kg/m³)"),
        ("DENSITY_SD", "Standard deviation of the Parasnis density (kg/m³)"),
        ("NETTLETON_DENSITY", "Nettleton density (kg/m³)"),
    )

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        tip = (
            "The part of the anomaly that is attributed to geology. A polynomial does not absorb smaller bodies, "
            "which then bias the density."
        )
        return [
            points(),
            field(
                "VALUE_FIELD",
                "Free-air anomaly field (mGal)",
                "Numbers, or numbers as text.",
                "free_air",
                usual="free-air anomaly",
            ),
            *height_parameters(),
            *datum_parameters(are_rare=True),
            *terrain_parameters(density_tip="Not used for the estimate, which is only compared with it."),
            choice("TREND", "Regional trend", tip, TRENDS),
            atmosphere_parameter(),
            point_output("Bouguer anomaly at the estimated density", optional=True, by_default=False),
            report(),
        ]

    def execute(self, job: Job) -> None:
        reading, placing, summing, flooding, fitting, writing = job.monitor.parts([5, 15, 40, 10, 15, 15])
        stations = job.stations(reading)
        heights, values = read_heights(job, stations), job.gravity(stations, "VALUE_FIELD")
        stations.flag(abs(values) > 2 * LARGEST_ANOMALY, f"a value in '{job.text('VALUE_FIELD')}' that is no anomaly")
        stations.require_some()
        ground = read_ground(job, stations, heights, placing)
        survey, kept, degree = ground.survey, stations.usable, list(TRENDS.values())[job.choice("TREND")]
        fewest = max(FEWEST_STATIONS, math.comb((degree or 0) + 2, 2) + 3)
        if survey is None or kept.sum() < fewest:
            raise InputError(
                f"'{stations.name}' has {kept.sum()} usable stations, but a density needs at least {fewest}."
            )
        # The effect is linear in the densities.
        rock, water = ground.materials.in_two_parts()
        effect = terrain_effects(survey, rock, ground.rules, summing).total / ROCK_DENSITY
        sea = terrain_effects(survey, water, ground.rules, flooding).total
        if job.given("DENSITY_MAP") and np.ptp(effect) * ROCK_DENSITY < 0.1 * MGAL:
            raise InputError(
                f"{job.label('DENSITY_MAP')} already gives the density of all the relief. Leave it blank where the "
                "density is to be estimated."
            )
        anomaly = values[kept] * MGAL + atmospheric_correction(survey.height) * job.switch("ATMOSPHERE") - sea
        longitude, latitude = stations.longitude[kept], stations.latitude[kept]
        places = np.column_stack(local_plane(longitude, latitude))
        fit = fit_density(places, anomaly, effect, survey.ground, degree, fitting)
        bouguer = anomaly - fit.parasnis * effect
        misfit = bouguer - fit.regional
        wild = _blunders(misfit) if math.isfinite(fit.parasnis) else np.zeros(len(misfit), bool)
        if wild.any():
            stations.suspect(stations.spread(wild) == 1, "an anomaly that stands out")
            job.log.warn(
                f"The anomaly stands out by up to {abs(misfit[wild]).max() / MGAL:.1f} mGal at "
                f"{stations.describe(stations.spread(wild) == 1)}. A wrong height or gravity there spoils the density "
                "and its error. Check them, or leave them out."
            )
        _tell(job, fit, places, survey.ground, bool(wild.any()))
        job.outputs.results |= dict(zip((name for name, _ in self.NUMBERS), (fit.parasnis, fit.sd, fit.nettleton)))

        stations.facts[USED] = {"DENSITY": f"{fit.parasnis:.0f}"}
        found = (fit.parasnis * effect + sea, bouguer, fit.regional, misfit)
        columns = {name: stations.spread(column / MGAL) for name, column in zip(self.FIELDS, found)}
        if job.outputs.target("OUTPUT"):
            job.write_stations(
                stations, columns, anomaly_style(columns["bouguer"], "mGal", "bouguer"), writing.part(0, 0.5)
            )
        else:
            stations.log_left_out(job.log)
        job.write_report(lambda: density_report(fit, anomaly, effect, longitude, latitude), writing.part(0.5, 1))


def _blunders(misfit: Array) -> Mask:
    distance = abs(misfit - np.median(misfit))
    return np.asarray(distance > max(12 * float(np.median(distance)), MGAL, 0.3 * float(distance.max())))


def _tell(job: Job, fit: DensityFit, places: Array, ground: Array, has_blunders: bool) -> None:
    plane = np.column_stack([np.ones(len(ground)), places])
    relief = float(np.std(ground - plane @ np.linalg.lstsq(plane, ground, rcond=None)[0]))
    if not math.isnan(fit.parasnis):
        job.log.note(
            f"The density is {fit.parasnis:.0f} ± {fit.sd:.0f} kg/m³ by Parasnis's method, and {fit.nettleton:.0f} by "
            f"Nettleton's. The difference from {job.density('DENSITY'):g} is "
            f"{fit.parasnis - job.density('DENSITY'):+.0f}."
        )
    if relief < LEAST_RELIEF or not (has_blunders or fit.sd <= USEFUL_ERROR):
        job.log.warn(
            "The relief is too low to resolve the density against the noise and the geology: the heights vary by "
            f"{relief:.1f} m (SD) about a plane"
            + (f", and the error is {fit.sd:,.0f} kg/m³." if math.isfinite(fit.sd) else ".")
            + " Add stations on hills and in valleys, or use rock samples."
        )
    elif not 1500 <= fit.parasnis <= 3300:
        job.log.warn(
            f"{fit.parasnis:,.0f} kg/m³ is not the density of common rock. Check that '{job.text('VALUE_FIELD')}' "
            f"holds free-air anomalies in mGal, and try another {job.label('TREND')}."
        )
    elif abs(fit.parasnis - fit.nettleton) > max(3 * fit.sd, USEFUL_ERROR / 2):
        job.log.warn(
            "The two methods disagree, so the DEM may be too coarse for the stations, or the density may vary."
        )
