"""The stations' heights: their parameters, and the step to metres above sea level."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import Array
from ...core.errors import InputError
from ...core.terrain.topography import StationType
from ...formats.units import FEET, METRES, US_FEET, Datum
from ...layers.history import ELLIPSOIDAL, WRITTEN
from ...layers.reading.dems import geoid_heights, open_geoid
from ...layers.reading.height_evidence import GEOID_FIELD, ORTHOMETRIC_FIELD, has_converted_heights
from ...layers.reading.stations import Stations
from ..common.job import Job
from ..common.parameters import advanced, choice, field, not_required, raster
from .height_checks import check_converted, check_zeros

LENGTH_UNITS = {"Metres": METRES, "Feet": FEET, "US survey feet": US_FEET}
#: A first option is the default, which gives way to what a layer declares. So a last one insists on it.
HEIGHT_UNITS = {**LENGTH_UNITS, "Metres, whatever the layer declares": METRES}
HEIGHT_KINDS = {"Orthometric height (elevation)": Datum.ORTHOMETRIC, "Ellipsoidal height (GNSS)": Datum.ELLIPSOIDAL}
INSISTING = {
    Datum.ORTHOMETRIC: "Orthometric, whatever the layer declares",
    Datum.ELLIPSOIDAL: "Ellipsoidal, whatever the layer declares",
}
#: The fields that a step adds where it converts heights.
CONVERTED_FIELDS = (ORTHOMETRIC_FIELD, GEOID_FIELD)
GEOID_TIP = "Converts ellipsoidal heights, of the points and of DEMs, to orthometric ones."


class HeightNames(NamedTuple):
    """The parameters that describe one layer's heights."""

    field: str
    unit: str
    kind: str


OF_INPUT = HeightNames("HEIGHT_FIELD", "HEIGHT_UNIT", "HEIGHT_KIND")


def height_unit_parameter(
    name: str = "HEIGHT_UNIT", label: str = "Station height unit"
) -> QgsProcessingParameterDefinition:
    """Return HEIGHT_UNIT."""
    tip = "With the first option, a unit that the layer's CRS declares takes precedence. Results are in metres."
    return advanced(choice(name, label, tip, HEIGHT_UNITS))


def height_kind_parameter(
    name: str = "HEIGHT_KIND", label: str = "Height datum", usual: Datum = Datum.ORTHOMETRIC
) -> QgsProcessingParameterDefinition:
    """Return HEIGHT_KIND."""
    tip = (
        "With the default, a vertical datum that the layer declares takes precedence. Converting between the two "
        "needs a geoid."
    )
    return choice(name, label, tip, [*HEIGHT_KINDS, INSISTING[usual]], default=list(HEIGHT_KINDS.values()).index(usual))


def geoid_parameter(tip: str = GEOID_TIP) -> QgsProcessingParameterDefinition:
    """Return GEOID."""
    return raster("GEOID", "Geoid height grid (m)", tip, optional=True)


def datum_parameters(are_rare: bool = False) -> list[QgsProcessingParameterDefinition]:
    """Return HEIGHT_KIND and GEOID."""
    return [advanced(each) if are_rare else each for each in (not_required(height_kind_parameter()), geoid_parameter())]


def height_parameters(
    label: str = "Height field (elevation; empty: Z values)",
) -> list[QgsProcessingParameterDefinition]:
    """Return HEIGHT_FIELD, HEIGHT_UNIT and STATION_TYPE."""
    return [
        field(
            "HEIGHT_FIELD",
            label,
            "The surveyed elevation or GNSS height of each station.",
            optional=True,
            usual="height",
        ),
        height_unit_parameter(),
        choice(
            "STATION_TYPE",
            "Station type",
            "The third option is for compilations of land and marine data. A marine station is then taken to be at "
            "sea level. With the last, the rock above a station is counted up to the DEM.",
            (
                "On the ground",
                "Above the surface (airborne, marine)",
                "On the ground, or marine with the water depth as a negative height",
                "Below the ground (mine, borehole)",
            ),
        ),
    ]


@dataclass(frozen=True)
class Heights:
    """Every row's height in metres on its own datum, and for ellipsoidal ones the geoid's height, if it is known."""

    given: Array
    datum: Datum = Datum.ORTHOMETRIC
    geoid: Array | None = None
    #: What took the layer's values to metres.
    factor: float = 1.0

    @property
    def stay_ellipsoidal(self) -> bool:
        """Tell whether they are ellipsoidal and cannot be converted."""
        return self.datum == Datum.ELLIPSOIDAL and self.geoid is None

    @property
    def values(self) -> Array:
        """Return orthometric heights, unless they stay ellipsoidal."""
        return self.given if self.geoid is None else self.given - self.geoid

    def at(self, rows: Array) -> Heights:
        """Return those of some rows."""
        return replace(self, given=self.given[rows], geoid=None if self.geoid is None else self.geoid[rows])

    def facts(self, *fields: str) -> dict[str, Any]:
        """Return what the record of a new layer says of these heights, which it holds in these fields or as Z ("")."""
        return {WRITTEN: list(self.columns()), ELLIPSOIDAL: list(fields) * (self.datum == Datum.ELLIPSOIDAL)}

    def columns(self) -> dict[str, Array]:
        """Return `h_ortho` and `geoid_h`, as far as a conversion has given them."""
        if self.geoid is not None:
            return {ORTHOMETRIC_FIELD: self.values, GEOID_FIELD: self.geoid}
        return {} if self.factor == 1 or self.stay_ellipsoidal else {ORTHOMETRIC_FIELD: self.given}


