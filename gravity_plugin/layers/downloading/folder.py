"""The folder of downloads. A file gets its name there only when it is whole and has been checked."""

from __future__ import annotations

import contextlib
import os
import time
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Callable, NamedTuple

from qgis.PyQt.QtCore import QUrl

from ...core.errors import InputError
from ...core.store import digest
from ...core.tasks import POLL_SECONDS, Monitor
from ..log import Log, counted
from .catalogue import MB, Product
from .transfer import Answer, ask

#: The seconds before each further attempt.
PAUSES = (0.5, 2.0)
#: A job whose usual size is this many times the limit is refused without asking the servers.
HOPELESS = 3
_ABSENT = (404, 410)


class File(NamedTuple):
    """One published file."""

    product: Product
    address: str

    @property
    def name(self) -> str:
        return self.address.rpartition("/")[2]


class Wanted(NamedTuple):
    """A file, as the first of some choices that exists. If it is `optional`, none need exist."""

    choices: Sequence[File]
    optional: bool = False


class Fetched(NamedTuple):
    """A file, and where it is now."""

    product: Product
    path: Path


#: Raises InputError for a file that is not of the right kind, and if asked to be thorough for one that is damaged.
Check = Callable[[Path, bool, Monitor], None]


class Limit(NamedTuple):
    """The most bytes to download, and the sentence that says how to do with fewer."""

    size: float
    advice: str


