"""What an adjustment has found, put to its user."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.constants import HOUR, MGAL, Array, Mask
from ...core.network.adjustment import Adjustment
from ...core.network.clocks import zone_of_residuals
from ...core.network.equations import Network, Tare
from ...core.network.faults import Fault, Suspect
from ...core.network.scales import scales_of_residuals
from ...core.tasks import groups_of
from ...layers.log import counted, listed
from ..common.job import Job
from .clocks import iso_times
from .names import in_list
from .readings import COMPUTED_TIDE, Readings, tide_places

MOST_TOLD = 20
#: Above this noise in mGal, something other than the meter is at fault.
HIGH_NOISE = 0.1
#: In mGal an hour.
FASTEST_DRIFT = 0.1


@dataclass(frozen=True)
class Findings:
    """What is done about the faults."""

    tares: list[Tare]
    #: For each reading.
    used: Mask
    remarks: Array
    #: For each station: how far another explanation would move it, in m/s².
    doubt: Array


def act_on(job: Job, readings: Readings, network: Network, faults: Sequence[Fault], given: list[Tare]) -> Findings:
    """Mend the faults as far as the settings allow, and tell of each."""
    leave_out, fit_tares = job.choice("OUTLIERS") == 1, job.switch("FIND_TARES")
    count = len(readings.rows)
    found = Findings(list(given), np.ones(count, bool), np.full(count, "", object), np.zeros(len(readings.stations)))
    for number, fault in enumerate(faults):
        best, rows = fault.best, list(fault.best.rows)
        if rows:
            found.used[rows], found.remarks[rows] = not leave_out, "outlier, left out" if leave_out else "outlier, kept"
            fate = "It is left out." if leave_out else f"It is kept: see {job.label('OUTLIERS')}."
        elif best.tare:
            found.tares.extend([best.tare] * fit_tares)
            found.remarks[_first_after(readings, best.tare)] = (
                "after a tare" if fit_tares else "after a tare, not fitted"
            )
            fate = "It is fitted." if fit_tares else f"It is not fitted: see {job.label('FIND_TARES')}."
        else:
            fate = "It is used all the same. Check its value, and the meters' scale."
        for rival in fault.rivals:
            found.remarks[[row for row in rival.rows if not found.remarks[row]]] = "may be an outlier, kept"
        found.doubt[fault.stations] = np.maximum(found.doubt[fault.stations], fault.doubt)
        if number < MOST_TOLD:
            message = f"Found {_in_words(readings, network, best)}. {fate}"
            if fault.rivals:
                others = listed([_in_words(readings, network, rival) for rival in fault.rivals], 2)
                message += f" The repeats cannot tell it from {others}."
            if len(fault.stations):
                message += f" So the errors of these stations are raised: {in_list(readings.stations, fault.stations)}."
            job.log.warn(message)
    if len(faults) > MOST_TOLD:
        job.log.warn(
            f"There are {len(faults) - MOST_TOLD:,} more outliers, tares or misfits. See 'flag' in the readings output."
        )
    return found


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


def check_result(job: Job, readings: Readings, network: Network, result: Adjustment) -> None:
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
    unsure = np.flatnonzero((result.scale_sd > 1e-3) | (abs(result.scale - 1) > 5e-3))
    if len(unsure):
        job.log.warn(
            f"The scale factors of the meters {in_list(readings.meters, unsure)} are far from 1 or poorly determined. "
            "They need bases whose gravity differs by 50 mGal or more."
        )
    _check_drifts(job, readings, result)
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


def _check_drifts(job: Job, readings: Readings, result: Adjustment) -> None:
    spans = [
        (np.ptp(result.drift[rows]) / MGAL, np.ptp(readings.time[rows]) / HOUR) for rows in groups_of(readings.loop)
    ]
    drift, hours = np.array(spans).T
    wild = np.flatnonzero(drift > FASTEST_DRIFT * (2 + hours))
    if len(wild):
        worst = wild[np.argmax(drift[wild])]
        job.log.warn(
            f"The loops {in_list(readings.loops, wild)} have a misclosure of up to {drift[worst]:.2f} mGal in "
            f"{hours[worst]:.1f} hours, which is too much for a working gravimeter. A repeated station may be misread "
            "or misnamed, or the meter had a tare. The loop's stations are wrong by up to as much."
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
