"""A smooth surface through a grid, whose mean over each cell is that cell's height.

In each cell it is a product of two parabolas, which meet their neighbours at heights interpolated
from four cells. It is continuous, and exact for any quadratic ground.
"""

from __future__ import annotations

import numpy as np

from ...constants import Array
from ...grids.dem import BLOCK, HALO
from ...jit import Lane, greater, inlined_kernel, kernel, lanes, lesser

#: The coefficients of 1, x and x².
Parabola = tuple[Lane, Lane, Lane]


@inlined_kernel
def parabola(a: Lane, b: Lane, middle: Lane, d: Lane, e: Lane) -> Parabola:
    """Return the coefficients of 1, x and x², |x| ≤ ½, in the middle one of five cells."""
    curve = (6 * ((b - middle) + (d - middle)) - ((a - middle) + (e - middle))) * 0.25
    return middle - curve * (1 / 12), (8 * (d - b) - (e - a)) * (1 / 12), curve


@inlined_kernel
def along_row(heights: Array, i: int, j: int) -> Parabola:
    """Return the parabola along u at an index of the haloed block."""
    return parabola(
        np.float64(heights[j, i - 2]),
        np.float64(heights[j, i - 1]),
        np.float64(heights[j, i]),
        np.float64(heights[j, i + 1]),
        np.float64(heights[j, i + 2]),
    )


@inlined_kernel
def cell_polynomial(heights: Array, column: int, row: int) -> tuple[Parabola, Parabola, Parabola]:
    """Return c, where c[m][n] multiplies xᵐyⁿ about the centre of a cell of the block."""
    i, j = column + HALO, row + HALO
    a, b, c = along_row(heights, i, j - 2), along_row(heights, i, j - 1), along_row(heights, i, j)
    d, e = along_row(heights, i, j + 1), along_row(heights, i, j + 2)
    return (
        parabola(a[0], b[0], c[0], d[0], e[0]),
        parabola(a[1], b[1], c[1], d[1], e[1]),
        parabola(a[2], b[2], c[2], d[2], e[2]),
    )


@kernel
def cell_of(coordinate: Lane) -> Lane:
    """Return the cell of the block that holds a pixel coordinate."""
    # The mask shows the compiler that it is not negative.
    return np.int64(lesser(greater(coordinate, 0.0), BLOCK - 1.0)) & (BLOCK - 1)


@kernel
def smooth_height(heights: Array, u: Lane, v: Lane) -> Lane:
    """Return the surface's height at pixel coordinates of the block."""
    column, row = cell_of(u), cell_of(v)
    c = cell_polynomial(heights, column, row)
    x, y = u - column - 0.5, v - row - 0.5
    total = 0.0
    for m in range(2, -1, -1):
        total = total * x + (c[m][0] + y * (c[m][1] + y * c[m][2]))
    return total


@kernel
def sample_smooth(heights: Array, u: Array, v: Array, out: Array) -> None:
    """Fill `out` with the surface's height at each point."""
    for point in lanes(len(out)):
        out[point] = smooth_height(heights, u[point], v[point])
