"""Long columns of text in little memory."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import overload

CHUNK = 20_000


class PackedTexts(Sequence[str]):
    """Texts that are joined in chunks of equal count. A Python string of its own would take 60 bytes for each."""

    def __init__(self) -> None:
        self._chunks: list[str] = []
        self._count = 0
        self._open: tuple[int, list[str]] = (-1, [])

    def add_chunk(self, texts: Sequence[str]) -> None:
        """Append CHUNK texts, or fewer as the last ones."""
        joined = "\0".join(texts)
        is_clean = joined.count("\0") == len(texts) - 1
        self._chunks.append(joined if is_clean else "\0".join(text.replace("\0", "") for text in texts))
        self._count += len(texts)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[str]:
        for chunk in self._chunks:
            yield from chunk.split("\0")

    @overload
    def __getitem__(self, index: int) -> str: ...

    @overload
    def __getitem__(self, index: slice) -> list[str]: ...

    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return [self[each] for each in range(self._count)[index]]
        number, within = divmod(range(self._count)[index], CHUNK)
        held = self._open
        if held[0] != number:
            self._open = held = number, self._chunks[number].split("\0")
        return held[1][within]


class ColumnBuilder:
    """Turns rows of one width into columns, and packs them if they get long."""

    def __init__(self, width: int) -> None:
        self._packed = [PackedTexts() for _ in range(width)]
        self._rows: list[list[str]] = []

    def add(self, row: list[str]) -> None:
        """Append a row."""
        self._rows.append(row)
        if len(self._rows) == CHUNK:
            self._pack()

    def _pack(self) -> None:
        for column, texts in zip(self._packed, zip(*self._rows)):
            column.add_chunk(texts)
        self._rows = []

    def columns(self) -> list[Sequence[str]]:
        """Return the columns."""
        if not len(self._packed[0]):
            return list(zip(*self._rows))
        self._pack()
        return list(self._packed)
