"""Whether numba is used in this process, and what the user is told if it is not."""

from __future__ import annotations

import importlib.util
import os
import re
import threading
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

from ..packages import brief, how_to_install
from .trial import is_due, why_unsafe

if TYPE_CHECKING:
    from numba.core.event import Event

OLDEST = (0, 56)

#: Set when numba finds no cached machine code; whoever tells the user clears it.
compilation_started = threading.Event()


class _Choice(NamedTuple):
    numba: ModuleType | None
    #: Why there is none, and a sentence on what the user can do about it.
    reason: str = ""
    cure: str = ""


_lock = threading.Lock()
_chosen: list[_Choice] = []


def usable_numba() -> ModuleType | None:
    """Return numba, unless it is missing, unsafe, or has failed in this process."""
    if not _chosen:
        with _lock:
            _chosen[:] = _chosen or [_choose()]
    return _chosen[0].numba


def is_new() -> bool:
    """Tell whether numba has yet to be tried on this installation, without loading it."""
    return not _chosen and not _is_turned_off() and (origin := _origin()) is not None and is_due(origin)


def give_up(reason: str, cure: str) -> None:
    """Use numpy alone from now on."""
    with _lock:
        if not _chosen or _chosen[0].numba:
            _chosen[:] = [_Choice(None, reason, cure)]


def why_uncompiled() -> str:
    """Return the reason why numpy runs the kernels, or "" if they are compiled."""
    return "" if usable_numba() else _chosen[0].reason


def fallback_note() -> str:
    """Return the note for the log if numpy is known by now to run the kernels, and else ""."""
    if not _chosen or _chosen[0].numba:
        return ""
    _, reason, cure = _chosen[0]
    return (
        f"numba is not used, because {reason}. The results are as accurate, but large jobs take longer. {cure}".strip()
    )


def install_hint(platform: str | None = None) -> str:
    """Say how numba is installed on a system, by default this one."""
    return how_to_install("numba", platform, "{}.{}".format(*OLDEST))


def _choose() -> _Choice:
    def without(reason: str, verb: str) -> _Choice:
        return _Choice(None, reason, f"To {verb} it, {install_hint()}, and restart QGIS.")

    if _is_turned_off():
        return _Choice(None, "NUMBA_DISABLE_JIT is set")
    try:
        if (origin := _origin()) is None:
            return without("it is not installed", "install")
        if reason := why_unsafe(origin):
            return _Choice(None, reason)
        import numba

        if tuple(map(int, re.findall(r"\d+", numba.__version__)[:2])) < OLDEST:
            return without("its version {} is older than {}.{}".format(numba.__version__, *OLDEST), "update")
        if numba.config.DISABLE_JIT:
            return _Choice(None, "its configuration turns compiling off")
        _teach()
    except Exception as error:  # A numba built for another numpy raises SystemError and others.
        return without(f"it cannot be loaded ({brief(error)})", "replace")
    return _Choice(numba)


def _is_turned_off() -> bool:
    return os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")


def _origin() -> Path | None:
    try:
        spec = importlib.util.find_spec("numba")
    except ModuleNotFoundError:
        return None
    return Path(spec.origin) if spec and spec.origin else None


def _teach() -> None:
    from numba.core import event

    from .translation import teach_primitives

    teach_primitives()

    class Announcer(event.Listener):
        def on_start(self, started: Event) -> None:
            if started.data["dispatcher"].py_func.__module__.startswith(__name__.partition(".")[0]):
                compilation_started.set()

        def on_end(self, ended: Event) -> None:
            pass

    event.register("numba:compile", Announcer())
