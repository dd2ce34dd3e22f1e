"""The expansion: what the nodes in the lanes contribute, and its estimated error. All loops here vectorize.

With the station at radius r, a thin column of solid angle dΩ between two radii r′ gives, exactly,

    potential = Gρ dΩ ∫ r′²/L dr′        attraction = Gρ dΩ [r′³/L] / r − 2 potential / r.

The column runs from the station's level to the sheet's top. Each 1/L is averaged over the node from the mean and
variance of L², to second order, plus the next two terms of a uniform square. docs/engine.md derives this, and `python
-m scripts.calibration` checks the constants.
"""

from __future__ import annotations

import numpy as np

from ...constants import EARTH_RADIUS, Record
from ...jit import Lane, fused_kernel, greater, inlined_kernel, lanes, lesser, select
from ..quadtree.packets import LANES
from .opening import first_lane

F = np.float32
#: (r/R)², 1/r, the level and its rounding error, and the level's height above the station.
StationConstants = tuple[np.float32, np.float32, np.float32, np.float32, np.float32]

#: The mean of 1/L over a node is (1 + 3/8 v + QUARTIC v² + SEXTIC v³) / √(mean L²), where v = var L² / (mean L²)².
QUARTIC, SEXTIC = F(0.42), F(0.9)
#: The error estimate's factors: for relief that is no plane, for a lopsided node, and for the next two orders in size.
RELIEF_ERROR, UNEVEN_ERROR, FOURTH_ORDER_ERROR, EIGHTH_ORDER_ERROR = F(0.35), F(0.45), F(1.6), F(4.5)
#: The factor for the Earth's curvature across a node.
CURVATURE_ERROR = F(0.2)
#: Along a cliff the errors have one sign. These factors are for a node whose relief is higher than it is wide, and for
#: a column that is taller than it is distant.
CLIFF_ERROR, STEEP_ERROR = F(5), F(2)
#: The series is not trusted for a node whose size is more than this share of its distance.
LARGEST_RATIO = F(0.65)
#: Nodes smaller than this, in metres, are never opened.
SMALLEST = F(1e-4)
#: The share of a node that a circle may misplace: for any node, a lopsided one, a near one, and a rough one.
CUT_ERROR, CUT_UNEVEN_ERROR, CUT_NEAR_ERROR, CUT_RELIEF_ERROR = F(0.02), F(0.15), F(0.2), F(0.08)
#: A deep sheet is smooth, so where the circle follows a row of cells, its errors have one sign. This is their factor.
CUT_DEEP_ERROR = F(10)


@inlined_kernel
def expand_columns(work: Record, count: int, station: Record) -> None:
    """Fill in the attraction, the potential and their estimated errors, all divided by Gρ."""
    evaluate_columns(work, count, station)
    estimate_errors(work, count, station)


@inlined_kernel
def station_constants(station: Record) -> StationConstants:
    """Return what the expansion needs of a station. The first, the stretch, multiplies areas and squared chords."""
    radius, level = EARTH_RADIUS + station["height"], F(station["level"])
    # The rounding of the level to float32, which would otherwise act as a thin slab.
    residue = F(np.float64(level) - station["level"])
    return (
        F(radius * radius / (EARTH_RADIUS * EARTH_RADIUS)),
        F(1 / radius),
        level,
        residue,
        F(station["level"] - station["height"]),
    )


