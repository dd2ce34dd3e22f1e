"""The inputs in ../shared/cases/layers, with the results that its table gives."""

import numpy as np
import pytest
from osgeo import gdal

from ..support.running import run
from ..support.shared import shared


def case(name):
    return shared(f"cases/layers/{name}")


@pytest.mark.parametrize(
    ("dem", "height", "expected", "named"),
    [
        ("feet-mosaic.vrt", 304.8, 32.41, ""),
        ("fill-9999.tif", 600, 60.54, "9999"),
        ("fill-minus-999.tif", 600, 60.54, "-999"),
        ("fill-minus-10000.tif", 600, 60.54, "-10000"),
        ("fill-scaled.tif", 600, 60.54, "999"),
    ],
)
def test_dems(make, dem, height, expected, named):
    station = make.points(5e5, 5e6, "EPSG:26913" if "feet" in dem else "EPSG:32633", height=height)
    result = run("terrain", INPUT=station, DEMS=[case(dem)], RADIUS=3000)
    assert result["topo_eff"] == pytest.approx(expected, abs=0.005)
    assert named in result.warnings if named else not result.warnings


def test_heights(make):
    assert run("freeair", INPUT=case("z-in-feet.gpkg"))["free_air"] == pytest.approx(0, abs=0.005)
    gnss = {"INPUT": case("z-ellipsoidal.gpkg"), "GEOID": case("geoid.tif")}
    result = run("freeair", **gnss)
    assert (*result["free_air"], *result["disturb"]) == pytest.approx((0, 14.5), abs=0.01)
    result = run("bouguer", **gnss, DEMS=[case("dem-ellipsoidal.tif")], HEIGHT_KIND=1, RADIUS=3000)
    assert (result["bouguer"], result.warnings) == (pytest.approx(-50.53, abs=0.005), "")
    aircraft = {"INPUT": make.points(15, 45, height=1000), "STATION_TYPE": 1}
    result = run("terrain", **aircraft, DEMS=[case("depths-positive-down.tif")])
    assert result["topo_eff"] == pytest.approx(-13.84, abs=0.005)


@pytest.mark.parametrize("field", ["ElevFt", "elev_usft", "Elevation (ftUS)", "ellipsoidal_height"])
def test_names(make, field):
    stations = run("importtable", INPUT=case("units-in-names.csv")).table()
    result = run("freeair", INPUT=stations, HEIGHT_FIELD=field)
    assert "its name says" in result.warnings or result["free_air"] == pytest.approx(0, abs=0.01)


def test_grids(make):
    assert run("gridfilter", INPUT=case("bouguer-um-s2.tif")).grid().min() == pytest.approx(-0.87, abs=0.005)
    stated = gdal.Open(case("bouguer-um-s2.tif"))
    plain = make.raster(stated.ReadAsArray() / 10, stated.GetGeoTransform(), stated.GetProjection())
    moho = run("mohoparker", INPUT=case("bouguer-um-s2.tif")).grid()
    assert moho == pytest.approx(run("mohoparker", INPUT=plain).grid(), abs=1e-4)
    effect = run("interface", INPUT=case("basement-in-metres.tif"), DEPTH_KM=0.05, CONTRAST=400).grid()
    assert effect[len(effect) // 2, effect.shape[1] // 2] == pytest.approx(-5.86, abs=0.005)
    gridded = run("grid", INPUT=run("importtable", INPUT=case("six-blunders.csv")).table(), VALUE_FIELD="anomaly")
    # The sound points run from −13.7 to 14.6, and the field that they sample from −15 to 15.
    assert (np.nanmin(gridded.grid()), np.nanmax(gridded.grid())) == pytest.approx((-15, 15), abs=0.05)
    assert gridded.warnings.count("-999 at row") == 6
