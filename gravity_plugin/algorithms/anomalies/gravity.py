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
from ..common.parameters import advanced, choice, field, not_required, number, switch
from .gravity_checks import GRAVITY_UNITS, check_anomalies, check_latitudes, check_observed, check_relative
from .heights import GEOID_TIP, Heights, geoid_at, geoid_parameter, height_kind_parameter, read_heights, station_type
from .overlays import counts_from_ellipsoid

#: In mGal. A meter's dial spans 8,000.
LARGEST_RELATIVE = 30_000.0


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
            "correction, switch that correction off here. Relative gravity has any zero, and gives relative anomalies.",
            ("Observed gravity", "Free-air anomaly", "Relative gravity"),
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
        advanced(
            not_required(
                number(
                    "GRAVITY_SHIFT",
                    "Gravity datum shift (mGal)",
                    "It is added to every value. From Potsdam to IGSN71 it is about −14, and from Isogal84 to AAGD07 "
                    "−0.078.",
                    0,
                    decimals=3,
                )
            )
        ),
        height_kind_parameter(),
        geoid_parameter(f"{GEOID_TIP} It gives the gravity disturbance too."),
    ]


def reduction_parameter() -> QgsProcessingParameterDefinition:
    """Return REDUCE_TO."""
    tip = (
        "The standards of North America and Australia take normal gravity at the ellipsoidal height, and count the "
        "rock from the ellipsoid. That changes Bouguer anomalies by 0.2 mGal for each metre of geoid height."
    )
    return advanced(not_required(choice("REDUCE_TO", "Reduce to", tip, ("Sea level (the geoid)", "The ellipsoid"))))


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
    #: The free-air anomaly in mGal, or the disturbance if the rock counts from the ellipsoid.
    anomaly: Array
    columns: dict[str, Array]
    #: How far below the zero of `height` the rock begins.
    geoid: Array | float = 0.0


def read_gravity(job: Job, stations: Stations) -> Observed:
    """Read heights and gravity, and take normal gravity away."""
    heights, unit = read_heights(job, stations), job.setting("GRAVITY_UNIT", GRAVITY_UNITS.values())
    values = stations.measured(job.text("GRAVITY_FIELD"), GRAVITY, job.log, unit)
    values = values + job.number("GRAVITY_SHIFT", -1e6, 1e6)
    kind, is_anomaly = station_type(job), job.choice("GRAVITY_KIND") == 1
    geoid = geoid_at(job, stations) if heights.geoid is None and job.given("GEOID") else heights.geoid

    height = np.where(stations.usable, heights.values, np.nan)
    meter, ellipsoid = own_height(height, kind), ELLIPSOIDS[job.choice("ELLIPSOID")]
    normal = ellipsoid.gravity(stations.latitude, meter) / MGAL
    if is_anomaly:
        check_anomalies(job, stations, values)
    elif _is_relative(job, stations, values):
        values = _tied_to_normal(job, stations, values, normal, meter)
    else:
        check_observed(job, stations, values, meter)
        check_latitudes(job, stations, values, meter)
    anomaly = values if is_anomaly else values - normal
    columns = {"g_normal": normal, "free_air": anomaly}
    if geoid is not None:
        columns["disturb"] = anomaly + normal - ellipsoid.gravity(stations.latitude, meter + geoid) / MGAL
    elif heights.stay_ellipsoidal:
        columns = _without_sea_level(job, columns, is_anomaly)
    if not counts_from_ellipsoid(job) or heights.stay_ellipsoidal:
        return Observed(heights, height, anomaly, columns)
    if geoid is None:
        raise InputError(
            f"A reduction to the ellipsoid needs ellipsoidal heights. Add a geoid under {job.label('GEOID')}, or "
            f"choose GNSS heights and set {job.label('HEIGHT_KIND')}."
        )
    return Observed(heights, height, columns["disturb"], columns, geoid)


def _is_relative(job: Job, stations: Stations, values: Array) -> bool:
    """Tell whether the user says so, or the values come from an adjustment whose base was not absolute."""
    is_adjusted = job.text("GRAVITY_FIELD").lower() == "gravity" and any(
        step.algorithm == "gravity:adjustsurvey" for step in stations.source.steps
    )
    are_small = bool((abs(values[stations.usable]) < LARGEST_RELATIVE).any())
    if job.choice("GRAVITY_KIND") == 2 and stations.usable.any() and not are_small:
        raise InputError(
            f"The values of '{job.text('GRAVITY_FIELD')}' are too large for relative gravity in mGal. Check "
            f"{job.label('GRAVITY_KIND')} and {job.label('GRAVITY_UNIT')}."
        )
    return are_small and (job.choice("GRAVITY_KIND") == 2 or is_adjusted)


def _tied_to_normal(job: Job, stations: Stations, values: Array, normal: Array, height: Array) -> Array:
    """Give relative gravity the level at which the base, the station nearest to 0, has no free-air anomaly."""
    stations.flag(abs(values) >= LARGEST_RELATIVE, "gravity that is too large to be relative")
    base = np.arange(len(values)) == np.argmin(np.where(stations.usable, abs(values), np.inf))
    job.log.note(
        f"The gravity is relative, and so are the anomalies: 'free_air' is set to 0 at {stations.describe(base)}. The "
        "latitude and height corrections are applied in full."
    )
    values = values + (normal - values)[base]
    check_relative(job, stations, values - normal, height)
    return np.asarray(values)


def atmosphere_column(job: Job, observed: Observed) -> Array:
    """Return the atmospheric correction in mGal, or zeros if it is switched off."""
    return (
        atmospheric_correction(own_height(observed.height, station_type(job)) + observed.geoid)
        / MGAL
        * job.switch("ATMOSPHERE")
    )


def _without_sea_level(job: Job, columns: dict[str, Array], is_anomaly: bool) -> dict[str, Array]:
    if is_anomaly:
        raise InputError(
            "A free-air anomaly needs orthometric heights (elevations), but these are ellipsoidal. Add a geoid under "
            f"{job.label('GEOID')}, or choose orthometric heights."
        )
    if not counts_from_ellipsoid(job):
        job.log.warn(
            "The heights are ellipsoidal and there is no geoid, so 'free_air' is empty and the result is the gravity "
            "disturbance, 'disturb'. Bouguer values are disturbances too, with the rock counted from the ellipsoid. A "
            "DEM of orthometric heights does not match these heights, by up to 100 m. For true anomalies, add a geoid "
            f"under {job.label('GEOID')}. If the heights are orthometric after all, set {job.label('HEIGHT_KIND')}."
        )
    return {**columns, "free_air": np.full_like(columns["free_air"], np.nan), "disturb": columns["free_air"]}
