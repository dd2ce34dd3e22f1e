"""Summing for the stations in one box of a DEM's cells, from the box's interaction lists.

The boxes are fixed on the DEM, and so are the points between which their distant field is interpolated. A station's
value thus depends on nothing but itself. Only the nodes of a grid narrow a box's range of heights to their own.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...constants import Array, Mask, Record, RecordArray
from ...grids.dem import HALO
from ...jit import fused_kernel, greater, inlined_kernel, kernel, kernel_or, lanes, lesser
from ..coverage.surface import smooth_height
from ..quadtree.block_cache import FINE, Cached
from ..quadtree.packets import LANES
from ..quadtree.tree import TreeArrays
from .box_frame import CLOSE_CELLS, move_to, set_frame, value_of
from .expansion import clip_to_circle, evaluate_columns, station_constants
from .lists import DISTANT, NEAR, Room, make_lists
from .opening import ROUND, open_moments
from .polynomials import Polynomial
from .quadrature import (
    STRETCH,
    add_points,
    add_whole_cells,
    fit_rows,
    order_needed,
    place_points,
    restore_masses,
    take_close_cells,
)

F = np.float32
#: Metres by which a station may be above or below all the cells of its box.
HEIGHT_MARGIN = 30.0


class Plan(NamedTuple):
    """How boxes are summed."""

    #: In cells.
    side: int
    #: Whether a box's range of heights is that of its stations, and not that of its cells.
    shares: bool
    #: Nodes are interpolated from this many of the box's radii on, and those that the outer radius cuts from this many.
    separation: float
    cut_separation: float
    #: In a node's tolerances: the error of the interpolation, and the estimated ones of a node and of the points. The
    #: estimates are for the worst case, so they may be larger than a traversal's.
    distant_error: float
    node_error: float
    points_error: float


@inlined_kernel
def _set_ranges(box: Record, heights: Array, members: RecordArray, middle: Record, plan: Plan) -> None:
    """Find the ranges of the level, and of the height above it, that the box allows for, and move to their middle."""
    low, high, least, most = np.inf, -np.inf, 0.0, 0.0
    if plan.shares:
        least, most = np.inf, -np.inf
        for number in range(len(members)):
            level = members[number]["level"]
            lift = members[number]["height"] - level
            low, high, least, most = lesser(low, level), greater(high, level), lesser(least, lift), greater(most, lift)
    else:
        left, top = int(middle["u"]) - plan.side // 2 + HALO, int(middle["v"]) - plan.side // 2 + HALO
        for j in range(top - 1, top + plan.side + 1):
            for i in range(left - 1, left + plan.side + 1):
                height = np.float64(heights[j, i])
                low, high = lesser(low, height - HEIGHT_MARGIN), greater(high, height + HEIGHT_MARGIN)
    box["level"], box["levels"] = (low + high) / 2, (high - low) / 2 + 1e-3
    box["lift"], box["lifts"] = (least + most) / 2, (most - least) / 2 + 1e-3
    middle["level"], middle["height"] = box["level"], box["level"] + box["lift"]
    size = np.sqrt(box["half_x"] ** 2 + box["half_y"] ** 2 + (box["levels"] + box["lifts"]) ** 2)
    box["distant"][0], box["distant"][1] = plan.separation * size, plan.cut_separation * size


@inlined_kernel
def _add_lanes(sums: Record, work: Record, count: int) -> None:
    for n in lanes(count):
        sums["attraction"][n] += work["attraction"][n]
        sums["potential"][n] += work["potential"][n]


@kernel
def _add_packets(room: Room, first: int, end: int, station: Record, radius: float) -> tuple[float, float]:
    """Add some of the lists of packets to the sums. Return the sums' totals, and empty them."""
    work, counts, sums = room.spaces[0], room.boxes[0]["counts"], room.sums[0]
    for kind in range(first, end):
        for start in range(0, counts[kind], ROUND):
            turns = lesser(ROUND, counts[kind] - start)
            for turn in range(turns):
                open_moments(room.packets[kind, start + turn], station, work, turn)
            evaluate_columns(work, turns * LANES, station)
            for turn in range(turns * (kind & 1)):
                clip_to_circle(work, turn, radius, 1.0)
            _add_lanes(sums, work, turns * LANES)
    return _emptied(sums["attraction"]), _emptied(sums["potential"])


@inlined_kernel
def _emptied(values: Array) -> float:
    """Return the sum of a STRETCH of values, and set them to zero."""
    quarter, total = STRETCH // 4, 0.0
    for k in range(quarter):
        values[k] = (values[k] + values[k + quarter]) + (values[k + 2 * quarter] + values[k + 3 * quarter])
    for k in range(quarter):
        total += values[k]
    for k in range(STRETCH):
        values[k] = 0
    return total


