"""Opening a text file, whatever its encoding, line ends and packing."""

from __future__ import annotations

import codecs
import contextlib
import gzip
import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Callable

from ..core.errors import InputError


@contextlib.contextmanager
def open_text(path: str, endings: tuple[str, ...]) -> Iterator[tuple[io.TextIOWrapper, Callable[[], float]]]:
    """Yield the text, and a way to ask how much of the file is read. Of a zip, take the member with such an ending."""
    try:
        with contextlib.ExitStack() as stack:
            file = stack.enter_context(open(path, "rb"))
            size, start = max(os.path.getsize(path), 1), file.peek(4)
            stream: Any = file
            if start.startswith(b"\x1f\x8b"):
                stream = stack.enter_context(gzip.open(file))
            elif start.startswith(b"PK\x03\x04"):
                archive = stack.enter_context(zipfile.ZipFile(file))
                stream = stack.enter_context(archive.open(_member(archive, endings, path)))
            yield io.TextIOWrapper(stream, _encoding(stream.peek(4)[:4]), errors="replace"), lambda: file.tell() / size
    except (EOFError, zlib.error, zipfile.BadZipFile, gzip.BadGzipFile) as error:
        raise InputError(
            f"The file '{Path(path).name}' is cut short or damaged ({error}). Download it again."
        ) from error
    except OSError as error:
        raise InputError(f"The file '{path}' cannot be read: {error.strerror}.") from error


def read_text(path: str, endings: tuple[str, ...], most_bytes: int, encoding: str = "") -> tuple[str, str]:
    """Return a whole text with plain line ends, and the name of its code page if that had to be guessed."""
    with open_text(path, endings) as (file, _):
        data, marked = bytes(file.buffer.read(most_bytes + 1)), file.encoding
    name, guessed = Path(path).name, ""
    if len(data) > most_bytes:
        raise InputError(f"The file '{name}' has more than {most_bytes / 1e6:g} MB of text. Split it.")
    try:
        text = data.decode(encoding or marked, "strict" if encoding or marked == "utf-8-sig" else "replace")
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise InputError(f"The file '{name}' cannot be read in the encoding '{encoding}': {error}.") from None
        guessed = _code_page(data)
        text = data.decode(guessed, "replace")
    return re.sub(r"\r+\n?", "\n", text).replace("\ufeff", ""), guessed


def _code_page(data: bytes) -> str:
    """Guess between damaged UTF-8, Western, Cyrillic and Persian. Western words have few odd letters in a row."""
    leniently = data[:1_000_000].decode("utf-8", "replace")
    if 2 * leniently.count("\ufffd") < len(re.findall(r"[^\0-\x7f]", leniently)):
        return "utf-8"
    words = re.findall(rb"[\x80-\xff]+", data[:1_000_000])
    odd = b"".join(words)
    if len(odd) < 2.5 * len(words):
        return "windows-1252"
    # Small Cyrillic letters fill the top of their page, where the Persian page has few.
    return "windows-1251" if sum(byte >= 0xE0 for byte in odd) > 0.6 * len(odd) else "windows-1256"


def _member(archive: zipfile.ZipFile, endings: tuple[str, ...], path: str) -> str:
    names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
    likely = [name for name in names if name.lower().endswith(endings)] or names
    if len(likely) != 1:
        raise InputError(
            f"The zip '{Path(path).name}' holds {len(likely)} files that might be meant. Unpack it, and choose one."
        )
    return likely[0]


def _encoding(start: bytes) -> str:
    if start in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if len(start) == 4 and (start[0] == 0) != (start[1] == 0):
        return "utf-16-le" if start[0] else "utf-16-be"
    # Another code page differs only in remarks and names, whose odd letters are replaced.
    return "utf-8-sig"
