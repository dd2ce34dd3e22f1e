"""The automatic filter, the absolute level, priors, errors and the globe."""

import numpy as np
import pytest
from osgeo import gdal
from scipy import ndimage

from ...support.ground import centres
from ...support.making import project
from ...support.mirror import EGM2008, WORLD, Mirror
from ...support.oracles import G, R
from ...support.running import refusal, run, run_model
from ...support.shared import shared

PLANE = "+proj=aeqd +lat_0=35 +lon_0=55 +datum=WGS84"
TRANSFORM, SHAPE = (-800e3, 10e3, 0, 700e3, 0, -10e3), (140, 160)
X, Y = centres(SHAPE, TRANSFORM)
SLAB = 2 * np.pi * G * 400 * 1000
OUTPUTS = dict.fromkeys(("OUTPUT_SD", "REPORT"), "TEMPORARY_OUTPUT")
GLOBE = (-180, 1, 0, 90, 0, -1)


def field(seed, cells, sd):
    values = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=SHAPE), cells)
    return sd * (values - values.mean()) / values.std()


def seismic(make, depth, count, seed=0, noise=1.0):
    random = np.random.default_rng(seed)
    rows, columns = random.uniform(0, 139, count), random.uniform(0, 159, count)
    values = ndimage.map_coordinates(depth, [rows, columns], order=1) + random.normal(0, noise, count)
    place = project(X[0, 0] + 10e3 * columns, Y[0, 0] - 10e3 * rows, PLANE, "EPSG:4326")
    return {"SEISMIC": make.points(*place, moho=values), "SEISMIC_FIELD": "moho"}


def test_a_compact_body_in_the_crust_draws_no_rings(make):
    body = 80 * 20e3**3 / (X**2 + Y**2 + 20e3**2) ** 1.5
    raster = make.raster(body, TRANSFORM, PLANE)
    chosen, steep = (run("mohoparker", INPUT=raster, **each).grid() for each in ({}, {"STOP_KM": 100}))
    # A dense body can only lift the Moho. Whatever sinks is a ring.
    assert chosen.max() - np.median(chosen) < 0.15
    assert steep.max() - np.median(steep) > 0.5


@pytest.mark.parametrize("name", ["mohoparker", "mohovmm"])
def test_a_raster_too_small_for_its_filter(make, name):
    def ramp(cells):
        return make.raster(
            0.5 * np.indices((cells, cells))[1] + field(0, 1, 3)[:cells, :cells], (0, 3e3, 0, 0, 0, -3e3), PLANE
        )

    assert "too small to show a Moho" in refusal(name, INPUT=ramp(15))
    assert "too small for a filter" in run(name, INPUT=ramp(45)).warnings
    assert "too small for a filter" in run(name, INPUT=ramp(45), STOP_KM=150).warnings
    assert "too small" not in run(name, INPUT=ramp(140)).warnings


def planet(make, height):
    return [make.raster(height(*centres((180, 360), GLOBE)), GLOBE)]


def compensated(make, height, west=40):
    transform = (west, 0.25, 0, 20, 0, -0.25)
    load = height(*centres((80, 120), transform))
    return make.raster(-0.95 * 2 * np.pi * G * np.where(load > 0, 2670, 1640) * load, transform)


def test_a_plateau_gets_its_depth_from_the_anomalys_level(make):
    def height(x, y):
        return 300 + 4500 * np.exp(-((np.hypot(x - 55, y - 10) / 11) ** 6))

    settings = {"INPUT": compensated(make, height), "DEMS": planet(make, height), **OUTPUTS}
    result = run("mohoregion", **settings)
    # Seismology finds 60 to 75 km under Tibet, and 38 to 46 under the interior of a continent.
    assert 60 < result.grid()[40, 60] < 75
    assert 38 < result.grid()[0, 0] < 46
    assert 6 < result.grid("OUTPUT_SD").min() < result.grid("OUTPUT_SD").max() < 10
    assert not result.warnings


