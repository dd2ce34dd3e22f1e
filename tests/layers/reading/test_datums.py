"""Ellipsoidal heights of stations and DEMs, and horizontal datums."""

import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsDatumTransform,
    QgsProcessingContext,
    QgsVectorLayer,
)

from gravity_plugin.algorithms import ALGORITHMS
from gravity_plugin.models import FOLDER

from ...support.files import saved
from ...support.ground import centres
from ...support.running import refusal, run
from ...support.site import JOBS, SIDE, taking, with_dems


def geoid_at(x, y):
    return 47 + 30 * (x + 105) - 20 * (y - 38)


@pytest.fixture
def geoid(make):
    transform = (-105.5, 0.1, 0, 38.5, 0, -0.1)
    return make.raster(geoid_at(*centres((10, 10), transform)), transform)


def test_whatever_takes_heights_takes_ellipsoidal_ones(provider):
    names = [each.NAME for each in ALGORITHMS] + [path.stem for path in FOLDER.glob("*.model3")]
    for algorithm in map(provider.algorithm, names):
        if algorithm.parameterDefinition("HEIGHT_FIELD") and algorithm.name() != "importtable":
            assert algorithm.parameterDefinition("HEIGHT_KIND"), algorithm.name()
            assert algorithm.parameterDefinition("GEOID"), algorithm.name()


@taking("HEIGHT_FIELD", "HEIGHT_KIND")
def test_gnss_heights_give_what_orthometric_ones_do(make, site, geoid, name):
    level, key = site.columns["height"], JOBS[name].points[0]
    gnss, kind = level + geoid_at(site.x, site.y), {"HEIGHT_KIND": 2} if name == "modelpoints" else {}
    if name == "modelpoints":
        expected = site.found(name, points=site.points(height=gnss))
    else:
        expected = site.found(name, GEOID=geoid)
    declared = QgsVectorLayer(saved(site.points(z=gnss, height=gnss), make.path(".gpkg"), "EPSG:4979"))
    for changes in ({key: site.points(height=gnss), "HEIGHT_KIND": 1, **kind}, {key: declared, "HEIGHT_FIELD": None}):
        result = site.run(name, GEOID=geoid, **changes)
        if name not in ("importgravimeter", "thinlines"):
            assert site.values(name, result) == pytest.approx(expected, abs=1e-4)
        if name == "thinlines":
            assert result["h_ortho"] == pytest.approx(site.run(name)["height"], abs=0.05)
        elif name == "importgravimeter":
            assert result["h_ortho"] == pytest.approx(expected, abs=1e-4)
        elif name not in ("covariance", "collocation", "poisson", "crossovers"):
            assert result["h_ortho"] == pytest.approx(level, abs=1e-4)


@with_dems
def test_an_ellipsoidal_dem(make, site, geoid, name):
    def raised(values, crs):
        if values is not site.grids["dem"]:
            return site.raster(values)
        return make.raster(values + geoid_at(*centres((SIDE, SIDE), site.transform)), site.transform, crs)

    expected = site.found(name, GEOID=geoid)
    declared = {"raster": lambda values: raised(values, "EPSG:4979")}
    assert site.found(name, **declared, GEOID=geoid) == pytest.approx(expected, abs=1e-3)
    assert "Add a geoid" in refusal(name, **site.parameters(name, **declared, GEOID=None))
    if name != "sphericalbouguer":
        stated = site.found(name, raster=lambda values: raised(values, "EPSG:4326"), GEOID=geoid, DEM_HEIGHT_KIND=2)
        assert stated == pytest.approx(expected, abs=1e-3)


def test_a_geoid_that_changes_is_not_answered_from_the_cache(make, site):
    dem, cache = make.raster(site.grids["dem"] + 40, site.transform, "EPSG:4979"), make.path("")
    found = [
        run("terrain", INPUT=site.points(), DEMS=[dem], RADIUS=1500, GEOID=make.flat(height, -105, 38), **more)[
            "topo_eff"
        ]
        for height, more in ((10, {"CACHE_FOLDER": cache}), (40, {"CACHE_FOLDER": cache}))
    ]
    assert found[1] == pytest.approx(site.found("terrain"), abs=1e-3)
    assert abs(found[0] - found[1]).max() > 0.1


@pytest.mark.parametrize("suffix", [None, ".gpkg", ".shp"])
def test_land_below_the_ellipsoid_stays_land_in_the_next_step(make, suffix):
    place, dems = ([10, 10.1], [45, 45]), [make.flat(10)]
    first = run(
        "bouguer",
        INPUT=make.points(*place, height=-20, gravity=980_600),
        DEMS=dems,
        HEIGHT_KIND=1,
        GEOID=make.flat(-30),
        OUTPUT=make.path(suffix) if suffix else "TEMPORARY_OUTPUT",
    )
    expected = run("terrain", INPUT=make.points(*place, height=10), DEMS=dems)["topo_eff"]
    for field in ("h_ortho", "height"):
        result = run("terrain", INPUT=first.table(), DEMS=dems, HEIGHT_FIELD=field)
        assert (result["topo_eff"], result.warnings) == (pytest.approx(expected), "")
    assert first.table().fields().names().count("h_ortho") == 1


def test_gnss_heights_without_a_geoid_are_not_taken_as_orthometric_later(make, site):
    first = site.run("freeair", HEIGHT_KIND=1, GEOID=None)
    assert "record says ellipsoidal" in site.run("terrain", points=first.table()).warnings
    assert "name says ellipsoidal" in site.run("terrain", points=site.points(h_ell=900), HEIGHT_FIELD="h_ell").warnings


def test_a_transformation_of_the_project_holds_in_either_direction(make):
    ed50, wgs84 = QgsCoordinateReferenceSystem("EPSG:4230"), QgsCoordinateReferenceSystem("EPSG:4326")
    found = []
    for pair in ((ed50, wgs84), (wgs84, ed50), None):
        transforms, context = QgsCoordinateTransformContext(), QgsProcessingContext()
        if pair:
            # The one for Turkey, which is not the one that PROJ would take in Spain.
            chosen = next(each for each in QgsDatumTransform.operations(*pair) if "ED50 to WGS 84 (30)" in each.name)
            transforms.addCoordinateOperation(*pair, chosen.proj)
        context.setTransformContext(transforms)
        stations = make.points(-4, 40, "EPSG:4230", height=0, gravity=980_100)
        found.append(run("freeair", INPUT=stations, context=context)["free_air"][0])
    assert found[0] == pytest.approx(found[1], abs=1e-6)
    assert abs(found[0] - found[2]) > 1e-3


def test_a_ballpark_transformation_is_named(make):
    unknown = "PROJ:+proj=longlat +ellps=intl +no_defs"
    assert "ballpark" in run("freeair", INPUT=make.points(10, 45, unknown, height=0, gravity=980_600)).warnings
    for crs in ("EPSG:4326", "EPSG:4258", "EPSG:4230"):
        assert not run("freeair", INPUT=make.points(10, 45, crs, height=0, gravity=980_600)).warnings


@pytest.mark.parametrize("name", ["terrain", "modelpoints"])
def test_a_datum_that_is_not_selected_is_the_default(same, name):
    same(HEIGHT_KIND=None)
