"""gravity:gaussian and gravity:spectrum."""

import numpy as np
import pytest
from osgeo import gdal

from ...support.making import project
from ...support.oracles import direct_gaussian
from ...support.running import refusal, run


def scattered(make, count=400, seed=0, **waves):
    """Points in a square of 300 km, with fields given as functions of km east and north."""
    x, y = np.random.default_rng(seed).uniform(-150, 150, (2, count))
    place = project(x * 1e3, y * 1e3, "+proj=aeqd +lat_0=50 +lon_0=179.5 +datum=WGS84", "EPSG:4326")
    return make.points(*place, **{name: wave(x, y) for name, wave in waves.items()})


def noise(x, _):
    return np.random.default_rng(1).normal(size=len(x))


def test_gaussian_fields_and_bad_rows(make):
    longitude, latitude = np.array([179.9, -179.8, -179.8, 0, 10]), np.array([0, 0.1, 0.1, 90, 89.8])
    values = np.array([1.0, 5, 6, 20, 30])
    layer = make.points([*longitude, 180], [*latitude, 0], value=[*values, None])
    result = run("gaussian", INPUT=layer, VALUE_FIELD="value", RADIUS_KM=40, REPORT="TEMPORARY_OUTPUT")
    expected = direct_gaussian(longitude, latitude, values, 40e3, range(5))
    assert result["regional"][:5] == pytest.approx(expected)
    assert result["residual"][:5] == pytest.approx(values - expected)
    assert result.flags[5] == "no value in 'value'"
    assert "Residual (mGal)" in result.report


def test_gaussian_radii_that_make_no_sense(make):
    settings = {"INPUT": scattered(make, value=noise), "VALUE_FIELD": "value"}
    assert "more than zero" in refusal("gaussian", RADIUS_KM=0, **settings)
    assert "at most" in refusal("gaussian", RADIUS_KM=50_000, **settings)
    assert "less than the points' spacing" in run("gaussian", RADIUS_KM=0.01, **settings).warnings


def test_a_planted_wave_is_found(make):
    def wave(x, y):
        return 8 * np.sin(2 * np.pi * (0.6 * x - 0.8 * y) / 50) + noise(x, y)

    layer = scattered(make, 200, wave=wave, critical=noise)
    outputs = {"OUTPUT_GRID": make.path(".tif"), "REPORT": "TEMPORARY_OUTPUT"}
    result = run("spectrum", INPUT=layer, VALUE_FIELDS=["wave", "critical"], SHORTEST_KM=25, LONGEST_KM=200, **outputs)
    assert result["wave_km"][np.argmax(result["wave"])] == pytest.approx(50, rel=0.05)
    assert (result["wave_km"].min(), result["wave_km"].max()) == pytest.approx((25, 200), rel=0.01)
    assert result["critical"] == pytest.approx(0.04702, abs=1e-5)
    assert result["critical_1"].max() < 0.04702

    power, transform = result.grid("OUTPUT_GRID")[0], gdal.Open(outputs["OUTPUT_GRID"]).GetGeoTransform()
    row, column = np.unravel_index(np.nanargmax(power), power.shape)
    assert gdal.ApplyGeoTransform(transform, column + 0.5, row + 0.5) == pytest.approx([0.012, 0.016], abs=0.001)
    assert np.nanmax(power) > 0.7
    assert all(part in result.report for part in ("Smoothest", "Power and amplitude"))


def test_the_high_pass_uncovers_a_short_wave(make):
    layer = scattered(make, 3000, value=lambda x, y: np.sin(2 * np.pi * x / 20) + 20 * np.sin(2 * np.pi * y / 300))
    for high_pass, peak in ((None, 300), (4, 20)):
        result = run("spectrum", INPUT=layer, VALUE_FIELDS=["value"], HIGH_PASS_KM=high_pass)
        near = abs(result["wave_km"] / 20 - 1) < 0.03
        assert (result["value"][near].max() > result["critical"][0]) == (peak == 20)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"SHORTEST_KM": 1}, "cannot resolve a wavelength of 1 km"),
        ({"LONGEST_KM": 5000}, "cannot resolve a wavelength of 5000 km"),
        ({"SHORTEST_KM": 100, "LONGEST_KM": 50}, "must be less than the longest"),
        ({"VALUE_FIELDS": ["flat"]}, "one value everywhere"),
        ({"HIGH_PASS_KM": 0.01}, "Nothing is left"),
    ],
)
def test_what_the_points_cannot_resolve(make, settings, cause):
    layer = scattered(make, value=noise, flat=lambda x, y: 0 * x)
    assert cause in refusal("spectrum", **{"INPUT": layer, "VALUE_FIELDS": ["value"], **settings})


def test_a_spectrum_needs_an_area(make):
    line = make.points(np.linspace(0, 1, 50), np.linspace(0, 1, 50), value=np.arange(50))
    assert "one line" in refusal("spectrum", INPUT=line, VALUE_FIELDS=["value"])
    assert "at least 10 points" in refusal("spectrum", INPUT=scattered(make, 5, value=noise), VALUE_FIELDS=["value"])
