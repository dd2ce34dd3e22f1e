"""A layer of readings, and the corrections that come before the adjustment."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import MGAL, Array, Indices, Mask
from ...core.errors import InputError
from ...core.network.clocks import TIDE_TOLERANCE
from ...core.network.corrections import FREE_AIR_GRADIENT, earth_tide, pressure_correction
from ...core.network.loops import cut_at, working_days
from ...core.network.places import SAME_PLACE, median_places
from ...core.statistics import group_medians
from ...core.tasks import Monitor
from ...formats.units import Datum
from ...layers.history import ELLIPSOIDAL
from ...layers.quantities import GRAVITY
from ...layers.reading.stations import Stations
from ..anomalies.heights import Heights, datum_parameters, height_unit_parameter, read_heights
from ..common.job import Job
from ..common.parameters import advanced, choice, field, not_required, number, switch
from .clocks import iso_times
from .names import in_list, numbered, one_spelling
from .positions import FROM_HEADER

SWITCHED_OFF = "switched off"
COMPUTED_TIDE, METERS_TIDE, NO_TIDE = range(3)


def correction_parameters() -> list[QgsProcessingParameterDefinition]:
    """Return the settings of the tide, the instrument's height and the air pressure."""
    return [
        choice(
            "TIDE",
            "Earth tide correction",
            "It is computed by Longman's formulas from each reading's time and position. The gravimeter's own "
            "depends on its settings.",
            ("Computed", "From the gravimeter", "None"),
        ),
        switch(
            "PRESSURE",
            "Correct for air pressure",
            "The admittance is 0.3 µGal/hPa. It needs the fields pressure and height.",
            False,
        ),
        advanced(
            number(
                "GRADIENT",
                "Vertical gravity gradient (mGal/m)",
                "Reduces a reading from the instrument height to the station mark. A base station's own gradient "
                "comes from the base station table.",
                FREE_AIR_GRADIENT / MGAL,
                decimals=4,
            )
        ),
        advanced(
            number(
                "SENSOR_OFFSET",
                "Sensor offset below the measured height (m)",
                "0.211 for the top of a CG-5. It cancels unless the stations' gradients differ.",
                0,
                decimals=3,
            )
        ),
    ]


def field_parameters() -> list[QgsProcessingParameterDefinition]:
    """Return the parameters that name the readings' fields."""
    guessed = "Empty: the field is detected by its name, such as the import gives it."
    labels = {"STATION": "Station ID field", "TIME": "Date and time field (UTC)", "READING": "Reading field (mGal)"}
    labels["HEIGHT"] = "Station height field"
    fields = [advanced(field(f"{name}_FIELD", label, guessed, optional=True)) for name, label in labels.items()]
    return [*fields, not_required(height_unit_parameter()), *datum_parameters(are_rare=True)]


@dataclass(frozen=True)
class Readings:
    """The usable rows of a layer. Stations, meters and loops are indices into their lists of names."""

    layer: Stations
    rows: Indices
    stations: list[str]
    meters: list[str]
    loops: list[str]
    station: Indices
    meter: Indices
    loop: Indices
    time: Array
    #: In mGal.
    reading: Array
    #: Longitude, latitude and height: of each reading, and of each station where that is its own.
    places: Array
    station_places: Array
    #: Each station's height, with its datum.
    heights: Heights
    #: The stations that have no usable row.
    lost: list[str]

    def optional(self, name: str) -> Array:
        """Return a field that may be missing or empty."""
        has = self.layer.has(name)
        return self.layer.numbers(name, required=False)[self.rows] if has else np.full(len(self.rows), np.nan)

    def describe(self, chosen: Mask | Indices | list[int]) -> str:
        """Return a phrase such as "2 readings (rows 3, 7)"."""
        return self.layer.describe(np.isin(np.arange(len(self.layer)), self.rows[chosen]))


