"""Which stations are summed box by box, and by which plan."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ... import jit
from ...constants import Indices, RecordArray
from ...grids.dem import BLOCK
from ...tasks import Monitor
from .batches import Summation
from .boxes import Plan
from .compiling import BOXES
from .far_field import Groups
from .polynomials import polynomial

#: A plan, the degree of its polynomial, and the stations to a box from which it pays. Scattered stations have one plan
#: however few they are, since their values must not depend on one another.
FOR_STATIONS = [(Plan(32, False, 32.0, 40.0, 5.0, 2.0, 10.0), 2, 0)]
FOR_GRIDS = [(Plan(16, True, 3.5, 12.0, 5.0, 3.0, 15.0), 4, 80), (Plan(32, True, 8.0, 12.0, 5.0, 3.0, 15.0), 3, 20)]
#: In metres, for stations and for grids. A box of larger cells is too wide for the outer radius.
LARGEST_CELL = (130.0, 1400.0)
_ROWS_AT_ONCE = 65_536


def expect_boxes(cell_size: float, monitor: Monitor) -> None:
    """Begin any compiling that stations on cells of this size will need, while their DEM is still being read."""
    if cell_size <= LARGEST_CELL[0] and monitor.threads > 1 and not monitor.cluster:
        monitor.run(BOXES.start)


def into_boxes(
    task: Summation, stations_at: Callable[[Indices], RecordArray], count: int
) -> tuple[Summation, Groups] | None:
    """Return the task with a plan, and the stations that it may serve in groups by their box, if there are any.

    They stand on the tree's own DEM. Scattered ones must also stand on its smooth surface, and on top of its sheet.
    """
    if task.areas or task.ring[0] or task.tree.tier.cell_size > LARGEST_CELL[task.shares] or jit.why_uncompiled():
        return None
    table = np.empty((4, count), np.int64)
    for first in range(0, count, _ROWS_AT_ONCE):
        stations = stations_at(np.arange(first, min(first + _ROWS_AT_ONCE, count)))
        is_lifted = stations["height"] != stations["level"]
        home = np.where(task.shares | ((stations["fade_reach"] > 0) & ~is_lifted), stations["block"], -1)
        table[:, first : first + _ROWS_AT_ONCE] = home, stations["u"], stations["v"], is_lifted
    rows = np.flatnonzero((table[0] >= 0) & (np.maximum(table[1], table[2]) < BLOCK))
    home, u, v, is_lifted = table[:, rows]
    for plan, degree, fewest in FOR_GRIDS if task.shares else FOR_STATIONS:
        keys = (home * BLOCK + v // plan.side) * BLOCK + u // plan.side
        order = np.argsort(keys, kind="stable")
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        if len(rows) and len(rows) >= fewest * len(starts):
            boxed = task._replace(by_boxes=(plan, polynomial(degree, 3 + bool(is_lifted.any()))))
            return boxed, Groups(rows[order], np.append(starts, len(rows)))
    return None
