"""A synthetic mountain survey whose Bouguer anomaly is known."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..anomalies.atmosphere import atmospheric_correction
from ..anomalies.normal_gravity import GRS80
from ..constants import HAYFORD_RADIUS, KM, MGAL, Array, G, Indices
from ..grids.dem import LonLatGrid
from ..grids.sampling import sample_bilinear
from ..mass.engine import Rules
from ..tasks import Monitor
from ..terrain.topography import Materials, StationType, place_survey, terrain_effects
from ..tracks.filters import LineFilter

LONGITUDE, LATITUDE = 52.0, 33.0
STEP, COLUMNS, ROWS = 1 / 400, 1664, 1408
STATIONS_A_SIDE = 15
NOISE = 0.02 * MGAL
FLIGHT_HEIGHT, FLIGHT_NOISE, FLIGHT_BIAS, FLIGHT_FILTER = 4000.0, 0.4 * MGAL, 0.8 * MGAL, 4 * KM

#: Buried spheres: km east, km north, km below sea level, radius in km, density contrast in kg/m³.
BODIES = ((-6.0, 5.0, 3.5, 3.5, 350.0), (7.0, -6.0, 3.0, 3.0, -400.0))


class MadeUpSurvey(NamedTuple):
    """Stations with observed gravity and the attraction of the buried bodies, in m/s², and their DEM."""

    longitude: Array
    latitude: Array
    height: Array
    gravity: Array
    anomaly: Array
    dem: LonLatGrid


class MadeUpFlights(NamedTuple):
    """Measurements in the air, with their anomaly in m/s² and the number of their line."""

    longitude: Array
    latitude: Array
    height: Array
    anomaly: Array
    line: Indices


def made_up_survey(monitor: Monitor) -> MadeUpSurvey:
    """Return the same survey every time: 30 km of mountains of density 2670, over two buried bodies."""
    # Unlike numpy's newer generators, this one promises the same numbers in every version.
    generator = np.random.RandomState(1)
    dem = _mountains(generator)
    lattice = np.linspace(-14, 14, STATIONS_A_SIDE)
    east, north = (axis.ravel() + generator.uniform(-0.8, 0.8, axis.size) for axis in np.meshgrid(lattice, -lattice))
    longitude, latitude = _degrees(east, north)
    ground = sample_bilinear(dem, longitude, latitude, monitor.part(0, 0))
    height = np.round(ground + generator.normal(0, 3, ground.size), 2)

    position = (longitude, latitude, height)
    survey, _ = place_survey([dem], position, StationType.GROUND, HAYFORD_RADIUS, Rules(), monitor.part(0, 0.3))
    terrain = terrain_effects(survey, Materials(), Rules(), monitor.part(0.3, 1)).total
    anomaly = _bodies(east, north, height)
    gravity = GRS80.gravity(latitude, height) - atmospheric_correction(height) + terrain + anomaly
    return MadeUpSurvey(*position, gravity + generator.normal(0, NOISE, height.size), anomaly, dem)


def made_up_flights() -> MadeUpFlights:
    """Return 25 lines 2 km apart and 5 tie lines, with the attraction of the two bodies as a contractor delivers it.

    The field and the noise are low-passed along the lines, and each line has a bias.
    """
    generator, step, run_in = np.random.RandomState(3), 0.2, 40
    along, offsets = (
        np.arange(-120 - run_in, 121 + run_in) * step,
        np.append(np.arange(-24, 25, 2), np.arange(-19.1, 21, 10)),
    )
    along, across = np.meshgrid(along, offsets)
    is_tie = np.arange(len(offsets))[:, None] >= 25
    east, north = np.where(is_tie, across, along), np.where(is_tie, along, across)
    height = np.round(FLIGHT_HEIGHT + 60 * np.sin(along / 7 + across), 1)
    response = LineFilter(FLIGHT_FILTER)(np.fft.rfftfreq(along.shape[1], step * KM))
    field, noise = (
        np.fft.irfft(np.fft.rfft(each) * response, along.shape[1])
        for each in (
            _bodies(east.ravel(), north.ravel(), height.ravel()).reshape(along.shape),
            generator.normal(size=along.shape),
        )
    )
    anomaly = field + FLIGHT_NOISE * noise / noise.std() + generator.normal(0, FLIGHT_BIAS, is_tie.shape)
    line = np.arange(1, len(offsets) + 1)[:, None] + np.zeros(along.shape, int)
    return MadeUpFlights(*(each[:, run_in:-run_in].ravel() for each in (*_degrees(east, north), height, anomaly, line)))


def _degrees(east: Array, north: Array) -> tuple[Array, Array]:
    return np.round(LONGITUDE + east / 93.45, 6), np.round(LATITUDE + north / 110.9, 6)


def _bodies(east: Array, north: Array, height: Array) -> Array:
    anomaly = np.zeros(height.size)
    for x, y, depth, radius, contrast in BODIES:
        down = depth + height / KM
        distance = np.sqrt((east - x) ** 2 + (north - y) ** 2 + down**2)
        anomaly += G * contrast * 4 / 3 * np.pi * KM * radius**3 * down / distance**3
    return anomaly


def _mountains(generator: np.random.RandomState) -> LonLatGrid:
    waves = np.hypot(np.fft.fftfreq(ROWS)[:, None], np.fft.rfftfreq(COLUMNS))
    relief = np.fft.irfft2(np.fft.rfft2(generator.normal(size=(ROWS, COLUMNS))) / (waves**2 + 1 / 90**2) ** 0.95)
    rows, columns = np.ogrid[-ROWS // 2 : ROWS // 2, -COLUMNS // 2 : COLUMNS // 2]
    ridge = np.exp(-(((rows - 0.6 * columns) / 220) ** 2))
    heights = 700 + 1200 * ridge + (100 + 330 * ridge) * relief / relief.std()
    west, north = LONGITUDE - COLUMNS / 2 * STEP, LATITUDE + ROWS / 2 * STEP
    return LonLatGrid(np.round(heights.clip(min=1)), west, north, STEP, "example")
