"""The close cells of a grid whose nodes are aligned with the DEM's cells.

Such nodes all have their points in the same places, so the points are laid once for a box, and the nodes are the lanes.
"""

from __future__ import annotations

import numpy as np

from ...constants import Array, Record
from ...jit import Lane, fused_kernel, greater, inlined_kernel, lanes, unsigned
from .plane import Foot, Viewpoint, column_sums, inverse_squares
from .quadrature import CLOSE, row_weights

F = np.float32
#: The side of a box that is summed in this way.
SIDE = 16
#: Nodes are aligned if their places in their cells agree to this share of a cell.
SLACK = 1e-5

#: A lane for each cell of the box.
ALIGNED = np.dtype(
    [
        # A node's viewpoint and shift, the products of a cell's two sides there, and its sums.
        *((name, "f4", (SIDE * SIDE,)) for name in ("scale", "level", "residue", "square", "lever", "shift")),
        *((name, "f4", (SIDE * SIDE,)) for name in ("uu", "uv", "vv", "attraction", "potential")),
        # Along one line through one cell: the parabola of the thickness, and the mass. Then what is known at one point.
        *((name, "f4", (SIDE * SIDE,)) for name in ("constant", "slope", "curve", "mass", "r0", "r1", "t")),
        # The close cells, by their offsets in the window from a node's own.
        ("close", "i4", (CLOSE * CLOSE,)),
        ("count", "i8"),
    ]
)
#: The parabolas along a line through each cell of SIDE rows of the window.
LINE = np.dtype([(name, "f4", (SIDE * (SIDE + CLOSE + 8),)) for name in ("constant", "slope", "curve")])


@inlined_kernel
def set_lane(nodes: Record, k: int, view: Viewpoint, foot: Foot, shift: float) -> None:
    """Put a node into a lane."""
    _, _, east_u, south_u, east_v, south_v = foot
    nodes["scale"][k], nodes["level"][k], nodes["residue"][k], nodes["square"][k], nodes["lever"][k], _ = view
    nodes["uu"][k], nodes["vv"][k] = east_u * east_u + south_u * south_u, east_v * east_v + south_v * south_v
    nodes["uv"][k], nodes["shift"][k] = F(2) * (east_u * east_v + south_u * south_v), shift * view[0]
    nodes["attraction"][k] = nodes["potential"][k] = 0


@fused_kernel
def _across_rows(values: Array, n: Lane, columns: int, weights: tuple[Lane, ...], less: Lane) -> Lane:
    a, b, c, d, e = weights
    north = a * (values[unsigned(n - 2 * columns)] - less) + b * (values[unsigned(n - columns)] - less)
    south = d * (values[unsigned(n + columns)] - less) + e * (values[unsigned(n + 2 * columns)] - less)
    return north + south + c * (values[unsigned(n)] - less)


@fused_kernel
def _fit_line(line: Record, cells: Record, first: int, weights: tuple[Lane, ...]) -> None:
    """Find the parabolas along one line through each cell of SIDE rows, above the cells' own heights."""
    columns = cells["columns"]
    for k in lanes(SIDE * columns):
        n = first + k
        relief = _across_rows(cells["height"], n, columns, weights, cells["height"][unsigned(n)])
        line["constant"][k] = relief + _across_rows(cells["constant"], n, columns, weights, F(0))
        line["slope"][k] = _across_rows(cells["slope"], n, columns, weights, F(0))
        line["curve"][k] = _across_rows(cells["curve"], n, columns, weights, F(0))


@fused_kernel
def _take_row(nodes: Record, line: Record, cells: Record, row: int, top: int, column: int) -> None:
    """Give a row of nodes the parabolas and masses of their cells, from this column of the line's on."""
    first = row * cells["columns"] + column
    for lane in lanes(SIDE):
        k, m, n = unsigned(row * SIDE + lane), unsigned(first + lane), unsigned(top + first + lane)
        scale, relief = nodes["scale"][k], (cells["height"][n] - nodes["level"][k]) + line["constant"][m]
        nodes["constant"][k], nodes["mass"][k] = relief * scale + nodes["residue"][k], cells["whole_mass"][n]
        nodes["slope"][k], nodes["curve"][k] = scale * line["slope"][m], scale * line["curve"][m]


@fused_kernel
def _add_point(nodes: Record, u: np.float32, point: tuple[np.float32, ...], beta: np.float32) -> None:
    """Add a point of that line for all nodes: its offsets from their feet, its weight, and its share of their shift."""
    across, down, weight, near = point
    uu, uv, vv = across * across, across * down, down * down
    for k in lanes(SIDE * SIDE):
        t = nodes["constant"][k] + u * (nodes["slope"][k] + u * nodes["curve"][k]) + near * nodes["shift"][k]
        m0 = nodes["square"][k] + uu * nodes["uu"][k] + uv * nodes["uv"][k] + vv * nodes["vv"][k]
        nodes["r0"][k], nodes["r1"][k] = inverse_squares(m0, t * (t + (nodes["lever"][k] + beta * m0)))
        nodes["t"][k] = t
    for k in lanes(SIDE * SIDE):
        ends, integral = column_sums(nodes["r0"][k], nodes["r1"][k], nodes["t"][k], beta, None, None)
        mass = weight * nodes["mass"][k]
        nodes["attraction"][k] += mass * ends
        nodes["potential"][k] += mass * integral


@inlined_kernel
def add_line_for_all(
    nodes: Record,
    line: Record,
    cells: Record,
    j: int,
    count: int,
    beta: np.float32,
    foot: Foot,
    fit: tuple[np.float32, ...],
) -> None:
    """Do as `add_points` does, for every node. The points have been laid for the middle one."""
    (_, _, east_u, south_u, east_v, south_v), (smooth, _, per_square) = foot, fit
    row, down, last = cells["cell"][1, j], cells["offset"][1, j], -1
    top = (row - SIDE // 2) * cells["columns"]
    _fit_line(line, cells, top, row_weights(cells["place"][1, j], smooth))
    for k in range(count):
        column, across = cells["cell"][0, k], cells["offset"][0, k]
        if cells["point_mass"][row - cells["cell"][1, 0] + 2, k] > 0:
            for each in range(SIDE * (column != last)):
                _take_row(nodes, line, cells, each, top, column - SIDE // 2)
            last = column
            east, south = east_u * across + east_v * down, south_u * across + south_v * down
            near = greater(F(1) - (east * east + south * south) * per_square, F(0))
            point = across, down, cells["weight"][0, k] * cells["weight"][1, j], near * near * near
            _add_point(nodes, cells["place"][0, k], point, beta)


@inlined_kernel
def note_close_cells(nodes: Record, cells: Record, home: int) -> None:
    """List the cells whose masses went to the points of the node in this cell."""
    nodes["count"] = 0
    for n in range(cells["columns"] * cells["rows"]):
        if cells["mass"][n] == 0:
            nodes["close"][nodes["count"]] = n - home
            nodes["count"] += 1


@inlined_kernel
def set_close_cells_aside(nodes: Record, cells: Record, home: int) -> None:
    """Take the masses of the close cells of the node in this cell."""
    for k in range(nodes["count"]):
        cells["mass"][unsigned(home + nodes["close"][k])] = 0
