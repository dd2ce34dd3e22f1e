"""gravity:grid and gravity:compare."""

import numpy as np
import pytest
from osgeo import gdal

from ...support.ground import buried_masses, centres
from ...support.making import project
from ...support.running import refusal, run

UTM = "EPSG:32633"


def survey(make, count, noise, crs=UTM):
    random = np.random.default_rng(2)
    x, y = random.uniform(0, 100e3, (2, count))
    values = buried_masses(x, y) + random.normal(0, noise, count) - 150
    return make.points(*project(x + 450e3, y + 5000e3, UTM, crs), crs, value=values)


def truth_on(result, crs=UTM):
    x, y = centres(result.grid().shape, gdal.Open(result.outputs["OUTPUT"]).GetGeoTransform())
    east, north = (axis.reshape(x.shape) for axis in project(x.ravel(), y.ravel(), crs, UTM))
    return buried_masses(east - 450e3, north - 5000e3) - 150


@pytest.mark.parametrize(("crs", "count", "noise"), [(UTM, 1500, 0.5), ("EPSG:4326", 1500, 0), (UTM, 150, 0.1)])
def test_a_field_is_recovered_with_honest_errors(make, crs, count, noise):
    result = run(
        "grid",
        INPUT=survey(make, count, noise, crs),
        VALUE_FIELD="value",
        OUTPUT_SD="TEMPORARY_OUTPUT",
        REPORT="TEMPORARY_OUTPUT",
    )
    error, sd = result.grid() - truth_on(result, crs), result.grid("OUTPUT_SD")
    rms, stated = np.sqrt(np.nanmean(error**2)), np.sqrt(np.nanmean(sd**2))
    print(f"error {rms:.3f}, stated {stated:.3f}, cross-validated {result.outputs['CV_RMS']:.3f}")
    assert rms < (0.6 if count > 1000 else 5)
    assert 1 / 1.5 < stated / rms < 1.5
    assert result.outputs["CV_RMS"] > 0.95 * noise
    assert "Cross-validation" in result.report


def test_blank_far_from_the_data_twins_and_bad_rows(make):
    x, y = np.random.default_rng(0).uniform(0, 0.2, (2, 60))
    x, y = np.append(x, [x[0], 0.1]) + 179.9, np.append(y, [y[0], 0.1])
    layer = make.points((x + 180) % 360 - 180, y, value=[*(100 * y[:-1]), None])
    result = run(
        "grid", INPUT=layer, VALUE_FIELD="value", EXTENT="179.7,180.3,-0.2,0.4 [EPSG:4326]", CELL_SIZE=0.01, BLANK_KM=5
    )
    east, north = centres((60, 60), (179.7, 0.01, 0, 0.4, 0, -0.01))
    distance = 111 * np.hypot(east[..., None] - x[:-1], north[..., None] - y[:-1]).min(axis=-1)
    assert np.isnan(result.grid()[distance > 5.1]).all()
    assert result.grid()[distance < 2] == pytest.approx(100 * north[distance < 2], abs=0.05)
    assert "1 of 62 rows" in result.warnings
    assert run("grid", INPUT=layer, VALUE_FIELD="value").grid().shape[1] < 30


def test_crowded_cells_a_constant_and_what_cannot_be_gridded(make):
    result = run("grid", INPUT=survey(make, 6000, 1), VALUE_FIELD="value", CELL_SIZE=8000)
    assert "averaged" in result.notes
    assert np.std((result.grid() - truth_on(result))[:-1, :-1]) < 1
    flat = make.points(*np.random.default_rng(0).uniform(0, 1, (2, 30)), value=7)
    assert np.nanmax(abs(run("grid", INPUT=flat, VALUE_FIELD="value").grid() - 7)) < 1e-6
    assert "5 places" in refusal("grid", INPUT=make.points([1] * 9, [1] * 9, value=1), VALUE_FIELD="value")
    assert "above the limit" in refusal("grid", INPUT=survey(make, 20, 0), VALUE_FIELD="value", CELL_SIZE=0.1)
    assert "No cell" in refusal("grid", INPUT=flat, VALUE_FIELD="value", EXTENT="20,21,0,1 [EPSG:4326]")


def test_comparing_with_points_and_with_a_raster(make):
    transform = (10, 0.1, 0, 46, 0, -0.1)
    x, y = centres((20, 30), transform)
    first = make.raster(3 * x + y, transform, unit="km")
    points = make.points([11, 12.02, 50, 11], [45, 44.5, 45, 45], moho=[77, 81.56, 1, None])
    result = run("compare", INPUT=first, POINTS=points, VALUE_FIELD="moho", REPORT="TEMPORARY_OUTPUT")
    assert result["diff"] == pytest.approx([1, -1, np.nan, np.nan], nan_ok=True, abs=1e-5)
    assert [result.outputs[name] for name in ("MEAN", "SD", "RMS")] == pytest.approx([0, 1, 1], abs=1e-5)
    assert "Difference (km)" not in result.warnings and result.flags[2] == "off the raster's data"

    wider = (9, 0.25, 0, 47, 0, -0.25)
    x, y = centres((20, 20), wider)
    result = run(
        "compare",
        INPUT=first,
        OTHER=make.raster(3 * x + y - 2, wider),
        OUTPUT_GRID="TEMPORARY_OUTPUT",
        REPORT="TEMPORARY_OUTPUT",
    )
    assert result.grid("OUTPUT_GRID") == pytest.approx(np.full((20, 30), 2), abs=1e-4)
    assert (result.outputs["MEAN"], len(result["diff"])) == pytest.approx((2, 600), abs=1e-5)
    assert "only one of them" in refusal("compare", INPUT=first)
    assert "no data at the same place" in refusal("compare", INPUT=first, OTHER=make.flat(1, 100))
    assert "different units" in run("compare", INPUT=first, OTHER=make.flat(78_000)).warnings


def test_a_blunder_is_named_and_lines_are_bridged(make):
    x, y = np.random.default_rng(0).uniform(0, 1, (2, 300))
    values = 20 * np.sin(5 * x) * np.cos(4 * y)
    assert run("grid", INPUT=make.points(x, y, value=values), VALUE_FIELD="value").warnings.count("-999") == 0
    values[7] = -999
    assert "-999 at row 8" in run("grid", INPUT=make.points(x, y, value=values), VALUE_FIELD="value").warnings
    x, y = (axis.ravel() for axis in np.meshgrid(np.linspace(0, 0.3, 400), np.linspace(0, 0.3, 8)))
    lines = run("grid", INPUT=make.points(x, y, value=30 * x + np.sin(9 * y)), VALUE_FIELD="value", CELL_SIZE=0.01)
    assert np.isfinite(lines.grid()).all()
    assert "8 lines" in lines.notes
    assert lines.outputs["CV_RMS"] < 0.2
