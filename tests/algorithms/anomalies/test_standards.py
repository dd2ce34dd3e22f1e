"""The ellipsoid, the spherical cap, gravity datums, relative gravity, mines, and the far zone."""

import numpy as np
import pytest

from gravity_plugin.core.anomalies.normal_gravity import GRS80

from ...support.oracles import G, R, disc
from ...support.running import refusal, run, run_model

RADIUS, WORLD = 166735, (-180, 5, 0, 90, 0, -5)


def air(height):
    return 0.874 - 9.9e-5 * height + 3.56e-9 * height**2


def test_the_spherical_cap_without_a_dem(make):
    result = run("freeair", INPUT=make.points([10, 11], [45, 45], height=[1000, 4000], gravity=[980400, 979800]))
    assert result["free_air"] + result["atm_corr"] - result["bouguer_c"] == pytest.approx(
        [113.0805, 448.0863], abs=1e-4
    )


def test_reduction_to_the_ellipsoid(make):
    settings = {"INPUT": make.points(10, 45, height=1000, gravity=980400), "GEOID": make.flat(45), "REDUCE_TO": 1}
    expected = 980400 - GRS80.gravity(45.0, 1045.0) * 1e5 + air(1045) - 2670 * disc(1045, 0, 1045, RADIUS)
    assert run("freeair", **settings)["bouguer_c"] == pytest.approx(expected, abs=0.005)
    assert run("bouguer", **settings, DEMS=[make.flat(1000)])["bouguer"] == pytest.approx(expected, abs=0.005)
    assert "Add a geoid" in refusal("freeair", **settings | {"GEOID": None})


def test_the_sea_stays_on_the_geoid(make):
    ship = {"INPUT": make.points(10, 45, height=0, gravity=980600), "DEMS": [make.flat(-2000)], "STATION_TYPE": 1}
    found = run("bouguer", **ship, GEOID=make.flat(45), REDUCE_TO=1)["topo_eff"]
    assert found == pytest.approx(2670 * disc(45, 0, -1955, RADIUS) + 1030 * disc(45, -1955, 45, RADIUS), abs=0.002)


def test_a_shift_of_the_gravity_datum(make):
    stations = make.points(10, 45, height=1000, gravity=980400)
    shifted = run("freeair", INPUT=stations, GRAVITY_SHIFT=-14)["free_air"]
    assert shifted - run("freeair", INPUT=stations)["free_air"] == pytest.approx(-14)


def test_relative_gravity_gets_its_latitude_correction(make):
    x, y, height = [10, 10.1, 10.2], np.array([45, 45.2, 45.4]), np.array([100, 300, 200])
    gravity = GRS80.gravity(y, height) * 1e5 + [7, 9, 4]
    relative = make.points(x, y, height=height, gravity=gravity - gravity[0])
    found = run("freeair", INPUT=relative, GRAVITY_KIND=2)["free_air"]
    assert found - found[0] == pytest.approx([0, 2, -3], abs=1e-6)
    assert "GRAVITY_KIND" in refusal("freeair", INPUT=relative)


def test_relative_gravity_in_another_unit_or_with_the_other_sign(make):
    height = np.linspace(100, 400, 9)
    wrong = [
        make.points(np.linspace(10, 10.1, 9), 0 * height + 45, height=height, gravity=factor * -0.2 * (height - 100))
        for factor in (100, -1)
    ]
    assert "GRAVITY_UNIT" in refusal("freeair", INPUT=wrong[0], GRAVITY_KIND=2)
    assert "Check its sign" in run("freeair", INPUT=wrong[1], GRAVITY_KIND=2).warnings


@pytest.mark.slow
def test_a_relative_survey_from_the_meter_to_the_map(provider, example):
    settings = {"INPUT": example["meter"], "POSITIONS": example["stations"], "DEMS": [example["dem"]]}
    tied, relative = (
        run_model(provider, "meter_to_bouguer", **settings, BASE_STATION="S113", BASE_GRAVITY=base)
        for base in (example["base"], 0)
    )
    assert np.ptp(tied.column("bouguer", "Bouguer stations") - relative.column("bouguer", "Bouguer stations")) < 1e-4
    assert np.nanstd(tied.grid("Bouguer map") - relative.grid("Bouguer map")) < 1e-3


def test_a_station_in_a_mine(make):
    result = run("terrain", INPUT=make.points(10, 45, height=300), DEMS=[make.flat(1000)], STATION_TYPE=3)
    assert (result["topo_eff"], result.warnings) == (pytest.approx(2670 * disc(300, 0, 1000, RADIUS), abs=1e-3), "")


def test_the_harmonic_correction_in_a_mine(make):
    mine = {"INPUT": make.points(10, 45, height=700), "DEMS": [make.flat(1000)], "STATION_TYPE": 3, "RADIUS": 5000}
    assert run("rtm", **mine, REFERENCE=make.flat(1000))["rtm_eff"] == pytest.approx(-4 * np.pi * G * 2670 * 300)


def test_the_far_zone_of_a_uniform_plateau(make):
    settings = {
        "INPUT": make.points(10, 45, height=1000, gravity=980400),
        "DEMS": [make.raster(np.full((36, 72), 1e3), WORLD)],
    }
    settings["INPUT"] = run("bouguer", **settings).table()
    near, both = (run("isostatic", **settings, FAR_ZONE=far) for far in (False, True))
    moho = np.cbrt((R - 30e3) ** 3 - 2670 / 600 * ((R + 1000) ** 3 - R**3)) - R
    # The two shells have equal and opposite masses, so the far zone only undoes the near one.
    expected = 600 * disc(1000, moho, -30e3, RADIUS) - 2670 * disc(1000, 0, 1000, RADIUS)
    assert both["far_eff"] == pytest.approx(expected, abs=0.005)
    assert near["airy"] - both["airy"] == pytest.approx(expected, abs=0.005)
    assert "radius" in refusal("isostatic", **settings, RADIUS=2.1e7)


def test_the_parts_of_the_spherical_topography(make):
    heights = np.full((36, 72), 1e3)
    heights[20:] = 3000
    stations = make.points(10, 45, height=1000, gravity=980400)
    result = run("sphericalbouguer", INPUT=stations, DEMS=[make.raster(heights, WORLD)])
    assert [result[name][0] for name in ("shell", "rough_near")] == pytest.approx([223.9024, 0], abs=1e-3)
    assert result["rough_far"] > 50
