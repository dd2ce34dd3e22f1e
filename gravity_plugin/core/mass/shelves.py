"""The boughs and the detail that are in memory, within a budget. What was wanted longest ago makes room."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..constants import Indices, Mask
from ..tasks import Monitor
from .budget import BYTES_IN_CROWN, FOR_BOUGHS, FOR_DETAIL, FOR_HEIGHTS
from .growth import Grower
from .packets import LANES, PACKET

#: The rows of `slots` and of what a walk marks as wanted.
BOUGHS, DETAIL = range(2)


class Loaded(NamedTuple):
    """What a walk sees. `slots` has each block's index into the boughs, and into the rest, or −1."""

    slots: Any
    boughs: Any
    heights: Any
    weights: Any
    twigs: Any
    knots: Any
    extents: Any


class Shelves:
    """Room for some of a tree's blocks. Pages that are never written cost no memory."""

    def __init__(self, grower: Grower, memory: float) -> None:
        self._grower, count = grower, len(grower.tier.blocks)
        for_boughs = min(FOR_BOUGHS * memory, (1 - FOR_HEIGHTS - FOR_DETAIL) * memory - BYTES_IN_CROWN * count)
        a_detail = sum(part.nbytes for part in grower.empty_detail(1))
        self._allot(
            np.array([max(for_boughs // (LANES * PACKET.itemsize), 256), max(FOR_DETAIL * memory // a_detail, 16)])
        )

    def _allot(self, capacity: Any) -> None:
        count = len(self._grower.tier.blocks)
        self.capacity = np.minimum(capacity, count).astype(int)
        self._detail = self._grower.empty_detail(self.capacity[DETAIL])
        self.loaded = Loaded(np.full((2, count), -1), np.empty((self.capacity[BOUGHS], LANES), PACKET), *self._detail)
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

    def offer_boughs(self, block: int, boughs: Any) -> None:
        """Keep a block's boughs as they are first grown, while there is room."""
        if self._offered < self.capacity[BOUGHS]:
            self.loaded.slots[BOUGHS, block], self.loaded.boughs[self._offered] = self._offered, boughs
            self._offered += 1

    def load(self, wanted: Mask, monitor: Monitor) -> None:
        """Load what is wanted and missing. It must fit."""
        self._loads += 1
        self._last_wanted[wanted] = self._loads
        grower, slots = self._grower, self.loaded.slots
        (for_boughs, bough_slots), (for_detail, detail_slots) = (
            self._vacate(kind, wanted[kind]) for kind in (BOUGHS, DETAIL)
        )

        def load_one(number: int) -> None:
            if number < len(for_detail):
                grower.fill(grower.tier.blocks[for_detail[number]].place, self._detail, detail_slots[number])
            else:
                number -= len(for_detail)
                self.loaded.boughs[bough_slots[number]] = self._boughs(int(for_boughs[number]))

        monitor.map(load_one, range(len(for_detail) + len(for_boughs)))
        slots[BOUGHS, for_boughs], slots[DETAIL, for_detail] = bough_slots, detail_slots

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

    def _boughs(self, block: int) -> Any:
        tier = self._grower.tier
        (record,) = tier.records.get([self._grower.key("boughs", block)]) if tier.records else (None,)
        return np.frombuffer(record, PACKET) if record else self._grower.grow(tier.blocks[block].place)[1]
