"""Ground on which the errors of many nodes have one sign, or on which an error estimate could be blind."""

from dataclasses import replace

import numpy as np
import pytest

from gravity_plugin.core.constants import G
from gravity_plugin.core.grids.dem import HALO, LonLatGrid
from gravity_plugin.core.mass.coverage.surface import sample_smooth
from gravity_plugin.core.mass.engine import SMOOTH_CELLS, Rules, layer_effect
from gravity_plugin.core.mass.sheet import Sheet
from gravity_plugin.core.tasks import Monitor
from gravity_plugin.core.terrain.topography import Materials, StationType, place_survey

from ....support.ground import rough

STATIONS, GRID = Rules(), Rules(accuracy=2e-7, shares=True)
LAND = Materials().sheets()[:1]


def survey_on(heights, seconds, u, v, radius=25_000):
    dem = LonLatGrid(np.float32(heights), 20, 10, seconds / 3600)
    position = (*dem.to_lonlat(u, v), heights[v.astype(int), u.astype(int)].astype(float))
    return place_survey([dem], position, StationType.GROUND, radius, STATIONS, Monitor())[0]


def effect(survey, rules, sheets=LAND):
    return layer_effect(survey, sheets, rules, Monitor()).attraction


def share_of_the_tolerance(survey, rules, sheets=LAND):
    converged = effect(survey, replace(rules, accuracy=STATIONS.accuracy / 10, shares=False), sheets)
    return abs(effect(survey, rules, sheets) - converged).max() / rules.accuracy


@pytest.mark.parametrize("seconds", [1 / 3, 1])
def test_the_foot_of_a_straight_cliff_of_1400_m(seconds):
    heights, u = np.where(np.indices((1200, 1200))[1] < 603, 1500, 100), 603 + np.array([-0.5, 0.5, 1.5, 4, 11, 100])
    assert share_of_the_tolerance(survey_on(heights, seconds, u, np.full(6, 600.3)), STATIONS) < 0.7


def test_a_tower_past_the_corner_of_a_close_cell_against_a_plain_integral():
    heights = np.full((256, 256), 100, np.float32)
    heights[103, 103] += 1400
    survey = survey_on(heights, 3, np.array([100.9]), np.array([100.9]))
    sides, (places, weights) = survey.footing.sides[0], np.polynomial.legendre.leggauss(40)
    expected, haloed = 0.0, np.pad(heights, HALO, "edge")
    for j, i in np.ndindex(5, 5):
        u, v = (each.ravel() for each in np.meshgrid(101.5 + i + places / 2, 101.5 + j + places / 2))
        if np.hypot(*(sides * (i + 0.6, j + 0.6))) < SMOOTH_CELLS * sides.max():
            smooth, q = np.empty(len(u)), (sides[0] * (u - 100.9)) ** 2 + (sides[1] * (v - 100.9)) ** 2
            sample_smooth(haloed, u, v, smooth)
            change = (q + (smooth - 100) ** 2) ** -0.5 - (q + (heights[101 + j, 101 + i] - 100) ** 2) ** -0.5
            expected += G * LAND[0].density * sides.prod() / 4 * np.outer(weights, weights).ravel() @ change
    found = effect(survey, STATIONS) - effect(survey, replace(STATIONS, fit=False))
    assert found == pytest.approx(expected, abs=0.5 * STATIONS.accuracy)


@pytest.mark.parametrize("step", [300, 600])
def test_a_grid_across_a_step(step):
    heights = 1000 + rough((600, 600), 60, 0) + step * (np.indices((600, 600))[0] < 300)
    v, u = np.indices((32, 16)).reshape(2, -1) + 288.5
    assert share_of_the_tolerance(survey_on(heights, 1, u, v), GRID) < 0.7


def test_a_deep_sheet_on_coarse_cells_that_the_radius_cuts():
    heights = 1200 + rough((120, 120), 30, 0)
    heights[:, :44] = 0
    survey = survey_on(heights, 360, *np.random.default_rng(0).uniform(50, 80, (2, 300)), 166_735)
    for density in (-10.0, -20.0, -40.0):
        pratt = Sheet(density, -100_000.0, np.asarray, lambda ground: np.maximum(ground, 0) / 1200)
        assert share_of_the_tolerance(survey, STATIONS, [pratt]) < 0.8
