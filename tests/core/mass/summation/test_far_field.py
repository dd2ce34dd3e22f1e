"""Far-field interpolation and interaction lists, which serve the nodes of a grid."""

import pytest

from gravity_plugin.core import jit
from gravity_plugin.core.grids.dem import LonLatGrid
from gravity_plugin.core.mass.engine import Rules
from gravity_plugin.core.mass.summation import dispatch
from gravity_plugin.core.tasks import Monitor
from gravity_plugin.core.terrain.lattice import TerrainLattice
from gravity_plugin.core.terrain.topography import Materials

from ....support.ground import rough
from ....support.oracles import plain_sum


def test_few_nodes_traverse_the_tree_and_all_meet_a_plain_sum(monkeypatch):
    traversed, sum_at_stations = [], dispatch.sum_at_stations

    def counting(task, cache, stations, monitor):
        traversed.append(len(stations) * (not task.by_boxes))
        return sum_at_stations(task, cache, stations, monitor)

    def locate(rows, columns):
        return dem.to_lonlat(columns + 250, rows + 250)

    monkeypatch.setattr(dispatch, "sum_at_stations", counting)
    dem = LonLatGrid(heights := 1300 + rough((600, 600), 250, 1), 10, 46, 0.001)
    nodes = TerrainLattice([dem], (100, 100), locate, 18_000, Monitor())
    found = nodes.effects(None, Materials(), Rules(fit=False, accuracy=2e-7), Monitor()).total
    # Without numba, every node traverses its own near field.
    assert sum(traversed) - found.size * bool(jit.why_uncompiled()) < 0.4 * found.size
    for row, column in ((0, 0), (43, 21), (99, 99)):
        station = (*locate(row + 0.5, column + 0.5), *[heights[250 + row, 250 + column]] * 2)
        assert found[row, column] * 1e5 == pytest.approx(plain_sum(station, heights, dem.transform, 18_000), abs=0.02)
