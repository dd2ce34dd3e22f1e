"""getdem, getmodel and table_to_map, against a real HTTP server."""

import threading
import time

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsRasterLayer

from gravity_plugin.layers.downloading import folder

from ...support.files import contents
from ...support.ground import centres
from ...support.mirror import EGM2008, GEOID, WORLD, Mirror, copernicus_path
from ...support.running import Feedback, Result, refusal, run, run_model
from ...support.shared import shared
from ...support.site import GFC


def hills(x, y):
    return 900 + 300 * np.sin(np.radians(x) * 90) + 200 * np.cos(y * 2)


def coast(x, y):
    """The sea is west of 10.52° E."""
    return 4000 * (x - 10.52) + 0 * y


@pytest.fixture
def mirror(make, monkeypatch):
    monkeypatch.setattr(folder, "PAUSES", (0, 0))
    with (made := Mirror(make)).served() as address:
        made.downloads = make.folder / "downloads"
        made.settings = {"MIRROR": address, "FOLDER": str(made.downloads)}
        yield made


@pytest.fixture
def one_tile(make, mirror):
    """The settings of a job that needs one tile of each kind."""
    mirror.copernicus(10, 40, hills)
    mirror.etopo(0, 45, hills)
    return {"INPUT": make.points(10.5, 40.5), "RADIUS": 30_000, **mirror.settings}


def cells(result, name="OUTPUT"):
    values = result.grid(name)
    return *centres(values.shape, gdal.Open(result.outputs[name]).GetGeoTransform()), values


