"""What each field and option of bouguer, terrain and freeair means."""

import numpy as np
import pytest

from ...support.oracles import G, disc
from ...support.running import refusal, run

NORMAL_45 = 980619.9203
SLAB = 2 * np.pi * G


def test_every_field_on_a_plateau(make):
    stations = make.points(10, 35.5, height=2000, gravity=979200)
    result = run("bouguer", INPUT=stations, DEMS=[make.flat(2000, latitude=35.5)])
    free_air, air, cap = 979200 - 979159.3683, 0.874 - 0.198 + 0.01424, 2670 * disc(2000, 0, 2000, 166735)
    slab = SLAB * 2670 * 2000
    expected = {"g_normal": 979159.3683, "free_air": free_air, "atm_corr": air, "slab": slab, "topo_eff": cap}
    expected |= {"curv_corr": cap - slab, "terr_corr": 0, "dem_diff": 0, "dem_cover": 1}
    expected |= {"bouguer_s": free_air + air - slab, "bouguer": free_air + air - cap}
    assert {name: result[name][0] for name in expected} == pytest.approx(expected, abs=1e-4)
    assert (result.flags, result.warnings) == ([""], "")

    simple = run("freeair", INPUT=stations)
    for name in ("g_normal", "free_air", "atm_corr", "slab", "bouguer_s"):
        assert simple[name] == result[name]


def test_a_ship_given_either_way(make):
    sea = [make.flat(-4000)]
    for kind, height, difference in ((1, 0, 4000), (2, -4000, 0)):
        result = run(
            "bouguer", INPUT=make.points(10, 45, height=height, gravity=NORMAL_45), DEMS=sea, STATION_TYPE=kind
        )
        assert result["topo_eff"] == pytest.approx(-275.2269, abs=1e-4)
        assert result["slab"] == pytest.approx(-SLAB * 1640 * 4000)
        assert [result[name][0] for name in ("free_air", "terr_corr")] == pytest.approx([0, 0], abs=1e-4)
        assert result["dem_diff"] == difference
    simple = run("freeair", INPUT=make.points(10, 45, height=-4000, gravity=NORMAL_45), STATION_TYPE=2)
    assert simple["bouguer_s"] == pytest.approx(result["bouguer_s"])


def test_an_aircraft_takes_the_slab_of_the_ground_below(make):
    stations = make.points(10, 45, height=5000, gravity=979100)
    result = run("bouguer", INPUT=stations, DEMS=[make.flat(1000)], STATION_TYPE=1, DENSITY=2000)
    assert result["slab"] == pytest.approx(SLAB * 2000 * 1000)
    assert result["topo_eff"] == pytest.approx(2000 * disc(5000, 0, 1000, 166735), abs=1e-4)
    assert (result["terr_corr"], result["dem_diff"]) == (0, 4000)

    simple = run("freeair", INPUT=stations, STATION_TYPE=1)
    assert np.isnan(simple["bouguer_s"]) and simple["free_air"] == result["free_air"]
    assert "surface is unknown" in simple.warnings
    assert "should be above" in run("terrain", INPUT=stations, DEMS=[make.flat(5200)], STATION_TYPE=1).warnings


@pytest.mark.parametrize(("below_sea", "water"), [(0, 1030), (1, 0)])
def test_a_station_below_sea_level_in_an_earth_without_anomalies(make, below_sea, water):
    """Going down through rock gains 0.3086 − 4πGρ a metre, and the rock that is missing overhead gives half back."""
    depth = 400
    gravity = NORMAL_45 + depth * (0.30858 - 2 * SLAB * 2670 + SLAB * (2670 - water))
    stations = make.points(10, 45, height=-depth, gravity=gravity)
    result = run("bouguer", INPUT=stations, DEMS=[make.flat(-depth)], BELOW_SEA=below_sea, ATMOSPHERE=False)
    assert result["bouguer_s"] == pytest.approx(0, abs=0.01)
    assert result["bouguer"] == pytest.approx(0, abs=0.7)
    assert ("below sea level" in result.warnings) == (below_sea == 0)


def test_a_dry_depression_lacks_the_water(make):
    stations, sea = make.points(10, 45, height=10), [make.flat(-300)]
    wet, dry = (run("terrain", INPUT=stations, DEMS=sea, STATION_TYPE=1, BELOW_SEA=each)["topo_eff"] for each in (0, 1))
    assert wet - dry == pytest.approx(1030 * disc(10, -300, 0, 166735), abs=1e-4)


@pytest.mark.parametrize(
    ("ellipsoid", "expected"),
    list(enumerate([NORMAL_45, 980619.7769, 978031.846 * (1 + 0.005278895 / 2 + 0.000023462 / 4), 980629.387])),
)
def test_the_ellipsoids_in_their_order(make, ellipsoid, expected):
    result = run("freeair", INPUT=make.points(10, 45, height=0, gravity=980600), ELLIPSOID=ellipsoid)
    assert result["g_normal"] == pytest.approx(expected, abs=1e-3)


