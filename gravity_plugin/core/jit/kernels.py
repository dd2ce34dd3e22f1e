"""The decorators of kernels. If numba fails on one, numpy takes over for all of them, in the middle of a run too."""

from __future__ import annotations

import functools
import gc
import inspect
import os
import threading
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any, Callable, TypeVar, cast

import numpy as np

from ..packages import brief
from .cache import digest_with_imports, discard, is_whole
from .compiler import give_up, usable_numba

Function = TypeVar("Function", bound=Callable[..., Any])

_lock = threading.RLock()
_cacheable: list[_Kernel] = []
#: An array's flags for being contiguous in C's order and in Fortran's, aligned, and writable.
_LAYOUT_FLAGS = 0x503
# Unless it is set, numba takes fastmath from whichever caller is compiled first.
_COMMON = {"_nrt": False, "fastmath": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INLINED = {"forceinline": True}


def kernel(function: Function) -> Function:
    """Mark a function that releases the GIL when compiled, and that may not allocate arrays."""
    return kernel_or(function)(function)


def kernel_or(with_numpy: Callable[..., Any]) -> Callable[[Function], Function]:
    """Like `kernel`, for one whose loops cannot be lanes. Without numba, `with_numpy` gets its arguments."""

    def mark(function: Function) -> Function:
        return cast(Function, _Kernel(function, with_numpy, {}))

    return mark


def inlined_kernel(function: Function) -> Function:
    """Like `kernel`, for a helper that only other kernels call. It compiles sooner, and costs no call."""
    return cast(Function, _Kernel(function, function, _INLINED))


def fused_kernel(function: Function) -> Function:
    """Like `inlined_kernel`, but a product and a sum may be one instruction, which is quicker and rounds only once."""
    return cast(Function, _Kernel(function, function, {**_INLINED, "fastmath": {"contract"}}))


def allocating_kernel(function: Function) -> Function:
    """Like `kernel`, with arrays and lists allowed, at the price of reference counts."""
    return cast(Function, _Kernel(function, function, {"_nrt": True}))


def awaits_compiling(kernel: Callable[..., object]) -> bool:
    """Tell whether numba will have to compile a kernel, and can then keep its code for other processes."""
    numba, own = usable_numba(), cast(_Kernel, kernel)
    if not numba or own.dispatcher:
        return False
    with _lock:
        dispatcher = own.new_dispatcher(numba)
    return bool(dispatcher.stats.cache_path) and not _files_of(dispatcher, "nbc")


class _Kernel:
    def __init__(self, function: Callable[..., Any], with_numpy: Callable[..., Any], options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self._function, self._with_numpy, self._options = function, with_numpy, {**_COMMON, **options}
        self._inlined = "forceinline" in options
        self.dispatcher: Any = None
        self._signatures = 0
        self._entries: dict[object, Callable[..., Any]] = {}
        if not self._inlined:
            _cacheable.append(self)

    def __call__(self, *arguments: object) -> Any:
        if not self._inlined and (numba := usable_numba()):
            try:
                result = self._entry(numba, arguments)(*arguments)
            except Exception as error:
                if not _blame_numba(numba, error):
                    raise
            else:
                if len(self.dispatcher.overloads) != self._signatures:
                    self._signatures = len(self.dispatcher.overloads)
                    self._seal_new_code()
                return result
        return self._with_numpy(*arguments)

    def _entry(self, numba: ModuleType, arguments: tuple[object, ...]) -> Callable[..., Any]:
        """Return the code for these types. numba takes a millisecond to tell those of records, and holds the GIL."""
        dispatcher, key = self._checked(numba), (self.dispatcher, _kind_of(arguments))
        if key not in self._entries:
            self._entries[key] = _compile(dispatcher, tuple(map(numba.typeof, arguments)))
        return self._entries[key]

    @functools.cached_property
    def _numba_type_(self) -> Any:
        """Tell numba what this is, when another kernel calls it."""
        from .translation import helper_type

        return helper_type(self._function, self._options)

    def _checked(self, numba: ModuleType) -> Any:
        if self.dispatcher is None:
            with _lock:
                dispatcher = self.dispatcher or self.new_dispatcher(numba)
                if not all(map(is_whole, _files_of(dispatcher, "nbc"))):
                    _drop_cache(numba)
                    raise _DamagedCache
                self.dispatcher = dispatcher
        return self.dispatcher

    def new_dispatcher(self, numba: ModuleType) -> Any:
        from .translation import Pipeline

        # numba's cache misses edits to callees in other files, so all that the kernel's file imports goes into its key.
        key = digest_with_imports([Path(inspect.getfile(self._function))])
        self._function.__qualname__ = f"{self._function.__name__}_{key}"
        options = dict(self._options, nogil=True, pipeline_class=Pipeline)
        try:
            return numba.njit(cache=True, **options)(self._function)
        except RuntimeError:  # No folder is writable.
            return numba.njit(**options)(self._function)

    def _seal_new_code(self) -> None:
        if self.dispatcher.stats.cache_misses:
            for each in _cacheable:
                if each.dispatcher and each.dispatcher.stats.cache_misses:
                    for file in _files_of(each.dispatcher, "nbc"):
                        is_whole(file)


def _compile(dispatcher: Any, signature: tuple[object, ...]) -> Any:
    """Compile with Python's garbage collector held, which would take a tenth of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        return dispatcher.compile(signature)
    finally:
        if was_on:
            gc.enable()


# Python keeps its frames in chunks of 16 kB, and maps and unmaps one whenever the calls cross an edge, as numba's do
# all the time. This frame of just over 1 MB gets a chunk of 2 MB, with room for them all.
_compile.__code__ = _compile.__code__.replace(co_stacksize=2**17)


def _kind_of(value: object) -> object:
    """Return all that numba's type of a value depends on."""
    if isinstance(value, tuple):
        return type(value), *map(_kind_of, value)
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.num & _LAYOUT_FLAGS
    return value.dtype if isinstance(value, np.generic) else type(value)


class _DamagedCache(Exception):
    pass


def _files_of(dispatcher: Any, extension: str) -> list[Path]:
    folder = dispatcher.stats.cache_path
    return list(Path(folder).glob(f"*.{dispatcher.py_func.__qualname__}-*.{extension}")) if folder else []


def _blame_numba(numba: ModuleType, error: Exception) -> bool:
    """Give up on numba if an error is its own. One from a running kernel has passed through none of numba's code."""
    frames = [
        (frame.f_globals.get("__name__", ""), frame.f_code.co_name)
        for frame, _ in traceback.walk_tb(error.__traceback__)
    ]
    if any(name == "load_overload" for _, name in frames):
        _drop_cache(numba)
    elif any(module.partition(".")[0] == "numba" for module, _ in frames):
        give_up(f"it failed to compile the numerical code ({brief(error)})", "")
    else:
        return isinstance(error, _DamagedCache)
    return True


def _drop_cache(numba: ModuleType) -> None:
    with _lock:
        files = [file for each in _cacheable for file in _files_of(each.new_dispatcher(numba), "nb[ic]")]
        cure = (
            "It has been emptied, and numba will be used again when QGIS is next started."
            if discard(files)
            else f"To use it again, delete the .nbi and .nbc files under '{os.path.commonpath(files)}'."
        )
        give_up("its cache of compiled code was damaged", cure)
