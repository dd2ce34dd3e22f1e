"""What users bring as DEMs."""

from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterLayer, QgsRasterRange

from ...support.ground import centres, rough
from ...support.making import project, reference
from ...support.oracles import disc
from ...support.running import refusal, run
from ...support.shared import shared

WEST, NORTH, DX, DY = 10.0, 46.0, 1 / 600, 1 / 900
TRANSFORM = (WEST, DX, 0, NORTH, 0, -DY)
SHAPE = (300, 280)


class Ground:
    """A DEM with oblong cells, and the result that it must give however it is stored."""

    def __init__(self, make, seed=0):
        self.make, self.heights = make, 1200 + rough(SHAPE, 200, seed)
        cells = tuple(np.random.default_rng(seed).integers(120, 170, (2, 8)))
        self.x, self.y = (axis[cells] + 3e-4 for axis in centres(SHAPE, TRANSFORM))
        self.stations = make.points(self.x, self.y, height=self.heights[cells])
        self.expected = self.run(make.raster(self.heights, TRANSFORM))["topo_eff"]

    def run(self, *dems, **settings):
        return run("terrain", INPUT=self.stations, DEMS=list(dems), **{"RADIUS": 9000, **settings})

    def refusal(self, *dems):
        return refusal("terrain", INPUT=self.stations, DEMS=list(dems), RADIUS=9000)

    def gives_the_same(self, *dems, within=1e-6, **settings):
        result = self.run(*dems, **settings)
        assert result["topo_eff"] == pytest.approx(self.expected, abs=within)
        assert (result["dem_cover"] == 1).all()
        return result

    def piece(self, top, bottom, left, right, heights=None, **options):
        heights = self.heights if heights is None else heights
        transform = (WEST + left * DX, DX, 0, NORTH - top * DY, 0, -DY)
        return self.make.raster(heights[top:bottom, left:right], transform, **options)

    def axes(self, names=("lat", "lon")):
        x, y = centres(SHAPE, TRANSFORM)
        return dict(zip(names, (y[::-1, 0], x[0])))


@pytest.fixture
def ground(make):
    return Ground(make)


def test_any_order_of_rows_and_columns(ground, make):
    south, east = NORTH - SHAPE[0] * DY, WEST + SHAPE[1] * DX
    ground.gives_the_same(make.raster(ground.heights[::-1], (WEST, DX, 0, south, 0, DY)))
    ground.gives_the_same(make.raster(ground.heights[:, ::-1], (east, -DX, 0, NORTH, 0, -DY)))
    ground.gives_the_same(make.raster(ground.heights.T, (WEST, 0, DX, NORTH, -DY, 0)), within=0.003)


@pytest.mark.parametrize("seed", range(3))
def test_the_same_cells_in_another_crs(make, seed):
    """An equidistant cylindrical map has the same cells as degrees, here in feet."""
    ground, crs = Ground(make, seed), f"+proj=eqc +lat_ts={20 * seed} +lon_0={7 * seed} +datum=WGS84 +units=ft"
    x, y = project([WEST, WEST + DX], [NORTH, NORTH - DY], "EPSG:4326", crs)
    result = ground.gives_the_same(
        make.raster(ground.heights, (x[0], x[1] - x[0], 0, y[0], 0, y[1] - y[0]), crs), within=0.003
    )
    assert "Metres are assumed" in result.notes


@pytest.mark.parametrize(
    ("crs", "angle"), [("EPSG:32632", 0), ("EPSG:32632", 33), ("EPSG:3857", 0), ("EPSG:3035", -70)]
)
def test_a_smooth_hill_on_any_grid(make, crs, angle):
    """Map metres are not ground metres: 44 % too long in Web Mercator here."""

    def terrain(crs, cell, angle):
        (x,), (y,) = project([10], [46], "EPSG:4326", crs)
        a, b = cell * np.cos(np.radians(angle)), cell * np.sin(np.radians(angle))
        transform = (x - 300 * (a + b), a, b, y - 300 * (b - a), b, -a)
        longitude, latitude = project(*(axis.ravel() for axis in centres((600, 600), transform)), crs, "EPSG:4326")
        heights = 500 + 600 * np.exp(-(((longitude - 10.02) / 0.02) ** 2) - ((latitude - 46.01) / 0.01) ** 2)
        dem = make.raster(heights.reshape(600, 600), transform, crs)
        return run("terrain", INPUT=make.points(10, 46, height=500 + 600 * np.exp(-2)), DEMS=[dem], RADIUS=3000)

    assert terrain(crs, 16, angle)["terr_corr"] == pytest.approx(
        terrain("EPSG:4326", 1.5e-4, 0)["terr_corr"], abs=0.002
    )