@pytest.mark.parametrize(
    ("x", "y", "wests", "souths"),
    [(0, 0, (-1, 0), (-1, 0)), (180, -15, (179, -180), (-16, -15)), (-75, 50, (-76, -75), (49, 50))],
    ids=["four hemispheres", "180°", "50° N"],
)
def test_tiles_are_joined_where_they_belong(make, mirror, x, y, wests, souths):
    for west in wests:
        for south in souths:
            mirror.copernicus(west, south, hills)
            mirror.etopo(west // 15 * 15, south // 15 * 15 + 15, hills)
    stations = make.points([(x + 0.02 + 180) % 360 - 180, x - 0.02], [y + 0.02, y - 0.02])
    result = run("getdem", INPUT=stations, RADIUS=50_000, **mirror.settings)
    for name in ("OUTPUT", "OUTPUT_FAR"):
        longitude, latitude, heights = cells(result, name)
        assert heights == pytest.approx(hills(longitude, latitude), abs=2 if y == 50 else 1e-3)
        assert np.ptp(longitude) < 2
    stations = make.points(x, y, height=hills(x, y))
    terrain = run("terrain", INPUT=stations, DEMS=result.outputs["DEMS"], RADIUS=50_000)
    assert (terrain["dem_cover"][0], terrain.warnings, result.warnings) == (1, "", "")
    assert "Downloading" in result.notes


def test_a_coarser_tile_at_hand_does_not_stand_in_for_a_finer_one(mirror, one_tile):
    mirror.copernicus(10, 40, hills, 90)
    coarse, fine = (run("getdem", **one_tile, FINE_DEM=choice).grid() for choice in (2, 1))
    assert len(fine) > 1.9 * len(coarse)


def test_a_wrong_mirror_is_not_believed_for_what_is_at_hand(mirror, one_tile):
    run("getdem", **one_tile, FINE_DEM=3)
    assert "does not have" in refusal("getdem", **one_tile | {"MIRROR": one_tile["MIRROR"] + "/wrong"})


def test_a_stray_station_is_named(make, mirror, one_tile):
    x = np.append(np.linspace(10.49, 10.51, 60), 12.5)
    assert "row 61" in run("getdem", **one_tile | {"INPUT": make.points(x, 0 * x + 40.5)}).warnings


def test_a_model_cut_short_in_a_mirrors_folder(mirror):
    mirror.put(EGM2008, GFC.encode()[:-25])
    assert "EGM2008" in refusal("getmodel", **mirror.settings | {"MIRROR": str(mirror.folder)})


def test_zeros_over_the_sea_do_not_hide_the_bathymetry(make, mirror):
    mirror.copernicus(10, 40, lambda x, y: coast(x, y).clip(0))
    mirror.etopo(0, 45, coast)
    stations, near = make.points([10.53, 10.6], [40.5, 40.5], height=[40, 320]), {"RADIUS": 60_000}
    result = run("getdem", INPUT=stations, FINE_KM=60, **near, **mirror.settings)
    assert "11°E" in result.warnings and "9°E" not in result.warnings
    found = run("terrain", INPUT=stations, DEMS=result.outputs["DEMS"], **near)
    truth = mirror.raster("truth.tif", (300, 400), (9, 1 / 120, 0, 41.75, 0, -1 / 120), coast)
    assert found["topo_eff"] == pytest.approx(
        run("terrain", INPUT=stations, DEMS=[truth], **near)["topo_eff"], abs=0.15
    )
    assert not found.warnings
    longitude, _, heights = cells(result)
    assert np.isnan(heights[longitude < 10.49]).all()


def test_missing_tiles(make, mirror):
    """Of three tiles on land, one is published only at 90 m, and one not at all."""
    mirror.copernicus(10, 40, hills)
    mirror.copernicus(11, 40, hills, 90)
    mirror.etopo(0, 45, hills)
    result = run("getdem", EXTENT="10.4,12.6,40.4,40.6 [EPSG:4326]", RADIUS=20_000, **mirror.settings)
    longitude, latitude, heights = cells(result)
    assert heights == pytest.approx(hills(longitude, latitude), abs=5)
    assert longitude.max() == pytest.approx(12, abs=0.02)
    assert "No Copernicus tile was found for the land at 40°N 12°E" in result.warnings
    credit = gdal.Open(result.outputs["OUTPUT"]).GetMetadataItem("TIFFTAG_COPYRIGHT")
    assert "WorldDEM-30 © DLR" in credit and "WorldDEM-90" in credit
    (outer := QgsRasterLayer(result.outputs["OUTPUT_FAR"])).loadDefaultMetadata()
    assert "10.25921/fd45-gt74" in outer.metadata().rights()[0]

    mirror.requests.clear()
    again = run("getdem", EXTENT="10.4,12.6,40.4,40.6 [EPSG:4326]", RADIUS=20_000, **mirror.settings)
    assert (mirror.requests, "Nothing is downloaded" in again.notes) == ([], True)
    assert np.array_equal(again.grid(), heights)
    assert "does not have" in refusal("getdem", EXTENT="20,21,40,41 [EPSG:4326]", **mirror.settings)


def test_the_open_sea_a_geoid_and_the_world(make, mirror):
    mirror.etopo(165, 0, lambda x, y: -4000 + 0 * x)
    mirror.etopo(-180, 0, lambda x, y: -4000 + 0 * x)
    mirror.raster(GEOID, (181, 361), (-180.5, 1, 0, 90.5, 0, -1), lambda x, y: 30 + y, "EPSG:4979")
    mirror.raster(WORLD, (18, 36), (-180, 10, 0, 90, 0, -10), hills)
    more = dict.fromkeys(("OUTPUT_GEOID", "OUTPUT_WORLD"), "TEMPORARY_OUTPUT")
    result = run("getdem", INPUT=make.points(-179.9, -7), **more, **mirror.settings)
    assert (result.warnings, set(result.grid().ravel()), result.grid("OUTPUT_WORLD").shape) == ("", {-4000}, (18, 36))
    ship = make.points(179.8, -7, height=23, gravity=978_100)
    found = run("freeair", INPUT=ship, HEIGHT_KIND=1, GEOID=result.outputs["OUTPUT_GEOID"])
    assert found["h_ortho"] == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("cut", "cut off"), ("cut without a length", "damaged"), ("page", "error page"), ("busy", "503")],
)
def test_a_failed_transfer_is_repeated_and_leaves_no_part(mirror, one_tile, fault, cause):
    mirror.faults["COG_10"] = [fault] * 5
    message = refusal("getdem", **one_tile)
    assert cause in message and f"https://{copernicus_path(10, 40)}" in message
    assert not [name for name in contents(mirror.downloads) if "ETOPO" not in str(name)]
    longitude, latitude, heights = cells(run("getdem", **one_tile))
    assert heights == pytest.approx(hills(longitude, latitude), abs=1e-3)


def test_a_server_that_redirects_and_tells_no_sizes(mirror, one_tile):
    mirror.faults["COG_10"], mirror.answers_head = ["moved"], False
    assert "2 files, 70 MB in all" in run("getdem", **one_tile).notes


def test_a_cancel_is_quick_and_leaves_nothing(mirror, one_tile):
    mirror.faults[".tif"], feedback = ["stall"], Feedback()

    def cancel_midway():
        while not any(method == "GET" for method, _ in mirror.requests):
            time.sleep(0.01)
        feedback.cancel()

    threading.Thread(target=cancel_midway, daemon=True).start()
    assert run("getdem", feedback, **one_tile).outputs == {}
    assert not list(mirror.downloads.iterdir())
    assert sum(method == "GET" for method, _ in mirror.requests) == 1


def test_a_job_over_the_limit_downloads_nothing(mirror, one_tile):
    assert "over the limit of 2,000 MB" in refusal("getdem", EXTENT="0,60,0,60 [EPSG:4326]", **mirror.settings)
    assert "switched off" in refusal("getdem", **one_tile, DOWNLOAD=False)
    assert not mirror.requests
    mirror.put(copernicus_path(10, 40), bytes(31_000_000))
    assert "about 31 MB" in refusal("getdem", **one_tile, LIMIT_GB=0.03)
    assert {method for method, _ in mirror.requests} == {"HEAD"}


