"""The cells round a box of stations: the close ones by Gauss–Legendre points, and the others whole."""

from __future__ import annotations

import numpy as np

from ...constants import Record
from ...jit import Lane, fused_kernel, greater, inlined_kernel, kernel, lanes, select
from ..coverage.surface import parabola
from .expansion import QUARTIC, StationConstants

F = np.float32
#: An unsigned index needs no test for being negative, which would keep a loop from vectorizing.
U = np.uint64

#: Cells are summed this many at a time.
STRETCH = 256
MOST_CELLS, MOST_POINTS, MOST_A_CELL = 16_384, 160, 16
#: The points crowd down to this share of a cell.
FINEST = 0.003
#: With points of the order n, the error over Gρ is below a cell's side × e^(−CONVERGENCE n) × the sum of these factors
#: times the slope, the change of slope and the shift. `python -m scripts.calibration` checks that.
SLOPE_ERROR, BEND_ERROR, SHIFT_ERROR, CONVERGENCE = F(0.055), F(0.18), 0.5, 5.0
#: Two points cannot integrate the square of a parabola, which matters for a spike even some cells away.
SPIKE_ERROR = 3e-3
#: Beyond the highest, as at a cliff, the error falls too slowly, and a traversal is needed.
LOWEST_ORDER, HIGHEST_ORDER = 0.5, 1.4
# The cells whose steepness counts. A step shows in its neighbours too, so every other one does farther out.
_AROUND = np.array([(j, i) for j in range(-7, 8) for i in range(-7, 8) if max(abs(i), abs(j)) < 3 or (i + j) % 2]).T
_NEARNESS = (1 / abs(_AROUND).max(axis=0).clip(1)).astype(F)
#: The close cells lie within a square of this many.
CLOSE = 48

#: Cells in the plane that touches the box. The first fill the window, a rectangle round the box, row by row.
CELLS = np.dtype(
    [
        *((name, "f4", (MOST_CELLS + STRETCH,)) for name in ("x", "y", "spread", "height", "mass")),
        # The window's masses, with none set aside, its parabolas along the rows, and its steepness.
        *((name, "f4", (MOST_CELLS + STRETCH,)) for name in ("whole_mass", "constant", "slope", "curve", "steep")),
        # For each axis and point: the cells from the station's foot, the place in its cell, and the weight.
        *((name, "f4", (2, MOST_POINTS)) for name in ("offset", "place", "weight")),
        ("cell", "i4", (2, MOST_POINTS)),
        # For each row of close cells and each point along it: the surface above the level, and the mass.
        *((name, "f4", (CLOSE, MOST_POINTS)) for name in ("relief", "point_mass")),
        *((name, "i8") for name in ("columns", "rows", "count")),
    ]
)
#: A station's sums, lane by lane. As a part of CELLS, they would keep the loops from vectorizing.
SUMS = np.dtype([(name, "f4", (STRETCH,)) for name in ("attraction", "potential")])

_NODES, _WEIGHTS = np.zeros((2, MOST_A_CELL + 1, MOST_A_CELL))
for _count in range(1, MOST_A_CELL + 1):
    _NODES[_count, :_count], _WEIGHTS[_count, :_count] = np.polynomial.legendre.leggauss(_count)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2


@fused_kernel
def column_effect(constants: StationConstants, q: Lane, variance: Lane, thickness: Lane) -> tuple[Lane, Lane]:
    """Return the attraction and the potential over Gρ and area, as in `expansion`, for a flat top close by."""
    stretch, per_r, _, _, z0 = constants
    q, z1 = stretch * q + F(1e-8), z0 + thickness
    e1 = F(1) + z1 * per_r
    l0, l1 = np.sqrt(z0 * z0 + q * (F(1) + z0 * per_r)), np.sqrt(z1 * z1 + q * e1)
    both = l0 + l1
    inverse = F(1) / (l0 * l1 * both)
    over_l0, over_l1 = inverse * l1, inverse * l0
    i0, t = over_l0 * both, thickness * over_l0 * l0
    ends = -thickness * (z1 + z0 + q * per_r) * inverse
    if variance is not None:
        i1 = over_l1 * both
        v0, v1 = variance * (i0 * i0) * (i0 * i0), variance * (i1 * i1) * (i1 * i1)
        ends += i1 * v1 * (F(0.375) + QUARTIC * v1) - i0 * v0 * (F(0.375) + QUARTIC * v0)
    potential = t * (F(2) + F(2 / 3) * t * t)
    return e1 * e1 * e1 * ends + per_r * (F(3) * thickness * i0 - F(2) * potential), potential


