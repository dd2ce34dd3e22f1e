"""Two runs at once, what a run leaves behind, and libraries that are missing or broken."""

import gc
import json
import os
import warnings

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingContext
from qgis.PyQt import QtCore, sip

from gravity_plugin.core.jit import install_hint

from .support.ground import rough
from .support.processes import python
from .support.running import Interrupter, run
from .support.site import JOBS
from .support.trials import trials

TWO_TASKS = """
import sys, time
from qgis.core import *
from scripts.headless import start
start()
algorithm = QgsApplication.processingRegistry().algorithmById("gravity:terrain")
kept, finished = [], []
for number in range(2):
    context, feedback = QgsProcessingContext(), QgsProcessingFeedback()
    settings = dict(INPUT=sys.argv[1], DEMS=sys.argv[2:3], HEIGHT_FIELD="height", REPORT="TEMPORARY_OUTPUT")
    task = QgsProcessingAlgRunnerTask(algorithm, dict(settings, OUTPUT=f"{sys.argv[1]}{number}.csv"), context, feedback)
    task.executed.connect(lambda ok, results: finished.append(ok))
    kept.append((context, feedback, task))
    QgsApplication.taskManager().addTask(task)
while len(finished) < 2:
    QgsApplication.processEvents()
    time.sleep(0.01)
print(finished)
"""

BROKEN_NUMBA = """
import json, sys
from scripts.headless import PrintedFeedback, start
settings = dict(INPUT=sys.argv[1], DEMS=sys.argv[2:], HEIGHT_FIELD="height", RADIUS=20000, OUTPUT="TEMPORARY_OUTPUT")
layer = start().run("gravity:terrain", settings, feedback=PrintedFeedback())["OUTPUT"]
print(json.dumps([[row["topo_eff"], row["dem_cover"]] for row in layer.getFeatures()]))
"""

WITHOUT_PACKAGES = """
import json, sys
from scripts.headless import start
processing, found = start(), {}
for package in ("scipy", "matplotlib"):
    for name in [name for name in sys.modules if name.startswith(package)]:
        del sys.modules[name]
    sys.modules[package], found[package] = None, {}
    for name, job in json.loads(sys.argv[1]).items():
        try:
            outputs = processing.run(f"gravity:{name}", dict(job, OUTPUT="TEMPORARY_OUTPUT", REPORT="TEMPORARY_OUTPUT"))
            found[package][name] = open(outputs["REPORT"], encoding="utf-8").read() if "REPORT" in outputs else ""
        except Exception as error:
            found[package][name] = str(error)
    del sys.modules[package]
print(json.dumps(found))
"""


def survey(make, count):
    random = np.random.default_rng(0)
    stations = make.points(*random.uniform((10.1, 45.8), (10.2, 45.9), (count, 2)).T, height=150, gravity=980600)
    path = run("freeair", INPUT=stations, OUTPUT=make.path(".gpkg")).outputs["OUTPUT"]
    return path, make.raster(100 + rough((300, 300), 150, 0), (10, 0.001, 0, 46, 0, -0.001))


def test_two_tasks_at_once_under_the_workqueue_layer(make):
    stations, dem = survey(make, 4000)
    assert "[True, True]" in python(TWO_TASKS, stations, dem, NUMBA_THREADING_LAYER="workqueue")
    first, second = ((make.folder / f"{stations}{number}.csv").read_text() for number in range(2))
    assert first == second
    assert first.count("\n") == 4001


def test_a_broken_numba_gives_one_note_and_the_same_numbers(make, monkeypatch):
    # numpy accepts the nodes of the compiled traversal, but has neither of these shortcuts.
    monkeypatch.setattr("gravity_plugin.core.mass.summation.plans.LARGEST_CELL", (0, 0))
    monkeypatch.setattr("gravity_plugin.core.mass.quadtree.moments.LARGEST_LINEAR", 0)
    (make.folder / "numba.py").write_text("raise SystemError('initialization of _internal failed')")
    stations, dem = survey(make, 3)
    dems = [dem, make.flat(40, 10.1, 45.9, 0.23, 0.02)]
    output = python(BROKEN_NUMBA, stations, *dems, PYTHONPATH=str(make.folder))
    compiled = run("terrain", INPUT=stations, DEMS=dems, HEIGHT_FIELD="height", RADIUS=20000)
    expected = np.column_stack([compiled["topo_eff"], compiled["dem_cover"]])
    assert json.loads(output.splitlines()[-1]) == pytest.approx(expected, abs=1e-5)
    assert output.count("numba is not used, because it cannot be loaded (SystemError") == 1
    assert install_hint() in output


def test_without_scipy_and_without_matplotlib(site):
    jobs = {name: site.as_files(name) for name in ("bouguer", "freeair", "grid", "importtable", "importgrid")}
    found = json.loads(python(WITHOUT_PACKAGES, json.dumps(jobs)).splitlines()[-1])
    for name in ("bouguer", "grid"):
        assert "needs the Python package scipy, which is not installed. To install it, run" in found["scipy"][name]
        assert "not drawn" in found["matplotlib"][name]
        assert "no plots, because the Python package matplotlib" in found["matplotlib"][name]
        assert "<table>" in found["matplotlib"][name]
    assert not any("scipy" in found["scipy"][name] for name in ("freeair", "importtable", "importgrid"))


def open_files(folder):
    # QGIS closes its own connections to a GeoPackage from the event loop.
    QtCore.QCoreApplication.sendPostedEvents(None, QtCore.QEvent.Type.DeferredDelete)
    links = (os.path.realpath(f"/proc/self/fd/{number}") for number in os.listdir("/proc/self/fd"))
    return sorted(link for link in links if link.startswith(str(folder)))


def global_settings():
    options = [gdal.GetConfigOption(f"OGR_{driver}_HEADERS") for driver in ("XLSX", "XLS", "ODS")]
    return gdal.GetCacheMax(), gdal.GetUseExceptions(), options, np.geterr(), dict(os.environ), list(warnings.filters)


@pytest.mark.parametrize("name", JOBS if trials(1) > 1 else ["bouguer", "compare", "modelgrid", "importtable"])
def test_a_run_leaves_no_file_open_and_no_setting_changed(provider, site, name):
    """Windows cannot delete or replace an open file, so none may wait for Python's collector."""
    parameters, whole = site.as_files(name), Interrupter()
    ending = provider.algorithm(name).parameterDefinition("OUTPUT").defaultFileExtension()

    def left_by(feedback):
        context = QgsProcessingContext()
        provider.algorithm(name).run(parameters | {"OUTPUT": site.make.path(f".{ending}")}, context, feedback)
        sip.delete(context)
        return open_files(site.make.folder), global_settings()

    # The first run imports libraries, which set up themselves.
    settings, steps = left_by(whole)[1], list(whole.steps)
    gc.collect()
    gc.disable()
    try:
        for step in [None, *steps[:: -(len(steps) // 3 + 1)]]:
            assert left_by(Interrupter(step, fails=True)) == ([], settings), step
    finally:
        gc.enable()
