"""Lines with the filter, the noise and the biases of real ones, through every algorithm that takes them."""

import numpy as np
import pytest
from osgeo import gdal

from gravity_plugin.core.anomalies.normal_gravity import GRS80

from ...support.flights import PLANE, Flown
from ...support.ground import centres
from ...support.making import project
from ...support.running import refusal, run

MADE = Flown(2, 80, side=120e3, ties=4, every=4, targets=150, waves=300)
PARALLEL, REPORT = MADE.line < 13, {"REPORT": "TEMPORARY_OUTPUT"}


def rms(values):
    return np.sqrt(np.mean(values**2))


def lines(make, rows=slice(None), **changes):
    columns = {"height": MADE.flight[:, 2], "value": MADE.values, "line": MADE.line + 100} | changes
    layer = make.points(*MADE.lonlat(MADE.flight[rows]), **{name: each[rows] for name, each in columns.items()})
    return {"INPUT": layer, "VALUE_FIELD": "value"}


def targets(make):
    layer = make.points(*MADE.lonlat(MADE.targets), height=MADE.targets[:, 2], value=MADE.truth)
    return {"TARGETS": layer, "TARGET_HEIGHT_FIELD": "height", "CHECK_FIELD": "value"}


def test_continuation_at_its_defaults_without_ties_or_order(make):
    settings = lines(make, np.random.default_rng(0).permutation(np.flatnonzero(PARALLEL))) | targets(make)
    best, poisson = run("collocation", **settings, **REPORT), run("poisson", **settings)
    assert rms(best["misfit"]) < 3.3
    assert rms(poisson["misfit"]) < 4.5
    assert 1 / 1.5 < rms(best["cont_sd"]) / rms(best["misfit"]) < 1.5
    assert (best.outputs["USED_FILTER_KM"], best.outputs["USED_NOISE"]) == pytest.approx((8, 0.89), rel=0.25)
    assert "Survey lines" in best.report
    assert not best.warnings + poisson.warnings


def test_white_noise_duplicates_and_a_spike_do_not_hide_the_filter(make):
    made = Flown(3, 80, "Gaussian", side=100e3, every=3, blue=0, targets=100, waves=200)
    values = np.round(made.values + made.random.normal(0, 0.15, len(made.values)), 2)
    values[500] += 300
    layer = make.points(
        *made.lonlat(made.flight.repeat(2, axis=0)), height=made.flight[:, 2].repeat(2), value=values.repeat(2)
    )
    ground = make.points(*made.lonlat(made.targets), height=made.targets[:, 2], value=made.truth)
    result = run("collocation", INPUT=layer, VALUE_FIELD="value", **targets(make) | {"TARGETS": ground})
    assert rms(result["misfit"]) < 4
    assert "Spikes" in result.warnings
    assert "row 1001" in result.warnings


def test_each_part_can_be_given_and_stations_keep_their_own_noise(make):
    places = np.vstack([MADE.flight, MADE.targets[:30]])
    columns = {"value": [*MADE.values, *MADE.truth[:30]], "sd": [0.9] * len(MADE.line) + [0.05] * 30}
    layer = make.points(*MADE.lonlat(places), height=places[:, 2], line=[*map(str, MADE.line), *[""] * 30], **columns)
    given = {"LINE_FIELD": "line", "NOISE_FIELD": "sd", "FILTER_KM": 8, "LINE_BIAS": 0.45}
    result = run("collocation", INPUT=layer, VALUE_FIELD="value", **targets(make), **given)
    used = [result.outputs[f"USED_{name}"] for name in ("NOISE", "FILTER_KM", "LINE_BIAS")]
    assert used == pytest.approx([0.9, 8, 0.45])
    assert abs(result["misfit"][:30]).max() < 0.1
    assert rms(result["misfit"][30:]) < 3


def test_noise_that_passes_for_signal_is_not_believed(make):
    result = run("covariance", **lines(make, np.flatnonzero(MADE.line < 4)[::2]), FILTER_KM=0)
    assert "too little for airborne or marine data" in result.warnings
    assert result.outputs["USED_NOISE"] == pytest.approx(0.1)
    result = run("poisson", **lines(make, PARALLEL), **targets(make), NOISE=0.2)
    assert "The given noise is 0.2 mGal, but the lines show" in result.warnings
    assert rms(result["misfit"]) < 4.5


