"""gravity:eotvos and gravity:thinlines."""

import datetime

import numpy as np
import pytest

from ...support.oracles import GEOD
from ...support.running import refusal, run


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


@pytest.mark.parametrize(
    "form", ["2024/01/31 14:05:{} UTC", "2024-01-31 14:05:{:02} +02:00", "14:05:{}Z", "9:05:{:02}.50+0200"]
)
def test_times_that_qt_6_would_not_read(make, form):
    seconds = np.arange(0, 20, 4)
    layer = make.points(*track(90, 100, seconds), height=3000, t=[form.format(each) for each in seconds])
    assert run("eotvos", INPUT=layer, TIME_FIELD="t")["eotvos"] == pytest.approx(1274.4, abs=0.5)


def test_lines_and_times_that_give_no_speed(make):
    seconds = np.arange(5.0)
    layer = make.points(*track(90, 100, np.r_[seconds, 900]), height=3000, t=[*seconds, 0], line=["a"] * 5 + ["b"])
    result = run("eotvos", INPUT=layer, TIME_FIELD="t", LINE_FIELD="line")
    assert result["eotvos"][:5] == pytest.approx(1274.4, abs=0.5)
    assert result.flags[5] == "alone in its line"
    assert "Choose either" in refusal("eotvos", INPUT=layer)
    hours = make.points(*track(90, 100, seconds), t=seconds / 3600)
    assert "no survey has" in refusal("eotvos", INPUT=hours, TIME_FIELD="t")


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


def test_times_that_are_not_seconds_and_a_ship_without_heights(make):
    minutes = np.arange(8.0)
    layer = make.points(*track(90, 6, 60 * minutes), clock=120_000 + 100 * minutes, ms=60_000 * minutes, g=minutes)
    assert "HHMMSS" in run("eotvos", INPUT=layer, TIME_FIELD="clock").warnings
    assert "milliseconds" in run("eotvos", INPUT=layer, TIME_FIELD="ms").warnings
    assert list(run("thinlines", INPUT=layer, VALUE_FIELD="g", SPACING=1000)["height"]) == [0, 0, 0]
