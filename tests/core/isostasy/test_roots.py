"""Isostatic compensation, against closed forms and a plain sum."""

import numpy as np
import pytest

from gravity_plugin.core.grids.dem import LonLatGrid
from gravity_plugin.core.isostasy.local import Crust
from gravity_plugin.core.isostasy.plate import Plate, bend
from gravity_plugin.core.isostasy.roots import Roots
from gravity_plugin.core.mass.engine import Rules
from gravity_plugin.core.tasks import Monitor
from gravity_plugin.core.terrain.topography import Materials, StationType

from ...support.ground import centres, rough
from ...support.oracles import GEOD, R, column, disc
from ...support.surveys import survey_on


def roots_under(dem, place, radius=166_735, kind=StationType.GROUND, **rules):
    rules = Rules(**rules)
    return Roots(survey_on([dem], *place, radius, rules, kind), Materials(), rules, Crust(30e3, 600))


def flexure(roots, thickness):
    plate = Plate(thickness)
    return roots.flexure(plate, roots.moho_grids(plate, Monitor()), Monitor())


@pytest.mark.parametrize("latitude", [20, -90])
def test_a_uniform_earth_is_a_shell_whose_roots_cancel_it(latitude):
    roots = roots_under(LonLatGrid(np.full((180, 360), 1000), -180, 90, 1), (180, latitude, 1000), np.pi * R)
    effects = [roots.airy(Monitor()), roots.pratt(100e3, Monitor()), flexure(roots, 25e3)]
    assert np.ravel(effects) * 1e5 == pytest.approx(-223.9024, abs=1e-3)


def test_flexure_becomes_airy_as_the_plate_thins():
    dem = LonLatGrid(1500 + rough((500, 500), 500, 2), 10, 5, 0.01)
    roots = roots_under(dem, ([12.4, 12.5, 12.63], [2.5, 2.41, 2.6], 3000))
    airy = roots.airy(Monitor())
    gaps = [1e5 * abs(flexure(roots, thickness) - airy).max() for thickness in (10e3, 2e3, 500, 100, 10, 0)]
    assert gaps[:5] == sorted(gaps[:5], reverse=True)
    assert gaps[0] > 1 and gaps[3] < 0.05 and gaps[5] < 1e-6


@pytest.mark.parametrize(("gaps", "inner"), [(0, 0), (1, 0), (0, 20e3)])
@pytest.mark.parametrize("mean", [-3000, 0, 2500])
def test_against_a_plain_sum_over_columns(mean, gaps, inner):
    """The DEM is smaller than the radius, and the station flies, so that no column is close to it."""
    heights = mean + rough((90, 90), 600, 1)
    station, height = (10.455, 45.445), 6000
    x, y = centres((360, 360), (10, 0.0025, 0, 45.9, 0, -0.0025))
    distance = GEOD.inv(np.full(x.shape, station[0]), np.full(x.shape, station[1]), x, y)[2]
    area = GEOD.b**2 * np.cos(np.radians(y)) / (1 - GEOD.es * np.sin(np.radians(y)) ** 2) ** 2 * np.radians(0.0025) ** 2

    def models(kernel, ground, reach):
        load = np.where(ground > 0, 2670, 1640) * ((R + ground) ** 3 - R**3)
        top = np.minimum(ground, 0)
        airy = 600 * kernel(height, -30e3, np.cbrt((R - 30e3) ** 3 - load / 600) - R, reach)
        return np.array([airy, -load / ((R + top) ** 3 - (R - 100e3) ** 3) * kernel(height, -100e3, top, reach)])

    outside = heights[45, 45] * (1 - gaps)
    rough_part = models(column, np.kron(heights, np.ones((4, 4))), distance) - models(column, outside, distance)
    expected = models(disc, outside, 166735) + (rough_part * area * (distance > inner)).sum(axis=(1, 2))
    rules = {"inner_radius": inner, "fit": False, "gaps_at_sea_level": bool(gaps)}
    roots = roots_under(LonLatGrid(heights, 10, 45.9, 0.01), (*station, height), kind=StationType.ABOVE, **rules)
    assert np.ravel([roots.airy(Monitor()), roots.pratt(100e3, Monitor())]) * 1e5 == pytest.approx(expected, abs=0.02)


def test_the_plate_damps_a_spherical_harmonic_as_theory_says():
    grid, degree, length = LonLatGrid(np.zeros((360, 720)), -180, 90, 0.5), 8, Plate(300e3).length(20)
    x, y = np.radians(centres((360, 720), grid.transform))
    wave = np.polynomial.legendre.Legendre.basis(degree)(0.6 * np.cos(y) * np.cos(x) + 0.8 * np.sin(y))
    passed = 1 / (1 + (length**2 * degree * (degree + 1) / R**2) ** 2)
    assert 0.2 < passed < 0.8
    assert bend(grid, wave, length) == pytest.approx(passed * wave, abs=0.005)