def test_a_grid_of_lines_has_honest_errors(make):
    level = MADE.flight * [1, 1, 0] + [0, 0, 6000]
    values = np.round(MADE.field(level) + MADE.values - MADE.clean + 3 * MADE.bias[MADE.line], 2)
    outputs = dict.fromkeys(("OUTPUT_SD", "OUTPUT_RESIDUALS", "REPORT"), "TEMPORARY_OUTPUT")
    result = run("grid", **lines(make, value=values), CELL_SIZE=0.03, **outputs)
    x, y = centres(result.grid().shape, gdal.Open(result.outputs["OUTPUT"]).GetGeoTransform())
    error = result.grid().ravel() - MADE.field(
        np.column_stack([*project(x.ravel(), y.ravel(), "EPSG:4326", PLANE), 0 * x.ravel() + 6000])
    )
    assert error.std() < 1.2
    assert 1 / 1.6 < rms(result.grid("OUTPUT_SD")) / rms(error) < 1.6
    assert result.outputs["USED_LINE_BIAS"] == pytest.approx(4 * MADE.bias.std(), rel=0.3)
    assert rms(result.column("residual", "OUTPUT_RESIDUALS")) == pytest.approx(result.outputs["CV_RMS"], rel=0.1)
    assert result.outputs["CV_RMS"] > 2
    assert not result.warnings


def test_levelling_allows_for_the_heights(make):
    planted = 2 * np.random.default_rng(0).normal(size=17)
    settings = lines(make, value=np.round(MADE.clean + 0.3 * (MADE.values - MADE.clean) + planted[MADE.line], 2))
    result = run("levellines", **settings, **REPORT)
    assert np.std(result["levelled"] - MADE.clean) < 0.45
    assert result["levelled"] == pytest.approx(result["value"] + result["level_corr"])
    assert result.outputs["RMS_AFTER"] < 0.6 < 2 < result.outputs["RMS_BEFORE"]
    assert "Before levelling" in result.report


def test_crossovers_of_observed_gravity_with_names_that_are_text(make):
    along = np.linspace(-0.01, 0.01, 5)
    x, y, height = np.append(along, 0 * along), np.append(0 * along, along), np.repeat([300.0, 200], 5)
    gravity = GRS80.gravity(45 + y, height) * 1e5 + np.repeat([1.5, 0], 5)
    layer = make.points(10 + x, 45 + y, height=height, gravity=gravity, line=["<b>007"] * 5 + ["T1"] * 5)
    result = run("crossovers", INPUT=layer, VALUE_FIELD="gravity", LINE_FIELD="line", **REPORT)
    assert (result.values("line_1"), result.values("line_2")) == (["<b>007"], ["T1"])
    assert [*result["diff"], *result["diff_raw"], *result["dh"]] == pytest.approx([1.5, 1.5 - 30.85, 100], abs=0.01)
    assert result.outputs["RMS"] == pytest.approx(1.5)
    assert "too few to show" in result.warnings


def test_lines_that_nothing_ties(make):
    flat = {"height": 0 * MADE.values}
    for rows, cause in ((MADE.line == 0, "a single line"), (PARALLEL, "13 lines are parallel")):
        result = run("crossovers", **lines(make, rows), **REPORT)
        assert cause in result.warnings
        assert (result.outputs["RMS"], result.values("diff")) == (None, [])
    result = run("levellines", **lines(make, PARALLEL), **REPORT)
    assert not result["level_corr"].any()
    assert "not levelled" in result.flags[0]

    short = PARALLEL | (MADE.flight[:, 1] > -55e3)
    result = run("levellines", **lines(make, short, **flat), LINE_FIELD="line", DEGREE=1)
    assert "cross no other, and are not levelled: 100." in result.warnings
    assert [bool(flag) for flag in result.flags] == (MADE.line[short] == 0).tolist()

    result = run("crossovers", **lines(make, line=0 * MADE.line, **flat), LINE_FIELD="line")
    assert "only one value" in result.notes
    assert len(result["diff"]) == 13 * 4
    assert "form only one" in refusal("grid", **lines(make, MADE.line == 0), FILTER_KM=5)
