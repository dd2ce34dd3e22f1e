"""All that a run writes, put in place together at its end, or not at all."""

from __future__ import annotations

import contextlib
import os
import shutil
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Callable

from qgis.core import QgsProcessingContext

from ...core.errors import InputError
from ...core.tasks import Monitor
from ..places import DATABASES, family_of, is_same_file
from .destinations import Destination
from .finishing import Finisher
from .staging import moved_into_place, real_name, require_room, staging_folder
from .table_copying import changed_as_one, copy_table

_running = threading.local()


class Transaction:
    """Staged files and tables. Nothing that was there before changes until `commit`."""

    def __init__(self, folders: contextlib.ExitStack) -> None:
        self._folders = folders
        self._files: list[tuple[Path, Path]] = []
        self._tables: dict[Path, list[tuple[Path, Destination]]] = {}
        #: Writes to a server, which cannot be staged or undone, and so come last.
        self.remote: list[Callable[[QgsProcessingContext], None]] = []
        #: What follows a commit, such as styles. In a model, a step's algorithm and context may be gone by then.
        self.afterwards: list[Callable[[QgsProcessingContext], None]] = []
        #: Those of all its layers.
        self.finishers: list[Finisher] = []
        #: By the temporary copy that a model's later steps read, where each result is in the end.
        self.final_sources: dict[str, str] = {}

    def stage_file(self, path: Path) -> Path:
        """Return where to write a file that is to replace this one."""
        folder = self._folders.enter_context(staging_folder(path))
        self._files.append((folder, path))
        return folder / real_name(path)

    def stage_table(self, destination: Destination, path: Path) -> Path:
        """Return where to write a GeoPackage whose rows are to go into a table of this file."""
        staged = self._folders.enter_context(staging_folder(path)) / f"{path.stem}.gpkg"
        same = next((other for other in self._tables if is_same_file(path, other)), path)
        self._tables.setdefault(same, []).append((staged, destination))
        return staged

    def commit(self, context: QgsProcessingContext, monitor: Monitor) -> None:
        """Put everything in place. Until the last change is made, a failure or a cancel undoes the others."""
        # A database may be large, and open elsewhere, so it changes in place. Other files change as copies.
        in_place = [path for path in self._tables if path.suffix.lower() in DATABASES and _has_content(path)]
        for path in (path for path in self._tables if path not in in_place):
            with contextlib.ExitStack() as changes:
                self._fill(self._staged_copy(path), path, changes, monitor)
        for folder, path in self._files:
            require_room(folder, path)
        with contextlib.ExitStack() as moves, contextlib.ExitStack() as changes:
            for path in in_place:
                self._fill(path, path, changes, monitor)
            monitor.check()
            for folder, path in self._files:
                moves.enter_context(moved_into_place(folder, path))
            for write in self.remote:
                write(context)
        for finish in self.afterwards:
            finish(context)

    def _staged_copy(self, path: Path) -> Path:
        staged = self.stage_file(path)
        try:
            for file in filter(_has_content, family_of(Path(os.path.realpath(path)))):
                shutil.copyfile(file, staged.with_name(file.name))
        except OSError as error:
            raise InputError(f"The file '{path}' cannot be written: {error.strerror}.") from None
        return staged

    def _fill(self, file: Path, path: Path, changes: contextlib.ExitStack, monitor: Monitor) -> None:
        dataset = changes.enter_context(changed_as_one(file, path))
        for staged, destination in self._tables[path]:
            copy_table(staged, dataset, destination.table, destination.appends, destination.source, monitor)


@contextlib.contextmanager
def transaction(for_model: bool = False) -> Iterator[Transaction]:
    """Yield a new one, and remove what it has staged afterwards. A model's serves the steps that run inside it."""
    outer = model_transaction()
    with contextlib.ExitStack() as folders:
        own = Transaction(folders)
        _running.model = own if for_model else outer
        try:
            yield own
        finally:
            _running.model = outer


def model_transaction() -> Transaction | None:
    """Return that of the ready-made model which this thread is running, if any."""
    return getattr(_running, "model", None)


def _has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0
