"""The gravity parameters, and the step from a field of gravity to the free-air anomaly."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.anomalies.atmosphere import atmospheric_correction
from ...core.anomalies.normal_gravity import ELLIPSOIDS
from ...core.constants import MGAL, Array
from ...core.errors import InputError
from ...core.tasks import Monitor
from ...core.terrain.topography import StationType, own_height
from ...layers.dems import geoid_heights
from ...layers.stations import Stations
from .gravity_checks import GRAVITY_UNITS, check_anomalies, check_latitudes, check_observed
from .heights import read_heights, station_type
from .job import Job
from .parameters import advanced, choice, field, raster, switch


def gravity_parameters() -> list[Any]:
    """Return the parameters that say what the gravity field holds, and what the heights refer to."""
    return [
        field(
            "GRAVITY_FIELD",
            "Gravity field (mGal, unless set under Advanced)",
            "Numbers, or numbers as text.",
            "gravity",
            usual="gravity",
        ),
        choice(
            "GRAVITY_KIND",
            "The gravity field holds",
            "Observed gravity is absolute, near 980,000 mGal. A free-air anomaly must not have the atmospheric "
            "correction in it yet, unless that is switched off here.",
            ("Observed gravity", "Free-air anomaly"),
        ),
        advanced(choice("GRAVITY_UNIT", "Unit of the gravity field", "Results are in mGal.", GRAVITY_UNITS)),
        advanced(
            choice(
                "ELLIPSOID",
                "Normal gravity",
                "International 1930 belongs with gravity in the Potsdam system, which is about 14 mGal higher.",
                (each.name for each in ELLIPSOIDS),
            )
        ),
        choice(
            "HEIGHT_KIND",
            "The heights are",
            "Ellipsoidal heights need a geoid.",
            ("Above sea level", "Ellipsoidal (GNSS)"),
        ),
        raster(
            "GEOID",
            "Geoid heights (m)",
            "Turns ellipsoidal heights into heights above sea level, and gives the gravity disturbance too.",
            optional=True,
        ),
    ]


def atmosphere_parameter() -> Any:
    """Return ATMOSPHERE."""
    tip = "Adds the pull of the air above the station, 0.87 mGal at sea level, to the Bouguer anomalies."
    return advanced(switch("ATMOSPHERE", "Apply the atmospheric correction", tip, True))


@dataclass(frozen=True)
class Observed:
    """Gravity reduced as far as it goes without a DEM, for every row."""

    #: Above sea level where that is known, else ellipsoidal. A water depth is still negative.
    height: Array
    #: The free-air anomaly in mGal, or the disturbance if only ellipsoidal heights are known.
    anomaly: Array
    columns: dict[str, Array]


def read_gravity(job: Job, stations: Stations, monitor: Monitor) -> Observed:
    """Read heights and gravity, and take normal gravity away."""
    height, name = read_heights(job, stations), job.text("GRAVITY_FIELD")
    values = stations.numbers(name) * list(GRAVITY_UNITS.values())[job.choice("GRAVITY_UNIT")]
    kind, ellipsoidal, is_anomaly = station_type(job), job.choice("HEIGHT_KIND") == 1, job.choice("GRAVITY_KIND") == 1
    if ellipsoidal and kind == StationType.GROUND_OR_DEPTH:
        raise InputError(
            "A negative ellipsoidal height cannot be told from a water depth. Give heights above sea level, or "
            f"run land and ship stations apart with another {job.label('STATION_TYPE')}."
        )
    geoid = None
    if job.given("GEOID"):
        geoid = geoid_heights(
            job.layers("GEOID")[0], stations.longitude, stations.latitude, job.context, job.log, monitor
        )
        stations.flag(np.isnan(geoid), "outside the geoid")
        stations.require_some()
        height = height - geoid if ellipsoidal else height

    height = np.where(stations.usable, height, np.nan)
    meter, ellipsoid = own_height(height, kind), ELLIPSOIDS[job.choice("ELLIPSOID")]
    normal = ellipsoid.gravity(stations.latitude, meter) / MGAL
    if is_anomaly:
        check_anomalies(job, stations, values)
    else:
        check_observed(job, stations, values, meter)
        check_latitudes(job, stations, values, meter)
    anomaly = values if is_anomaly else values - normal
    columns = {"g_normal": normal, "free_air": anomaly}
    if geoid is not None:
        columns["disturb"] = anomaly + normal - ellipsoid.gravity(stations.latitude, meter + geoid) / MGAL
    elif ellipsoidal:
        columns = _without_sea_level(job, columns, is_anomaly)
    return Observed(height, anomaly, columns)


def atmosphere_column(job: Job, observed: Observed) -> Array:
    """Return the atmospheric correction in mGal, or zeros if it is switched off."""
    return atmospheric_correction(own_height(observed.height, station_type(job))) / MGAL * job.switch("ATMOSPHERE")


def _without_sea_level(job: Job, columns: dict[str, Array], is_anomaly: bool) -> dict[str, Array]:
    if is_anomaly:
        raise InputError(
            "A free-air anomaly belongs with heights above sea level, but these are ellipsoidal. Add a geoid under "
            f"{job.label('GEOID')}, or choose heights above sea level."
        )
    job.log.warn(
        "The heights are ellipsoidal and there is no geoid, so 'free_air' is empty and the result is the gravity "
        "disturbance, 'disturb'. Bouguer values are disturbances too, with the rock counted from the ellipsoid. A DEM "
        "above sea level does not match these heights, by up to 100 m. Add a geoid for true anomalies."
    )
    return {**columns, "free_air": np.full_like(columns["free_air"], np.nan), "disturb": columns["free_air"]}
