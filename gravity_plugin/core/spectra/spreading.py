"""Adding points to the nodes of a lattice, each over a few nodes along every axis."""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from ..constants import Array

ENTRIES_A_BATCH = 2_000_000


def spread(
    positions: Array, values: Array, shape: tuple[int, ...], width: int, weight: Callable[[Array], Array]
) -> Array:
    """Return one lattice for each row of `values`. Positions are in nodes, and the lattice wraps round.

    A node gets the value times the product, over the axes, of `weight` at its distance from the point.
    """
    lattices = np.zeros((len(values), math.prod(shape)))
    batch = max(ENTRIES_A_BATCH // width ** len(shape), 1)
    for start in range(0, len(positions), batch):
        chosen = positions[start : start + batch]
        index, share = np.zeros((len(chosen), 1), np.int64), np.ones((len(chosen), 1))
        for axis, size in enumerate(shape):
            nodes = np.ceil(chosen[:, [axis]] - width / 2).astype(np.int64) + np.arange(width)
            index = (index[:, :, None] * size + nodes[:, None] % size).reshape(len(chosen), -1)
            share = (share[:, :, None] * weight(nodes - chosen[:, [axis]])[:, None]).reshape(len(chosen), -1)
        for lattice, row in zip(lattices, values):
            lattice += np.bincount(index.ravel(), (share * row[start : start + batch, None]).ravel(), len(lattice))
    return lattices.reshape(len(values), *shape)
