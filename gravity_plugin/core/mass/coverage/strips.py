"""Reading a row of blocks at once. One large read is much quicker than many small ones, and so is one large array."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...grids.dem import BLOCK, HALO, Dem, Heights

_SIDE = BLOCK + 2 * HALO


def read_windows(dem: Dem, blocks: Sequence[tuple[int, int]]) -> Heights:
    """Return the heights of some blocks (column, row) with their halos. Neighbours along a row are read together."""
    windows, first = np.empty((len(blocks), _SIDE, _SIDE), np.float32), 0
    for end in range(1, len(blocks) + 1):
        column, row = blocks[first]
        if end == len(blocks) or blocks[end] != (column + end - first, row):
            strip = dem.read(column * BLOCK - HALO, row * BLOCK - HALO, (end - first) * BLOCK + 2 * HALO, _SIDE)
            for number in range(end - first):
                windows[first + number] = strip[:, number * BLOCK : number * BLOCK + _SIDE]
            first = end
    return windows
