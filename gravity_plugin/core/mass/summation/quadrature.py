"""Near-field quadrature: the cells closest to a station, by Gauss–Legendre points that crowd towards it."""

from __future__ import annotations

import math

import numpy as np

from ...constants import EARTH_RADIUS, Array, Indices, Record, RecordArray
from ...grids.dem import BLOCK
from ...jit import Lane, greater, inlined_kernel, kernel, lanes
from ..coverage.surface import cell_polynomial, smooth_height
from ..quadtree.block_cache import FINE, Cached

F = np.float32
#: (r/R)², 1/r, the level and its rounding error, and the level's height above the station.
StationConstants = tuple[np.float32, np.float32, np.float32, np.float32, np.float32]

MOST_CELLS, FRAME_CELLS = 16_384, 192
MOST_POINTS, MOST_A_CELL, STRIP_POINTS = 128, 10, 16
#: Flat cells count as close within this many of their longer sides.
CLOSE_CELLS = 4.0
#: The points crowd down to this share of a cell's shorter side.
FINEST = 0.02

#: Cells in a plane, whose sides are (along, 0) and (shear, down). `number` finds them in a frame from `left` and `top`.
NEAR_LIST = np.dtype(
    [
        *((name, "f4", (MOST_CELLS,)) for name in ("x", "y", "height", "mass", "attraction")),
        # For each axis and point: the cells from the foot, the place in its cell, and the weight.
        ("points", "f4", (2, 3, MOST_POINTS)),
        ("point_cells", "i4", (2, MOST_POINTS)),
        ("terms", "f4", (MOST_CELLS, 9)),
        ("home", "i8", (MOST_CELLS,)),
        ("number", "i4", (FRAME_CELLS**2,)),
        ("has_polynomial", "u1", (MOST_CELLS,)),
        ("axes", "f8", (2, 3)),
        # For each axis: the place in its cell, the reach and the finest step for which the points lie, and their count.
        ("placed", "f8", (2, 4)),
        *((name, "i8") for name in ("left", "top", "count")),
        *((name, "f4") for name in ("along", "shear", "down", "padding")),
    ]
)

#: Points along a row of cells: their cell's polynomial and mass, their place, and their sums.
STRIP = np.dtype(
    [(name, "f4", (STRIP_POINTS,)) for name in (*(f"t{term}" for term in range(9)), "mass", "east", "u", "attraction")]
)

_NODES, _WEIGHTS = np.zeros((2, MOST_A_CELL + 1, MOST_A_CELL))
for _count in range(1, MOST_A_CELL + 1):
    _NODES[_count, :_count], _WEIGHTS[_count, :_count] = np.polynomial.legendre.leggauss(_count)


@inlined_kernel
def station_constants(station: Record) -> StationConstants:
    """Return what `column_effect` needs of a station. The first, the stretch, multiplies the masses too."""
    radius, level = EARTH_RADIUS + station["height"], F(station["level"])
    residue = F(np.float64(level) - station["level"])
    return F(radius * radius / EARTH_RADIUS**2), F(1 / radius), level, residue, F(station["level"] - station["height"])


@inlined_kernel
def cell_spread(near_list: Record) -> np.float32:
    """Return what a cell's size adds to its mean squared distance."""
    along, shear, down = near_list["along"], near_list["shear"], near_list["down"]
    return F(1 / 12) * (along * along + shear * shear + down * down)


@inlined_kernel
def column_effect(constants: StationConstants, q: Lane, variance: Lane, height: Lane, is_cell: bool) -> Lane:
    """Return the attraction over Gρ and area, as in `expansion`, for a flat top close by."""
    stretch, per_r, level, residue, z0 = constants
    q, thickness = stretch * q + F(1e-8), (height - level) + residue
    z1, e0 = z0 + thickness, F(1) + z0 * per_r
    e1 = F(1) + z1 * per_r
    l0, l1 = np.sqrt(z0 * z0 + q * e0), np.sqrt(z1 * z1 + q * e1)
    both = l0 + l1
    inverse = F(1) / (l0 * l1 * both)
    i0, i1, t = inverse * l1 * both, inverse * l0 * both, thickness * (inverse * l0 * l1)
    i0_2, i1_2 = i0 * i0, i1 * i1
    potential = t * (F(2) + F(2 / 3) * t * t)
    spread = F(0.375) * variance * (i1_2 * i1_2 * i1 - i0_2 * i0_2 * i0) if is_cell else F(0)
    ends = e1 * e1 * e1 * (spread - thickness * (z1 + z0 + q * per_r) * inverse)
    return ends + per_r * (F(3) * thickness * i0 - F(2) * potential)


