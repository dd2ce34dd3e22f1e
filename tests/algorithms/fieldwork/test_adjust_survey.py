"""gravity:adjustsurvey on made-up surveys."""

import numpy as np
import pytest

from ...support.fieldwork import fieldwork, with_faults
from ...support.running import refusal, run

MEND = {"OUTLIERS": 1, "FIND_TARES": True}


def adjusted(make, work, columns=None, **settings):
    settings = {**work.base(), "READINGS": "TEMPORARY_OUTPUT", **settings}
    return run("adjustsurvey", INPUT=work.layer(make, **(columns or {})), **settings)


def flagged(result):
    return {row: flag for row, flag in enumerate(result.values("flag", "READINGS")) if flag}


def test_a_survey_without_noise_is_exact_and_its_terms_add_up(make):
    work = fieldwork(noise=0, curve=0.003)
    result = adjusted(make, work, DRIFT_DEGREE=2)
    assert abs(work.errors(result)).max() < 1e-5

    def total(*fields):
        return sum(result.column(field, "READINGS") for field in fields)

    assert total("drift") == pytest.approx(work.drift, abs=1e-6)
    observed = total("reading", "scale_corr", "tide", "inst_corr", "press_corr")
    assert observed == pytest.approx(total("gravity", "offset", "drift", "tare", "residual"), abs=1e-6)
    assert np.ptp(total("offset")[work.day == 0]) < 1e-6
    assert not result.warnings


@pytest.mark.parametrize("by_sd", [0, 1])
def test_values_and_errors_equal_a_dense_solution(make, by_sd):
    work = fieldwork(1, repeats=1)
    sd = np.random.default_rng(0).uniform(0.01, 0.02, len(work.day))
    result = adjusted(make, work, {"sd": sd}, WEIGHTS=by_sd, BASE_SD=0.004)
    days, hours = np.eye(4)[work.day], (work.time - work.time[0]) % 86_400 / 3600
    design = np.column_stack([np.eye(12)[work.station][:, 1:], days, days * hours[:, None]]) / sd[:, None] ** by_sd
    values = (work.reading + work.tide + 0.3086 * work.inst_h) / sd**by_sd
    unknowns, squares = np.linalg.lstsq(design, values, rcond=None)[:2]
    variances = np.linalg.inv(design.T @ design).diagonal() * squares / (len(values) - len(unknowns))
    order = [int(name[1:]) for name in result.values("station")]
    assert result["gravity"] == pytest.approx(work.gravity[0] + np.r_[0, unknowns[:11]][order], abs=2e-5)
    assert result["sd"] == pytest.approx(np.sqrt(np.r_[0, variances[:11]] + 0.004**2)[order], abs=2e-5)


def test_by_default_faults_are_named_but_nothing_is_dropped(make):
    work, tare, blunder = with_faults(0)
    result = adjusted(make, work)
    assert flagged(result) == {tare: "after a tare, not fitted", blunder: "outlier, kept"}
    assert f"(row {blunder + 1}) at station S{work.station[blunder]}" in result.warnings
    assert result["readings"].sum() == len(work.day)
    assert flagged(adjusted(make, work, **MEND)) == {tare: "after a tare", blunder: "outlier, left out"}
    when = work.columns()["time_utc"][tare]
    assert abs(work.errors(adjusted(make, work, TARES=f"m1 {when}", OUTLIERS=1))).max() < 0.008
    assert "within 0 loops" in refusal(
        "adjustsurvey", INPUT=work.layer(make), TARES="M1 2001-01-01 10:00", **work.base()
    )


def test_stations_that_a_fault_makes_wrong_are_flagged_and_a_gross_tare_is_fitted(make):
    work, tare, _ = with_faults(0)
    result = adjusted(make, work)
    is_flagged = np.array([bool(flag) for flag in result.flags])
    assert abs(work.errors(result))[~is_flagged].max() < 0.012 < abs(work.errors(result))[is_flagged].max()
    assert not any(adjusted(make, work, **MEND).flags)
    work.reading[tare : tare + 21] += 90
    assert abs(work.errors(adjusted(make, work, OUTLIERS=1))).max() < 0.008


