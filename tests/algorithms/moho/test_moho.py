"""gravity:interface, gravity:mohoparker and gravity:mohovmm."""

import re

import numpy as np
import pytest
from osgeo import gdal

from ...support.ground import centres
from ...support.making import project
from ...support.oracles import GEOD, G, prisms
from ...support.running import refusal, run

PLANE = "+proj=aeqd +lat_0=35 +lon_0=55 +datum=WGS84"
TRANSFORM, SHAPE = (-800e3, 10e3, 0, 700e3, 0, -10e3), (140, 160)


def relief(x, y):
    """A root and a rise, in km, that have died out at the edges."""
    return 9 * np.exp(-((np.hypot(x + 120e3, y - 40e3) / 130e3) ** 2)) - 6 * np.exp(
        -((np.hypot(x - 170e3, y + 60e3) / 110e3) ** 2)
    )


DEPTH = 30 + relief(*centres(SHAPE, TRANSFORM))


@pytest.fixture(scope="module")
def gravity():
    """The attraction of that Moho at 2 km, from prisms, for a contrast of 400."""
    from scipy import ndimage

    x, y = centres(SHAPE, TRANSFORM)
    heavy = abs(DEPTH - 30) > 0.002
    # It is smooth, so every fourth cell is enough.
    nodes = np.array(
        [
            [
                400 * prisms(a, b, 2000, x[heavy], y[heavy], 10e3, -30e3, -1e3 * DEPTH[heavy])
                for a in x[0, 0] + 40e3 * np.arange(-3, 44)
            ]
            for b in y[0, 0] - 40e3 * np.arange(-3, 39)
        ]
    )
    return ndimage.map_coordinates(nodes, np.indices(SHAPE) / 4 + 3, order=5)


def test_the_forward_model_against_prisms(make, gravity):
    result = run("interface", INPUT=make.raster(DEPTH, TRANSFORM, PLANE), HEIGHT=2000, REPORT="TEMPORARY_OUTPUT")
    # The mirror images of the relief add a nearly constant attraction.
    difference = result.grid() - gravity
    print(f"range {np.ptp(gravity):.0f} mGal; difference {difference.mean():.3f} ± {difference.std():.3f}")
    assert abs(difference - difference.mean()).max() < 0.15
    assert abs(difference.mean()) < 0.2


def test_a_smooth_moho_is_recovered_from_prisms(make, gravity):
    outputs = dict.fromkeys(("PREDICTED", "RESIDUAL", "REPORT"), "TEMPORARY_OUTPUT")
    result = run("mohoparker", INPUT=make.raster(gravity, TRANSFORM, PLANE), HEIGHT=2000, REMOVE_MEAN=False, **outputs)
    error = np.sqrt(np.mean((result.grid() - DEPTH) ** 2))
    print(f"RMS error {error:.4f} km")
    assert error < 0.2
    assert result.grid("PREDICTED") + result.grid("RESIDUAL") == pytest.approx(gravity, abs=1e-4)
    assert abs(result.grid("RESIDUAL")).max() < 0.3
    assert f"STOP_KM = {result.outputs['USED_STOP_KM']:g}" in result.notes
    assert "convergence" in result.report


@pytest.mark.parametrize(("crs", "latitude"), [("EPSG:4326", 12), ("EPSG:4326", 58), ("EPSG:3857", 58)])
def test_cells_have_their_true_size_across_a_continent(make, crs, latitude):
    x, y = project([0, 40], [0, 68], "EPSG:4326", crs)
    transform = (x[0], x[1] / 300, 0, y[1], 0, -y[1] / 600)
    place = project(*(axis.ravel() for axis in centres((600, 300), transform)), crs, "EPSG:4326")
    distance = GEOD.inv(np.full(180_000, 20), np.full(180_000, latitude), *place)[2].reshape(600, 300)
    dome = 30 - 5 * np.exp(-((distance / 80e3) ** 2))
    found = run("interface", INPUT=make.raster(dome, transform, crs)).grid()
    east, north = centres((120, 120), (-300e3, 5e3, 0, 300e3, 0, -5e3))
    tops = -30e3 + 5e3 * np.exp(-((np.hypot(east, north) / 80e3) ** 2))
    near = np.flatnonzero(distance < 150e3)[::15]
    expected = [400 * prisms(each, 0, 0, east, north, 5e3, -30e3, tops) for each in distance.ravel()[near]]
    assert found.ravel()[near] == pytest.approx(expected, abs=0.005 * max(expected))


