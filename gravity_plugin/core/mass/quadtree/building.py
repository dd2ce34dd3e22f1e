"""Building the nodes of one block from its heights."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...constants import Array, RecordArray
from ...grids.dem import BLOCK, HALO
from ...store import digest
from ...tasks import chunks_of
from ..coverage.blocks import BlockPart, unpacked
from ..coverage.frames import block_extent
from ..coverage.voids import INTERIOR
from ..sheet import Sheet
from ..tiers import Tier
from .merging import merge_packets
from .moments import ALL_CELLS, measure_coarse, measure_leaves
from .packets import FINE_PACKETS, LANES, NODE_64, PACKET
from .pieces import measure_pieces

KNOTS_AT_ONCE = 5000


class FineLevels(NamedTuple):
    """The leaves and the cells of some blocks, with the knots that locate them."""

    heights: Array
    weights: Array
    fine_packets: RecordArray
    knots: Array
    extents: Array


def empty_fine(capacity: int, knots: int) -> FineLevels:
    """Return room for the fine levels of this many blocks, each with this many knots a side."""
    side = BLOCK + 2 * HALO
    return FineLevels(
        heights=np.empty((capacity, side, side), np.float32),
        weights=np.empty((capacity, BLOCK, BLOCK), np.float32),
        fine_packets=np.empty((capacity, FINE_PACKETS), PACKET),
        knots=np.empty((capacity, knots, knots, 4)),
        extents=np.empty((capacity, 4)),
    )


class BlockBuilder:
    """Makes the nodes of a sheet on a grid. A node's `child` counts within its block."""

    def __init__(self, tier: Tier, sheet: Sheet, smooth: bool) -> None:
        self.tier, self._sheet, self._smooth = tier, sheet, smooth
        self._name = digest(sheet.shape(), tier.knots, tier.reading)

    def key(self, what: str, index: int) -> str:
        """Return the name in the disk cache of a block's top packet or coarse level."""
        return f"{what} {self._name} {self.tier.blocks[index].place.key()}"

    def fill(self, place: BlockPart, fine: FineLevels, slot: int) -> None:
        """Load a block's fine levels."""
        tier = self.tier
        fine.heights[slot], fine.weights[slot], _ = self._cells(place)
        fine.extents[slot] = block_extent(tier.dem, place.column, place.row)
        fine.knots[slot] = tier.knots_of([place[:2]])[0]
        measure_leaves(
            fine.heights[slot], fine.weights[slot], fine.knots[slot], fine.extents[slot], fine.fine_packets[slot]
        )

    def build(self, places: Sequence[BlockPart]) -> list[tuple[RecordArray, ...]]:
        """Return each block's top packet, the 16 packets of its coarse level, and its pieces with their nodes."""
        dem, built = self.tier.dem, list[tuple[RecordArray, ...]]()
        for some in chunks_of(places, max(KNOTS_AT_ONCE // self.tier.knots**2, 1)):
            for place, knots in zip(some, self.tier.knots_of([place[:2] for place in some])):
                (heights, weights, factors), extent = self._cells(place), block_extent(dem, place.column, place.row)
                top, coarse = np.zeros(1, PACKET), measure_coarse(heights, weights, knots, np.array(extent))
                top["opens_to"] = NODE_64
                merge_packets(coarse, np.arange(LANES), 0, top)
                built.append(
                    (top, coarse, *measure_pieces(place.pieces, heights, factors, knots, extent, self._smooth))
                )
        return built

    def _cells(self, place: BlockPart) -> tuple[Array, Array, Array | None]:
        """Return the sheet's top, the cells' weights, and the density factors of all cells if they vary."""
        tier, sheet = self.tier, self._sheet
        ground = tier.read(place.column, place.row).heights
        factors = sheet.factor(ground[INTERIOR]) if sheet.factor else None
        factors = sheet.weights(tier.dem, place.column, place.row) if sheet.weights else factors
        cells = ALL_CELLS if place.bits is None else unpacked(place.bits)
        weights = cells if factors is None else cells * factors
        return np.ascontiguousarray(sheet.top(ground), np.float32), np.ascontiguousarray(weights, np.float32), factors
