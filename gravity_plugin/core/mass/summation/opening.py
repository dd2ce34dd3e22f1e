"""Opening a node: its 16 children, as a station sees them, go into the SIMD lanes of the work space.

All that matters of a child's position is q, the squared chord from the station at sea level. A lane
holds the mean of q over the child, its variance, and its covariance with the height.
"""

from __future__ import annotations

import numpy as np

from ...constants import Array, Record
from ...grids.dem import BLOCK, HALO
from ...jit import Lane, anywhere, fused_kernel, gather, greater, inlined_kernel, lanes, lanes_down, select
from ..coverage.frames import AREA, WIDEST_CELL, Taylor, X, Y, Z, find_knot, taylor
from ..coverage.surface import cell_of, cell_polynomial
from ..quadtree.packets import LANES, NODE_16

F = np.float32

#: Packets opened in one round; a power of two.
ROUND = 16
#: An error that forces a node to be opened.
UNACCEPTABLE = 1e15

STATION = np.dtype(
    [
        *((name, "f8") for name in ("x", "y", "z", "height")),
        # The sheet's height that the closed-form cap accounts for.
        ("level", "f8"),
        # The error allowed to a node, in metres of Gρ.
        ("tolerance", "f8"),
        # Cells whose centre is this near are smooth.
        ("smooth_reach", "f8"),
        # The surface is drawn to `level` at the station, by a shift that fades out over this distance.
        ("fade_reach", "f8"),
        ("u", "f8"),
        ("v", "f8"),
        ("block", "i8"),
        # 1 or −1 for only the nodes beyond, or within, `near_reach` of the middle of the station's group.
        ("side", "i8"),
        # Whether it is in the target group of the station before it, and so shares its traversal.
        ("same_group", "i8"),
        ("near_reach", "f8"),
        ("middle", "f8", (3,)),
    ]
)

# `rough` is the SD of the height about a plane, and `size` bounds the node with its relief.
_MOMENTS = ("q", "q_variance", "covariance", "height", "sd", "rough", "mass", "bound", "size", "uneven", "forced")
_EVALUATED = (
    "i0",
    "i1",
    "inverse",
    "per_both",
    "beyond",
    "attraction",
    "potential",
    "error",
    "cut_error",
    "trend",
    "nearest",
)
WORK = np.dtype(
    [(name, "f4", (ROUND * LANES,)) for name in _MOMENTS + _EVALUATED]
    + [(name, "i4", (ROUND * LANES,)) for name in ("opened", "across", "cut")]
    + [("toward_s", "f4", (LANES,)), ("toward_t", "f4", (LANES,)), ("samples", "f4", (5 * LANES,))]
)

#: The centres of the 4 × 4 children, with the parent spanning ±½.
LANE_S = np.tile(np.arange(4, dtype=F) / 4 - F(0.375), 4)
LANE_T = np.repeat(np.arange(4, dtype=F) / 4 - F(0.375), 4)
# A child's four Gauss points and its centre.
_SAMPLE_S = (np.array([[-1], [1], [-1], [1], [0]]) * 0.25 / 12**0.5 + LANE_S).astype(F).ravel()
_SAMPLE_T = (np.array([[-1], [-1], [1], [1], [0]]) * 0.25 / 12**0.5 + LANE_T).astype(F).ravel()


@inlined_kernel
def first_lane(turn: int) -> int:
    """Return where a round's packet starts. The mask shows the compiler that it is not negative."""
    return (turn & (ROUND - 1)) * LANES


@fused_kernel
def open_packet(packet: Record, station: Record, work: Record, turn: int) -> None:
    """Put the stored nodes of a packet into lanes."""
    open_moments(packet, station, work, turn)
    first, reach = first_lane(turn), F(select(packet["smooth"] != 0, station["fade_reach"], station["smooth_reach"]))
    forced = select(reach > 0, F(UNACCEPTABLE), F(0))
    for k in lanes(LANES):
        n, bound = first + k, packet["bound"][k]
        square = work["q"][n] - (packet["xx"][k] + packet["yy"][k] + packet["zz"][k])
        work["rough"][n], work["uneven"][n] = packet["sd"][k], packet["uneven"][k]
        work["size"][n] = bound + F(0.5) * packet["spread"][k]
        work["forced"][n] = select(square < (reach + bound) * (reach + bound), forced, F(0))


