import shutil

import numpy as np
import pytest
from osgeo import gdal

from ...support.ground import centres, rough
from ...support.oracles import GEOD, G, disc
from ...support.processes import command
from ...support.running import refusal, run
from ...support.shared import shared, shared_table

EFFECTS = ("airy_eff", "pratt_eff", "flex_eff")


@pytest.mark.parametrize(
    ("height", "depth", "airy", "pratt"),
    [(2000, 100, -178.763, -162.409), (2000, 30, -178.763, -204.164), (-4000, 100, 238.481, 199.188)],
)
def test_a_plateau_and_a_sea(make, height, depth, airy, pratt):
    stations = make.points(10, 45, height=height, bouguer=-100)
    result = run(
        "isostatic", INPUT=stations, DEMS=[make.flat(height)], MODELS=[0, 1, 2], PRATT_KM=depth, STATION_TYPE=2
    )
    assert [result[name][0] for name in EFFECTS] == pytest.approx([airy, pratt, airy], abs=1e-3)
    assert [result[name][0] for name in ("airy", "pratt", "flexure")] == pytest.approx(
        -100 - np.array([airy, pratt, airy]), abs=1e-3
    )


@pytest.mark.parametrize(
    ("name", "dems", "kind"),
    [
        ("tujunga", ["tujunga/dem-30m.tif", "tujunga/dem-30s.nc"], 0),
        ("south-africa", ["south-africa/topography.nc", "global/topography-10m.nc"], 2),
    ],
)
def test_reference_roots(make, name, dems, kind):
    table = shared_table(f"reference/{name}.csv")
    stations = make.points(table["longitude"], table["latitude"], height=table["height"])
    dems = [shared(f"data/{each}") for each in dems]
    result = run("isostatic", INPUT=stations, DEMS=dems, MODELS=[0, 1], INNER_ZONE=1, STATION_TYPE=kind)
    for field in EFFECTS[:2]:
        print(field, "largest error, mGal:", abs(result[field] - table[field]).max())
        assert result[field] == pytest.approx(table[field], abs=0.05)


@pytest.mark.skipif(not shutil.which("gmt"), reason="needs GMT")
@pytest.mark.parametrize("thickness", [8, 25])
def test_flexure_against_gmt(make, thickness):
    step, count = 0.025, 640
    transform = (-8, step, 0, 8, 0, -step)
    x, y = centres((count, count), transform)
    heights = np.maximum(1500 + rough((count, count), 500, 3), 0) * np.exp(-((np.hypot(x, y) / 1.5) ** 4))
    plane = (0, np.radians(step) * GEOD.a, 0, 0, 0, -np.radians(step) * GEOD.a * (1 - GEOD.es))
    load = gdal.Translate(make.path(".nc"), make.raster(heights, plane, None), format="netCDF").GetDescription()
    # With a load as dense as its infill, and air above, GMT's contrast is the mantle's density less the load's.
    options = (f"-T{thickness * 1000}/2670/3270/0", "-Z30000", "-Q", "-Nf+l+n", f"-G{make.folder}/moho.nc")
    command("gmt", "gravfft", load, *options, cwd=make.folder)
    theirs = -gdal.Open(f"{make.folder}/moho.nc").ReadAsArray() / 1000

    settings = {"DEMS": [make.raster(heights, transform)], "MODELS": [2], "ELASTIC_KM": thickness}
    result = run("isostatic", INPUT=make.points(0, 0, height=1500), OUTPUT_MOHO=make.path(".tif"), **settings)
    bounds = {"outputBounds": (-1, -1, 1, 1), "xRes": step, "yRes": step, "resampleAlg": "cubic"}
    ours = gdal.Warp("", result.outputs["OUTPUT_MOHO"], format="MEM", **bounds).ReadAsArray()
    root = theirs[280:360, 280:360] - theirs[0, 0]
    # Equal masses on the sphere need a root that is thicker by (R / (R − T))².
    difference = (ours - 30) * (1 - (30 + root / 2) / 6371) ** 2 - root
    print(f"root up to {root.max():.2f} km; largest difference {1000 * abs(difference).max():.1f} m")
    assert abs(difference).max() < 0.003 * root.max()


