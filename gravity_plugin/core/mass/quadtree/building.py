"""Building the nodes of one block from its heights."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...constants import Array, RecordArray
from ...grids.dem import BLOCK, HALO
from ...store import digest
from ..coverage.blocks import BlockPart, unpacked
from ..coverage.frames import block_extent, lay_knots
from ..coverage.voids import INTERIOR
from ..sheet import Sheet
from ..tiers import Tier
from .merging import merge_packets
from .moments import measure_block
from .packets import FINE_PACKETS, LANES, NODE_16, NODE_64, PACKET
from .pieces import measure_pieces


class FineLevels(NamedTuple):
    """The leaves and the cells of some blocks, with the knots that locate them."""

    heights: Array
    weights: Array
    fine_packets: RecordArray
    knots: Array
    extents: Array


class BlockBuilder:
    """Makes the nodes of a sheet on a grid. A node's `child` counts within its block."""

    def __init__(self, tier: Tier, sheet: Sheet, smooth: bool) -> None:
        self.tier, self._sheet, self._smooth = tier, sheet, smooth
        self._name = digest(sheet.shape(), tier.knots, tier.reading)

    def key(self, what: str, index: int) -> str:
        """Return the name in the disk cache of a block's top packet or coarse level."""
        return f"{what} {self._name} {self.tier.blocks[index].place.key()}"

    def empty_fine(self, capacity: int) -> FineLevels:
        """Return room for the fine levels of this many blocks."""
        side = BLOCK + 2 * HALO
        return FineLevels(
            heights=np.empty((capacity, side, side), np.float32),
            weights=np.empty((capacity, BLOCK, BLOCK), np.float32),
            fine_packets=np.empty((capacity, FINE_PACKETS), PACKET),
            knots=np.empty((capacity, self.tier.knots, self.tier.knots, 4)),
            extents=np.empty((capacity, 4)),
        )

    def fill(self, place: BlockPart, fine: FineLevels, slot: int) -> Array | None:
        """Load a block's fine levels, and return the density factors of all its cells if they vary."""
        tier, sheet, cells = self.tier, self._sheet, unpacked(place.bits)
        ground = tier.read(place.column, place.row).heights
        factors = sheet.factor(ground[INTERIOR]) if sheet.factor else None
        factors = sheet.weights(tier.dem, place.column, place.row) if sheet.weights else factors
        fine.heights[slot] = sheet.top(ground)
        fine.weights[slot] = cells if factors is None else cells * factors
        fine.extents[slot] = extent = block_extent(tier.dem, place.column, place.row)
        fine.knots[slot] = lay_knots(tier.dem, place.column, place.row, tier.knots, extent)
        measure_block(
            fine.heights[slot], fine.weights[slot], fine.knots[slot], fine.extents[slot], fine.fine_packets[slot]
        )
        return factors

    def build(self, place: BlockPart) -> tuple[RecordArray, ...]:
        """Return a block's top packet, the 16 packets of its coarse level, and its pieces with their nodes."""
        fine, top, coarse = self.empty_fine(1), np.zeros(1, PACKET), np.zeros(LANES, PACKET)
        factors = self.fill(place, fine, 0)
        top["opens_to"], coarse["opens_to"] = NODE_64, NODE_16
        merge_packets(fine.fine_packets[0], np.arange(FINE_PACKETS), 0, coarse)
        merge_packets(coarse, np.arange(LANES), 0, top)
        heights, _, _, knots, extent = (part[0] for part in fine)
        return top, coarse, *measure_pieces(place.pieces, heights, factors, knots, extent, self._smooth)
