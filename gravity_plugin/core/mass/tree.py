"""The tree of one sheet on one grid.

Its crown, the nodes of 16 × 16 cells and more, covers every block that counts. Twigs and cells take
thirty times the memory, so they are loaded only for the blocks that stations come close to.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..constants import Array, Indices
from ..tasks import Monitor
from .dem import BLOCK, HALO
from .frames import block_extent, lay_knots
from .nest import Block, Tier
from .packets import LANES, PACKET, TWIG, TWIGS, merge_packets
from .pieces import measure_pieces, pack_pieces
from .sheet import Sheet
from .twigs import grow_twigs
from .voids import INTERIOR


class Detail(NamedTuple):
    """Everything below the crown for some blocks. `slots` gives each block's index here, or −1."""

    slots: Any
    heights: Any
    weights: Any
    twigs: Any
    knots: Any
    extents: Any


class Tree:
    """`crown` holds packets, `roots` the indices of the topmost, and `pieces` the parts of cells."""

    def __init__(self, tier: Tier, sheet: Sheet, smooth: bool, monitor: Monitor) -> None:
        """Grow the crown. If `smooth`, pieces are smooth at any distance, so none must be opened to be."""
        self.tier, self.sheet, self._smooth = tier, sheet, smooth
        count = len(tier.blocks)
        places = np.array([(block.column, block.row) for block in tier.blocks])
        self.crown: Any = np.zeros((LANES + 1) * count, PACKET)
        self.pieces, nodes = (np.concatenate(part) for part in zip(*monitor.map(self._grow_block, range(count))))

        levels = [self.crown]
        aligned = places - (places.min(axis=0) >> 12 << 12)
        roots = [_join(levels, self.crown[LANES * count :], z_order(*aligned.T))]
        if len(nodes):
            first_level = len(levels)
            centres = self.pieces["shape"][:, [0, 4]] + (places - places.min(axis=0))[self.pieces["block"]] * BLOCK
            levels.append(pack_pieces(nodes, np.argsort(z_order(*(centres * 64).astype(np.int64).T), kind="stable")))
            roots.append(_join(levels, levels[-1], np.arange(len(levels[-1]))))
            for level in levels[first_level:]:
                level["smooth"] = smooth
        self.roots, self.crown = np.array(roots, np.int64), np.concatenate(levels)

    def bytes_a_block(self) -> int:
        """Return the memory that one block's detail takes."""
        return sum(part.nbytes for part in self.empty_detail(1)[1:])

    def empty_detail(self, capacity: int) -> Detail:
        """Return room for the detail of this many blocks."""
        side = BLOCK + 2 * HALO
        return Detail(
            slots=np.full(len(self.tier.blocks), -1),
            heights=np.empty((capacity, side, side), np.float32),
            weights=np.empty((capacity, BLOCK, BLOCK), np.float32),
            twigs=np.empty((capacity, TWIGS), PACKET),
            knots=np.empty((capacity, self.tier.knots, self.tier.knots, 4)),
            extents=np.empty((capacity, 4)),
        )

    def load(self, detail: Detail, blocks: Sequence[int], monitor: Monitor) -> None:
        """Add blocks to the detail, which must have room for them."""
        used = int((detail.slots >= 0).sum())
        detail.slots[blocks] = used + np.arange(len(blocks))
        monitor.map(lambda index: self._fill(self.tier.blocks[index], detail, detail.slots[index]), blocks)

    def _fill(self, block: Block, detail: Detail, slot: int) -> Array | None:
        """Load a block, and return the density factors of all its cells if they vary."""
        ground = self.tier.read(block.column, block.row).heights
        factors = self.sheet.factor(ground[INTERIOR]) if self.sheet.factor else None
        detail.heights[slot] = self.sheet.top(ground)
        detail.weights[slot] = block.cells() if factors is None else block.cells() * factors
        detail.knots[slot] = lay_knots(self.tier.dem, block.column, block.row, self.tier.knots)
        detail.extents[slot] = block_extent(self.tier.dem, block.column, block.row)
        grow_twigs(
            detail.heights[slot], detail.weights[slot], detail.knots[slot], detail.extents[slot], detail.twigs[slot]
        )
        return factors

    def _grow_block(self, index: int) -> tuple[Any, Any]:
        """Write the block's 17 packets into the crown, and return its pieces with their nodes."""
        block, detail = self.tier.blocks[index], self.empty_detail(1)
        factors = self._fill(block, detail, 0)
        lower = self.crown[index * LANES : (index + 1) * LANES]
        lower["opens_to"] = TWIG
        merge_packets(detail.twigs[0], np.arange(TWIGS), index * TWIGS, lower)
        upper = self.crown[len(self.tier.blocks) * LANES + index :]
        merge_packets(lower, np.arange(LANES), index * LANES, upper)
        pieces, nodes = measure_pieces(
            block.pieces, detail.heights[0], factors, detail.knots[0], detail.extents[0], self._smooth
        )
        pieces["block"] = index
        return pieces, nodes


def _join(levels: list[Any], packets: Any, keys: Indices) -> int:
    """Add levels above the last packets of `levels`, and return the index of their root.

    Packets whose keys differ only in the last four bits get one parent.
    """
    while len(packets) > 1:
        parent_keys, parent = np.unique(keys >> 4, return_inverse=True)
        parents = np.zeros(len(parent_keys), PACKET)
        merge_packets(packets, parent * LANES + (keys & 15), sum(map(len, levels)) - len(packets), parents)
        levels.append(parents)
        packets, keys = parents, parent_keys
    return sum(map(len, levels)) - 1


def z_order(column: Indices, row: Indices) -> Indices:
    """Interleave the bits of two numbers below 2³¹, so that near keys mean near places."""
    key = np.zeros(np.shape(column), np.int64)
    for bit in range(int(max(column.max(initial=0), row.max(initial=0))).bit_length()):
        key |= (column >> bit & 1) << 2 * bit | (row >> bit & 1) << 2 * bit + 1
    return key
