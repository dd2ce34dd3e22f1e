"""What a gravimeter would have read at the synthetic survey's stations."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..constants import HOUR, MGAL, Array, Indices
from ..network.corrections import FREE_AIR_GRADIENT, earth_tide
from .survey import STATIONS_A_SIDE, MadeUpSurvey

#: The station in the middle.
BASE = STATIONS_A_SIDE**2 // 2
#: Days after EPOCH, in May 2024.
FIRST_DAY = 8900
NOISE, DRIFT = 0.004 * MGAL, 0.01 * MGAL / HOUR


class MadeUpReadings(NamedTuple):
    """Stations by index, seconds after EPOCH in UTC, readings with their tide taken out, and that tide, in m/s²."""

    station: Indices
    time: Array
    corrected: Array
    tide: Array
    instrument_height: Array


def made_up_readings(survey: MadeUpSurvey) -> MadeUpReadings:
    """Return a loop a day from the base, along one row of stations, with a tie to the row before."""
    generator, routes = np.random.RandomState(2), []
    for day, row in enumerate(np.arange(STATIONS_A_SIDE**2).reshape(STATIONS_A_SIDE, -1)):
        tie = (row[-1] - STATIONS_A_SIDE) % STATIONS_A_SIDE**2
        route = np.array([BASE, *row, tie, row[0], BASE])
        routes.append((route, (FIRST_DAY + day) * 24 * HOUR + 4 * HOUR + 1500 * np.arange(len(route))))
    station, time = (np.concatenate(each) for each in zip(*routes))
    height = np.round(generator.uniform(0.2, 0.3, len(time)), 3)
    corrected = survey.gravity[station] - 975_000 * MGAL - FREE_AIR_GRADIENT * height + DRIFT * (time - time[0])
    tide = earth_tide(time, survey.longitude[station], survey.latitude[station])
    return MadeUpReadings(station, time, corrected + generator.normal(0, NOISE, len(time)), tide, height)
