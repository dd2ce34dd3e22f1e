"""The numpy traversal against the compiled one. The tests of the physics run on it too, in `make test-oldest`."""

import numpy as np
import pytest

from gravity_plugin.core import jit
from gravity_plugin.core.grids.dem import LonLatGrid
from gravity_plugin.core.jit import compiler
from gravity_plugin.core.mass.engine import Rules, covered_share, layer_effect
from gravity_plugin.core.mass.quadtree import moments
from gravity_plugin.core.mass.sheet import Sheet
from gravity_plugin.core.mass.summation import plans
from gravity_plugin.core.tasks import Monitor
from gravity_plugin.core.terrain.topography import Materials, StationType, place_survey

from ....support.ground import rough
from ....support.trials import trials


def both_ways(monkeypatch, work):
    if jit.why_uncompiled():
        pytest.skip("needs numba")
    compiled = work()
    monkeypatch.setattr(compiler, "_chosen", [compiler._Choice(None, "of this test")])
    return compiled, work()


@pytest.mark.parametrize("seed", range(trials(4)))
def test_random_nests_give_the_compiled_sums(monkeypatch, seed):
    """A coast with a void, on a coarser grid that it cuts into pieces and that ends within the radius."""
    random = np.random.default_rng(seed)
    latitude, step = random.uniform(-80, 80), random.choice([1 / 3600, 1 / 1200, 1 / 120])
    fine = 100 + rough((300, 280), 200, seed)
    fine[20:130, 200:] = np.nan
    dems = [
        LonLatGrid(fine, 179.9, latitude, step),
        LonLatGrid(rough((90, 90), 300, seed + 1), 179.9 - 100.3 * step, latitude + 90.6 * step, 6.7 * step),
    ]
    x, y = dems[0].to_lonlat(*random.uniform(-10, 270, (2, 40)))
    # These two shortcuts of the compiled code accept other nodes, and have their own tests.
    monkeypatch.setattr(moments, "LARGEST_LINEAR", 0)
    monkeypatch.setattr(plans, "LARGEST_CELL", (0, 0))
    rules = Rules(inner_radius=seed % 2 * 3e5 * step, fit=seed % 3 != 2, gaps_at_sea_level=seed % 2 == 0)
    sheets = [*Materials().sheets(), Sheet(300, -5000, np.zeros_like, lambda ground: 1 + ground / 2e4)]

    def work():
        monitor = Monitor(memory=[1e9, 1e6][seed % 2])
        survey, _ = place_survey(dems, (x, y, np.full(40, 300.0)), StationType.GROUND, 4e7 * step, rules, monitor)
        effect = layer_effect(survey, sheets, rules, monitor)
        return [effect.attraction * 1e5, effect.potential, covered_share(survey, monitor)]

    compiled, plain = both_ways(monkeypatch, work)
    assert np.array(plain) == pytest.approx(np.array(compiled), abs=2e-4)


def test_a_lattice_shares_its_far_field_within_the_tolerance(monkeypatch):
    heights, rules = 1500 + rough((500, 500), 300, 0), Rules(accuracy=2e-7, shares=True)
    dem, (row, column) = LonLatGrid(heights, 20, 35, 1 / 1200), 240 + np.indices((32, 16)).reshape(2, -1)

    def work():
        position = (*dem.to_lonlat(column + 0.5, row + 0.5), heights[row, column])
        survey, _ = place_survey([dem], position, StationType.GROUND, 20_000, rules, Monitor())
        return layer_effect(survey, Materials().sheets(), rules, Monitor()).attraction

    compiled, plain = both_ways(monkeypatch, work)
    assert plain == pytest.approx(compiled, abs=rules.accuracy)
