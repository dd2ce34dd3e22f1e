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
from .frames import AREA, block_extent, frames_at, lay_knots
from .nest import Block, Tier
from .packets import LANES, PACKET, PATCH, TWIG, TWIGS, fill_packets, merge_packets
from .sheet import Sheet
from .twigs import grow_twigs
from .visibility import points_in
from .voids import INTERIOR

#: A quadrilateral inside a cell, as the coefficients of 1, s, t and st in u, then in v; |s|, |t| ≤ ½.
PIECE = np.dtype([("block", "i8"), ("weight", "f8"), ("shape", "f8", (8,))])

_TO_COEFFICIENTS = np.array([[1, 1, 1, 1], [-2, 2, 2, -2], [-2, -2, 2, 2], [4, -4, 4, -4]]) / 4
_GAUSS = 0.5 + np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]]) / 12**0.5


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

    def __init__(self, tier: Tier, sheet: Sheet, monitor: Monitor) -> None:
        self.tier, self.sheet = tier, sheet
        count = len(tier.blocks)
        places = np.array([(block.column, block.row) for block in tier.blocks])
        shapes = np.concatenate([block.pieces for block in tier.blocks])
        self.crown = np.zeros((LANES + 1) * count, PACKET)
        nodes = np.concatenate(monitor.map(self._grow_block, range(count)))

        self.pieces = np.zeros(len(shapes), PIECE)
        self.pieces["block"] = np.repeat(np.arange(count), [len(block.pieces) for block in tier.blocks])
        self.pieces["weight"] = nodes[:, -1]
        self.pieces["shape"] = np.swapaxes(_TO_COEFFICIENTS @ shapes, 1, 2).reshape(-1, 8)
        self._levels, self._size = [self.crown], len(self.crown)
        aligned = places - (places.min(axis=0) >> 12 << 12)
        roots = [self._join(self.crown[LANES * count :], LANES * count, z_order(*aligned.T))]
        if len(nodes):
            centres = shapes.mean(axis=1) + (places - places.min(axis=0))[self.pieces["block"]] * BLOCK
            packets = _pack_pieces(nodes, np.argsort(z_order(*(centres * 64).astype(np.int64).T)))
            roots.append(self._join(packets, self._add(packets), np.arange(len(packets))))
        self.roots = np.array(roots, np.int64)
        self.crown = np.concatenate(self._levels)
        self._levels.clear()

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
        grow_twigs(detail.heights[slot], detail.weights[slot], detail.knots[slot], detail.extents[slot], detail.twigs[slot])
        return factors

    def _grow_block(self, index: int) -> Array:
        """Write the block's 17 packets into the crown, and return the nodes of its pieces."""
        block, detail = self.tier.blocks[index], self.empty_detail(1)
        factors = self._fill(block, detail, 0)
        lower = self.crown[index * LANES : (index + 1) * LANES]
        lower["opens_to"] = TWIG
        merge_packets(detail.twigs[0], np.arange(TWIGS), index * TWIGS, lower)
        upper = self.crown[len(self.tier.blocks) * LANES + index :]
        merge_packets(lower, np.arange(LANES), index * LANES, upper)
        return _measure_pieces(block.pieces, detail, factors)

    def _add(self, packets: Any) -> int:
        self._levels.append(packets)
        self._size += len(packets)
        return self._size - len(packets)

    def _join(self, packets: Any, first: int, keys: Indices) -> int:
        """Merge packets whose keys differ only in the last four bits, and so on up to one root."""
        while len(packets) > 1:
            parent_keys, parent = np.unique(keys >> 4, return_inverse=True)
            parents = np.zeros(len(parent_keys), PACKET)
            merge_packets(packets, parent * LANES + (keys & 15), first, parents)
            packets, first, keys = parents, self._add(parents), parent_keys
        return first


def z_order(column: Indices, row: Indices) -> Indices:
    """Interleave the bits of two numbers below 2³¹, so that near keys mean near places."""
    key = np.zeros(np.shape(column), np.int64)
    for bit in range(int(max(column.max(initial=0), row.max(initial=0))).bit_length()):
        key |= (column >> bit & 1) << 2 * bit | (row >> bit & 1) << 2 * bit + 1
    return key


def _measure_pieces(pieces: Array, detail: Detail, factors: Array | None) -> Array:
    """Return a row for each piece: x, y, z, mass, height, bound, xx, yy, zz, xy, xz, yz, weight."""
    if not len(pieces):
        return np.zeros((0, 13))
    samples = np.concatenate([points_in(pieces, *_GAUSS), pieces], axis=1)
    frames = frames_at(detail.knots[0], detail.extents[0], samples[..., 0], samples[..., 1])[..., 0]
    _, by_s, by_t, by_st = np.moveaxis((_TO_COEFFICIENTS @ pieces)[:, :, None], 1, 0)
    s, t = _GAUSS[..., None] - 0.5
    one, other = by_s + by_st * t, by_t + by_st * s
    areas = np.abs((one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]) * frames[:, :4, AREA]) / 4
    shares = (areas / areas.sum(axis=1, keepdims=True))[..., None]
    centroids = (shares * frames[:, :4, :AREA]).sum(axis=1)
    offsets = frames[..., :AREA] - centroids[:, None]
    covariances = (shares * offsets[:, :4, [0, 1, 2, 0, 0, 1]] * offsets[:, :4, [0, 1, 2, 1, 2, 2]]).sum(axis=1)
    i, j = pieces.mean(axis=1).astype(int).T
    weights = np.ones(len(pieces)) if factors is None else factors[j, i]
    mass, heights = areas.sum(axis=1) * weights, detail.heights[0, j + HALO, i + HALO]
    bounds = np.linalg.norm(offsets, axis=-1).max(axis=1)
    return np.column_stack([centroids, mass, heights, bounds, covariances, weights])


def _pack_pieces(nodes: Array, order: Indices) -> Any:
    packets = np.zeros(-(-len(nodes) // LANES), PACKET)
    child = np.pad(order, (0, len(packets) * LANES - len(order)), mode="edge")
    rows = nodes[child]
    rows[len(order) :, 3] = 0
    rows = rows.reshape(len(packets), LANES, -1)
    names = ("x", "y", "z", "mass", "height", "bound", "xx", "yy", "zz", "xy", "xz", "yz")
    fill_packets(packets, dict(zip(names, np.moveaxis(rows, -1, 0))))
    packets["child"], packets["uneven"], packets["opens_to"] = child.reshape(-1, LANES), 1, PATCH
    return packets