@fused_kernel
def fit_rows(cells: Record, smooth: np.float32, along: np.float32, down: np.float32) -> None:
    """Prepare a window that has just been filled with cells of these sides. `smooth` is 1, or 0 for flat cells."""
    height, columns = cells["height"], cells["columns"]
    for k in lanes(columns * (cells["rows"] - 2)):
        n = U(k + columns)
        middle, north, south = height[n], height[U(k)], height[U(k + 2 * columns)]
        a, b, d, e = (
            height[n - U(2)] - middle,
            height[n - U(1)] - middle,
            height[n + U(1)] - middle,
            height[n + U(2)] - middle,
        )
        constant, slope, curve = parabola(a, b, F(0), d, e)
        cells["constant"][n], cells["slope"][n], cells["curve"][n] = smooth * constant, smooth * slope, smooth * curve
        slope = F(0.5) * greater(abs(d - b) / along, abs(south - north) / down)
        bend = greater(abs(d + b) / along, abs((south - middle) + (north - middle)) / down)
        cells["steep"][n] = (SLOPE_ERROR * slope + BEND_ERROR * bend) * np.sqrt(F(1) + slope * slope)
    for k in range(columns * cells["rows"]):
        cells["whole_mass"][k] = cells["mass"][k]


@inlined_kernel
def order_needed(cells: Record, home: int, shift: float, allowed: float) -> tuple[float, int]:
    """Return the order of the points that keeps their error below `allowed`, or infinity, and their fewest to a cell.

    `allowed` is in a cell's sides, and `shift` is that of the surface at the station, over the distance it fades in.
    """
    felt = steepest = F(0)
    for k in range(len(_NEARNESS)):
        steep = cells["steep"][U(home + _AROUND[0, k] * cells["columns"] + _AROUND[1, k])]
        felt, steepest = greater(felt, steep * _NEARNESS[k]), greater(steepest, steep)
    order = np.log((felt + SHIFT_ERROR * abs(shift)) / allowed + 1e-9) / CONVERGENCE
    return greater(
        order, LOWEST_ORDER
    ) if order < HIGHEST_ORDER else np.inf, 3 if SPIKE_ERROR * steepest * steepest > allowed else 2


@fused_kernel
def add_whole_cells(
    sums: Record, cells: Record, start: int, constants: StationConstants, foot: tuple[Lane, ...]
) -> None:
    """Add a stretch of cells to the sums, each to fourth order in its size. `foot` is x, y and a cell's two sides."""
    (x, y, east_u, south_u, east_v, south_v), (stretch, _, level, residue, _) = foot, constants
    for k in lanes(STRETCH):
        n = U(start + k)
        east, south, mass = cells["x"][n] - x, cells["y"][n] - y, stretch * cells["mass"][n]
        toward_u, toward_v = east * east_u + south * south_u, east * east_v + south * south_v
        attraction, potential = column_effect(
            constants,
            east * east + south * south + cells["spread"][n],
            F(1 / 3) * (toward_u * toward_u + toward_v * toward_v),
            (cells["height"][n] - level) + residue,
        )
        sums["attraction"][k] += mass * attraction
        sums["potential"][k] += mass * potential


@kernel
def place_points(cells: Record, axis: int, foot: float, reach: float, order: float, fewest: int) -> int:
    """Lay Gauss points along one axis, for the cells within a reach of the foot, and return their number.

    Without a reach, they are for the foot's cell and its two neighbours, and crowd towards the foot.
    """
    count, offsets, places, weights = 0, cells["offset"][axis], cells["place"][axis], cells["weight"][axis]
    home, crowded = int(foot), reach == 0
    first, end = (home - 2, home + 2) if crowded else (int(foot - reach + 0.5), int(foot + reach + 0.5))
    for step in range(first, end):
        cell, side = step + (crowded and step < home), -1 if crowded and step < home else 1
        far = side * (cell + 0.5 - foot) + 0.5
        near = greater(far - 1, 0.0) if crowded else far - 1
        points = greater(int(2 + order * (0.2 + 3.5 / greater(abs(far - 0.5), 1.5))), fewest)
        if crowded:
            # In the inverse hyperbolic sine of the distance, the integrand is smooth right up to the foot.
            near, far = np.arcsinh(near / FINEST), np.arcsinh(far / FINEST)
            points = int(2 + order * (1.5 + 1.2 * (far - near)))
        for k in range(points):
            t, weight = near + (far - near) * _NODES[points, k], (far - near) * _WEIGHTS[points, k]
            if crowded:
                grown = np.exp(t)
                t, weight = FINEST / 2 * (grown - 1 / grown), FINEST / 2 * (grown + 1 / grown) * weight
            offsets[count], places[count], weights[count] = side * t, foot + side * t - cell - 0.5, weight
            cells["cell"][axis, count] = cell
            count += 1
    return count


