"""The stations whose gravity is known: their parameters, and how they are read."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import Array, Indices
from ...core.errors import InputError
from ...core.tasks import Monitor
from ...formats.units import MICROGALS
from ...layers.log import listed
from ...layers.quantities import GRAVITY, Setting
from ..common.job import Job
from ..common.parameters import advanced, field, number, table, text
from .names import in_list, match, nearest_names
from .readings import Readings


def base_parameters() -> list[QgsProcessingParameterDefinition]:
    """Return one base, and a table of them."""
    guessed = "Empty: the field is detected by its name."
    return [
        text("BASE_STATION", "Base station ID", "The name of a station whose gravity is known."),
        number(
            "BASE_GRAVITY",
            "Base station gravity (mGal)",
            "At the station mark. 0 gives gravity relative to the base.",
            optional=True,
            decimals=4,
        ),
        number(
            "BASE_SD",
            "Base station standard deviation (mGal)",
            "It propagates into the standard deviation of every station.",
            0,
            decimals=4,
        ),
        table(
            "BASES",
            "Base station table",
            "For several base stations. It has the fields station and gravity, and optionally sd and gradient "
            "(mGal/m).",
            True,
        ),
        advanced(field("BASE_NAME_FIELD", "Base station ID field", guessed, optional=True, of="BASES")),
        advanced(field("BASE_GRAVITY_FIELD", "Base station gravity field (mGal)", guessed, optional=True, of="BASES")),
        advanced(
            field("BASE_SD_FIELD", "Base station standard deviation field (mGal)", guessed, optional=True, of="BASES")
        ),
    ]


class Bases(NamedTuple):
    """Indices of stations, with their gravity and error in mGal, and their gradient in mGal/m or NaN."""

    station: Indices
    gravity: Array
    sd: Array
    gradient: Array


def read_bases(job: Job, readings: Readings, monitor: Monitor) -> Bases:
    """Return the base that is typed in, and those of the table that were visited."""
    found: list[Array] = []
    name = job.text("BASE_STATION").strip()
    if not job.given("BASE_GRAVITY" if name else "BASES"):
        raise InputError(
            f"Give {job.label('BASE_STATION')} and {job.label('BASE_GRAVITY')}, or {job.label('BASES')}. A gravity of "
            f"0 gives values relative to that station. The stations are {listed(readings.stations, 20)}."
        )
    if name:
        (station,) = match([name], readings.stations)
        if station < 0:
            raise InputError(f"The base '{name}' has no usable reading. {nearest_names(name, readings.stations)}")
        found.append(np.array([[station, job.number("BASE_GRAVITY"), job.number("BASE_SD", 0, 100), math.nan]]))
    if job.given("BASES"):
        found.append(_table_of_bases(job, readings, monitor))
    station, gravity, sd, gradient = np.unique(np.nan_to_num(np.vstack(found), nan=-1), axis=0).T
    bases = Bases(station.astype(int), gravity, sd, np.where(gradient < 0, np.nan, gradient))
    twice = np.flatnonzero(np.bincount(bases.station[sd == 0]) > 1)
    if len(twice):
        raise InputError(
            "These bases are given twice, without a standard deviation to weight them by: "
            f"{in_list(readings.stations, twice)}."
        )
    odd = (abs(gravity - 979_000) > 5000) & (abs(gravity) > 20_000)
    if odd.any():
        raise InputError(
            f"The base {readings.stations[bases.station[odd][0]]} has the gravity {gravity[odd][0]:.12g}, which fits "
            "no place on Earth. Give it in mGal, which is near 980,000: µGal ÷ 1,000, or m/s² × 100,000."
        )
    if (abs(gravity) <= 20_000).any():
        (job.log.warn if gravity.any() else job.log.note)(
            "The base's gravity is not absolute (near 980,000 mGal), so the stations' gravity is relative."
        )
    return bases


def _table_of_bases(job: Job, readings: Readings, monitor: Monitor) -> Array:
    rows = job.stations(monitor, "BASES", may_lack_points=True)
    names = rows.texts(job.field("BASE_NAME_FIELD", rows, "station"))
    gravity = rows.measured(job.field("BASE_GRAVITY_FIELD", rows, "gravity"), GRAVITY, job.log)
    sd_field, gradient_field = job.field("BASE_SD_FIELD", rows, "sd", required=False), rows.usual_field("gradient")
    sd: Array = np.zeros(len(rows))
    if sd_field:
        # Agencies give the errors of values in mGal in µGal, and say so in the column's name.
        unit = Setting(value=MICROGALS if re.search("[uµμ]gal|micro", sd_field.lower()) else None)
        sd = np.nan_to_num(rows.measured(sd_field, GRAVITY, job.log, unit, required=False))
    others = [name for name in rows.fields.names() if re.search("sd|std|err|sigma|uncert", name.lower())]
    if others and not sd_field:
        job.log.warn(
            f"The bases count as free of error. If '{others[0]}' holds their errors, choose it under "
            f"{job.label('BASE_SD_FIELD')}."
        )
    gradient = abs(rows.numbers(gradient_field, required=False)) if gradient_field else np.full(len(rows), np.nan)
    if gradient_field:
        job.log.note(f"The bases' own gradients are taken from the field '{gradient_field}'.")
    if (sd < 0).any() or (gradient > 1).any():
        raise InputError(
            f"'{rows.name}' has a negative error, or a gradient that is not in mGal/m (near 0.3), at "
            f"{rows.describe((sd < 0) | (gradient > 1))}."
        )
    rows.log_left_out(job.log)
    station = match(names, readings.stations)
    unknown = names[rows.usable & (station < 0)].tolist()
    if not (rows.usable & (station >= 0)).any():
        raise InputError(
            f"No base of '{rows.name}' has a reading. It has {listed(unknown, 10) or 'none'}, and the readings have "
            f"{listed(readings.stations, 10)}."
        )
    if unknown:
        job.log.warn(f"These bases have no reading, and are not used: {listed(unknown, 20)}.")
    return np.column_stack([station, gravity, sd, gradient])[rows.usable & (station >= 0)]
