"""The coarse level of a block, measured directly, against that merged from its leaves."""

import numpy as np
import pytest

from gravity_plugin.core.grids.dem import LonLatGrid
from gravity_plugin.core.mass.coverage.frames import lay_knots
from gravity_plugin.core.mass.quadtree import moments

from ....support.ground import rough


@pytest.mark.parametrize("is_even", [False, True], ids=["a void and two densities", "whole and of one density"])
def test_a_block(monkeypatch, is_even):
    heights, weights = np.float32(900 + rough((260, 260), 300, 0)), np.ones((256, 256), np.float32)
    weights[30:77, 100:190], weights[200:] = 0, 1.2
    block = (
        heights,
        moments.ALL_CELLS if is_even else weights,
        lay_knots(LonLatGrid(heights, 20, 55, 1 / 1200), [(0, 0)], 9)[0],
        np.array([0.0, 0, 256, 256]),
    )
    direct = moments.measure_coarse(*block)
    monkeypatch.setattr(moments, "LARGEST_LINEAR", 0)
    merged = moments.measure_coarse(*block)
    held = merged["mass"] > 0
    assert direct["mass"] == pytest.approx(merged["mass"], rel=1e-6)
    assert (direct["child"] == merged["child"]).all()
    for axis, name in enumerate("xyz"):
        one, other = (each[name] + each["origin"][:, axis, None] for each in (direct, merged))
        assert one[held] == pytest.approx(other[held], abs=0.01)
    # Merging can only bound how far the heights get from their mean.
    assert (direct["sd"][held] <= direct["spread"][held]).all()
    assert (direct["spread"][held] <= merged["spread"][held] + 0.01).all()
    for name in ("height", "sd", "xx", "yz", "xh", "zh"):
        assert direct[name][held] == pytest.approx(merged[name][held], abs=3e-4 * abs(merged[name]).max())
