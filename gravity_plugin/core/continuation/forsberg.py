"""Forsberg's (1987) covariance, the empirical covariance, and the fit of the one to the other."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..constants import Array
from ..tracks.noise import Noise
from .data import Data
from .tables import Axes

CLASSES, MOST_CENTRES, MOST_PARTNERS = 60, 2500, 10_000


@dataclass(frozen=True)
class Forsberg:
    """The planar logarithmic covariance of gravity, for a distance s and the sum z of two heights above `level`.

        C = −f Σ αₖ ln(Dₖ + z + √(s² + (Dₖ + z)²)),    α = 1, −3, 3, −1,    Dₖ = D + kT

    f makes C equal to `variance`, in (m/s²)², at s = z = 0. The depth D, the thickness T and the level are in metres.
    Forsberg (1987), J. Geophys. Res. 92, 1305.
    """

    variance: float
    depth: float
    thickness: float
    level: float

    def __call__(self, distance: Array, heights: Array | float = 0.0) -> Array:
        """Return the covariance for a distance and the sum of two heights above the level, in metres."""

        def series(s: Array | float, z: Array | float) -> Array:
            depths = (self.depth + k * self.thickness + z for k in range(4))
            return np.asarray(sum(alpha * np.log(d + np.hypot(s, d)) for alpha, d in zip((1, -3, 3, -1), depths)))

        return self.variance * series(distance, heights) / series(0.0, 0.0)

    @property
    def floor(self) -> float:
        """Return the height at which the variance becomes infinite."""
        return self.level - self.depth / 2

    def table(self, axes: Axes) -> Array:
        """Return the table for axes that lie above the floor."""
        return self(axes.distances[:, None], axes.sums + 2 * (axes.lowest - self.level))


class Empirical(NamedTuple):
    """Mean products of centred values by distance. The first class is each value with itself."""

    distance: Array
    covariance: Array
    pairs: Array


def empirical_covariance(data: Data, noise: Noise | None = None) -> Empirical:
    """Return the mean of (xᵢ − x̄)(xⱼ − x̄) over the pairs in each class of distance, in the values' unit squared.

    Distances are in metres. The classes reach half the survey's extent, and are finer at short distances. Of many
    points, a sample is paired. The variance of any bias is subtracted for the pairs on one line.
    """
    from scipy.spatial.distance import cdist

    order, values, xy = (
        np.random.default_rng(0).permutation(len(data.values)),
        data.values - data.mean,
        data.places[:, :2],
    )
    partners, reach = order[:MOST_PARTNERS], np.ptp(xy, axis=0).max() / 2
    sums, noise = np.zeros((3, CLASSES + 1)), noise or Noise.independent(len(values))
    biases = noise.bias * (noise.line >= 0)
    for centres in np.array_split(order[:MOST_CENTRES], 10):
        distance = cdist(xy[centres], xy[partners])
        classes = np.where(
            centres[:, None] == partners, CLASSES, np.minimum(np.sqrt(distance / reach) * CLASSES, CLASSES)
        ).astype(int)
        products = np.outer(values[centres], values[partners])
        if noise.bias:
            products -= biases[partners] * (noise.line[centres, None] == noise.line[partners])
        for total, weights in zip(sums, (None, distance.ravel(), products.ravel())):
            total += np.bincount(classes.ravel(), weights, CLASSES + 1)
    pairs, distance, product = sums[:, :CLASSES][:, sums[0, :CLASSES] >= 10]
    return Empirical(
        np.append(0, distance / pairs),
        np.append(np.mean(values**2 - biases), product / pairs),
        np.append(len(values), pairs).astype(int),
    )


def fit_forsberg(empirical: Empirical, noise_variance: float, level: float, lowest: float) -> Forsberg:
    """Fit D and T by least squares, out to where the empirical covariance first turns negative.

    C₀ is the variance of the values minus `noise_variance`. The model refers to the height `level`, and D is kept large
    enough for it to hold down to the height `lowest`, both in metres.
    """
    from scipy.optimize import least_squares

    signal = max(empirical.covariance[0] - noise_variance, 0.01 * empirical.covariance[0])
    shown = np.append(signal, empirical.covariance[1:]) / signal
    count = max(int(np.argmax(np.append(shown, -1) < 0)) + 1, 5)
    distance, shown, weights = (
        empirical.distance[:count],
        shown[:count],
        np.minimum(empirical.pairs[:count] / 500, 1) ** 0.5,
    )
    half = max(float(distance[np.argmin(abs(shown - 0.5))]), float(distance[1]))
    least = max(2.2 * (level - lowest), half / 100)

    def model(logs: Array) -> Forsberg:
        return Forsberg(signal, float(np.exp(logs[0])), float(np.exp(logs[1])), level)

    bounds = np.log([(least, half / 50), (max(100 * half, 2 * least), 100 * half)])
    start = np.log([max(half, 1.5 * least), half])
    # The misfit has a long, flat valley. With one-sided differences, rounding would decide where in it the fit ends.
    options = {"bounds": bounds, "jac": "3-point", "diff_step": 1e-4}
    return model(least_squares(lambda logs: weights * (model(logs)(distance) / signal - shown), start, **options).x)
