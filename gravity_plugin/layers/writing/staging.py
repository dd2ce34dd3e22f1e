"""Files are written in a folder beside their destination, and moved into place only when all of them are whole."""

from __future__ import annotations

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

from ...core.errors import InputError
from ..places import DATABASES, family_of

_EARLIER = "earlier files"


@contextlib.contextmanager
def staging_folder(path: Path) -> Iterator[Path]:
    """Yield a new folder on a file's own disk, so that moving out of it cannot fail half way."""
    # Unlike tempfile's, this folder has the permissions of its parent, which on Windows the files inherit.
    folder = Path(os.path.realpath(path)).with_name(f".gravity-{uuid.uuid4().hex[:8]}")
    try:
        folder.mkdir()
    except OSError as error:
        raise InputError(
            f"Nothing can be written in '{path.parent}': {error.strerror}. Choose another place."
        ) from None
    try:
        yield folder
    finally:
        # Earlier files that could not be put back must stay.
        if not any((folder / _EARLIER).glob("*")):
            shutil.rmtree(folder, ignore_errors=True)


def require_room(folder: Path, shown: str | Path) -> None:
    """Stop if the staged files could not have grown. Some of GDAL's drivers cut a file short without an error."""
    try:
        for file in filter(os.path.isfile, folder.iterdir()):
            size = file.stat().st_size
            with file.open("ab") as end:
                end.write(bytes(2**16))
            os.truncate(file, size)
    except OSError as error:
        raise InputError(f"'{shown}' cannot be written whole, so it is left as it was: {error.strerror}.") from None


def real_name(path: Path) -> str:
    """Return the name under which a file is staged: that of the file which a link leads to."""
    return os.path.basename(os.path.realpath(path))


@contextlib.contextmanager
def moved_into_place(folder: Path, path: Path) -> Iterator[None]:
    """Replace a file and those that belong to it by a folder's files. If the block fails, the earlier ones return."""
    home, earlier = folder.parent, folder / _EARLIER
    new = sorted(each for each in folder.iterdir() if each.is_file())
    old = [*family_of(home / real_name(path)), *(home / each.name for each in new)]
    added: list[Path] = []
    try:
        try:
            earlier.mkdir()
            for file in filter(os.path.isfile, dict.fromkeys(old)):
                _set_aside(file, earlier / file.name, is_rewritten=(folder / file.name).exists())
            for file in new:
                if (earlier / file.name).exists():
                    # Some network drives have no permissions to set.
                    with contextlib.suppress(OSError):
                        shutil.copymode(earlier / file.name, file)
                else:
                    added.append(home / file.name)
                _put(file, home / file.name)
        except OSError as error:
            raise InputError(
                f"The file '{path}' cannot be replaced: {error.strerror}. If it is open in another program, close it."
            ) from None
        yield
    except BaseException:
        _restore(added, earlier, home)
        raise
    shutil.rmtree(earlier, ignore_errors=True)


def _set_aside(file: Path, copy: Path, is_rewritten: bool) -> None:
    try:
        os.replace(file, copy)
    except PermissionError:
        # Windows does not move a file that QGIS has open, but lets it be written over.
        if not is_rewritten or file.suffix.lower() in DATABASES:
            raise
        try:
            shutil.copy2(file, copy)
        except OSError:
            copy.unlink(missing_ok=True)
            raise


def _put(file: Path, target: Path) -> None:
    try:
        os.replace(file, target)
    except PermissionError:
        shutil.copyfile(file, target)
        with contextlib.suppress(OSError):
            file.unlink()


def _restore(added: list[Path], earlier: Path, home: Path) -> None:
    for file in added:
        with contextlib.suppress(OSError):
            file.unlink()
    for file in list(earlier.glob("*")):
        with contextlib.suppress(OSError):
            _put(file, home / file.name)
    if any(earlier.glob("*")):
        raise InputError(f"Writing failed, and some earlier files could not be put back. They are in '{earlier}'.")
