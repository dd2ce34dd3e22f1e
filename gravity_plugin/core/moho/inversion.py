"""Inverting one grid of gravity, with a filter that is given or else found."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass

import numpy as np

from ..constants import KM, Array, G
from ..grids.low_pass import TAPER, LowPass
from ..grids.plane import Plane
from ..tasks import Monitor
from .bandwidth import SHORTEST, cut_off
from .setting import Failure, Method, Setting, Solution

#: A filter that is chosen lets continuing down to the Moho amplify its stop wavelength this much at most.
MOST_GAIN = 10.0

#: A chosen filter falls between these multiples of the cut-off. A steeper one draws rings round compact bodies.
PASS_SHARE, STOP_SHARE = 2.5, 2 / 3
LONGEST_STOP = 2000 * KM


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
        """Return the filters worth trying: first the one that the spectrum gives, and then ever longer ones."""
        # The filter must suit the deep parts, where continuing down amplifies most.
        rise = float(np.percentile(self.gravity, 10)) / (2 * math.pi * G * setting.contrast)
        distance = max(min(setting.depth - rise, 2.5 * setting.depth), setting.depth / 3) + max(setting.height, 0)
        coarse = self.plane.coarsened(SHORTEST * distance / 6)
        length = cut_off(coarse, coarse.adopt(self.gravity), distance)
        stop = max(STOP_SHARE * length, 2 * math.pi * distance / math.log(MOST_GAIN), 2 * self.plane.cell_size)
        keep, longest = max(PASS_SHARE * length, TAPER * stop), min(max(self.plane.sides) / TAPER, LONGEST_STOP)
        factors = [1.4**step for step in range(12) if not step or 1.4**step * stop <= longest]
        return [LowPass(float(f"{each * keep:.2g}"), float(f"{each * stop:.2g}")) for each in factors]

    def first_that_works(self, setting: Setting, monitor: Monitor, longer_than: float = 0.0) -> Solution | None:
        """Return the solution with the most detailed filter that gives one."""
        for low_pass in (each for each in self.filters(setting) if each.stop > longer_than):
            with contextlib.suppress(Failure):
                return self.solve(setting, low_pass, monitor)
        return None
