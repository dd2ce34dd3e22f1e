"""The cells and nodes near a box, in the plane that touches it. They are summed as in `expansion`, with fewer terms.

Radii are taken relative to the station's level, so that the Earth's curvature enters only by the small ratio of a
column's thickness to that radius. Heights are scaled, so that squared chords at sea level need not be.
"""

from __future__ import annotations

import numpy as np

from ...constants import EARTH_RADIUS, Record
from ...jit import Lane, fused_kernel, greater, inlined_kernel, lanes, lesser, unsigned
from .expansion import QUARTIC, SEXTIC

F = np.float32
#: Cells and nodes are summed this many at a time.
STRETCH = 256
MOST_NODES = 16_384
#: In m². It keeps the distance of a lane without mass from being zero.
TINY = F(1e-8)

#: A node's mean squared distance from a point of the plane is that of (x, y), plus `spread`. The moments are those of
#: a packet, multiplied by the factors that they have in the variance of that square, and in its covariance with height.
NODES = np.dtype(
    [
        *((name, "f4", (MOST_NODES + STRETCH,)) for name in ("x", "y", "spread", "height", "mass")),
        *((name, "f4", (MOST_NODES + STRETCH,)) for name in ("xx", "xy", "yy", "xh", "yh", "hh")),
        ("count", "i8"),
    ]
)
#: A station's sums, lane by lane, and what one loop hands to the next. In a list's record, they would not vectorize.
SUMS = np.dtype(
    [(name, "f4", (STRETCH,)) for name in ("attraction", "potential", "r0", "r1", "v0", "v1", "t", "skew", "tilt")]
)

#: The scale of heights, the level and its rounding error, z₀², 2z₀ − βz₀², and β, the inverse of the level's radius.
Viewpoint = tuple[np.float32, np.float32, np.float32, np.float32, np.float32, np.float32]
#: A station's x and y, and those of a cell's two sides.
Foot = tuple[np.float32, np.float32, np.float32, np.float32, np.float32, np.float32]


@inlined_kernel
def viewpoint(station: Record) -> Viewpoint:
    """Return what the sums need of a station's height and level."""
    radius, level = EARTH_RADIUS + station["level"], F(station["level"])
    scale = EARTH_RADIUS / np.sqrt(radius * (EARTH_RADIUS + station["height"]))
    z0, beta = scale * (station["level"] - station["height"]), 1 / (scale * radius)
    return F(scale), level, F(level - station["level"]), F(z0 * z0) + TINY, F(z0 * (2 - beta * z0)), F(beta)


@inlined_kernel
def unscaled(station: Record, ends: float, integral: float) -> tuple[float, float]:
    """Return the attraction and the potential over Gρ, from the totals of the two sums."""
    radius, own = EARTH_RADIUS + station["level"], EARTH_RADIUS + station["height"]
    stretch = (radius / EARTH_RADIUS) * (radius / EARTH_RADIUS)
    potential = stretch * integral / 2
    return (stretch * ends * EARTH_RADIUS * np.sqrt(radius / own) - 2 * potential) / own, potential


@fused_kernel
def inverse_squares(m0: Lane, gain: Lane) -> tuple[Lane, Lane]:
    """Return 1/L² at a column's level, where L² is `m0`, and at its top, where it is larger by `gain`."""
    m1 = greater(m0 + gain, TINY)
    inverse = F(1) / (m0 * m1)
    return inverse * m1, inverse * m0


@fused_kernel
def column_sums(r0: Lane, r1: Lane, t: Lane, beta: Lane, c0: Lane, c1: Lane) -> tuple[Lane, Lane]:
    """Return a column's [e³/L] and 2∫dz/L. At its ends, 1/L² is r, and the mean of 1/L is larger by the share c."""
    i0, i1 = np.sqrt(r0), np.sqrt(r1)
    ends = i1 - i0
    if c0 is None:
        ends += F(3) * beta * t * i1
    else:
        ends += i1 * (F(3) * beta * t + c1) - i0 * c0
    # The trapezoidal rule, corrected for slopes up to 45°. The integral is a small term of the attraction.
    return ends, (i0 + i1) * t * (F(1) + F(0.08) * t * t * lesser(r0, r1))