def read_readings(job: Job, monitor: Monitor) -> Readings:
    """Read the layer, and number its stations, meters and loops."""
    layer = job.stations(monitor, may_lack_points=True)
    layer.noun = "reading"
    if not len(layer):
        raise InputError(f"The layer '{layer.name}' has no readings.")
    name_field, time_field, value_field = (
        job.text(f"{role.upper()}_FIELD")
        or (usual if layer.has(usual) else job.field(f"{role.upper()}_FIELD", layer, role))
        for role, usual in (("station", "station"), ("time", "time_utc"), ("reading", "reading"))
    )
    names = one_spelling(
        layer.texts(name_field), np.column_stack([layer.longitude, layer.latitude, 0 * layer.latitude]), job.log
    )
    layer.flag(names == "", f"no value in '{name_field}'")
    time, reading = layer.moments(time_field), layer.measured(value_field, GRAVITY, job.log)
    meter_names = layer.texts("meter") if layer.has("meter") else np.full(len(layer), "", object)
    loop_names = layer.texts(job.text("LOOP_FIELD")) if job.text("LOOP_FIELD") else None
    if loop_names is not None:
        layer.flag(loop_names == "", f"no value in '{job.text('LOOP_FIELD')}'")
    # Only an import's own fields switch readings off and cut loops, since another layer's may mean anything.
    is_imported = layer.has("source") and layer.has("active")
    crew_loops = layer.texts("loop") if is_imported and layer.has("loop") else np.full(len(layer), "", object)
    if not crew_loops.any() and loop_names is None:
        layer.fields_read.discard("loop")
    is_off = layer.numbers("active", required=False) == 0 if is_imported else np.zeros(len(layer), bool)
    layer.flag(is_off, SWITCHED_OFF)
    if job.choice("TIDE") == METERS_TIDE:
        layer.numbers("tide_meter")
    layer.require_some()

    rows = np.flatnonzero(layer.usable)
    (stations, station), (meters, meter) = (
        numbered(names[rows]),
        numbered(name or "unnamed" for name in meter_names[rows]),
    )
    if loop_names is None:
        loop = cut_at(working_days(meter, time[rows]), numbered(crew_loops[rows])[1], station, time[rows])
        starts = np.full(loop.max() + 1, np.inf)
        np.minimum.at(starts, loop, time[rows])
        titles = [start[:16].replace("T", " ") for start in iso_times(starts)]
        loops, loop = numbered(f"{meters[each]} {titles[day]}" for each, day in zip(meter, loop))
    else:
        loops, loop = numbered(f"{meters[each]} {name}" for each, name in zip(meter, loop_names[rows]))
    if np.isnan(layer.longitude).all() and layer.has("longitude") and layer.has("latitude"):
        layer.longitude, layer.latitude = (layer.numbers(axis, required=False) for axis in ("longitude", "latitude"))
    height_field = job.text("HEIGHT_FIELD") or ("height" if layer.has("height") else layer.usual_field("height"))
    heights = read_heights(job, layer, field=height_field).at(rows)
    places = np.column_stack([layer.longitude[rows], layer.latitude[rows], heights.given])
    is_own = layer.texts("position")[rows] != FROM_HEADER if layer.has("position") else np.ones(len(rows), bool)
    station_places, furthest = median_places(station[is_own], places[is_own], len(stations))
    if (furthest > 3 * SAME_PLACE).any():
        job.log.warn(
            f"These stations have readings up to {furthest.max():,.0f} m from their middle, so a name may stand for "
            f"two places: {in_list(stations, np.flatnonzero(furthest > 3 * SAME_PLACE))}."
        )
    geoid = None if heights.geoid is None else group_medians(station[is_own], heights.geoid[is_own], len(stations))
    # What an earlier step knew of the datum passes on, also where this one is not told.
    is_ellipsoidal = height_field.lower() in layer.facts[ELLIPSOIDAL] and job.choice("HEIGHT_KIND") != 2
    datum = Datum.ELLIPSOIDAL if is_ellipsoidal else heights.datum
    lost = sorted(set(names[~is_off]) - set(stations) - {""})
    return Readings(
        layer,
        rows,
        stations,
        meters,
        loops,
        station,
        meter,
        loop,
        time[rows],
        reading[rows],
        places,
        station_places,
        Heights(station_places[:, 2], datum, geoid, heights.factor),
        lost,
    )