@kernel
def _place_points(points: Array, cells: Indices, foot: float, reach: float, finest: float) -> int:
    """Lay Gauss points along one axis, in cells, and return how many there are, or 0 if they are too many."""
    count = 0
    for cell in range(math.floor(foot - reach), math.floor(foot + reach) + 1):
        for side in (-1.0, 1.0):
            ends = side * (cell - foot), side * (cell + 1 - foot)
            near, far = max(min(ends), 0.0), max(ends)
            if far <= near:
                continue
            # In the inverse hyperbolic sine of the distance, the integrand is smooth right up to the foot.
            crowded = near < 1.5
            if crowded:
                near, far = math.asinh(near / finest), math.asinh(far / finest)
            order = min(int(3.3 + 1.1 * (far - near)), MOST_A_CELL) if crowded else 2 + (near < 2.5)
            if count + order > MOST_POINTS - 16:
                return 0
            for k in range(order):
                offset = 0.5 * (near + far + (far - near) * _NODES[order, k])
                weight = 0.5 * (far - near) * _WEIGHTS[order, k]
                if crowded:
                    grown = math.exp(offset)
                    offset, weight = 0.5 * finest * (grown - 1 / grown), 0.5 * finest * weight * (grown + 1 / grown)
                points[0, count], points[1, count] = side * offset, foot + side * offset - cell - 0.5
                points[2, count], cells[count] = weight, cell
                count += 1
    return count


@inlined_kernel
def _points_along(near_list: Record, axis: int, foot: float, reach: float, finest: float) -> int:
    """Have the points lie around a foot in the cell 0. On the DEM's own lattice, the last node's serve again."""
    placed = near_list["placed"][axis]
    if not (abs(placed[0] - foot) < 1e-6 and abs(placed[1] - reach) < 0.1 and abs(placed[2] / finest - 1) < 0.01):
        placed[0], placed[1], placed[2] = foot, reach, finest
        placed[3] = _place_points(near_list["points"][axis], near_list["point_cells"][axis], foot, reach, finest)
    return int(placed[3])


