"""Two runs at once, and a numba that is broken."""

import json

import numpy as np

from gravity_plugin.core.jit import install_hint

from .support.ground import rough
from .support.processes import python
from .support.running import run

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


def test_a_broken_numba_gives_one_warning_and_the_same_numbers(make):
    (make.folder / "numba.py").write_text("raise SystemError('initialization of _internal failed')")
    stations, dem = survey(make, 3)
    dems = [dem, make.flat(40, 10.1, 45.9, 0.23, 0.02)]
    output = python(BROKEN_NUMBA, stations, *dems, PYTHONPATH=str(make.folder))
    compiled = run("terrain", INPUT=stations, DEMS=dems, HEIGHT_FIELD="height", RADIUS=20000)
    assert (
        json.loads(output.splitlines()[-1]) == np.column_stack([compiled["topo_eff"], compiled["dem_cover"]]).tolist()
    )
    assert output.count("numba is not available (SystemError") == 1
    assert install_hint() in output
