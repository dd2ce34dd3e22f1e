import numpy as np
import pytest

from gravity_plugin.core.anomalies.normal_gravity import GRS80, LEVEL_ELLIPSOIDS, WGS84
from gravity_plugin.core.harmonics.models import Disturbing, Kind, Model
from gravity_plugin.core.harmonics.series import Series
from gravity_plugin.core.tasks import Monitor

from ...support.harmonics import GM, RADIUS, kaula, long_gravity


def field_of(rows, lowest=0):
    series = Series.of(int(rows[:, 0].max()), *rows[:, :2].T.astype(int), rows[:, 2:])
    return Disturbing.of(Model("", Kind.GRAVITY, series, GM, RADIUS), WGS84, lowest)


@pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="needs long doubles")
def test_degree_2190_at_every_latitude():
    rows = kaula(2190)
    points = np.array([(10, 0.1, 0), (-130, 68.4, 3000), (77, 89.99, 0), (0, -90, 2800)])
    found = field_of(rows).at_points(*points.T, Monitor()).gravity * 1e5
    assert found == pytest.approx([long_gravity(rows, *point) for point in points], abs=1e-3)


@pytest.mark.parametrize(("west", "south", "top"), [(50, 30, 9000), (177, -40, 0), (0, 84, 3000), (-20, 0, 400e3)])
def test_a_crowd_of_points_gets_the_values_of_each_alone(west, south, top):
    field, random = field_of(kaula(360)), np.random.default_rng(0)
    points = random.uniform((west, south, 0), (west + 6, south + 6, top), (3000, 3))
    together = field.at_points(*points.T, Monitor())
    alone = field.at_points(*points[:20].T, Monitor())
    for one, other, unit in zip(together, alone, (1e-5, 1e-5, 1e-5, 0.1)):
        assert one[:20] == pytest.approx(other, abs=1e-5 * unit, rel=0)


def test_grids_equal_points_and_bands_add_up():
    rows, latitude = kaula(120), np.array([90, 33.3, -71.0])
    grid = field_of(rows).on_grid((170, 7.3, 4), latitude, 500, Monitor())
    place = (np.tile(170 + 7.3 * np.arange(4), 3), np.repeat(latitude, 4), np.full(12, 500.0))
    assert grid.anomaly.ravel() == pytest.approx(field_of(rows).at_points(*place, Monitor()).anomaly, abs=1e-11)
    low, high = (each.at_points(*place, Monitor()) for each in (field_of(rows[rows[:, 0] <= 40]), field_of(rows, 41)))
    assert low.height_anomaly + high.height_anomaly == pytest.approx(grid.height_anomaly.ravel(), abs=1e-3)


def test_the_ellipsoids_published_constants():
    assert GRS80.zonals()[[2, 4, 6]] * -np.sqrt([5, 9, 13]) == pytest.approx(
        [1.08263e-3, -2.37091222e-6, 6.08347e-9], rel=1e-6
    )
    equator = [each.gravity(np.zeros(1), np.zeros(1))[0] * 1e5 for each in LEVEL_ELLIPSOIDS[2:]]
    assert equator == pytest.approx([978031.846, 978049], abs=0.02)
