"""The noise of a reading, from the residuals."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..constants import MGAL

#: No meter resolves less.
LEAST_NOISE = 0.0003 * MGAL


class Scatter(NamedTuple):
    """Weighted sums of squares, and their degrees of freedom: within the visits, and of the visits' means."""

    within: float
    within_freedom: int
    between: float
    between_freedom: int

    def noise(self) -> tuple[float, int]:
        """Return the SD of a reading of weight 1, and its degrees of freedom.

        The readings of a visit share the error of its setup. So where the visits scatter more than their readings
        explain, the visits alone count: repeating a reading must not shrink the stated error.
        """
        from scipy.special import fdtri

        total, freedom = self.within + self.between, self.within_freedom + self.between_freedom
        if self.within_freedom > 0 and self.between_freedom > 0:
            limit = fdtri(self.between_freedom, self.within_freedom, 0.95) * self.within / self.within_freedom
            if self.between / self.between_freedom > limit:
                total, freedom = self.between, self.between_freedom
        return (max(math.sqrt(max(total, 0) / freedom), LEAST_NOISE), freedom) if freedom > 0 else (math.nan, 0)
