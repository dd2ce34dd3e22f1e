"""The quadtree of one sheet on one DEM. Two of its levels are taken as one, so a node has 4 × 4 children.

The upper levels, with the nodes of 64 × 64 cells and more, cover every block that counts. The coarse level takes
sixteen times their memory, and the fine levels forty times that, so those are held only for the blocks near the
stations in hand.
"""

from __future__ import annotations

import numpy as np

from ...constants import Indices, RecordArray
from ...grids.dem import BLOCK
from ...tasks import Monitor, chunks_of
from ..sheet import Sheet
from ..tiers import BLOCKS_A_TASK, Tier
from .block_cache import BlockCache
from .building import BlockBuilder
from .merging import merge_packets
from .packets import LANES, PACKET, as_bytes
from .pieces import NODE, PIECE, pack_pieces

#: A tree's upper levels, roots, pieces and block corners, as a kernel can take them.
TreeArrays = tuple[RecordArray, Indices, RecordArray, Indices]


class Tree:
    """`upper` holds packets, `roots` the indices of the topmost, and `pieces` the parts of cells."""

    def __init__(self, tier: Tier, sheet: Sheet, smooth: bool, monitor: Monitor) -> None:
        """Build the upper levels. If `smooth`, pieces are smooth at any distance, so none must be opened to be."""
        self.tier, self.builder = tier, BlockBuilder(tier, sheet, smooth)
        self.cache = BlockCache(self.builder, monitor.memory)
        places = np.array([(block.column, block.row) for block in tier.blocks])
        #: Each block's first cell.
        self.corners = places * BLOCK
        tops, self.pieces, nodes = self._build_blocks(monitor.for_kernels())

        levels = [tops]
        aligned = places - (places.min(axis=0) >> 12 << 12)
        roots = [_join(levels, tops, z_order(*aligned.T))]
        if len(nodes):
            first_level = len(levels)
            centres = self.pieces["shape"][:, [0, 4]] + (places - places.min(axis=0))[self.pieces["block"]] * BLOCK
            levels.append(pack_pieces(nodes, np.argsort(z_order(*(centres * 64).astype(np.int64).T), kind="stable")))
            roots.append(_join(levels, levels[-1], np.arange(len(levels[-1]))))
            for level in levels[first_level:]:
                level["smooth"] = smooth
        self.roots, self.upper = np.array(roots, np.int64), np.concatenate(levels)

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "cache": None}

    def _build_blocks(self, monitor: Monitor) -> tuple[RecordArray, RecordArray, RecordArray]:
        """Return each block's top packet, and all pieces with their nodes."""
        blocks, records, builder = self.tier.blocks, self.tier.records, self.builder
        tops = np.zeros(len(blocks), PACKET)
        parts: dict[int, tuple[RecordArray, RecordArray]] = {-1: (np.zeros(0, PIECE), np.zeros(0, NODE))}
        missing = []
        for task in chunks_of(range(len(blocks)), 1024):
            monitor.check()
            keys = [builder.key("top", index) for index in task] if records else []
            for index, record in zip(task, records.get(keys) if records else [None] * len(task)):
                if record:
                    tops[index] = np.frombuffer(record, PACKET)[0]
                else:
                    missing.append(index)
        tasks = chunks_of(missing, BLOCKS_A_TASK)
        for number, built in monitor.spread(
            BlockBuilder.build, builder, [[blocks[each].place for each in task] for task in tasks]
        ):
            new: dict[str, bytes] = {}
            for index, (top, coarse, pieces, nodes) in zip(tasks[number], built):
                as_bytes(tops[index : index + 1])[:], pieces["block"] = as_bytes(top), index
                self.cache.offer_coarse(index, coarse)
                if len(pieces):
                    parts[index] = pieces, nodes
                elif records:
                    new |= {builder.key("top", index): top.tobytes(), builder.key("coarse", index): coarse.tobytes()}
            if records:
                records.put(new)
        tops["child"] += LANES * np.arange(len(blocks), dtype=np.int32)[:, None]
        pieces, nodes = (np.concatenate(part) for part in zip(*(parts[index] for index in sorted(parts))))
        return tops, pieces, nodes


def _join(levels: list[RecordArray], packets: RecordArray, keys: Indices) -> int:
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
