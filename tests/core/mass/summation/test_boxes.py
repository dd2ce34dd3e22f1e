"""Sums from interaction lists, against converged traversals and a plain sum."""

from dataclasses import replace

import numpy as np
import pytest

from gravity_plugin.core import jit
from gravity_plugin.core.grids.dem import LonLatGrid
from gravity_plugin.core.mass.engine import Rules, layer_effect
from gravity_plugin.core.mass.summation import dispatch, plans
from gravity_plugin.core.mass.summation.polynomials import CHECKS, polynomial
from gravity_plugin.core.tasks import Monitor
from gravity_plugin.core.terrain.topography import Materials, StationType, place_survey

from ....support.ground import rough
from ....support.trials import trials

STEP, RULES = 1 / 1200, Rules()


@pytest.fixture
def traversed(monkeypatch):
    """The numbers of stations that the lists have left to a traversal."""
    if jit.why_uncompiled():
        pytest.skip("needs numba")
    counts, sum_at_stations = [], dispatch.sum_at_stations

    def counting(task, cache, stations, monitor):
        counts.append(len(stations) * (not task.by_boxes))
        return sum_at_stations(task, cache, stations, monitor)

    monkeypatch.setattr(dispatch, "sum_at_stations", counting)
    return counts


def survey_on(heights, latitude, u, v, above=0.0):
    dem = LonLatGrid(heights, 20, latitude, STEP)
    position = (*dem.to_lonlat(u, v), heights[v.astype(int), u.astype(int)] + above)
    return place_survey([dem], position, StationType.GROUND, 25_000, RULES, Monitor())[0]


def land(survey, rules=RULES, threads=2):
    return layer_effect(survey, Materials().sheets()[:1], rules, Monitor(threads=threads))


def converged(survey, monkeypatch, rules=RULES):
    monkeypatch.setattr(plans, "LARGEST_CELL", (0, 0))
    return land(survey, replace(rules, accuracy=RULES.accuracy / 20, shares=False))


@pytest.mark.parametrize("seed", range(trials(3)))
def test_stations_on_mountains_with_spikes_and_a_void(traversed, monkeypatch, seed):
    random = np.random.default_rng(seed)
    heights = 2500 + rough((600, 600), 200, seed)
    heights[tuple(random.integers(200, 300, (2, 12)))] += 300
    u, v = random.uniform(200, 300, (2, 300))
    heights[310:400, 200:300] = np.nan
    survey = survey_on(heights, random.uniform(-62, 62), u, v, random.normal(0, 3, 300))
    found = land(survey)
    assert sum(traversed) < 150
    exact = converged(survey, monkeypatch)
    assert found.attraction == pytest.approx(exact.attraction, abs=0.7 * RULES.accuracy)
    # The potential enters anomalies as 2V/r.
    assert found.potential * 2 / 6.371e6 == pytest.approx(exact.potential * 2 / 6.371e6, abs=0.2 * RULES.accuracy)


@pytest.mark.parametrize(
    ("fit", "flight", "spacing"),
    [(True, None, 1), (False, None, 1), (True, 3500.0, 1), (True, None, 0.9), (True, 3500.0, 0.5)],
    ids=["aligned", "flat cells", "aligned in the air", "not aligned", "four to a cell"],
)
def test_a_grid_on_the_ground_or_above_it(traversed, monkeypatch, fit, flight, spacing):
    # The last row and column of boxes are only partly filled.
    v, u = spacing * np.indices((29, 30)).reshape(2, -1) + 240.3
    survey, rules = survey_on(2500 + rough((600, 600), 200, 0), 40, u, v), Rules(fit=fit, accuracy=2e-7, shares=True)
    survey = replace(survey, height=survey.height * 0 + flight) if flight else survey
    found = land(survey, rules).attraction
    assert sum(traversed) < 100
    assert found == pytest.approx(converged(survey, monkeypatch, rules).attraction, abs=0.7 * rules.accuracy)


def test_aligned_nodes_at_two_heights_in_one_cell_are_not_mixed_up(traversed, monkeypatch):
    v, u = np.indices((2, 16, 16))[1:].reshape(2, -1) + 240.5
    survey, rules = survey_on(2500 + rough((600, 600), 200, 0), 40, u, v), Rules(accuracy=2e-7, shares=True)
    survey = replace(survey, height=survey.height + np.repeat([0, 40], 256))
    found = land(survey, rules).attraction
    assert not sum(traversed)
    assert found == pytest.approx(converged(survey, monkeypatch, rules).attraction, abs=0.7 * rules.accuracy)


def test_a_station_does_not_depend_on_its_neighbours_or_the_threads(traversed):
    u, v = np.random.default_rng(0).uniform(250, 290, (2, 200))
    survey = survey_on(2500 + rough((600, 600), 200, 0), 40, u, v)
    together = land(survey).attraction
    assert (land(survey, threads=1).attraction == together).all()
    assert (land(survey.only(np.arange(200) == 7)).attraction == together[7]).all()
    assert not sum(traversed)


def test_a_cliff_and_a_station_far_off_the_ground_are_traversed(traversed):
    heights = np.where(np.indices((600, 600))[1] < 270, 1500.0, 100.0)
    land(survey_on(heights, 40, np.array([270.5, 310.5]), np.full(2, 270.5), np.array([0, 200])))
    assert sum(traversed) == 2


@pytest.mark.parametrize(("degree", "variables"), [(2, 3), (4, 4)])
def test_a_polynomial_is_found_again_and_one_of_a_higher_degree_fails_the_check(degree, variables):
    terms, points, matrix = polynomial(degree, variables)

    def field(place, power):
        return (place[..., :variables].sum(axis=-1) / 2 + 0.3) ** power

    place, products = np.array([0.2, -0.7, 0.5, 0.1]), [1.0]
    for parent, axis in terms[1:]:
        products.append(products[parent] * place[axis])
    found = matrix @ field(points, degree)
    assert found[:-CHECKS] @ products == pytest.approx(field(place, degree))
    assert abs(found[-CHECKS:]).max() < 1e-9 < 0.01 < abs((matrix @ field(points, degree + 1))[-CHECKS:]).max()


def test_cells_beyond_the_seam_of_a_dem_that_goes_round_the_earth(traversed, monkeypatch):
    heights = np.full((96, 43_200), 100, np.float32)
    heights[:, -2:] = 8000
    dem, rules = LonLatGrid(heights, -180, 0.4, 1 / 120), Rules(accuracy=2e-7, shares=True)
    v, u = np.indices((16, 16)).reshape(2, -1) + np.array([[48.5], [16.5]])
    position = (*dem.to_lonlat(u, v), heights[v.astype(int), u.astype(int)])
    survey = place_survey([dem], position, StationType.GROUND, 166_735, rules, Monitor())[0]
    found = land(survey, rules).attraction
    assert found == pytest.approx(converged(survey, monkeypatch, rules).attraction, abs=rules.accuracy)
