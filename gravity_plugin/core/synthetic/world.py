"""A synthetic planet in Airy's balance: its DEM, and a model of its gravity field."""

from __future__ import annotations

import math

import numpy as np

from ..anomalies.normal_gravity import GRS80
from ..constants import EARTH_RADIUS, KM, ROCK_DENSITY, WATER_DENSITY, Array, G
from ..grids.dem import LonLatGrid
from ..harmonics.models import Kind, Model, values_on_grid
from ..harmonics.series import Series
from ..tasks import Monitor

DEGREE, STEP = 120, 0.25
CRUST = 30 * KM
#: The SD of the topography, with the sea's water pressed into rock.
RELIEF = 700.0
#: With this one, the example survey is inland.
SEED = 47


def _topography() -> tuple[Array, Array, Array]:
    """Return degrees, orders, and the coefficients of the rock's height in metres."""
    n, m = np.tril_indices(DEGREE + 1)
    terms = np.random.RandomState(SEED).normal(size=(len(n), 2)) / (n[:, None] + 15.0) ** 1.7
    terms[n < 2], terms[m == 0, 1] = 0, 0
    return n, m, terms * RELIEF / np.linalg.norm(terms)


def made_up_world(monitor: Monitor) -> LonLatGrid:
    """Return the planet's heights and depths."""
    latitude, longitudes = np.arange(90 - STEP / 2, -90, -STEP), (STEP / 2 - 180, STEP, round(360 / STEP))
    rock = values_on_grid(Series.of(DEGREE, *_topography()), 0, longitudes, latitude, monitor)
    heights = np.where(rock > 0, rock, rock * ROCK_DENSITY / (ROCK_DENSITY - WATER_DENSITY))
    return LonLatGrid(np.round(heights), -180, 90, STEP, "example world")


def made_up_model() -> Model:
    """Return the normal field, plus the topography and its roots as two sheets of mass."""
    n, m, rock = _topography()
    sheet = 4 * math.pi * G * ROCK_DENSITY * EARTH_RADIUS**2 / GRS80.gm / (2 * n + 1)
    uncompensated = 1 - (1 - CRUST / EARTH_RADIUS) ** n
    series = Series.of(DEGREE, n, m, rock * (sheet * uncompensated * (EARTH_RADIUS / GRS80.semi_major) ** n)[:, None])
    zonals = GRS80.zonals()
    series.coefficients[: len(zonals), 0] += zonals
    return Model("made-up", Kind.GRAVITY, series, GRS80.gm, GRS80.semi_major, "tide_free")
