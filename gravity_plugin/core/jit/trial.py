"""Trying numba in a child process. A system that forbids compiled code, or a broken numba, can end a process."""

from __future__ import annotations

import contextlib
import hashlib
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np

from ..packages import own_python

SECONDS = 120
_PASSED = "passed"
_STARTED, _SURVIVED = "gravity: started", "gravity: survived"
# An ordinary exception cannot hurt, and the parent will meet it again itself.
_SCRIPT = f"""
import sys
sys.path[:] = sys.argv[1:]
import numpy
print({_STARTED!r}, flush=True)
try:
    import numba
    numba.njit(lambda x: x + 1)(1)
except Exception:
    pass
print({_SURVIVED!r}, flush=True)
"""
#: Whoever sets this can afford a crash.
waived = threading.Event()


def is_due(package: Path) -> bool:
    """Tell whether `why_unsafe` would have to try this numba, and could keep the outcome."""
    records = _records(package, python) if (python := own_python()) else []
    return not any(each.exists() for each in records) and any(os.access(each.parent, os.W_OK) for each in records)


def why_unsafe(package: Path) -> str:
    """Return why the numba whose first file this is must not be loaded, or "". The outcome is kept for later runs."""
    if waived.is_set():
        return ""
    python = own_python()
    if python:
        records = _records(package, python)
        for record in records:
            with contextlib.suppress(OSError, ValueError):
                if outcome := record.read_text(encoding="utf-8"):
                    return "" if outcome == _PASSED else outcome
        if outcome := _try(python):
            _keep(outcome, records)
            return "" if outcome == _PASSED else outcome
    # macOS is the system known to end a signed program that runs compiled code.
    return "it could not first be tried in a separate process" if sys.platform == "darwin" else ""


def _try(python: Path) -> str:
    """Return the outcome, or "" if the trial says nothing about numba."""
    try:
        child = subprocess.run(  # nosec B603 # This installation's own Python, with a fixed script.
            [str(python), "-c", _SCRIPT, *map(str, sys.path)],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=SECONDS,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired):
        return ""
    if _SURVIVED.encode() in child.stdout:
        return _PASSED
    # A child that the user interrupted, or that was told to stop, has not crashed.
    if _STARTED.encode() not in child.stdout or child.returncode in (1, -1, -2, -15):
        return ""
    return f"it crashed a separate process in which it was tried, with the exit code {child.returncode}"


def _records(package: Path, python: Path) -> list[Path]:
    """Return where the outcome may be kept. Its name changes with numba, numpy, Python and QGIS."""
    files = [package, python, Path(sys.executable or python)]
    stamps = [(str(file), file.stat().st_mtime_ns) for file in files if file.exists()]
    name = f"numba-trial-{hashlib.sha256(repr((stamps, np.__version__)).encode()).hexdigest()[:12]}.txt"
    folders = [os.environ.get("NUMBA_CACHE_DIR"), Path(__file__).parent / "__pycache__"]
    return [Path(folder) / name for folder in folders if folder]


def _keep(outcome: str, records: list[Path]) -> None:
    for record in records:
        with contextlib.suppress(OSError):
            record.parent.mkdir(parents=True, exist_ok=True)
            draft = record.with_suffix(f".{os.getpid()}")
            draft.write_text(outcome, encoding="utf-8")
            draft.replace(record)
            return
