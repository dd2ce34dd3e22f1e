"""Summing for the stations in one box of a DEM's cells, from the box's interaction lists.

The boxes are fixed on the DEM, and so are the points between which their distant field is interpolated. A station's
value thus depends on nothing but itself. Only the nodes of a grid narrow a box's range of heights to their own.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...constants import Array, Mask, Record, RecordArray
from ...grids.dem import HALO
from ...jit import greater, inlined_kernel, kernel, kernel_or, lanes, lesser
from ..quadtree.block_cache import FINE, Cached
from ..quadtree.packets import LANES
from ..quadtree.tree import TreeArrays
from .aligned import SIDE
from .box_frame import move_to, set_frame
from .expansion import clip_to_circle, evaluate_columns
from .lists import CUT, DISTANT, LISTS, NEAR_AND_CUT, Room, make_lists
from .near_field import add_close_cells_for_all, emptied, near_field
from .opening import ROUND, open_moments
from .polynomials import Polynomial
from .quadrature import fit_rows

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
    tall = box["levels"] + box["lifts"]
    size = np.sqrt(box["half_x"] * box["half_x"] + box["half_y"] * box["half_y"] + tall * tall)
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
            for turn in range(turns * (kind != DISTANT)):
                clip_to_circle(work, turn, radius, 1.0)
            _add_lanes(sums, work, turns * LANES)
    return emptied(sums["attraction"]), emptied(sums["potential"])


@inlined_kernel
def _fit_distant_field(room: Room, polynomial: Polynomial, half: int, radius: float) -> float:
    """Find the coefficients of the distant field's polynomial, and return its largest error where it is checked."""
    (terms, points, matrix), box, probe, values, error = polynomial, room.boxes[0], room.middles[0], room.values, 0.0
    for point in range(len(points)):
        move_to(probe, box, half * points[point, 0], half * points[point, 1])
        probe["level"] = box["level"] + box["levels"] * points[point, 2]
        probe["height"] = probe["level"] + box["lift"] + box["lifts"] * points[point, 3]
        values[0, point], values[1, point] = _add_packets(room, CUT, LISTS, probe, radius)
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

    Each target group is the stations of one box. A station that the lists cannot serve gets ∞, or −∞ beside a cliff.
    """
    box, middle, half, end = room.boxes[0], room.middles[0], plan.side // 2, 0
    while end < len(stations):
        first, end = end, end + 1
        while end < len(stations) and stations[end]["same_group"]:
            end += 1
        room.middles[0] = stations[first]
        u, v = int(middle["u"]) // plan.side * plan.side + half, int(middle["v"]) // plan.side * plan.side + half
        middle["u"], middle["v"], tolerance, outcome = u, v, middle["tolerance"], np.inf
        heights, allowed = cached.heights[cached.slots[FINE, middle["block"]]], plan.points_error * tolerance
        if set_frame(box, room.cells[0], cached, middle, tree[3][middle["block"]], plan.side):
            _set_ranges(box, heights, stations[first:end], middle, plan)
            outcome = make_lists(tree, cached, room, radius, F(plan.node_error * tolerance), wanted)
        for number in range(first, end):
            out[number, 0] = out[number, 1] = outcome or np.inf
        if outcome != 0:
            continue
        fit_rows(room.cells[0], F(middle["smooth_reach"] > 0), F(box["series"][0, 1]), F(box["series"][1, 2]))
        interpolates = _fit_distant_field(room, polynomial, half, radius) < plan.distant_error * tolerance
        is_aligned = plan.side == SIDE and add_close_cells_for_all(room, heights, stations[first:end], u, v, allowed)
        for number in range(first, end):
            station = stations[number]
            s, t, level = station["u"] - u, station["v"] - v, (station["level"] - box["level"]) / box["levels"]
            if abs(level) > 1:
                continue
            out[number, 0], out[number, 1] = near_field(room, heights, station, s, t, allowed, is_aligned)
            if box["counts"][NEAR_AND_CUT] or not interpolates:
                attraction, potential = _add_packets(
                    room, NEAR_AND_CUT, CUT if interpolates else LISTS, station, radius
                )
                out[number, 0] += attraction
                out[number, 1] += potential
            if interpolates:
                lift = (station["height"] - station["level"] - box["lift"]) / box["lifts"]
                _add_distant_field(room, polynomial[0], (s / half, t / half, level, lift), out[number])
