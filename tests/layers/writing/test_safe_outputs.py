"""Outputs beside, inside and over files that already exist."""

import os
import zipfile
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer

from ...support.files import appending_to, contents, saved, table_in
from ...support.running import Feedback, refusal, run
from ...support.site import JOBS


def is_raster(provider, name):
    return provider.algorithm(name).parameterDefinition("OUTPUT").type() == "rasterDestination"


@pytest.mark.parametrize("name", [name for name, job in JOBS.items() if job.rasters])
def test_no_output_replaces_a_file_behind_a_virtual_raster(provider, site, name):
    behind = []

    def nested(values):
        behind.append(site.raster(values))
        gdal.BuildVRT(inner := site.make.path(".vrt"), behind[-1:])
        gdal.Translate(outer := site.make.path(".vrt"), inner)
        return outer

    parameters = site.parameters(name, raster=nested)
    before = contents(site.make.folder)
    for path in behind:
        key = "OUTPUT" if is_raster(provider, name) else "REPORT"
        assert "would overwrite the input" in refusal(name, **parameters, **{key: path})
    assert contents(site.make.folder) == before


@pytest.mark.parametrize("name", [name for name, job in JOBS.items() if job.rasters and job.result != "OUTPUT"])
def test_the_geopackage_of_an_input_raster_takes_a_new_table_but_is_not_replaced(provider, site, name):
    key = "OUTPUT_SEISMIC" if is_raster(provider, name) else "OUTPUT"
    if not provider.algorithm(name).parameterDefinition(key):
        key = "REPORT"
    packages = []

    def packaged(values):
        packages.append(site.make.path(".gpkg"))
        gdal.Translate(packages[-1], site.raster(values), creationOptions=["RASTER_TABLE=dem"])
        return f"GPKG:{packages[-1]}:dem"

    parameters, path = site.parameters(name, raster=packaged), packages[0]
    pixels = gdal.Open(path).ReadAsArray()
    assert "would overwrite the input" in refusal(name, **parameters, **{key: path})
    if key != "REPORT":
        assert "would overwrite" in refusal(name, **parameters, **{key: table_in(path, "dem")})
        rows = site.run(name).table().featureCount() if name == "gridspectrum" else 100
        assert run(name, **parameters, **{key: table_in(path, "anomaly")}).table(key).featureCount() == rows
    assert np.array_equal(gdal.Open(path).ReadAsArray(), pixels)


def test_other_ways_to_reach_an_input(make, site):
    dem, stations = site.raster(site.grids["dem"]), saved(site.points(), make.path(".shp"))
    os.symlink(dem, link := make.path(".tif"))
    os.link(dem, twin := make.path(".tif"))
    with zipfile.ZipFile(archive := make.path(".zip"), "w") as file:
        file.write(dem, "dem.tif")
    # QGIS adds its statistics to an archive when it first loads a raster from it.
    QgsRasterLayer(f"/vsizip/{archive}/dem.tif")
    layer = Path(make.path(".vrt"))
    layer.write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="{Path(stations).stem}"><SrcDataSource>{stations}</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    before = contents(make.folder)
    for changes in (
        {"DEMS": [dem], "REPORT": link},
        {"DEMS": [link], "REPORT": dem},
        {"DEMS": [dem], "REPORT": twin},
        {"DEMS": [f"/vsizip/{archive}/dem.tif"], "REPORT": archive},
        {"DEMS": [dem], "INPUT": stations, "OUTPUT": stations.replace(".shp", ".dbf")},
        {"DEMS": [dem], "INPUT": str(layer), "OUTPUT": stations},
    ):
        assert "would overwrite the input" in refusal("terrain", **{"INPUT": site.points(), **changes}), changes
    assert contents(make.folder) == before


@pytest.mark.parametrize("name", [name for name, job in JOBS.items() if job.points and not job.result.isupper()])
def test_repeated_keys_into_a_table_lose_no_row(site, name):
    path = saved(site.points(), site.make.path(".gpkg"))
    expected = site.run(name).table().featureCount()
    result = site.run(name, points=site.points(fid=[1, 2] * 50), OUTPUT=table_in(path, "anomaly"))
    assert result.table().featureCount() == expected > 0
    assert QgsVectorLayer(path).featureCount() == 100


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".sqlite"])
def test_appending_adds_rows_and_a_cancel_keeps_the_earlier_ones(make, site, suffix):
    path = site.run("freeair", OUTPUT=make.path(suffix)).outputs["OUTPUT"]
    first = [row["free_air"] for row in QgsVectorLayer(path).getFeatures()]
    feedback = Feedback()
    feedback.progressChanged.connect(lambda done: done >= 100 and feedback.cancel())
    assert run("freeair", feedback, **site.parameters("freeair"), OUTPUT=appending_to(path)).outputs == {}
    refusal("freeair", **site.parameters("freeair"), DENSITY=2.67, OUTPUT=appending_to(path))
    assert QgsVectorLayer(path).featureCount() == 100
    result = site.run("freeair", OUTPUT=appending_to(path, free_air='"free_air" + 1'))
    assert result["free_air"] == pytest.approx([*first, *np.add(first, 1)])


