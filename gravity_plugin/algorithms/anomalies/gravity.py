"""The gravity parameters, and the step from a field of gravity to the free-air anomaly."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.anomalies.atmosphere import atmospheric_correction
from ...core.anomalies.normal_gravity import ELLIPSOIDS
from ...core.constants import MGAL, Array
from ...core.errors import InputError
from ...core.terrain.topography import own_height
from ...layers.quantities import GRAVITY
from ...layers.reading.stations import Stations
from ..common.job import Job
from ..common.parameters import advanced, choice, field, switch
from .gravity_checks import GRAVITY_UNITS, check_anomalies, check_latitudes, check_observed
from .heights import GEOID_TIP, Heights, geoid_at, geoid_parameter, height_kind_parameter, read_heights, station_type


def gravity_parameters() -> list[QgsProcessingParameterDefinition]:
    """Return the parameters that say what the gravity field holds, and what the heights refer to."""
    return [
        field(
            "GRAVITY_FIELD",
            "Field with gravity values (mGal, unless set under Advanced)",
            "Numbers, or numbers as text.",
            "gravity",
            usual="gravity",
        ),
        choice(
            "GRAVITY_KIND",
            "Input quantity",
            "Observed gravity is absolute, near 980,000 mGal. If a free-air anomaly already includes the atmospheric "
            "correction, switch that correction off here.",
            ("Observed gravity", "Free-air anomaly"),
        ),
        advanced(choice("GRAVITY_UNIT", "Gravity unit", "Results are in mGal.", GRAVITY_UNITS)),
        advanced(
            choice(
                "ELLIPSOID",
                "Reference ellipsoid (normal gravity)",
                "International 1930 belongs with gravity in the Potsdam system, which is about 14 mGal higher.",
                (each.name for each in ELLIPSOIDS),
            )
        ),
        height_kind_parameter(),
        geoid_parameter(f"{GEOID_TIP} It gives the gravity disturbance too."),
    ]


def atmosphere_parameter() -> QgsProcessingParameterDefinition:
    """Return ATMOSPHERE."""
    tip = "Adds the attraction of the atmosphere above the station, 0.87 mGal at sea level, to the Bouguer anomalies."
    return advanced(switch("ATMOSPHERE", "Apply the atmospheric correction", tip, True))


@dataclass(frozen=True)
class Observed:
    """Gravity reduced as far as it goes without a DEM, for every row."""

    heights: Heights
    #: Above sea level where that is known, else ellipsoidal. A water depth is still negative.
    height: Array
    #: The free-air anomaly in mGal, or the disturbance if only ellipsoidal heights are known.
    anomaly: Array
    columns: dict[str, Array]


def read_gravity(job: Job, stations: Stations) -> Observed:
    """Read heights and gravity, and take normal gravity away."""
    heights, unit = read_heights(job, stations), job.setting("GRAVITY_UNIT", GRAVITY_UNITS.values())
    values = stations.measured(job.text("GRAVITY_FIELD"), GRAVITY, job.log, unit)
    kind, is_anomaly = station_type(job), job.choice("GRAVITY_KIND") == 1
    geoid = geoid_at(job, stations) if heights.geoid is None and job.given("GEOID") else heights.geoid

    height = np.where(stations.usable, heights.values, np.nan)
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
    elif heights.stay_ellipsoidal:
        columns = _without_sea_level(job, columns, is_anomaly)
    return Observed(heights, height, anomaly, columns)


def atmosphere_column(job: Job, observed: Observed) -> Array:
    """Return the atmospheric correction in mGal, or zeros if it is switched off."""
    return atmospheric_correction(own_height(observed.height, station_type(job))) / MGAL * job.switch("ATMOSPHERE")


def _without_sea_level(job: Job, columns: dict[str, Array], is_anomaly: bool) -> dict[str, Array]:
    if is_anomaly:
        raise InputError(
            "A free-air anomaly needs orthometric heights (elevations), but these are ellipsoidal. Add a geoid under "
            f"{job.label('GEOID')}, or choose orthometric heights."
        )
    job.log.warn(
        "The heights are ellipsoidal and there is no geoid, so 'free_air' is empty and the result is the gravity "
        "disturbance, 'disturb'. Bouguer values are disturbances too, with the rock counted from the ellipsoid. A "
        "DEM of orthometric heights does not match these heights, by up to 100 m. For true anomalies, add a geoid "
        f"under {job.label('GEOID')}. If the heights are orthometric after all, set {job.label('HEIGHT_KIND')}."
    )
    return {**columns, "free_air": np.full_like(columns["free_air"], np.nan), "disturb": columns["free_air"]}
