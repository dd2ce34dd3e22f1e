"""The two-dimensional least-squares spectrum of scattered points.

At each pair of frequencies, the four products of sine and cosine in x and y are fitted to the centred values f, and
the power is S = fᵀf̂ / fᵀf. Every sum in the normal equations is a Fourier sum over the points, so all frequencies come
from a few non-uniform FFTs.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..constants import Array
from ..tasks import Monitor
from .spreading import spread

# A window of this many nodes, on a lattice twice as fine as needed, gives the sums to about 1e-10.
WINDOW = 11


@dataclass(frozen=True)
class Spectrum:
    """power[field, j, i] is at j × step cycles a metre in y, and i × step in x. It is NaN at (0, 0)."""

    power: Array
    step: float
    points: int

    def critical(self, significance: float) -> Array:
        """Return the power that white noise exceeds with this probability: a quantile of Beta(2, (n − 4)/2)."""
        from scipy.special import betaincinv

        # On the axes only two of the four products remain.
        levels = np.full(self.power.shape[1:], betaincinv(2, (self.points - 4) / 2, 1 - significance))
        levels[0] = levels[:, 0] = betaincinv(1, (self.points - 2) / 2, 1 - significance)
        return levels

    def azimuthal_mean(self, longest: float) -> tuple[Array, Array]:
        """Return wavelengths in metres, from `longest` down, and each field's mean power on those rings."""
        count = self.power.shape[1]
        ring = np.round(np.hypot(*np.indices((count, count)))).astype(int).ravel()
        rings = np.arange(max(math.ceil(1 / (longest * self.step) - 1e-6), 1), count)
        sums = np.array([np.bincount(ring, np.nan_to_num(field).ravel())[rings] for field in self.power])
        return 1 / (rings * self.step), sums / np.bincount(ring)[rings]


def least_squares_spectrum(x: Array, y: Array, values: Array, step: float, count: int, monitor: Monitor) -> Spectrum:
    """Return the spectrum of each row of `values`, at `count` frequencies along each axis, from zero.

        S = fᵀf̂ / fᵀf,    from 0 to 1

    f̂ is the least-squares fit of the sinusoids to the centred values f. x and y are in metres, and `step` in cycles
    per metre. Vaníček (1971), Astrophys. Space Sci. 12, 10.
    """
    centred = values - values.mean(axis=1, keepdims=True)
    turns = np.column_stack([y - y.mean(), x - x.mean()]) * step
    jobs = [(2 * turns, np.ones(len(x))), *((turns, field) for field in centred)]
    doubled, *sums = monitor.part(0, 0.7).map(lambda job: _fourier_sums(job[0], job[1], count), jobs)

    # cos² = (1 + cos 2θ)/2, sin² = (1 − cos 2θ)/2 and sin cos = (sin 2θ)/2, along each axis.
    moments = np.empty((3, 3, count, count))
    moments[0, 0], moments[1:, 1:] = len(x), doubled
    moments[0, 1:], moments[1:, 0] = doubled[0, :, :1, :], doubled[:, 0, :, :1]
    products = np.array([[[1, 1, 0], [0, 0, 1]], [[0, 0, 1], [1, -1, 0]]]) / 2
    pairs = np.einsum("acp,bdq->abcdpq", products, products).reshape(16, 9)
    normal = sum(pairs[:, term, None] * moments.reshape(9, -1)[term] for term in range(9))
    right = np.array(sums).reshape(len(values), 4, -1)
    explained = monitor.part(0.7, 1).run(lambda: _explained(np.reshape(normal, (4, 4, -1)), right, 1e-8 * len(x)))
    power = (explained / (centred**2).sum(axis=1, keepdims=True)).reshape(-1, count, count)
    power[:, 0, 0] = np.nan
    return Spectrum(power, step, len(x))


def _explained(normal: Array, right: Array, smallest: float) -> Array:
    """Return bᵀA⁻¹b by elimination, at all frequencies at once, passing over products that add nothing."""
    total = np.zeros_like(right[:, 0])
    for term in range(4):
        inverse = np.where(normal[term, term] > smallest, 1 / np.maximum(normal[term, term], smallest), 0)
        total += right[:, term] ** 2 * inverse
        shares = normal[:, term] * inverse
        right, normal = right - shares * right[:, [term]], normal - shares[:, None] * normal[term]
    return total


def _window(offset: Array) -> Array:
    return np.exp(2.3 * WINDOW * (np.sqrt(np.maximum(1 - (2 * offset / WINDOW) ** 2, 0)) - 1))


def _fourier_sums(turns: Array, values: Array, count: int) -> Array:
    """Return s[a, b, j, i] = Σ values · (cos, sin)[a](2π j y) · (cos, sin)[b](2π i x), for turns (y, x)."""
    from scipy import fft

    size = fft.next_fast_len(max(4 * count, 2 * WINDOW), real=True)
    (lattice,) = spread(turns * size, values[None], (size, size), WINDOW, _window)
    offsets, weights = (each * WINDOW / 2 for each in np.polynomial.legendre.leggauss(4 * WINDOW))
    damping = (np.cos(2 * math.pi / size * np.arange(count)[:, None] * offsets) * weights * _window(offsets)).sum(
        axis=1
    )
    along_x = fft.rfft(lattice)[:, :count].conj() / damping
    both = [fft.rfft(part, axis=0)[:count].conj() / damping[:, None] for part in (along_x.real, along_x.imag)]
    return np.array([[part.real for part in both], [part.imag for part in both]])
