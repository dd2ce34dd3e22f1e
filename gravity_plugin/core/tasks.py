"""Threads, progress and cancelling."""

from __future__ import annotations

import contextvars
import os
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from typing import Any, Callable, TypeVar

import numpy as np

from . import jit
from .cluster import Cluster
from .constants import Indices
from .errors import Cancelled
from .store import Store

Item = TypeVar("Item")
Result = TypeVar("Result")

POLL_SECONDS = 0.05
DEFAULT_MEMORY = 1.5e9


def usable_cores() -> int:
    """Count the cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _ignore(_: object) -> None:
    pass


@dataclass(frozen=True)
class Monitor:
    """The core's line to its caller. Only `is_cancelled` may be called from other threads."""

    on_progress: Callable[[float], None] = _ignore
    is_cancelled: Callable[[], bool] = lambda: False
    inform: Callable[[str], None] = _ignore
    warn: Callable[[str], None] = _ignore
    #: Explains a wait. It says nothing about the result, so reports leave it out.
    on_status: Callable[[str], None] = _ignore
    threads: int = field(default_factory=usable_cores)
    #: Bytes for DEMs and their trees.
    memory: float = DEFAULT_MEMORY
    store: Store | None = None
    cluster: Cluster | None = None
    _said: set[str] = field(default_factory=set)

    def check(self) -> None:
        """Raise Cancelled if the user has asked to stop."""
        if self.is_cancelled():
            raise Cancelled

    def progress(self, fraction: float) -> None:
        """Report the fraction done, and stop here if cancelled."""
        self.check()
        self.on_progress(fraction)

    def part(self, start: float, end: float) -> Monitor:
        """Return a monitor for the step that spans this part of the whole."""
        return replace(self, on_progress=lambda done: self.on_progress(start + done * (end - start)))

    def parts(self, shares: Sequence[float]) -> list[Monitor]:
        """Return one monitor a step, for steps of these relative lengths."""
        total, start, monitors = sum(shares) or 1.0, 0.0, []
        for share in shares:
            monitors.append(self.part(start / total, (start + share) / total))
            start += share
        return monitors

    def for_kernels(self, with_numpy: int = 1) -> Monitor:
        """Return a monitor with few threads if numpy runs the kernels. More would only wait for the GIL."""
        return replace(self, threads=min(self.threads, with_numpy)) if jit.why_uncompiled() else self

    def map(self, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """Do the work for each item on a pool of threads, and return the results in order.

        Cancelling returns at once, even while a thread is busy compiling.
        """
        results: list[Any] = [None] * len(items)
        queue = iter(range(len(items)))
        finished: list[int] = []
        stop = threading.Event()

        def drain() -> None:
            for index in queue:
                if stop.is_set():
                    return
                results[index] = work(items[index])
                finished.append(index)

        pool = ThreadPoolExecutor(self.threads, thread_name_prefix="gravity")
        try:
            running = {pool.submit(contextvars.copy_context().run, drain) for _ in range(min(self.threads, len(items)))}
            while running:
                done, running = wait(running, POLL_SECONDS, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                self._announce_compilation()
                self.progress(len(finished) / len(items))
        finally:
            stop.set()
            pool.shutdown(wait=False)
        return results

    def spread(self, work: Callable[[Any, Any], Result], shared: Any, items: Any) -> Iterator[tuple[int, Result]]:
        """Yield the index and the result of work(shared, item) for each item, from the cluster or from threads."""
        if self.cluster and len(items) > 1:
            yield from self.cluster.each(work, shared, items, self.progress)
            return
        for part in chunks_of(range(len(items)), 64 * self.threads):
            step = self.part(part[0] / len(items), (part[-1] + 1) / len(items))
            yield from zip(part, step.map(lambda index: work(shared, items[index]), part))

    def run(self, work: Callable[[], Result]) -> Result:
        """Do one long piece of work in such a way that cancelling need not wait for it."""
        return self.map(lambda _: work(), [None])[0]

    def expect_kernels(self) -> None:
        """Find out whether numba can be used, and say so, once a job, if it cannot."""
        self._said.add("kernels")
        self.run(jit.why_uncompiled)

    def _announce_compilation(self) -> None:
        if "kernels" in self._said and "numpy" not in self._said and (note := jit.fallback_note()):
            self._said.add("numpy")
            self.on_status(note)
        if jit.compilation_started.is_set():
            jit.compilation_started.clear()
            if "compiling" not in self._said:
                self._said.add("compiling")
                self.on_status(
                    "Compiling the numerical code for this computer. This takes up to half a minute, "
                    "and only once: the result is cached."
                )


def chunks_of(items: Sequence[Item], size: int) -> list[Sequence[Item]]:
    """Return consecutive parts of this size, and a shorter last one."""
    return [items[start : start + size] for start in range(0, len(items), size)]


def groups_of(keys: Indices) -> list[Indices]:
    """Return the indices that share each key."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []
