"""A covariance function of distance, and its fit to scattered values by maximum likelihood."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..constants import Array, Indices, Mask
from ..tracks.noise import Noise

#: From rough to smooth. The last is the covariance of buried point masses.
SHAPES = {
    "exponential": lambda d: np.exp(-d),
    "Matérn 3/2": lambda d: (1 + d) * np.exp(-d),
    "inverse multiquadric": lambda d: 1 / np.sqrt(1 + d * d),
}
CLUSTERS, CLUSTER_SIZE, MOST_TOGETHER = 10, 100, 300
#: Noise variances relative to the signal's. The least keeps the equations stable, also for points at one place.
LEAST_NOISE, MOST_NOISE = 1e-8, 30.0


class LineErrors(NamedTuple):
    """Known errors: each point's noise variance, and what the points of a line share."""

    variance: Array
    noise: Noise

    def only(self, rows: Indices | Mask) -> LineErrors:
        """Return those of some points."""
        return LineErrors(self.variance[rows], self.noise.only(rows))


@dataclass(frozen=True)
class Covariance:
    """variance × shape(distance / length), plus white noise of the variance `noise` × variance."""

    shape: str
    length: float
    noise: float
    variance: float = 1.0

    def between(self, one: Array, other: Array) -> Array:
        """Return the signal's correlations between two sets of points."""
        from scipy.spatial.distance import cdist

        return np.asarray(SHAPES[self.shape](np.minimum(cdist(one / self.length, other / self.length), 300)))

    def among(self, points: Array, errors: LineErrors | None = None) -> Array:
        """Return the correlations among measured points, with their noise, or else with known errors."""
        matrix = self.between(points, points)
        matrix.flat[:: len(points) + 1] += LEAST_NOISE if errors else self.noise
        return matrix + errors.noise.matrix(errors.variance) / self.variance if errors else matrix


def fit_covariance(
    points: Array, values: Array, shapes: Sequence[str] = tuple(SHAPES), errors: LineErrors | None = None
) -> Covariance:
    """Return the covariance of greatest restricted likelihood, for Earth-centred points in metres.

    Its length is in metres, and its variance in the values' unit squared. Of many points, some clusters and one wide
    sample stand for all. The noise is fitted too, unless `errors` gives it. Cressie (1993), Statistics for Spatial
    Data.
    """
    from scipy import linalg, optimize
    from scipy.spatial import cKDTree

    samples: list[Array] = [np.arange(len(points))]
    if len(points) > MOST_TOGETHER:
        wide = np.random.default_rng(0).choice(len(points), 2 * CLUSTER_SIZE, replace=False)
        samples = [wide, *cKDTree(points, balanced_tree=False).query(points[wide[:CLUSTERS]], CLUSTER_SIZE)[1]]
    extent = float(np.linalg.norm(np.ptp(points, axis=0)))
    centred = values - values.mean()
    # With known errors, the signal's variance takes the place of the noise's share among the parameters.
    known = max(float(errors.variance.mean()), 1e-6 * float(values.var())) if errors else 0.0

    def fitted(shape: str, logs: Array) -> tuple[float, Covariance]:
        """Return −2 log likelihood, with the best variance and each sample's own mean."""
        length, noise = np.exp(logs)
        trial, squares, determinant, count = (
            Covariance(shape, length, noise, known / noise or 1.0),
            1e-300,
            0.0,
            0,
        )
        for sample in samples:
            factor = linalg.cholesky(
                trial.among(points[sample], errors and errors.only(sample)), lower=True, check_finite=False
            )
            white, ones = (
                linalg.solve_triangular(factor, each, lower=True, check_finite=False)
                for each in (centred[sample], np.ones(len(sample)))
            )
            white, determinant = white - ones * (ones @ white) / (ones @ ones), determinant + math.log(ones @ ones)
            squares, count = squares + white @ white, count + len(sample) - 1
            determinant += 2 * np.log(factor.diagonal()).sum()
        if errors:
            return squares / trial.variance + count * math.log(trial.variance) + determinant, trial
        return count * math.log(squares) + determinant, Covariance(shape, trial.length, trial.noise, squares / count)

    bounds = np.log([(extent / 30 / len(points) ** 0.5, 3 * extent), (LEAST_NOISE, MOST_NOISE)])
    results = []
    for shape in shapes:
        starts = [
            np.log((extent * share, noise)).clip(*bounds.T) for share in (0.01, 0.05, 0.3) for noise in (1e-5, 0.1)
        ]
        start = min(starts, key=lambda logs: fitted(shape, logs)[0])
        options = {
            "xatol": 0.1,
            "fatol": 0.3,
            "maxfev": 60,
            "initial_simplex": start + np.array([[0, 0], [0.7, 0], [0, -2]]),
        }
        found = optimize.minimize(
            lambda logs, shape: fitted(shape, logs.clip(*bounds.T))[0], start, (shape,), "Nelder-Mead", options=options
        )
        results.append(fitted(shape, found.x.clip(*bounds.T)))
    return min(results, key=lambda result: result[0])[1]