def read_heights(
    job: Job,
    stations: Stations,
    names: HeightNames = OF_INPUT,
    usual: Datum = Datum.ORTHOMETRIC,
    field: str | None = None,
) -> Heights:
    """Read the heights, and convert them as far as that is possible. An output of these stations gets `h_ortho`.

    With a `field` that the caller has found, or "" for Z, a row may lack its height.
    """
    required, field = field is None, job.text(names.field) if field is None else field
    given, factor, evidence = stations.declared_heights(
        field, job.log, job.setting(names.unit, HEIGHT_UNITS.values()), required
    )
    datum = evidence.datum(job.log, job.setting(names.kind, [*HEIGHT_KINDS.values(), usual]), usual)
    has_depths = job.algorithm.parameterDefinition("STATION_TYPE") and station_type(job) == StationType.GROUND_OR_DEPTH
    check_zeros(job, stations, given, is_z=not field, may_be_ships=bool(has_depths))
    if field.lower() == ORTHOMETRIC_FIELD:
        check_converted(job, stations)

    geoid = None
    if datum == Datum.ELLIPSOIDAL and job.given("GEOID"):
        geoid = geoid_at(job, stations, required)
    elif (
        datum == Datum.ELLIPSOIDAL and has_converted_heights(stations) and np.isfinite(stations.peek(GEOID_FIELD)).any()
    ):
        geoid = stations.numbers(GEOID_FIELD, required)
        job.log.note(f"The geoid's heights are taken from the field '{GEOID_FIELD}' of '{stations.name}'.")
    heights = Heights(given, datum, geoid, factor)
    if (
        datum == Datum.ELLIPSOIDAL
        and has_depths
        and (below := stations.usable & (np.fmin(given, heights.values) < 0)).any()
    ):
        raise InputError(
            f"The GNSS height of {stations.describe(below)} is negative or below sea level, and cannot be told from "
            "a water depth. "
            f"Set {job.label('STATION_TYPE')} to the ground for stations on land, and run any ships apart."
        )
    keep_with(stations, heights, field)
    if datum == Datum.ELLIPSOIDAL != usual:
        stations.facts[ELLIPSOIDAL] = sorted({*stations.facts[ELLIPSOIDAL], field.lower()})
    return heights


def keep_with(stations: Stations, heights: Heights, field: str) -> None:
    """Have an output of these stations carry the converted heights, in place of an earlier step's."""
    if field.lower() != ORTHOMETRIC_FIELD:
        nothing = np.full(len(stations), np.nan)
        earlier = {ORTHOMETRIC_FIELD: nothing if heights.stay_ellipsoidal else heights.values, GEOID_FIELD: nothing}
        outdated = {
            name: values for name, values in earlier.items() if has_converted_heights(stations) and stations.has(name)
        }
        stations.derived |= outdated | heights.columns()


def geoid_at(job: Job, stations: Stations, required: bool = True) -> Array:
    """Return the height of GEOID at every row. If it is required, flag those that are off it."""
    geoid = open_geoid(job.rasters("GEOID")[0], job.context, job.log)
    heights = geoid_heights(geoid, stations.longitude, stations.latitude, job.log, job.monitor.part(0, 0))
    outside = np.isnan(heights) & np.isfinite(stations.latitude)
    if required:
        stations.flag(outside, "outside the geoid")
        stations.require_some()
    elif outside.any():
        job.log.warn(f"The geoid '{geoid.name}' does not cover {stations.describe(outside)}, which get no 'h_ortho'.")
    return heights


def read_heights_or_zero(job: Job, stations: Stations) -> Heights:
    """Return the heights, or zeros for points that have none, as on a ship."""
    return read_heights(job, stations) if has_heights(job, stations) else Heights(np.zeros(len(stations)))


def has_heights(job: Job, stations: Stations) -> bool:
    """Tell whether a field or Z gives heights."""
    return bool(job.text("HEIGHT_FIELD") or np.nan_to_num(stations.z).any())


def station_type(job: Job) -> StationType:
    """Return what the heights mean."""
    return StationType(job.choice("STATION_TYPE"))