def test_a_settling_meter_on_a_single_loop(make):
    work = fieldwork(routes=[[0, 1, 2, 3, 4, 0]], repeats=8, noise=0.002, minutes=60)
    work.reading -= 0.06 * np.exp(-(np.arange(48) % 8) / 2) * np.isin(np.arange(48) // 8, (2, 5))
    result = adjusted(make, work)
    assert (result.outputs["OUTLIER_COUNT"], flagged(result)) == (0, {})
    assert (abs(work.errors(result)) < 3 * result["sd"] + 1e-5).all()
    assert abs(work.errors(result)).max() < 0.01
    assert adjusted(make, work, SKIP_FIRST=3).column("used", "READINGS").tolist() == [0, 0, 0, 1, 1, 1, 1, 1] * 6


def test_bases_that_no_loop_joins_give_no_scale(make):
    work = fieldwork(routes=[[0, 1, 2, 1, 2, 0], [3, 4, 5, 4, 5, 3]])
    bases = make.points([0, 0], [0, 0], station=["S0", "S3"], gravity=work.gravity[[0, 3]])
    layer = work.layer(make, meter="A")
    assert "that loops join" in refusal("adjustsurvey", INPUT=layer, BASES=bases, SCALE_FACTORS=True)


def test_clean_surveys_raise_few_alarms(make):
    assert sum(bool(adjusted(make, fieldwork(seed, noise=0.02, setup=0.02)).warnings) for seed in range(40)) <= 2


def test_a_tare_that_the_repeats_cannot_place_raises_the_errors(make):
    work = fieldwork(routes=[[0, 1, 2, 0, 1, 2, 0, 1, 3, 4, 5, 2, 0, 1, 2, 0]])
    work.reading[9 * 3 :] += 0.5
    result = adjusted(make, work, **MEND)
    assert "errors of these stations are raised: S3, S4, S5." in result.warnings
    assert (abs(work.errors(result)) <= 3 * result["sd"] + 1e-5).all()


def test_scale_factors_from_two_bases_or_as_given(make):
    work = fieldwork(2, noise=0.001)
    work.reading /= np.where(work.day % 2, 1.0005, 0.9992)
    ends = [work.gravity.argmin(), work.gravity.argmax()]
    bases = make.points([0, 0], [0, 0], Name=[f"s{each}" for each in ends], g=work.gravity[ends])
    result = adjusted(make, work, BASES=bases, BASE_STATION="", BASE_GRAVITY=None, SCALE_FACTORS=True)
    assert result.column("scale", "READINGS") == pytest.approx(np.where(work.day % 2, 1.0005, 0.9992), abs=2e-5)
    for settings in ({"KNOWN_SCALES": "M0=0,9992; M1 = 1.0005"}, {"KNOWN_SCALES": "M0=0.9992", "SCALE_FACTORS": True}):
        assert abs(work.errors(adjusted(make, work, **settings))).max() < 0.003
    assert "relative to the meter M0" in adjusted(make, work, SCALE_FACTORS=True).warnings
    alone = fieldwork(days=1)
    assert "scale of the meters M0" in refusal(
        "adjustsurvey", INPUT=alone.layer(make), SCALE_FACTORS=True, **alone.base()
    )


def test_a_wrong_base_is_named(make):
    work = fieldwork()
    bases = make.points(
        [0] * 3, [0] * 3, station=["S3", "S5", "S99"], gravity=[*work.gravity[[3, 5]] + [0, 0.4], 979e3]
    )
    warnings = adjusted(make, work, BASES=bases).warnings
    assert "in the gravity given for the base S5" in warnings
    assert "not used: S99" in warnings


def test_air_pressure(make):
    work = fieldwork(noise=0)
    weather = np.random.default_rng(0).uniform(-20, 20, len(work.day))
    work.reading -= 0.0003 * weather
    # The standard atmosphere has 898.75 hPa at 1,000 m.
    result = adjusted(make, work, {"pressure": 898.75 + weather, "height": 1000}, PRESSURE=True)
    assert result.column("press_corr", "READINGS") == pytest.approx(0.0003 * weather, abs=1e-5)
    layer = work.layer(make, pressure=89.9, height=1000)
    assert "must be in hPa" in refusal("adjustsurvey", INPUT=layer, PRESSURE=True, **work.base())


def test_each_kind_of_tide(make):
    work = fieldwork(noise=0)
    for kind, expected in enumerate((work.tide, 2 * work.tide, 0 * work.tide)):
        result = adjusted(make, work, {"tide_meter": 2 * work.tide}, TIDE=kind)
        assert result.column("tide", "READINGS") == pytest.approx(expected, abs=1e-6)
        assert ("meter's tide differs" in result.warnings) == (kind == 1)


def test_a_clock_in_the_wrong_zone_shows_in_the_residuals(make):
    work = fieldwork(minutes=45)
    work.time += 3.5 * 3600 * (work.day % 2)
    warnings = adjusted(make, work).warnings
    assert "meter M1 seems to be in the wrong time zone" in warnings
    assert "about 3.5 hours ahead of UTC" in warnings


def test_times_with_an_offset_are_brought_to_utc(make):
    work = fieldwork(noise=0)
    work.time += 2 * 3600
    result = adjusted(make, work, {"time_utc": [f"{each}+02:00" for each in work.columns()["time_utc"]]})
    assert abs(work.errors(result)).max() < 1e-5


@pytest.mark.parametrize(
    ("routes", "settings", "phrases"),
    [
        ([[0, 1, 0], [2, 3, 2]], {}, ["2 unconnected parts", "to a base: S2, S3.", "M1 2024-01-02"]),
        ([[0, 1, 0], [1, 2, 3]], {}, ["drift of the loops M1 2024-01-02", "undetermined: S2, S3."]),
        ([[0, 1, 2, 0]], {"DRIFT_DEGREE": 2}, ["drift of the loops M0", "undetermined: S1, S2."]),
        ([[0, 1, 0]], {"BASE_STATION": "S01x"}, ["'S01x' has no usable reading", "S1"]),
        ([[0, 1, 0]], {"BASE_STATION": ""}, ["BASE_STATION", "S0, S1"]),
        ([[0, 1, 0]], {"BASE_GRAVITY": 979_500_000}, ["µGal"]),
    ],
)
def test_networks_that_cannot_be_solved(make, routes, settings, phrases):
    work = fieldwork(routes=routes)
    message = refusal("adjustsurvey", INPUT=work.layer(make), **{**work.base(), **settings})
    assert [phrase for phrase in phrases if phrase not in message] == []


def test_a_loop_field_joins_days(make):
    work = fieldwork(routes=[[0, 1], [2], [2, 0]], repeats=1)
    result = adjusted(
        make,
        work,
        {"meter": "A", "trip": 1, "reading": work.gravity[work.station] - work.tide, "inst_h": 0},
        LOOP_FIELD="trip",
    )
    assert abs(work.errors(result)).max() < 1e-4
    assert set(result.values("loop", "READINGS")) == {"A 1"}


def test_without_repeats_the_errors_are_unknown(make):
    result = adjusted(make, fieldwork(routes=[[0, 1, 0]], repeats=1), REPORT="TEMPORARY_OUTPUT")
    assert np.isnan(result["sd"]).all()
    assert "errors are unknown" in result.warnings


def test_bad_rows_are_flagged_and_names_stay_text(make):
    work = fieldwork()
    columns = work.columns()
    columns["station"] = [name.replace("S3", "<b>$x^$") for name in columns["station"]]
    columns["station"][5], columns["time_utc"][6], columns["reading"][5] = "lost", "10:00", -9999
    result = adjusted(make, work, columns, REPORT="TEMPORARY_OUTPUT")
    assert set(flagged(result)) == {5, 6}
    assert (result.values("station")[-1], result.flags[-1]) == ("lost", "no usable reading")
    assert "<b>" not in result.report


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_the_stations_feed_bouguer_as_they_are(make, suffix):
    work = fieldwork()
    work.gravity += 1000
    height = [None if station == 4 else 500 for station in work.station]
    stations = adjusted(make, work, {"height": height}, OUTPUT=make.path(suffix))
    result = run("bouguer", INPUT=stations.outputs["OUTPUT"], DEMS=[make.flat(500)])
    assert [name for name, flag in zip(result.values("station"), result.flags) if flag] == ["S4"]
    assert np.nanmax(abs(result["slab"] - 55.98)) < 0.01


def test_meters_of_unequal_scale_are_named_as_such(make):
    work = fieldwork(2, noise=0.002)
    work.reading /= np.where(work.day % 2, 1.002, 1)
    assert "by up to 0.20" in adjusted(make, work).warnings
    assert "seems off" not in adjusted(make, work, SCALE_FACTORS=True).warnings
    assert "seems off" not in adjusted(make, with_faults(0)[0]).warnings


def test_a_misread_closure_is_no_drift(make):
    work = fieldwork(routes=[[0, 1, 2, 3, 0]])
    work.reading[-3:] += 10
    assert "too much for a working gravimeter" in adjusted(make, work).warnings


def test_the_errors_of_bases_in_microgal(make):
    work = fieldwork()
    settings = {"BASES": make.points(0, 0, station="S0", g=work.gravity[0], sd_ugal=40), "BASE_GRAVITY": None}
    assert "'sd_ugal' holds" in adjusted(make, work, BASE_STATION="", **settings).warnings
    assert adjusted(make, work, BASE_STATION="", BASE_SD_FIELD="sd_ugal", **settings)["sd"][0] == pytest.approx(0.04)