class Downloads:
    """Files from their publishers, or from a mirror, which is a URL or a folder."""

    def __init__(self, folder: Path, mirror: str, limit: Limit, check: Check, log: Log) -> None:
        self._folder, self._limit, self._check, self._log = folder, limit, check, log
        self._mirror, self._mirror_folder = mirror.strip().rstrip("/"), None
        if self._mirror and not self._mirror.lower().startswith(("http://", "https://")):
            self._mirror_folder = Path(
                QUrl(mirror.strip()).toLocalFile() if mirror.startswith("file:") else mirror.strip()
            )
            if not self._mirror_folder.is_dir():
                raise InputError(f"The mirror '{mirror}' is neither a folder nor an address that starts with http.")
        self._absent: list[File] = []
        self._received = 0

    def fetch(self, wanted: Sequence[Wanted], monitor: Monitor, may_download: bool = True) -> list[Fetched | None]:
        """Return each file, or None for an optional one that is not published."""
        found: dict[int, Fetched | None] = {}
        for number, each in enumerate(wanted):
            monitor.check()
            left = [file for file in each.choices if not (each.optional and self._marker(file).exists())]
            # A later choice that is at hand must not stand in for a first one that can be fetched.
            usable = left[:1] if may_download and not self._mirror_folder else left
            held = next((Fetched(file.product, path) for file in usable if (path := self._held(file, monitor))), None)
            if held or not left or (self._mirror_folder and each.optional):
                found[number] = held
        missing = {number: each for number, each in enumerate(wanted) if number not in found}
        if missing and self._mirror_folder:
            raise InputError(f"The mirror '{self._mirror_folder}' lacks files. {self._by_hand(list(missing.values()))}")
        if missing and not may_download:
            raise InputError(
                f"Files are missing, and downloading is switched off. {self._by_hand(list(missing.values()))}"
            )
        self._require_within(sum(each.choices[0].product.usual_size for each in missing.values()), HOPELESS)
        try:
            found |= self._download_all(missing, [each for each in wanted if not each.optional], monitor)
        except _Failed as failure:
            left_over = [each for each in missing.values() if not self._held(each.choices[0], monitor)]
            raise InputError(f"{failure} {self._by_hand(left_over)}") from None
        return [found[number] for number in range(len(wanted))]

    def _download_all(
        self, missing: dict[int, Wanted], required: Sequence[Wanted], monitor: Monitor
    ) -> dict[int, Fetched | None]:
        sizes: dict[int, tuple[File, int]] = {}
        found: dict[int, Fetched | None] = dict.fromkeys(missing)
        # What must exist is asked for first, so that a wrong address shows at once.
        for done, number in enumerate(sorted(missing, key=lambda number: missing[number].optional)):
            monitor.progress(0.05 * done / len(missing))
            if published := self._published(missing[number], monitor):
                if path := self._held(published[0], monitor):
                    found[number] = Fetched(published[0].product, path)
                else:
                    sizes[number] = published
        if self._absent and not sizes and required:
            self._published(required[0], monitor)
        total = sum(size for _, size in sizes.values())
        self._require_within(total)
        self._log.note(
            f"Downloading {counted(len(sizes), 'file')}, {_megabytes(total)} in all, to '{self._folder}'."
            if sizes
            else f"Nothing is downloaded, since all files are in '{self._mirror_folder or self._folder}'."
        )
        for (number, (file, size)), step in zip(
            sizes.items(), monitor.part(0.05, 1).parts([size for _, size in sizes.values()])
        ):
            found[number] = self._download(file, size, step, missing[number].optional)
        # Only now is the server known to be the right one, so that its refusals can be believed.
        for file in self._absent:
            with contextlib.suppress(OSError):
                self._marker(file).parent.mkdir(parents=True, exist_ok=True)
                self._marker(file).touch()
        return found

    def _published(self, wanted: Wanted, monitor: Monitor) -> tuple[File, int] | None:
        """Return the first choice that the server has, and its size."""
        for file in wanted.choices:
            answer = self._attempts(file, lambda address: _size_of(address, monitor), monitor)
            if answer.status not in _ABSENT:
                return file, answer.size or file.product.usual_size
            self._note_absent(file, wanted.optional)
        return None

    def _download(self, file: File, size: int, monitor: Monitor, optional: bool) -> Fetched | None:
        path = self._folder / file.name
        draft, before = path.with_name(f"{uuid.uuid4().hex}.part"), self._received

        def transfer(address: str) -> Answer:
            self._received = before
            with open(draft, "wb") as stream:

                def take(piece: bytes) -> None:
                    self._received += stream.write(piece)
                    self._require_within(self._received)
                    monitor.progress(min((self._received - before) / size, 1))

                answer = ask(address, monitor, take)
            try:
                if not answer.failure:
                    self._check(draft, True, monitor.part(1, 1))
            except InputError:
                return answer._replace(failure="what arrived is damaged, or is another file, such as an error page")
            return answer

        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            if self._attempts(file, transfer, monitor).status in _ABSENT:
                self._note_absent(file, optional)
                return None
            os.replace(draft, path)
        except OSError as error:
            raise InputError(f"The file '{path}' cannot be written: {error.strerror}.") from None
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()
        return Fetched(file.product, path)

    def _attempts(self, file: File, attempt: Callable[[str], Answer], monitor: Monitor) -> Answer:
        """Return the first answer that gives the file, or says that there is none."""
        for pause in (0, *PAUSES):
            for _ in range(round(pause / POLL_SECONDS)):
                monitor.check()
                time.sleep(POLL_SECONDS)
            answer = attempt(self._address(file))
            if not answer.failure or answer.status in _ABSENT:
                return answer
        raise _Failed(f"'{self._shown(file)}' could not be downloaded in {len(PAUSES) + 1} attempts: {answer.failure}.")

    def _note_absent(self, file: File, optional: bool) -> None:
        if not optional:
            raise _Failed(f"The server does not have '{self._shown(file)}'.")
        self._absent.append(file)

    def _held(self, file: File, monitor: Monitor) -> Path | None:
        """Return a file that is at hand. In the folder of downloads, a bad one is fetched again."""
        mirrored = (
            [self._mirror_folder / file.address.partition("://")[2], self._mirror_folder / file.name]
            if self._mirror_folder
            else []
        )
        for path in filter(Path.is_file, [self._folder / file.name, *mirrored]):
            try:
                self._check(path, False, monitor.part(0, 0))
            except InputError:
                if path in mirrored:
                    raise
            else:
                return path
        return None

    def _marker(self, file: File) -> Path:
        """Return the empty file which records that this server has no such tile, as over the open sea."""
        return self._folder / "not-published" / f"{file.name}.{digest(self._address(file))[:8]}.txt"

    def _address(self, file: File) -> str:
        return f"{self._mirror}/{file.address.partition('://')[2]}" if self._mirror else file.address

    def _shown(self, file: File) -> str:
        return str(QUrl(self._address(file)).toString(QUrl.UrlFormattingOption.RemoveUserInfo))

    def _require_within(self, size: float, allowance: int = 1) -> None:
        if size > allowance * self._limit.size:
            raise InputError(
                f"This would download about {_megabytes(size)}, which is over the limit of "
                f"{_megabytes(self._limit.size)}. {self._limit.advice}"
            )

    def _by_hand(self, wanted: Sequence[Wanted]) -> str:
        remark = " Tiles of the open sea do not exist: if you lack only those, also give that folder as the mirror."
        return (
            f"You can fetch these files by hand, put them into '{self._mirror_folder or self._folder}', and run this "
            "again."
            + remark * any(each.optional for each in wanted)
            + "".join(f"\n{each.choices[0].address}" for each in wanted)
        )


class _Failed(Exception):
    pass


def _size_of(address: str, monitor: Monitor) -> Answer:
    answer = ask(address, monitor)
    # Some servers and proxies answer only requests for the file itself.
    return answer._replace(failure="") if answer.status in (400, 403, 405, 501) else answer


def _megabytes(size: float) -> str:
    return f"{size / MB:,.0f} MB" if size >= 10 * MB else f"{size / MB:.2g} MB"
