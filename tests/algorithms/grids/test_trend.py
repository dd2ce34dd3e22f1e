"""gravity:trend."""

import numpy as np
import pytest
from osgeo import gdal

from ...support.ground import centres
from ...support.making import project
from ...support.running import refusal, run

RASTERS = {"OUTPUT_RESIDUAL": "TEMPORARY_OUTPUT", "OUTPUT_REGIONAL": "TEMPORARY_OUTPUT"}


def map_about(longitude, latitude):
    return f"+proj=aeqd +lat_0={latitude} +lon_0={longitude} +datum=WGS84"


def regional(x, y):
    return -80 + 20 * x - 10 * y + 8 * x * x - 5 * x * y


def basin(x, y, radius=0.65):
    """A low of 30 mGal. At this radius it covers a third of the square from −1 to 1."""
    return -30 * (1 - (x * x + y * y) / radius**2).clip(0)


def survey(make, x, y, values, place=(25, -30)):
    """Points at x and y times 50 km from a place."""
    return {
        "INPUT": make.points(*project(50e3 * x, 50e3 * y, map_about(*place), "EPSG:4326"), g=values),
        "VALUE_FIELD": "g",
    }


@pytest.mark.parametrize("place", [(25, -30), (180, 75), (0, 90)])
def test_a_basin_and_blunders_do_not_bend_it(make, place):
    random = np.random.default_rng(0)
    x, y = random.uniform(-1, 1, (2, 800))
    values = regional(x, y) + basin(x, y) + random.normal(0, 0.3, 800)
    values[:20] += random.uniform(50, 5000, 20)
    found = run("trend", **survey(make, x, y, values, place))
    error = np.sqrt(np.mean((found["regional"] - regional(x, y)) ** 2))
    print(f"regional under a basin: {error:.2f} mGal RMS")
    assert error < 0.4
    assert (found["regional"] + found["residual"], found.warnings) == (pytest.approx(values), "")


def test_most_points_over_the_anomaly(make):
    random = np.random.default_rng(1)
    x, y = random.uniform(-1, 1, (2, 900)) * np.where(np.arange(900) < 300, 1, 0.2)
    values = regional(x, y) + basin(x, y, 0.4) + random.normal(0, 0.3, 900)
    assert run("trend", **survey(make, x, y, values))["regional"] == pytest.approx(regional(x, y), abs=0.5)


def test_a_point_with_wrong_coordinates(make):
    random = np.random.default_rng(4)
    x, y = random.uniform(-1, 1, (2, 60))
    values = regional(x, y) + random.normal(0, 0.1, 60)
    x[0], y[0] = -400, 300
    found = run("trend", **survey(make, x / 10, y / 10, values))
    assert found["regional"][1:] == pytest.approx(regional(x, y)[1:], abs=0.2)


def test_the_highest_degree_on_absolute_gravity(make):
    x, y = np.random.default_rng(2).uniform(-1, 1, (2, 400))
    values = 980_000 + 30 * x**10 - 20 * x**3 * y**7 + 9 * y**5
    assert abs(run("trend", **survey(make, x / 100, y / 100, values), DEGREE=10)["residual"]).max() < 0.01


def test_a_profile_and_too_few_points(make):
    random, along = np.random.default_rng(3), np.linspace(-1, 1, 80)
    values = regional(along, 0) + basin(along, 0, 0.25)
    for scatter in (0, 0.002):
        found = run("trend", **survey(make, 0.6 * along + random.normal(0, scatter, 80), 0.8 * along, values))
        assert found["regional"] == pytest.approx(regional(along, 0), abs=0.2)
        assert "along one line" in found.notes
    x, y = random.uniform(-1, 1, (2, 8))
    assert "12 different places" in refusal("trend", **survey(make, x, y, x))
    assert run("trend", **survey(make, x, y, x), DEGREE=1)["residual"] == pytest.approx(0, abs=1e-4)
    assert "there is 1" in refusal("trend", **survey(make, 0 * x, 0 * y, x), DEGREE=1)
    assert run("trend", **survey(make, x[:1], y[:1], 7), DEGREE=0)["regional"] == pytest.approx([7])
    assert "at most 10" in refusal("trend", **survey(make, x, y, x), DEGREE=11)
    assert "only one" in refusal("trend", **survey(make, x, y, x), INPUT_GRID=make.flat(1))
    assert "only one" in refusal("trend")


def test_a_raster_across_180_degrees_with_gaps(make):
    transform, shape = (178.25, 0.0175, 0, 74.55, 0, 0.0045), (200, 200)
    places = (axis.ravel() for axis in centres(shape, transform))
    x, y = project(*places, "EPSG:4326", map_about(180, 75)).reshape(2, *shape) / 50e3
    values = np.where(x + y > 1.4, np.nan, regional(x, y) + basin(x, y, 0.5))
    found = run("trend", INPUT_GRID=make.raster(values, transform), **RASTERS, REPORT=make.path(".html"))
    assert np.allclose(found.grid("OUTPUT_REGIONAL"), regional(x, y) + 0 * values, atol=0.01, equal_nan=True)
    assert np.allclose(found.grid("OUTPUT_RESIDUAL"), basin(x, y, 0.5) + 0 * values, atol=0.01, equal_nan=True)
    assert gdal.Open(found.outputs["OUTPUT_RESIDUAL"]).GetGeoTransform() == pytest.approx(transform)
    assert "Regional field (mGal)" in found.report and not found.warnings
    assert not run("trend", INPUT_GRID=make.flat(7, step=0.5), **RASTERS).grid("OUTPUT_RESIDUAL").any()
    assert "is skipped" in refusal("trend", INPUT_GRID=make.flat(7))
