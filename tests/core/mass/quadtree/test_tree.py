"""The moments of the tree."""

import numpy as np
import pytest

from gravity_plugin.core.grids.dem import LonLatGrid
from gravity_plugin.core.mass.engine import Rules
from gravity_plugin.core.mass.quadtree.tree import Tree
from gravity_plugin.core.mass.sheet import Sheet
from gravity_plugin.core.tasks import Monitor

from ....support.ground import centres, rough
from ....support.oracles import GEOD
from ....support.surveys import survey_on


def test_the_root_has_the_area_and_the_height_statistics_of_all_cells():
    dem = LonLatGrid(heights := 900 + rough((300, 520), 200, 0), 10, 46, 0.002)
    (tier,) = survey_on([dem], 10.5, 45.7, 900, 100e3, Rules()).nest.tiers
    tree = Tree(tier, Sheet(1.0, 0.0, lambda ground: ground), False, Monitor())
    mass, height, sd = (tree.upper[tree.roots[0]][name].astype(float) for name in ("mass", "height", "sd"))

    latitude = np.radians(centres(heights.shape, dem.transform)[1])
    area = GEOD.b**2 * np.cos(latitude) / (1 - GEOD.es * np.sin(latitude) ** 2) ** 2 * np.radians(0.002) ** 2
    mean = np.average(heights, weights=area)
    assert mass.sum() == pytest.approx(area.sum(), rel=1e-6)
    assert np.average(height, weights=mass) == pytest.approx(mean, abs=1e-3)
    variance = np.average(sd**2 + (height - mean) ** 2, weights=mass)
    assert variance == pytest.approx(np.average((heights - mean) ** 2, weights=area), rel=1e-5)