@fused_kernel
def evaluate_columns(work: Record, count: int, station: Record) -> None:
    """Fill in the attraction and the potential, divided by Gρ."""
    stretch, per_r, level, residue, z0 = station_constants(station)
    e0, shrink = F(1) + z0 * per_r, F(1) / stretch
    # Two loops are quicker than one, whose long chain of dependent steps would stall the processor.
    for n in lanes(count):
        q, sd = stretch * work["q"][n] + F(1e-8), work["sd"][n]
        thickness = (work["height"][n] - level) + residue
        z1, scatter = z0 + thickness, sd * sd + stretch * work["covariance"][n] * per_r
        l0, l1 = np.sqrt(z0 * z0 + q * e0), np.sqrt(z1 * z1 + q * (F(1) + z1 * per_r) + scatter)
        both = l0 + l1
        inverse = F(1) / (l0 * l1 * both)
        per_both = inverse * l0 * l1
        work["i0"][n], work["i1"][n] = inverse * l1 * both, inverse * l0 * both
        work["inverse"][n], work["per_both"][n] = inverse, per_both
        # ∫ dz/L = 2 atanh t. It is a small term of the attraction, so a Padé form is exact enough.
        t = thickness * per_both
        t2 = t * t
        work["beyond"][n] = t2 * (F(315) - F(161) * t2) / (F(945) - t2 * (F(1050) - F(225) * t2))

    for n in lanes(count):
        q = stretch * work["q"][n] + F(1e-8)
        q_variance, covariance = stretch * stretch * work["q_variance"][n], stretch * work["covariance"][n]
        sd, mass = work["sd"][n], stretch * work["mass"][n]
        thickness, variance = (work["height"][n] - level) + residue, sd * sd
        z1, drop = z0 + thickness, q * per_r
        e1, rise = F(1) + z1 * per_r, z1 + z1 + drop
        scatter = variance + covariance * per_r

        i0, i1, inverse, per_both = work["i0"][n], work["i1"][n], work["inverse"][n], work["per_both"][n]
        i0_2, i1_2 = i0 * i0, i1 * i1
        i1_3 = i1_2 * i1
        with_height = e1 * covariance + rise * variance
        v0 = e0 * e0 * q_variance * i0_2 * i0_2
        v1 = (e1 * (e1 * q_variance + rise * covariance) + rise * with_height) * i1_2 * i1_2
        c0 = v0 * (F(0.375) + v0 * (QUARTIC + SEXTIC * v0))
        c1 = v1 * (F(0.375) + v1 * (QUARTIC + SEXTIC * v1))

        t, middle = thickness * per_both, F(0.5) * (z0 + z1)
        em, beyond = F(1) + middle * per_r, work["beyond"][n]
        bulge = thickness * per_r
        weight = em * em * (F(1) + F(0.5) * (c0 + c1)) + F(1 / 12) * bulge * bulge
        potential = (
            (t + t) * (weight * (F(1) + beyond) - em * (middle + middle + drop) * per_r * beyond)
            - F(0.25) * e1 * e1 * i1_3 * (with_height + e1 * covariance)
            + variance * per_r * i1
        )
        e1_2, lever = e1 * e1, z1 + z0 + drop
        ends = (
            e1_2 * e1 * (i1 * c1 - (thickness * lever + scatter) * inverse)
            + i0 * (bulge * (e1_2 + e0 * (e1 + e0)) - e0 * e0 * e0 * c0)
            + F(3) * per_r * (variance * per_r * i1 - F(0.5) * e1_2 * i1_3 * with_height)
        )
        attraction = ends - F(2) * per_r * potential
        work["attraction"][n], work["potential"][n] = mass * attraction, mass * potential

        # The covariance of the attraction with q, for nodes that a circle cuts.
        by_q = i0 * i1 * (thickness * per_r * per_both - F(1.5) * attraction)
        work["trend"][n] = mass * (by_q * q_variance + (F(0.5) * drop - z1) * i1_3 * covariance) * shrink


