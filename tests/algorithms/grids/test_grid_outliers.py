"""gravity:grid with blunders, and its layer of residuals."""

import numpy as np
import pytest

from ...support.running import run

RESIDUALS = "OUTPUT_RESIDUALS"


def survey(count, noise=0.05):
    random = np.random.default_rng(1)
    x, y = random.uniform(0, 1, (2, count))
    return x, y, 12 * np.sin(4 * x) * np.cos(3 * y) - 150 + random.normal(0, noise, count)


def grid(layer, field="value", **parameters):
    return run("grid", INPUT=layer, VALUE_FIELD=field, OUTPUT_RESIDUALS="TEMPORARY_OUTPUT", **parameters)


def flags(result):
    return [flag or "" for flag in result.values("flag", RESIDUALS)]


def test_blunders_are_left_out_named_and_flagged(make):
    x, y, right = survey(200)
    values = [None, -999, 0, -right[3], *right[4:]]
    cells = {"EXTENT": "0,1,0,1 [EPSG:4326]", "CELL_SIZE": 0.04, "BLANK_KM": 50}
    layer = make.points(x, y, value=values, station=[f"P{n}" for n in range(200)])
    result = grid(layer, REPORT="TEMPORARY_OUTPUT", **cells)
    without = run("grid", INPUT=make.points(x[4:], y[4:], value=right[4:]), VALUE_FIELD="value", **cells)
    assert np.array_equal(result.grid(), without.grid())
    assert not without.warnings and not without.outputs.get(RESIDUALS)
    assert "3 gross blunders" in result.warnings and "-999 at row 2 (P1)" in result.warnings
    assert flags(result) == ["no value in 'value'", *["gross blunder, left out"] * 3, *[""] * 196]
    predicted, residual, sd = (result.column(name, RESIDUALS) for name in ("predicted", "residual", "resid_sd"))
    assert np.isnan(residual[0]) and predicted[1:] == pytest.approx(right[1:], abs=0.5)
    assert (predicted + residual)[1:] == pytest.approx(values[1:])
    assert np.sqrt(np.mean([residual[4:] ** 2, sd[4:] ** 2], axis=1)) == pytest.approx(result.outputs["CV_RMS"])
    assert "row 3 (P2)" in result.report.split("<h2>Outliers")[1]


def test_kept_blunders_spoil_only_their_surroundings(make):
    x, y, values = survey(200, 0)
    clean = grid(make.points(x, y, value=values)).grid()
    values[:2] = -999
    result = grid(make.points(x, y, value=values), OUTLIERS=1)
    assert flags(result)[:3] == ["gross blunder, kept"] * 2 + [""] and "kept in the grid" in result.warnings
    assert -1000 < np.nanmin(result.grid()) < -500 and np.nanmax(result.grid()) < -50
    assert np.nanmedian(abs(result.grid() - clean)) < 0.2


def test_a_possible_outlier_is_kept(make):
    x, y, values = survey(1200)
    values[np.argmin(np.hypot(x - 0.5, y - 0.5))] += 4
    result = grid(make.points(x, y, value=values), CELL_SIZE=0.03)
    assert "1 possible outlier, kept" in result.warnings and "blunder" not in result.warnings
    assert result.column("residual", RESIDUALS)[flags(result).index("possible outlier")] == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize("cells", [{"CELL_SIZE": 0.15}, {"EXTENT": "0,0.3,0,0.3 [EPSG:4326]", "CELL_SIZE": 0.03}])
def test_averaged_points_and_those_outside_the_extent_have_residuals(make, cells):
    x, y, right = survey(1500, 0.2)
    wrong = np.arange(1500) % 5 == 0
    result = grid(make.points(x, y, value=np.where(wrong, 0, right)), **cells)
    assert ("averaged" in result.notes) == ("EXTENT" not in cells)
    assert np.array_equal(np.array(flags(result)) != "", wrong) and "flags them all" in result.warnings
    assert np.nanmax(result.grid()) < -137
    error = (right - result.column("predicted", RESIDUALS)) / result.column("resid_sd", RESIDUALS)
    assert np.std(error) == pytest.approx(1, abs=0.2)


def test_the_gridded_field_is_not_overwritten(make):
    x, y, values = survey(40)
    result = grid(make.points(x, y, Residual=values), "Residual")
    assert result.column("Residual", RESIDUALS) == pytest.approx(values)
    assert result.column("residual_1", RESIDUALS) == pytest.approx(values - result.column("predicted", RESIDUALS))


def test_the_example_is_accused_of_nothing():
    made = run("example", OUTPUT_FLIGHTS="TEMPORARY_OUTPUT", OUTPUT_DEM="TEMPORARY_OUTPUT").outputs
    reduced = run("bouguer", INPUT=made["OUTPUT"], GRAVITY_FIELD="gravity", DEMS=[made["OUTPUT_DEM"]]).table()
    for field in ("bouguer", "true_anom", "free_air", "gravity"):
        result = grid(reduced, field)
        assert not result.warnings and not any(flags(result))
    assert not any(flags(grid(made["OUTPUT_FLIGHTS"], "anomaly")))


def test_a_wrong_position_does_not_stretch_the_grid(make):
    x, y, values = survey(120)
    expected = grid(make.points(x[1:] + 50, y[1:], value=values[1:]))
    result = grid(make.points([-50 - x[0], *x[1:] + 50], y, value=values))
    assert result.grid() == pytest.approx(expected.grid(), abs=0.1)
    assert "far from all other points" in flags(result)[0]
    assert "along lines" not in result.warnings
