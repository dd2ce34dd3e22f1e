"""What one step leaves for the next: flags, the record of settings, and results that no longer hold."""

import numpy as np
import pytest
from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsProcessingContext, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt import sip

from gravity_plugin.layers.history import steps_in

from ...support.files import saved
from ...support.running import Feedback, Result, run
from ...support.site import JOBS, taking, with_points

FAR = "a height far from the DEM's"


def chained(site, *steps, suffix=None, points=None):
    """Run each step, a name with its settings, on the output of the one before."""
    for name, settings in steps:
        output = site.make.path(suffix) if suffix else "TEMPORARY_OUTPUT"
        more = {"BOUGUER_FIELD": "bouguer", "MODELS": [0], "MOHO": None} if name == "isostatic" else {}
        result = site.run(name, points=points, OUTPUT=output, **more, **settings)
        points = result.table()
    return result


def changed(site, column, row, value):
    values = site.columns[column].copy()
    values[row] = value
    return {column: values}


@pytest.mark.parametrize("suffix", [None, ".gpkg", ".shp", ".csv"])
def test_a_new_density_empties_the_isostatic_anomaly(site, suffix):
    first = chained(site, ("bouguer", {}), ("isostatic", {}), suffix=suffix if suffix != ".csv" else None)
    stations = first.table()
    if suffix == ".csv":
        # A copy without the record.
        stations = site.points(bouguer=first["bouguer"], airy=first["airy"])
    assert not chained(site, ("bouguer", {}), points=stations).warnings
    again = chained(site, ("bouguer", {"DENSITY": 2000}), points=stations)
    assert "airy" in again.warnings
    assert np.isnan(again["airy"]).all() == (suffix != ".csv")


@pytest.mark.parametrize("suffix", [None, ".gpkg", ".shp"])
def test_the_record_survives_a_step_between(site, suffix):
    last = chained(site, ("bouguer", {"DENSITY": 2000}), ("terrain", {}), ("isostatic", {}), suffix=suffix)
    assert "was made with DENSITY = 2000" in last.warnings
    gridded = run("grid", INPUT=last.table(), VALUE_FIELD="airy", REPORT="TEMPORARY_OUTPUT")
    layer = QgsRasterLayer(run("gridfilter", INPUT=gridded.outputs["OUTPUT"]).outputs["OUTPUT"])
    layer.loadDefaultMetadata()
    steps = steps_in(layer.metadata().abstract())
    assert [step.algorithm[8:] for step in steps] == ["gridfilter", "grid", "isostatic", "terrain", "bouguer"]
    assert steps[-1].values["DENSITY"] == "2000"
    assert "gravity:bouguer" in gridded.report


def test_a_record_of_format_1_is_read(site):
    stations = site.points(bouguer=site.columns["value"], airy=1)
    metadata = stations.metadata()
    metadata.setAbstract("Made by gravity:bouguer, Gravity 0.1.0.\nINPUT = stations\nDENSITY = 2000\nRADIUS = 1500")
    stations.setMetadata(metadata)
    assert "was made with DENSITY = 2000" in chained(site, ("isostatic", {}), points=stations).warnings
    assert "airy" in chained(site, ("bouguer", {}), points=stations).warnings


@taking("DEMS", "STATION_TYPE")
def test_a_station_far_off_the_dem_is_flagged_and_keeps_its_result(site, name):
    result = site.run(name, points=site.points(**changed(site, "height", 7, 1300), flag=["checked", *[None] * 99]))
    assert result.flags == ["checked", *[""] * 6, FAR, *[""] * 92]
    assert np.isfinite(site.values(name, result)).all()


def test_flags_add_up_and_a_repeated_step_withdraws_its_own(site):
    first = chained(site, ("bouguer", {}), ("isostatic", {}), points=site.points(**changed(site, "height", 7, 1300)))
    assert first.flags[7] == FAR
    assert chained(site, ("gaussian", {}), points=first.table()).flags[7] == FAR
    layer = chained(site, ("bouguer", {}), points=site.points(**changed(site, "height", 7, 1300))).table()
    layer.dataProvider().changeAttributeValues(
        {8: {layer.fields().indexOf("height"): float(site.columns["height"][7])}}
    )
    assert not any(chained(site, ("bouguer", {}), points=layer).flags)


