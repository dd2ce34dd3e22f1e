"""Large GeoPackages are read and written past QGIS, and must give just what QGIS gives."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)

from gravity_plugin.layers.compat import new_field
from gravity_plugin.layers.reading import geopackage as package_reading
from gravity_plugin.layers.reading import rows
from gravity_plugin.layers.writing import sinks as table_writing

from ..support.running import run

COUNT = 300


@pytest.fixture
def package(make):
    """Two tables, with gaps in the ids of the second."""
    random, path = np.random.default_rng(0), make.path(".gpkg")
    notes = np.resize(np.array(["é'); --", None, "", "نام"], object), COUNT)
    for name, offset in (("Other", 0), ('My "stations"', 500)):
        x, y, height = (random.uniform(10, 40, COUNT).tolist() for _ in range(3))
        height[200] = None
        stations = make.points(x, y, z=y, height=height, gravity=979_600 + offset, **{'odd "name"': notes})
        single = run("freeair", INPUT=stations, OUTPUT=make.path(".gpkg")).outputs["OUTPUT"]
        gdal.VectorTranslate(
            path, single, layerName=name, accessMode="update" if offset else None, layers=[name_in(single)]
        )
    change(path, "DELETE FROM {table} WHERE fid % 7 = 0")
    change(path, "UPDATE {table} SET geom = NULL WHERE fid = 100")
    return path


def name_in(path):
    dataset = gdal.OpenEx(path)
    return dataset.GetLayer(0).GetName()


def change(path, statement):
    gdal.OpenEx(path, gdal.OF_VECTOR | gdal.OF_UPDATE).ExecuteSQL(statement.format(table='"My ""stations"""'))


def opened(path):
    return QgsVectorLayer(path + '|layername=My "stations"')


def was_read_in_bulk(monkeypatch, source, **settings):
    """Check that both ways of reading give one result, and tell whether the quick one was taken."""

    def records():
        result = run("freeair", INPUT=source, HEIGHT_FIELD="height", **settings).table()
        return [(each.attributes(), each.geometry().asWkt()) for each in result.getFeatures()]

    usual, found = records(), [None]
    monkeypatch.setattr(package_reading, "MOST_ONE_BY_ONE", 0)
    monkeypatch.setattr(
        rows, "read_package", lambda *given: found.append(package_reading.read_package(*given)) or found[-1]
    )
    assert records() == usual
    return found[-1] is not None


@pytest.mark.parametrize("named", [True, False])
def test_a_stored_table_is_read_in_bulk(package, monkeypatch, named):
    assert was_read_in_bulk(monkeypatch, opened(package) if named else package)


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE {table} SET height = '12 m' WHERE fid = 250",
        "UPDATE {table} SET flag = CAST(x'e9' AS TEXT) WHERE fid = 250",
        "UPDATE {table} SET geom = x'47500011e610000001e9030000" + "000000000000f87f" * 3 + "' WHERE fid = 250",
        "ALTER TABLE {table} ADD COLUMN day DATE DEFAULT '2024-01-31'",
        "ALTER TABLE {table} ADD COLUMN good BOOLEAN DEFAULT 1",
    ],
    ids=["text for a number", "not UTF-8", "empty point", "date", "boolean"],
)
def test_values_that_qgis_converts_are_left_to_it(package, monkeypatch, statement):
    change(package, statement)
    assert not was_read_in_bulk(monkeypatch, opened(package))


@pytest.mark.parametrize("state", ["edited", "filtered", "virtual field", "selection", "limit"])
def test_a_layer_that_differs_from_its_file_is_left_to_qgis(package, monkeypatch, state):
    source = layer = opened(package)
    project, context = QgsProject(), QgsProcessingContext()
    project.addMapLayer(layer)
    context.setProject(project)
    if state == "edited":
        layer.startEditing()
        assert layer.changeAttributeValue(250, layer.fields().lookupField("height"), 1234.0)
    elif state == "filtered":
        layer.setSubsetString("fid < 200")
    elif state == "virtual field":
        layer.addExpressionField("height * 2", new_field("twice", float))
    else:
        layer.selectByIds(list(range(1, 200)))
        source = QgsProcessingFeatureSourceDefinition(layer.id(), state == "selection", 100 if state == "limit" else -1)
    assert not was_read_in_bulk(monkeypatch, source, context=context)
    layer.rollBack()


def test_a_geopackage_in_bulk_equals_one_written_by_qgis(make, monkeypatch):
    columns = {'odd "name"': ["é'); --", None, ""], "height": [1, None, 3], "gravity": 980_600}
    columns = {name: np.resize(np.array(values, object), COUNT) for name, values in columns.items()}
    stations = make.points([10, 11, None] * 100, [45, 46, None] * 100, z=np.arange(COUNT), **columns)
    usual = run("freeair", INPUT=stations, OUTPUT=make.path(".gpkg")).table()
    filled, fill = [], table_writing.fill_package
    monkeypatch.setattr(table_writing, "MOST_INDEXED", 0)
    monkeypatch.setattr(table_writing, "fill_package", lambda *given: filled.append(fill(*given)))
    bulk = run("freeair", INPUT=stations, OUTPUT=make.path(".gpkg")).table()
    assert filled
    assert (bulk.featureCount(), bulk.extent(), bulk.crs()) == (COUNT, usual.extent(), usual.crs())
    for one, other in zip(bulk.getFeatures(), usual.getFeatures()):
        assert one.attributes() == other.attributes()
        assert one.geometry().asWkt() == ("" if other.geometry().isEmpty() else other.geometry().asWkt())