@pytest.mark.parametrize("seed", range(4))
def test_pieces_in_any_order_with_shared_edges_or_overlaps(make, seed):
    ground, random = Ground(make, seed), np.random.default_rng(seed)
    (row, column), overlap = random.integers(130, 160, 2), [0, 1, 1, 25][seed]
    spans = [(0, row + overlap), (row, 300)], [(0, column + overlap), (column, 280)]
    pieces = [ground.piece(*rows, *columns) for rows in spans[0] for columns in spans[1]]
    ground.gives_the_same(*map(str, random.permutation(pieces)))


def test_more_or_less_dem_than_the_radius_needs(ground, make):
    ground.gives_the_same(ground.piece(40, 250, 45, 245), within=1e-3)
    ground.gives_the_same(make.flat(3000), ground.piece(0, 300, 0, 280))


def test_netcdf_without_a_crs(ground, make):
    values = ground.heights[::-1]
    assert "WGS 84 is assumed" in ground.gives_the_same(make.netcdf(ground.axes(), {"z": values}), within=1e-4).notes
    packed = make.netcdf(
        ground.axes(), {"z": ((values - 1000) * 4).astype("i2")}, {"scale_factor": 0.25, "add_offset": 1000.0}
    )
    ground.gives_the_same(packed, within=1e-4)
    assert "not georeferenced" in ground.refusal(make.netcdf(ground.axes(("y", "x")), {"z": values}))


def test_subdatasets(ground, make):
    values = ground.heights[::-1]
    named = make.netcdf(ground.axes(), {"error": 0 * values, "elevation": values})
    assert "'elevation' is used" in ground.gives_the_same(named, within=1e-4).notes
    unclear = make.netcdf(ground.axes(), {"first": 0 * values, "second": values})
    assert "several subdatasets (" in ground.refusal(unclear)
    ground.gives_the_same(QgsRasterLayer(f'NETCDF:"{unclear}":second', "chosen"), within=1e-4)


@pytest.mark.parametrize("zone", [0, 1])
def test_global_grids_that_start_anywhere_or_repeat_a_column(make, zone):
    heights = 2000 + rough((181, 360), 500, 1)
    heights[[0, -1]] = 2000
    stations = make.points([179.9, -179.7, 0.1, -0.3, 40], [10, -40, 20, 60, 89.6], height=2000)
    results = []
    for west, columns in ((-180, 360), (-180, 361), (0, 361)):
        values = heights[:, (np.arange(columns) + west + 180) % 360]
        dem = make.raster(values, (west - 0.5, 1, 0, 90.5, 0, -1))
        results.append(run("terrain", INPUT=stations, DEMS=[dem], INNER_ZONE=zone))
        assert results[-1]["topo_eff"] == pytest.approx(results[0]["topo_eff"], abs=0.005)
        assert (results[-1]["dem_cover"] == 1).all()


def test_tiles_on_both_sides_of_180(ground, make):
    ground.stations = make.points(
        ground.x + 170 - 150 * DX, ground.y, height=[row["height"] for row in ground.stations.getFeatures()]
    )
    halves = [(ground.heights[:, :150], 180 - 150 * DX), (ground.heights[:, 150:], -180)]
    ground.gives_the_same(*(make.raster(half, (west, *TRANSFORM[1:])) for half, west in halves), within=0.003)


