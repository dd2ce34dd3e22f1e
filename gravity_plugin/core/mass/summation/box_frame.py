"""Where a box of cells lies: the plane that touches it, and its window, the rectangle of cells round it."""

from __future__ import annotations

import numpy as np

from ...constants import Array, Record
from ...jit import fused_kernel, greater, inlined_kernel, lesser
from ..coverage.frames import find_knot, taylor
from ..quadtree.block_cache import FINE, Cached
from .quadrature import CLOSE

#: A cell's sides may change by this share from one cell to the next. Nearer to a pole, a series cannot place them.
MOST_BEND = 1e-3
#: Flat cells are integrated by points within this many of their longer sides, as smooth ones are within their reach.
CLOSE_CELLS = 5.0

BOX = np.dtype(
    [
        # Series in the columns and rows from the box's middle: of Earth-centred x, y and z, and of a cell's area.
        ("earth", "f8", (4, 6)),
        # The plane's axes, and the same series along them.
        ("axes", "f8", (3, 3)),
        ("series", "f8", (4, 6)),
        # The middle, in the DEM's cells.
        *((name, "i8") for name in ("column", "row")),
        # In metres: half the sides of the box, and of the window.
        *((name, "f8") for name in ("half_x", "half_y", "window_x", "window_y")),
        # The middle and half the range of the stations' levels, and of their heights above those.
        *((name, "f8") for name in ("level", "levels", "lift", "lifts")),
        # The distances from which nodes are interpolated, and cut ones.
        ("distant", "f8", (2,)),
        # The packets in each list.
        ("counts", "i8", (3,)),
    ]
)


@fused_kernel
def value_of(terms: Array, s: float, t: float) -> float:
    """Return a series of 1, s, t, s², st and t²."""
    return terms[0] + s * (terms[1] + s * terms[3] + t * terms[4]) + t * (terms[2] + t * terms[5])


@inlined_kernel
def move_to(station: Record, box: Record, s: float, t: float) -> None:
    """Put a station this many columns and rows from the box's middle."""
    earth = box["earth"]
    station["x"], station["y"], station["z"] = (
        value_of(earth[0], s, t),
        value_of(earth[1], s, t),
        value_of(earth[2], s, t),
    )


@inlined_kernel
def _along(earth: Array, term: int, axis: Array) -> float:
    return earth[0, term] * axis[0] + earth[1, term] * axis[1] + earth[2, term] * axis[2]


@inlined_kernel
def _set_plane(box: Record) -> None:
    """Take x along the row, and y at right angles to it."""
    earth, axes, series = box["earth"], box["axes"], box["series"]
    for axis in range(2):
        overlap, square = axis * _along(earth, 2, axes[0]), 0.0
        for channel in range(3):
            part = axes[axis, channel] = earth[channel, axis + 1] - overlap * axes[0, channel]
            square += part * part
        for channel in range(3):
            axes[axis, channel] /= np.sqrt(square)
    for channel in range(3):
        one, other = (channel + 1) % 3, (channel + 2) % 3
        axes[2, channel] = axes[0, one] * axes[1, other] - axes[0, other] * axes[1, one]
    for term in range(6):
        series[3, term] = earth[3, term]
        for axis in range(3):
            series[axis, term] = _along(earth, term, axes[axis]) * (term > 0)


@inlined_kernel
def set_frame(box: Record, cells: Record, cached: Cached, middle: Record, corner: Array, side: int) -> bool:
    """Lay the frame round a station's pixel, and move it there. Tell whether the cells are even enough for lists."""
    slot, series, bend = cached.slots[FINE, middle["block"]], box["series"], 0.0
    place = find_knot(cached.knots[slot], cached.extents[slot], middle["u"], middle["v"])
    for channel in range(4):
        terms = taylor(cached.knots[slot], place, channel)
        for term in range(6):
            box["earth"][channel, term] = terms[term]
    _set_plane(box)
    move_to(middle, box, 0.0, 0.0)
    along, shear, down, reach = series[0, 1], abs(series[0, 2]), series[1, 2], 1.01 * middle["smooth_reach"]
    reach = reach or 1.01 * CLOSE_CELLS * greater(along, down)
    for term in range(3, 6):
        bend += abs(series[0, term]) + abs(series[1, term])
    # Two more cells each way shape the surface, and the window is of whole leaves.
    halo_u, halo_v = (reach * (1 + shear / down) / along + 6.5) / 4, (reach / down + 6.5) / 4
    if not (greater(halo_u, halo_v) < CLOSE / 8 and bend < MOST_BEND * lesser(along, down)):
        return False
    columns, rows = side + 8 * int(greater(halo_u, 2.0)), side + 8 * int(greater(halo_v, 2.0))
    column, row = corner[0] + int(middle["u"]), corner[1] + int(middle["v"])
    box["column"], box["row"], cells["columns"], cells["rows"] = column, row, columns, rows
    box["half_x"], box["half_y"] = (along + shear) * side / 2, down * side / 2
    box["window_x"], box["window_y"] = (along * columns + shear * rows) / 2 - along, down * (rows / 2 - 1)
    return True