def test_a_flag_field_of_numbers_is_kept(site):
    assert site.run("freeair", points=site.points(flag=3)).values("flag_1") == [3] * 100


@taking("HEIGHT_UNIT")
def test_one_z_of_zero_is_named(site, name):
    key, z = JOBS[name].points[0], changed(site, "height", 7, 0)["height"]
    del site.columns["height"]
    result = site.run(name, **{key: site.points(z=z)}, HEIGHT_FIELD=None)
    assert "exactly 0 at 1 station" in result.warnings


@taking("STATION_TYPE")
def test_a_water_depth_without_its_sign_is_flagged(site, name):
    site.grids["dem"] = site.grids["dem"] - 3000
    site.columns["height"] = site.columns["height"] - 3000
    site.columns["gravity"] = site.columns["gravity"] + 150
    result = site.run(name, points=site.points(**changed(site, "height", 7, 2100)), STATION_TYPE=2)
    assert [row for row, flag in enumerate(result.flags) if flag] == [7]
    assert "A water depth must be negative" in result.warnings


def test_a_ships_times_in_minutes(make):
    track = {"x": np.arange(20) * 0.0027, "y": np.zeros(20), "height": 0, "line": 1}
    settings = {"LINE_FIELD": "line", "TIME_FIELD": "time"}
    assert not run("eotvos", INPUT=make.points(**track, time=np.arange(20) * 60), **settings).warnings
    wrong = run("eotvos", INPUT=make.points(**track, time=np.arange(20)), **settings)
    assert "knots" in wrong.warnings
    assert all(wrong.flags)


@with_points
def test_an_unsaved_feature_of_a_geopackage(make, site, name):
    layer = QgsVectorLayer(saved(site.points(), make.path(".gpkg")))
    layer.startEditing()
    feature = QgsFeature(next(layer.getFeatures()))
    feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(site.x[0] - 0.003, site.y[0])))
    feature["fid"], feature["station"], feature["seconds"] = "Autogenerate", "new", -97.5
    layer.addFeature(feature)
    is_raster = name == "grid" or name.startswith("moho")
    found = site.found(name, points=layer, OUTPUT=make.path(".tif" if is_raster else ".gpkg"))
    layer.rollBack()
    assert np.isfinite(found).all()
    assert len(found) == 101 or name in ("spectrum", "thinlines", "importgravimeter") or JOBS[name].result.isupper()


@pytest.mark.parametrize("name", ["bouguer", "grid", "compare", "mohovmm", "collocation", "terraingrid"])
def test_a_run_needs_its_layers_only_while_it_prepares(provider, site, same, name):
    parameters = site.parameters(name, raster=lambda values: QgsRasterLayer(site.raster(values)))
    is_raster = provider.algorithm(name).parameterDefinition("OUTPUT").type() == "rasterDestination"
    parameters["OUTPUT"] = site.make.path(".tif" if is_raster else ".gpkg")
    algorithm, context, feedback = provider.algorithm(name).create(), QgsProcessingContext(), Feedback()
    assert algorithm.prepare(parameters, context, feedback)
    for key in (*JOBS[name].points, *JOBS[name].rasters):
        value = parameters.pop(key)
        for layer in value if isinstance(value, list) else [value]:
            if not sip.isdeleted(layer):
                sip.delete(layer)
    found = Result(algorithm.runPrepared(parameters, context, feedback), feedback)
    algorithm.postProcess(context, feedback)
    assert site.values(name, found) == pytest.approx(site.values(name, same()))


def test_a_height_below_any_land_is_flagged(site):
    assert site.run("freeair", points=site.points(**changed(site, "height", 1, -999))).flags[:2] == [
        "",
        "a height below that of any dry land",
    ]
