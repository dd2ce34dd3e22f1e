"""What users bring as stations."""

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)

from ...support.ground import centres, rough
from ...support.making import project
from ...support.running import refusal, run

STEP = 1 / 600
TRANSFORM = (-118.3, STEP, 0, 34.4, 0, -STEP)


class Survey:
    """Six stations on the ground, and the result that they must give however they are dressed up."""

    def __init__(self, make, seed=0):
        self.make, self.heights = make, 900 + rough((120, 120), 120, seed)
        self.cells = tuple(np.random.default_rng(seed).integers(40, 80, (2, 6)))
        self.x, self.y = (axis[self.cells] + 2e-4 for axis in centres(self.heights.shape, TRANSFORM))
        self.height = self.heights[self.cells]
        self.gravity = np.round(979680.31 - 0.2 * self.height, 2)
        self.settings = {"DEMS": [make.raster(self.heights, TRANSFORM)], "RADIUS": 5000}
        self.expected = self.run()["bouguer"]

    def points(self, **changes):
        return self.make.points(**{"x": self.x, "y": self.y, "height": self.height, "gravity": self.gravity, **changes})

    def run(self, layer=None, **settings):
        return run("bouguer", INPUT=self.points() if layer is None else layer, **{**self.settings, **settings})

    def refusal(self, layer, **settings):
        return refusal("bouguer", INPUT=layer, **{**self.settings, **settings})


@pytest.fixture
def survey(make):
    return Survey(make)


@pytest.mark.parametrize(
    ("seed", "crs"), list(enumerate(["EPSG:32611", "EPSG:3857", "EPSG:2229", "EPSG:4267", "EPSG:4807"]))
)
def test_any_crs(make, seed, crs):
    survey = Survey(make, seed)
    x, y = project(survey.x, survey.y, "EPSG:4326", crs)
    result = survey.run(survey.points(x=x, y=y, crs=crs))
    assert result["bouguer"] == pytest.approx(survey.expected, abs=1e-3)
    assert result.table().crs().authid() == crs
    assert [feature.geometry().asPoint().x() for feature in result.table().getFeatures()] == list(x)


def test_the_projects_choice_of_datum_shift(survey):
    context, own = QgsProcessingContext(), QgsCoordinateReferenceSystem("EPSG:4267")
    shifts = context.transformContext()
    shifts.addCoordinateOperation(own, QgsCoordinateReferenceSystem("EPSG:4326"), "+proj=affine +xoff=0.01")
    context.setTransformContext(shifts)
    dem = survey.make.raster(survey.heights, (TRANSFORM[0] - 0.01, *TRANSFORM[1:]), "EPSG:4267")
    assert survey.run(context=context, DEMS=[dem])["bouguer"] == pytest.approx(survey.expected, abs=0.002)
    shifted = survey.points(x=survey.x - 0.01, crs="EPSG:4267")
    assert survey.run(shifted, context=context)["bouguer"] == pytest.approx(survey.expected, abs=1e-4)


@pytest.mark.parametrize(
    ("stations_east", "dem_east"), [(360, 0), (0, 360), (298.2, 298.2), (-61.8, 298.2), (298.2, -61.8)]
)
def test_longitudes_to_360_and_across_180(survey, stations_east, dem_east):
    dem = survey.make.raster(survey.heights, (TRANSFORM[0] + dem_east, *TRANSFORM[1:]))
    result = survey.run(survey.points(x=survey.x + stations_east), DEMS=[dem])
    assert result["bouguer"] == pytest.approx(survey.expected, abs=0.002)
    assert (result["dem_cover"] == 1).all()