@fused_kernel
def open_moments(packet: Record, station: Record, work: Record, turn: int) -> None:
    """Do as `open_packet` does, without what only the error estimate needs."""
    first, origin = first_lane(turn), packet["origin"]
    to_x, to_y, to_z = F(origin[0] - station["x"]), F(origin[1] - station["y"]), F(origin[2] - station["z"])
    for k in lanes(LANES):
        n = first + k
        x, y, z = packet["x"][k] + to_x, packet["y"][k] + to_y, packet["z"][k] + to_z
        xx, yy, zz = packet["xx"][k], packet["yy"][k], packet["zz"][k]
        cross = x * (y * packet["xy"][k] + z * packet["xz"][k]) + y * z * packet["yz"][k]
        work["q"][n] = (x * x + y * y + z * z) + (xx + yy + zz)
        work["q_variance"][n] = F(4) * (x * x * xx + y * y * yy + z * z * zz + F(2) * cross)
        work["covariance"][n] = F(2) * (x * packet["xh"][k] + y * packet["yh"][k] + z * packet["zh"][k])
        work["height"][n], work["sd"][n] = packet["height"][k], packet["sd"][k]
        work["mass"][n], work["bound"][n] = packet["mass"][k], packet["bound"][k]


@inlined_kernel
def split_near_from_far(packet: Record, station: Record, work: Record, turn: int) -> None:
    """Empty an opened packet's lanes that are on the other side of the group's near reach, and mark those across it.

    Nothing here depends on where in its group the station is, so each node is far for all of them or near for all.
    """
    first, origin, middle = first_lane(turn), packet["origin"], station["middle"]
    to_x, to_y, to_z = F(origin[0] - middle[0]), F(origin[1] - middle[1]), F(origin[2] - middle[2])
    reach, side = F(station["near_reach"]), F(station["side"])
    smallest = select(packet["opens_to"] <= NODE_16, F(0.25) * reach, F(np.inf))
    for k in lanes(LANES):
        n = first + k
        x, y, z = packet["x"][k] + to_x, packet["y"][k] + to_y, packet["z"][k] + to_z
        beyond, bound = np.sqrt(x * x + y * y + z * z) - reach, packet["bound"][k]
        across = (abs(beyond) < bound) & (bound > smallest)
        own = select(beyond < F(0), -side, side) > F(0)
        work["mass"][n] = select(across | own, work["mass"][n], F(0))
        work["forced"][n] = select(across, F(UNACCEPTABLE), work["forced"][n])
        work["across"][n] = select(across, np.int32(1), np.int32(0))


@inlined_kernel
def _compose(terms: Taylor, shape: Array, origin: Lane) -> Taylor:
    """Turn a channel's series in u and v into one in the s and t of a quadrilateral."""
    value, by_u, by_v, by_uu, by_uv, by_vv = terms
    us, ut, vs, vt = shape[1], shape[2], shape[5], shape[6]
    return (
        F(value - origin),
        F(by_u * us + by_v * vs),
        F(by_u * ut + by_v * vt),
        F(by_uu * us * us + by_uv * us * vs + by_vv * vs * vs),
        F(
            (by_u * shape[3] + by_v * shape[7])
            + (2 * (by_uu * us * ut + by_vv * vs * vt) + by_uv * (us * vt + ut * vs))
        ),
        F(by_uu * ut * ut + by_uv * ut * vt + by_vv * vt * vt),
    )


