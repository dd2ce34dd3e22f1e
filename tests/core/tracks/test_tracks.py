"""The Eötvös correction, and resampling a line."""

import numpy as np
import pytest

from gravity_plugin.core.tracks.eotvos import eotvos_correction, track_speeds
from gravity_plugin.core.tracks.thinning import thin_line

from ...support.oracles import GEOD


@pytest.mark.parametrize("azimuth", [0, 60, 270])
def test_a_ship_follows_the_textbook_formula_in_knots(azimuth):
    east, north = 12 * 1852 / 3600 * np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
    expected = 7.503 * 12 * np.cos(np.radians(40)) * np.sin(np.radians(azimuth)) + 0.004154 * 144
    assert eotvos_correction(np.array(40.0), np.array(0.0), east, north) * 1e5 == pytest.approx(expected, abs=0.01)


def test_an_aircraft_that_keeps_up_with_the_sun_has_no_centrifugal_force():
    rotation, seconds, latitude, height = 7.292115e-5, np.arange(5.0), np.full(5, 60.0), np.full(5, 8000.0)
    axial = (GEOD.a / np.sqrt(1 - GEOD.es * 0.75) + 8000) * 0.5
    speeds = track_speeds(np.degrees(-rotation * seconds), latitude, height, seconds)
    assert eotvos_correction(latitude, height, *speeds) == pytest.approx(-(rotation**2) * axial * 0.5, abs=1e-8)


def test_resampling_keeps_a_slope_and_a_long_wavelength_and_removes_a_short_one():
    along = np.arange(0, 64_001, 50.0)
    columns = np.array([along, np.cos(2 * np.pi * along / 16e3), np.cos(2 * np.pi * along / 500)])
    places, (slope, long, short), counts = thin_line(np.outer(along, [1, 0, 0]), columns, 2000)
    assert slope == pytest.approx(places[:, 0])
    assert long[2:-2] == pytest.approx(0.95 * np.cos(2 * np.pi * slope[2:-2] / 16e3), abs=0.005)
    assert abs(short[2:-2]).max() < 0.01
    assert counts.sum() == len(along)
