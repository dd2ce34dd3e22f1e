"""A table's coordinates, checked against their CRS."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.constants import Array
from ...core.errors import InputError
from ...formats.columns import find_column
from ...formats.numbers import is_no_value_code
from ...formats.tables.degrees import Degrees, may_be_packed, read_degrees
from ...formats.tables.positions import Fits, Guess, by_names, by_values
from ...layers.crs import projection_of, wgs84
from ...layers.log import listed
from ..common.job import Job
from .reading import TextTable

#: Degrees by which stations may be outside the area that a CRS is meant for.
MARGIN = 1.0


class Placed(NamedTuple):
    """The coordinates, NaN where they are unreadable, with their columns and their CRS."""

    x: Array
    y: Array
    columns: Guess
    #: Those two, and the columns of their minutes, seconds and letters.
    used: list[int]
    crs: QgsCoordinateReferenceSystem


def place_table(job: Job, table: TextTable) -> Placed:
    """Find the columns of the coordinates, and read them."""
    crs = job.crs("CRS") or wgs84()
    fits = None if crs.isGeographic() else _area_test(crs, job)
    guess = (
        _chosen(job, table)
        or by_names(table.names, bool(fits), table.columns)
        or by_values(table.file, table.columns, fits)
    )
    names = table.names or [f"column {index + 1}" for index in range(len(table.columns))]
    job.log.note(f"X is '{names[guess.x]}' and Y is '{names[guess.y]}', {guess.reason}.")
    if fits:
        axes = [Degrees(table.columns[index].numbers, [index]) for index in guess[:2]]
    else:
        labels = [f"{name} {unit}".strip() for name, unit in zip(table.names or [""] * len(names), table.units)]
        axes = list(read_degrees((guess.x, guess.y), labels, table.columns))
    for axis in axes:
        if len(axis.used) > 1:
            job.log.note(f"The columns {listed([index + 1 for index in axis.used])} are read as one angle.")
        if axis.warning:
            job.log.warn(axis.warning)
    x, y = (np.where(is_no_value_code(axis.values), np.nan, axis.values) for axis in axes)
    known, both = np.isfinite(x + y), f"'{names[guess.x]}' and '{names[guess.y]}' of '{table.file}'"
    if not known.any():
        first = " and ".join(f"'{table.columns[index].texts[0][:30]}'" for index in guess[:2])
        raise InputError(f"No row has coordinates in {both}. The first has {first}.")
    middle = float(np.median(x[known])), float(np.median(y[known]))
    if fits:
        _check_projected(job, both, middle, fits)
        _refuse_several_zones(table)
    else:
        _check_degrees(
            job,
            both,
            middle,
            is_named=find_column([names[guess.x]], "easting") is None or table.units[guess.x].lower().startswith("deg"),
        )
        known &= (abs(x) <= 360) & (abs(y) <= 90)
        if may_be_packed(x) and may_be_packed(y):
            job.log.warn(
                f"{both} are read as decimal degrees, but look like DD.MMSS. If they are, write them as DD MM SS."
            )
    # A receiver without a fix writes 0, 0.
    known &= (x != 0) | (y != 0) | (np.hypot(*middle) < 5) | (len(set(x[known])) * len(set(y[known])) == len(x))
    used = [index for axis in axes for index in axis.used]
    return Placed(np.where(known, x, np.nan), np.where(known, y, np.nan), guess, used, crs)


def _refuse_several_zones(table: TextTable) -> None:
    index = find_column(table.names, "zone")
    zones = set() if index is None else {re.sub(r"\D", "", text) for text in table.columns[index].texts} - {""}
    if len(zones) > 1:
        raise InputError(f"'{table.file}' has the zones {listed(sorted(zones))}, but a layer has one CRS. Split it.")


def chosen_column(job: Job, table: TextTable, key: str, names: list[str]) -> int:
    """Return the index of the column that a parameter gives by its name or its number."""
    text, numbers = job.text(key).strip(), {str(index + 1): index for index in range(len(table.columns))}
    known = numbers | {name.casefold(): index for index, name in reversed(list(enumerate(names))) if name}
    if text.casefold() not in known:
        raise InputError(
            f"{job.label(key)} is '{text}', but must be a column of '{table.file}': a number from 1 to "
            f"{len(table.columns)}" + (f", or one of {listed(names, 30)}." if names else ".")
        )
    return known[text.casefold()]


def _chosen(job: Job, table: TextTable) -> Guess | None:
    keys = ("X_COLUMN", "Y_COLUMN")
    if not any(job.text(key).strip() for key in keys):
        return None
    x, y = (chosen_column(job, table, key, table.names) for key in keys)
    if x == y:
        raise InputError(f"{job.label('X_COLUMN')} and {job.label('Y_COLUMN')} are the same column.")
    return Guess(x, y, "as chosen")


def _area_test(crs: QgsCoordinateReferenceSystem, job: Job) -> Fits:
    projection, area = projection_of(crs, "the table", job.context), crs.bounds()

    def fits(x: float, y: float) -> bool:
        longitude, latitude = (float(each[0]) for each in projection.to_lonlat(np.array([x]), np.array([y])))
        if area.isEmpty() and not area.height() > 0:
            return bool(np.isfinite(latitude))
        width = (area.xMaximum() - area.xMinimum()) % 360 or 360
        is_across = (longitude - area.xMinimum() + MARGIN) % 360 <= width + 2 * MARGIN
        return bool(is_across and area.yMinimum() - MARGIN <= latitude <= area.yMaximum() + MARGIN)

    return fits


def _check_projected(job: Job, both: str, middle: tuple[float, float], fits: Fits) -> None:
    x, y = middle
    said = f"{both}, near {x:.8g} and {y:.8g},"
    if abs(x) <= 360 and abs(y) <= 90 and (not fits(x, y) or "lon" in both.lower()):
        raise InputError(
            f"{said} look like degrees, but {job.label('CRS')} is projected. Give the CRS that they are in."
        )
    if not fits(x, y):
        if fits(y, x):
            raise InputError(f"{said} seem swapped: X must be the easting. Set {job.label('X_COLUMN')} and Y_COLUMN.")
        job.log.warn(f"{said} are outside the area that their CRS is meant for. Check {job.label('CRS')}.")


def _check_degrees(job: Job, both: str, middle: tuple[float, float], is_named: bool) -> None:
    x, y = middle
    if abs(x) <= 90 < abs(y) <= 360:
        raise InputError(f"{both} seem swapped: no latitude is {y:.6g}°. Set {job.label('X_COLUMN')} and Y_COLUMN.")
    if abs(x) > 360 or abs(y) > 90:
        raise InputError(
            f"{both}, near {x:.8g} and {y:.8g}, are not degrees. Give their {job.label('CRS')}. If they are degrees, "
            "minutes and seconds run together, put spaces between those."
        )
    if not job.crs("CRS"):
        (job.log.note if is_named else job.log.warn)(f"No CRS is given, so {both} are taken as degrees on WGS 84.")
