"""What an adjustment has found, put to its user."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.constants import HOUR, MGAL, Array, Mask
from ...core.errors import InputError
from ...core.network.adjustment import Adjustment, adjust
from ...core.network.clocks import zone_of_residuals
from ...core.network.equations import Network, Tare
from ...core.network.faults import SMALLEST_FAULT, Fault, Suspect
from ...core.network.scales import scales_of_residuals
from ...core.tasks import groups_of
from ...layers.log import counted, listed
from ..common.job import Job
from .clocks import iso_times
from .names import in_list
from .readings import COMPUTED_TIDE, Readings, tide_places

MOST_TOLD = 20
#: In mGal. So large a jump is a change of the dial or a reset, and no result that ignores it is of any use.
GROSS_TARE = 5.0
#: A station is flagged if a fault moves it by this many of the standard deviations that it would have without.
FAR_MORE = 2.5
#: Above this noise in mGal, something other than the meter is at fault.
HIGH_NOISE = 0.1
#: A meter's own calibration is better than a factor with this standard deviation.
UNDETERMINED_SCALE = 0.005
#: In mGal an hour.
FASTEST_DRIFT = 0.1


@dataclass(frozen=True)
class Findings:
    """What is done about the faults."""

    tares: list[Tare]
    #: For each reading.
    used: Mask
    remarks: Array
    #: For each station: how far another explanation would move it, in m/s²; and why its gravity may be wrong.
    doubt: Array
    flags: Array


def act_on(
    job: Job, readings: Readings, network: Network, faults: Sequence[Fault], given: list[Tare], usable: Mask
) -> Findings:
    """Mend the faults as far as the settings allow, and tell of each kind in one warning."""
    leave_out, count = job.choice("OUTLIERS") == 1, len(readings.stations)
    found = Findings(
        list(given), usable.copy(), np.full(len(usable), "", object), np.zeros(count), np.full(count, "", object)
    )
    told: dict[str, list[str]] = {}
    for fault in faults:
        best, rows = fault.best, list(fault.best.rows)
        if rows:
            found.used[rows], found.remarks[rows] = not leave_out, "outlier, left out" if leave_out else "outlier, kept"
            fate = "Outliers are left out." if leave_out else f"Outliers are kept: see {job.label('OUTLIERS')}."
        elif best.tare:
            is_fitted = job.switch("FIND_TARES") or abs(best.size) > GROSS_TARE * MGAL
            found.tares.extend([best.tare] * is_fitted)
            found.remarks[_first_after(readings, best.tare)] = "after a tare" + ", not fitted" * (not is_fitted)
            fate = (
                "Such a tare is fitted." if is_fitted else f"Such a tare is not fitted: see {job.label('FIND_TARES')}."
            )
        else:
            fate = "The value is used all the same. Check it, and the meters' scale."
        for rival in fault.rivals:
            found.remarks[[row for row in rival.rows if not found.remarks[row]]] = "may be an outlier, kept"
        found.doubt[fault.stations] = np.maximum(found.doubt[fault.stations], fault.doubt)
        told.setdefault(fate, []).append(
            _finding(readings, network, fault) if len(told.get(fate, ())) < MOST_TOLD else ""
        )
    for fate, sentences in told.items():
        more = f"There are {len(sentences) - MOST_TOLD:,} more: see 'flag' in the readings output. " * (
            len(sentences) > MOST_TOLD
        )
        job.log.warn(f"{' '.join(sentences[:MOST_TOLD])} {more}{fate}")
    return found


def _finding(readings: Readings, network: Network, fault: Fault) -> str:
    message = f"Found {_in_words(readings, network, fault.best)}."
    if fault.rivals:
        others = listed([_in_words(readings, network, each) for each in fault.rivals], 2)
        message += f" The repeats cannot tell it from {others}."
    if len(fault.stations):
        message += f" So the errors of these stations are raised: {in_list(readings.stations, fault.stations)}."
    return message


def flag_stations(
    job: Job, readings: Readings, network: Network, faults: Sequence[Fault], found: Findings, result: Adjustment
) -> None:
    """Flag the stations that a fault, if it is not mended or cannot be placed, moves by far more than their errors."""
    if not faults:
        return
    used, suspects = found.used.copy(), [fault.best for fault in faults]
    used[[row for each in suspects for row in each.rows]] = False
    tares = sorted({*found.tares, *(each.tare for each in suspects if each.tare)})
    bases = np.delete(np.arange(len(network.base_sd)), [each.base for each in suspects if each.base is not None])
    sound = replace(
        network,
        base_station=network.base_station[bases],
        base_gravity=network.base_gravity[bases],
        base_sd=network.base_sd[bases],
    )
    is_mended = (used == found.used).all() and len(tares) == len(found.tares) and len(bases) == len(network.base_sd)
    mended = result if is_mended else adjust(sound, tares, used, job.monitor.part(0, 0))
    shift = abs(result.gravity - mended.gravity)
    size = np.maximum(shift, found.doubt)
    wrong = np.flatnonzero(size > np.fmax(FAR_MORE * mended.sd, SMALLEST_FAULT))
    for each in wrong:
        cause = "is not mended" if shift[each] >= found.doubt[each] else "the repeats cannot place"
        found.flags[each] = (
            f"may be off by {size[each] / MGAL:.3f} mGal, from a tare, an outlier or a base value that {cause}"
        )
    if len(wrong):
        job.log.warn(
            f"These stations may be off by up to {size[wrong].max() / MGAL:.3f} mGal from those faults, and are "
            "flagged: "
            f"{in_list(readings.stations, wrong)}."
        )


def _first_after(readings: Readings, tare: Tare) -> int:
    return int(np.argmax((readings.loop == tare.loop) & (readings.time == tare.time)))


def _in_words(readings: Readings, network: Network, suspect: Suspect) -> str:
    size = f"{suspect.size / MGAL:+.3f} mGal"
    if suspect.base is not None:
        base = readings.stations[network.base_station[suspect.base]]
        return f"a misfit of {size} in the gravity given for the base {base}"
    row = _first_after(readings, suspect.tare) if suspect.tare else suspect.rows[0]
    when = iso_times(readings.time[[row]])[0][:-1].replace("T", " ")
    place = f"station {readings.stations[readings.station[row]]} (meter {readings.meters[readings.meter[row]]}, {when})"
    if suspect.tare:
        return f"a tare of {size} before row {readings.rows[row] + 1}, at {place}"
    return f"an outlier of {size} in {readings.describe(list(suspect.rows))} at {place}"


def check_result(job: Job, readings: Readings, network: Network, result: Adjustment, flags: Array) -> None:
    """Warn of errors that are unknown or large, and of a drift, a scale or a clock that cannot be right."""
    noise, freedom = result.scatter.noise()
    if result.scatter.between_freedom <= 0:
        job.log.warn(
            "No visit is checked by another, so a blunder or a tare would go unseen. The errors "
            + ("are unknown." if math.isnan(noise) else "show only how well the readings of one visit agree.")
        )
    elif freedom < 4:
        job.log.warn(
            f"The standard deviations are based on only {counted(freedom, 'repeat')}, and may be several times too "
            "small."
        )
    if noise > HIGH_NOISE * MGAL:
        job.log.warn(
            f"The readings scatter by {noise / MGAL:.3f} mGal, far more than a gravimeter's noise. Look in the report "
            "for tares, for one name on two stations, and for a meter without its calibration table."
        )
    weak = np.flatnonzero(result.sd > 10 * noise + 2 * np.min(result.sd))
    if len(weak):
        job.log.warn(
            f"These stations are weakly tied, or their drift is poorly determined, with errors of up to "
            f"{result.sd.max() / MGAL:.3f} mGal: {in_list(readings.stations, weak)}."
        )
    for meter in np.flatnonzero(result.scale_sd > UNDETERMINED_SCALE)[:1]:
        raise InputError(
            f"The scale of the meter {readings.meters[meter]} cannot be determined: its standard deviation is "
            f"{result.scale_sd[meter]:.2%}. "
            f"That needs bases whose gravity differs by far more. Switch off {job.label('SCALE_FACTORS')}."
        )
    unsure = np.flatnonzero((result.scale_sd > 1e-3) | (abs(result.scale - 1) > 5e-3))
    if len(unsure):
        job.log.warn(
            f"The scale factors of the meters {in_list(readings.meters, unsure)} are far from 1 or poorly determined. "
            "They need bases whose gravity differs by 50 mGal or more."
        )
    _check_drifts(job, readings, result, flags)
    changes = scales_of_residuals(network, result, ~network.free_scale)
    if changes is not None:
        meters = in_list(readings.meters, np.flatnonzero(abs(changes) > 0.2 * abs(changes).max()))
        job.log.warn(
            f"The scale of the meters {meters} seems off, from one another or from the bases, by up to "
            f"{max(np.ptp(changes), abs(changes).max()):.3%}. That can look like tares and outliers, so try "
            f"{job.label('SCALE_FACTORS')} first."
        )
    elif job.choice("TIDE") == COMPUTED_TIDE:
        _check_clocks(job, readings, result)


def _check_drifts(job: Job, readings: Readings, result: Adjustment, flags: Array) -> None:
    spans = [
        (np.ptp(result.drift[rows]) / MGAL, np.ptp(readings.time[rows]) / HOUR) for rows in groups_of(readings.loop)
    ]
    drift, hours = np.array(spans).T
    wild = np.flatnonzero(drift > FASTEST_DRIFT * (2 + hours))
    if len(wild):
        stations = np.setdiff1d(
            readings.station[np.isin(readings.loop, wild)],
            np.flatnonzero((flags != "") | (result.sd < 0.01 * result.scatter.noise()[0])),
        )
        flags[stations] = "in a loop whose misclosure is too large for drift"
        worst = wild[np.argmax(drift[wild])]
        job.log.warn(
            f"The loops {in_list(readings.loops, wild)} have a misclosure of up to {drift[worst]:.2f} mGal in "
            f"{hours[worst]:.1f} hours, which is too much for a working gravimeter. A repeated station may be misread "
            "or misnamed, or the meter had a tare. The loop's stations are wrong by up to as much, and are flagged."
        )


def _check_clocks(job: Job, readings: Readings, result: Adjustment) -> None:
    places, by_meter = tide_places(readings)[0], groups_of(readings.meter)
    for rows in sorted(by_meter, key=lambda rows: -np.mean(result.residual[rows] ** 2))[:5]:
        hours = zone_of_residuals(result, rows, readings.time, *places.T) if np.ptp(readings.time[rows]) > HOUR else 0
        if hours:
            job.log.warn(
                f"The clock of the meter {readings.meters[readings.meter[rows[0]]]} seems to be in the wrong time "
                f"zone: {readings.describe(rows)} fit the tide far better if their times are about {abs(hours):g} "
                f"hours {'ahead of' if hours > 0 else 'behind'} UTC. Import them again, with {hours:+g} added to the "
                "clock's offset from UTC."
            )