@fused_kernel
def open_quadrilateral(
    knots: Array, extent: Array, shape: Array, station: Record, work: Record, turn: int
) -> tuple[Taylor, Taylor, Taylor]:
    """Put the 4 × 4 parts of a quadrilateral into lanes, without heights; return its series of x, y, z."""
    place = find_knot(knots, extent, shape[0], shape[4])
    x = _compose(taylor(knots, place, X), shape, station["x"])
    y = _compose(taylor(knots, place, Y), shape, station["y"])
    z = _compose(taylor(knots, place, Z), shape, station["z"])
    a = _compose(taylor(knots, place, AREA), shape, 0.0)
    cells = F((shape[1] * shape[6] - shape[2] * shape[5]) / LANES)
    cells_s = F((shape[1] * shape[7] - shape[3] * shape[5]) / LANES)
    cells_t = F((shape[3] * shape[6] - shape[2] * shape[7]) / LANES)
    # The variance of s or t over a child, which is a quarter wide.
    own = F(1 / 192)
    first = first_lane(turn)
    for k in lanes_down(LANES):
        n, s, t = first + k, LANE_S[k], LANE_T[k]
        part = cells + cells_s * s + cells_t * t
        area = a[0] + own * (a[3] + a[5]) + s * (a[1] + s * a[3] + t * a[4]) + t * (a[2] + t * a[5])
        mass = part * area
        inverse = mass / (mass * mass + F(1e-30))
        lean_s, lean_t = (cells_s * area + part * a[1]) * inverse, (cells_t * area + part * a[2]) * inverse
        uneven = F(0.25) * (abs(lean_s) + abs(lean_t))
        # Where a pole cuts a cell, the lanes beyond it have no mass and no meaningful centroid.
        shift = select(uneven < F(4), own, F(0))
        s, t = s + shift * lean_s, t + shift * lean_t
        ss, st, tt = s * s + own, s * t, t * t + own
        px = x[0] + (s * x[1] + t * x[2]) + (ss * x[3] + st * x[4] + tt * x[5])
        py = y[0] + (s * y[1] + t * y[2]) + (ss * y[3] + st * y[4] + tt * y[5])
        pz = z[0] + (s * z[1] + t * z[2]) + (ss * z[3] + st * z[4] + tt * z[5])
        s2, t2 = s + s, t + t
        xs, ys, zs = x[1] + s2 * x[3] + t * x[4], y[1] + s2 * y[3] + t * y[4], z[1] + s2 * z[3] + t * z[4]
        xt, yt, zt = x[2] + t2 * x[5] + s * x[4], y[2] + t2 * y[5] + s * y[4], z[2] + t2 * z[5] + s * z[4]
        toward_s, toward_t = px * xs + py * ys + pz * zs, px * xt + py * yt + pz * zt
        sides = (xs * xs + ys * ys + zs * zs) + (xt * xt + yt * yt + zt * zt)
        work["q"][n] = (px * px + py * py + pz * pz) + own * sides
        work["q_variance"][n] = F(4 / 192) * (toward_s * toward_s + toward_t * toward_t)
        work["toward_s"][k], work["toward_t"][k] = toward_s, toward_t
        work["mass"][n], work["uneven"][n] = abs(mass), uneven
        bound = F(0.125) * np.sqrt(sides + F(2) * abs(xs * xt + ys * yt + zs * zt))
        work["bound"][n] = work["size"][n] = bound
        work["covariance"][n] = work["sd"][n] = work["rough"][n] = F(0)
        work["forced"][n] = select(bound > F(WIDEST_CELL), F(UNACCEPTABLE), F(0))
    return x, y, z


@inlined_kernel
def set_cell_heights(heights: Array, weights: Array, shape: Array, station: Record, work: Record, turn: int) -> None:
    """Give an opened leaf the heights of its cells, and their slopes where they are smooth."""
    first, column, row = first_lane(turn), cell_of(shape[0] - 2), cell_of(shape[4] - 2)
    smooth_square = station["smooth_reach"] * station["smooth_reach"]
    for k in lanes_down(LANES):
        n, i, j = first + k, column + (k & 3), row + (k >> 2)
        work["height"][n] = heights[j + HALO, i + HALO]
        work["mass"][n] *= weights[j, i]
        near = work["q"][n] < smooth_square
        if anywhere(near):
            # The mixed terms count too: a cliff that passes a cell's corner shows in no others.
            (_, c01, c02), (c10, c11, c12), (c20, c21, c22) = cell_polynomial(heights, i, j)
            slope_s, slope_t = c10 + c12 * (1 / 12), c01 + c21 * (1 / 12)
            curve_s, curve_t = c20 + c22 * (1 / 12), c02 + c22 * (1 / 12)
            mixed = c11 * c11 * (1 / 144) + (c12 * c12 + c21 * c21) * (1 / 2160) + c22 * c22 * (1 / 32400)
            bent = (curve_s * curve_s + curve_t * curve_t) * (1 / 180) + mixed
            sd = select(near, np.sqrt((slope_s * slope_s + slope_t * slope_t) * (1 / 12) + bent), 0.0)
            covariance = (slope_s * work["toward_s"][k] + slope_t * work["toward_t"][k]) * (1 / 24)
            work["covariance"][n] = select(near, covariance, 0.0)
            # Doubled, for the higher terms of the surface, which only sub-cells see.
            work["sd"][n], work["rough"][n] = sd, select(near, 2 * np.sqrt(bent), 0.0)
            work["size"][n] = work["bound"][n] + sd
            touching = station["fade_reach"] + work["bound"][n]
            work["forced"][n] = select(near & (work["q"][n] < touching * touching), F(UNACCEPTABLE), work["forced"][n])


