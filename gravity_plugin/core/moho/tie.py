"""Kriging what gravity misses at seismic points.

The misfit has a local part, and a wide one that is shared only by places of like Moho depth. So a misfit on land does
not spill over the ocean beside it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..constants import KM, Array, Indices
from ..tasks import Monitor, groups_of

#: The most points that a covariance is fitted to, and that one system of equations takes.
MOST_FITTED, MOST_TIED = 600, 3000
#: More points are divided into overlapping patches, one round each group of this size or half of it.
MOST_UNDIVIDED, GROUP = 1000, 200
PATCHES_A_TARGET = 3
#: As a share of the variance. Depths that were copied between catalogues would have the noise fitted as none.
LEAST_NOISE = 1e-3


class Sites(NamedTuple):
    """Earth-centred positions, and the depth that gravity gives there."""

    points: Array
    depth: Array

    def only(self, rows: Array | Indices | slice) -> Sites:
        """Return some of them."""
        return Sites(self.points[rows], self.depth[rows])


def tie_values(known: Sites, misfit: Array, targets: Sites, monitor: Monitor) -> Array:
    """Return the misfit at the targets by simple kriging, cᵀ (K + N)⁻¹ misfit, in metres.

    The misfit is the seismic minus the gravimetric depth, so the result is added to the Moho depth. Far from the known
    sites it fades to zero.
    """
    return krige(known, misfit, targets, monitor, with_sd=False)[0]


def krige(known: Sites, misfit: Array, targets: Sites, monitor: Monitor, with_sd: bool = True) -> tuple[Array, Array]:
    """Return `tie_values`, and the SD in metres by which a new seismic depth would differ from the tied Moho."""
    from scipy import linalg

    found = np.zeros((2, len(targets.depth)))
    if len(misfit) < 3 or not np.ptp(misfit):
        return found[0], found[1]
    variance, noise, *shape = monitor.part(0, 0.3).run(lambda: _fit(known, misfit))

    def solve(patch: tuple[Indices, Indices, Array]) -> Array:
        rows, served, _ = patch
        near, out = known.only(rows), np.zeros((2, len(served)))
        matrix = _covariance(_separations(near, near), *shape) + noise * np.eye(len(rows))
        factor = linalg.cholesky(matrix, lower=True, overwrite_a=True, check_finite=False)
        weights, step = linalg.cho_solve((factor, True), misfit[rows]), 500_000 // len(rows)
        for part in (slice(start, start + step) for start in range(0, len(served), step)):
            monitor.check()
            between = _covariance(_separations(targets.only(served[part]), near), *shape)
            out[0, part] = between @ weights
            if with_sd:
                white = linalg.solve_triangular(factor, between.T, lower=True, check_finite=False)
                out[1, part] = 1 + shape[1] + noise - np.einsum("ij,ij->j", white, white)
        return out

    patches = _patches(known.points, targets.points)
    for (_, served, share), out in zip(patches, monitor.part(0.3, 1).map(solve, patches)):
        found[:, served] += share * out
    # The misfits are smaller than new ones will be, since the Moho and the covariance were fitted to them.
    return found[0], np.sqrt(variance * (1 + 8 / len(misfit)) * found[1].clip(0))


def _patches(known: Array, targets: Array) -> list[tuple[Indices, Indices, Array]]:
    """Return each patch's known points, its targets, and its share in them, which has no steps."""
    from scipy.spatial import cKDTree

    if len(known) <= MOST_UNDIVIDED:
        parts = np.array_split(np.arange(len(targets)), len(targets) // 20_000 + 1)
        return [(np.arange(len(known)), part, np.ones(len(part))) for part in parts]
    groups: list[Indices] = [np.arange(len(known))]
    while len(groups[0]) > GROUP:
        ordered = (rows[np.argsort(known[rows, np.ptp(known[rows], axis=0).argmax()])] for rows in groups)
        groups = [half for rows in ordered for half in np.array_split(rows, 2)]
    centres, count = cKDTree([known[rows].mean(axis=0) for rows in groups]), PATCHES_A_TARGET + 1
    distance, nearest = centres.query(targets, count)
    share = ((distance[:, -1:] - distance[:, :-1]) / (distance[:, :-1] + 1)) ** 2 + 1e-30
    share, nearest = (share / share.sum(axis=1, keepdims=True)).ravel(), nearest[:, :-1].ravel()
    member_of, patches = centres.query(known, count)[1], []
    for uses in groups_of(nearest):
        patch = nearest[uses[0]]
        rows = np.union1d(np.flatnonzero((member_of == patch).any(axis=1)), groups[patch])
        patches.append((rows[:: len(rows) // MOST_TIED + 1], uses // PATCHES_A_TARGET, share[uses]))
    return patches


def _separations(one: Sites, other: Sites) -> tuple[Array, Array]:
    from scipy.spatial.distance import cdist

    return cdist(one.points, other.points), one.depth[:, None] - other.depth


def _covariance(separations: tuple[Array, Array], near: float, share: float, far: float, alike: float) -> Array:
    distance, step = separations
    return np.asarray(np.exp(-distance / near) + share * np.exp(-np.sqrt((distance / far) ** 2 + (step / alike) ** 2)))


def _fit(known: Sites, misfit: Array) -> list[float]:
    """Return the likeliest variance, the noise as a share of it, and the parameters of `_covariance`."""
    from scipy import linalg, optimize
    from scipy.spatial import cKDTree

    rows = np.random.default_rng(0).permutation(len(misfit))[:MOST_FITTED]
    if len(misfit) > 2 * MOST_FITTED:
        # Only close pairs tell noise from detail, and a thin sample has few.
        rows = np.unique(cKDTree(known.points).query(known.points[rows[: MOST_FITTED // 2]], 2)[1])
    separations, values = _separations(known.only(rows), known.only(rows)), misfit[rows]
    extent = max(float(separations[0].max()), 1.0)
    start = np.log([0.2, extent / 25, 0.5, extent / 4, 10 * KM])
    least = np.array([LEAST_NOISE, 0, 0, 0, 0])

    def whitened(logs: Array) -> tuple[Array, Array]:
        noise, *shape = np.exp(logs) + least
        factor = linalg.cholesky(
            _covariance(separations, *shape) + noise * np.eye(len(rows)), lower=True, check_finite=False
        )
        return linalg.solve_triangular(factor, values, lower=True, check_finite=False), factor

    def surprise(logs: Array) -> float:
        white, factor = whitened(logs)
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
    best = optimize.minimize(surprise, start, method="Nelder-Mead", options=options).x
    return [float(np.mean(whitened(best)[0] ** 2)), *(np.exp(best) + least).tolist()]
