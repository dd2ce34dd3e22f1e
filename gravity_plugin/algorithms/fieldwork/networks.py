"""From readings and settings to a network that can be solved, or to the reason why it cannot."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Callable

import numpy as np

from ...core.constants import HOUR, MGAL, Array, Indices, Mask
from ...core.errors import InputError
from ...core.network.adjustment import adjust, undetermined
from ...core.network.equations import Equations, Network, Tare, averaging
from ...core.network.settling import place_in_visit, settling_weights
from ...core.statistics import group_medians
from ...core.tasks import Monitor, groups_of
from ...formats.gravimeters.readings import DATE, TIME, Dump
from ...formats.numbers import parse_number
from ...layers.log import listed
from ..common.job import Job
from .bases import Bases
from .findings import FASTEST_DRIFT
from .names import in_list, match
from .readings import Readings

#: The least SD that may weigh a reading, in mGal.
LEAST_SD = 0.001
HIGHEST_DEGREE = 5


def known_scales(job: Job, readings: Readings) -> Array:
    """Return each meter's given factor, or NaN."""
    return _by_meter(job, readings, "KNOWN_SCALES", lambda factor: 0.8 < factor < 1.25, "a factor near 1", "1.0002")


def _drift_degrees(job: Job, readings: Readings) -> Indices:
    allowed = range(HIGHEST_DEGREE + 1)
    own = _by_meter(job, readings, "METER_DEGREES", allowed.__contains__, f"a degree up to {HIGHEST_DEGREE}", "2")
    return np.nan_to_num(own, nan=job.number("DRIFT_DEGREE", 0, HIGHEST_DEGREE)).astype(int)


def _by_meter(
    job: Job, readings: Readings, name: str, is_valid: Callable[[float], bool], what: str, example: str
) -> Array:
    """Return the numbers of a text such as "A = 1; B = 2", with NaN for the other meters."""
    values = np.full(len(readings.meters), np.nan)
    for entry in filter(str.strip, re.split(r"[;\n]|,(?=[^=,;]*=)", job.text(name))):
        called, _, value = (part.strip() for part in entry.rpartition("="))
        (meter,) = match([called], readings.meters) if called or len(values) > 1 else (0,)
        if meter < 0 or not is_valid(parse_number(value)):
            raise InputError(
                f"{job.label(name)} has '{entry.strip()}', but needs a meter and {what}, as in "
                f"'{readings.meters[0]} = {example}'. The meters are {listed(readings.meters, 20)}."
            )
        values[meter] = parse_number(value)
    return values


def free_scales(job: Job, readings: Readings, bases: Bases, known: Array) -> Mask:
    """Tell which meters' scales are to be found."""
    free = np.isnan(known) & job.switch("SCALE_FACTORS")
    if free.all() and len(set(bases.station)) == 1 and len(free) > 1:
        free[0] = False
        job.log.warn(f"One base gives no scale, so the factors are relative to the meter {readings.meters[0]}.")
    return np.asarray(free)


def weights_of(job: Job, readings: Readings) -> Array:
    """Return weights whose median is 1."""
    if job.choice("WEIGHTS") == 0:
        return np.ones(len(readings.rows))
    sd = readings.optional("sd")
    sd[sd <= 0] = np.nan
    if np.isnan(sd).all():
        raise InputError(f"No reading has a value in a field 'sd'. Choose equal {job.label('WEIGHTS')}.")
    if np.isnan(sd).any():
        job.log.warn(f"There is no SD at {readings.describe(np.isnan(sd))}. The median of the others is used.")
    usual = np.nan_to_num(group_medians(readings.meter, sd, len(readings.meters)), nan=float(np.nanmedian(sd)))
    sd = np.maximum(np.where(np.isnan(sd), usual[readings.meter], sd), LEAST_SD)
    return np.asarray((np.median(sd) / sd) ** 2)


def given_tares(job: Job, readings: Readings) -> list[Tare]:
    """Return the tares that are typed in, as "meter date time; ..."."""
    tares = set()
    for entry in filter(str.strip, re.split(r"[;\n]", job.text("TARES"))):
        wrong, parts = (
            f"{job.label('TARES')} has '{entry.strip()}'",
            re.fullmatch(rf"(.*?)({DATE})[ T]+({TIME})Z?", entry.strip()),
        )
        try:
            time = Dump("", entry).clock(1, *(parts.groups()[1:] if parts else ("", "")))
        except InputError:
            raise InputError(
                f"{wrong}, but needs a meter and a time, as in '{readings.meters[0]} 2024-01-31 14:05'."
            ) from None
        name = parts[1].strip() if parts else ""
        (meter,) = match([name], readings.meters) if name else (-1,)
        own = (readings.meter == meter) | (not name)
        loops = np.intersect1d(
            readings.loop[own & (readings.time < time)], readings.loop[own & (readings.time >= time)]
        )
        if len(loops) != 1:
            raise InputError(
                f"{wrong}, which is within {len(loops)} loops and must be within one. Give the time in UTC, after one "
                f"of the meters {listed(readings.meters, 20)}."
            )
        tares.add(
            Tare(int(loops[0]), float(readings.time[(readings.loop == loops[0]) & (readings.time >= time)].min()))
        )
    return sorted(tares)


