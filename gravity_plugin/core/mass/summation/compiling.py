"""The first compilation of the two large kernels, side by side. Each is called with its types, for no stations."""

from __future__ import annotations

import numpy as np

from ...constants import Array, Mask, RecordArray
from ...jit.ahead import Ahead
from ..quadtree.block_cache import Cached
from ..quadtree.building import empty_fine
from ..quadtree.packets import LANES, PACKET
from ..quadtree.pieces import PIECE
from ..quadtree.tree import TreeArrays
from .boxes import Plan, sum_boxes
from .lists import new_room
from .opening import STATION
from .polynomials import polynomial
from .traversal import scratch, traverse


def _nothing() -> tuple[TreeArrays, Cached, RecordArray, Array, Mask]:
    tree = np.zeros(0, PACKET), np.zeros(0, np.int64), np.zeros(0, PIECE), np.zeros((0, 2), np.int64)
    cached = Cached(np.zeros((2, 0), np.int64), np.zeros((0, LANES), PACKET), *empty_fine(0, 2))
    return tree, cached, np.zeros(0, STATION), np.zeros((0, 2)), np.zeros((2, 0), bool)


def compile_boxes() -> None:
    """Compile `sum_boxes`."""
    tree, cached, stations, out, wanted = _nothing()
    sum_boxes(tree, cached, stations, 1.0, Plan(1, False, *[1.0] * 5), polynomial(3, 3), new_room(), out, wanted)


def compile_traversal() -> None:
    """Compile `traverse`."""
    tree, cached, stations, out, wanted = _nothing()
    traverse(tree, cached, stations, (0.0, 1.0), False, scratch(), out, wanted)


BOXES = Ahead(sum_boxes, compile_boxes)