def test_the_written_moho_gives_its_models_effect_back(make):
    dem = make.raster(1500 + rough((300, 300), 400, 5), (7, 0.02, 0, 48, 0, -0.02))
    settings = {"INPUT": make.points([10, 10.3], [45, 45.2], height=1500, bouguer=-150), "DEMS": [dem], "CRUST_KM": 33}
    first = run("isostatic", MODELS=[0, 2], OUTPUT_MOHO=make.path(".tif"), REPORT="TEMPORARY_OUTPUT", **settings)
    again = run("isostatic", MODELS=[3], MOHO=first.outputs["OUTPUT_MOHO"], **settings)
    assert again["moho_iso"] == pytest.approx(first["flexure"], abs=0.005)
    assert "was made with" not in again.warnings
    assert "Correlation with height" in first.report
    other = run("isostatic", MODELS=[3], MOHO=first.outputs["OUTPUT_MOHO"], **{**settings, "CRUST_KM": 30})
    assert "was made with DEPTH_KM = 33" in other.warnings


def test_a_moho_raster(make):
    stations = make.points([10, 12], [45, 45], height=2000, bouguer=0)
    result = run("isostatic", INPUT=stations, DEMS=[make.flat(2000)], MODELS=[0, 3], MOHO=make.flat(39, half_width=1))
    assert result["moho_eff"][0] == pytest.approx(-178.763, abs=0.002)
    assert "outside the Moho" in result.flags[1]
    assert "covers as little as" in result.warnings


def test_a_bouguer_anomaly_made_with_another_density(make):
    dems = [make.flat(1000)]
    bouguer = run("bouguer", INPUT=make.points(10, 45, height=1000, gravity=980300), DEMS=dems, DENSITY=2400)
    assert "DENSITY = 2400" in run("isostatic", INPUT=bouguer.table(), DEMS=dems).warnings
    written = run("bouguer", INPUT=bouguer.table(), DEMS=dems, RADIUS=5e4, OUTPUT=make.path(".gpkg")).outputs["OUTPUT"]
    assert "RADIUS = 50000" in run("isostatic", INPUT=written, HEIGHT_FIELD="height", DEMS=dems).warnings


def test_airys_moho_stays_under_the_sea_floor(make):
    result = run("isostatic", INPUT=make.points(10, 45, height=0), DEMS=[make.flat(-9000)], STATION_TYPE=1)
    assert result["airy_eff"] == pytest.approx(600 * disc(0, -30e3, -9000, 166735), abs=1e-3)
    assert "above the sea floor" in result.warnings
    assert "only the models' effects" in result.warnings
    assert result["airy_eff"] < 2 * np.pi * G * 1640 * 9000


@pytest.mark.parametrize(
    ("settings", "moho", "cause"),
    [
        ({"CONTRAST": 0}, None, "more than zero"),
        ({"CONTRAST": 0.6}, None, "g/cm³"),
        ({"CRUST_KM": -5}, None, "more than zero"),
        ({"CRUST_KM": 30000}, None, "at most 200"),
        ({"MODELS": [1], "PRATT_KM": 2}, None, "must reach below"),
        ({"MODELS": [2], "ELASTIC_KM": 25000}, None, "at most 300"),
        ({"MODELS": [3]}, None, "needs a raster"),
        ({"MODELS": [1], "OUTPUT_MOHO": "TEMPORARY_OUTPUT"}, None, "make a Moho"),
        ({"BOUGUER_FIELD": "gravity"}, None, "no Bouguer anomaly"),
        ({"RADIUS": 2.1e7}, None, "Add a global DEM"),
        ({"MODELS": [3]}, 35000, "look like metres"),
        ({"MODELS": [3]}, -35, "positive downward"),
        ({"MODELS": [3]}, 2, "above the ground"),
    ],
)
def test_impossible_settings(make, settings, moho, cause):
    stations = make.points(10, 45, height=0, bouguer=200, gravity=980600)
    moho = make.flat(moho) if moho else None
    assert cause in refusal("isostatic", INPUT=stations, DEMS=[make.flat(-3000)], STATION_TYPE=1, MOHO=moho, **settings)
