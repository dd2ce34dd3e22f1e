"""The errors of measurements: noise that may be correlated along a line, and a bias that a line's points share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..constants import Array, Indices, Mask

if TYPE_CHECKING:
    from scipy.sparse import spmatrix

#: The noise's spectrum is piecewise linear, between this many frequencies from 0 to the normal points' Nyquist.
BANDS = 6
BAND_WIDTHS = np.array([0.5, *[1] * (BANDS - 2), 0.5]) / (BANDS - 1)
#: A share of each band is white, for the small errors of making normal points.
WHITE_SHARE = 0.05
LARGEST_BLOCK = 400


def band_correlations(lag: Array) -> Array:
    """Return each band's covariance at lags in normal points, as [lag, band]. Together they are white noise.

    Points that are no whole number of spacings apart belong to separate series, and count as uncorrelated.
    """
    lag, width = lag[:, None], 0.5 / (BANDS - 1)
    own = np.sinc(width * lag) ** 2 * np.cos(2 * np.pi * width * np.arange(BANDS) * lag) * (lag % 1 == 0)
    return np.asarray(BAND_WIDTHS * ((1 - WHITE_SHARE) * own + WHITE_SHARE * (lag == 0)))


@dataclass(frozen=True)
class Noise:
    """For two points on one line, Nᵢⱼ = σᵢ σⱼ ρ(lag) + bias. Otherwise Nᵢⱼ = σᵢ² δᵢⱼ."""

    #: Each point's line, or −1 for a scattered station.
    line: Indices
    #: The factors that turn the data's variances into σ², and the variance of a line's bias.
    on_lines: float = 1.0
    at_stations: float = 1.0
    bias: float = 0.0
    #: For normal points: their places along the lines in spacings, and the relative power in each band.
    place: Array | None = None
    colour: Array | None = None

    @classmethod
    def independent(cls, count: int) -> Noise:
        """Return the noise of scattered stations."""
        return cls(np.full(count, -1))

    def only(self, rows: Indices | Mask) -> Noise:
        """Return that of some points."""
        return replace(self, line=self.line[rows], place=None if self.place is None else self.place[rows])

    @property
    def factors(self) -> Array:
        """Return the factor on each point's variance."""
        return np.where(self.line >= 0, self.on_lines, self.at_stations)

    def pairs(self) -> tuple[Indices, Indices]:
        """Return the rows and columns of all pairs on one line, each point with itself among them."""
        rows, columns = np.nonzero((self.line[:, None] == self.line) & (self.line >= 0))
        return rows, columns

    def add_correlations(self, matrix: Array, variance: Array) -> None:
        """Add all of N but the variances σ² to a matrix."""
        if self.bias or self.colour is not None:
            one, other = self.pairs()
            shared = np.full(len(one), self.bias)
            if self.colour is not None and self.place is not None:
                lags, index = np.unique(abs(self.place[one] - self.place[other]), return_inverse=True)
                shared += (
                    (band_correlations(lags) @ self.colour)[index]
                    * np.sqrt(variance[one] * variance[other])
                    * (one != other)
                )
            matrix[one, other] += shared

    def matrix(self, variance: Array) -> Array:
        """Return N for the variances σ²."""
        matrix = np.diag(variance)
        self.add_correlations(matrix, variance)
        return matrix

    def whitener(self, variance: Array) -> spmatrix:
        """Return a sparse W with WᵀW = N⁻¹. A long line is taken in independent parts."""
        from scipy import linalg, sparse

        is_shared = (self.line >= 0) & (bool(self.bias) or self.colour is not None)
        alone, shared = np.flatnonzero(~is_shared), np.flatnonzero(is_shared)
        shared = shared[np.argsort(self.line[shared], kind="stable")]
        blocks = [sparse.diags(variance[alone] ** -0.5)] if len(alone) else []
        for line in filter(len, np.split(shared, np.flatnonzero(np.diff(self.line[shared])) + 1)):
            for rows in np.array_split(line, len(line) // LARGEST_BLOCK + 1):
                root = linalg.cholesky(self.only(rows).matrix(variance[rows]), lower=True)
                blocks.append(sparse.csr_matrix(linalg.solve_triangular(root, np.eye(len(rows)), lower=True)))
        return sparse.block_diag(blocks, "csr")[:, np.argsort(np.append(alone, shared))]
