"""What is written, and what is left behind when a run does not finish."""

import html
from pathlib import Path

import pytest
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsRenderContext,
    QgsVectorLayer,
)

from ...support.processes import ROOT, python
from ...support.running import Feedback, refusal, run


@pytest.fixture
def settings(make):
    stations = make.points(
        [10, 10.1, 10.2], [45, 45, 45], height=500, gravity=[980450, None, 980500], note=["=1+1", "نام", None]
    )
    return {"INPUT": stations, "DEMS": [make.flat(500)]}


def record_of(layer):
    # The desktop does this when it adds a file.
    if not layer.metadata().abstract():
        layer.loadDefaultMetadata()
    return layer.metadata().abstract()


def colours(layer):
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    renderer.startRender(context, layer.fields())
    found = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        found += [symbol.color().name() for symbol in renderer.symbolsForFeature(feature, context)]
    renderer.stopRender(context)
    return found


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".csv", ".geojson"])
def test_file_formats_keep_every_row_and_field(make, settings, suffix):
    in_memory, written = run("bouguer", **settings), run("bouguer", **settings, OUTPUT=make.path(suffix))
    assert [
        name for name in written.table().fields().names() if name not in ("fid", "X", "Y")
    ] == in_memory.table().fields().names()
    assert written.values("note")[:2] == ["'" * (suffix == ".csv") + "=1+1", "نام"]
    assert written.flags == ["", "no value in 'gravity'", ""]
    assert float(written.values("bouguer")[2]) == pytest.approx(in_memory["bouguer"][2], abs=1e-9)
    assert not written.values("bouguer")[1]


@pytest.mark.parametrize("suffix", [None, ".gpkg", ".shp"])
def test_the_layer_carries_its_style_and_its_record(make, settings, suffix):
    layer = run("bouguer", **settings, DENSITY=2400, OUTPUT=make.path(suffix) if suffix else "TEMPORARY_OUTPUT").table()
    assert colours(layer) == ["#313695", "#e600c8", "#a50026"]
    assert all(part in record_of(layer) for part in ("gravity:bouguer", "Gravity 0.", "DENSITY = 2400"))


def test_a_layer_that_qgis_loads_is_styled(make, settings, monkeypatch):
    import processing
    from processing.gui import Postprocessing

    # pytest-qgis has no real layer tree, which QGIS 3.44 would hand on.
    monkeypatch.setattr(Postprocessing, "iface", None, raising=False)
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    output = QgsProcessingOutputLayerDefinition(make.path(".geojson"), QgsProject.instance())
    path = processing.runAndLoadResults(
        "gravity:freeair", {"INPUT": settings["INPUT"], "HEIGHT_FIELD": "height", "OUTPUT": output}, context=context
    )["OUTPUT"]
    (layer,) = [each for each in QgsProject.instance().mapLayers().values() if each.source().startswith(path)]
    assert len(set(colours(layer))) == 3
    QgsProject.instance().removeMapLayer(layer)


def test_a_raster_carries_its_style_and_its_record(make):
    layer = QgsRasterLayer(run("example", OUTPUT_DEM=make.path(".tif")).outputs["OUTPUT_DEM"])
    assert layer.renderer().type() == "singlebandpseudocolor"
    assert "gravity:example" in record_of(layer)


def test_running_again_replaces_the_results(make, settings):
    first = run("bouguer", **settings, OUTPUT=make.path(".gpkg"))
    again = run("bouguer", INPUT=first.table(), DEMS=settings["DEMS"], DENSITY=2000)
    assert again.table().fields().names() == first.table().fields().names()
    assert again["slab"][0] / first["slab"][0] == pytest.approx(2000 / 2670)
    assert "are replaced" in again.notes


@pytest.mark.parametrize("keys", [[1, 1], [5, -1], ["b", "a"]])
def test_fields_named_like_a_geopackages_own_columns(make, keys):
    stations = make.points([10, 11], [45, 45], height=5, gravity=980600, fid=keys, geom=["one", "two"])
    result = run("freeair", INPUT=stations, OUTPUT=make.path(".gpkg"))
    assert (result.values("fid"), result.values("geom")) == (keys, ["one", "two"])


def test_writing_a_table_twice_and_to_relative_paths(make, settings):
    """In a process of its own, since the first once waited for an answer, and the second crashed QGIS."""
    code = """
import sys
from qgis.core import QgsVectorLayer
from scripts.headless import start
processing = start()
for output in ["a.shp", "b.gpkg", *["ogr:dbname='c.gpkg' table=\\"twice\\" (geom)"] * 2]:
    written = processing.run("gravity:freeair", dict(INPUT=sys.argv[1], HEIGHT_FIELD="height", OUTPUT=output))
    layer = QgsVectorLayer(written["OUTPUT"])
    print(layer.renderer().type())
    del layer
"""
    path = run("freeair", INPUT=settings["INPUT"], OUTPUT=make.path(".gpkg")).outputs["OUTPUT"]
    assert python(code, path, cwd=make.folder, PYTHONPATH=str(ROOT)).split() == ["RuleRenderer"] * 4


def test_an_output_never_replaces_an_input(make, settings):
    path = run("freeair", INPUT=settings["INPUT"], OUTPUT=make.path(".gpkg")).outputs["OUTPUT"]
    assert "would overwrite the input" in refusal("freeair", INPUT=QgsVectorLayer(path, "mine"), OUTPUT=path)
    assert "would overwrite the input" in refusal("bouguer", **settings, REPORT=settings["DEMS"][0])
    assert "would overwrite the input" in refusal("freeair", INPUT=QgsVectorLayer(path), OUTPUT=path[:-5])
    beside = run("freeair", INPUT=QgsVectorLayer(path), OUTPUT=f"ogr:dbname='{path}' table=\"second\" (geom)")
    assert beside.table().featureCount() == QgsVectorLayer(path).featureCount() == 3


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".csv"])
@pytest.mark.parametrize("percent", [1, 50, 81, 95, 100])
def test_a_cancelled_run_leaves_nothing(make, settings, suffix, percent):
    feedback, folder = Feedback(), make.folder / "results"
    feedback.progressChanged.connect(lambda done: done >= percent and feedback.cancel())
    paths = {"OUTPUT": str(folder / f"layer{suffix}"), "REPORT": str(folder / "report.html")}
    assert run("bouguer", feedback=feedback, **settings, **paths).outputs == {}
    assert list(folder.iterdir()) == []


def test_a_refused_run_leaves_an_older_output_alone(make, settings):
    path = Path(make.path(".csv"))
    path.write_text("older")
    refusal("bouguer", **settings, DENSITY=2.67, OUTPUT=str(path))
    assert path.read_text() == "older"


def test_the_report_is_complete_and_keeps_text_as_text(make):
    nasty = "<script>$\\bad{$&\"'"
    stations = make.points(
        [10, 10.1], [45, 45], name=nasty, height=[500, 2000], station=nasty, **{nasty: [980450, 980100]}
    )
    page = run("bouguer", INPUT=stations, GRAVITY_FIELD=nasty, DEMS=[make.flat(500)], REPORT="TEMPORARY_OUTPUT").report
    assert "<script>" not in page
    assert page.count(html.escape(nasty)) == 4
    assert page.count('src="data:image/png') == page.count("src=") == 2
    assert page.index("row 2 (") < page.index("row 1 (")
    assert all(
        f"<h2>{part}" in page for part in ("Warnings", "Statistics", "Map", "Correlation with elevation", "Settings")
    )
