"""gravity:gaussian and gravity:spectrum."""

import numpy as np
import pytest
from osgeo import gdal

from gravity_plugin.core.spectra import gaussian
from gravity_plugin.core.spectra.least_squares import least_squares_spectrum
from gravity_plugin.core.tasks import Monitor

from ..support.making import project
from ..support.oracles import direct_gaussian, direct_power
from ..support.running import refusal, run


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


@pytest.mark.parametrize(
    ("latitude", "span", "radius"), [(35, 6, 100e3), (89, 2, 20e3), (0, 180, 3000e3), (-20, 40, 60e3)]
)
def test_the_lattice_equals_the_direct_sum_also_beside_a_crowd(latitude, span, radius):
    random = np.random.default_rng(span)
    offsets = np.hstack([random.uniform(-0.5, 0.5, (2, 6000)), random.normal(0.1, 0.004, (2, 30_000))]) * span
    longitude, latitude = 180 + 2 * offsets[0], latitude + offsets[1]
    values = (
        979e3 + 30 * np.sin(offsets[1] / span * 20) + random.normal(0, 10, 36_000) + 50 * (np.arange(36_000) >= 6000)
    )
    (found,) = gaussian.gaussian_mean(longitude, latitude, values[None], radius, Monitor())
    rows = [*range(0, 6000, 40), 7000]
    assert found[rows] == pytest.approx(
        direct_gaussian(longitude, latitude, values, radius, rows), abs=1e-3 * values.std()
    )


def test_gaussian_radii_that_make_no_sense(make):
    settings = {"INPUT": scattered(make, value=noise), "VALUE_FIELD": "value"}
    assert "more than zero" in refusal("gaussian", RADIUS_KM=0, **settings)
    assert "at most" in refusal("gaussian", RADIUS_KM=50_000, **settings)
    assert "less than the points' spacing" in run("gaussian", RADIUS_KM=0.01, **settings).warnings


@pytest.mark.parametrize("regular", [False, True])
def test_the_spectrum_is_a_least_squares_fit(regular):
    random = np.random.default_rng(0)
    x, y = np.indices((20, 20)).reshape(2, -1) * 5e3 if regular else random.uniform(0, 1e5, (2, 400))
    values = np.array([5 + np.sin(x / 7e3) + random.normal(size=400), y / 1e4])
    spectrum = least_squares_spectrum(x, y, values, 1 / 2e5, 21, Monitor())
    for j, i in [(0, 1), (1, 0), (1, 1), (0, 20), (20, 20), (20, 3), *random.integers(1, 21, (20, 2))]:
        expected = [direct_power(x, y, field, i / 2e5, j / 2e5) for field in values]
        assert spectrum.power[:, j, i] == pytest.approx(expected, abs=1e-8)


def test_noise_is_significant_at_one_frequency_in_twenty():
    shares = []
    for seed in range(10):
        x, y, values = np.random.default_rng(seed).uniform(0, 1e5, (3, 1000))
        spectrum = least_squares_spectrum(x, y, values[None], 1e-5, 60, Monitor())
        shares.append(np.mean(spectrum.power[0] > spectrum.critical(0.05)))
    print(f"flagged: {np.mean(shares):.2%}")
    assert np.mean(shares) == pytest.approx(0.05, abs=0.006)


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
