"""The tree's nodes, stored in packets of 16 siblings so that one loop takes them as vector lanes.

A node describes a part of a sheet by its moments, weighted by area and density: the centroid and
its covariance in Earth-centred metres, the mean height, its SD, and its covariance with position.
"""

from __future__ import annotations

import numpy as np

from ...constants import Array, RecordArray
from ...grids.dem import BLOCK

LANES = 16

# The levels: a block or anything larger; nodes of 64 × 64 and of 16 × 16 cells; a leaf of 4 × 4; a cell or part of one.
UPPER, NODE_64, NODE_16, LEAF, SUBCELL = range(5)
#: The packets of leaves in a block.
FINE_PACKETS = (BLOCK // 16) ** 2

MOMENTS = ("mass", "x", "y", "z", "xx", "yy", "zz", "xy", "xz", "yz", "height", "sd", "xh", "yh", "zh")
# `bound` and `spread` are the farthest that the node gets from its centroid and its mean height.
# `smooth` marks a packet whose moments are already those of the smooth surface.
# `uneven` is 0 for a full rectangle of one density, whose odd moments vanish, and up to 1 otherwise.
LIMITS = ("bound", "spread", "uneven")

PACKET = np.dtype(
    [(name, "f4", (LANES,)) for name in MOMENTS + LIMITS]
    + [("child", "i4", (LANES,)), ("origin", "f8", (3,)), ("opens_to", "i4"), ("smooth", "i4")]
)


def as_bytes(packets: RecordArray) -> Array:
    """Return a view of contiguous packets. numpy copies bytes many times as quickly as records."""
    return packets.view(np.uint8)


def fill_packets(packets: RecordArray, columns: dict[str, Array]) -> None:
    """Store nodes, given as arrays [packet, lane] by field, with x, y and z Earth-centred."""
    heaviest = columns["mass"].argmax(axis=1)[:, None]
    for name, values in columns.items():
        if name in ("x", "y", "z"):
            origin = np.take_along_axis(values, heaviest, axis=1)
            packets["origin"][:, "xyz".index(name)] = origin[:, 0]
            packets[name] = np.where(columns["mass"] > 0, values - origin, 0)
        else:
            packets[name] = values
