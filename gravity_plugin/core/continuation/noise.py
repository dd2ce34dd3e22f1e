"""The errors of measurements: independent noise at each point, and a bias that the points of one line share."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..constants import Array, Indices, Mask


@dataclass(frozen=True)
class Noise:
    """Nᵢⱼ = factor × varianceᵢ δᵢⱼ + bias × [i and j are on one line], where the variances are the data's own."""

    #: Each point's line, or −1 for a scattered station.
    line: Indices
    #: The factors on the variances, and the variance of a line's bias in the values' unit squared.
    on_lines: float = 1.0
    at_stations: float = 1.0
    bias: float = 0.0

    @classmethod
    def independent(cls, count: int) -> Noise:
        """Return the noise of scattered stations."""
        return cls(np.full(count, -1))

    def only(self, rows: Indices | Mask) -> Noise:
        """Return that of some points."""
        return replace(self, line=self.line[rows])

    @property
    def factors(self) -> Array:
        """Return the factor on each point's variance."""
        return np.where(self.line >= 0, self.on_lines, self.at_stations)

    @property
    def same_line(self) -> Mask:
        """Return the matrix that marks the pairs on one line."""
        return np.asarray((self.line[:, None] == self.line) & (self.line >= 0))

    def add_bias(self, matrix: Array) -> None:
        """Add the biases to a matrix of covariances."""
        if self.bias:
            np.add(matrix, self.bias, out=matrix, where=self.same_line)

    def whiten(self, scaled: Array, variance: Array) -> Array:
        """Take the biases' correlation out of values that were divided by their own standard deviations.

        With u = 1/σ on a line, (I + bias u uᵀ)^(−1/2) = I − (1 − 1/√(1 + bias uᵀu)) u uᵀ / uᵀu. It is symmetric.
        """
        if not self.bias:
            return scaled
        u, line = (self.line >= 0) / np.sqrt(variance), self.line.clip(0)
        square = np.bincount(line, u * u).clip(1e-300)
        return np.asarray(
            scaled - u * ((1 - (1 + self.bias * square) ** -0.5) * np.bincount(line, u * scaled) / square)[line]
        )
