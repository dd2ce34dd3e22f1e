"""What numba's cache of machine code lacks: a key that covers a kernel's callees, and a checksum."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import re
import threading
from collections.abc import Iterable
from pathlib import Path

_RELATIVE_IMPORT = re.compile(r"^\s*from (\.+)([\w.]*) import (\([^)]*|.*)", re.MULTILINE)
# numba reads a file only up to the end of its own record, so a checksum can follow that.
_MARK, _HASH_BYTES = b"\nsha256:", 32


@functools.cache
def source_digest(folder: Path) -> str:
    """Return a hash of the code in a folder and below it, and of the package's modules that this imports."""
    return digest_with_imports(folder.rglob("*.py"))


def digest_with_imports(files: Iterable[Path]) -> str:
    """Return a hash of some files, and of all that they reach through relative imports."""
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


def is_whole(file: Path) -> bool:
    """Check a file of the cache, and give it a checksum if it is new. Damaged machine code could end the process."""
    with contextlib.suppress(OSError):
        data = file.read_bytes()
        end = len(data) - len(_MARK) - _HASH_BYTES
        if data[end:-_HASH_BYTES] == _MARK:
            return hashlib.sha256(data[:end]).digest() == data[-_HASH_BYTES:]
        # numba's records end in a full stop.
        if not data.endswith(b"."):
            return False
        draft = file.with_name(f"{file.name}.{os.getpid()}.{threading.get_ident()}")
        draft.write_bytes(data + _MARK + hashlib.sha256(data).digest())
        try:
            draft.replace(file)
        except OSError:
            draft.unlink()
    return True


def discard(files: Iterable[Path]) -> bool:
    """Remove files of the cache, and tell whether all are gone."""
    gone = True
    for file in files:
        try:
            file.unlink(missing_ok=True)
        except OSError:
            gone = False
    return gone