@fused_kernel
def _add_cells(room: Room, cached: Cached, station: Record, s: float, t: float, allowed: float) -> bool:
    """Add the cells, for a station this many from the box's middle, unless the ground is too steep for its points."""
    series, cells, sums, constants = room.boxes[0]["series"], room.cells[0], room.sums[0], station_constants(station)
    xs, ys, reach, fade = series[0], series[1], station["smooth_reach"], station["fade_reach"]
    east_u, south_u = xs[1] + 2 * s * xs[3] + t * xs[4], ys[1] + 2 * s * ys[3] + t * ys[4]
    east_v, south_v = xs[2] + 2 * t * xs[5] + s * xs[4], ys[2] + 2 * t * ys[5] + s * ys[4]
    home = cached.heights[cached.slots[FINE, station["block"]]]
    smooth, per_fade, reach = F(reach > 0), 1 / fade if fade else 0.0, reach or CLOSE_CELLS * greater(east_u, south_v)
    shift = smooth * (station["level"] - smooth_height(home, station["u"], station["v"]))
    u, v, allowed = s + cells["columns"] / 2, t + cells["rows"] / 2, allowed / greater(east_u, south_v)
    order, fewest = order_needed(cells, int(v) * cells["columns"] + int(u), shift * per_fade, allowed)
    if order == np.inf:
        return False
    foot = F(value_of(xs, s, t)), F(value_of(ys, s, t)), F(east_u), F(south_u), F(east_v), F(south_v)
    # First the nine cells round the foot, and then the other close ones.
    for is_outer in range(2):
        wide = 1.005 * reach * is_outer
        across = place_points(cells, 0, u, wide * (1 + abs(east_v) / south_v) / east_u, order, fewest)
        down = place_points(cells, 1, v, wide / south_v, order, fewest)
        take_close_cells(cells, constants, across, down, (foot[0], foot[1], F(reach * reach)))
        for line in range(down):
            add_points(sums, cells, line, across, constants, foot, (smooth, F(shift), F(per_fade * per_fade)))
    for start in range(0, cells["count"], STRETCH):
        add_whole_cells(sums, cells, start, constants, foot)
    restore_masses(cells, down)
    return True


@inlined_kernel
def _fit_distant_field(room: Room, polynomial: Polynomial, half: int, radius: float) -> float:
    """Find the coefficients of the distant field's polynomial, and return its largest error where it is checked."""
    (terms, points, matrix), box, probe, values, error = polynomial, room.boxes[0], room.middles[0], room.values, 0.0
    for point in range(len(points)):
        move_to(probe, box, half * points[point, 0], half * points[point, 1])
        probe["level"] = box["level"] + box["levels"] * points[point, 2]
        probe["height"] = probe["level"] + box["lift"] + box["lifts"] * points[point, 3]
        values[0, point], values[1, point] = _add_packets(room, DISTANT, DISTANT + 2, probe, radius)
    for term in range(len(points)):
        attraction = potential = 0.0
        for point in range(len(points)):
            attraction += matrix[term, point] * values[0, point]
            potential += matrix[term, point] * values[1, point]
        room.coefficients[0, term], room.coefficients[1, term] = attraction, potential
        error = greater(error, abs(attraction) * (term >= len(terms)))
    return error


@inlined_kernel
def _add_distant_field(room: Room, terms: Array, variables: tuple[float, ...], out: Array) -> None:
    products = room.values[0]
    for term in range(len(terms)):
        product = products[term] = products[terms[term, 0]] * variables[terms[term, 1]] if term else 1.0
        out[0] += product * room.coefficients[0, term]
        out[1] += product * room.coefficients[1, term]


def _leave_to_traversal(*arguments: Array) -> None:
    """The lists are quick only when compiled."""
    arguments[-2][:] = np.inf


@kernel_or(_leave_to_traversal)
def sum_boxes(
    tree: TreeArrays,
    cached: Cached,
    stations: RecordArray,
    radius: float,
    plan: Plan,
    polynomial: Polynomial,
    room: Room,
    out: Array,
    wanted: Mask,
) -> None:
    """Do as `traverse` does within the chord `radius`, for stations on this DEM.

    Each target group is the stations of one box. A station that the lists cannot serve gets infinity.
    """
    box, middle, half, end = room.boxes[0], room.middles[0], plan.side // 2, 0
    while end < len(stations):
        first, end = end, end + 1
        while end < len(stations) and stations[end]["same_group"]:
            end += 1
        room.middles[0] = stations[first]
        u, v = int(middle["u"]) // plan.side * plan.side + half, int(middle["v"]) // plan.side * plan.side + half
        middle["u"], middle["v"], tolerance, outcome = u, v, middle["tolerance"], np.inf
        if set_frame(box, room.cells[0], cached, middle, tree[3][middle["block"]], plan.side):
            _set_ranges(box, cached.heights[cached.slots[FINE, middle["block"]]], stations[first:end], middle, plan)
            outcome = make_lists(tree, cached, room, radius, F(plan.node_error * tolerance), wanted)
        for number in range(first, end):
            out[number, 0] = out[number, 1] = outcome or np.inf
        if outcome != 0:
            continue
        fit_rows(room.cells[0], F(middle["smooth_reach"] > 0), F(box["series"][0, 1]), F(box["series"][1, 2]))
        interpolates = _fit_distant_field(room, polynomial, half, radius) < plan.distant_error * tolerance
        for number in range(first, end):
            station = stations[number]
            s, t, level = station["u"] - u, station["v"] - v, (station["level"] - box["level"]) / box["levels"]
            if abs(level) <= 1 and _add_cells(room, cached, station, s, t, plan.points_error * tolerance):
                last = DISTANT if interpolates else DISTANT + 2
                out[number, 0], out[number, 1] = _add_packets(room, NEAR, last, station, radius)
                if interpolates:
                    lift = (station["height"] - station["level"] - box["lift"]) / box["lifts"]
                    _add_distant_field(room, polynomial[0], (s / half, t / half, level, lift), out[number])
