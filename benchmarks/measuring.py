"""Timing one job at a time, each in a process of its own, so that its peak memory is its own too."""

from __future__ import annotations

import json
import os
import platform
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, Callable

ROOT = Path(__file__).resolve().parents[1]
WORK = ROOT / "build" / "bench"
DATA = ROOT.parent / "shared" / "data"
RELEASE = "573a58d"

missed: list[str] = []


def describe_machine() -> str:
    """Name the processor and count its cores."""
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} cores"


def _answer(
    program: list[str], request: dict[str, Any], environment: dict[str, str], folder: Path = ROOT
) -> dict[str, Any]:
    done = subprocess.run(
        program,
        input=json.dumps(request),
        cwd=folder,
        env={**os.environ, **environment},
        text=True,
        capture_output=True,
        check=False,
    )
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    return dict(json.loads(done.stdout.splitlines()[-1]))


def ours(
    algorithm: str, parameters: dict[str, Any], environment: dict[str, str] | None = None, **options: Any
) -> dict[str, Any]:
    """Run an algorithm from layer in to layer out; see one_run.py for the options and the answer."""
    request = {"algorithm": f"gravity:{algorithm}", "parameters": parameters, **options}
    return _answer([sys.executable, "-m", "benchmarks.one_run"], request, environment or {})


def first_release() -> Path:
    """Return the folder of the first release's code, which is taken from git if it is not there."""
    folder = WORK / RELEASE
    if not folder.exists():
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
        folder.mkdir(parents=True)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        shutil.copy(ROOT / "gravity_plugin" / "resources_rc.py", folder / "gravity_plugin")
    shutil.copy(ROOT / "benchmarks" / "one_run.py", folder / "benchmarks")
    return folder


def released(
    algorithm: str, parameters: dict[str, Any], environment: dict[str, str] | None = None, **options: Any
) -> dict[str, Any]:
    """Do as `ours` does, with the code of the first release."""
    request = {"algorithm": f"gravity:{algorithm}", "parameters": parameters, **options}
    return _answer([sys.executable, "-m", "benchmarks.one_run"], request, environment or {}, first_release())


def rival(name: str, **request: Any) -> dict[str, Any]:
    """Run a script of rivals/ in the rivals' own environment."""
    program = [str(ROOT / ".venv-rivals" / "bin" / "python"), str(ROOT / "benchmarks" / "rivals" / f"{name}.py")]
    return _answer(program, request, {})


def target(label: str, value: float, *, least: float | None = None, most: float | None = None) -> None:
    """Print a figure beside its target, and remember a miss."""
    met = value >= least if least is not None else value <= (most or 0)
    wanted = f"at least {least:g}" if least is not None else f"at most {most:g}"
    print(f"  {label}: {value:.4g} ({wanted}){'' if met else '  MISSED'}", flush=True)
    if not met:
        missed.append(label)


def against_release(
    label: str, algorithm: str, parameters: dict[str, Any], least: float, rounds: int = 3, **options: Any
) -> dict[str, Any]:
    """Time a job in turns with the first release, hold the ratio to a target, and return our quickest answer."""
    runs = {run.__name__: partial(run, algorithm, parameters, **options) for run in (released, ours)}
    earlier, now = quickest(runs, rounds).values()
    times = f"{now['seconds']:.2f} s against {earlier['seconds']:.2f}"
    target(f"{label} ({times}), times the first release's rate", earlier["seconds"] / now["seconds"], least=least)
    return now


def quickest(runs: Mapping[str, Callable[[], dict[str, Any]]], rounds: int = 3) -> dict[str, dict[str, Any]]:
    """Return each run's quickest answer. They take turns, since a machine's speed drifts."""
    answers = [{name: run() for name, run in runs.items()} for _ in range(rounds)]
    return {name: min((each[name] for each in answers), key=lambda answer: answer["seconds"]) for name in runs}
