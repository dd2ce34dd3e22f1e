"""The tree's nodes, stored in packets of 16 siblings so that one loop takes them as vector lanes.

A node describes a part of a sheet by its moments, weighted by area and density: the centroid and
its covariance in Earth-centred metres, the mean height, its SD, and its covariance with position.
"""

from __future__ import annotations

import math

import numpy as np

from ...constants import Array, Indices, Record, RecordArray
from ...grids.dem import BLOCK
from ...jit import inlined_kernel, kernel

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


@inlined_kernel
def _place(packet: Record, lane: int, x: float, y: float, z: float) -> None:
    """Store a centroid. The packet's first one becomes the origin, which keeps float32 precise."""
    origin = packet["origin"]
    if origin[0] == 0 and origin[1] == 0 and origin[2] == 0:
        origin[0], origin[1], origin[2] = x, y, z
    packet["x"][lane], packet["y"][lane], packet["z"][lane] = x - origin[0], y - origin[1], z - origin[2]


@inlined_kernel
def _merge(packet: Record, parent: Record, lane: int) -> None:
    """Describe all the nodes of a packet as one node of its parent."""
    mass = cx = cy = cz = ch = 0.0
    lightest, heaviest = np.inf, 0.0
    for k in range(LANES):
        m = np.float64(packet["mass"][k])
        mass, lightest, heaviest = mass + m, min(lightest, m), max(heaviest, m)
        cx, cy = cx + m * np.float64(packet["x"][k]), cy + m * np.float64(packet["y"][k])
        cz, ch = cz + m * np.float64(packet["z"][k]), ch + m * np.float64(packet["height"][k])
    if mass <= 0:
        return
    cx, cy, cz, ch = cx / mass, cy / mass, cz / mass, ch / mass
    xx = yy = zz = xy = xz = yz = hh = xh = yh = zh = bound = spread = uneven = 0.0
    for k in range(LANES):
        w = np.float64(packet["mass"][k]) / mass
        if w <= 0:
            continue
        x, y = np.float64(packet["x"][k]) - cx, np.float64(packet["y"][k]) - cy
        z, h = np.float64(packet["z"][k]) - cz, np.float64(packet["height"][k]) - ch
        sd = np.float64(packet["sd"][k])
        xx, yy = xx + w * (x * x + packet["xx"][k]), yy + w * (y * y + packet["yy"][k])
        zz, xy = zz + w * (z * z + packet["zz"][k]), xy + w * (x * y + packet["xy"][k])
        xz, yz = xz + w * (x * z + packet["xz"][k]), yz + w * (y * z + packet["yz"][k])
        xh, yh = xh + w * (x * h + packet["xh"][k]), yh + w * (y * h + packet["yh"][k])
        zh, hh = zh + w * (z * h + packet["zh"][k]), hh + w * (h * h + sd * sd)
        bound = max(bound, math.sqrt(x * x + y * y + z * z) + packet["bound"][k])
        spread = max(spread, abs(h) + packet["spread"][k])
        uneven += w * packet["uneven"][k]
    origin = packet["origin"]
    _place(parent, lane, origin[0] + cx, origin[1] + cy, origin[2] + cz)
    parent["mass"][lane], parent["height"][lane], parent["sd"][lane] = mass, ch, math.sqrt(hh)
    parent["xx"][lane], parent["yy"][lane], parent["zz"][lane] = xx, yy, zz
    parent["xy"][lane], parent["xz"][lane], parent["yz"][lane] = xy, xz, yz
    parent["xh"][lane], parent["yh"][lane], parent["zh"][lane] = xh, yh, zh
    parent["bound"][lane], parent["spread"][lane] = bound, spread
    parent["uneven"][lane] = max(uneven, 1 - lightest / heaviest)


@kernel
def merge_packets(packets: RecordArray, places: Indices, first_child: int, parents: RecordArray) -> None:
    """Make packet n the node `places[n]`, counted across the zeroed parents, with child first + n."""
    for n in range(len(packets)):
        parent, lane = parents[places[n] // LANES], places[n] % LANES
        _merge(packets[n], parent, lane)
        parent["child"][lane] = first_child + n
