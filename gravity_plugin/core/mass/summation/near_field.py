"""The near field of a station in a box: its close cells by points, and the other cells and near nodes in the plane."""

from __future__ import annotations

import numpy as np

from ...constants import Array, Record, RecordArray
from ...jit import fused_kernel, greater, inlined_kernel, kernel, lanes
from ..coverage.surface import smooth_height
from .aligned import SIDE, SLACK, add_line_for_all, note_close_cells, set_close_cells_aside, set_lane
from .box_frame import CLOSE_CELLS, value_of
from .lists import Room
from .plane import STRETCH, Foot, add_nodes, add_whole_cells, unscaled, viewpoint
from .quadrature import (
    HIGHEST_ORDER,
    add_points,
    order_needed,
    place_points,
    restore_masses,
    steepest_around_box,
    steepness_around,
    take_close_cells,
)

F = np.float32


@inlined_kernel
def emptied(values: Array) -> float:
    """Return the sum of a STRETCH of values, and set them to zero."""
    part, total = STRETCH // 8, 0.0
    for k in lanes(part):
        first = (values[k] + values[k + part]) + (values[k + 2 * part] + values[k + 3 * part])
        values[k] = first + (
            (values[k + 4 * part] + values[k + 5 * part]) + (values[k + 6 * part] + values[k + 7 * part])
        )
    for k in range(part // 2):
        total += values[k] + values[k + part // 2]
    for k in lanes(STRETCH):
        values[k] = 0
    return total


@fused_kernel
def _foot(box: Record, s: float, t: float) -> Foot:
    """Return the foot of a station this many columns and rows from the box's middle."""
    xs, ys = box["series"][0], box["series"][1]
    east_u, south_u = xs[1] + 2 * s * xs[3] + t * xs[4], ys[1] + 2 * s * ys[3] + t * ys[4]
    east_v, south_v = xs[2] + 2 * t * xs[5] + s * xs[4], ys[2] + 2 * t * ys[5] + s * ys[4]
    return F(value_of(xs, s, t)), F(value_of(ys, s, t)), F(east_u), F(south_u), F(east_v), F(south_v)


@inlined_kernel
def _shift(station: Record, heights: Array) -> float:
    """Return how far the smooth surface is drawn up at a station."""
    return station["level"] - smooth_height(heights, station["u"], station["v"]) if station["smooth_reach"] else 0.0


@inlined_kernel
def _home(cells: Record, s: float, t: float) -> int:
    return int(t + cells["rows"] / 2) * cells["columns"] + int(s + cells["columns"] / 2)


@kernel
def _add_close_cells(
    room: Room, station: Record, s: float, t: float, shift: float, allowed: float, for_all: bool
) -> bool:
    """Move the close cells' masses to points, and add those, unless the ground is too steep for them.

    That is for one station, or else for all aligned nodes, whose largest shift is given.
    """
    cells, view, foot = room.cells[0], viewpoint(station), _foot(room.boxes[0], s, t)
    x, y, east_u, _, east_v, south_v = foot
    longer, reach, fade = greater(east_u, south_v), station["smooth_reach"], station["fade_reach"]
    per_fade = 1 / fade if fade else 0.0
    if for_all:
        felt = steepest = steepest_around_box(cells, SIDE)
    else:
        felt, steepest = steepness_around(cells, _home(cells, s, t))
    order, fewest = order_needed(felt, steepest, shift * per_fade, allowed / longer)
    if not order < HIGHEST_ORDER:
        return False
    fit, reach = (F(reach > 0), F(shift) * view[0], F(per_fade * per_fade)), reach or CLOSE_CELLS * longer
    # First the nine cells round the foot, and then the other close ones.
    for is_outer in range(2):
        wide = 1.005 * reach * is_outer
        across = place_points(
            cells, 0, s + cells["columns"] / 2, wide * (1 + abs(east_v) / south_v) / east_u, order, fewest
        )
        down = place_points(cells, 1, t + cells["rows"] / 2, wide / south_v, order, fewest)
        take_close_cells(cells, view, across, down, (x, y, F(reach * reach)))
        for line in range(down):
            if for_all:
                add_line_for_all(room.aligned[0], room.lines[0], cells, line, across, view[5], foot, fit)
            else:
                add_points(room.sums[0], cells, line, across, view, foot, fit)
    return True


@inlined_kernel
def _lane(station: Record) -> int:
    return int(station["v"]) % SIDE * SIDE + int(station["u"]) % SIDE


@inlined_kernel
def add_close_cells_for_all(room: Room, heights: Array, members: RecordArray, u: int, v: int, allowed: float) -> bool:
    """Sum the close cells for all of a grid's nodes in a box, if they are aligned. The box's middle is at (u, v)."""
    nodes, cells, first, largest = room.aligned[0], room.cells[0], members[0], 0.0
    s, t = first["u"] - int(first["u"]), first["v"] - int(first["v"])
    for k in range(SIDE * SIDE):
        nodes["scale"][k] = 0
    for number in range(len(members)):
        node = members[number]
        lane, view, shift = _lane(node), viewpoint(node), _shift(node, heights)
        if nodes["scale"][lane] or abs(node["u"] - int(node["u"]) - s) + abs(node["v"] - int(node["v"]) - t) > SLACK:
            return False
        set_lane(nodes, lane, view, _foot(room.boxes[0], node["u"] - u, node["v"] - v), shift)
        largest = greater(largest, abs(shift))
    if not _add_close_cells(room, members[len(members) // 2], s, t, largest, allowed, True):
        return False
    note_close_cells(nodes, cells, _home(cells, s, t))
    restore_masses(cells)
    return True


@inlined_kernel
def near_field(
    room: Room, heights: Array, station: Record, s: float, t: float, allowed: float, is_aligned: bool
) -> tuple[float, float]:
    """Return the attraction and the potential at a station this far from the box's middle, or −∞ if it is too steep."""
    cells, nodes, sums, ends, integral = room.cells[0], room.nodes[0], room.sums[0], 0.0, 0.0
    if is_aligned:
        set_close_cells_aside(room.aligned[0], cells, _home(cells, s, t))
        ends += room.aligned[0]["attraction"][_lane(station)]
        integral += room.aligned[0]["potential"][_lane(station)]
    elif not _add_close_cells(room, station, s, t, _shift(station, heights), allowed, False):
        return -np.inf, -np.inf
    view, foot = viewpoint(station), _foot(room.boxes[0], s, t)
    for start in range(0, cells["count"], STRETCH):
        add_whole_cells(sums, cells, start, view, foot)
    for start in range(0, nodes["count"], STRETCH):
        add_nodes(sums, nodes, start, view, foot)
    restore_masses(cells)
    return unscaled(station, ends + emptied(sums["attraction"]), integral + emptied(sums["potential"]))
