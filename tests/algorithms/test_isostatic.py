import shutil

import numpy as np
import pytest
from osgeo import gdal

from gravity_plugin.core.grids.dem import LonLatGrid
from gravity_plugin.core.isostasy.plate import Plate, bend

from ..support.ground import centres, rough
from ..support.oracles import GEOD, G, R, column, disc
from ..support.processes import command
from ..support.running import refusal, run
from ..support.shared import shared, shared_table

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


@pytest.mark.parametrize("latitude", [20, -90])
def test_a_uniform_earth_is_a_shell_whose_roots_cancel_it(make, latitude):
    earth = make.raster(np.full((180, 360), 1000.0), (-180, 1, 0, 90, 0, -1))
    stations = make.points(180, latitude, height=1000, bouguer=0)
    result = run("isostatic", INPUT=stations, DEMS=[earth], MODELS=[0, 1, 2], RADIUS=2.1e7)
    assert [result[name][0] for name in EFFECTS] == pytest.approx([-223.9024] * 3, abs=1e-3)


@pytest.mark.parametrize(("gaps", "inner"), [(0, 0), (1, 0), (0, 20e3)])
@pytest.mark.parametrize("mean", [-3000, 0, 2500])
def test_against_a_plain_sum_over_columns(make, mean, gaps, inner):
    """The DEM is smaller than the radius, and the station flies, so that no column is close to it."""
    heights, transform = mean + rough((90, 90), 600, 1), (10, 0.01, 0, 45.9, 0, -0.01)
    station, height = (10.455, 45.445), 6000
    x, y = centres((360, 360), (10, 0.0025, 0, 45.9, 0, -0.0025))
    distance = GEOD.inv(np.full(x.shape, station[0]), np.full(x.shape, station[1]), x, y)[2]
    area = GEOD.b**2 * np.cos(np.radians(y)) / (1 - GEOD.es * np.sin(np.radians(y)) ** 2) ** 2 * np.radians(0.0025) ** 2

    def models(kernel, ground, reach):
        load = np.where(ground > 0, 2670, 1640) * ((R + ground) ** 3 - R**3)
        top = np.minimum(ground, 0)
        airy = 600 * kernel(height, -30e3, np.cbrt((R - 30e3) ** 3 - load / 600) - R, reach)
        return np.array([airy, -load / ((R + top) ** 3 - (R - 100e3) ** 3) * kernel(height, -100e3, top, reach)])

    outside = heights[45, 45] * (1 - gaps)
    rough_part = models(column, np.kron(heights, np.ones((4, 4))), distance) - models(column, outside, distance)
    expected = models(disc, outside, 166735) + (rough_part * area * (distance > inner)).sum(axis=(1, 2))
    settings = {"MODELS": [0, 1], "STATION_TYPE": 1, "INNER_ZONE": 1, "GAPS": gaps, "INNER_RADIUS": inner}
    result = run(
        "isostatic", INPUT=make.points(*station, height=height), DEMS=[make.raster(heights, transform)], **settings
    )
    assert [result[name][0] for name in EFFECTS[:2]] == pytest.approx(expected, abs=0.02)
    assert "only the models' effects" in result.warnings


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


def test_flexure_becomes_airy_as_the_plate_thins(make):
    heights = 1500 + rough((500, 500), 500, 2)
    stations = make.points([12.4, 12.5, 12.63], [2.5, 2.41, 2.6], height=3000)
    settings = {"INPUT": stations, "DEMS": [make.raster(heights, (10, 0.01, 0, 5, 0, -0.01))], "MODELS": [0, 2]}
    results = [run("isostatic", ELASTIC_KM=thickness, **settings) for thickness in (10, 2, 0.5, 0.1, 0.01, 0)]
    gaps = [abs(result["flex_eff"] - result["airy_eff"]).max() for result in results]
    print("flexure less Airy, mGal:", gaps)
    assert gaps[:5] == sorted(gaps[:5], reverse=True)
    assert gaps[0] > 1 and gaps[3] < 0.05 and gaps[5] < 1e-6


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


def test_the_plate_damps_a_spherical_harmonic_as_theory_says():
    grid, degree, length = LonLatGrid(np.zeros((360, 720)), -180, 90, 0.5), 8, Plate(300e3).length(20)
    x, y = np.radians(centres((360, 720), grid.transform))
    wave = np.polynomial.legendre.Legendre.basis(degree)(0.6 * np.cos(y) * np.cos(x) + 0.8 * np.sin(y))
    passed = 1 / (1 + (length**2 * degree * (degree + 1) / R**2) ** 2)
    assert 0.2 < passed < 0.8
    assert bend(grid, wave, length) == pytest.approx(passed * wave, abs=0.005)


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
    assert "above the ground" in result.warnings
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
