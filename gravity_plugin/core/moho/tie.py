"""Kriging what gravity misses at seismic points.

The misfit has a local part, and a wide one that is shared only by places of like Moho depth. So a misfit on land does
not spill over the ocean beside it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..constants import KM, Array
from ..tasks import Monitor

MOST_FITTED, MOST_TIED = 600, 3000


class Sites(NamedTuple):
    """Earth-centred positions, and the depth that gravity gives there."""

    points: Array
    depth: Array

    def only(self, rows: Array | slice) -> Sites:
        """Return some of them."""
        return Sites(self.points[rows], self.depth[rows])


def tie_values(known: Sites, misfit: Array, targets: Sites, monitor: Monitor) -> Array:
    """Return the misfit at the targets by simple kriging, cᵀ (K + N)⁻¹ misfit, in metres.

    The misfit is the seismic minus the gravimetric depth, so the result is added to the Moho depth. Far from the known
    sites it fades to zero.
    """
    from scipy import linalg

    if len(misfit) < 3 or not np.ptp(misfit):
        return np.zeros(len(targets.depth))
    noise, *shape = monitor.part(0, 0.4).run(lambda: _fit(known, misfit))
    matrix = _covariance(_separations(known, known), *shape) + noise * np.eye(len(misfit))
    weights = linalg.cho_solve(linalg.cho_factor(matrix), misfit)
    step = 500_000 // len(misfit)

    def predict(start: int) -> Array:
        return np.asarray(_covariance(_separations(targets.only(slice(start, start + step)), known), *shape) @ weights)

    return np.concatenate(monitor.part(0.4, 1).map(predict, range(0, len(targets.depth), step)))


def _separations(one: Sites, other: Sites) -> tuple[Array, Array]:
    from scipy.spatial.distance import cdist

    return cdist(one.points, other.points), one.depth[:, None] - other.depth


def _covariance(separations: tuple[Array, Array], near: float, share: float, far: float, alike: float) -> Array:
    distance, step = separations
    return np.asarray(np.exp(-distance / near) + share * np.exp(-np.sqrt((distance / far) ** 2 + (step / alike) ** 2)))


def _fit(known: Sites, misfit: Array) -> list[float]:
    """Return the likeliest noise, and the parameters of `_covariance`."""
    from scipy import linalg, optimize

    rows = np.random.default_rng(0).permutation(len(misfit))[:MOST_FITTED]
    separations, values = _separations(known.only(rows), known.only(rows)), misfit[rows]
    extent = float(separations[0].max())
    start = np.log([0.2, extent / 25, 0.5, extent / 4, 10 * KM])

    def surprise(logs: Array) -> float:
        noise, *shape = np.exp(logs)
        factor = linalg.cholesky(
            _covariance(separations, *shape) + noise * np.eye(len(rows)), lower=True, check_finite=False
        )
        white = linalg.solve_triangular(factor, values, lower=True, check_finite=False)
        # Few points cannot fix five parameters, so those are drawn gently to the start.
        return float(
            len(rows) * math.log(white @ white) + 2 * np.log(factor.diagonal()).sum() + np.sum((logs - start) ** 2) / 2
        )

    options = {
        "maxfev": 70,
        "xatol": 0.2,
        "fatol": 0.5,
        "initial_simplex": start + np.vstack([np.zeros(5), 0.7 * np.eye(5)]),
    }
    return [math.exp(each) for each in optimize.minimize(surprise, start, method="Nelder-Mead", options=options).x]
