"""Fully normalized spherical-harmonic coefficients."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..constants import Array, Indices

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Series:
    """coefficients[position(n, m)] is (C, S). They run through the degrees of order 0, then order 1, and so on."""

    degree: int
    coefficients: Array

    @classmethod
    def of(cls, degree: int, n: Indices, m: Indices, values: ArrayLike) -> Series:
        """Return a series that is zero but for these terms."""
        series = cls(degree, np.zeros(((degree + 1) * (degree + 2) // 2, 2)))
        series.coefficients[series.position(n, m)] = values
        return series

    def position(self, n: Indices | int, m: Indices | int) -> Indices | int:
        """Return the index of a degree and order."""
        return m * (2 * self.degree + 1 - m) // 2 + n

    def zonal(self, n: int) -> float:
        """Return the coefficient of order 0."""
        return float(self.coefficients[n, 0]) if n <= self.degree else 0.0
