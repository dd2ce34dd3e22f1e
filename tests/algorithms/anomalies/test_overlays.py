"""Lakes, ice and a map of densities, against closed forms and a plain sum of columns."""

import numpy as np
import pytest

from ...support.ground import centres, rough
from ...support.making import project
from ...support.oracles import G, disc, plain_sum
from ...support.running import refusal, run
from ...support.trials import trials

WIDE, RADIUS = (6, 41, 14, 49), 166735
SIDE, STEP, NEAR = 120, 0.001, 2500
TRANSFORM = (10, STEP, 0, 45.12, 0, -STEP)


def box(columns, rows):
    return 10 + columns[0] * STEP, 45.12 - rows[1] * STEP, 10 + columns[1] * STEP, 45.12 - rows[0] * STEP


class Valley:
    """Rough ground with a lake in the north-west, a glacier in the south-east, and a denser rock in the east."""

    def __init__(self, make, seed=0):
        self.make, (row, column) = make, np.indices((SIDE, SIDE))
        self.bed = (1500 + rough((SIDE, SIDE), 150, seed)).astype(np.float32).astype(float)
        inside = (abs(column - 49.5) < 10) & (abs(row - 49.5) < 10)
        self.bed -= 150 * inside
        self.level = float(np.round(np.percentile(self.bed[inside], 80)))
        self.water = np.where(inside, np.maximum(self.bed, self.level), self.bed)
        self.ice = np.round(np.maximum(300 - 2.0 * ((column - 72) ** 2 + (row - 72) ** 2), 0))
        self.density = np.where(column >= 63, 2900.0, 2500.0)
        j, i = np.random.default_rng(seed).integers(42, 78, (2, trials(1)))
        self.j, self.i = np.append(j, [72, 50, 62]), np.append(i, [72, 50, 62])
        self.x, self.y = (each[self.j, self.i] for each in centres((SIDE, SIDE), TRANSFORM))
        self.height = (self.water + self.ice)[self.j, self.i] + 2

    def parameters(self, **changes):
        raster = self.make.raster
        return {
            "INPUT": self.make.points(self.x, self.y, height=self.height, gravity=980200.0),
            "DEMS": [raster(self.bed + self.ice, TRANSFORM)],
            "LAKES": self.make.polygons([box((40, 60), (40, 60))], level=self.level),
            "ICE_THICKNESS": raster(self.ice, TRANSFORM),
            "DENSITY_MAP": raster(self.density[::3, ::3], (10, 3 * STEP, 0, 45.12, 0, -3 * STEP)),
            "RADIUS": NEAR,
            "INNER_ZONE": 1,
            "STATION_TYPE": 1,
        } | changes

    def expected(self):
        layers = [(self.bed, 2500 - 1000), (self.bed * (self.density > 2500), 400)]
        layers += [(self.water, 1000 - 917), (self.water + self.ice, 917)]
        return [
            sum(plain_sum((x, y, z, top[j, i]), top, TRANSFORM, NEAR, rock=step, water=0) for top, step in layers)
            for x, y, z, j, i in zip(self.x, self.y, self.height, self.j, self.i)
        ]


def test_a_boat_on_a_lake(make):
    lake = {"LAKES": make.polygons([WIDE], level=400), "DEMS": [make.flat(100)]}
    for kind in (0, 1):
        result = run("terrain", INPUT=make.points(10, 45, height=400), **lake, STATION_TYPE=kind)
        assert result["topo_eff"] == pytest.approx(24.05, abs=0.005)
        assert (result["terr_corr"], result.warnings) == (pytest.approx(0, abs=1e-3), "")


@pytest.mark.parametrize("given", [{"ICE_THICKNESS": 2000}, {"BED": 500}, {"ICE_THICKNESS": 2000, "BED": 500}])
def test_an_ice_sheet(make, given):
    rasters = {key: make.flat(value) for key, value in given.items()}
    result = run("terrain", INPUT=make.points(10, 45, height=2500), DEMS=[make.flat(2500)], **rasters)
    assert (result["topo_eff"], result.warnings) == (pytest.approx(133.35, abs=0.005), "")