@pytest.mark.parametrize("zone", [0, 1])
def test_at_a_pole_as_anywhere_else(make, zone):
    """The same grid is laid round the pole and round 44°N, where the ellipsoid curves much alike."""
    heights, transform = 2800 + rough((100, 100), 150, 3), (-10e3, 200, 0, 10e3, 0, -200)
    x, y, results = [0, 130, -420], [0, 70, 655], []
    for latitude in (-90, 44):
        crs = f"PROJ:+proj=aeqd +lat_0={latitude} +lon_0=0 +datum=WGS84"
        stations = make.points(*project(x, y, crs[5:], "EPSG:4326"), height=2800)
        dems = [make.raster(heights, transform, crs[5:])]
        results.append(run("terrain", INPUT=stations, DEMS=dems, RADIUS=8000, INNER_ZONE=zone))
    assert results[0]["topo_eff"] == pytest.approx(results[1]["topo_eff"], abs=0.003)
    assert (results[0]["dem_cover"] == 1).all()


def test_numbers_as_text(survey):
    persian = str.maketrans("0123456789.", "۰۱۲۳۴۵۶۷۸۹٫")
    habits = [
        str,
        lambda t: t.replace(".", ","),
        lambda t: f"{t[:3]} {t[3:]}",
        " {} ".format,
        lambda t: t.translate(persian),
        str,
    ]
    texts = [habit(f"{value:.2f}") for habit, value in zip(habits, survey.gravity)]
    assert survey.run(survey.points(gravity=texts))["bouguer"] == pytest.approx(survey.expected, abs=1e-9)
    message = survey.refusal(survey.points(height=["900", "1,234", "900", "900", "900", "900"]))
    assert all(part in message for part in ("Row 2", "'1,234'", "'height'", "ambiguous"))


@pytest.mark.parametrize("field", ["height", "gravity"])
@pytest.mark.parametrize("value", [None, "", "NULL", "n/a", np.nan, np.inf, -9999, -99999, "-9999", 1.70141e38])
def test_a_row_without_a_value_is_flagged(survey, field, value):
    values = [*getattr(survey, field)]
    values[2] = value
    result = survey.run(survey.points(**{field: values}))
    assert [bool(flag) for flag in result.flags] == [False, False, True, False, False, False]
    assert field in result.flags[2]
    assert all(
        np.isnan(result[name][2]) for name in ("g_normal", "free_air", "slab", "topo_eff", "dem_cover", "bouguer")
    )
    assert np.delete(result["bouguer"], 2) == pytest.approx(np.delete(survey.expected, 2), abs=1e-9)
    assert "1 of 6 rows" in result.warnings


def test_odd_geometries(survey):
    layer = QgsVectorLayer("MultiPoint?crs=EPSG:4326&field=height:double&field=gravity:double", "multi", "memory")
    features = list(survey.points().getFeatures())
    for feature in features:
        feature.setGeometry(QgsGeometry.fromMultiPointXY([feature.geometry().asPoint()]))
    features[0].clearGeometry()
    features[1].setGeometry(QgsGeometry.fromWkt("MultiPoint((1 1),(2 2))"))
    features[2].setGeometry(QgsGeometry.fromWkt("MultiPoint((1 100))"))
    layer.dataProvider().addFeatures(features)
    result = survey.run(layer)
    assert result.flags[:3] == ["no geometry", "several points in one feature", "coordinates that are not on the Earth"]
    assert result["bouguer"][3:] == pytest.approx(survey.expected[3:], abs=1e-9)


def test_heights_from_z(survey):
    assert (survey.run(survey.points(z=survey.height), HEIGHT_FIELD=None)["bouguer"] == survey.expected).all()
    assert "have no Z" in survey.refusal(survey.points(), HEIGHT_FIELD=None)
    assert "Z of 0" in survey.run(survey.points(z=0 * survey.x), HEIGHT_FIELD=None).warnings


def test_a_selection_a_filter_and_no_features(survey):
    layer = QgsProject.instance().addMapLayer(survey.points(keep=[0, 1, 1, 0, 1, 0]))
    layer.selectByExpression("keep = 1")
    selected = survey.run(QgsProcessingFeatureSourceDefinition(layer.id(), True), HEIGHT_FIELD="height")
    layer.setSubsetString("keep = 1")
    assert list(selected["bouguer"]) == list(survey.run(layer)["bouguer"]) == list(survey.expected[[1, 2, 4]])
    layer.setSubsetString("keep = 2")
    empty = survey.run(layer, REPORT="TEMPORARY_OUTPUT")
    assert empty.table().featureCount() == 0
    assert "bouguer" in empty.table().fields().names()
    assert "no features" in empty.report
    QgsProject.instance().removeMapLayer(layer)


