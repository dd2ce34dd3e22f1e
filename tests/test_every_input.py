"""Each kind of odd input, through every algorithm that it concerns. tests/layers goes deeper with a few."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsRasterLayer,
    QgsRasterRange,
)

from .support.ground import centres
from .support.making import project
from .support.running import refusal
from .support.site import JOBS, QUICK, SIDE, STEP, Site, taking, with_dems, with_points, with_rasters

on_dems = pytest.mark.parametrize(
    "name", [name for name, job in JOBS.items() if "DEMS" in job.rasters and "INPUT" in job.points]
)
READERS = [name for name, job in QUICK.items() if job.points]
reading_points = pytest.mark.parametrize("name", READERS)
through_fft = pytest.mark.parametrize("name", ["mohoparker", "mohovmm", "interface", "continuegrid", "gridfilter"])


def refused(site, name, **given):
    return refusal(name, **site.parameters(name, **given))


def native(name, layer):
    import processing

    return processing.run(f"native:{name}", {"INPUT": layer, "OUTPUT": "TEMPORARY_OUTPUT"})["OUTPUT"]


def extended(site, x, y, **own):
    """Return the stations and some more, which but for `own` are like the first."""
    columns = {key: [*values, *own.get(key, [values[0]] * len(x))] for key, values in site.columns.items()}
    return site.points([*site.x, *x], [*site.y, *y], **columns)


@with_points
def test_any_crs_and_any_place(make, site, same, name):
    for crs in ("EPSG:3857", "+proj=utm +zone=13 +datum=WGS84 +units=ft"):
        crs = crs if crs.startswith("EPSG") else f"PROJ:{crs}"
        same(1e-3, points=site.points(*project(site.x, site.y, "EPSG:4326", crs.removeprefix("PROJ:")), crs))
    same(points=site.points(site.x + 360))
    across = Site(make, 180.0)
    same(0.01, across, points=across.points((across.x + 180) % 360 - 180))
    pole = Site(make, 0.0, 90)
    # A raster in degrees cannot lie round a pole.
    polar = pole.points(*project(pole.x, pole.y, "EPSG:4326", "EPSG:3995"), "EPSG:3995") if name == "grid" else None
    assert np.isfinite(pole.found(name, points=polar)).all()


def test_the_whole_earth_is_the_same_from_any_longitude_and_in_any_cells(make):
    found = []
    cases = (-105.0, 0.5), (180.0, 2), (47.3, 5), (180.0, 10), (12.0, 30)
    for longitude, step in cases:
        site = Site(make, longitude)
        earth = make.raster(np.full((int(180 / step), int(360 / step)), 900.0), (-180, step, 0, 90, 0, -step))
        found.append(site.found("sphericalbouguer", DEMS=[site.raster(site.grids["dem"]), earth]))
    assert np.ptp(found, axis=0).max() < 0.005


@reading_points
def test_numbers_as_text(site, same, name):
    key, persian = JOBS[name].needs, str.maketrans("0123456789", "۰۱۲۳۴۵۶۷۸۹")
    forms = (
        lambda value: f" {value:.4f} ".replace(".", ","),
        lambda value: f"{value:,.4f}".replace(",", " ").replace("-", "−").translate(persian),
    )
    for form in forms:
        same(points=site.points(**{key: [form(value) for value in site.columns[key]]}))
    assert "ambiguous" in refused(site, name, points=site.points(**{key: "1,234"}))


@with_points
def test_rows_without_a_value_or_a_place(site, same, name):
    bad = [None, np.nan, -9999, -99999, 1.70141e38]
    own = {JOBS[name].needs: [*bad, site.columns[JOBS[name].needs][0]], "station": list("abcdef")}
    result = same(
        points=extended(site, [site.x[0]] * 5 + [None], [site.y[0]] * 6, **own),
        **dict.fromkeys(JOBS[name].points[1:], site.points()),
    )
    assert "of 106 rows" in result.warnings
    if JOBS[name].result.islower() and len(result.values(JOBS[name].result)) == 106:
        assert np.isnan(site.values(name, result)[100:]).all()
        assert all(result.flags[100:])


@reading_points
def test_kinds_of_layer(site, same, name):
    same(points=native("promotetomulti", site.points()))
    same(points=site.points(z=site.columns["height"]), **dict.fromkeys({"HEIGHT_FIELD"} & set(JOBS[name].settings), ""))
    layer, context = extended(site, [site.x[0] + STEP], [site.y[0]], line=[99]), QgsProcessingContext()
    context.temporaryLayerStore().addMapLayer(layer)
    layer.selectByExpression("line < 99")
    same(points=QgsProcessingFeatureSourceDefinition(layer.id(), True), context=context)
    layer.setSubsetString("line < 99")
    same(points=layer)
    layer.setSubsetString("line < 0")
    try:
        assert "no features" in site.run(name, points=layer).warnings
    except QgsProcessingException as error:
        assert "Traceback" not in str(error)
        assert "stations" in str(error) or "positions" in str(error)


@pytest.mark.parametrize("name", ["bouguer", "freeair"])
def test_units_of_gravity(site, same, name):
    for option, (unit, factor) in enumerate({"m/s²": 1e-5, "Gal": 1e-3, "µGal": 1e3, "µm/s²": 10}.items(), 1):
        points = site.points(gravity=site.columns["gravity"] * factor)
        same(points=points, GRAVITY_UNIT=option)
        assert unit in refused(site, name, points=points)
    assert "relative" in refused(site, name, points=site.points(gravity=site.columns["gravity"] - 975_000))


@taking("HEIGHT_UNIT")
def test_heights_in_feet(site, same, name):
    points = site.points(height=site.columns["height"] / 0.3048)
    same(points=points, HEIGHT_UNIT=1)
    if "DEMS" in JOBS[name].rasters:
        assert "feet" in site.run(name, points=points).warnings


@pytest.mark.parametrize(
    ("name", "key"),
    [(name, "DENSITY") for name, job in JOBS.items() if "DEMS" in job.rasters and name != "mohoregion"]
    + [("freeair", "DENSITY")]
    + [(name, "CONTRAST") for name in ("isostatic", "mohoregion", "mohoparker", "mohovmm", "interface")],
)
def test_a_density_in_grams(site, name, key):
    assert "g/cm³" in refused(site, name, **{key: 2.67})


@with_points
def test_swapped_axes_and_no_crs(site, name):
    assert "swapped" in refused(site, name, points=site.points(site.y, site.x))
    assert "no CRS" in refused(site, name, points=site.points(crs=""))


@on_dems
def test_stations_off_the_dem_or_above_it(site, name):
    if name != "sphericalbouguer":
        assert "outside every DEM" in refused(
            site, name, points=site.points(site.x + 1), **({"GEOID": None} if name == "bouguer" else {})
        )
    result = site.run(name, points=site.points(height=site.columns["height"] + 25))
    assert "systematically" in result.warnings
    assert name == "density" or np.median(result["dem_diff"]) == pytest.approx(25.5, abs=1)
    assert result["height"] == pytest.approx(site.columns["height"] + 25)


@with_points
def test_two_stations_at_one_place(site, name):
    found = site.found(
        name, points=extended(site, site.x[:1], site.y[:1], seconds=[1], value=[site.columns["value"][0] + 0.1])
    )
    assert np.isfinite(found).all()


@with_rasters
def test_rows_from_the_south_turned_and_packed(make, site, same, name):
    west, _, _, north, _, _ = site.transform
    same(raster=lambda grid: make.raster(grid[::-1], (west, STEP, 0, north - SIDE * STEP, 0, STEP)))
    same(0.01, raster=lambda grid: make.raster(grid.T, (west, 0, STEP, north, -STEP, 0)))
    same(0.005, raster=lambda grid: make.raster(grid, (west + 360, STEP, 0, north, 0, -STEP)))
    same(
        raster=lambda grid: make.raster(
            np.round((grid - 7) * 1000).astype(np.int32), site.transform, scale=0.001, offset=7
        )
    )


@with_rasters
def test_a_crs_in_feet_equals_one_in_metres(make, site, name):
    plane = "+proj=tmerc +lat_0=38 +lon_0=-105 +datum=WGS84 +units="
    metres, feet = (
        site.run(
            name,
            raster=lambda grid, unit=unit, size=size: make.raster(
                grid, [each / size for each in (-7200, 90, 0, 8800, 0, -110)], plane + unit
            ),
        )
        for unit, size in (("m", 1), ("ft", 0.3048))
    )
    one, other = (each.grid() if JOBS[name].result == "OUTPUT" else site.values(name, each) for each in (metres, feet))
    assert one == pytest.approx(other, abs=1e-3)


@with_rasters
def test_netcdf_without_a_crs(make, site, same, name):
    x, y = centres((SIDE, SIDE), site.transform)
    result = same(
        1e-3, raster=lambda grid: make.netcdf({"lat": y[::-1, 0], "lon": x[0]}, {"z": grid[::-1], "other": 0 * grid})
    )
    assert "WGS 84 is assumed" in result.notes


@with_rasters
def test_a_crs_and_no_data_on_the_layer_or_undeclared(make, site, name):
    def holed(grid, code):
        grid = grid.copy()
        grid[79:81, 70:72] = code
        return grid

    def on_layer(grid):
        layer = QgsRasterLayer(make.raster(holed(grid, 77), site.transform, None))
        layer.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
        layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(77, 77)])
        return layer

    expected = site.found(name, raster=lambda grid: site.raster(holed(grid, np.nan)))
    for raster in (
        on_layer,
        lambda grid: site.raster(holed(grid, -32768)),
        lambda grid: site.raster(holed(grid, -3.4e38)),
    ):
        assert site.found(name, raster=raster) == pytest.approx(expected, abs=1e-4, nan_ok=True)


@with_dems
def test_tiles_with_a_shared_edge_and_more_dem_than_needed(make, site, same, name):
    def window(*box):
        gdal.Translate(path := make.path(".tif"), site.raster(site.grids["dem"]), srcWin=list(box))
        return path

    more = site.parameters(name)["DEMS"][1:]
    same(DEMS=[window(0, 80, SIDE, 80), window(0, 0, SIDE, 81), *more])
    if not more:
        same(0.005, DEMS=[window(15, 15, 130, 130)])


@on_dems
def test_land_below_sea_level(site, name):
    site.grids["dem"] -= 1200
    points = site.points(height=site.columns["height"] - 1200, gravity=site.columns["gravity"] + 240)
    wet, dry = (site.run(name, points=points, BELOW_SEA=option) for option in (0, 1))
    assert "below sea level at" in wet.warnings
    assert "below sea level at" not in dry.warnings
    key = "airy_eff" if name == "isostatic" else JOBS[name].result
    assert (wet[key] != dry[key]).all()


@through_fft
def test_gaps_go_through_a_transform_and_stay_blank(site, name):
    for grid in site.grids.values():
        grid[20:30, 100:120] = np.nan
    result = site.run(name)
    assert (np.isnan(result.grid()) == np.isnan(site.grids["field"])).all()
    assert "200 empty cells" in result.notes


@with_rasters
def test_a_web_layer_or_a_hillshade(make, site, name):
    web = QgsRasterLayer(f"type=xyz&url=file://{make.folder}/{{z}}/{{x}}/{{y}}.png", "tiles", "wms")
    assert "web layer" in refused(site, name, raster=lambda _: web)
    if "DEMS" in JOBS[name].rasters:
        gdal.DEMProcessing(shade := make.path(".tif"), site.raster(site.grids["dem"]), "hillshade", scale=111_000)
        assert "hillshade" in refused(site, name, DEMS=[shade])


@pytest.mark.parametrize("name", [name for name in JOBS if name.startswith(("import", "model"))])
def test_a_file_of_another_kind(site, name):
    key = "MODEL" if name.startswith("model") else "INPUT"
    assert "made" in refused(site, name, **{key: site.saved("a shopping list\nof two lines\n")})


@taking("EXTENT", "CELL_SIZE")
def test_a_trillion_cells(site, name):
    more = {"OUTPUT_GRID": "TEMPORARY_OUTPUT"} if name in ("collocation", "poisson", "masslayer") else {}
    more |= {"EXTENT": "-105.1,-104.9,37.9,38.1 [EPSG:4326]"} if name == "masslayer" else {}
    assert "limit" in refused(site, name, CELL_SIZE=1e-7, **more)


@taking("REPORT")
def test_names_stay_text_in_the_report(make, site, name):
    odd = "<b>$\\frac{&'\"</b>"
    points = site.points(station=odd)
    points.setName(odd)
    report = site.run(
        name, points=points, raster=lambda grid: QgsRasterLayer(site.raster(grid), odd), REPORT=make.path(".html")
    ).report
    assert "&lt;b&gt;" in report
    assert odd[:5] not in report
