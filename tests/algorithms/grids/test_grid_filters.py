"""gravity:continuegrid and gravity:gridfilter."""

import numpy as np
import pytest

from ...support.ground import centres
from ...support.oracles import GEOD
from ...support.running import refusal, run

TRANSFORM = (8.0, 0.01, 0, 61.0, 0, -0.005)


def buried(height=0.0):
    """Gravity in mGal of two opposite point masses 8 km down, with its vertical and horizontal slopes in mGal/km."""
    x, y = (axis.ravel() for axis in centres((400, 400), TRANSFORM))
    gravity, down, slope = 0, 0, 0
    for longitude, sign in ((9.3, 1), (9.7, -1)):
        azimuth, _, distance = GEOD.inv(x, y, np.full(len(x), longitude), np.full(len(x), 60))
        z, r = 8 + height / 1000, np.hypot(distance / 1000, 8 + height / 1000)
        gravity, down = gravity + sign * 1280 * z / r**3, down + sign * 1280 * (3 * z * z - r * r) / r**5
        slope = slope + sign * 3.84 * z * distance / r**5 * np.exp(1j * np.radians(azimuth))
    return [each.reshape(400, 400) for each in (gravity, down, abs(slope))]


def test_continuing_and_derivatives_against_point_masses(make):
    (gravity, down, slope), inside = buried(), np.s_[60:-60, 60:-60]
    clean = make.raster(gravity, TRANSFORM)
    noisy = make.raster(gravity + np.random.default_rng(0).normal(0, 0.05, gravity.shape), TRANSFORM)
    for label, found, truth, share in (
        ("up", run("continuegrid", INPUT=clean, DISTANCE=4000), buried(4000)[0], 0.003),
        ("down", run("continuegrid", INPUT=clean, DISTANCE=-2000), buried(-2000)[0], 0.003),
        ("down in noise", run("continuegrid", INPUT=noisy, DISTANCE=-2000), buried(-2000)[0], 0.04),
        ("vertical", run("gridfilter", INPUT=clean, FILTER=0), down, 0.003),
        ("horizontal", run("gridfilter", INPUT=clean, FILTER=1), slope, 0.003),
    ):
        error = abs(found.grid() - truth)[inside].max() / abs(truth).max()
        print(label, f"{error:.3%} of the peak")
        assert error < share
    strong = np.hypot(down, slope) > 0.3
    assert run("gridfilter", INPUT=clean, FILTER=2).grid()[strong] == pytest.approx(
        np.degrees(np.arctan2(down, slope))[strong], abs=0.5
    )


def test_passes_gaps_and_bad_settings(make):
    transform = (0, 1000, 0, 200e3, 0, -1000)
    x, y = centres((200, 200), transform)
    long, short = 10 * np.cos(np.pi * x / 50e3) - 70, np.cos(np.pi * y / 5e3)
    values = long + short
    values[0, 0] = np.nan
    raster = make.raster(values, transform, "EPSG:4087")
    low, high = (run("gridfilter", INPUT=raster, FILTER=each, STOP_KM=30).grid() for each in (3, 4))
    assert np.isnan(low[0, 0]) and np.isnan(run("continuegrid", INPUT=raster).grid()[0, 0])
    assert max(np.nanmax(abs(low - long)), np.nanmax(abs(high - short)[1:])) < 0.15
    assert "needs" in refusal("gridfilter", INPUT=raster, FILTER=3)
    assert "They are in km" in refusal("gridfilter", INPUT=raster, FILTER=3, STOP_KM=30_000 / 2)
    assert "no signal is left" in refusal("continuegrid", INPUT=raster, DISTANCE=-500, NOISE=50)


def test_second_derivative_and_total_gradient_against_point_masses(make):
    (gravity, down, slope), inside = buried(), np.s_[60:-60, 60:-60]
    x, y = (axis.ravel() for axis in centres((400, 400), TRANSFORM))
    second = 0
    for longitude, sign in ((9.3, 1), (9.7, -1)):
        r = np.hypot(GEOD.inv(x, y, np.full(len(x), longitude), np.full(len(x), 60))[2] / 1000, 8).reshape(400, 400)
        second = second + sign * 1280 * 3 * 8 * (5 * 8**2 - 3 * r**2) / r**7
    gravity[:20, :20] = np.nan
    raster = make.raster(gravity, TRANSFORM)
    for chosen, truth in ((6, second), (7, np.hypot(down, slope))):
        found = run("gridfilter", INPUT=raster, FILTER=chosen).grid()
        error = abs(found - truth)[inside].max() / abs(truth).max()
        print("filter", chosen, f"{error:.3%} of the peak")
        assert error < 0.003
        assert (np.isnan(found) == np.isnan(gravity)).all()


def test_a_band_pass(make):
    transform = (0, 1000, 0, 200e3, 0, -1000)
    x, y = centres((200, 200), transform)
    band = 3 * np.cos(np.pi * x / 12.5e3)
    values = 10 * np.cos(np.pi * y / 50e3) - 70 + band + np.cos(np.pi * y / 4e3)
    given = {"INPUT": make.raster(values, transform, "EPSG:4087"), "FILTER": 5, "PASS_KM": 15}
    for long in ({"LONG_PASS_KM": 40}, {"LONG_STOP_KM": 60}, {"LONG_PASS_KM": 30, "LONG_STOP_KM": 90}):
        assert run("gridfilter", **given, **long).grid() == pytest.approx(band, abs=0.02)
    # The band's wavenumber is half way along this taper.
    halved = run("gridfilter", **given, LONG_PASS_KM=20, LONG_STOP_KM=100 / 3)
    assert halved.grid() == pytest.approx(band / 2, abs=0.03)
    assert "also needs" in refusal("gridfilter", **given)
    assert "band is empty" in refusal("gridfilter", **given, LONG_PASS_KM=10)
    assert "Exchange" in refusal("gridfilter", **given, LONG_PASS_KM=60, LONG_STOP_KM=40)
    assert "It is in km" in refusal("gridfilter", **given, LONG_PASS_KM=30_000)


def test_a_regional_slope_is_the_same_at_every_height(make):
    transform = (0, 1000, 0, 60e3, 0, -1000)
    x, y = centres((60, 80), transform)
    slope = (x - 0.5 * y) / 1000
    raster = make.raster(slope, transform, "EPSG:4087")
    for distance in (2000, -3000):
        assert run("continuegrid", INPUT=raster, DISTANCE=distance).grid() == pytest.approx(slope, abs=1e-3)
    for chosen in (0, 4):
        assert abs(run("gridfilter", INPUT=raster, FILTER=chosen, PASS_KM=30).grid()).max() < 1e-3
    assert np.isnan(run("gridfilter", INPUT=make.flat(7.3), FILTER=2).grid()).all()
