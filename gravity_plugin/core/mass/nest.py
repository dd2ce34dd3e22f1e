"""Nested DEMs as one surface: at each place the finest that has data, and the gaps that none covers."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence

import numpy as np

from ..constants import Array, Mask
from ..geodesy import chord, surface_points
from ..grids.dem import Dem, SeaLevel
from ..tasks import Monitor
from .budget import BYTES_OF_HEIGHTS, FOR_HEIGHTS
from .coverage.reach import Reach
from .coverage.visibility import FinerGrid
from .summation.plans import expect_boxes
from .tiers import Tier


class Nest:
    """The ground within a radius of some places, and of any other that is within `margin` of one of them.

    `tiers` holds the grids, finest first. `gaps` is one more, of zeros, where none of them has data.
    """

    def __init__(
        self,
        dems: Sequence[Dem],
        longitude: Array,
        latitude: Array,
        radius: float,
        monitor: Monitor,
        margin: float = 0.0,
    ) -> None:
        self.places, self._margin = (longitude, latitude), margin
        self.radius, points = radius, surface_points(longitude, latitude)
        middle = np.argmax(points @ points.mean(axis=0))
        room = threading.Semaphore(int(FOR_HEIGHTS * monitor.memory / BYTES_OF_HEIGHTS))
        place = (longitude[middle], latitude[middle], room)
        # Grids of one cell size keep the caller's order.
        self.tiers = sorted(
            (Tier(dem, *place) for dem in dems), key=lambda tier: round(500 * math.log(math.hypot(*tier.sides)))
        )
        self.gaps = Tier(SeaLevel(), *place)

        expect_boxes(min((tier.cell_size for tier in self.tiers), default=math.inf), monitor.part(0, 0))
        monitor.part(0, 0).expect_kernels()
        reach = self._reach = monitor.part(0, 0).run(lambda: Reach(points, chord(radius) + margin))
        finer_grids: list[FinerGrid] = []
        steps = monitor.parts([*(4 for _ in self.tiers), 1])
        for tier, step in zip([*self.tiers, self.gaps], steps):
            finer = tier.survey(finer_grids, reach, step)
            if finer:
                finer_grids.append(finer)

    def holds(self, longitude: Array, latitude: Array) -> Mask:
        """Tell which points are within reach."""
        return self._reach.touches(surface_points(longitude, latitude), np.zeros(len(longitude)))

    def of(self, dems: Sequence[Dem], monitor: Monitor) -> Nest:
        """Return the nest of other grids around the same places."""
        return Nest(dems, *self.places, self.radius, monitor, self._margin)
