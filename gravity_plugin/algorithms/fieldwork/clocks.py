"""From a meter's clock to UTC, with the checks that its file allows."""

from __future__ import annotations

import numpy as np

from ...core.constants import EPOCH, HOUR, MGAL, Array, Mask
from ...core.network.clocks import is_night_work, zone_of_tide
from ...formats.gravimeters.readings import Dump
from ..common.job import Job

#: No civil time is further from the Sun's, in hours.
_FROM_THE_SUN = 3.5


def iso_times(seconds: Array) -> Array:
    """Return times as text, which unlike a date and time survives a Shapefile."""
    moments = np.datetime64(EPOCH, "s") + np.round(seconds).astype("timedelta64[s]")
    parts = np.array_split(moments, len(moments) // 100_000 + 1)
    return np.concatenate([np.datetime_as_string(part, timezone="UTC").astype(object) for part in parts])


def _is_odd(offset: Array | float, longitude: Array) -> Mask:
    """Tell where a clock keeps neither UTC nor anything like local time."""
    return np.asarray((offset != 0) & (abs((offset - longitude / 15 + 12) % 24 - 12) > _FROM_THE_SUN))


def utc_times(job: Job, dump: Dump, longitude: Array) -> Array:
    """Return the readings' times, and add a warning to the dump where the clock seems to be in another zone."""
    clock, zone, tide, places = (
        np.array([getattr(each, name) for each in dump.readings]) for name in ("clock", "zone", "tide", "tide_place")
    )
    given = job.given("UTC_OFFSET")
    offset = np.full(len(clock), job.number("UTC_OFFSET", -24, 24)) if given else zone
    time, where = clock - offset * HOUR, f"'{dump.name}', from line"
    cure = f"A wrong time makes the tide wrong by up to 0.3 mGal. Set {job.label('UTC_OFFSET')}."
    if offset.any():
        job.log.note(f"The clock of '{dump.name}' is taken as UTC{offset[np.argmax(offset != 0)]:+g}.")
    located = np.isfinite(longitude)
    odd = _is_odd(offset, longitude)
    checked = np.isfinite(tide + places[:, 0]) & (tide != 0)
    tide_zone = (
        zone_of_tide(tide[checked] * MGAL, clock[checked], *places[checked].T[:2]) if checked.sum() > 5 else None
    )
    if odd.any():
        row = int(np.argmax(odd))
        setting = "The offset" if given else f"Its GMT DIFF of {-offset[row]:g}"
        dump.warnings.append(
            f"{where} {dump.readings[row].row}: the clock may be in the wrong time zone. {setting} makes it "
            f"UTC{offset[row]:+g}, but at longitude {longitude[row]:.1f}° local time is near "
            f"UTC{round((longitude[row] + 180) % 360 / 15 - 12):+d}. The meter's own tide rests on the same setting. "
            f"{cure}"
        )
    elif not given and tide_zone and not zone.any():
        dump.warnings.append(
            f"{where} {dump.readings[0].row}: the clock is taken as UTC, but the meter's tide fits the time zone "
            f"UTC{tide_zone:+g}. {cure}"
        )
    elif (
        given and tide_zone is not None and tide_zone != offset[0] and not _is_odd(tide_zone, longitude[located]).any()
    ):
        dump.warnings.append(
            f"{where} {dump.readings[0].row}: the clock is taken as UTC{offset[0]:+g}, but the meter computed its tide "
            f"for UTC{tide_zone:+g}. Unless the meter was set wrongly, enter {tide_zone:g}. {cure}"
        )
    elif not given and not zone.any() and located.any() and is_night_work(time[located], longitude[located]):
        dump.warnings.append(
            f"{where} {dump.readings[0].row}: the clock is taken as UTC, which puts most readings in the night. It "
            f"may be in the local time zone. {cure}"
        )
    return np.asarray(time)