@pytest.mark.parametrize("west", [40, 165])
def test_oceanic_crust_keeps_its_thickness_as_the_sea_floor_sinks(make, west):
    def height(x, y):
        return -4000 + 1300 * np.cos(np.radians(x - west) * 6) + 0 * y

    result = run("mohoregion", INPUT=compensated(make, height, west), DEMS=planet(make, height))
    crust = result.grid()[40] + height(west + np.arange(120) / 4, 0) / 1000
    assert crust == pytest.approx(7, abs=1)
    assert not result.warnings


def test_dems_and_anomalies_that_cannot_give_a_level(make):
    def height(x, y):
        return 1500 + 0 * x

    raster, dems = compensated(make, height), planet(make, height)
    near = make.raster(np.full((24, 34), 1500.0), (38, 1, 0, 22, 0, -1))
    assert "cover only" in run("mohoregion", INPUT=raster, DEMS=[near]).warnings
    assert "no data under" in refusal("mohoregion", INPUT=compensated(make, height, 60), DEMS=[near])
    heights = np.full((480, 680), 1500.0)
    heights[200:210, 300:310] = -7777
    filled = run("mohoregion", INPUT=raster, DEMS=[make.raster(heights, (38, 0.05, 0, 22, 0, -0.05))])
    assert "-7777 m in 100 cells" in filled.warnings
    assert np.ptp(filled.grid()) < 0.1
    relative = make.raster(np.zeros((80, 120)), (40, 0.25, 0, 20, 0, -0.25))
    assert "absolute gravity" in run("mohoregion", INPUT=relative, DEMS=dems).warnings
    assert "lack bathymetry" in run("mohoregion", INPUT=relative, DEMS=planet(make, lambda x, y: 0 * x)).warnings


@pytest.fixture
def region(make):
    """Gravity sees the Moho's detail, and the mantle too. The prior has the long wavelengths, 2 km too deep."""
    long, short = field(1, 25, 5), field(2, 7, 2)
    gravity = run("interface", INPUT=make.raster(36 + long + short + field(3, 30, 4), TRANSFORM, PLANE)).grid()
    prior = make.raster((38 + long)[5::10, 5::10], (-800e3, 100e3, 0, 700e3, 0, -100e3), PLANE)
    return 36 + long + short, {"INPUT": make.raster(gravity, TRANSFORM, PLANE), "STOP_KM": 120}, prior


def test_a_prior_is_improved_by_gravity_and_by_seismic_depths(make, region):
    truth, settings, prior = region
    given = {**settings, **seismic(make, truth, 25)}
    results = (
        run("mohoparker", **settings, PRIOR=prior),
        run("mohoparker", **given, SEISMIC_USE=1),
        run("mohoparker", **given, SEISMIC_USE=1, PRIOR=prior),
        run("mohoparker", **given, SEISMIC_USE=2, PRIOR=prior, DEMS=[make.flat(500, 55, 35, 12, 0.2)], **OUTPUTS),
    )
    alone, without, calibrated, tied = (np.sqrt(np.mean((each.grid() - truth) ** 2)) for each in results)
    assert tied < 1.1 * calibrated < 0.75 * min(alone, without)
    assert alone < np.hypot(2, 2)
    for method in ("A flat Moho", "Airy isostasy, with 35 km", "The prior alone", "Kriging of the seismic depths"):
        assert method in results[-1].report
    assert "Kriging the seismic depths without gravity gives" in results[-1].notes


def test_priors_that_are_wrong_or_partial(make, region):
    truth, settings, _ = region
    assert "multiply it by −1" in refusal("mohoparker", **settings, PRIOR=make.raster(-truth, TRANSFORM, PLANE))
    assert "in km" in refusal("mohoparker", **settings, PRIOR=make.raster(truth * 1000, TRANSFORM, PLANE))
    assert "has no data on the raster" in refusal("mohoparker", **settings, PRIOR=make.flat(35, 0, 0))
    half = run("mohoparker", **settings, PRIOR=make.raster(truth[:70], TRANSFORM, PLANE))
    assert "no data on 50%" in half.warnings
    assert abs(np.diff(half.grid(), axis=0)).max() < 2


