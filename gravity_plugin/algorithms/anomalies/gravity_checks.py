"""Catching gravity in the wrong unit, of the wrong kind, or at the wrong latitude. Values are in mGal."""

from __future__ import annotations

import numpy as np

from ...core.anomalies.normal_gravity import GRS80
from ...core.constants import EARTH_RADIUS, FOOT, MGAL, Array, Mask
from ...core.errors import InputError
from ...formats import units
from ...layers.reading.stations import Stations
from ..common.job import Job

GRAVITY_UNITS = {
    **{unit.name: unit for unit in (units.MILLIGALS, units.SI_ACCELERATION, units.GALS, units.MICROGALS)},
    "µm/s² (gravity units)": units.GRAVITY_UNITS,
}
#: No free-air anomaly on Earth is this large.
LARGEST_ANOMALY = 1000.0


def check_observed(job: Job, stations: Stations, values: Array, height: Array) -> None:
    """Refuse a field that is not absolute gravity in the chosen unit, and flag single rows that are not."""
    at_sea_level = values * (1 + height / EARTH_RADIUS) ** 2
    wrong = stations.usable & ~_on_earth(at_sea_level)
    if _most(wrong, stations):
        chosen, (*_, factor) = list(GRAVITY_UNITS.items())[job.choice("GRAVITY_UNIT")]
        typical = float(np.median(at_sea_level[wrong])) / factor
        likely = [name for name, unit in GRAVITY_UNITS.items() if _on_earth(np.array(typical * unit.size))]
        cure = (
            f"It looks like {likely[0]}: set {job.label('GRAVITY_UNIT')} to that."
            if likely
            else f"It looks like relative gravity or an anomaly. For either, set {job.label('GRAVITY_KIND')}."
        )
        raise InputError(
            f"{_field(job, stations)} holds values near {np.median(values[wrong]) / factor:.7g}, and in {chosen} that "
            f"is observed gravity nowhere on Earth (about 980,000 mGal). {cure}"
        )
    stations.flag(wrong, "gravity that fits no place on Earth")


def check_anomalies(job: Job, stations: Stations, values: Array) -> None:
    """Refuse a field that is too large for free-air anomalies, and flag single rows that are."""
    if "bouguer" in job.text("GRAVITY_FIELD").lower():
        job.log.warn(
            f"{_field(job, stations)} is read as a free-air anomaly, but is named like a Bouguer anomaly. If it is "
            "one, the topography is removed twice."
        )
    wrong = stations.usable & (abs(values) > 2 * LARGEST_ANOMALY)
    if _most(wrong, stations):
        raise InputError(
            f"{_field(job, stations)} holds values near {np.median(values[wrong]):.7g} mGal, far too large for a "
            f"free-air anomaly. If it is observed gravity, set {job.label('GRAVITY_KIND')}; else check "
            f"{job.label('GRAVITY_UNIT')}."
        )
    stations.flag(wrong, "a free-air anomaly that fits no place on Earth")


def check_latitudes(job: Job, stations: Stations, values: Array, height: Array) -> None:
    """Warn where observed gravity does not go with the latitude and height, and name the likely cause."""
    used = stations.usable
    if not used.any():
        return

    def misfit(latitude: Array, heights: Array) -> Array:
        return abs(values - GRS80.gravity(latitude, heights) / MGAL)

    as_given = misfit(stations.latitude, height)
    typical = float(np.median(as_given[used]))
    if typical > 250:
        causes = {"the heights are in feet": misfit(stations.latitude, height * FOOT)}
        if stations.projection.turn == 360 and (abs(stations.x[used]) <= 90).all():
            causes["latitude and longitude are swapped"] = misfit(stations.x, height)
        likely = [cause for cause, other in causes.items() if np.median(other[used]) < min(typical / 3, 150)]
        job.log.warn(
            f"The gravity of '{stations.name}' is typically {typical:.0f} mGal from normal gravity, which is rare. "
            + "".join(f"It would fit if {cause}. " for cause in likely)
            + f"Check the positions, the base value, and the heights, whose median is {np.median(height[used]):.4g} m."
        )
    elif (far := used & (as_given > LARGEST_ANOMALY)).any():
        stations.suspect(far, "gravity far from normal gravity")
        job.log.warn(
            f"Gravity is over {LARGEST_ANOMALY:.0f} mGal from normal gravity at {stations.describe(far)}. Check the "
            "value, height and position there."
        )


def _on_earth(values: Array) -> Mask:
    # Wide enough for heights that are in feet by mistake, which get a message of their own.
    return (values > 970_000) & (values < 990_000)


def _most(rows: Mask, stations: Stations) -> bool:
    return bool(rows.sum() > stations.usable.sum() / 2)


def _field(job: Job, stations: Stations) -> str:
    return f"The field '{job.text('GRAVITY_FIELD')}' of '{stations.name}'"


def check_relative(job: Job, stations: Stations, anomaly: Array, height: Array) -> None:
    """Catch relative gravity in another unit or with the other sign, from its free-air anomalies in mGal."""
    anomaly, height = anomaly[stations.usable], height[stations.usable]
    span = np.ptp(np.percentile(anomaly, [5, 95]))
    # The whole Earth's free-air anomalies span about 1,300 mGal.
    if span > 1300:
        raise InputError(
            f"{_field(job, stations)} gives free-air anomalies that span {span:,.0f} mGal, which is more than on all "
            "the "
            f"Earth. Check {job.label('GRAVITY_UNIT')}."
        )
    if len(height) > 3 and np.ptp(height) > 20 and span and np.corrcoef(height, anomaly)[0, 1] > 0.98:
        slope = np.polyfit(height, anomaly, 1)[0]
        # Rock gives about 0.11 mGal a metre, and a reversed sign 0.5.
        if slope > 0.4:
            job.log.warn(
                f"{_field(job, stations)} rises with height, by {slope - 0.3086:.2f} mGal a metre, though gravity "
                "falls. Check its sign."
            )