def tide_places(readings: Readings) -> tuple[Array, Mask]:
    """Return each reading's longitude and latitude, or else those of the one nearest in time; and which are lent."""
    lacking = np.isnan(readings.places[:, 0] + readings.places[:, 1])
    known = np.flatnonzero(~lacking)[np.argsort(readings.time[~lacking], kind="stable")]
    if not len(known):
        return readings.places[:, :2], lacking
    nearest = known[np.round(np.interp(readings.time, readings.time[known], np.arange(len(known)))).astype(int)]
    return np.where(lacking[:, None], readings.places[nearest, :2], readings.places[:, :2]), lacking


def tide_correction(job: Job, readings: Readings) -> Array:
    """Return the chosen tide in mGal."""
    kind, (places, lent) = job.choice("TIDE"), tide_places(readings)
    if kind == NO_TIDE:
        return np.zeros(len(lent))
    computed, own = earth_tide(readings.time, *places.T) / MGAL, readings.optional("tide_meter")
    misfit = np.nan_to_num(computed - own) * (own != 0)
    differs = np.sqrt(np.bincount(readings.loop, misfit**2) / np.bincount(readings.loop)) > 2 * TIDE_TOLERANCE / MGAL
    if differs.any():
        (job.log.warn if kind == METERS_TIDE else job.log.note)(
            f"The meter's tide differs from the computed one by up to {abs(misfit).max():.3f} mGal, so the time zone "
            f"or the position set in it was wrong. The {'meter’s' if kind == METERS_TIDE else 'computed one'} is "
            f"used. Loops: {in_list(readings.loops, np.flatnonzero(differs))}."
        )
    if kind == METERS_TIDE:
        return own
    if lent.all():
        raise InputError(
            f"The readings of '{readings.layer.name}' have no positions, which the tide needs. Import them with "
            f"station positions, or change {job.label('TIDE')}."
        )
    if lent.any():
        job.log.note(f"The tide of {readings.describe(lent)} without a position is for that of the nearest in time.")
    return np.asarray(computed)


def height_correction(job: Job, readings: Readings, gradients: Array) -> Array:
    """Return the step from the sensor down to the station's mark in mGal. `gradients` may hold a station's own."""
    height = readings.optional("inst_h")
    if (abs(height) > 5).any():
        raise InputError(
            f"The field 'inst_h' must be in metres, but is over 5 at {readings.describe(abs(height) > 5)}."
        )
    usual = group_medians(readings.loop, height, len(readings.loops))[readings.loop]
    missing = np.isnan(height) & np.isfinite(usual)
    if missing.any():
        job.log.warn(f"There is no instrument height at {readings.describe(missing)}. The loop's median is used.")
    if np.isnan(usual).any() and not np.isnan(usual).all():
        job.log.note("A loop without instrument heights is taken to have had the same one at every station.")
    height = np.nan_to_num(np.where(missing, usual, height) - job.number("SENSOR_OFFSET", -2, 2))
    return np.asarray(height * np.where(np.isnan(gradients), job.number("GRADIENT", 0, 1), gradients)[readings.station])


def air_correction(job: Job, readings: Readings) -> Array:
    """Return the correction for air pressure in mGal, or zeros."""
    if not job.switch("PRESSURE"):
        return np.zeros(len(readings.rows))
    pressure = readings.optional("pressure")
    correction = pressure_correction(pressure, readings.heights.values[readings.station]) / MGAL
    if np.isnan(correction).all():
        raise InputError(f"No reading has both a pressure and a height, which {job.label('PRESSURE')} needs.")
    # 100 hPa from the standard atmosphere is more than any weather.
    if (abs(correction) > 0.03).any():
        raise InputError(
            f"The pressure does not fit the height at {readings.describe(abs(correction) > 0.03)}. It must be in hPa, "
            "as measured at the station and not reduced to sea level."
        )
    if np.isnan(correction).any():
        job.log.warn(
            f"There is no pressure or no height at {readings.describe(np.isnan(correction))}, so no correction."
        )
    return np.nan_to_num(correction)
