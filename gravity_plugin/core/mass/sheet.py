"""A layer of mass, described by what the ground's height makes of it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..constants import Array
from ..grids.dem import Dem
from ..store import digest


@dataclass(frozen=True)
class Sheet:
    """Mass between a level base and a top that follows the ground. A layer of mass is a sum of sheets.

    The density is in kg/m³, and heights are in metres above sea level. Where the top is below the base, the density
    counts with the opposite sign.
    """

    density: float
    base: float
    #: The top's height for an array of ground heights.
    top: Callable[[Array], Array]
    #: For a density that varies: its factor for an array of ground heights, monotonic and not negative.
    factor: Callable[[Array], Array] | None = None
    #: Or, from a map: that factor in each cell, for a grid and the column and row of a block of it.
    weights: Callable[[Dem, int, int], Array] | None = None

    def factor_at(self, ground: Array) -> Array:
        """Return the density's factor, which is 1 for a uniform sheet."""
        return self.factor(ground) if self.factor else np.ones(np.shape(ground))

    def shape(self) -> str:
        """Return a name for what it makes of any ground. Its density and base do not change its tree."""
        probe = np.arange(-12_000.5, 12_000, 7)
        return digest(self.top(probe), self.factor_at(probe), self.weights and self.density)

    def split(self, ground: Array) -> tuple[Sheet, Sheet]:
        """Return a uniform sheet with the least density over this ground, and one with the rest."""
        least = float(self.factor_at(ground).min())
        uniform = Sheet(self.density * least, self.base, self.top)
        return uniform, replace(self, factor=lambda heights: self.factor_at(heights) - least)
