"""Naming a meter's readings, and giving them positions from its file or from a layer."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import Array
from ...core.errors import InputError
from ...core.geodesy import surface_points
from ...core.network.places import SAME_PLACE, median_places, number_by_place
from ...core.tasks import Monitor
from ...formats.gravimeters.readings import Reading
from ...formats.units import Datum
from ...layers.log import counted, listed
from ...layers.reading.dems import geoid_heights, open_geoid
from ..anomalies.heights import HEIGHT_KINDS, Heights, datum_parameters, height_unit_parameter, read_heights
from ..common.job import Job
from ..common.parameters import advanced, choice, field, points
from .names import MOST_LISTED, at_several_places, in_list, match, numbered, on_several_lines, one_spelling, with_lines

#: The values of the field `position`. A header's position serves the tide, but is not the station's.
FROM_LAYER, FROM_METER, FROM_HEADER = "layer", "meter", "header"
#: Heights of one station that differ by more, in metres, cost over 0.1 mGal.
SAME_HEIGHT = 0.5
#: Few surveys with a relative meter reach this many metres from their middle.
FARTHEST = 3e6


def position_parameters() -> list[QgsProcessingParameterDefinition]:
    """Return POSITIONS, its fields, and STATION_NAMES."""
    tip = "Surveyed points, joined by name. Empty: the positions in the meter's file."
    guessed = "Empty: the field is detected by its name."
    return [
        points("POSITIONS", "Station positions", tip, optional=True),
        field("NAME_FIELD", "Station ID field", guessed, optional=True, of="POSITIONS", usual="station"),
        field(
            "HEIGHT_FIELD",
            "Station height field (elevation)",
            guessed[:-1] + ", or else Z.",
            optional=True,
            of="POSITIONS",
            usual="height",
        ),
        height_unit_parameter(),
        *datum_parameters(),
        advanced(field("LINE_FIELD", "Line field", guessed, optional=True, of="POSITIONS")),
        advanced(
            choice(
                "STATION_NAMES",
                "Station numbers shared by several lines",
                "Stations that are told apart get names like 100/2001, for line and number.",
                ("One station, unless its positions differ", "Always one station", "One station for each line"),
            )
        ),
    ]


class Points(NamedTuple):
    """Names, lines, and rows of longitude, latitude and height."""

    station: Array
    line: Array
    places: Array


def locate(job: Job, readings: Sequence[Reading], from_gps: bool, monitor: Monitor) -> tuple[Points, Array, Heights]:
    """Return the readings' names and positions, where each position is from, and their heights with their datum.

    `from_gps` tells that some heights are a meter's own, and not typed by the crew.
    """
    station, line = (np.array([getattr(each, name) for each in readings], object) for name in ("station", "line"))
    own, header = (np.array([getattr(each, name) for each in readings]) for name in ("place", "tide_place"))
    if job.choice("HEIGHT_UNIT") in (1, 2) and not job.given("POSITIONS"):
        raise InputError(
            f"{job.label('HEIGHT_UNIT')} is for {job.label('POSITIONS')}, of which there are none. In a field book, "
            "name the unit in the header, as in 'height (ft)'."
        )
    _name_by_place(job, station, own)
    station = one_spelling(station, own, job.log)
    datum = job.setting("HEIGHT_KIND", [*HEIGHT_KINDS.values(), None]).value or Datum.ORTHOMETRIC
    layer, given = _read_positions(job, monitor) if job.given("POSITIONS") else (None, Heights(own[:, 2], datum))
    named = _told_apart(job, Points(station, line, own), layer)
    has_own = np.isfinite(own[:, 0])
    places = np.where(has_own[:, None], own, header * [1, 1, np.nan])
    source = np.array(["", FROM_HEADER, FROM_METER], object)[np.where(has_own, 2, np.isfinite(header[:, 0]))]
    if layer is not None:
        surveyed = _join(job, Points(station, line, own), named, layer)
        found = np.isfinite(surveyed[:, 0])
        places, source[found] = np.where(found[:, None], surveyed, places * [1, 1, np.nan]), FROM_LAYER
    elif from_gps:
        job.log.warn(
            "The heights are those in the meter's file. A meter's own GPS has errors of many metres, and each metre "
            f"is 0.2 mGal in the Bouguer anomaly. Give surveyed ones under {job.label('POSITIONS')}."
        )
    if layer is None and not has_own.all():
        job.log.warn(
            f"{counted((~has_own).sum(), 'reading')} of {len(has_own):,} have no position of their station. For a map, "
            f"give {job.label('POSITIONS')}. The tide uses the position in the file's header, if there is one."
        )
    strays = np.isfinite(places[:, 0])
    if strays.any():
        points = surface_points(*places[strays, :2].T)
        strays[strays] = np.linalg.norm(points - np.median(points, axis=0), axis=1) > FARTHEST
    if 0 < strays.mean() < 0.2:
        job.log.warn(
            f"These stations lie over {FARTHEST / 1000:,.0f} km from the others, so a sign may be wrong in their "
            f"position, and with it their tide: {listed(numbered(named[strays])[0], MOST_LISTED)}."
        )
    geoid = None
    if layer is not None and given.geoid is not None:
        geoid = _geoid_from_layer(places, layer, given.geoid)
    elif given.datum == Datum.ELLIPSOIDAL and job.given("GEOID"):
        raster = open_geoid(job.rasters("GEOID")[0], job.context, job.log)
        geoid = geoid_heights(raster, places[:, 0], places[:, 1], job.log, monitor.part(1, 1))
    return Points(named, line, places), source, Heights(places[:, 2], given.datum, geoid, given.factor)


def _geoid_from_layer(places: Array, layer: Points, geoid: Array) -> Array:
    """Return the geoid's height at the surveyed position of each reading that has a height."""
    from scipy.spatial import cKDTree

    known, found = np.isfinite(places).all(axis=1), np.full(len(places), np.nan)
    found[known] = geoid[cKDTree(surface_points(*layer.places.T[:2])).query(surface_points(*places[known].T[:2]))[1]]
    return found