@inlined_kernel
def set_flat_height(heights: Array, weight: Lane, shape: Array, work: Record, turn: int) -> None:
    """Give an opened sub-cell the height of its cell."""
    first, i, j = first_lane(turn), cell_of(shape[0]), cell_of(shape[4])
    height = heights[j + HALO, i + HALO]
    for k in lanes(LANES):
        work["height"][first + k] = height
        work["mass"][first + k] *= F(weight)


@fused_kernel
def set_smooth_heights(
    heights: Array,
    shape: Array,
    series: tuple[Taylor, Taylor, Taylor],
    shift: Lane,
    reach: Lane,
    work: Record,
    turn: int,
) -> None:
    """Replace a sub-cell's flat top by the smooth surface, plus a shift that fades away from the station."""
    column, row = cell_of(shape[0]), cell_of(shape[4])
    c = cell_polynomial(heights, column, row)
    mean = heights[row + HALO, column + HALO]
    c00, c01, c02 = F(c[0][0] - np.float64(mean)), F(c[0][1]), F(c[0][2])
    c10, c11, c12, c20, c21, c22 = F(c[1][0]), F(c[1][1]), F(c[1][2]), F(c[2][0]), F(c[2][1]), F(c[2][2])
    u0, us, ut, ust = F(shape[0] - column - 0.5), F(shape[1]), F(shape[2]), F(shape[3])
    v0, vs, vt, vst = F(shape[4] - row - 0.5), F(shape[5]), F(shape[6]), F(shape[7])
    x, y, z = series
    lift, per_square = F(shift), F(select(reach > 0, 1 / (reach * reach), 0.0))
    samples = work["samples"]
    # As two nested loops, this is not vectorized.
    for k in lanes_down(5 * LANES):
        s, t = _SAMPLE_S[k], _SAMPLE_T[k]
        u, v = u0 + s * (us + t * ust) + t * ut, v0 + s * (vs + t * vst) + t * vt
        px, py, pz = x[0] + s * x[1] + t * x[2], y[0] + s * y[1] + t * y[2], z[0] + s * z[1] + t * z[2]
        twist = s * t
        px, py, pz = px + twist * x[4], py + twist * y[4], pz + twist * z[4]
        near = greater(F(1) - (px * px + py * py + pz * pz) * per_square, F(0))
        samples[k] = (
            (c00 + v * (c01 + v * c02))
            + u * ((c10 + v * (c11 + v * c12)) + u * (c20 + v * (c21 + v * c22)))
            + lift * (near * near * near)
        )
    first = first_lane(turn)
    for k in lanes(LANES):
        n = first + k
        a, b, d, e = (
            gather(samples, k),
            gather(samples, k + LANES),
            gather(samples, k + 2 * LANES),
            gather(samples, k + 3 * LANES),
        )
        level, twist = F(0.25) * ((a + b) + (d + e)), F(0.25) * ((a - b) - (d - e))
        # Each is the SD that the slope along one side gives.
        rise_s, rise_t = F(0.25) * ((b - a) + (e - d)), F(0.25) * ((d - a) + (e - b))
        curve = level - gather(samples, k + 4 * LANES)
        bent = twist * twist + F(0.4) * curve * curve
        sd = np.sqrt(rise_s * rise_s + rise_t * rise_t + bent)
        work["height"][n] = mean + level
        work["sd"][n], work["rough"][n], work["size"][n] = sd, np.sqrt(bent), work["bound"][n] + sd
        work["covariance"][n] = F(0.5 / 12**0.5) * (rise_s * work["toward_s"][k] + rise_t * work["toward_t"][k])


@inlined_kernel
def set_leaf_shape(corner: Lane, shape: Array) -> None:
    """Fill in the quadrilateral of the leaf whose first cell has this index in its block."""
    shape[0], shape[1], shape[2], shape[3] = corner % BLOCK + 2.0, 4.0, 0.0, 0.0
    shape[4], shape[5], shape[6], shape[7] = corner // BLOCK + 2.0, 0.0, 4.0, 0.0


@inlined_kernel
def set_part_shape(whole: Array, lane: Lane, shape: Array) -> None:
    """Fill in the quadrilateral of one of the 4 × 4 parts of another."""
    s, t = np.float64(LANE_S[lane]), np.float64(LANE_T[lane])
    for axis in (0, 4):
        by_s, by_t, by_st = whole[axis + 1], whole[axis + 2], whole[axis + 3]
        shape[axis] = whole[axis] + s * by_s + t * (by_t + s * by_st)
        shape[axis + 1], shape[axis + 2] = (by_s + t * by_st) * 0.25, (by_t + s * by_st) * 0.25
        shape[axis + 3] = by_st * 0.0625
