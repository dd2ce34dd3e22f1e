import numpy as np
import pytest

from ...support.ground import centres, rough
from ...support.oracles import G, R, disc
from ...support.running import refusal, run
from ...support.shared import shared, shared_table

GLOBE = (-180, 1, 0, 90, 0, -1)


def test_a_uniform_earth(make):
    stations = make.points([10, 180, 0], [45, 45, 90], height=1000, gravity=980300)
    earth = [make.raster(np.full((180, 360), 1000.0), GLOBE)]
    result = run("sphericalbouguer", INPUT=stations, DEMS=earth, REPORT="TEMPORARY_OUTPUT")
    assert result["topo_eff"] == pytest.approx(223.9024, abs=1e-4)
    assert result["topo_ind"] == pytest.approx(2 * 223.9024, abs=1e-3)
    # All the air is overhead, where it weighs the 898.75 hPa of the standard atmosphere at 1 km.
    assert result["atm_eff"] == pytest.approx(0, abs=1e-3)
    assert result["atm_ind"] == pytest.approx(8 * np.pi * G * 89875 / 9.80665, rel=0.006)

    first = {name: result[name][0] for name in result.table().fields().names() if name != "flag"}
    assert first["norm_corr"] == pytest.approx(0.3086 * (first["free_air"] - 111.97) * 1000 / 980311, abs=1e-5)
    terms = first["norm_corr"] - first["topo_eff"] + first["topo_ind"] - first["atm_eff"] + first["atm_ind"]
    assert first["bouguer_sp"] == pytest.approx(first["free_air"] + terms)
    assert first["bouguer_cl"] == pytest.approx(980300 - 980619.9203 + 196.7, abs=1e-3)
    assert "Correlation with height" in result.report


def test_the_oceans_count_only_if_asked(make):
    settings = {"INPUT": make.points(10, 45, height=0, gravity=980600), "STATION_TYPE": 1}
    settings["DEMS"] = [make.raster(np.full((180, 360), -4000.0), GLOBE)]
    land, sea, drained = (
        run("sphericalbouguer", **settings, **each) for each in ({}, {"OCEANS": True}, {"BELOW_SEA": 1})
    )
    assert (land["topo_eff"], land["topo_ind"]) == (0, 0)
    assert "water is not counted" in land.warnings
    assert sea["topo_eff"] == pytest.approx(-G * 1640 * 4 / 3 * np.pi * (R**3 - (R - 4000) ** 3) / R**2, abs=1e-4)
    assert drained["topo_eff"] == pytest.approx(2670 * disc(0, 0, -4000, 166735), abs=1e-3)


def test_turning_the_earth_across_180_changes_nothing(make):
    heights, results = 300 + rough((180, 360), 1500, 0), []
    for turn in (0, 180):
        stations = make.points([turn - 0.2, turn + 0.3], [10.2, -70.4], height=2000, anomaly=0)
        earth = make.raster(np.roll(heights, turn, axis=1), GLOBE)
        results.append(
            run("sphericalbouguer", INPUT=stations, DEMS=[earth], GRAVITY_FIELD="anomaly", GRAVITY_KIND=1, OCEANS=True)
        )
    assert results[0]["bouguer_sp"] == pytest.approx(results[1]["bouguer_sp"], abs=0.02)


def test_without_a_global_dem(make):
    message = refusal("sphericalbouguer", INPUT=make.points(10, 45, height=5, gravity=980600), DEMS=[make.flat(5)])
    assert all(part in message for part in ("Add a global DEM", "ETOPO", "GEBCO"))


def colorado(make, longitude, latitude, height, **settings):
    dems = [shared("data/colorado/dem-30s.nc"), shared("data/global/topography-10m.nc")]
    stations = make.points(longitude, latitude, height=height, anomaly=0)
    return run("sphericalbouguer", INPUT=stations, DEMS=dems, GRAVITY_FIELD="anomaly", GRAVITY_KIND=1, **settings)


@pytest.mark.parametrize("kind", ["land", "sea"])
def test_reference_values(make, kind):
    table = shared_table("reference/whole-earth.csv")
    result = colorado(make, table["longitude"], table["latitude"], table["height"], INNER_ZONE=1, OCEANS=kind == "sea")
    direct = (result["topo_eff"] - table[f"topo_eff_{kind}"]) / (table[f"topo_eff_{kind}"] - table["topo_eff_167km"])
    indirect = result["topo_ind"] / table[f"topo_ind_{kind}"] - 1
    print(f"largest errors: {abs(direct).max():.3%} of the far part, {abs(indirect).max():.3%} of topo_ind")
    assert abs(direct).max() < 0.005
    assert abs(indirect).max() < 0.005


def test_the_indirect_effects_in_the_papers_area(make):
    longitude, latitude = (axis.ravel() for axis in centres((20, 20), (-106, 0.05, 0, 36, 0, -0.05)))
    ground = -colorado(make, longitude, latitude, 0)["dem_diff"]
    result = colorado(make, longitude, latitude, ground)
    print(
        {
            name: (result[name].min().round(3), result[name].max().round(3))
            for name in ("topo_ind", "atm_ind", "atm_eff")
        }
    )
    assert result["topo_ind"].min() > 136.5 and result["topo_ind"].max() < 143.5
    assert result["atm_ind"] == pytest.approx(1.70, abs=0.04)
    # The shells below the station, less the land's effect scaled from rock to air of 0.95 to 1.225 kg/m³.
    below = 4 * np.pi * G * 101325 / 9.80665 * (1 - (1 - 2.25577e-5 * ground) ** 5.25588)
    air = (below - result["atm_eff"]) / result["topo_eff"] * 2670
    assert air.min() > 0.95 and air.max() < 1.225
