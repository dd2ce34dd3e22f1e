"""What every inversion is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

from ..constants import KM, Array
from ..grids.low_pass import LowPass
from ..grids.plane import Plane
from ..tasks import Monitor

DEEPEST_MOHO = 200 * KM


class Failure(Exception):
    """An inversion has no good result. The text completes "The inversion …"."""


@dataclass(frozen=True)
class Setting:
    """The interface's reference depth and the data's height in metres, and the density below minus that above."""

    depth: float
    contrast: float
    height: float = 0.0


@dataclass(frozen=True)
class Solution:
    """Depths in metres below sea level, what gave them, and the RMS change of each iteration."""

    depth: Array
    setting: Setting
    low_pass: LowPass
    changes: Sequence[float]

    @classmethod
    def checked(cls, depth: Array, setting: Setting, low_pass: LowPass, changes: Sequence[float]) -> Solution:
        """Return a solution, unless it is no possible Moho."""
        if depth.min() <= max(-setting.height, 0):
            raise Failure("puts the Moho above sea level")
        if not depth.max() < max(DEEPEST_MOHO, 2 * setting.depth):
            raise Failure(f"puts the Moho {depth.max() / KM:.0f} km deep")
        return cls(depth, setting, low_pass, changes)


Method = Callable[[Plane, Array, Setting, LowPass, Monitor], Solution]
