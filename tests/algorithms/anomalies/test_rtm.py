"""gravity:rtm"""

import numpy as np
import pytest

from ...support.ground import centres
from ...support.oracles import G, disc
from ...support.running import run


@pytest.mark.parametrize(("ground", "height"), [(1300, 1300), (700, 700), (700, 900), (700, 5000)])
def test_residual_terrain_above_and_below_the_reference(make, ground, height):
    settings = {"DEMS": [make.flat(ground)], "REFERENCE": make.flat(1000), "STATION_TYPE": int(height > ground)}
    result = run("rtm", INPUT=make.points(10, 45, height=height), **settings)
    harmonic = 4 * np.pi * G * 2670 * max(1000 - height, 0)
    assert result["rtm_eff"] == pytest.approx(2670 * disc(height, 1000, ground, 166735) - harmonic, abs=0.001)
    assert result["rtm_eff"] == pytest.approx(2 * np.pi * G * 2670 * (ground - 1000), rel=0.03)


def test_smoothing_leaves_the_short_waves_as_residual_terrain(make):
    transform = (6, 0.01, 0, 4, 0, -0.01)
    x, _ = centres((800, 800), transform)
    long = 1500 + 400 * np.cos(np.pi * (x - 10) / 2)
    dem, stations = (
        make.raster(long + 200 * np.cos(2 * np.pi * (x - 10) / 0.2), transform),
        make.points([10, 10.1, 10.45], [0] * 3, height=4000),
    )
    smoothed, given = (
        run("rtm", INPUT=stations, DEMS=[dem], STATION_TYPE=1, **each)
        for each in ({}, {"REFERENCE": make.raster(long, transform)})
    )
    assert smoothed["ref_height"] == pytest.approx(given["ref_height"], abs=2)
    assert smoothed["rtm_eff"] == pytest.approx(given["rtm_eff"], abs=0.2)
    assert given["rtm_eff"][0] == pytest.approx(
        2 * np.pi * G * 2670 * 200 * np.exp(-2 * np.pi * 2100 / 22264), rel=0.03
    )


def test_an_aircraft_given_as_a_ground_station(make):
    assert "For an aircraft" in run("rtm", INPUT=make.points(10, 45, height=4500), DEMS=[make.flat(2800)]).warnings
