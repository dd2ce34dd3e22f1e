"""Work on a dask.distributed cluster that the user has started."""

from __future__ import annotations

import contextlib
import importlib.util
import socket
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from typing import TYPE_CHECKING, Any, Callable
from urllib.parse import urlsplit

from .errors import Cancelled, InputError

if TYPE_CHECKING:
    from distributed import Future

#: Seconds to wait for a scheduler's answer, and for a first worker.
ANSWER_SECONDS = 5
#: A run whose workers have all gone waits this long for a new one.
LONELY_SECONDS = 30
_PACKAGE = __name__.partition(".")[0]


class Parcel:
    """Keeps Dask from looking inside a value for tasks of its own."""

    def __init__(self, content: Any) -> None:
        self.content = content


class Cluster:
    """A connection to a scheduler. Its workers need this package and GDAL, but no QGIS."""

    def __init__(self, address: str) -> None:
        scheme, _, host = address.rstrip("/").rpartition("://")
        self.address = f"{scheme.lower() or 'tcp'}://{host}"
        try:
            import distributed
        except Exception as error:  # A broken install raises all kinds.
            raise InputError(
                f"A scheduler needs the package 'distributed' in QGIS's Python ({error}). Install it, or leave the "
                "scheduler empty to work on this computer."
            ) from None
        try:
            # Dask would try a closed port again and again until its time is up.
            place = urlsplit(self.address)
            if place.scheme in ("tcp", "tls"):
                socket.create_connection((place.hostname or "", place.port or 8786), ANSWER_SECONDS).close()
                self.address += "" if place.port else ":8786"
            self._client = distributed.Client(self.address, timeout=ANSWER_SECONDS, set_as_default=False)
        except Exception as error:
            raise InputError(
                f"No Dask scheduler answers at '{address}' ({error}). Start one with 'dask scheduler', and give the "
                "address that it prints, such as tcp://host:8786."
            ) from None
        if not self._has_worker_within(ANSWER_SECONDS):
            self.close()
            raise InputError(f"The Dask scheduler has no workers. Start some with 'dask worker {self.address}'.")
        self.threads = sum(self._client.nthreads().values())

    def require(self, objection: Callable[[], str]) -> None:
        """Call a function on every worker, and stop if it returns a reason why that worker cannot take part."""
        with self._failures():
            # The scheduler unpacks the tasks too.
            if not self._client.run_on_scheduler(importlib.util.find_spec, _PACKAGE):
                raise InputError(
                    f"The Dask scheduler at {self.address} lacks the package {_PACKAGE}. Install it there."
                )
            answers = self._client.run(objection, on_error="return")
        for worker, answer in sorted(answers.items()):
            if isinstance(answer, BaseException):
                answer = (
                    f"failed ({answer}). It needs the package {_PACKAGE}, numpy, scipy and GDAL. Install them there."
                )
            if answer:
                raise InputError(f"The Dask worker {worker} {answer}")

    def each(
        self, work: Callable[[Any, Any], Any], shared: Any, items: Sequence[Any], progress: Callable[[float], None]
    ) -> Iterator[tuple[int, Any]]:
        """Yield the index and the result of work(shared, item) for each item, as they finish."""
        from distributed import as_completed

        running: dict[Future, int] = {}
        with self._failures():
            # As a task, unlike scattered data, it is made again if its worker dies.
            common = self._client.submit(_keep, Parcel(shared), pure=False)
            waiting, finished, done, busy = (
                iter(enumerate(items)),
                as_completed(loop=self._client.loop),
                0,
                time.monotonic(),
            )
            try:
                while done < len(items):
                    for _, (index, item) in zip(range(4 * self.threads - len(running)), waiting):
                        future = self._client.submit(_call, work, common, Parcel(item), pure=False)
                        running[future] = index
                        finished.add(future)
                    for future in finished.next_batch(block=False):
                        done, busy = done + 1, time.monotonic()
                        yield running.pop(future), future.result().content
                    progress(done / len(items))
                    if not finished.has_ready():
                        time.sleep(0.005)
                    if time.monotonic() - busy > ANSWER_SECONDS:
                        self._require_workers(progress, done / len(items))
                        busy = time.monotonic()
            finally:
                _in_background(lambda: self._client.cancel([*running, common])).join(0.2)

    def close(self) -> None:
        """Leave the cluster running, and let go of it."""
        _in_background(lambda: self._client.close(ANSWER_SECONDS)).join(0.5)

    def _has_worker_within(self, seconds: float, wait: Callable[[], None] = lambda: None) -> bool:
        end, found = time.monotonic() + seconds, threading.Event()

        def ask() -> None:
            while time.monotonic() < end and not found.is_set():
                if self._client.nthreads():
                    found.set()
                found.wait(0.1)

        asking = _in_background(ask)
        while not found.wait(0.05) and asking.is_alive() and time.monotonic() < end:
            wait()
        return found.is_set()

    def _require_workers(self, progress: Callable[[float], None], done: float) -> None:
        if not self._has_worker_within(LONELY_SECONDS, lambda: progress(done)):
            raise InputError(f"All workers of the Dask scheduler at {self.address} have gone, or it no longer answers.")

    @contextlib.contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except (InputError, Cancelled):
            raise
        except (OSError, CancelledError) as error:
            raise InputError(f"The connection to the Dask scheduler at {self.address} was lost ({error}).") from error
        except Exception as error:
            raise InputError(
                f"The Dask cluster at {self.address} failed ({type(error).__name__}: {error}). The scheduler and its "
                "workers need the same versions of Gravity, Python and Dask as QGIS has. Their logs say more."
            ) from error


def _in_background(call: Callable[[], object]) -> threading.Thread:
    """Start a call that would never return if the network were down."""

    def quietly() -> None:
        with contextlib.suppress(Exception):
            call()

    thread = threading.Thread(target=quietly, daemon=True)
    thread.start()
    return thread


def _keep(parcel: Parcel) -> Parcel:
    return parcel


def _call(work: Callable[[Any, Any], Any], shared: Parcel, item: Parcel) -> Parcel:
    return Parcel(work(shared.content, item.content))
