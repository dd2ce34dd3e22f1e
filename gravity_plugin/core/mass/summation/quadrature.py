"""The cells round a box of stations: the list of them, and the Gauss–Legendre points that integrate the close ones."""

from __future__ import annotations

import numpy as np

from ...constants import Record
from ...jit import Lane, fused_kernel, greater, inlined_kernel, kernel, lanes, select, unsigned
from ..coverage.surface import parabola
from .plane import STRETCH, Foot, Viewpoint, column_sums, inverse_squares

F = np.float32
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
#: The same holds, at any tolerance, beyond this steepness. It is that of a step of about four cells' sides.
STEEPEST = 2.0
# The cells whose steepness counts. A step shows in its neighbours too, so every other one does farther out.
_FARTHEST = 7
_STEPS = range(-_FARTHEST, _FARTHEST + 1)
_AROUND = np.array([(j, i) for j in _STEPS for i in _STEPS if max(abs(i), abs(j)) < 3 or (i + j) % 2]).T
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

_NODES, _WEIGHTS = np.zeros((2, MOST_A_CELL + 1, MOST_A_CELL))
for _count in range(1, MOST_A_CELL + 1):
    _NODES[_count, :_count], _WEIGHTS[_count, :_count] = np.polynomial.legendre.leggauss(_count)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2


@fused_kernel
def fit_rows(cells: Record, smooth: np.float32, along: np.float32, down: np.float32) -> None:
    """Prepare a window that has just been filled with cells of these sides. `smooth` is 1, or 0 for flat cells."""
    height, columns = cells["height"], cells["columns"]
    for k in lanes(columns * (cells["rows"] - 2)):
        n = unsigned(k + columns)
        middle, north, south = height[n], height[unsigned(k)], height[unsigned(k + 2 * columns)]
        a, b, d, e = (
            height[n - unsigned(2)] - middle,
            height[n - unsigned(1)] - middle,
            height[n + unsigned(1)] - middle,
            height[n + unsigned(2)] - middle,
        )
        constant, slope, curve = parabola(a, b, F(0), d, e)
        cells["constant"][n], cells["slope"][n], cells["curve"][n] = smooth * constant, smooth * slope, smooth * curve
        slope = F(0.5) * greater(abs(d - b) / along, abs(south - north) / down)
        bend = greater(abs(d + b) / along, abs((south - middle) + (north - middle)) / down)
        cells["steep"][n] = (SLOPE_ERROR * slope + BEND_ERROR * bend) * np.sqrt(F(1) + slope * slope)
    for k in range(columns * cells["rows"]):
        cells["whole_mass"][k] = cells["mass"][k]


@inlined_kernel
def steepness_around(cells: Record, home: int) -> tuple[Lane, Lane]:
    """Return the steepness as a station in this cell feels it, and the greatest that is close to it."""
    felt = steepest = F(0)
    for k in range(len(_NEARNESS)):
        steep = cells["steep"][unsigned(home + _AROUND[0, k] * cells["columns"] + _AROUND[1, k])]
        felt, steepest = greater(felt, steep * _NEARNESS[k]), greater(steepest, steep)
    return felt, steepest


