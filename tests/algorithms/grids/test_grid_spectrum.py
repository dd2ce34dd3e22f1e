"""gravity:gridspectrum."""

import numpy as np
import pytest
from scipy import ndimage

from ...support.running import refusal, run
from ...support.sources import FRAMES, planted

CELLS = ((500e3, 1000, 0, 5000e3, 0, -1000), "EPSG:32633")


def depths(result):
    return [result.outputs[f"DEPTH_{n + 1}_KM"] for n in range(result.outputs["SEGMENT_COUNT"])]


@pytest.mark.parametrize(("seed", "frame"), list(enumerate(FRAMES)))
def test_two_layers_of_point_masses(make, seed, frame):
    *fields, transform, crs = planted(frame, (8, 2), seed)
    for values in fields:
        found = run("gridspectrum", INPUT=make.raster(values, transform, crs))
        assert (depths(found), found.warnings) == (pytest.approx([8, 2], rel=0.15), "")


def test_one_point_mass_by_each_setting(make):
    row, column = np.indices((128, 128)) - 63.5
    gravity = 5000 / (row**2 + column**2 + 5**2) ** 1.5 + np.random.default_rng(0).normal(0, 0.01, row.shape)
    raster = make.raster(gravity, *CELLS)
    found = run("gridspectrum", INPUT=raster, REPORT=make.path(".html"))
    assert depths(found) == pytest.approx([5], rel=0.05)
    assert found.outputs["DEPTH_2_KM"] is None
    assert set(found["depth_km"][found["segment"] == 1]) == {depths(found)[0]}
    assert "below the level of the data" in found.report and "<img" in found.report
    assert depths(run("gridspectrum", INPUT=raster, SEGMENTS=1)) == pytest.approx([5], rel=0.05)
    for limits in ("50 16 8.5", "8,5; 16; 50", "50,16,8.5", "50, 16, 8.5"):
        assert depths(run("gridspectrum", INPUT=raster, BREAKS_KM=limits)) == pytest.approx([5, 5], rel=0.1)
    cut = run("gridspectrum", INPUT=raster, SHORTEST_KM=9)
    assert (np.isfinite(cut["ln_fit"]) == (cut["wave_km"] >= 9))[1:].all()
    assert "usable rings" in refusal("gridspectrum", INPUT=raster, SHORTEST_KM=9000)
    assert run("gridspectrum", INPUT=raster, SEGMENTS=3).warnings
    assert "both ends" in refusal("gridspectrum", INPUT=raster, BREAKS_KM="30")
    assert "needs 3" in refusal("gridspectrum", INPUT=raster, BREAKS_KM="50000 8000")
    assert "Leave one" in refusal("gridspectrum", INPUT=raster, BREAKS_KM="50 8", SEGMENTS=2)


def test_white_noise_has_its_level_and_no_depth(make):
    noise = np.random.default_rng(1).normal(0, 2, (150, 100))
    noise[:40, :30] = np.nan
    found = run("gridspectrum", INPUT=make.raster(noise, *CELLS))
    assert np.average(found["power"], weights=found["k_rad_km"]) == pytest.approx(2**2, rel=0.06)
    assert not depths(found) and "no falling" in found.warnings


def test_a_low_pass_filter_is_not_taken_for_a_source(make):
    _, values, transform, crs = planted("projected", (8, 2), 5)
    smooth = run("gridfilter", INPUT=make.raster(values, transform, crs), FILTER=3, STOP_KM=4).outputs["OUTPUT"]
    assert depths(run("gridspectrum", INPUT=smooth)) == pytest.approx([8, 2], rel=0.15)


def test_grids_that_have_no_spectrum(make):
    values = np.random.default_rng(2).normal(size=(60, 60))
    strip = np.where(ndimage.maximum_filter(np.eye(60), 3), values, np.nan)
    assert "too small" in refusal("gridspectrum", INPUT=make.raster(values[:10], *CELLS))
    assert "without large gaps" in refusal("gridspectrum", INPUT=make.raster(strip, *CELLS))
    assert "one value" in refusal("gridspectrum", INPUT=make.flat(3))
    assert "smooth trend" in refusal("gridspectrum", INPUT=make.raster(np.indices((60, 60))[0] / 7, *CELLS))
