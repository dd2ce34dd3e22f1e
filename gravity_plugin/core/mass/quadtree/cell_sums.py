"""The sums over a square node's cells from which its moments follow."""

from __future__ import annotations

import numpy as np

from ...constants import Array, Record
from ...grids.dem import BLOCK, HALO
from ...jit import Lane, fused_kernel, greater, inlined_kernel, lanes, lesser, select, unsigned
from ..coverage.frames import Taylor

#: The side of a node of the coarse level.
SIDE = 16
#: For each band of SIDE rows and each column of a block: the first height, the sums of h, vh, h² and vh² with h above
#: that, and the least and greatest height.
COLUMNS = np.dtype(
    [(name, "f4", (BLOCK // SIDE * BLOCK,)) for name in ("first", "h", "vh", "hh", "vhh", "lowest", "highest")]
)


@fused_kernel
def weighted_sums(
    heights: Array, weights: Array, corner: tuple[Lane, Lane], side: int, area: Taylor
) -> tuple[Lane, ...]:
    """Return the sums by weight of 1, u, v, uu, uv, vv, h, hh, uh and vh over a node, with h above its first cell.

    Then come that cell's height, the least and greatest height of the cells that count, and of all weights.
    """
    (column, row), half = corner, (side - 1) / 2
    level = np.float64(heights[row + HALO, column + HALO])
    s = su = sv = suu = suv = svv = sh = shh = suh = svh = 0.0
    lowest, highest, lightest, heaviest = np.float32(1e9), np.float32(-1e9), np.float32(1e30), np.float32(0)
    for j in range(side):
        v = j - half
        r = ru = ruu = rh = ruh = 0.0
        for i in range(side):
            weight, height = (
                weights[unsigned(row + j), unsigned(column + i)],
                heights[unsigned(row + j + HALO), unsigned(column + i + HALO)],
            )
            lightest, heaviest = lesser(lightest, weight), greater(heaviest, weight)
            lowest, highest = (
                lesser(lowest, select(weight > 0, height, lowest)),
                greater(highest, select(weight > 0, height, highest)),
            )
            u, h = i - half, np.float64(height) - level
            w = np.float64(weight) * (area[0] + area[1] * u + area[2] * v)
            r, ru, ruu, rh, ruh = r + w, ru + w * u, ruu + w * (u * u), rh + w * h, ruh + w * h * u
            shh = shh + w * h * h
        s, su, suu, sh, suh = s + r, su + ru, suu + ruu, sh + rh, suh + ruh
        sv, suv, svv, svh = sv + r * v, suv + ru * v, svv + r * (v * v), svh + rh * v
    lowest, highest = select(heaviest > 0, lowest, heaviest), select(heaviest > 0, highest, heaviest)
    return (
        s,
        su,
        sv,
        suu,
        suv,
        svv,
        sh,
        shh,
        suh,
        svh,
        level,
        lowest,
        highest,
        np.float64(lightest),
        np.float64(heaviest),
    )


@fused_kernel
def _start_columns(columns: Record, first: int, heights: Array) -> None:
    for i in lanes(BLOCK):
        n = unsigned(first + i)
        columns["first"][n] = columns["lowest"][n] = columns["highest"][n] = heights[i + HALO]
        columns["h"][n] = columns["vh"][n] = columns["hh"][n] = columns["vhh"][n] = 0


@fused_kernel
def _add_row(columns: Record, first: int, heights: Array, v: np.float32) -> None:
    for i in lanes(BLOCK):
        n, height = unsigned(first + i), heights[i + HALO]
        h = height - columns["first"][n]
        columns["h"][n] += h
        columns["vh"][n] += v * h
        columns["hh"][n] += h * h
        columns["vhh"][n] += v * h * h
        columns["lowest"][n] = lesser(columns["lowest"][n], height)
        columns["highest"][n] = greater(columns["highest"][n], height)


@inlined_kernel
def sum_columns(heights: Array, columns: Record) -> None:
    """Fill in a block's columns."""
    for row in range(BLOCK):
        if row % SIDE == 0:
            _start_columns(columns, row // SIDE * BLOCK, heights[row + HALO])
        _add_row(columns, row // SIDE * BLOCK, heights[row + HALO], np.float32(row % SIDE - (SIDE - 1) / 2))


@fused_kernel
def even_sums(columns: Record, corner: tuple[Lane, Lane], area: Taylor) -> tuple[Lane, ...]:
    """Return `weighted_sums` for a node of the coarse level with weights of 1, and nearly equal cells."""
    first, variance = corner[1] // SIDE * BLOCK + corner[0], (SIDE * SIDE - 1) / 12
    level, lowest, highest = np.float64(columns["first"][first]), columns["lowest"][first], columns["highest"][first]
    sh = shh = suh = svh = 0.0
    for i in range(SIDE):
        n, u = unsigned(first + i), i - (SIDE - 1) / 2
        step, w, vh = columns["first"][n] - level, area[0] + area[1] * u, columns["vh"][n]
        h = columns["h"][n] + SIDE * step
        whole = w * h + area[2] * vh
        sh, suh, svh = sh + whole, suh + u * whole, svh + (w * vh + area[2] * variance * h)
        shh += w * (columns["hh"][n] + step * (h + columns["h"][n])) + area[2] * (columns["vhh"][n] + 2 * step * vh)
        lowest, highest = lesser(lowest, columns["lowest"][n]), greater(highest, columns["highest"][n])
    s, second = SIDE * SIDE * area[0], SIDE * SIDE * variance
    su, sv, suu = second * area[1], second * area[2], s * variance
    return s, su, sv, suu, 0.0, suu, sh, shh, suh, svh, level, lowest, highest, 1.0, 1.0