@inlined_kernel
def steepest_around_box(cells: Record, side: int) -> Lane:
    """Return the greatest steepness that `steepness_around` would meet for any cell of the box."""
    half, steepest = side // 2 + _FARTHEST, F(0)
    for row in range(cells["rows"] // 2 - half, cells["rows"] // 2 + half):
        middle = row * cells["columns"] + cells["columns"] // 2
        for n in range(middle - half, middle + half):
            steepest = greater(steepest, cells["steep"][n])
    return steepest


@inlined_kernel
def order_needed(felt: Lane, steepest: Lane, shift: float, allowed: float) -> tuple[float, int]:
    """Return the order of the points that keeps their error below `allowed`, and their fewest to a cell.

    `allowed` is in a cell's sides, and `shift` is that of the surface at the station, over the distance it fades in.
    """
    order = np.log((felt + SHIFT_ERROR * abs(shift)) / allowed + 1e-9) / CONVERGENCE
    order = np.inf if felt > STEEPEST else greater(order, LOWEST_ORDER)
    return order, 3 if SPIKE_ERROR * steepest * steepest > allowed else 2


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
def take_close_cells(cells: Record, view: Viewpoint, across: int, down: int, circle: tuple[Lane, ...]) -> None:
    """Evaluate the rows of cells at the points along them, and move the masses within a circle to the points."""
    (x, y, square), (scale, level, residue, _, _, _), columns = circle, view, cells["cell"][0]
    top, rows = cells["cell"][1, 0] - 2, cells["cell"][1, down - 1] + 5 - cells["cell"][1, 0]
    for row in range(rows):
        first, relief, masses = (top + row) * cells["columns"], cells["relief"][row], cells["point_mass"][row]
        k, is_inside = unsigned(0), 2 <= row < rows - 2
        for column in range(columns[0], columns[across - 1] + 1):
            n = unsigned(first + column)
            east, south = cells["x"][n] - x, cells["y"][n] - y
            mass = select(
                is_inside & (east * east + south * south + cells["spread"][n] < square), cells["mass"][n], F(0)
            )
            constant, slope, curve = (
                ((cells["height"][n] - level) + cells["constant"][n]) * scale + residue,
                cells["slope"][n] * scale,
                cells["curve"][n] * scale,
            )
            cells["mass"][n] -= mass
            while k < across and columns[k] == column:
                u = cells["place"][0, k]
                relief[k], masses[k] = constant + u * (slope + u * curve), mass * cells["weight"][0, k]
                k += unsigned(1)
        for pad in range(across, (across + 7) & 0xF8):
            relief[pad] = masses[pad] = 0


@fused_kernel
def row_weights(v: np.float32, smooth: np.float32) -> tuple[np.float32, ...]:
    """Return the parabola through five rows, at a place in the middle one, as a weight for each."""
    odd, even = smooth * v * F(1 / 12), smooth * (v * v - F(1 / 12)) * F(0.25)
    return odd - even, F(6) * even - F(8) * odd, F(1) - F(10) * even, F(6) * even + F(8) * odd, -odd - even


@fused_kernel
def add_points(
    sums: Record, cells: Record, j: int, count: int, view: Viewpoint, foot: Foot, fit: tuple[np.float32, ...]
) -> None:
    """Add a line of points to the sums. `fit` is 1 if the surface is smooth, its shift, and that shift's reach⁻²."""
    (_, _, east_u, south_u, east_v, south_v), (smooth, shift, per_square), (_, _, _, square, lever, beta) = (
        foot,
        fit,
        view,
    )
    row, weight, down = cells["cell"][1, j] - cells["cell"][1, 0], cells["weight"][1, j], cells["offset"][1, j]
    relief, masses = cells["relief"][row:], cells["point_mass"][row + 2]
    a, b, c, d, e = row_weights(cells["place"][1, j], smooth)
    for k in lanes((count + 7) & 0xF8):
        east, south = east_v * down + east_u * cells["offset"][0, k], south_v * down + south_u * cells["offset"][0, k]
        q, mass = east * east + south * south, weight * masses[k]
        near, m0 = greater(F(1) - q * per_square, F(0)), q + square
        t = a * relief[0, k] + b * relief[1, k] + c * relief[2, k] + d * relief[3, k] + e * relief[4, k]
        t += shift * near * (near * near)
        r0, r1 = inverse_squares(m0, t * (t + (lever + beta * m0)))
        ends, integral = column_sums(r0, r1, t, beta, None, None)
        sums["attraction"][k] += mass * ends
        sums["potential"][k] += mass * integral


@inlined_kernel
def restore_masses(cells: Record) -> None:
    """Give the window back the masses that were set aside."""
    for n in lanes(cells["columns"] * cells["rows"]):
        cells["mass"][n] = cells["whole_mass"][n]