@pytest.mark.parametrize("name", ["interface", "mohoparker", "mohovmm"])
def test_gaps_and_the_inputs_own_grid(make, gravity, name):
    values = DEPTH if name == "interface" else gravity
    whole = run(name, INPUT=make.raster(values, TRANSFORM, PLANE)).grid()
    holed, upside_down = values.copy(), (-800e3, 10e3, 0, -700e3, 0, 10e3)
    holed[:20, :30] = holed[70:72, 60:62] = -9999
    result = run(name, INPUT=make.raster(holed[::-1], upside_down, PLANE, no_data=-9999))
    assert gdal.Open(result.outputs["OUTPUT"]).GetGeoTransform() == upside_down
    assert (np.isnan(result.grid()[::-1]) == (holed == -9999)).all()
    assert np.nanmax(abs(result.grid()[::-1] - whole)) < 0.005 * np.ptp(whole)
    assert "604 empty cells" in result.notes


def test_a_large_gap(make):
    x, y = centres((400, 500), (0, 0.02, 0, 8, 0, -0.02))
    values = np.where(x + 0.3 * y > 7, np.nan, 50 * np.sin(y / 3))
    depth = run(
        "mohoparker", INPUT=make.raster(values, (0, 0.02, 0, 8, 0, -0.02)), REMOVE_MEAN=False, STOP_KM=100
    ).grid()
    assert np.nanmax(abs(depth - (30 - values / 16.77))[30:-30]) < 0.4


def test_a_filter_that_diverges_names_one_that_works(make, gravity):
    noisy = make.raster(2.5 * gravity + np.random.default_rng(0).normal(0, 2, SHAPE), TRANSFORM, PLANE)
    message = refusal("mohoparker", INPUT=noisy, PASS_KM=40, STOP_KM=30)
    keep, stop = re.search(r"works with PASS_KM = ([\d.]+) and STOP_KM = ([\d.]+)\. ", message).groups()
    assert "diverges" in message
    assert np.nanmin(run("mohoparker", INPUT=noisy, PASS_KM=float(keep), STOP_KM=float(stop)).grid()) > 0
    assert "every filter" in refusal(
        "mohoparker", INPUT=make.raster(gravity + 700, TRANSFORM, PLANE), REMOVE_MEAN=False
    )


def test_the_second_order_brings_the_gravity_nearer(make, gravity):
    settings = {
        "INPUT": make.raster(gravity, TRANSFORM, PLANE),
        "CONTRAST": 400,
        "HEIGHT": 2000,
        "RESIDUAL": "TEMPORARY_OUTPUT",
    }
    first, second = (run("mohovmm", SECOND_ORDER=each, **settings).grid("RESIDUAL").std() for each in (False, True))
    print(f"residual SD {first:.2f} to {second:.2f} mGal")
    assert second < first / 3


def test_the_vmm_moho_explains_its_anomaly_in_isostatic(make, gravity):
    moho = run("mohovmm", INPUT=make.raster(gravity - 100, TRANSFORM, PLANE), HEIGHT=2000).outputs["OUTPUT"]
    x, y = (axis[66, 50:110:10] for axis in centres(SHAPE, TRANSFORM))
    stations = make.points(*project(x, y, PLANE, "EPSG:4326"), height=2000, bouguer=gravity[66, 50:110:10] - 100)
    result = run(
        "isostatic", INPUT=stations, DEMS=[make.flat(2000, 55, 35, 12, 0.2)], MODELS=[3], MOHO=moho, RADIUS=650e3
    )
    assert abs(result["moho_iso"]).max() < 0.1 * abs(result["bouguer"]).max()
    assert "was made with" not in result.warnings


def seismic(make, offsets=0.0, count=120):
    random = np.random.default_rng(1)
    x, y = random.uniform(-400e3, 400e3, (2, count))
    depth = 30 + relief(x, y) + random.normal(0, 0.5, count) + (offsets(x, y) if callable(offsets) else offsets)
    return {"SEISMIC": make.points(*project(x, y, PLANE, "EPSG:4326"), moho=depth), "SEISMIC_FIELD": "moho"}


def test_comparing_and_calibrating(make, gravity):
    settings = {"INPUT": make.raster(gravity, TRANSFORM, PLANE), "HEIGHT": 2000, "REMOVE_MEAN": False, **seismic(make)}
    compared = run("mohoparker", DEPTH_KM=35, **settings).outputs
    assert compared["SEISMIC_MEAN"] == pytest.approx(5, abs=0.2)
    result = run("mohoparker", DEPTH_KM=40, CONTRAST=250, SEISMIC_USE=1, REPORT="TEMPORARY_OUTPUT", **settings)
    assert result.outputs["USED_DEPTH_KM"] == pytest.approx(30, abs=0.2)
    assert result.outputs["USED_CONTRAST"] == pytest.approx(400, rel=0.06)
    assert result.outputs["SEISMIC_SD"] == pytest.approx(0.5, rel=0.2)
    assert "cross-validated" in result.report
    assert float(gdal.Open(result.outputs["OUTPUT"]).GetMetadata()["CONTRAST"]) == pytest.approx(400, rel=0.06)


