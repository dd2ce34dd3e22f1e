import numpy as np
import pytest

from gravity_plugin.core.anomalies.atmosphere import atmospheric_correction
from gravity_plugin.core.anomalies.normal_gravity import GRS67, GRS80, INTERNATIONAL_1930, WGS84, LevelEllipsoid


@pytest.mark.parametrize(
    ("ellipsoid", "latitude", "height", "expected"),
    [
        (GRS80, 0, 0, 978032.6772),
        (GRS80, 45, 0, 980619.9203),
        (GRS80, 90, 0, 983218.6369),
        (GRS80, 35.5, 2000, 979159.3683),
        (GRS80, -30, 10_000, 976245.4157),
        (WGS84, 45, 0, 980619.7769),
        (GRS67, 0, 0, 978031.846),
        (INTERNATIONAL_1930, 45, 0, 978049 * (1 + 0.0052884 / 2 - 0.0000059)),
    ],
)
def test_normal_gravity(ellipsoid, latitude, height, expected):
    assert ellipsoid.gravity(np.array(latitude), np.array(height)) * 1e5 == pytest.approx(expected, abs=1e-4)


def test_the_1967_series_follows_its_ellipsoid_in_latitude_and_height():
    exact = LevelEllipsoid("", 6_378_160.0, 1 / 298.247167427, 3.98603e14, 7.2921151467e-5)
    latitude, height = np.meshgrid(np.linspace(-90, 90, 19), [0, 1000, 3000])
    assert GRS67.gravity(latitude, height) * 1e5 == pytest.approx(exact.gravity(latitude, height) * 1e5, abs=0.03)


def test_the_air_correction_keeps_falling_above_the_range_of_its_fit():
    values = atmospheric_correction(np.array([0, 2000, 10_000, 20_000, 30_000])) * 1e5
    # The IAG's table.
    assert values == pytest.approx([0.87, 0.68, 0.23, 0.05, 0.01], abs=0.015)