@pytest.mark.parametrize("use", [1, 2])
def test_the_stated_error_holds_for_new_depths(make, region, use):
    truth, settings, _ = region
    result = run("mohoparker", **settings, **seismic(make, truth, 60), SEISMIC_USE=use, OUTPUT_SD="TEMPORARY_OUTPUT")
    new = truth + np.random.default_rng(5).normal(0, 1, SHAPE)
    assert 0.88 < np.mean(abs(result.grid() - new) < 2 * result.grid("OUTPUT_SD")) < 0.995


def test_too_few_depths_are_compared_when_their_use_is_automatic(make, region):
    truth, settings, _ = region
    result = run("mohoparker", **settings, **seismic(make, truth, 3), SEISMIC_USE=3, **OUTPUTS)
    assert "only compared" in result.warnings
    assert result.grid() == pytest.approx(run("mohoparker", **settings, SEISMIC_USE=3).grid())


def global_moho(x, y):
    """A root across 180°, another on the north pole, and a rise in the south, in km."""
    lam, phi = np.radians(x), np.radians(y)

    def bump(east, north, width):
        cosine = np.sin(phi) * np.sin(north) + np.cos(phi) * np.cos(north) * np.cos(lam - east)
        return np.exp((cosine - 1) / width**2)

    return 30 + 25 * bump(np.pi, 0.5, 0.15) + 12 * bump(0, np.pi / 2, 0.2) - 15 * bump(1, -0.6, 0.3)


@pytest.mark.parametrize(
    ("transform", "shape"), [((-180, 6, 0, 90, 0, -6), (30, 60)), ((-3, 6, 0, 93, 0, -6), (31, 61))]
)
def test_the_globe_against_point_masses(make, transform, shape):
    # From this height, a mass for each cell of 2° is as good as a layer.
    height, (sines, weights) = 400e3, np.polynomial.legendre.leggauss(90)
    x, y = np.meshgrid(np.arange(0, 360, 2), np.degrees(np.arcsin(sines)))
    depth = 1000 * global_moho(x, y).ravel()

    def directions(x, y):
        lam, phi = np.radians(x).ravel(), np.radians(y).ravel()
        return np.column_stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])

    mass = 600 * weights.repeat(180) * np.radians(2) * ((R - depth) ** 3 - (R - 30e3) ** 3) / 3
    inner, outer, cosine = (
        R - (depth + 30e3) / 2,
        R + height,
        directions(*centres(shape, transform)) @ directions(x, y).T,
    )
    gravity = G * ((outer - inner * cosine) / (outer**2 + inner**2 - 2 * outer * inner * cosine) ** 1.5) @ mass
    raster = make.raster(gravity.reshape(shape), transform)
    result = run("mohovmm", INPUT=raster, HEIGHT=height, PASS_KM=1500, STOP_KM=1400, RESIDUAL="TEMPORARY_OUTPUT")
    error = result.grid() - global_moho(*centres(shape, transform))
    print(f"RMS {np.sqrt(np.mean(error**2)):.3f} km, at most {abs(error).max():.3f}")
    assert abs(error).max() < 0.3
    # The method's own constant, T₀²/R, is 0.14 km of Moho, and so 6 mGal.
    assert np.ptp(result.grid("RESIDUAL")) < 0.01 * np.ptp(gravity)
    assert gdal.Open(result.outputs["OUTPUT"]).GetGeoTransform() == transform
    assert not result.warnings