@kernel
def _fit_cell(near_list: Record, heights: Array, n: int, smooth: bool) -> None:
    home, terms = near_list["home"][n], near_list["terms"][n]
    polynomial = cell_polynomial(heights[home // (BLOCK * BLOCK)], home % BLOCK, home // BLOCK % BLOCK)
    for m in range(3):
        for k in range(3):
            terms[3 * m + k] = polynomial[m][k] if smooth else 0.0
    if not smooth:
        terms[0] = near_list["height"][n]
    near_list["has_polynomial"][n] = True


@inlined_kernel
def _take_row(
    near_list: Record,
    strips: RecordArray,
    heights: Array,
    origin: int,
    count: int,
    circle: tuple[np.float32, np.float32, np.float32],
    smooth: bool,
) -> None:
    """Give each point along a row of cells the terms of its cell, and no mass unless that is in the circle."""
    (x, y, close), cells, spread = circle, near_list["point_cells"][0], cell_spread(near_list)
    # Masks and shifts spare the checks that Python's signed indices need. They fit MOST_POINTS and STRIP_POINTS.
    numbers, weights, first = near_list["number"], near_list["points"][0, 2], 0
    while first < count:
        cell, end = cells[first], first + 1
        while end < count and cells[end] == cell:
            end += 1
        n = numbers[origin + cell]
        east, south = near_list["x"][n] - x, near_list["y"][n] - y
        if n >= 0 and east * east + south * south + spread < close:
            if not near_list["has_polynomial"][n]:
                _fit_cell(near_list, heights, n, smooth)
            mass, terms = near_list["mass"][n], near_list["terms"][n]
            t0, t1, t2, t3, t4 = terms[0], terms[1], terms[2], terms[3], terms[4]
            t5, t6, t7, t8 = terms[5], terms[6], terms[7], terms[8]
            for point in range(first, end):
                strip, k = strips[(point & 127) >> 4], point & 15
                strip["mass"][k] = mass * weights[point & 127]
                strip["t0"][k], strip["t1"][k], strip["t2"][k], strip["t3"][k], strip["t4"][k] = t0, t1, t2, t3, t4
                strip["t5"][k], strip["t6"][k], strip["t7"][k], strip["t8"][k] = t5, t6, t7, t8
        else:
            for point in range(first, end):
                strips[(point & 127) >> 4]["mass"][point & 15] = 0
        first = end


@inlined_kernel
def _add_strip(
    strip: Record, constants: StationConstants, line: tuple[np.float32, ...], lift: np.float32, per_square: np.float32
) -> None:
    aside, south, v, weight = line
    for k in lanes(STRIP_POINTS):
        east, u = strip["east"][k] + aside, strip["u"][k]
        q = east * east + south * south
        near = greater(F(1) - q * per_square, F(0))
        relief = v * (strip["t1"][k] + v * strip["t2"][k]) + u * (
            (strip["t3"][k] + v * (strip["t4"][k] + v * strip["t5"][k]))
            + u * (strip["t6"][k] + v * (strip["t7"][k] + v * strip["t8"][k]))
        )
        height = strip["t0"][k] + (relief + lift * (near * near * near))
        strip["attraction"][k] += strip["mass"][k] * weight * column_effect(constants, q, F(0), height, False)


@inlined_kernel
def integrate_closest(
    near_list: Record,
    strips: RecordArray,
    cached: Cached,
    station: Record,
    constants: StationConstants,
    foot: tuple[float, float],
    x: np.float32,
    y: np.float32,
) -> tuple[float, np.float32]:
    """Return the close cells' attraction, and the squared distance within which cells are close."""
    along, shear, down = near_list["along"], near_list["shear"], near_list["down"]
    smooth, fade = station["smooth_reach"] > 0, station["fade_reach"]
    reach = station["smooth_reach"] if smooth else CLOSE_CELLS * max(along, down)
    finest = max(FINEST * min(along, down), abs(constants[4]))
    points, cells, close = near_list["points"], near_list["point_cells"], F(reach * reach)
    column, row = math.floor(foot[0]), math.floor(foot[1])
    count = _points_along(near_list, 0, foot[0] - column, reach * (1 + abs(shear) / down) / along, finest / along)
    rows = _points_along(near_list, 1, foot[1] - row, reach / down, finest / down)
    if (
        not (count and rows)
        or min(column, row) < MOST_POINTS // 4
        or max(column, row) >= FRAME_CELLS - MOST_POINTS // 4
    ):
        return np.inf, close
    home = cached.heights[cached.slots[FINE, station["block"]]]
    lift = F(station["level"] - smooth_height(home, station["u"], station["v"]) if fade > 0 else 0.0)
    per_square, used = F(1 / (fade * fade) if fade > 0 else 0.0), (count + STRIP_POINTS - 1) // STRIP_POINTS
    for point in range(used * STRIP_POINTS):
        strip, k, source = strips[point >> 4], point & 15, min(point, count - 1)
        strip["east"][k], strip["u"][k] = along * points[0, 0, source], points[0, 1, source]
        strip["mass"][k] = strip["attraction"][k] = 0
    for j in range(rows):
        if j == 0 or cells[1, j] != cells[1, j - 1]:
            _take_row(
                near_list,
                strips,
                cached.heights,
                (row + cells[1, j]) * FRAME_CELLS + column,
                count,
                (x, y, close),
                smooth,
            )
        line = shear * points[1, 0, j], down * points[1, 0, j], points[1, 1, j], points[1, 2, j]
        for number in range(used):
            _add_strip(strips[number], constants, line, lift, per_square)
    attraction = 0.0
    for number in range(used):
        for k in range(STRIP_POINTS):
            attraction += strips[number]["attraction"][k]
    return attraction, close