@fused_kernel
def estimate_errors(work: Record, count: int, station: Record) -> None:
    """Fill in bounds on the terms left out: the skew of the relief, its bending, and the node's shape."""
    stretch, per_r, level, residue, z0 = station_constants(station)
    for n in lanes(count):
        sd, mass, drop = work["sd"][n], stretch * work["mass"][n], stretch * per_r * work["q"][n]
        thickness, i1, inverse = (work["height"][n] - level) + residue, work["i1"][n], work["inverse"][n]
        z1, bulge, near, i1_3 = z0 + thickness, thickness * per_r, greater(work["i0"][n], i1), i1 * i1 * i1
        ratio, rough, uneven = lesser(work["size"][n] * near, F(4)), work["rough"][n], work["uneven"][n]
        ratio2, by_height = ratio * ratio, (abs(z1) + F(0.5) * drop) * i1_3
        gross = abs(thickness) * (abs(z1) + abs(z0) + drop) * inverse + sd * (sd * i1_3 + by_height)
        shape = UNEVEN_ERROR * uneven + ratio * (FOURTH_ORDER_ERROR + EIGHTH_ORDER_ERROR * ratio2 * ratio2)
        skew = RELIEF_ERROR * sd * rough * i1_3 + ratio * (RELIEF_ERROR * rough * by_height + ratio * gross * shape)
        # A series means nothing where the station may be over the node: only its thickness bounds that.
        relief = lesser(abs(thickness) + sd + sd, work["size"][n])
        overhead = select(ratio > LARGEST_RATIO, near * near * relief, F(0))
        curved = CURVATURE_ERROR * ratio2 * ratio2 * abs(bulge) * near
        steep = lesser(thickness * thickness * i1 * i1, F(1))
        skew *= F(1) + STEEP_ERROR * steep * steep
        stepped = CLIFF_ERROR * (rough * i1) * (rough * i1) * rough * by_height
        work["error"][n] = mass * (ratio * skew + stepped + overhead + curved + work["forced"][n])
        misplaced = CUT_ERROR + CUT_UNEVEN_ERROR * uneven + CUT_NEAR_ERROR * ratio
        cut = gross * misplaced + CUT_RELIEF_ERROR * rough * (sd * i1_3 + by_height)
        work["cut_error"][n] = mass * cut * (F(1) + CUT_DEEP_ERROR * abs(z0) * work["i0"][n])


@inlined_kernel
def measure_areas(work: Record, count: int) -> None:
    """Put the nodes' areas in place of their attraction."""
    for n in lanes(count):
        mass, bound = work["mass"][n], work["bound"][n]
        ratio = bound / np.sqrt(work["q"][n] + F(1e-8))
        work["attraction"][n] = mass
        work["potential"][n] = work["error"][n] = work["trend"][n] = F(0)
        work["cut_error"][n] = mass * (CUT_ERROR + CUT_UNEVEN_ERROR * work["uneven"][n] + F(0.5) * ratio)


@inlined_kernel
def is_opened(work: Record, n: Lane, tolerance: Lane) -> Lane:
    """Apply the acceptance test: tell whether a node's estimated error is too large."""
    return (work["error"][n] > tolerance) & (work["bound"][n] > SMALLEST)


@inlined_kernel
def clip_to_ring(work: Record, turn: int, ring: tuple[float, float]) -> None:
    """Keep what lies between two chords from the station."""
    clip_to_circle(work, turn, ring[1], 1.0)
    if ring[0] > 0:
        clip_to_circle(work, turn, ring[0], -1.0)


@fused_kernel
def clip_to_circle(work: Record, turn: int, chord: float, side: float) -> None:
    """Keep what lies inside (side 1) or outside (−1) a circle around the station.

    Of a node that the circle cuts, the share follows from the mean and variance of q.
    """
    limit, square, sign = F(chord), F(chord * chord), F(side)
    for k in lanes(LANES):
        n = first_lane(turn) + k
        depth, bound = sign * (square - work["q"][n]), work["bound"][n]
        cut = abs(depth) < F(2) * bound * (limit + bound)
        per_width = F(1) / np.sqrt(F(5) * abs(work["q_variance"][n]) + F(1e-12))
        x = depth * per_width
        x = select(cut & (abs(x) < F(1)), x, select(depth > F(0), F(1), F(-1)))
        share, rim = F(0.5) + x * (F(0.75) - F(0.25) * x * x), F(1) - x * x
        tilt = sign * F(15 / 16) * rim * rim * per_width
        work["attraction"][n] = share * work["attraction"][n] - tilt * work["trend"][n]
        work["potential"][n] *= share
        work["trend"][n] *= share
        kept = select(cut | (depth > F(0)), F(1), F(0))
        work["error"][n] = kept * work["error"][n] + select(cut, work["cut_error"][n], F(0))
        work["cut_error"][n] *= kept
        work["cut"][n] |= select(cut | (depth <= F(0)), np.int32(1), np.int32(0))