@fused_kernel
def add_whole_cells(sums: Record, cells: Record, start: int, view: Viewpoint, foot: Foot) -> None:
    """Add a stretch of flat cells to the sums, each to fourth order in its size."""
    (x, y, east_u, south_u, east_v, south_v), (scale, level, residue, square, lever, beta) = foot, view
    xx, yy = F(1 / 3) * (east_u * east_u + east_v * east_v), F(1 / 3) * (south_u * south_u + south_v * south_v)
    xy = F(2 / 3) * (east_u * south_u + east_v * south_v)
    # Two loops are quicker than one, whose long chain of dependent steps would stall the processor.
    for k in lanes(STRETCH):
        n = unsigned(start + k)
        east, south = cells["x"][n] - x, cells["y"][n] - y
        t, m0 = (
            (cells["height"][n] - level) * scale + residue,
            east * east + (south * south + (cells["spread"][n] + square)),
        )
        sums["r0"][k], sums["r1"][k] = inverse_squares(m0, t * (t + (lever + beta * m0)))
        sums["t"][k], sums["v0"][k] = t, east * (xx * east + xy * south) + yy * south * south
    for k in lanes(STRETCH):
        r0, r1, variance, mass = sums["r0"][k], sums["r1"][k], sums["v0"][k], cells["mass"][unsigned(start + k)]
        v0, v1 = variance * r0 * r0, variance * r1 * r1
        c0, c1 = v0 * (F(0.375) + QUARTIC * v0), v1 * (F(0.375) + QUARTIC * v1)
        ends, integral = column_sums(r0, r1, sums["t"][k], beta, c0, c1)
        sums["attraction"][k] += mass * ends
        sums["potential"][k] += mass * integral


@fused_kernel
def add_nodes(sums: Record, nodes: Record, start: int, view: Viewpoint, foot: Foot) -> None:
    """Add a stretch of nodes to the sums. It may run up to seven lanes past the last."""
    x, y, (scale, level, residue, square, lever, beta) = foot[0], foot[1], view
    count = lesser((nodes["count"] - start + 7) & -8, STRETCH)
    for k in lanes(count):
        n = unsigned(start + k)
        east, south, variance = nodes["x"][n] - x, nodes["y"][n] - y, nodes["hh"][n] * (scale * scale)
        t, m0 = (
            (nodes["height"][n] - level) * scale + residue,
            east * east + (south * south + (nodes["spread"][n] + square)),
        )
        covariance, rise = scale * (east * nodes["xh"][n] + south * nodes["yh"][n]), t + (lever + beta * m0)
        sums["r0"][k], sums["r1"][k] = inverse_squares(m0, t * rise + (variance + beta * covariance))
        of_q = east * (nodes["xx"][n] * east + nodes["xy"][n] * south) + nodes["yy"][n] * south * south
        with_height = covariance + (rise + t) * variance
        sums["v0"][k], sums["v1"][k] = of_q, of_q * (F(1) + F(2) * beta * t) + (rise + t) * (covariance + with_height)
        sums["t"][k], sums["skew"][k], sums["tilt"][k] = t, with_height, with_height + covariance
    for k in lanes(count):
        r0, r1, t, mass = sums["r0"][k], sums["r1"][k], sums["t"][k], nodes["mass"][unsigned(start + k)]
        v0, v1, bulge = sums["v0"][k] * r0 * r0, sums["v1"][k] * r1 * r1, beta * t
        c0, c1 = v0 * (F(0.375) + v0 * (QUARTIC + SEXTIC * v0)), v1 * (F(0.375) + v1 * (QUARTIC + SEXTIC * v1))
        at_top = c1 + F(3) * bulge * (bulge + c1) - F(1.5) * beta * r1 * sums["skew"][k]
        ends, integral = column_sums(r0, r1, t, beta, c0, at_top)
        integral = integral * (F(1) + bulge + F(0.5) * (c0 + c1)) - F(0.5) * r1 * np.sqrt(r1) * sums["tilt"][k]
        sums["attraction"][k] += mass * ends
        sums["potential"][k] += mass * integral
