"""Inverting one grid of gravity, with a filter that is given or else found."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass

from ..constants import KM, Array
from ..grids.low_pass import TAPER, LowPass
from ..grids.plane import Plane
from ..tasks import Monitor
from .setting import Failure, Method, Setting, Solution

#: A filter that is chosen lets continuing down to the Moho amplify its stop wavelength this much at most.
MOST_GAIN = 10.0

_ROUND_STOPS = [
    mantissa * 10.0**exponent for exponent in range(1, 7) for mantissa in (1, 1.3, 1.6, 2, 2.6, 3.2, 4, 5, 6.4, 8)
]


@dataclass(frozen=True)
class Inversion:
    """A method, and gravity in m/s² without gaps on a plane."""

    method: Method
    plane: Plane
    gravity: Array

    def solve(self, setting: Setting, low_pass: LowPass, monitor: Monitor) -> Solution:
        """Invert on as few cells as the filter allows. The depth covers the plane's area, on those cells."""
        coarse = self.plane.coarsened(low_pass.stop / 6)
        return self.method(coarse, coarse.adopt(self.gravity), setting, low_pass, monitor)

    def filters(self, setting: Setting) -> list[LowPass]:
        """Return the filters worth trying, the one with most detail first."""
        shortest = max(2 * math.pi * (setting.depth + setting.height) / math.log(MOST_GAIN), 2 * self.plane.cell_size)
        stops = [stop for stop in _ROUND_STOPS if stop >= 0.97 * shortest]
        longest = max(max(self.plane.sides) / TAPER, stops[0])
        return [
            LowPass(round(TAPER * stop, 6), round(stop, 6)) for stop in stops if stop <= min(longest, 2000 * KM)
        ] or [LowPass(TAPER * stops[0], stops[0])]

    def first_that_works(self, setting: Setting, monitor: Monitor, longer_than: float = 0.0) -> Solution | None:
        """Return the solution with the most detailed filter that gives one."""
        for low_pass in (each for each in self.filters(setting) if each.stop > longer_than):
            with contextlib.suppress(Failure):
                return self.solve(setting, low_pass, monitor)
        return None
