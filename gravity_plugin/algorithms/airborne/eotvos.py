"""gravity:eotvos"""

from __future__ import annotations

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import MGAL, Array
from ...core.errors import InputError
from ...core.tracks.eotvos import eotvos_correction, track_speeds
from ...layers.reading.stations import Stations
from ..anomalies.heights import CONVERTED_FIELDS, datum_parameters, has_heights, height_parameters, read_heights_or_zero
from ..common.base import CONTINUATION, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import choice, field, point_output, points, report
from ..common.results import write_results

SPEED_UNITS = {"Knots": 1852 / 3600, "m/s": 1.0, "km/h": 1 / 3.6}
SLOWEST, FASTEST = 0.5, 400.0
#: In m/s: no survey ship is faster than the first, and no survey aircraft below JET_HEIGHT faster than the second.
FASTEST_SHIP, FASTEST_LOW_FLIGHT, JET_HEIGHT = 20.0, 170.0, 5000.0
#: Nothing flies a survey lower than this many metres above sea level.
LOWEST_FLIGHT = 25.0
#: A pause this many times the usual step cuts a line.
LONGEST_PAUSE = 20


class Eotvos(GravityAlgorithm):
    """The correction for a moving meter."""

    NAME = "eotvos"
    TITLE = "Eötvös correction"
    GROUP = CONTINUATION
    TAGS = "gravity,eotvos,eötvös,marine,ship,airborne,speed,heading"
    HELP = """Computes the Eötvös correction for a meter on a ship or an aircraft. It is added to the measured gravity.

    The speed comes from the positions and times along each line, or from fields of speed and course over the ground.
    Differences of noisy positions are noisy, so filter the result as the gravity was filtered."""
    FIELDS = ("eotvos", *CONVERTED_FIELDS)

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            points(label="Measurements"),
            *height_parameters("Height field (empty: Z values, or else 0)")[:2],
            *datum_parameters(are_rare=True),
            field("LINE_FIELD", "Line field", "Empty: lines are separated by pauses.", optional=True, usual="line"),
            field(
                "TIME_FIELD",
                "Time field (seconds, or date and time)",
                "With the positions it gives the speed.",
                optional=True,
                usual="time",
            ),
            field("SPEED_FIELD", "Speed field (instead of a time field)", "The speed over the ground.", optional=True),
            choice("SPEED_UNIT", "Speed unit", "Only for the speed field.", SPEED_UNITS),
            field(
                "HEADING_FIELD",
                "Course field (°)",
                "The course over the ground, clockwise from true north.",
                optional=True,
            ),
            point_output("Eötvös correction"),
            report(),
        ]

    def execute(self, job: Job) -> None:
        given = [bool(job.text(name)) for name in ("TIME_FIELD", "SPEED_FIELD", "HEADING_FIELD")]
        if given not in ([True, False, False], [False, True, True]):
            raise InputError(
                f"Choose either {job.label('TIME_FIELD')}, or both {job.label('SPEED_FIELD')} and "
                f"{job.label('HEADING_FIELD')}."
            )
        stations = job.stations(job.monitor.part(0, 0.4))
        height = read_heights_or_zero(job, stations).values
        east, north = _from_track(job, stations, height) if given[0] else _from_fields(job, stations)
        speed, used = np.hypot(east, north), stations.usable
        if used.any():
            typical = float(np.median(speed[used]))
            if typical > FASTEST:
                raise InputError(
                    f"The speed is typically {typical:.0f} m/s, which no survey has. Times must be in seconds, and "
                    "speeds in the chosen unit."
                )
            if 0 < typical < SLOWEST:
                job.log.warn(
                    f"The speed is typically only {typical:.2g} m/s. Times must be in seconds, not milliseconds."
                )
            _check_platform(job, stations, typical, float(np.median(height[used])))
            job.log.note(f"The speed is typically {typical:.3g} m/s, or {typical / SPEED_UNITS['Knots']:.3g} knots.")
        stations.flag(speed > FASTEST, "an impossible speed")
        columns = {"eotvos": eotvos_correction(stations.latitude, height, east, north) / MGAL}
        write_results(job, stations, None, columns, job.monitor.part(0.5, 1), mapped=["eotvos"])


def _check_platform(job: Job, stations: Stations, speed: float, height: float) -> None:
    """Flag a survey whose typical speed fits nothing that moves at its height."""
    if speed > (FASTEST_SHIP if height < LOWEST_FLIGHT else FASTEST_LOW_FLIGHT if height < JET_HEIGHT else FASTEST):
        stations.suspect(stations.usable, "an implausible speed")
        job.log.warn(
            f"The speed is typically {speed / SPEED_UNITS['Knots']:.0f} knots, which is too fast for a "
            f"{'ship' if height < LOWEST_FLIGHT else 'survey flight at this height'}. Times must be in seconds, not "
            "minutes, and speeds in the chosen unit."
            + f" For an aircraft, give its heights under {job.label('HEIGHT_FIELD')}."
            * (not has_heights(job, stations))
        )


def _from_fields(job: Job, stations: Stations) -> tuple[Array, Array]:
    speed = stations.numbers(job.text("SPEED_FIELD")) * list(SPEED_UNITS.values())[job.choice("SPEED_UNIT")]
    heading = stations.numbers(job.text("HEADING_FIELD"))
    stations.flag((speed < 0) | (abs(heading) > 360), "an impossible speed or heading")
    stations.require_some()
    return speed * np.sin(np.radians(heading)), speed * np.cos(np.radians(heading))


def _from_track(job: Job, stations: Stations, height: Array) -> tuple[Array, Array]:
    seconds, (east, north) = stations.times(job.text("TIME_FIELD"), job.log), np.full((2, len(stations)), np.nan)
    repeated = np.zeros(len(stations), bool)
    for rows in stations.groups(job.text("LINE_FIELD"), seconds).values():
        job.monitor.check()
        repeated[rows[1:][np.diff(seconds[rows]) == 0]] = True
        rows = rows[~repeated[rows]]
        steps = np.diff(seconds[rows])
        for piece in np.split(rows, np.flatnonzero(steps > LONGEST_PAUSE * np.median(steps)) + 1) if len(steps) else []:
            if len(piece) > 1:
                east[piece], north[piece] = track_speeds(
                    stations.longitude[piece], stations.latitude[piece], height[piece], seconds[piece]
                )
    if repeated.sum() > 0.2 * len(stations):
        raise InputError(
            f"Many points of one line share a time. Choose {job.label('LINE_FIELD')}, or times with fractions of a "
            "second."
        )
    stations.flag(repeated, "the same time as the point before")
    stations.flag(np.isnan(east), "alone in its line")
    stations.require_some()
    return east, north