def test_a_row_that_the_table_refuses_stops_the_run_and_adds_none(make, site):
    path = site.run("freeair", OUTPUT=make.path(".gpkg")).outputs["OUTPUT"]
    package = gdal.OpenEx(path, gdal.OF_UPDATE)
    package.ExecuteSQL(f"CREATE UNIQUE INDEX once ON {package.GetLayer(0).GetName()} (station)")
    del package
    before, stations = contents(make.folder), site.points(station=[str(249 - number) for number in range(100)])
    assert "Not every row" in refusal("freeair", INPUT=stations, OUTPUT=appending_to(path))
    assert contents(make.folder) == before


def test_destinations_that_cannot_be_written_are_refused_before_the_work(make, site):
    (make.folder / "folder.gpkg").mkdir()
    locked, text = Path(make.path(".csv")), Path(make.path(".gpkg"))
    for file in (locked, text):
        file.write_text("mine")
    locked.chmod(0o444)
    for output, cause in (
        (make.folder / "folder.gpkg", "is the folder"),
        (locked, "no permission"),
        (locked / "below.gpkg", "cannot be made"),
        (make.folder / f"{'n' * 300}.gpkg", "too long"),
        (table_in(text, "anomaly"), "not a database"),
    ):
        feedback = Feedback()
        assert cause in refusal("bouguer", feedback=feedback, **site.parameters("bouguer"), OUTPUT=str(output))
        assert feedback.progress() == 0
    assert locked.read_text() == text.read_text() == "mine"
    same = make.path(".tif")
    assert "overwrite the output" in refusal("grid", **site.parameters("grid"), OUTPUT=same, OUTPUT_SD=same)


def styles_of(stem):
    points, raster = QgsVectorLayer(f"{stem}.shp"), QgsRasterLayer(f"{stem}.tif")
    return points.renderer().dump(), raster.renderer().type()


@pytest.mark.parametrize("order", [1, -1])
def test_a_raster_and_a_shapefile_of_one_name_keep_their_styles(make, site, order):
    stem = make.path("")
    for name, suffix in [("freeair", ".shp"), ("gridfilter", ".tif")][::order] * 2:
        site.run(name, OUTPUT=stem + suffix)
    vector, raster = styles_of(stem)
    assert ("free_air" in vector, raster) == (True, "singlebandpseudocolor")


def test_a_users_own_style_outlives_a_raster_of_its_name(make, site):
    stem = make.path("")
    mine = QgsVectorLayer(saved(site.points(), f"{stem}.shp"))
    mine.saveDefaultStyle()
    site.run("gridfilter", OUTPUT=f"{stem}.tif")
    assert styles_of(stem) == (mine.renderer().dump(), "singlebandpseudocolor")


def test_layers_that_show_a_replaced_file_are_reloaded(make, site):
    paths = {"OUTPUT": make.path(".tif"), "OUTPUT_RESIDUALS": make.path(".shp")}
    site.run("grid", **paths)
    raster, points = QgsRasterLayer(paths["OUTPUT"]), QgsVectorLayer(paths["OUTPUT_RESIDUALS"])
    QgsProject.instance().addMapLayers([raster, points])
    middle = raster.extent().center()
    earlier = raster.dataProvider().sample(middle, 1)[0]
    site.run("grid", points=site.points(value=site.columns["value"] + 100), **paths)
    assert raster.dataProvider().sample(middle, 1)[0] == pytest.approx(earlier + 100, abs=0.01)
    assert next(points.getFeatures())["predicted"] > 90
    QgsProject.instance().removeMapLayers([raster.id(), points.id()])


def test_the_statistics_and_overviews_of_a_replaced_raster_go_with_it(make, site):
    path = site.run("gridfilter", OUTPUT=make.path(".tif")).outputs["OUTPUT"]
    gdal.Open(path).BuildOverviews("NEAREST", [2])
    assert os.path.exists(f"{path}.ovr")
    site.run("continuegrid", OUTPUT=path)
    assert not os.path.exists(f"{path}.ovr")