def require_solvable(job: Job, readings: Readings, network: Network, tares: Sequence[Tare]) -> None:
    """Refuse a network that leaves a station's gravity open."""
    parts = network.parts()
    adrift = ~np.isin(parts, parts[network.base_station])
    if adrift.any():
        loops = np.unique(network.loop[adrift[network.station]])
        raise InputError(
            f"The network is in {len(set(parts))} unconnected parts. No loop ties these stations to a base: "
            f"{in_list(readings.stations, np.flatnonzero(adrift))}. They were read in the loops "
            f"{in_list(readings.loops, loops)}. Check their names, add a base among them, or leave their readings out."
        )
    free = undetermined(network, tares)
    if len(free.meters):
        raise InputError(
            f"The scale of the meters {in_list(readings.meters, free.meters)} cannot be determined. That needs two "
            "bases of different gravity that loops join, or stations that a meter of known scale has read too. "
            "Switch off "
            f"{job.label('SCALE_FACTORS')}."
        )
    loops = np.union1d(free.loops, [tares[index].loop for index in free.tares]).astype(int)
    if len(free.stations):
        what = " and the ".join(["drift"] * bool(len(free.loops)) + ["tare"] * bool(len(free.tares)))
        raise InputError(
            f"The {what} of the loops {in_list(readings.loops, loops)} cannot be determined, since too few stations "
            f"are read again. These stations remain undetermined: {in_list(readings.stations, free.stations)}. Lower "
            f"{job.label('DRIFT_DEGREE')}, or join loops with {job.label('LOOP_FIELD')}."
        )
    if len(loops):
        job.log.warn(
            f"The drift or tare of the loops {in_list(readings.loops, loops)} cannot be determined, and means nothing. "
            "No station depends on it."
        )


def settled(
    job: Job, readings: Readings, network: Network, tares: Sequence[Tare], monitor: Monitor
) -> tuple[Network, Mask]:
    """Return the network, and which readings count: not those that are dropped, or those of a settling meter."""
    everything = np.ones(len(network.time), bool)
    if job.given("SKIP_FIRST"):
        place, count = place_in_visit(Equations(network, tares).visit, network.time)
        early, why = (
            place < np.minimum(job.number("SKIP_FIRST", 0, 1000), count - 1),
            f"as {job.label('SKIP_FIRST')} says",
        )
    else:
        first = adjust(network, tares, everything, monitor, with_errors=False)
        # A drift that is too fast for a meter comes from a fault elsewhere in the loop, and is not taken out.
        hours = (network.time - averaging(first.visit, everything * 1.0)[0].dot(network.time)[first.visit]) / HOUR
        drift = first.drift - averaging(first.visit, everything * 1.0)[0].dot(first.drift)[first.visit]
        residual = first.residual + drift * (abs(drift) > FASTEST_DRIFT * MGAL * abs(hours))
        factors = np.ones(len(residual))
        for rows in groups_of(network.meter):
            factors[rows] = settling_weights(first.visit[rows], network.time[rows], residual[rows])
        shares = np.where(factors > 0, factors, 1)
        network = replace(network, weight=network.weight * shares, visit_share=shares)
        early, why = (
            factors == 0,
            f"since the meter was still settling. See {job.label('SKIP_FIRST')}",
        )
    if early.any():
        job.log.note(f"At the start of their visits, {readings.describe(early)} are left out, {why}.")
    return network, ~early


def network_of(job: Job, readings: Readings, bases: Bases, known: Array, corrections: Array) -> Network:
    """Put it all together, in SI."""
    return Network(
        readings.station,
        readings.meter,
        readings.loop,
        readings.time,
        readings.reading * np.nan_to_num(known, nan=1)[readings.meter] * MGAL,
        corrections * MGAL,
        weights_of(job, readings),
        bases.station,
        bases.gravity * MGAL,
        bases.sd * MGAL,
        _drift_degrees(job, readings),
        free_scales(job, readings, bases, known),
    )