@pytest.mark.parametrize(
    ("option", "unit", "factor"), [(1, "m/s²", 1e-5), (2, "Gal", 1e-3), (3, "µGal", 1e3), (4, "µm/s²", 10)]
)
def test_gravity_units(survey, option, unit, factor):
    layer = survey.points(gravity=survey.gravity * factor)
    assert f"looks like {unit}" in survey.refusal(layer)
    assert survey.run(layer, GRAVITY_UNIT=option)["bouguer"] == pytest.approx(survey.expected, abs=1e-6)


def test_heights_in_feet(survey):
    layer = survey.points(height=survey.height / 0.3048)
    assert "stations' are probably in feet" in survey.run(layer).warnings
    assert "heights are in feet" in run("freeair", INPUT=layer).warnings
    assert survey.run(layer, HEIGHT_UNIT=1)["bouguer"] == pytest.approx(survey.expected, abs=1e-4)


def test_gravity_of_the_wrong_kind(survey):
    assert "relative gravity" in survey.refusal(survey.points(gravity=survey.gravity - 976000))
    assert "too large for a free-air anomaly" in survey.refusal(survey.points(), GRAVITY_KIND=1)
    assert "no place on Earth" in survey.run(survey.points(gravity=[0, *survey.gravity[1:]])).flags[0]
    assert "No row" in survey.refusal(survey.points(gravity="none"))


def test_stations_in_the_wrong_place(survey, make):
    assert "swapped" in survey.refusal(survey.points(x=survey.y, y=survey.x))
    assert "has no CRS" in survey.refusal(survey.points(crs=""))
    assert "CRS is probably not" in survey.refusal(survey.points(x=survey.x * 1e4, y=survey.y * 1e5))
    assert "outside every DEM" in survey.refusal(survey.points(x=survey.x + 1))
    swapped = make.points(45, 10, height=500, gravity=980500)
    assert "swapped" in refusal("bouguer", INPUT=swapped, DEMS=[make.flat(500)])
    assert "swapped" in run("freeair", INPUT=swapped).warnings
    one_off = survey.run(survey.points(x=[0, *survey.x[1:]]))
    assert one_off.flags[0] == "outside every DEM"
    assert one_off["bouguer"][1:] == pytest.approx(survey.expected[1:], abs=1e-6)


def test_a_station_off_the_dem_keeps_its_height(survey):
    usual, offsets = survey.run(), np.array([0, 0, -150, 0, 0, 0])
    buried = survey.run(survey.points(height=survey.height + offsets))
    assert buried["dem_diff"] - usual["dem_diff"] == pytest.approx(offsets)
    assert buried["slab"] / usual["slab"] == pytest.approx(1 + offsets / survey.height)
    assert "1 station (row 3)" in buried.warnings
    assert "datum" in survey.run(survey.points(height=survey.height - 33)).warnings
    assert usual.warnings == ""


def test_two_stations_at_one_place(survey):
    twice = survey.points(x=survey.x[[0, 0]], y=survey.y[[0, 0]], height=survey.height[0], gravity=survey.gravity[0])
    assert list(survey.run(twice)["bouguer"]) == [survey.expected[0]] * 2


def test_text_files_whose_rows_qgis_drops_or_that_have_no_points(make):
    path = make.folder / "crew.csv"
    path.write_text("x,y,height,gravity\n10,45,5,980600\n10.1E,45,5,980600\n10.2,,5,980600\n")
    source = f"delimitedtext://{path.as_uri()}?xField=x&yField=y&crs=EPSG:4326"
    assert "2 rows of the file 'crew'" in run("freeair", INPUT=source, HEIGHT_FIELD="height").warnings
    assert "table without points" in refusal("freeair", INPUT=str(path), HEIGHT_FIELD="height")
