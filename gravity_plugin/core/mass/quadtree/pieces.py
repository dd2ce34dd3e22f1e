"""Parts of cells as nodes of the tree."""

from __future__ import annotations

import numpy as np

from ...constants import Array, Indices, RecordArray
from ...grids.dem import HALO, Bounds
from ..coverage.frames import AREA, frames_at
from ..coverage.surface import sample_smooth
from ..coverage.visibility import points_in
from .packets import LANES, LIMITS, MOMENTS, PACKET, SUBCELL, fill_packets

#: A quadrilateral inside a cell, as the coefficients of 1, s, t and st in u, then in v; |s|, |t| ≤ ½.
PIECE = np.dtype([("block", "i8"), ("weight", "f8"), ("shape", "f8", (8,))])
NODE = np.dtype([(name, "f8") for name in MOMENTS + LIMITS])

_TO_COEFFICIENTS = np.array([[1, 1, 1, 1], [-2, 2, 2, -2], [-2, -2, 2, 2], [4, -4, 4, -4]]) / 4
_GAUSS = np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]]) / 12**0.5


def measure_pieces(
    quads: Array, heights: Array, factors: Array | None, knots: Array, extent: Bounds, smooth: bool
) -> tuple[RecordArray, RecordArray]:
    """Return the PIECE and the NODE of each quadrilateral of a block."""
    pieces, nodes = np.zeros(len(quads), PIECE), np.zeros(len(quads), NODE)
    if not len(quads):
        return pieces, nodes
    coefficients, middles = _TO_COEFFICIENTS @ quads, quads.mean(axis=1, keepdims=True)
    i, j = middles[:, 0].astype(int).T
    pieces["shape"] = np.swapaxes(coefficients, 1, 2).reshape(-1, 8)
    pieces["weight"] = 1 if factors is None else factors[j, i]

    # Four Gauss points give the moments, the corners the limits, and the middle the bending.
    samples = np.concatenate([points_in(quads, *(0.5 + _GAUSS)), quads, middles], axis=1)
    u, v = samples[..., 0].copy(), samples[..., 1].copy()
    frames = frames_at(knots, extent, u, v)[..., 0]
    tops = np.repeat(heights[j + HALO, i + HALO], 9).astype(float)
    if smooth:
        sample_smooth(heights, u.ravel(), v.ravel(), tops)
    values = np.dstack([frames[..., :AREA], tops.reshape(-1, 9)])

    _, by_s, by_t, by_st = np.moveaxis(coefficients[:, :, None], 1, 0)
    one, other = by_s + by_st * _GAUSS[1, :, None], by_t + by_st * _GAUSS[0, :, None]
    areas = np.abs((one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]) * frames[:, :4, AREA]) / 4
    shares = areas / areas.sum(axis=1, keepdims=True)
    means = values[:, 0] + np.einsum("np,npc->nc", shares, values[:, :4] - values[:, :1])
    offsets = values - means[:, None]
    covariances = np.einsum("np,npc,npd->cdn", shares, offsets[:, :4], offsets[:, :4])

    nodes["mass"], nodes["uneven"] = areas.sum(axis=1) * pieces["weight"], 1
    nodes["x"], nodes["y"], nodes["z"], nodes["height"] = means.T
    for name in ("xx", "yy", "zz", "xy", "xz", "yz", "xh", "yh", "zh"):
        nodes[name] = covariances["xyzh".index(name[0]), "xyzh".index(name[1])]
    nodes["sd"] = np.sqrt(covariances[3, 3] + 0.4 * offsets[:, -1, 3] ** 2)
    nodes["bound"] = np.linalg.norm(offsets[..., :AREA], axis=-1).max(axis=1)
    nodes["spread"] = np.abs(offsets[..., 3]).max(axis=1)
    return pieces, nodes


def pack_pieces(nodes: RecordArray, order: Indices) -> RecordArray:
    """Return packets that hold the nodes in this order."""
    packets = np.zeros(-(-len(nodes) // LANES), PACKET)
    child = np.pad(order, (0, len(packets) * LANES - len(order)), mode="edge")
    rows = nodes[child]
    rows["mass"][len(order) :] = 0
    fill_packets(packets, {name: rows[name].reshape(-1, LANES) for name in MOMENTS + LIMITS})
    packets["child"], packets["opens_to"] = child.reshape(-1, LANES), SUBCELL
    return packets
