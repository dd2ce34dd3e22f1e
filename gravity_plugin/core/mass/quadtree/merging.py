"""A parent's moments, which follow exactly from those of its children."""

from __future__ import annotations

import numpy as np

from ...constants import Indices, Record, RecordArray
from ...jit import Lane, greater, inlined_kernel, kernel_or, lanes, largest, select, total
from ...jit.arrays import as_one
from .packets import LANES, LIMITS, MOMENTS

D = np.float64


@inlined_kernel
def _merged(packet: Record) -> tuple[Lane, ...]:
    """Return the MOMENTS and LIMITS of all the nodes of a packet as one node, with its centroid Earth-centred."""
    mass = cx = cy = cz = ch = heaviest = 0.0
    lightest = np.inf
    for k in lanes(LANES):
        m = D(packet["mass"][k])
        mass, lightest, heaviest = mass + total(m), -greater(-lightest, largest(-m)), greater(heaviest, largest(m))
        cx, cy = cx + total(m * D(packet["x"][k])), cy + total(m * D(packet["y"][k]))
        cz, ch = cz + total(m * D(packet["z"][k])), ch + total(m * D(packet["height"][k]))
    whole = greater(mass, 1e-100)
    cx, cy, cz, ch = cx / whole, cy / whole, cz / whole, ch / whole
    xx = yy = zz = xy = xz = yz = hh = xh = yh = zh = bound = spread = uneven = 0.0
    for k in lanes(LANES):
        w, sd = D(packet["mass"][k]) / whole, D(packet["sd"][k])
        x, y = D(packet["x"][k]) - cx, D(packet["y"][k]) - cy
        z, h = D(packet["z"][k]) - cz, D(packet["height"][k]) - ch
        xx, yy = xx + total(w * (x * x + packet["xx"][k])), yy + total(w * (y * y + packet["yy"][k]))
        zz, xy = zz + total(w * (z * z + packet["zz"][k])), xy + total(w * (x * y + packet["xy"][k]))
        xz, yz = xz + total(w * (x * z + packet["xz"][k])), yz + total(w * (y * z + packet["yz"][k]))
        xh, yh = xh + total(w * (x * h + packet["xh"][k])), yh + total(w * (y * h + packet["yh"][k]))
        zh, hh = zh + total(w * (z * h + packet["zh"][k])), hh + total(w * (h * h + sd * sd))
        bound = greater(bound, largest(select(w > 0, np.sqrt(x * x + y * y + z * z) + packet["bound"][k], 0.0)))
        spread = greater(spread, largest(select(w > 0, abs(h) + packet["spread"][k], 0.0)))
        uneven = uneven + total(w * packet["uneven"][k])
    origin = packet["origin"]
    x, y, z = origin[0] + cx, origin[1] + cy, origin[2] + cz
    uneven = greater(uneven, 1 - lightest / greater(heaviest, 1e-100))
    return mass, x, y, z, xx, yy, zz, xy, xz, yz, ch, np.sqrt(hh), xh, yh, zh, bound, spread, uneven


def _merge_all_at_once(packets: RecordArray, places: Indices, first_child: int, parents: RecordArray) -> None:
    parent, lane = np.divmod(places, LANES)
    parents["child"][parent, lane] = first_child + np.arange(len(packets))
    nodes = dict(zip(MOMENTS + LIMITS, _merged(as_one(packets, LANES))))
    held = np.flatnonzero(nodes["mass"] > 0)
    parent, lane = parent[held], lane[held]
    filled, first = np.unique(parent, return_index=True)
    for axis, name in enumerate("xyz"):
        parents["origin"][filled, axis] = nodes[name][held[first]]
        nodes[name][held] -= parents["origin"][parent, axis]
    for name, values in nodes.items():
        parents[name][parent, lane] = values[held]


@kernel_or(_merge_all_at_once)
def merge_packets(packets: RecordArray, places: Indices, first_child: int, parents: RecordArray) -> None:
    """Make packet n the node `places[n]`, counted across the zeroed parents, with child first + n."""
    for n in range(len(packets)):
        parent, lane = parents[places[n] // LANES], places[n] % LANES
        parent["child"][lane] = first_child + n
        mass, x, y, z, xx, yy, zz, xy, xz, yz, height, sd, xh, yh, zh, bound, spread, uneven = _merged(packets[n])
        if not mass > 0:
            continue
        # The packet's first centroid becomes its origin, which keeps float32 precise.
        origin = parent["origin"]
        if origin[0] == 0 and origin[1] == 0 and origin[2] == 0:
            origin[0], origin[1], origin[2] = x, y, z
        parent["x"][lane], parent["y"][lane], parent["z"][lane] = x - origin[0], y - origin[1], z - origin[2]
        parent["mass"][lane], parent["height"][lane], parent["sd"][lane] = mass, height, sd
        parent["xx"][lane], parent["yy"][lane], parent["zz"][lane] = xx, yy, zz
        parent["xy"][lane], parent["xz"][lane], parent["yz"][lane] = xy, xz, yz
        parent["xh"][lane], parent["yh"][lane], parent["zh"][lane] = xh, yh, zh
        parent["bound"][lane], parent["spread"][lane], parent["uneven"][lane] = bound, spread, uneven
