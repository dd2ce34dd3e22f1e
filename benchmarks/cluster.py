"""The main job on a Dask cluster of two workers on this computer, beside the first release."""

from __future__ import annotations

import contextlib
import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, Callable

from .measuring import ROOT, first_release, ours, quickest, released, target
from .terrain import STATIONS, main_job


@contextlib.contextmanager
def cluster(environment: dict[str, str], folder: Path) -> Iterator[str]:
    """Run a scheduler and its workers on the loopback address, and yield its address once they have joined."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    worker = ("dask_worker", address, "--nthreads", "1", "--no-nanny", "--memory-limit", "0")
    start = partial(subprocess.Popen, cwd=folder, env={**os.environ, **environment}, stderr=subprocess.DEVNULL)
    with contextlib.ExitStack() as stack:
        for program, *options in (("dask_scheduler", "--port", str(port)), worker, worker):
            command = [sys.executable, "-m", f"distributed.cli.{program}", *options, "--host", "127.0.0.1"]
            stack.callback(stack.enter_context(start([*command, "--no-dashboard"])).kill)
        waiting = "import distributed, sys; distributed.Client(sys.argv[1], timeout=60).wait_for_workers(2, 60)"
        if start([sys.executable, "-c", waiting, address]).wait():
            sys.exit("The cluster did not start.")
        yield address


def timed(run: Callable[..., dict[str, Any]], folder: Path) -> dict[str, Any]:
    """Run the job with the code in a folder. Dask comes from the tests' environment."""
    environment = {"PYTHONPATH": os.pathsep.join(map(str, [folder, *ROOT.glob(".venv/lib/*/site-packages")]))}
    with cluster(environment, folder) as address:
        job, small = (main_job(count, SCHEDULER=address) for count in (STATIONS, 500))
        return run("bouguer", job, environment, warm_up=small)


def main() -> None:
    """Run it."""
    print("\nThe main job on two Dask workers")
    runs = {"release": partial(timed, released, first_release()), "ours": partial(timed, ours, ROOT)}
    earlier, now = (each["seconds"] for each in quickest(runs, 2).values())
    target(f"{now:.1f} s against {earlier:.1f}, times the first release's rate", earlier / now, least=1)