def test_a_free_air_anomaly_as_input(make):
    result = run(
        "freeair", INPUT=make.points(10, 45, height=100, fa=12.5), GRAVITY_FIELD="fa", GRAVITY_KIND=1, ATMOSPHERE=False
    )
    assert (result["free_air"], result["atm_corr"]) == (12.5, 0)
    assert result["bouguer_s"] == pytest.approx(12.5 - SLAB * 2670 * 100)


def test_a_geoid_joins_the_two_kinds_of_height(make):
    # It rises 10 m a degree eastward, and is 32.5 m at the station.
    geoid = make.raster(np.tile(np.arange(15.0, 55, 10), (4, 1)), (8, 1, 0, 47, 0, -1))
    settings = {"DEMS": [make.flat(500)], "GEOID": geoid}
    levelled = run("bouguer", INPUT=make.points(10.25, 45, height=500, gravity=980500), **settings)
    by_gnss = run(
        "bouguer", INPUT=make.points([10.25, 12.5], [45, 45], height=532.5, gravity=980500), HEIGHT_KIND=1, **settings
    )
    for name in ("free_air", "disturb", "bouguer", "dem_diff"):
        assert by_gnss[name][0] == pytest.approx(levelled[name][0], abs=1e-6)
    assert levelled["disturb"] - levelled["free_air"] == pytest.approx(32.5 * 0.3085, abs=0.005)
    assert "outside the geoid" in by_gnss.flags[1]
    assert "no geoid in metres" in refusal(
        "freeair", INPUT=make.points(10, 45, height=5, gravity=980600), GEOID=make.flat(900)
    )


def test_ellipsoidal_heights_without_a_geoid_give_the_disturbance(make):
    stations = make.points(10, 35.5, height=2000, gravity=979200)
    result = run("bouguer", INPUT=stations, DEMS=[make.flat(2000, latitude=35.5)], HEIGHT_KIND=1)
    assert result["disturb"] == pytest.approx(979200 - 979159.3683, abs=1e-4)
    assert np.isnan(result["free_air"])
    assert "DEM of orthometric heights does not match" in result.warnings


def test_the_inner_radius_and_the_crews_own_correction(make):
    stations = make.points([10, 10.01], [45, 45], height=600, crew=[0.75, None])
    settings = {"INPUT": stations, "DEMS": [make.flat(500)], "INNER_ZONE": 1, "INNER_RADIUS": 170}
    result = run("terrain", INNER_FIELD="crew", **settings)
    ring = 2670 * (disc(600, 500, 600, 166735) - disc(600, 500, 600, 170))
    assert result["terr_corr"][0] == pytest.approx(ring + 0.75, abs=0.005)
    assert result["topo_eff"][0] == pytest.approx((result["slab"] + result["curv_corr"] - result["terr_corr"])[0])
    assert result.flags[1] == "no value in 'crew'"
    assert "count twice" in refusal("terrain", **{**settings, "INNER_RADIUS": 0}, INNER_FIELD="crew")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"DENSITY": 2.67}, "g/cm³"),
        ({"WATER_DENSITY": 1.03}, "g/cm³"),
        ({"DENSITY": -5}, "at least 0"),
        ({"DENSITY": float("nan")}, "DENSITY"),
        ({"RADIUS": 0}, "more than zero"),
        ({"INNER_RADIUS": 2e5}, "less than the radius"),
        ({"GAPS": 7}, "1: At sea level"),
        ({"DEMS": []}, "DEMS"),
        ({"DEMS": ["/no/such/dem.tif"]}, "/no/such/dem.tif' is missing"),
        ({"GRAVITY_FIELD": "grav"}, "no field 'grav'"),
        ({"HEIGHT_KIND": 1, "GRAVITY_KIND": 1, "GRAVITY_FIELD": "height"}, "Add a geoid"),
    ],
)
def test_impossible_settings(make, settings, cause):
    usual = {"INPUT": make.points(10, 45, height=500, gravity=980500), "DEMS": [make.flat(500)]}
    assert cause in refusal("bouguer", **{**usual, **settings})


def test_gnss_heights_among_depths(make):
    settings = {"HEIGHT_KIND": 1, "STATION_TYPE": 2, "GEOID": make.flat(45)}
    land = run("freeair", INPUT=make.points(10, 45, height=545, gravity=980500), **settings)
    assert land["h_ortho"] == 500
    assert "a water depth" in refusal("freeair", INPUT=make.points(10, 45, height=40, gravity=980600), **settings)


def test_the_example_reduces_to_its_buried_bodies(provider):
    example = run("example")
    result = run("bouguer", INPUT=example.table(), DEMS=[example.outputs["OUTPUT_DEM"]], HEIGHT_FIELD=None)
    assert np.std(result["bouguer"] - result["true_anom"]) == pytest.approx(0.02, rel=0.2)
    assert np.ptp(result["true_anom"]) > 15
    assert result["terr_corr"].max() > 10
    assert result.warnings == ""
