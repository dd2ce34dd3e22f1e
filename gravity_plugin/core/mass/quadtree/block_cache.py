"""The block cache: the coarse and fine levels that are in memory. The least recently used blocks make room."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...constants import Array, Indices, Mask, RecordArray
from ...tasks import Monitor
from ..budget import BYTES_IN_UPPER, FOR_COARSE, FOR_FINE, FOR_HEIGHTS
from .building import BlockBuilder, empty_fine
from .packets import LANES, PACKET, as_bytes

#: The rows of `slots`, and of what a traversal marks as wanted.
COARSE, FINE = range(2)


class Cached(NamedTuple):
    """What a traversal sees. `slots` has each block's index into the coarse level, and into the fine ones, or −1."""

    slots: Indices
    coarse: RecordArray
    heights: Array
    weights: Array
    fine_packets: RecordArray
    knots: Array
    extents: Array


class BlockCache:
    """Room for some of a tree's blocks. Pages that are never written cost no memory."""

    def __init__(self, builder: BlockBuilder, memory: float) -> None:
        self._builder, count = builder, len(builder.tier.blocks)
        for_coarse = min(FOR_COARSE * memory, (1 - FOR_HEIGHTS - FOR_FINE) * memory - BYTES_IN_UPPER * count)
        a_fine = sum(part.nbytes for part in empty_fine(1, builder.tier.knots))
        self._allot(np.array([max(for_coarse // (LANES * PACKET.itemsize), 256), max(FOR_FINE * memory // a_fine, 16)]))

    def _allot(self, capacity: Indices) -> None:
        count = len(self._builder.tier.blocks)
        self.capacity = np.minimum(capacity, count).astype(int)
        self._fine = empty_fine(self.capacity[FINE], self._builder.tier.knots)
        self.loaded = Cached(np.full((2, count), -1), np.empty((self.capacity[COARSE], LANES), PACKET), *self._fine)
        self._last_wanted, self._loads, self._offered = np.zeros((2, count), np.int64), 0, 0

    def enlarge(self, wanted: Mask) -> None:
        """Exceed the budget, for one station that needs more than it allows."""
        self._allot(np.maximum(self.capacity, 2 * wanted.sum(axis=1)))

    def fit(self, wanted: Mask) -> bool:
        """Tell whether there is room for all these."""
        return bool((wanted.sum(axis=1) <= self.capacity).all())

    def lack(self, wanted: Mask) -> bool:
        """Tell whether any of these is not loaded."""
        return bool((wanted & (self.loaded.slots < 0)).any())

    def offer_coarse(self, block: int, coarse: RecordArray) -> None:
        """Keep a block's coarse level as it is first built, while there is room."""
        if self._offered < self.capacity[COARSE]:
            self.loaded.slots[COARSE, block] = self._offered
            as_bytes(self.loaded.coarse[self._offered])[:] = as_bytes(coarse)
            self._offered += 1

    def load(self, wanted: Mask, monitor: Monitor) -> None:
        """Load what is wanted and missing. It must fit."""
        self._loads += 1
        self._last_wanted[wanted] = self._loads
        builder, slots = self._builder, self.loaded.slots
        (for_coarse, coarse_slots), (for_fine, fine_slots) = (
            self._vacate(kind, wanted[kind]) for kind in (COARSE, FINE)
        )

        def load_one(number: int) -> None:
            if number < len(for_fine):
                builder.fill(builder.tier.blocks[for_fine[number]].place, self._fine, fine_slots[number])
            else:
                number -= len(for_fine)
                self.loaded.coarse[coarse_slots[number]] = self._coarse(int(for_coarse[number]))

        monitor.for_kernels().map(load_one, range(len(for_fine) + len(for_coarse)))
        slots[COARSE, for_coarse], slots[FINE, for_fine] = coarse_slots, fine_slots

    def _vacate(self, kind: int, wanted: Mask) -> tuple[Indices, Indices]:
        """Return the blocks that are missing, and a free slot for each."""
        slots = self.loaded.slots[kind]
        missing, held = np.flatnonzero(wanted & (slots < 0)), np.flatnonzero(slots >= 0)
        excess = max(len(held) + len(missing) - self.capacity[kind], 0)
        if excess:
            slots[held[np.argsort(self._last_wanted[kind, held], kind="stable")[:excess]]] = -1
        free = np.ones(self.capacity[kind], bool)
        free[slots[slots >= 0]] = False
        return missing, np.flatnonzero(free)[: len(missing)]

    def _coarse(self, block: int) -> RecordArray:
        tier = self._builder.tier
        (record,) = tier.records.get([self._builder.key("coarse", block)]) if tier.records else (None,)
        return np.frombuffer(record, PACKET) if record else self._builder.build([tier.blocks[block].place])[0][1]
