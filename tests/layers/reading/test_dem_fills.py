"""Undeclared fill values and seams in DEMs, through the registry."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsApplication

from ...support.ground import rough
from ...support.running import run
from ...support.site import JOBS, Site

# A Moho inversion only samples its DEMs, and has its own test.
SAMPLING_DEMS = {"mohoregion", "mohoparker", "mohovmm"}
TAKING_DEMS = [name for name, job in JOBS.items() if "DEMS" in job.rasters and name not in SAMPLING_DEMS] + [
    "collocation",
    "poisson",
]
UTM, WEST, NORTH = "EPSG:32633", 485_000, 5_015_000


def dem(make, heights, top=0, left=0, **options):
    return make.raster(heights, (WEST + 50 * left, 50, 0, NORTH - 50 * top, 0, -50), UTM, **options)


def terrain(make, dems, cells=((300, 300),), height=600, **settings):
    row, column = np.transpose(cells) + 0.5
    stations = make.points(WEST + 50 * column, NORTH - 50 * row, UTM, height=height)
    return run("terrain", INPUT=stations, DEMS=dems, **{"RADIUS": 3000, **settings})


def test_every_algorithm_with_dems_is_listed(make):
    algorithms = QgsApplication.processingRegistry().providerById("gravity").algorithms()
    assert {each.name() for each in algorithms if each.parameterDefinition("DEMS")} & set(JOBS) == {
        *TAKING_DEMS,
        *SAMPLING_DEMS,
    }


@pytest.mark.parametrize("name", TAKING_DEMS)
def test_every_algorithm_takes_a_fill_as_no_data_and_closes_a_seam(make, name):
    site = Site(make)

    def result(value):
        heights = site.grids["dem"].copy()
        heights[70:80, 75:85], heights[100] = value, np.nan
        site.grids["dem"], more = heights, {}
        if "DEMS" not in JOBS[name].rasters:
            more = {"DEMS": [site.raster(heights)], "RADIUS": 1500, "MAX_DEGREE": 4000}
        return site.run(name, **more)

    found, declared = result(-500), result(np.nan)
    assert np.array_equal(site.values(name, found), site.values(name, declared), equal_nan=True)
    assert found.warnings.count("-500 m in 100 cells") == 1
    assert "undeclared" not in declared.warnings
    assert "260 cells in small holes" in found.notes


@pytest.mark.parametrize(("stored", "scale"), [(9999, 1), (-999, 1), (-10000, 1), (-9999, 0.1), (-500, 1), (8888, 1)])
def test_a_fill_in_level_ground_beside_and_under_stations(make, stored, scale):
    heights = np.full((400, 400), round(600 / scale), "i2")
    heights[290:310, 312:332] = stored
    result = terrain(make, [dem(make, heights, scale=scale)], [(300, 300), (300, 320)])
    assert result["topo_eff"] == pytest.approx(60.54, abs=0.005)
    assert f"holds {stored * scale:g} m in 400 cells" in result.warnings
    assert "\n" not in result.warnings


def test_a_large_fill_goes_to_the_next_dem_whatever_the_settings(make):
    heights = 600 + rough((600, 1100), 40, 0)
    heights[:, 320:] = -500
    cells, cache = [(300, 300), (450, 900)], str(make.folder / "cache")
    coarse, filled = make.flat(600, 15, 45), dem(make, heights)
    declared = terrain(make, [dem(make, heights, no_data=-500), coarse], cells)["topo_eff"]
    first = terrain(make, [filled, coarse], cells, CACHE_FOLDER=cache)
    assert (first["topo_eff"] == declared).all()
    for settings in ({"CACHE_FOLDER": cache}, {"MEMORY": 0.05}):
        again = terrain(make, [filled, coarse], cells, **settings)
        assert (again["topo_eff"] == declared).all()
        assert again.warnings == first.warnings
        assert ("The cache spares" in again.notes) == ("CACHE_FOLDER" in settings)
    tiles = [dem(make, heights[:, :500]), dem(make, heights[:, 500:], left=500), coarse]
    assert terrain(make, tiles, cells)["topo_eff"] == pytest.approx(declared, abs=1e-6)
    # No rim is within this station's radius.
    alone = terrain(make, [filled, coarse], cells[1:])
    assert alone["topo_eff"] == pytest.approx(declared[1], abs=1e-6)
    assert "holds -500 m" in alone.warnings
    assert terrain(make, [filled], cells[:1])["dem_cover"] < 0.8


def test_a_model_is_kept_and_named_only_if_implausible(make):
    heights = np.full((400, 400), 600.0)
    for top, warned in ((2000, False), (5000, True)):
        heights[290:310, 312:332] = top
        result = terrain(make, [dem(make, heights)])
        assert result["topo_eff"] < 60
        assert ("5000 m in 400 cells" in result.warnings) if warned else not result.warnings


def test_tiles_with_a_missing_row_between_them(make):
    plane = 300.0 + np.arange(400)[:, None] + np.zeros(400)
    whole = terrain(make, [dem(make, plane)])
    apart = terrain(make, [dem(make, plane[:305]), dem(make, plane[306:], top=306)])
    assert apart["topo_eff"] == pytest.approx(whole["topo_eff"], abs=1e-5)
    assert (apart["dem_cover"], apart.warnings) == (1, "")
    assert "seams" in apart.notes


@pytest.mark.parametrize(("method", "no_data"), [("bilinear", None), ("cubic", -9999)])
def test_a_fill_that_resampling_has_smeared(make, method, no_data):
    heights = np.full((400, 400), 600.0)
    heights[295:305, 312:322] = -9999
    gdal.Warp(warped := make.path(".tif"), dem(make, heights), xRes=41, yRes=41, resampleAlg=method)
    gdal.Translate(declared := make.path(".tif"), warped, noData=no_data)
    assert terrain(make, [declared])["topo_eff"] == pytest.approx(60.54, abs=0.005)


@pytest.mark.parametrize("code", [-999, 9999])
def test_a_fill_in_a_dem_in_feet(make, code):
    feet, results = (600 + rough((600, 600), 40, 0)) / 0.3048, []
    for value in (np.nan, code):
        feet[304:316, 304:316] = value
        results.append(terrain(make, [dem(make, feet, unit="ft")]))
    assert results[1]["topo_eff"] == pytest.approx(results[0]["topo_eff"], abs=1e-6)
    assert f"{code} ft in 144 cells" in results[1].warnings


def test_a_small_pit_of_zeros_is_named(make):
    heights = 600 + rough((600, 600), 40, 0)
    heights[304:316, 304:316] = 0
    assert "exactly 0 m" in terrain(make, [dem(make, heights)]).warnings