def test_a_crs_and_no_data_set_only_on_the_layer(ground, make):
    assert "has no CRS" in ground.refusal(make.raster(ground.heights, TRANSFORM, None))
    holed = ground.heights.copy()
    holed[:, 190:] = 7777
    declared = ground.run(make.raster(holed, TRANSFORM, no_data=7777))
    layer = QgsRasterLayer(make.raster(holed, TRANSFORM, "EPSG:32632"), "dem")
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(7777, 7777)])
    assert (ground.run(layer)["topo_eff"] == declared["topo_eff"]).all()
    assert declared["dem_cover"].max() < 1


@pytest.mark.parametrize(
    ("code", "kind", "declared"),
    [
        (-32768, "i2", True),
        (-32768, "i2", False),
        (-3.4e38, "f4", False),
        (np.nan, "f4", False),
        (-9999, "f4", False),
        (65535, "u2", False),
    ],
)
def test_small_holes_are_interpolated_and_counted(make, code, kind, declared):
    plane = 500 + 3.0 * np.arange(300)[:, None] + 2 * np.arange(280)
    holed = plane.copy()
    holed[140:150, 135:146] = holed[160, 100:190] = code
    stations = make.points(WEST + 140.5 * DX, NORTH - 145.5 * DY, height=plane[145, 140])
    whole, filled = (
        run(
            "terrain",
            INPUT=stations,
            DEMS=[make.raster(each.astype(kind), TRANSFORM, no_data=code if declared else None)],
            RADIUS=9000,
        )
        for each in (plane, holed)
    )
    assert filled["topo_eff"] == pytest.approx(whole["topo_eff"], abs=1e-4)
    assert filled["dem_cover"] == 1
    assert "200 cells in small holes" in filled.notes
    assert ("does not declare" in filled.warnings) == (not declared and np.isfinite(code))


def test_large_gaps_go_to_the_next_dem_and_then_to_the_rule(make):
    """The coast runs north through the station, so each rule is half of a closed form."""
    land = np.full((400, 400), 300.0)
    land[:, 200:] = np.nan
    settings = {"INPUT": make.points(10 - 1e-7, 0, height=300), "RADIUS": 9000, "INNER_ZONE": 1}
    dem, cap = make.raster(land, (9.8, 0.001, 0, 0.2, 0, -0.001)), 2670 * disc(300, 0, 300, 9000)
    level, sea_level = (run("terrain", DEMS=[dem], GAPS=rule, **settings) for rule in (0, 1))
    assert (level["topo_eff"], level["dem_cover"]) == pytest.approx((cap, 0.5), abs=1e-3)
    assert (sea_level["topo_eff"], sea_level["dem_cover"]) == pytest.approx((cap / 2, 0.5), abs=0.007)
    assert "'dem_cover' is as low as 0.5" in level.warnings
    backed = run("terrain", DEMS=[make.flat(-100, 10.013, 0), dem], **settings)
    assert backed["topo_eff"] == pytest.approx((cap + 1640 * disc(300, 0, -100, 9000)) / 2, abs=0.007)
    assert (backed["dem_cover"], backed.warnings) == (1, "")


def test_a_nest_in_mixed_crss_leaves_no_seam(make):
    """Both DEMs are 400 m below the stations, so any gap or overlap at the rotated edge would show."""
    fine = make.raster(np.full((100, 100), 600.0), (577e3, 26, 15, 5094e3, 15, -26), "EPSG:32632")
    x, y = project([577e3, 577e3 + 1300, 577e3 + 2000], [5094e3, 5094e3 + 750, 5094e3 - 500], "EPSG:32632", "EPSG:4326")
    result = run(
        "terrain", INPUT=make.points(x, y, height=1000), DEMS=[fine, make.flat(600)], INNER_ZONE=1, RADIUS=50e3
    )
    assert result["topo_eff"] == pytest.approx(2670 * disc(1000, 0, 600, 50e3), abs=0.005)


def test_heights_in_feet(ground, make):
    feet = ground.heights / 0.3048
    assert "converted" in ground.gives_the_same(make.raster(feet, TRANSFORM, unit="ft"), within=1e-3).notes
    ground.gives_the_same(make.raster(feet, TRANSFORM, "EPSG:4326+8228"), within=1e-3)
    ground.gives_the_same(make.raster(feet, TRANSFORM), within=1e-3, DEM_UNIT=2)
    assert "DEM's are probably in feet" in ground.run(make.raster(feet, TRANSFORM)).warnings


