"""gravity:thinlines, gravity:eotvos, gravity:continuegrid and gravity:gridfilter."""

import datetime

import numpy as np
import pytest

from ..support.ground import centres
from ..support.making import project
from ..support.oracles import GEOD
from ..support.running import refusal, run


def track(azimuth, speed, seconds, latitude=40.0):
    return GEOD.fwd(
        np.full(len(seconds), 179.95), np.full(len(seconds), latitude), np.full(len(seconds), azimuth), speed * seconds
    )[:2]


@pytest.mark.parametrize("azimuth", [0, 60, 270])
def test_a_ship_by_its_log_and_by_its_track(make, azimuth):
    seconds = np.arange(0, 50, 10.0)
    clock = [
        (datetime.datetime(2020, 2, 29, 23, 59, 40) + datetime.timedelta(seconds=each)).isoformat(" ")
        for each in seconds
    ]
    layer = make.points(*track(azimuth, 12 * 1852 / 3600, seconds), t=seconds, clock=clock, speed=12, course=azimuth)
    expected = 7.503 * 12 * np.cos(np.radians(40)) * np.sin(np.radians(azimuth)) + 0.004154 * 144
    for settings in ({"SPEED_FIELD": "speed", "HEADING_FIELD": "course"}, {"TIME_FIELD": "t"}, {"TIME_FIELD": "clock"}):
        assert run("eotvos", INPUT=layer, **settings)["eotvos"] == pytest.approx(expected, abs=0.01)


def test_an_aircraft_that_keeps_up_with_the_sun_has_no_centrifugal_force(make):
    rotation, seconds, latitude = 7.292115e-5, np.arange(5.0), 60
    axial = (GEOD.a / np.sqrt(1 - GEOD.es * 0.75) + 8000) * 0.5
    layer = make.points(
        [*np.degrees(-rotation * seconds), 5], [latitude] * 6, height=8000, t=[*seconds, 0], line=["a"] * 5 + ["b"]
    )
    result = run("eotvos", INPUT=layer, TIME_FIELD="t", LINE_FIELD="line")
    assert result["eotvos"][:5] == pytest.approx(-1e5 * rotation**2 * axial * 0.5, abs=0.001)
    assert result.flags[5] == "alone in its line"
    assert "Choose either" in refusal("eotvos", INPUT=layer)
    assert "no survey has" in refusal(
        "eotvos", INPUT=make.points(*track(90, 100, seconds), t=seconds / 3600), TIME_FIELD="t"
    )


def test_thinning_filters_each_line_apart(make):
    along = np.arange(0, 40_001, 50.0)
    x, y = np.hstack([track(90, 1, along), track(90, 1, along, 40.001)])
    values = np.tile(along / 1000 + 5 * np.sin(along / 80), 2) + np.repeat([0, 100], len(along))
    order = np.random.default_rng(0).permutation(len(x))
    columns = {"g": values, "t": np.tile(along, 2), "line": np.repeat(["L1", "L2"], len(along)).astype(object)}
    layer = make.points(x[order], y[order], height=900, **{name: each[order] for name, each in columns.items()})
    settings = {"INPUT": layer, "VALUE_FIELD": "g", "LINE_FIELD": "line", "TIME_FIELD": "t"}
    result = run("thinlines", SPACING=1999, **settings)
    first = np.array(result.values("line")) == "L1"
    assert result["g"][first][1:-1] == pytest.approx(np.arange(2, 40, 2), abs=0.03)
    assert result["g"][~first] - result["g"][first] == pytest.approx(100)
    assert (result["n_points"].sum(), *set(result["height"].round(6))) == (len(x), 900)
    assert "in metres" in refusal("thinlines", SPACING=2, **settings)


GRIDS = {"EPSG:4326": (8.0, 0.01, 0, 61.0, 0, -0.005), "EPSG:32632": (400e3, 500, 0, 6750e3, 0, -500)}


def buried(crs, height=0.0):
    """Gravity in mGal of two opposite point masses 8 km down, with its vertical and horizontal slopes in mGal/km."""
    x, y = project(*(axis.ravel() for axis in centres((400, 400), GRIDS[crs])), crs, "EPSG:4326")
    gravity, down, slope = 0, 0, 0
    for longitude, sign in ((9.3, 1), (9.7, -1)):
        azimuth, _, distance = GEOD.inv(x, y, np.full(len(x), longitude), np.full(len(x), 60))
        z, r = 8 + height / 1000, np.hypot(distance / 1000, 8 + height / 1000)
        gravity, down = gravity + sign * 1280 * z / r**3, down + sign * 1280 * (3 * z * z - r * r) / r**5
        slope = slope + sign * 3.84 * z * distance / r**5 * np.exp(1j * np.radians(azimuth))
    return [each.reshape(400, 400) for each in (gravity, down, abs(slope))]


@pytest.mark.parametrize("crs", GRIDS)
def test_continuing_and_derivatives_against_point_masses(make, crs):
    (gravity, down, slope), inside = buried(crs), np.s_[60:-60, 60:-60]
    clean = make.raster(gravity, GRIDS[crs], crs)
    noisy = make.raster(gravity + np.random.default_rng(0).normal(0, 0.05, gravity.shape), GRIDS[crs], crs)
    for label, found, truth, share in (
        ("up", run("continuegrid", INPUT=clean, DISTANCE=4000), buried(crs, 4000)[0], 0.003),
        ("down", run("continuegrid", INPUT=clean, DISTANCE=-2000), buried(crs, -2000)[0], 0.003),
        ("down in noise", run("continuegrid", INPUT=noisy, DISTANCE=-2000), buried(crs, -2000)[0], 0.04),
        ("vertical", run("gridfilter", INPUT=clean, FILTER=0), down, 0.003),
        ("horizontal", run("gridfilter", INPUT=clean, FILTER=1), slope, 0.003),
    ):
        error = abs(found.grid() - truth)[inside].max() / abs(truth).max()
        print(crs, label, f"{error:.3%} of the peak")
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


def test_times_that_are_not_seconds_and_a_ship_without_heights(make):
    minutes = np.arange(8.0)
    layer = make.points(*track(90, 6, 60 * minutes), clock=120_000 + 100 * minutes, ms=60_000 * minutes, g=minutes)
    assert "HHMMSS" in run("eotvos", INPUT=layer, TIME_FIELD="clock").warnings
    assert "milliseconds" in run("eotvos", INPUT=layer, TIME_FIELD="ms").warnings
    assert list(run("thinlines", INPUT=layer, VALUE_FIELD="g", SPACING=1000)["height"]) == [0, 0, 0]
