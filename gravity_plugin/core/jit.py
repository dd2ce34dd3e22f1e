"""Kernels: functions that numba compiles on first use, and that run as plain Python without it.

No kernel uses fast-math, so both ways give the same numbers on every processor.
"""

from __future__ import annotations

import functools
import hashlib
import inspect
import re
import sys
import threading
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, Callable, TypeVar, cast

import numpy as np

if TYPE_CHECKING:
    from numba.core.event import Event

Function = TypeVar("Function", bound=Callable[..., Any])
#: A value in a loop over `lanes`: a number when compiled, and else an array of all the lanes.
Lane = Any

#: Set when numba finds no cached machine code; whoever tells the user clears it.
compilation_started = threading.Event()

_RELATIVE_IMPORT = re.compile(r"^\s*from (\.+)([\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_lock = threading.RLock()
_unbound: list[_Kernel] = []


def lanes(count: int) -> Iterable[Lane]:
    """Loop over `count` independent lanes: one by one when compiled, else all at once by numpy."""
    return (np.arange(count),)


def select(condition: Lane, if_true: Lane, if_false: Lane) -> Lane:
    """Choose between two values inside a loop over `lanes`."""
    return np.where(condition, if_true, if_false)


def kernel(function: Function) -> Function:
    """Mark a function that releases the GIL when compiled, and that may not allocate arrays."""
    return cast(Function, _Kernel(function, {"_nrt": False}))


def inlined_kernel(function: Function) -> Function:
    """Like `kernel`, for a helper that only other kernels call. It compiles sooner, and costs no call."""
    return cast(Function, _Kernel(function, {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True}))


def allocating_kernel(function: Function) -> Function:
    """Like `kernel`, with arrays and lists allowed, at the price of reference counts."""
    return cast(Function, _Kernel(function, {}))


@functools.cache
def _import_numba() -> tuple[ModuleType | None, str]:
    try:
        import numba

        if numba.config.DISABLE_JIT:
            return None, "NUMBA_DISABLE_JIT is set"
        _teach(numba)
    except Exception as error:  # A numba built for another numpy raises SystemError and others.
        return None, f"{type(error).__name__}: {error}"
    return numba, ""


def why_uncompiled() -> str:
    """Return the reason why kernels run as plain Python, or "" if they are compiled."""
    with _lock:
        return _import_numba()[1]


def install_hint(platform: str = sys.platform) -> str:
    """Say how numba is installed on this system."""
    pip = f"python3 -m pip install numba numpy=={np.__version__}"
    if platform == "win32":
        return "run OSGeo4W Setup and add the package python3-numba"
    if platform == "linux":
        return f"run 'sudo apt install python3-numba' (Debian, Ubuntu), or else '{pip}'"
    return f"run '{pip}' with the Python of QGIS"


def _teach(numba: ModuleType) -> None:
    from numba.core import event
    from numba.extending import overload

    overload(lanes)(lambda count: lambda count: range(count))
    overload(select)(
        lambda condition, if_true, if_false: lambda condition, if_true, if_false: if_true if condition else if_false
    )

    class Announcer(event.Listener):
        def on_start(self, started: Event) -> None:
            if started.data["dispatcher"].py_func.__module__.startswith(__package__):
                compilation_started.set()

        def on_end(self, ended: Event) -> None:
            pass

    event.register("numba:compile", Announcer())


@functools.cache
def source_digest(folder: Path) -> str:
    """Return a hash of the code in a folder and below it, and of the package's modules that this imports."""
    return _digest_with_imports(folder.rglob("*.py"))


def _digest_with_imports(files: Iterable[Path]) -> str:
    found: set[Path] = set()
    waiting = list(files)
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _source(path)[1]
    return hashlib.sha256(b"".join(_source(path)[0] for path in sorted(found))).hexdigest()[:12]


@functools.cache
def _source(path: Path) -> tuple[bytes, list[Path]]:
    """Return a file's hash, and the files that it imports by a relative name."""
    code, imported = path.read_bytes(), []
    for dots, module, names in _RELATIVE_IMPORT.findall(code.decode()):
        place = path.parents[len(dots) - 1].joinpath(*module.split("."))
        modules = [place / name for name in ("__init__", *re.findall(r"\w+", names))] if place.is_dir() else [place]
        imported += [file for each in modules if (file := each.with_suffix(".py")).is_file()]
    return hashlib.sha256(code).digest(), imported


class _Kernel:
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self.options = options
        self.runner: Any = None
        self.bound = False
        with _lock:
            _unbound.append(self)

    def __call__(self, *arguments: object) -> Any:
        if not self.bound:
            _bind_all()
        return self.runner(*arguments)

    def make_runner(self, numba: ModuleType | None) -> Callable[..., Any]:
        if numba is None:
            return self.function
        # numba's cache misses edits to callees in other files, so all that the kernel's file imports goes into its key.
        self.function.__qualname__ += "_" + _digest_with_imports([Path(inspect.getfile(self.function))])
        options = dict(self.options, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
        try:
            return numba.njit(cache="forceinline" not in options, **options)(self.function)
        except RuntimeError:  # No folder is writable.
            return numba.njit(**options)(self.function)


def _bind_all() -> None:
    """Replace the placeholders that kernels see in their modules, so that they can call each other."""
    with _lock:
        numba = _import_numba()[0]
        for each in _unbound:
            each.runner = each.make_runner(numba)
        for each in _unbound:
            namespace = each.function.__globals__
            for name, value in list(namespace.items()):
                if isinstance(value, _Kernel):
                    namespace[name] = value.runner
        for each in _unbound:
            each.bound = True
        _unbound.clear()


@inlined_kernel
def lesser(one: Lane, other: Lane) -> Lane:
    """Return the minimum inside a loop over `lanes`."""
    return select(one < other, one, other)


@inlined_kernel
def greater(one: Lane, other: Lane) -> Lane:
    """Return the maximum inside a loop over `lanes`."""
    return select(one > other, one, other)