def test_floating_ice(make):
    shelf = {"DEMS": [make.flat(50)], "ICE_THICKNESS": make.flat(450), "BED": make.flat(-900)}
    layers = [(917, 0, 50), (917 - 2670, -400, 0), (1030 - 2670, -900, -400)]
    expected = sum(density * disc(50, bottom, top, RADIUS) for density, bottom, top in layers)
    assert run("terrain", INPUT=make.points(10, 45, height=50), **shelf)["topo_eff"] == pytest.approx(
        expected, abs=1e-3
    )


def test_ice_whose_surface_is_below_sea_level(make):
    settings = {"INPUT": make.points(10, 45, height=900), "STATION_TYPE": 1, "ICE_THICKNESS": make.flat(300)}
    layers = [(-2670, -20, 0), (917 - 2670, -320, -20), (1030 - 2670, -900, -320)]
    expected = sum(density * disc(900, bottom, top, RADIUS) for density, bottom, top in layers)
    found = run("terrain", **settings, DEMS=[make.flat(-20)], BED=make.flat(-900))
    assert found["topo_eff"] == pytest.approx(expected, abs=1e-3)
    assert "that ice is not counted" in run("terrain", **settings, DEMS=[make.flat(-900)]).warnings


def test_a_lake_a_glacier_and_two_rocks_on_rough_ground(make):
    valley = Valley(make)
    result, expected = run("terrain", **valley.parameters()), valley.expected()
    print("largest error, mGal:", abs(result["topo_eff"] - expected).max())
    assert (result["topo_eff"], result.warnings) == (pytest.approx(expected, abs=0.005), "")


@pytest.mark.parametrize("name", ["bouguer", "rtm", "isostatic"])
def test_a_uniform_density_map_changes_nothing(make, name):
    valley = Valley(make)
    plain = valley.parameters(LAKES=None, ICE_THICKNESS=None, DENSITY_MAP=None, STATION_TYPE=0, INNER_ZONE=0)
    plain |= {"BOUGUER_FIELD": "gravity"} if name == "isostatic" else {}
    if name == "isostatic":
        plain["INPUT"] = make.points(valley.x, valley.y, height=valley.height, gravity=-100.0)
    x, y = project(np.array([10.0]), np.array([45.0]), "EPSG:4326", "EPSG:32632")
    uniform = make.raster(np.full((99, 99), 2400.0), (x[0] - 3e5, 7000, 0, y[0] + 3e5, 0, -7000), "EPSG:32632")
    field = {"bouguer": "bouguer", "rtm": "rtm_eff", "isostatic": "airy"}[name]
    mapped = run(name, **plain | {"DENSITY_MAP": uniform})
    assert mapped[field] == pytest.approx(run(name, **plain, DENSITY=2400)[field], abs=1e-4)


def test_a_dry_depression_beside_a_sea(make):
    heights = np.full((SIDE, SIDE), -300.0)
    dry = np.indices(heights.shape)[1] < 70
    settings = {"DEMS": [make.raster(heights, TRANSFORM)], "RADIUS": NEAR, "INNER_ZONE": 1}
    lakes = make.polygons([box((-9, 70), (-9, 130)), box((0, 1), (0, 1))], level=[None, -200.0])
    result = run("terrain", INPUT=make.points(10.0605, 45.0605, height=-300), LAKES=lakes, **settings)
    parts = [(heights, -300, 2670), (heights * ~dry, 0, -1030)]
    expected = sum(
        plain_sum((10.0605, 45.0605, -300, own), top, TRANSFORM, NEAR, rock=step, water=0) for top, own, step in parts
    )
    # Normal gravity below sea level is continued as if in air, which the rock overhead must make up for.
    expected -= 4 * np.pi * G * 2670 * 300
    assert (result["topo_eff"], result.warnings) == (pytest.approx(expected, abs=0.01), "")


