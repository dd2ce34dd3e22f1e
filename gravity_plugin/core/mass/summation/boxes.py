"""Summing for the stations in one box of a DEM's cells, from the box's interaction lists.

The boxes are fixed on the DEM, and so are the points between which their distant field is interpolated. A station's
value thus depends on nothing but itself. Only the nodes of a grid may narrow a box's range of heights to their own.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...constants import Array, Mask, Record, RecordArray
from ...grids.dem import HALO
from ...jit import fused_kernel, greater, inlined_kernel, kernel_or, lanes, lesser
from ..coverage.frames import find_knot, taylor
from ..coverage.surface import smooth_height
from ..quadtree.block_cache import FINE, Cached
from ..quadtree.packets import LANES, PACKET
from ..quadtree.tree import TreeArrays
from .expansion import clip_to_circle, evaluate_columns, station_constants
from .lists import BOX, DISTANT, MOST_PACKETS, NEAR, make_lists, value_of
from .opening import ROUND, STATION, open_moments
from .polynomials import Polynomial
from .quadrature import (
    CELLS,
    CLOSE,
    STRETCH,
    SUMS,
    add_points,
    add_whole_cells,
    fit_rows,
    order_needed,
    place_points,
    restore_masses,
    take_close_cells,
)
from .traversal import scratch

F = np.float32
#: The surface is integrated by points within this many of a cell's longer sides.
CLOSE_CELLS = 5.3
MOST_TERMS = 70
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
    #: The highest terms of the polynomial may be this many times a node's tolerance.
    most_highest: float
    #: In a node's tolerances: the estimated error of a node at its worst, and that of the points.
    node_error: float
    points_error: float


def box_scratch() -> tuple[RecordArray, ...]:
    """Return the work space for one thread."""
    lists = np.zeros(1, BOX), np.zeros(1, CELLS), np.empty((4, MOST_PACKETS), PACKET)
    return *scratch()[:3], *lists, np.zeros((3, MOST_TERMS, 2)), np.zeros(1, STATION), np.zeros(1, SUMS)


@inlined_kernel
def _set_frame(box: Record, cells: Record, cached: Cached, middle: Record, corner: Array, side: int) -> bool:
    """Lay the plane that touches a box, and its window. Tell whether the cells are even enough for lists."""
    slot, series, axes = cached.slots[FINE, middle["block"]], box["series"], box["axes"]
    place = find_knot(cached.knots[slot], cached.extents[slot], middle["u"], middle["v"])
    earth = box["earth"]
    for channel in range(4):
        terms = taylor(cached.knots[slot], place, channel)
        for term in range(6):
            earth[channel, term] = terms[term]
    for axis in range(2):
        dot = axis * (earth[0, 2] * axes[0, 0] + earth[1, 2] * axes[0, 1] + earth[2, 2] * axes[0, 2])
        for channel in range(3):
            axes[axis, channel] = earth[channel, axis + 1] - dot * axes[0, channel]
        length = np.sqrt(axes[axis, 0] ** 2 + axes[axis, 1] ** 2 + axes[axis, 2] ** 2)
        for channel in range(3):
            axes[axis, channel] /= length
    for channel in range(3):
        one, other = (channel + 1) % 3, (channel + 2) % 3
        axes[2, channel] = axes[0, one] * axes[1, other] - axes[0, other] * axes[1, one]
    for term in range(6):
        series[3, term] = earth[3, term]
        for axis in range(3):
            along = earth[0, term] * axes[axis, 0] + earth[1, term] * axes[axis, 1] + earth[2, term] * axes[axis, 2]
            series[axis, term] = along * (term > 0)
    along, shear, down = series[0, 1], abs(series[0, 2]), series[1, 2]
    # Two more cells each way shape the surface, and the window is of whole leaves.
    reach = greater(middle["smooth_reach"], CLOSE_CELLS * greater(along, down)) * 1.01
    halo_u, halo_v = 4 * int((reach * (1 + shear / down) / along + 6.5) / 4), 4 * int((reach / down + 6.5) / 4)
    box["column"], box["row"] = corner[0] + int(middle["u"]), corner[1] + int(middle["v"])
    cells["left"], cells["top"] = box["column"] - side // 2 - halo_u, box["row"] - side // 2 - halo_v
    cells["columns"], cells["rows"] = side + 2 * halo_u, side + 2 * halo_v
    box["half"][0], box["half"][1] = (along + shear) * side / 2, down * side / 2
    box["window"][0] = (along * cells["columns"] + shear * cells["rows"]) / 2 - along
    box["window"][1] = down * (cells["rows"] / 2 - 1)
    bend = abs(series[0, 3]) + abs(series[0, 4]) + abs(series[0, 5]) + abs(series[1, 3]) + abs(series[1, 4])
    return greater(halo_u, halo_v) < CLOSE // 2 and (bend + abs(series[1, 5])) < 1e-3 * lesser(along, down)


@inlined_kernel
def _move_to(station: Record, box: Record, s: float, t: float) -> None:
    earth = box["earth"]
    station["x"], station["y"], station["z"] = (
        value_of(earth[0], s, t),
        value_of(earth[1], s, t),
        value_of(earth[2], s, t),
    )


@inlined_kernel
def _add_lanes(sums: Record, work: Record, count: int) -> None:
    for n in lanes(count):
        sums["attraction"][n] += work["attraction"][n]
        sums["potential"][n] += work["potential"][n]


@fused_kernel
def _add_packets(room: tuple[RecordArray, ...], first: int, station: Record, radius: float) -> None:
    """Add a list, and its twin with the nodes that are cut, to the sums."""
    work, box, packets, sums = room[2][0], room[3][0], room[5], room[8][0]
    for kind in range(first, first + 2):
        for start in range(0, box["counts"][kind], ROUND):
            turns = min(ROUND, box["counts"][kind] - start)
            for turn in range(turns):
                open_moments(packets[kind, start + turn], station, work, turn)
            evaluate_columns(work, turns * LANES, station)
            for turn in range(turns * (kind - first)):
                clip_to_circle(work, turn, radius, 1.0)
            _add_lanes(sums, work, turns * LANES)


@inlined_kernel
def _take_sums(sums: Record, out: Array) -> None:
    """Move the sums of all lanes into `out`."""
    attraction, potential, first, second = sums["attraction"], sums["potential"], 0.0, 0.0
    for k in range(STRETCH // 2):
        attraction[k] += attraction[k + STRETCH // 2]
        potential[k] += potential[k + STRETCH // 2]
    for k in range(STRETCH // 2):
        first, second = first + attraction[k], second + potential[k]
    out[0], out[1] = first, second
    for k in range(STRETCH):
        attraction[k] = potential[k] = 0


@fused_kernel
def _add_cells(
    sums: Record, box: Record, cells: Record, cached: Cached, station: Record, s: float, t: float, allowed: float
) -> bool:
    """Add the cells, for a station this many from the box's middle, unless the ground is too steep for its points."""
    xs, ys, constants = box["series"][0], box["series"][1], station_constants(station)
    east_u, south_u = xs[1] + 2 * s * xs[3] + t * xs[4], ys[1] + 2 * s * ys[3] + t * ys[4]
    east_v, south_v = xs[2] + 2 * t * xs[5] + s * xs[4], ys[2] + 2 * t * ys[5] + s * ys[4]
    smooth, fade = station["smooth_reach"] > 0, station["fade_reach"]
    reach = station["smooth_reach"] if smooth else CLOSE_CELLS * greater(east_u, south_v)
    home = cached.heights[cached.slots[FINE, station["block"]]]
    shift = station["level"] - smooth_height(home, station["u"], station["v"]) if smooth else 0.0
    foot_u, foot_v = s + cells["columns"] / 2, t + cells["rows"] / 2
    longer = greater(east_u, south_v)
    order = order_needed(
        cells, int(foot_u), int(foot_v), shift / fade if smooth else 1.0, allowed * station["tolerance"] / longer
    )
    if order == np.inf:
        return False
    foot = F(value_of(xs, s, t)), F(value_of(ys, s, t)), F(east_u), F(south_u), F(east_v), F(south_v)
    fit = F(smooth), F(shift), F(1 / (fade * fade) if smooth else 0.0)
    for is_outer in range(2):
        across = place_points(cells, 0, foot_u, is_outer * 1.005 * reach * (1 + abs(east_v) / south_v) / east_u, order)
        counts = across, place_points(cells, 1, foot_v, is_outer * 1.005 * reach / south_v, order)
        take_close_cells(cells, constants, counts, (foot[0], foot[1], F(reach * reach)))
        for line in range(counts[1]):
            add_points(sums, cells, line, across, constants, foot, fit)
    for start in range(0, cells["count"], STRETCH):
        add_whole_cells(sums, cells, start, constants, foot)
    restore_masses(cells, counts)
    return True