def test_rasters_that_are_no_dems(ground, make):
    dem = make.raster(ground.heights, TRANSFORM)
    shades = gdal.DEMProcessing("", dem, "hillshade", format="MEM", scale=111e3, computeEdges=True).ReadAsArray()
    assert "hillshade" in ground.refusal(make.raster(shades, TRANSFORM))
    assert "hillshade" in ground.refusal(make.raster(shades.astype("f4"), TRANSFORM))
    assert "colour picture" in ground.refusal(make.raster([shades] * 3, TRANSFORM))
    assert "values in mGal" in ground.refusal(make.raster(ground.heights, TRANSFORM, unit="mGal"))
    assert "not georeferenced" in ground.refusal(make.raster(ground.heights, None))
    assert "CRS is wrong" in ground.refusal(make.raster(ground.heights, (5e5, 30, 0, 5e6, 0, -30)))
    assert "beyond the Earth's range" in ground.refusal(make.raster(ground.heights * 12, TRANSFORM))
    tiles = QgsRasterLayer(f"type=xyz&url=file://{make.folder}/{{z}}/{{x}}/{{y}}.png", "map", "wms")
    assert "'map' is a web layer" in ground.refusal(tiles)
    assert "not a raster" in ground.refusal(ground.stations)


def test_a_file_cut_short(ground, make):
    path = Path(gdal.Translate(make.path(".tif"), make.raster(ground.heights, TRANSFORM)).GetDescription())
    path.write_bytes(path.read_bytes()[:100_000])
    assert "cut short" in ground.refusal(str(path))


def test_a_grid_of_a_trillion_cells_is_refused_at_once(make):
    path = make.path(".vrt")
    dataset = gdal.GetDriverByName("VRT").Create(path, 10**6, 10**6, 1, gdal.GDT_Float32)
    dataset.SetGeoTransform((9, 2e-6, 0, 46, 0, -2e-6))
    dataset.SetSpatialRef(reference("EPSG:4326"))
    del dataset
    assert "lower the radius" in refusal("terrain", INPUT=make.points(10, 45, height=5), DEMS=[path])


def test_srtm_tiles_with_voids_equal_their_mosaic(make):
    tiles = [shared(f"data/pyrenees/{name}.hgt") for name in ("N41E001", "N42E001")]
    mosaic = gdal.BuildVRT(make.path(".vrt"), tiles).GetDescription()
    stations = make.points([1.5, 1.4, 1.45], [42.0, 42.0004, 42.6], height=[700, 800, 1900])
    apart, together = (run("terrain", INPUT=stations, DEMS=dems, RADIUS=22e3) for dems in (tiles, [mosaic]))
    assert apart["topo_eff"] == pytest.approx(together["topo_eff"], abs=1e-6)
    assert "small holes" in apart.notes


@pytest.mark.parametrize("kind", ["i2", "f4"])
def test_an_alpha_band_marks_gaps_and_a_fill_of_zeros_gets_a_warning(ground, make, kind):
    filled = ground.heights.astype(kind)
    filled[:, 190:] = 0
    path = make.raster([filled, (255 * (filled > 0)).astype(kind)], TRANSFORM)
    dataset = gdal.Open(path, gdal.GA_Update)
    dataset.GetRasterBand(2).SetColorInterpretation(gdal.GCI_AlphaBand)
    del dataset
    assert (ground.run(path)["topo_eff"] == ground.run(make.raster(filled, TRANSFORM, no_data=0))["topo_eff"]).all()
    assert "surrounded by cliffs" in ground.run(make.raster(filled, TRANSFORM)).warnings


def test_a_sea_of_zeros_that_hides_depths_gets_a_warning(make):
    coast = make.raster(np.tile(np.maximum(100.0 - np.arange(280), 0), (300, 1)), TRANSFORM)
    settings = {"INPUT": make.points(10.1, 45.8, height=40), "RADIUS": 9000}
    assert "the sea has no bathymetry" in run("terrain", DEMS=[coast, make.flat(-900)], **settings).warnings
    assert run("terrain", DEMS=[coast], **{**settings, "RADIUS": 5000}).warnings == ""
