"""What the first reading of a block finds, and its form in the cache."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...constants import Array, Bits, Mask
from ...grids.dem import BLOCK, Bounds
from ...store import digest
from .clipping import EMPTY, FULL
from .fills import Fill, count_fills
from .voids import INTERIOR, BlockHeights
from .zeros import Pond, Zeros, find_pond, find_zeros

NO_PIECES = np.zeros((0, 4, 2))


def packed(cells: Mask) -> Bits | None:
    """Return a block's cells as bits, or None if all are set."""
    return None if cells.all() else np.packbits(cells, axis=1)


def unpacked(bits: Bits | None) -> Mask:
    """Undo `packed`."""
    return np.ones((BLOCK, BLOCK), bool) if bits is None else np.unpackbits(bits, axis=1).view(bool)


class BlockPart(NamedTuple):
    """A block, and the part of it that no finer DEM covers: whole cells, as `packed` gives them, and pieces."""

    column: int
    row: int
    bits: Bits | None
    pieces: Array

    def key(self) -> str:
        """Return its name in the cache."""
        return f"{self.column} {self.row} {digest(self.bits, self.pieces)}"


@dataclass(frozen=True)
class Block:
    """A block's part cut down to its cells with data, and their range of heights in metres."""

    column: int
    row: int
    bits: Bits | None
    pieces: Array
    lowest: float
    highest: float
    filled: int
    zeros: Zeros | None
    pond: Pond | None

    @property
    def place(self) -> BlockPart:
        """Return where it is."""
        return BlockPart(self.column, self.row, self.bits, self.pieces)


class BlockSummary(NamedTuple):
    """The cells of a block that have data, and statistics of the heights in its part."""

    valid: Bits | None
    lowest: float
    highest: float
    filled: int
    zeros: Zeros | None
    fills: list[Fill]
    pond: Pond | None

    def to_bytes(self) -> bytes:
        """Return the record."""
        return json.dumps(self[1:]).encode() + b"\n" + (b"" if self.valid is None else self.valid.tobytes())

    @classmethod
    def from_bytes(cls, record: bytes) -> BlockSummary:
        """Undo `to_bytes`."""
        head, _, bits = record.partition(b"\n")
        lowest, highest, filled, zeros, fills, pond = json.loads(head)
        valid = np.frombuffer(bits, np.uint8).reshape(BLOCK, -1) if bits else None
        found = zeros and Zeros(*zeros), [Fill(*each) for each in fills], pond and Pond(*pond)
        return cls(valid, lowest, highest, filled, *found)

    def block(self, place: BlockPart) -> Block | None:
        """Return the part of the place that has data, if any."""
        if self.lowest > self.highest:
            return None
        if self.valid is not None:
            cells, pieces, _ = _with_data(place, unpacked(self.valid))
            place = place._replace(bits=packed(cells), pieces=pieces)
        return Block(*place, self.lowest, self.highest, self.filled, self.zeros, self.pond)

    def state(self, extent: Bounds) -> int | Bits:
        """Return FULL, EMPTY, or the bits of the cells with data."""
        if self.valid is None:
            return FULL
        inside = unpacked(self.valid)[
            int(extent.top) : math.ceil(extent.bottom), int(extent.left) : math.ceil(extent.right)
        ]
        return FULL if inside.all() else self.valid if inside.any() else EMPTY


def inspect(place: BlockPart, read: BlockHeights) -> BlockSummary:
    """Summarize the heights in a block's part."""
    heights, is_whole = read.heights[INTERIOR], place.bits is None and read.valid.all()
    used = read.valid if is_whole else _with_data(place, read.valid)[2]
    values = heights if is_whole else heights[used]
    lowest, highest = float(values.min(initial=np.inf)), float(values.max(initial=-np.inf))
    zeros = find_zeros(heights, used) if lowest <= 0 <= highest else None
    fills = []
    if read.suspects:
        (original, classes), visible = read.suspects, _with_data(place, unpacked(None))[2]
        fills = count_fills(original[visible], classes[visible])
    return BlockSummary(
        packed(read.valid), lowest, highest, read.filled, zeros, fills, find_pond(heights, used, lowest)
    )


def _with_data(place: BlockPart, valid: Mask) -> tuple[Mask, Array, Mask]:
    """Return the whole cells and the pieces that have data, and the cells that are either."""
    cells, (i, j) = unpacked(place.bits) & valid, place.pieces.mean(axis=1).astype(int).T
    used = cells.copy()
    used[j, i] |= valid[j, i]
    return cells, place.pieces[valid[j, i]], used
