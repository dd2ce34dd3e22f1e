"""Every algorithm from processing.run, inside a model and from qgis_process, to every format."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from qgis.core import QgsProcessingModelAlgorithm

from gravity_plugin.algorithms import ALGORITHMS
from scripts.models.builder import Builder

from .support.processes import linked_profile, qgis_process
from .support.running import Feedback, Result
from .support.site import JOBS, Site
from .support.trials import trials

SAMPLE = ("importtable", "adjustsurvey", "bouguer", "grid", "modelgrid", "mohoparker", "collocation", "levellines")


def endings(provider, name):
    output = provider.algorithm(name).parameterDefinition("OUTPUT")
    return [".gpkg", ".shp", ".csv"] if output.type() == "sink" else [f".{output.defaultFileExtension()}"]


def test_every_algorithm_has_a_job():
    assert set(JOBS) == {algorithm.NAME for algorithm in ALGORITHMS}


@pytest.mark.parametrize("name", JOBS)
def test_each_format_and_a_model_give_the_same(provider, make, name):
    import processing

    site = Site(make)
    expected = site.found(name)
    for suffix in endings(provider, name):
        result = site.run(name, OUTPUT=make.path(suffix))
        assert site.values(name, result) == pytest.approx(expected, abs=1e-6, nan_ok=True)
        assert suffix in (".tif", ".gfc") or result.table().featureCount() > 0

    builder, model = Builder("one step", ""), QgsProcessingModelAlgorithm()
    builder.step("step", name, {"OUTPUT": "out"}, **site.as_files(name))
    builder.model.toFile(path := make.path(".model3"))
    assert model.fromFile(path)
    (output,) = (each.name() for each in model.destinationParameterDefinitions())
    found = processing.run(model, {output: make.path(endings(provider, name)[0])})
    inside = Result({**found["CHILD_RESULTS"]["step"], "OUTPUT": found[output]}, Feedback())
    assert site.values(name, inside) == pytest.approx(expected, abs=1e-6, nan_ok=True)


@pytest.mark.slow
def test_each_from_qgis_process(provider, make):
    """Each start of QGIS takes seconds, so one algorithm of each group and kind of output stands for the others."""
    names = JOBS if trials(1) > 1 else SAMPLE
    site, profile = Site(make), linked_profile(make.folder)
    jobs = {name: site.as_files(name) | {"OUTPUT": make.path(endings(provider, name)[0])} for name in names}
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda name: qgis_process(profile, name, jobs[name])["results"], jobs))
    for name, outputs in zip(jobs, results):
        found = site.values(name, Result(outputs, Feedback()))
        assert found == pytest.approx(site.found(name), abs=1e-6, nan_ok=True), name


def test_a_csv_keeps_its_points_and_runs_no_formula(make):
    stations = make.points([10, 11], [45, 46], height=0, gravity=980_700, note=["=1+1", "-5,2"])
    result = Site(make).run("gaussian", points=stations, VALUE_FIELD="gravity", OUTPUT=make.path(".csv"))
    assert (result.values("X"), result.values("note")) == (["10", "11"], ["'=1+1", "-5,2"])
    assert "apostrophe" in result.warnings