def _name_by_place(job: Job, station: Array, places: Array) -> None:
    nameless = (station == "") & np.isfinite(places[:, 0])
    if nameless.any():
        station[nameless] = [f"place{number + 1}" for number in number_by_place(places[nameless])]
        job.log.warn(
            f"{counted(nameless.sum(), 'reading')} have no station name. Those within {SAME_PLACE / 2:g} m of one "
            "another are taken as one station, and named place1, place2 and so on."
        )


def _read_positions(job: Job, monitor: Monitor) -> tuple[Points, Heights]:
    layer = job.stations(monitor, "POSITIONS")
    station = layer.texts(job.field("NAME_FIELD", layer, "station"))
    line_field = job.field("LINE_FIELD", layer, "line", required=False)
    line = layer.texts(line_field) if line_field else np.full(len(layer), "", object)
    height_field = job.field("HEIGHT_FIELD", layer, "height", required=False)
    heights = read_heights(job, layer, field=height_field)
    if not height_field and np.isnan(heights.given).all():
        job.log.warn(f"'{layer.name}' gives no heights. Choose their field under {job.label('HEIGHT_FIELD')}.")
    layer.flag(station == "", "no name")
    layer.log_left_out(job.log)
    kept = layer.usable
    places = np.column_stack([layer.longitude, layer.latitude, heights.given])
    return Points(station[kept], line[kept], places[kept]), heights.at(kept)


def _told_apart(job: Job, readings: Points, layer: Points | None) -> Array:
    """Return the names, with their lines where a number means several stations."""
    shared, mode = on_several_lines(readings.station, readings.line), job.choice("STATION_NAMES")
    if mode == 1:
        return readings.station
    apart = shared
    if mode == 0:
        apart = shared & at_several_places(*readings)
        if layer is not None and len(layer.station):
            reused = sorted(set(layer.station[at_several_places(*layer)]))
            apart |= (match(readings.station, reused) >= 0) & (readings.line != "")
    for rows, fate in (
        (apart, "are different stations, and get names like line/station"),
        (shared & ~apart, f"are taken as one station each. If they are not, change {job.label('STATION_NAMES')}"),
    ):
        if rows.any():
            names = listed(numbered(readings.station[rows])[0], MOST_LISTED)
            job.log.note(f"These names are on several lines, and {fate}: {names}.")
    return np.where(apart, with_lines(readings.station, readings.line), readings.station)


def _join(job: Job, readings: Points, named: Array, layer: Points) -> Array:
    """Return each reading's surveyed position, or NaN."""
    places, is_apart = np.full((len(named), 3), np.nan), named != readings.station
    unused = np.ones(len(layer.station), bool)
    for rows, keys in ((~is_apart, layer.station), (is_apart, with_lines(layer.station, layer.line))):
        names, group = numbered(keys)
        found = match(named[rows], names)
        medians, furthest = median_places(group, layer.places, len(names))
        places[rows] = np.vstack([medians, np.full(3, np.nan)])[found]
        unused &= ~np.isin(group, found)
        uneven = np.zeros(len(names))
        np.fmax.at(uneven, group, abs(layer.places[:, 2] - medians[group, 2]))
        unclear = np.intersect1d(np.flatnonzero((furthest > SAME_PLACE) | (2 * uneven > SAME_HEIGHT)), found)
        if len(unclear):
            job.log.warn(
                f"These stations have several positions, more than {SAME_PLACE:g} m apart or {SAME_HEIGHT:g} m in "
                f"height, of which the median is used: {in_list(names, unclear)}."
            )
    lost, spare = numbered(named[np.isnan(places[:, 0])])[0], numbered(layer.station[unused])[0]
    if np.isnan(places[:, 0]).all():
        raise InputError(
            f"No station's name is among the positions. The meter has {listed(lost, 10)}, and the positions have "
            f"{listed(spare, 10) or 'none'}. Check {job.label('NAME_FIELD')}."
        )
    if lost:
        job.log.warn(f"These stations are not among the positions, and get no height: {listed(lost, 1000)}.")
    if spare:
        job.log.note(f"These positions match no reading: {listed(spare, MOST_LISTED)}.")
    return places
