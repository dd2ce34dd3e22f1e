"""Land and sea as layers of mass, against closed forms."""

import numpy as np
import pytest

from gravity_plugin.core.grids.dem import LonLatGrid
from gravity_plugin.core.mass.engine import Rules
from gravity_plugin.core.tasks import Monitor
from gravity_plugin.core.terrain.residual import residual_effect
from gravity_plugin.core.terrain.topography import Materials, slab_effect, terrain_effects
from gravity_plugin.core.terrain.whole_earth import whole_earth_effects

from ...support.ground import centres
from ...support.oracles import G, R, disc
from ...support.surveys import survey_on


def plateau(height):
    return LonLatGrid(np.full((120, 120), height), 7, 48, 0.05)


def test_the_slab_on_land_at_sea_and_on_the_sea_floor():
    found = slab_effect(np.array([1000.0, 0, -4000]), np.array([1000.0, -4000, -4000]), Materials())
    assert found * 1e5 == pytest.approx(2 * np.pi * G * np.array([2670 * 1000, -1640 * 4000, -3700 * 4000]))


def test_a_plateau_has_a_curvature_term_and_no_terrain_correction():
    survey = survey_on([plateau(1000)], 10, 45, 1000, 166_735, Rules())
    found = terrain_effects(survey, Materials(), Rules(), Monitor())
    assert np.ravel([found.total, found.curvature, found.correction]) * 1e5 == pytest.approx(
        [113.0805, 1.1117, 0], abs=1e-4
    )


def test_a_station_below_the_reference_surface_gets_the_harmonic_correction():
    survey = survey_on([plateau(700)], 10, 45, 700, 166_735, Rules())
    effect, level = residual_effect(survey, plateau(1000), Materials(), Rules(), Monitor())
    assert level == pytest.approx(1000)
    assert effect * 1e5 == pytest.approx(2670 * (disc(700, 1000, 700, 166_735) - 4 * np.pi * G * 300), abs=1e-3)


def test_one_harmonic_of_topography_over_the_whole_earth():
    """A thin layer of degree n has the potential 4πGσR/(2n + 1), and above it the attraction (n + 1)/R of that."""
    x, y = np.radians(centres((360, 720), (-180, 0.5, 0, 90, 0, -0.5)))
    earth = LonLatGrid(100 + 100 * (1.5 * (np.cos(y) * np.cos(x)) ** 2 - 0.5), -180, 90, 0.5)
    survey = survey_on([earth], [180, 90, 33], [0, 0, -90], [200, 50, 50], np.pi * R, Rules())
    found = whole_earth_effects(survey, Materials(), False, Rules(), Monitor())
    shell, wave = 4 * np.pi * G * 2670 * 100, np.array([1, -0.5, -0.5]) / 5
    assert found.topography * 1e5 == pytest.approx(shell * (1 + 3 * wave), rel=2e-3)
    assert found.topography_indirect * 1e5 == pytest.approx(2 * shell * (1 + wave), rel=2e-3)
