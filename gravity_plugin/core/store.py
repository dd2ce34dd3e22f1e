"""Records about DEMs, kept on disk between runs: one SQLite file for each state of each DEM."""

from __future__ import annotations

import contextlib
import hashlib
import sqlite3
import threading
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Callable

from .errors import InputError

#: Part of every file's name, so that files of another format are never read.
FORMAT = 1
_PATTERN = "gravity-*.pyramid"


def digest(*parts: object) -> str:
    """Return a short name for bytes, arrays, or values with an exact repr."""
    hashed = hashlib.blake2b(digest_size=10)
    for part in parts:
        hashed.update(part.tobytes() if hasattr(part, "tobytes") else repr(part).encode())
        hashed.update(b"|")
    return hashed.hexdigest()


class Store:
    """A folder of such files, within a limit in bytes. The least recently used go first."""

    def __init__(self, folder: Path, limit: float, inform: Callable[[str], None]) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"The cache folder '{folder}' cannot be made: {error.strerror}.") from error
        self.folder, self.limit = folder, limit
        self._inform = inform
        self._complaints: list[str] = []
        self._open: dict[Path, Records] = {}

    def records(self, name: str, state: str) -> Records:
        """Return the records of a DEM in this state. Those of its other states are deleted."""
        path = self.folder / f"gravity-{name}-{FORMAT}-{state}.pyramid"
        if path not in self._open:
            self._open[path] = Records(self, path)
            for stale in set(self.folder.glob(f"gravity-{name}-*.pyramid")) - set(self._open):
                _delete(stale)
            self.make_room(0)
        return self._open[path]

    def make_room(self, size: int) -> bool:
        """Delete other runs' files until this many more bytes fit, and tell whether they do."""
        files = []
        for path in self.folder.glob(_PATTERN):
            with contextlib.suppress(OSError):
                files.append((path in self._open, path.stat().st_mtime, path.stat().st_size, path))
        total = size + sum(each[2] for each in files)
        for in_use, _, own, path in sorted(files):
            if total > self.limit and (not in_use or own > self.limit):
                if in_use:
                    self._open[path].close()
                total -= own * _delete(path)
        return total <= self.limit

    def complain(self, text: str) -> None:
        """Note why less is kept than was asked for. The run goes on."""
        self._complaints.append(f"The cache in '{self.folder}' {text}. The results do not depend on it.")

    def close(self) -> None:
        """Close the files, and pass on the complaints, which may have come from any thread."""
        for records in self._open.values():
            records.close()
        for complaint in self._complaints:
            self._inform(complaint)


class Records:
    """Bytes by key. Each write is whole or not at all, and a damaged record counts as missing."""

    def __init__(self, store: Store, path: Path) -> None:
        self._store, self._path, self._lock = store, path, threading.RLock()
        self._connection: sqlite3.Connection | None = None
        self._writable = True
        if path.exists():
            with contextlib.suppress(OSError):
                path.touch()

    def get(self, keys: Sequence[str]) -> list[bytes | None]:
        """Return the records, with None for those that are not there."""
        found: list[bytes | None] = [None] * len(keys)
        with self._database() as database:
            if database is None:
                return found
            for index, key in enumerate(keys):
                row = database.execute("SELECT crc, data FROM records WHERE key = ?", (key,)).fetchone()
                if row and isinstance(row[1], bytes) and row[0] == zlib.crc32(row[1], zlib.crc32(key.encode())):
                    found[index] = row[1]
        return found

    def put(self, records: Mapping[str, bytes]) -> None:
        """Add records, unless the folder is full."""
        # SQLite's pages take a little more than the data.
        size = 20_000 + sum(200 + len(data) * 9 // 8 for data in records.values())
        if records and self._writable and not self._store.make_room(size):
            self._writable = False
            self._store.complain("has reached its limit, so not all of the DEM's pyramid is kept")
        rows = [(key, zlib.crc32(data, zlib.crc32(key.encode())), data) for key, data in records.items()]
        if rows and self._writable:
            with self._database() as database:
                if database:
                    with database:
                        database.executemany("INSERT OR REPLACE INTO records VALUES (?, ?, ?)", rows)

    def close(self) -> None:
        """Close the file. The next use opens it again."""
        with self._lock:
            if self._connection:
                self._connection.close()
            self._connection = None

    @contextlib.contextmanager
    def _database(self) -> Iterator[sqlite3.Connection | None]:
        """Yield the connection, or None. A failure inside the block only ends the block."""
        with self._lock:
            for _ in range(2):
                with self._forgiving():
                    self._connection = self._connection or _connect(self._path)
            with self._forgiving():
                yield self._connection

    @contextlib.contextmanager
    def _forgiving(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            self._writable = False
            self._store.complain(f"cannot be used ({error})")
        except sqlite3.DatabaseError:
            self.close()
            self._writable = _delete(self._path)
            self._store.complain("was damaged, and is made again")


def _connect(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(path, timeout=10, check_same_thread=False)
    try:
        connection.execute("CREATE TABLE IF NOT EXISTS records (key TEXT PRIMARY KEY, crc INTEGER, data BLOB)")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def _delete(path: Path) -> bool:
    try:
        for each in (path.with_name(f"{path.name}-journal"), path):
            each.unlink(missing_ok=True)
    except OSError:
        return False
    return True
