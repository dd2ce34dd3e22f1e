"""A real Dask scheduler and worker processes, on the loopback address."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import threading

import numpy as np
import pytest
from distributed import Client
from osgeo import gdal
from qgis.core import QgsRasterLayer

from ...support.ground import rough
from ...support.processes import ROOT
from ...support.running import Feedback, refusal, run

# A worker that tried to import QGIS would fail.
WORKER = "import sys; sys.modules['qgis'] = None; from distributed.cli.dask_worker import main; main()"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def cluster(folder, count, path=ROOT):
    address = f"tcp://127.0.0.1:{free_port()}"
    options = {"cwd": folder, "env": {**os.environ, "PYTHONPATH": str(path)}, "stderr": subprocess.DEVNULL}
    local = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--host"]
    programs = [["-m", "distributed.cli.dask_scheduler", *local, address]]
    programs += [["-c", WORKER, address, "--nthreads", "1", "--no-nanny", *local, "127.0.0.1"]] * count
    processes = [subprocess.Popen([sys.executable, *words], **options) for words in programs]
    try:
        with Client(address, timeout=60, set_as_default=False) as client:
            if count:
                client.wait_for_workers(count, timeout=60)
            yield address, processes, client
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def two_workers(tmp_path_factory):
    with cluster(tmp_path_factory.mktemp("workers"), 2) as started:
        yield started


def survey(make, count):
    ground = 300 + rough((700, 700), 250, 4)
    i, j = np.random.default_rng(0).integers(200, 500, (2, count))
    stations = make.points(10 + (i + 0.3) / 1000, 46 - (j + 0.6) / 1000, height=ground[j, i], bouguer=0)
    return {"INPUT": stations, "DEMS": [make.raster(ground, (10, 0.001, 0, 46, 0, -0.001))], "STATION_TYPE": 2}


def tasks_done(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


@pytest.mark.parametrize(
    ("name", "settings", "fields"),
    [
        ("terrain", {}, ["topo_eff", "dem_cover"]),
        ("isostatic", {"MODELS": [0, 1, 2], "ELASTIC_KM": 10}, ["airy_eff", "pratt_eff", "flex_eff"]),
        ("rtm", {}, ["rtm_eff"]),
    ],
)
def test_workers_give_the_values_of_threads(make, two_workers, name, settings, fields):
    address, _, client = two_workers
    job, before = {**survey(make, 3000), "RADIUS": 30_000, **settings}, tasks_done(client)
    there, here = run(name, **job, SCHEDULER=address), run(name, **job)
    for field in fields:
        assert (there[field] == here[field]).all()
    assert all(count > before[worker] for worker, count in tasks_done(client).items())


def test_a_terrain_grid_on_workers(make, two_workers):
    job = {"DEMS": survey(make, 1)["DEMS"], "EXTENT": "10.3,10.4,45.6,45.7", "RADIUS": 20_000}
    assert (run("terraingrid", **job, SCHEDULER=two_workers[0]).grid() == run("terraingrid", **job).grid()).all()


def test_a_worker_that_cannot_see_the_dem(make, two_workers):
    job, only_here = survey(make, 10), "/vsimem/only-here.tif"
    gdal.Translate(only_here, job.pop("DEMS")[0])
    message = refusal("terrain", **job, DEMS=[QgsRasterLayer(only_here)], SCHEDULER=two_workers[0])
    assert f"cannot see the DEM '{only_here}'" in message


@pytest.mark.slow
def test_a_worker_that_is_killed_midway(make):
    job, killed_at = survey(make, 20_000), []
    with cluster(make.folder, 2) as (address, processes, _):

        def kill(percent):
            if percent > 45 and not killed_at:
                killed_at.append(percent)
                processes[1].kill()

        feedback = Feedback()
        feedback.progressChanged.connect(kill)
        result = run("terrain", feedback, **job, SCHEDULER=address)
    assert killed_at[0] < 70
    assert (result["topo_eff"] == run("terrain", **job)["topo_eff"]).all()


@pytest.mark.slow
def test_no_scheduler_or_no_worker(make):
    job = survey(make, 10)
    assert "No Dask scheduler answers" in refusal("terrain", **job, SCHEDULER=f"127.0.0.1:{free_port()}")
    with cluster(make.folder, 0) as (address, _, _):
        assert "has no workers" in refusal("terrain", **job, SCHEDULER=address)


def test_a_scheduler_without_the_package(make):
    with cluster(make.folder, 1, make.folder) as (address, _, _):
        assert "lacks the package" in refusal("terrain", **survey(make, 10), SCHEDULER=f"{address.upper()}/")


@pytest.mark.slow
def test_cancelling_while_the_scheduler_hangs(make, monkeypatch):
    feedback = Feedback()
    with cluster(make.folder, 1) as (address, processes, _):

        def hang(percent):
            if percent > 45 and not timer.ident:
                monkeypatch.setattr("gravity_plugin.core.cluster.ANSWER_SECONDS", 0.2)
                processes[0].send_signal(signal.SIGSTOP)
                timer.start()

        timer = threading.Timer(1.5, feedback.cancel)
        feedback.progressChanged.connect(hang)
        result = run("terrain", feedback, **survey(make, 8000), SCHEDULER=address)
        processes[0].send_signal(signal.SIGCONT)
    assert not result.outputs
