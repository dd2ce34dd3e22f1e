"""The stations' heights: their parameters, and how they are read."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.constants import FOOT, US_SURVEY_FOOT, Array
from ...core.terrain.topography import StationType
from ...layers.stations import Stations
from .job import Job
from .parameters import advanced, choice, field

LENGTH_UNITS = {"Metres": 1.0, "Feet": FOOT, "US survey feet": US_SURVEY_FOOT}


def height_unit_parameter() -> Any:
    """Return HEIGHT_UNIT."""
    return advanced(choice("HEIGHT_UNIT", "Unit of the stations' heights", "Results are in metres.", LENGTH_UNITS))


def height_parameters(label: str = "Height field (empty: the points' Z)") -> list[Any]:
    """Return HEIGHT_FIELD, HEIGHT_UNIT and STATION_TYPE."""
    return [
        field("HEIGHT_FIELD", label, "The surveyed height of each station.", optional=True, usual="height"),
        height_unit_parameter(),
        choice(
            "STATION_TYPE",
            "The stations are",
            "The last option is for compilations of land and ship data: such a ship is taken to be at sea level.",
            (
                "On the ground",
                "Above the surface (aircraft, ship)",
                "On the ground, but a negative height is the water depth under a ship",
            ),
        ),
    ]


def read_heights(job: Job, stations: Stations) -> Array:
    """Return the heights as given, in metres."""
    unit = list(LENGTH_UNITS.values())[job.choice("HEIGHT_UNIT")]
    return stations.heights(job.text("HEIGHT_FIELD"), unit, job.log)


def read_heights_or_zero(job: Job, stations: Stations) -> Array:
    """Return the heights, or zeros for points that have none, as on a ship."""
    has_heights = job.text("HEIGHT_FIELD") or np.nan_to_num(stations.z).any()
    return read_heights(job, stations) if has_heights else np.zeros(len(stations))


def station_type(job: Job) -> StationType:
    """Return what the heights mean."""
    return StationType(job.choice("STATION_TYPE"))