def test_depths_come_from_a_coarser_dem_where_the_water_is_declared(make):
    shown = np.full((SIDE, SIDE), 450.0)
    floor = shown.copy()
    shown[30:90, 30:90], floor[30:90, 30:90] = 400, 100
    dems = [make.raster(shown, TRANSFORM), make.raster(floor[::5, ::5], (10, 5 * STEP, 0, 45.12, 0, -5 * STEP))]
    settings = {"INPUT": make.points(10.0605, 45.0605, height=400), "RADIUS": 4000, "INNER_ZONE": 1}
    assert "If that is a lake" in run("terrain", **settings, DEMS=dems).warnings
    settings["LAKES"] = make.polygons([box((30, 90), (30, 90))], level=400)
    result = run("terrain", **settings, DEMS=dems)
    expected = run("terrain", **settings, DEMS=[make.raster(floor, TRANSFORM)])["topo_eff"]
    assert (result["topo_eff"], result.warnings) == (pytest.approx(expected, abs=0.005), "")
    higher = make.raster(np.where(shown == 400, 406, shown), TRANSFORM)
    fitted = [
        run("terrain", **settings | {"INNER_ZONE": 0}, DEMS=[each, dems[1]])["topo_eff"] for each in (dems[0], higher)
    ]
    assert fitted[0] == pytest.approx(fitted[1], abs=0.005)
    assert "no water is counted" in run("terrain", **settings, DEMS=dems[:1]).warnings


def test_what_is_unlikely(make):
    valley, pond = Valley(make), box((40, 60), (40, 60))
    coarse = make.raster(valley.bed[::4, ::4] - 300, (10, 4 * STEP, 0, 45.12, 0, -4 * STEP))
    for change, cause in (
        ({"LAKES": make.polygons([pond], level=valley.level / 0.3048)}, "above its shores"),
        ({"LAKES": make.polygons([(16, 45, 16.1, 45.1)], level=400)}, "no lake within the radius"),
        ({"ICE_THICKNESS": None, "BED": coarse}, "bare ridges"),
    ):
        assert cause in run("terrain", **valley.parameters(**change)).warnings


def test_parts_of_one_lake_that_overlap(make):
    parts = "MULTIPOLYGON(((6 41, 11 41, 11 49, 6 49, 6 41)), ((9 41, 14 41, 14 49, 9 49, 9 41)))"
    lake = {"LAKES": make.polygons([parts], level=400), "DEMS": [make.flat(100)]}
    assert run("terrain", INPUT=make.points(10, 45, height=400), **lake)["topo_eff"] == pytest.approx(24.05, abs=0.005)


def test_isostatic_loads_follow_the_ice(make):
    stations = make.points(10, 45, height=2500, bouguer=0.0)
    ice = run("isostatic", INPUT=stations, DEMS=[make.flat(2500)], ICE_THICKNESS=make.flat(2000))
    r = 6371e3
    height = np.cbrt((r + 500) ** 3 + 917 / 2670 * ((r + 2500) ** 3 - (r + 500) ** 3)) - r
    rock = run("isostatic", INPUT=stations, DEMS=[make.flat(height)], STATION_TYPE=1)
    assert ice["airy"] == pytest.approx(rock["airy"], abs=0.001)


def test_the_terrain_grid_has_the_stations_values(make):
    valley = Valley(make)
    settings = valley.parameters(STATION_TYPE=1, INPUT=make.points(valley.x, valley.y, height=3000))
    expected = run("terrain", **settings)["topo_eff"]
    del settings["INPUT"], settings["STATION_TYPE"]
    west, south, east, north = box((40, 80), (40, 80))
    extent = f"{west},{east},{south},{north} [EPSG:4326]"
    grid = run("terraingrid", **settings, EXTENT=extent, CELL_SIZE=STEP, HEIGHT=3000).grid()
    assert grid[valley.j - 40, valley.i - 40] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda it: {"DENSITY_MAP": it.make.raster(it.density / 1000, TRANSFORM)}, "g/cm³"),
        (lambda it: {"ICE_THICKNESS": it.make.raster(-it.ice, TRANSFORM)}, "cannot be negative"),
        (lambda it: {"BED": it.make.raster(it.bed + 900, TRANSFORM)}, "above the DEMs' surface"),
        (lambda it: {"LAKES": it.make.polygons([box((40, 60), (40, 60))] * 2, level=[1500, 1510])}, "overlap"),
        (lambda it: {"LAKES": it.make.polygons([box((40, 60), (40, 60))], level=35)}, "below all of its floor"),
        (lambda it: {"LAKES": it.make.polygons([box((40, 60), (40, 60))], level=-9999)}, "level of no lake"),
    ],
)
def test_what_cannot_be_right(make, change, cause):
    valley = Valley(make)
    assert cause in refusal("terrain", **valley.parameters(**change(valley)))
