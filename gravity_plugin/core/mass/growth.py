"""The nodes of one block, from its heights."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..constants import Array
from ..store import digest
from .blocks import Place, unpacked
from .dem import BLOCK, HALO
from .frames import block_extent, lay_knots
from .packets import BOUGH, LANES, PACKET, TWIG, TWIGS, merge_packets
from .pieces import measure_pieces
from .sheet import Sheet
from .tiers import Tier
from .twigs import grow_twigs
from .voids import INTERIOR


class Detail(NamedTuple):
    """Everything below the boughs, for some blocks."""

    heights: Any
    weights: Any
    twigs: Any
    knots: Any
    extents: Any


class Grower:
    """Makes the nodes of a sheet on a grid. A node's `child` counts within its block."""

    def __init__(self, tier: Tier, sheet: Sheet, smooth: bool) -> None:
        self.tier, self._sheet, self._smooth = tier, sheet, smooth
        self._name = digest(sheet.shape(), tier.knots, tier.reading)

    def key(self, what: str, index: int) -> str:
        """Return the name in the cache of a block's top or boughs."""
        return f"{what} {self._name} {self.tier.blocks[index].place.key()}"

    def empty_detail(self, capacity: int) -> Detail:
        """Return room for the detail of this many blocks."""
        side = BLOCK + 2 * HALO
        return Detail(
            heights=np.empty((capacity, side, side), np.float32),
            weights=np.empty((capacity, BLOCK, BLOCK), np.float32),
            twigs=np.empty((capacity, TWIGS), PACKET),
            knots=np.empty((capacity, self.tier.knots, self.tier.knots, 4)),
            extents=np.empty((capacity, 4)),
        )

    def fill(self, place: Place, detail: Detail, slot: int) -> Array | None:
        """Load a block's detail, and return the density factors of all its cells if they vary."""
        tier, sheet, cells = self.tier, self._sheet, unpacked(place.bits)
        ground = tier.read(place.column, place.row).heights
        factors = sheet.factor(ground[INTERIOR]) if sheet.factor else None
        detail.heights[slot] = sheet.top(ground)
        detail.weights[slot] = cells if factors is None else cells * factors
        detail.extents[slot] = extent = block_extent(tier.dem, place.column, place.row)
        detail.knots[slot] = lay_knots(tier.dem, place.column, place.row, tier.knots, extent)
        grow_twigs(
            detail.heights[slot], detail.weights[slot], detail.knots[slot], detail.extents[slot], detail.twigs[slot]
        )
        return factors

    def grow(self, place: Place) -> tuple[Any, Any, Any, Any]:
        """Return a block's top packet, its 16 boughs, and its pieces with their nodes."""
        detail, top, boughs = self.empty_detail(1), np.zeros(1, PACKET), np.zeros(LANES, PACKET)
        factors = self.fill(place, detail, 0)
        top["opens_to"], boughs["opens_to"] = BOUGH, TWIG
        merge_packets(detail.twigs[0], np.arange(TWIGS), 0, boughs)
        merge_packets(boughs, np.arange(LANES), 0, top)
        heights, _, _, knots, extent = (part[0] for part in detail)
        return top, boughs, *measure_pieces(place.pieces, heights, factors, knots, extent, self._smooth)
