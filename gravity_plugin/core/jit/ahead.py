"""Compiling a large kernel in a second process, on another core. numba compiles only one at a time in a process."""

from __future__ import annotations

import contextlib
import subprocess
import sys
import threading
from typing import Callable

from ..packages import own_python
from .compiler import compilation_started, is_new
from .kernels import awaits_compiling

SECONDS = 300
# The child ends with its parent, whose end closes the pipe.
_SCRIPT = f"""
import importlib, os, sys, threading
module, name, *sys.path[:] = sys.argv[1:]
threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
importlib.import_module("{__package__}.trial").waived.set()
getattr(importlib.import_module(module), name)()
os._exit(0)
"""


class Ahead:
    """A kernel, and a function of a module that calls it once. If the child fails, the kernel compiles as usual."""

    def __init__(self, kernel: Callable[..., object], call: Callable[[], None]) -> None:
        self._kernel, self._call, self._lock = kernel, call, threading.Lock()
        self._child: subprocess.Popen[bytes] | None = None
        self._was_tried = False

    def start(self) -> None:
        """Have the kernel compiled into numba's cache, unless it is there, or cannot be put there."""
        with self._lock, contextlib.suppress(OSError):
            is_first, self._was_tried = not self._was_tried, True
            if is_first and (is_new() or awaits_compiling(self._kernel)) and (python := own_python()):
                self._child = subprocess.Popen(  # nosec B603 # This installation's own Python, with a fixed script.
                    [str(python), "-c", _SCRIPT, self._call.__module__, self._call.__name__, *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                )

    def finish(self, meanwhile: Callable[[], None]) -> None:
        """Wait for the child, if there is one, and do something useful while it works."""
        if child := self._child:
            if child.poll() is None:
                compilation_started.set()
                meanwhile()
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.wait(SECONDS)
            with child:
                self._child = None