@fused_kernel
def take_close_cells(
    cells: Record, constants: StationConstants, across: int, down: int, circle: tuple[Lane, ...]
) -> None:
    """Evaluate the rows of cells at the points along them, and move the masses within a circle to the points."""
    (x, y, square), (_, _, level, residue, _), columns = circle, constants, cells["cell"][0]
    top, rows = cells["cell"][1, 0] - 2, cells["cell"][1, down - 1] + 5 - cells["cell"][1, 0]
    for row in range(rows):
        first, relief, masses = (top + row) * cells["columns"], cells["relief"][row], cells["point_mass"][row]
        k, is_inside = U(0), 2 <= row < rows - 2
        for column in range(columns[0], columns[across - 1] + 1):
            n = U(first + column)
            east, south = cells["x"][n] - x, cells["y"][n] - y
            mass = select(
                is_inside & (east * east + south * south + cells["spread"][n] < square), cells["mass"][n], F(0)
            )
            constant, slope, curve = (
                (cells["height"][n] - level) + residue + cells["constant"][n],
                cells["slope"][n],
                cells["curve"][n],
            )
            cells["mass"][n] -= mass
            while k < across and columns[k] == column:
                u = cells["place"][0, k]
                relief[k], masses[k] = constant + u * (slope + u * curve), mass * cells["weight"][0, k]
                k += U(1)
        for pad in range(across, (across + 7) & 0xF8):
            relief[pad] = masses[pad] = 0


@fused_kernel
def add_points(
    sums: Record,
    cells: Record,
    j: int,
    count: int,
    constants: StationConstants,
    foot: tuple[Lane, ...],
    fit: tuple[np.float32, np.float32, np.float32],
) -> None:
    """Add a line of points to the sums. `fit` is 1 if the surface is smooth, its shift, and that shift's reach⁻²."""
    (_, _, east_u, south_u, east_v, south_v), (smooth, shift, per_square) = foot, fit
    row, v, weight = (
        cells["cell"][1, j] - cells["cell"][1, 0],
        cells["place"][1, j],
        constants[0] * cells["weight"][1, j],
    )
    east_0, south_0, relief = east_v * cells["offset"][1, j], south_v * cells["offset"][1, j], cells["relief"][row:]
    # The parabola through five rows, as a weight for each.
    odd, even, masses = smooth * v * F(1 / 12), smooth * (v * v - F(1 / 12)) * F(0.25), cells["point_mass"][row + 2]
    a, b, c, d, e = odd - even, F(6) * even - F(8) * odd, F(1) - F(10) * even, F(6) * even + F(8) * odd, -odd - even
    for k in lanes((count + 7) & 0xF8):
        east, south = east_0 + east_u * cells["offset"][0, k], south_0 + south_u * cells["offset"][0, k]
        q, mass = east * east + south * south, weight * masses[k]
        near = greater(F(1) - q * per_square, F(0))
        surface = a * relief[0, k] + b * relief[1, k] + c * relief[2, k] + d * relief[3, k] + e * relief[4, k]
        attraction, potential = column_effect(constants, q, None, surface + shift * (near * near * near))
        sums["attraction"][k] += mass * attraction
        sums["potential"][k] += mass * potential


@inlined_kernel
def restore_masses(cells: Record, down: int) -> None:
    """Undo `take_close_cells` for the rows of the last points."""
    first = cells["cell"][1, 0] * cells["columns"]
    for n in range(first, (cells["cell"][1, down - 1] + 1) * cells["columns"]):
        cells["mass"][U(n)] = cells["whole_mass"][U(n)]