def test_without_a_network_the_files_can_be_fetched_by_hand(make, mirror, one_tile):
    with Mirror(make).served() as closed:
        pass
    settings = one_tile | {"MIRROR": closed.replace("//", "//me:secret@")}
    message = refusal("getdem", **settings)
    assert "there is no connection" in message and "secret" not in message
    mirror.downloads.mkdir()
    for path in (line.removeprefix("https://") for line in message.splitlines()[1:]):
        (mirror.downloads / path.rpartition("/")[2]).write_bytes((mirror.folder / path).read_bytes())
    by_hand = run("getdem", **settings)
    assert "secret" not in str(gdal.Open(by_hand.outputs["OUTPUT"]).GetMetadata())
    from_a_folder = run("getdem", **one_tile | {"MIRROR": str(mirror.folder), "FOLDER": str(make.folder / "none")})
    assert np.array_equal(by_hand.grid(), from_a_folder.grid())


def test_a_model(make, mirror):
    mirror.put(EGM2008, GFC.encode())
    mirror.faults["EGM2008"] = ["page", "cut without a length"]
    for _ in range(2):
        result = run("getmodel", **mirror.settings)
        assert "Pavlis" in result.notes
    assert len(mirror.requests) == 4
    assert run("modelpoints", INPUT=make.points(10, 45, height=0), MODEL=result.outputs["OUTPUT"])["ggm_g"] > 9e5


def test_the_pyrenees_give_the_terrain_effect_of_the_local_files(make, mirror):
    local = [shared(f"data/pyrenees/N{south}E001.hgt") for south in (41, 42)]
    for south, path in zip((41, 42), local):
        gdal.Translate(mirror.put(copernicus_path(1, south), b""), path)
    mirror.etopo(0, 45, lambda x, y: 1000 + 0 * x)
    x, y = np.random.default_rng(0).uniform((1.3, 41.7), (1.7, 42.7), (40, 2)).T
    stations, near = make.points(x, y, height=1000), {"RADIUS": 22_000}
    dems = run("getdem", INPUT=stations, **near, **mirror.settings).outputs["DEMS"]
    found, expected = (
        run("terrain", INPUT=stations, DEMS=each, **near)["topo_eff"] for each in (dems, [*local, dems[1]])
    )
    print(f"Largest difference: {1000 * abs(found - expected).max():.3f} µGal")
    assert found == pytest.approx(expected, abs=0.001)


def test_a_table_becomes_two_maps_with_given_or_downloaded_dems(provider, make, mirror, example):
    truth, table = Result({"OUTPUT": example["stations"]}, Feedback()), make.folder / "survey.csv"
    x, y = np.array([[*each.geometry().asPoint()] for each in truth.table().getFeatures()]).T
    rows = np.column_stack([y, x, truth["height"], truth["gravity"]])
    np.savetxt(table, rows, "%.7f", ";", header="Lat;Lon;RL;Obs. gravity", comments="")
    settings = {"INPUT": str(table), "HEIGHT_COLUMN": "rl", **mirror.settings}
    given = run_model(provider, "table_to_map", **settings, DEMS=[QgsRasterLayer(example["dem"])])
    assert given.column("bouguer", "Bouguer stations") == pytest.approx(truth["true_anom"], abs=0.08)
    assert np.nanmax(given.grid("Isostatic map")) == pytest.approx(
        given.column("airy", "Isostatic stations").max(), abs=2
    )
    assert (mirror.requests, given.warnings) == ([], "")

    mirror.etopo(int(x[0]) // 15 * 15, int(y[0]) // 15 * 15 + 15, lambda x, y: 2000 + 0 * x)
    downloaded = run_model(provider, "table_to_map", **settings, RADIUS=50_000)
    assert (downloaded.column("dem_cover", "Isostatic stations") == 1).all()
    assert "named like a height column" in refusal("importtable", INPUT=str(table), FOR_REDUCTION=True)


@pytest.mark.slow
def test_south_africa_at_the_defaults(provider):
    dems = [shared("data/south-africa/topography.nc"), shared("data/global/topography-10m.nc")]
    result = run_model(provider, "table_to_map", INPUT=shared("data/south-africa/gravity.ast"), DEMS=dems)
    assert "sea floor" not in result.warnings and "lines" not in result.notes
    longitude, latitude, airy = cells(result, "Isostatic map")
    bushveld, botswana = (np.hypot(longitude - x, latitude - y) < 0.2 for x, y in ((29.6, -25.1), (24, -21)))
    assert airy[bushveld].max() > np.nanmedian(airy) + 40
    assert np.isnan(airy[botswana]).all()