@pytest.mark.slow
def test_a_region_alone_is_enough(provider, make, example):
    world = gdal.Open(example["world"].source() if hasattr(example["world"], "source") else example["world"])
    with (mirror := Mirror(make)).served() as address, open(example["model"], "rb") as model:
        mirror.put(EGM2008, model.read())
        gdal.Translate(mirror.put(WORLD, b""), world)
        region = {"EXTENT": "51,53,32,34 [EPSG:4326]"}
        fetched = run_model(provider, "region_to_moho", **region, MIRROR=address, FOLDER=str(make.folder / "kept"))
    given = run_model(provider, "region_to_moho", **region, MODEL=example["model"], DEMS=[example["world"]])
    assert fetched.grid("Moho depth") == pytest.approx(given.grid("Moho depth"), abs=0.1)
    assert fetched.grid("Moho depth").shape == fetched.grid("Bouguer anomaly").shape == fetched.grid("Moho error").shape
    assert "widened to 800 km" in given.notes
    assert not fetched.warnings + given.warnings


@pytest.mark.slow
def test_iran_against_seismic_depths(provider, make):
    table = np.genfromtxt(shared("data/moho/iran-seismic.csv"), delimiter=",", skip_header=1, usecols=(0, 1, 2))
    dem = str(shared("data/global/topography-10m.nc"))
    points = make.points(*table.T[:2], thickness=table[:, 2])
    elevation = run("compare", INPUT=dem, POINTS=points, VALUE_FIELD="thickness")["raster"] / 1000
    given = {"MODEL": str(shared("data/models/egm2008-360.gfc.gz")), "DEMS": [dem], "CELL_SIZE": 0.4}
    moho = run_model(provider, "region_to_moho", EXTENT="43,65,23,41 [EPSG:4326]", **given).outputs["Moho depth"]
    found = run("compare", INPUT=moho, POINTS=points, VALUE_FIELD="thickness")["raster"]
    errors = [np.mean((each + elevation - table[:, 2]) ** 2) for each in (found, 35 + elevation * 2670 / 400)]
    assert errors[0] < 0.9 * errors[1]


def test_a_cluster_of_repeated_depths_says_nothing_far_away(make, region):
    _, settings, prior = region
    random = np.random.default_rng(0)
    x, y, depth = np.tile(random.normal((55, 35, 48), (0.05, 0.05, 0.5), (12, 3)), (2, 1)).T
    cluster = {"SEISMIC": make.points(x + 1e-9 * np.arange(24), y, moho=depth), "SEISMIC_FIELD": "moho"}
    alone = run("mohoparker", **settings, PRIOR=prior).grid()
    tied = run("mohoparker", **settings, **cluster, PRIOR=prior, SEISMIC_USE=2, OUTPUT_SD="TEMPORARY_OUTPUT")
    far = np.hypot(X, Y) > 500e3
    assert tied.grid()[70, 80] == pytest.approx(48, abs=1)
    assert tied.grid()[far] == pytest.approx(alone[far], abs=0.1)
    assert tied.grid("OUTPUT_SD")[70, 80] < 2 < 4 < tied.grid("OUTPUT_SD")[far].min()
    twice = {
        "SEISMIC": make.points(x[:5].repeat(2), y[:5].repeat(2), moho=depth[:5].repeat(2)),
        "SEISMIC_FIELD": "moho",
    }
    assert "There are 5" in refusal("mohoparker", **settings, **twice, SEISMIC_USE=2)


def test_a_partial_prior_leaves_the_rest_to_gravity(make):
    def height(x, y):
        return 500 + 0 * x

    settings = {"INPUT": compensated(make, height), "DEMS": planet(make, height)}
    alone, partial = run("mohoregion", **settings), run("mohoregion", **settings, PRIOR=make.flat(28, 42, 10, 4, 0.5))
    assert partial.grid()[40, 8] == pytest.approx(28, abs=2)
    assert partial.grid()[:, 80:] == pytest.approx(alone.grid()[:, 80:], abs=0.2)
    assert alone.outputs["USED_DEPTH_KM"] == 35
