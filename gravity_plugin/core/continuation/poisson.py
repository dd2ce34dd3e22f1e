"""Poisson's integral, inverted for cell means on a level by LSQR, which stops when it has fitted down to the noise."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..constants import Array
from ..tasks import Monitor
from ..tracks.noise import Noise
from .data import Data

MOST_ITERATIONS, MOST_CELLS = 500, 1_000_000


class Cells(NamedTuple):
    """Square cells on a level: the first one's centre (x, y, height), their side, and their number along x and y."""

    corner: Array
    side: float
    shape: tuple[int, int]

    @classmethod
    def under(cls, places: Array, level: float, side: float) -> Cells:
        """Return cells that reach well beyond the places, which see far to the side."""
        margin = 3 * side + min(2.5 * (np.median(places[:, 2]) - level), np.ptp(places[:, :2], axis=0).max())
        columns, rows = np.ceil((np.ptp(places[:, :2], axis=0) + 2 * margin) / side).astype(int) + 1
        return cls(np.append(places[:, :2].min(axis=0) - margin, level), side, (int(columns), int(rows)))


def cell_weights(x: Array, y: Array, height: float, side: float) -> Array:
    """Return the weight of each square cell in Poisson's integral for a plane, seen from a height z above the origin.

        w = (1/2π) [[ arctan(xy / (z √(x² + y² + z²))) ]]  over the cell's corners

    `x` and `y` are the cells' centres. All lengths are in metres. The weights are positive, and over the whole plane
    they add up to 1. Blakely (1995), Potential Theory in Gravity and Magnetic Applications.
    """
    a, b = np.append(x - side / 2, x[-1] + side / 2)[:, None], np.append(y - side / 2, y[-1] + side / 2)
    return np.diff(np.diff(np.arctan2(a * b, height * np.sqrt(a * a + b * b + height**2)), axis=0)) / (2 * math.pi)


def _lagrange(nodes: Array, x: Array) -> Array:
    others = [np.delete(nodes, index) for index in range(len(nodes))]
    return np.column_stack([((x[:, None] - rest) / (node - rest)).prod(axis=1) for node, rest in zip(nodes, others)])


class Upward:
    """The integral as a linear operator: FFT convolutions to a few heights, and interpolation to the places."""

    def __init__(self, cells: Cells, places: Array, threads: int) -> None:
        from scipy import fft, sparse

        self.shape, self.threads = cells.shape, threads
        self.padded = tuple(fft.next_fast_len(2 * count - 1, real=True) for count in cells.shape)
        lifts = np.log(places[:, 2] - cells.corner[2] + cells.side / 2)
        count = 1 if np.ptp(lifts) < 1e-6 else 3 + math.ceil(2 * np.ptp(lifts))
        nodes = (lifts.max() + lifts.min()) / 2 + np.ptp(lifts) / 2 * np.cos(math.pi * (np.arange(count) + 0.5) / count)
        self.by_height = _lagrange(nodes, lifts)
        x, y = ((np.arange(size) - size // 2) * cells.side for size in self.padded)
        kernels = (cell_weights(x, y, max(math.exp(node) - cells.side / 2, 0), cells.side) for node in nodes)
        self.kernels = [fft.rfft2(fft.ifftshift(each)).real for each in kernels]

        position = (places[:, :2] - cells.corner[:2]) / cells.side
        first = (np.floor(position).astype(int) - 1).clip(0, np.array(cells.shape) - 4)
        along = [_lagrange(np.arange(4.0), (position - first)[:, axis].clip(0, 3)) for axis in range(2)]
        index = (first[:, :1] + np.arange(4))[:, :, None] * cells.shape[1] + (first[:, 1:] + np.arange(4))[:, None]
        entries = ((along[0][:, :, None] * along[1][:, None]).ravel(), index.ravel(), np.arange(len(places) + 1) * 16)
        self.across = sparse.csr_matrix(entries, (len(places), math.prod(cells.shape)))

    def apply(self, means: Array) -> Array:
        """Return the upward continued values at the places, in the unit of the cell means."""
        from scipy import fft

        spectrum, total = fft.rfft2(means.reshape(self.shape), self.padded, workers=self.threads), 0.0
        for kernel, share in zip(self.kernels, self.by_height.T):
            level = fft.irfft2(spectrum * kernel, self.padded, workers=self.threads)[: self.shape[0], : self.shape[1]]
            total = total + share * (self.across @ level.ravel())
        return np.asarray(total)

    def transposed(self, values: Array) -> Array:
        """Return the transpose applied to values at the places."""
        from scipy import fft

        levels = ((self.across.T @ (share * values)).reshape(self.shape) for share in self.by_height.T)
        spectrum = sum(
            fft.rfft2(level, self.padded, workers=self.threads) * kernel for level, kernel in zip(levels, self.kernels)
        )
        return np.asarray(
            fft.irfft2(spectrum, self.padded, workers=self.threads)[: self.shape[0], : self.shape[1]].ravel()
        )


class Inverted(NamedTuple):
    """The cell means minus the data's mean; and after each iteration, from 0, the RMS residual over the noise."""

    means: Array
    residuals: list[float]


def invert(data: Data, cells: Cells, monitor: Monitor, noise: Noise | None = None) -> Inverted:
    """Solve A m = g for the cell means m, in the values' unit, where A is Poisson's integral.

    The iteration stops when the RMS of (g − A m)/σ has fallen to 1, which is the discrepancy principle, or can get no
    smaller. Any correlations of `noise` are allowed for by weighting. It is LSQR: Paige and Saunders (1982), ACM Trans.
    Math. Softw. 8, 43. scipy's version neither reports the residuals on the way, nor can be cancelled.
    """
    upward, count = Upward(cells, data.places, monitor.threads), len(data.values)
    weights = (noise or Noise.independent(count)).whitener(data.variance) / math.sqrt(count)
    u = weights @ (data.values - data.mean)
    residual, means = float(np.linalg.norm(u)), np.zeros(math.prod(cells.shape))
    residuals = [residual]
    if residual <= 1:
        return Inverted(means, residuals)
    u /= residual
    v = upward.transposed(weights.T @ u)
    alpha = diagonal = float(np.linalg.norm(v))
    direction = v = v / alpha
    while (
        residual > 1
        and len(residuals) <= MOST_ITERATIONS
        and not (len(residuals) > 30 and residual > 0.995 * residuals[-20])
    ):
        monitor.progress(1 - math.log(residual) / math.log(residuals[0]))
        u = weights @ upward.apply(v) - alpha * u
        u /= (beta := float(np.linalg.norm(u)))
        v = upward.transposed(weights.T @ u) - beta * v
        v /= (alpha := float(np.linalg.norm(v)))
        length = math.hypot(diagonal, beta)
        cosine, sine = diagonal / length, beta / length
        means += cosine * residual / length * direction
        direction, diagonal, residual = v - sine * alpha / length * direction, -cosine * alpha, sine * residual
        residuals.append(residual)
    return Inverted(means, residuals)