def test_tying_adds_what_gravity_does_not_show_and_reports_honest_errors(make, gravity):
    def hidden(x, y):
        return 3 * np.sin(x / 150e3) * np.cos(y / 200e3)

    settings = {
        "INPUT": make.raster(gravity, TRANSFORM, PLANE),
        "HEIGHT": 2000,
        "STOP_KM": 100,
        **seismic(make, hidden),
    }
    calibrated, tied = (run("mohoparker", SEISMIC_USE=use, **settings) for use in (1, 2))
    truth, inside = DEPTH + hidden(*centres(SHAPE, TRANSFORM)), np.s_[35:105, 45:115]
    errors = [np.std((result.grid() - truth)[inside]) for result in (calibrated, tied)]
    assert errors[1] < 0.5 < 1 < errors[0]
    # No fit can predict the points' own noise.
    assert 0.5 < tied.outputs["SEISMIC_SD"] < calibrated.outputs["SEISMIC_SD"]


def test_sediments_are_stripped(make, gravity):
    x, y = centres(SHAPE, TRANSFORM)
    basin = make.raster(5 * np.exp(-((np.hypot(x, y + 200e3) / 100e3) ** 2)), TRANSFORM, PLANE)
    light = run("interface", INPUT=basin, DEPTH_KM=0, CONTRAST=300, HEIGHT=2000).grid()
    assert light.min() == pytest.approx(-2 * np.pi * G * 300 * 5000, rel=0.1)
    settings = {"INPUT": make.raster(gravity + light, TRANSFORM, PLANE), "HEIGHT": 2000, "REMOVE_MEAN": False}
    assert abs(run("mohoparker", **settings).grid() - DEPTH).max() > 3
    assert abs(run("mohoparker", SEDIMENTS=basin, **settings).grid() - DEPTH).max() < 0.1
    assert "must be in km" in refusal("mohoparker", SEDIMENTS=make.raster(DEPTH * 100, TRANSFORM, PLANE), **settings)


def test_impossible_settings(make, gravity):
    usual = {"INPUT": make.raster(gravity, TRANSFORM, PLANE)}
    for settings, cause in (
        ({"PASS_KM": 80, "STOP_KM": 100}, "Exchange"),
        ({"STOP_KM": 9000}, "removes every wave"),
        ({"CONTRAST": 0}, "more than zero"),
        ({"CONTRAST": 0.4}, "g/cm³"),
        ({"DEPTH_KM": 30000}, "at most"),
        ({"SEISMIC_USE": 1}, "Calibrating needs"),
        ({"SEISMIC_USE": 1, **seismic(make, count=4)}, "at least 8"),
        (seismic(make, 30000), "must be in km"),
        ({"INPUT": make.raster(gravity + 979e3, TRANSFORM, PLANE)}, "no Bouguer anomaly"),
        ({"INPUT": make.raster(np.zeros((180, 360)), (-180, 1, 0, 90, 0, -1))}, "reaches a pole"),
        ({"INPUT": make.raster(np.full((9, 9), np.nan), TRANSFORM, PLANE)}, "no data"),
    ):
        assert cause in refusal("mohoparker", **{**usual, **settings})
    short = run("gridfilter", **usual, FILTER=4, STOP_KM=200).outputs["OUTPUT"]
    assert "'High-pass'" in run("mohovmm", INPUT=short).warnings
    assert "look like metres" in refusal("interface", INPUT=make.raster(DEPTH * 1000, TRANSFORM, PLANE))
    assert "positive downward" in refusal("interface", INPUT=make.raster(-DEPTH, TRANSFORM, PLANE))


def test_a_removed_mean_is_not_lost_silently(make, gravity):
    moho = run("mohoparker", INPUT=make.raster(gravity - 500, TRANSFORM, PLANE))
    assert "suggests about 65 km" in moho.warnings
    settings = {"DEMS": [make.flat(2000, 55, 35)], "MODELS": [3], "MOHO": moho.outputs["OUTPUT"], "CONTRAST": 400}
    result = run(
        "isostatic", INPUT=make.points(55, 35, height=2000, bouguer_sp=-400), BOUGUER_FIELD="bouguer_sp", **settings
    )
    assert "mean anomaly removed" in result.warnings
    assert "not the complete Bouguer anomaly" in result.warnings