@inlined_kernel
def _set_ranges(scales: Array, heights: Array, members: RecordArray, middle: Record, plan: Plan) -> None:
    """Fill in the middle and the half-range of the level, and of the height above it, that the box allows for."""
    low, high, least, most = np.inf, -np.inf, 0.0, 0.0
    if plan.shares:
        least, most = np.inf, -np.inf
        for number in range(len(members)):
            level, lift = members[number]["level"], members[number]["height"] - members[number]["level"]
            low, high, least, most = lesser(low, level), greater(high, level), lesser(least, lift), greater(most, lift)
    else:
        left, top = int(middle["u"]) - plan.side // 2 + HALO, int(middle["v"]) - plan.side // 2 + HALO
        for j in range(top - 1, top + plan.side + 1):
            for i in range(left - 1, left + plan.side + 1):
                low, high = lesser(low, heights[j, i] - HEIGHT_MARGIN), greater(high, heights[j, i] + HEIGHT_MARGIN)
    scales[0, 0], scales[0, 1] = (low + high) / 2, (high - low) / 2 + 1e-3
    scales[1, 0], scales[1, 1] = (least + most) / 2, (most - least) / 2 + 1e-3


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
    room: tuple[RecordArray, ...],
    out: Array,
    wanted: Mask,
) -> None:
    """Do as `traverse` does within a chord `radius`, for stations on this DEM. Each target group is one box.

    A station that the lists cannot serve gets infinity.
    """
    box, cells, (values, coefficients, scales), (powers, points, inverse) = (
        room[3][0],
        room[4][0],
        (room[6][0], room[6][1], room[6][2]),
        polynomial,
    )
    middles, half, end = room[7], plan.side // 2, 0
    middle = middles[0]
    while end < len(stations):
        first, end = end, end + 1
        while end < len(stations) and stations[end]["same_group"]:
            end += 1
        middles[0] = stations[first]
        u, v = middle["u"] // plan.side * plan.side + half, middle["v"] // plan.side * plan.side + half
        middle["u"], middle["v"], outcome = u, v, np.inf
        if _set_frame(box, cells, cached, middle, tree[3][middle["block"]], plan.side):
            _set_ranges(scales, cached.heights[cached.slots[FINE, middle["block"]]], stations[first:end], middle, plan)
            _move_to(middle, box, 0.0, 0.0)
            middle["level"], middle["height"] = scales[0, 0], scales[0, 0] + scales[1, 0]
            middle["smooth_reach"] = middle["fade_reach"] = 0
            middle["tolerance"] *= plan.node_error
            box["ranges"][0], box["ranges"][1] = scales[0, 1] + scales[1, 1], scales[0, 1]
            size = np.sqrt(box["half"][0] ** 2 + box["half"][1] ** 2 + box["ranges"][0] ** 2)
            box["distant"][0], box["distant"][1] = plan.separation * size, plan.cut_separation * size
            outcome = make_lists(tree, cached, middle, radius, room, wanted)
        for number in range(first, end):
            out[number, 0] = out[number, 1] = outcome
        if outcome != 0:
            continue
        fit_rows(cells, True, F(box["series"][0, 1]), F(box["series"][1, 2]))

        for point in range(len(points)):
            _move_to(middle, box, half * points[point, 0], half * points[point, 1])
            middle["level"] = scales[0, 0] + scales[0, 1] * points[point, 2]
            middle["height"] = middle["level"] + scales[1, 0] + scales[1, 1] * points[point, 3]
            _add_packets(room, DISTANT, middle, radius)
            _take_sums(room[8][0], values[point])
        highest = 0.0
        for term in range(len(points)):
            coefficients[term, 0] = coefficients[term, 1] = 0.0
            for point in range(len(points)):
                coefficients[term, 0] += inverse[term, point] * values[point, 0]
                coefficients[term, 1] += inverse[term, point] * values[point, 1]
            highest += powers[term, 2] * abs(coefficients[term, 0])
        interpolates = highest < plan.most_highest * stations[first]["tolerance"]

        for number in range(first, end):
            station, sums = stations[number], out[number]
            s, t, level = station["u"] - u, station["v"] - v, (station["level"] - scales[0, 0]) / scales[0, 1]
            if not (abs(level) <= 1 and _add_cells(room[8][0], box, cells, cached, station, s, t, plan.points_error)):
                sums[0] = sums[1] = np.inf
                continue
            for kind in range(NEAR, DISTANT + (not interpolates), DISTANT):
                _add_packets(room, kind, station, radius)
            _take_sums(room[8][0], sums)
            if not interpolates:
                continue
            scales[2, 0], scales[2, 1] = s / half, t / half
            scales[3, 0], scales[3, 1] = level, (station["height"] - station["level"] - scales[1, 0]) / scales[1, 1]
            for term in range(len(points)):
                axis = powers[term, 1]
                product = values[term, 0] = (
                    values[powers[term, 0], 0] * scales[2 + axis // 2, axis % 2] if term else 1.0
                )
                sums[0] += product * coefficients[term, 0]
                sums[1] += product * coefficients[term, 1]
