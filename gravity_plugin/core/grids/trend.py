"""A polynomial regional field that local anomalies and blunders do not bend."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from ..constants import Array, Indices, Mask
from ..errors import InputError
from ..geodesy import local_plane, unit_vectors

HIGHEST_DEGREE = 10
#: A random sample of this many values fixes the polynomial. The search for a start takes fewer still.
MOST_FITTED, MOST_SEARCHED = 30_000, 3000
#: Points that are narrower than this share of their length are a profile.
PROFILE_WIDTH = 0.02
#: The biweight's limits, in SDs: for a scale that half of the values may be outliers to, and for the last fit.
SCALE_LIMIT, LAST_LIMIT = 1.548, 3.44
#: An outlier keeps this much pull, or a polynomial would be free to run away wherever all values are outliers.
#: The pull fades beyond so many limits, where a value is a blunder.
LEAST_PULL, PULL_REACH = 0.03, 30


@dataclass(frozen=True)
class Trend:
    """A sum of products of Legendre polynomials, along and across the data on an azimuthal equidistant map."""

    #: The direction of the map's centre from the Earth's.
    centre: Array
    #: Takes metres east, metres north and 1 to the two coordinates, which are −1 to 1 over the data.
    axes: Array
    coefficients: Array
    #: The robust SD of the residuals, and the share of the area that the fit treats as anomalous.
    scatter: float
    anomalous: float
    #: The data's length in metres.
    length: float

    @property
    def is_profile(self) -> bool:
        """Tell whether it varies only along a line."""
        return not self.axes[1].any()

    def __call__(self, longitude: Array, latitude: Array) -> Array:
        along, across = self.axes[:, :2] @ local_plane(longitude, latitude, self.centre) + self.axes[:, 2:]
        degree = len(self.coefficients) - 1
        by_along = legendre.legvander(along, degree) @ self.coefficients
        return np.asarray(np.einsum("ij,ij->i", by_along, legendre.legvander(across, degree)))


def fitted_sample(count: int, most: int = MOST_FITTED) -> Indices:
    """Return which of so many values to fit. A regular step could fall in with a grid's columns."""
    return np.sort(np.random.default_rng(0).choice(count, most, replace=False)) if count > most else np.arange(count)


def robust_trend(longitude: Array, latitude: Array, values: Array, degree: int) -> Trend:
    """Return the polynomial p of a total degree that fits values at places in degrees, in the values' unit.

        minimize Σ a ρ((g − p(x, y)) / s)

    ρ is Tukey's biweight, a the area that a value stands for, and s the least robust scale of the residuals that any
    such polynomial was found to reach. That is the MM-estimate of Yohai (1987), Ann. Statist. 15, 642.
    """
    centre = unit_vectors(longitude, latitude).mean(axis=0)
    place = np.array(local_plane(longitude, latitude, centre))
    axes, spans = _axes(place)
    is_profile = not axes[1].any()
    i, j = np.array([(n - j, j) for n in range(degree + 1) for j in range(1 if is_profile else n + 1)]).T
    places = len(np.unique(np.round(place[0], 2) + 1j * np.round(place[1], 2)))
    if degree and places < 2 * len(i):
        raise InputError(
            f"A robust polynomial of degree {degree} needs values at {2 * len(i)} different places or more, twice its "
            f"number of terms, but there {'is' if places == 1 else 'are'} {places}. Lower the degree."
        )
    along, across = axes[:, :2] @ place + axes[:, 2:]
    design = legendre.legvander(along, degree)[:, i] * legendre.legvander(across, degree)[:, j]
    # An orthonormal basis keeps every later solve well conditioned, and drops terms that the places cannot tell apart.
    basis, sizes, turn = np.linalg.svd(design, full_matrices=False)
    kept = sizes > 1e-9 * sizes[0]
    basis, to_terms = basis[:, kept], turn[kept].T / sizes[kept]
    metres = np.array([along, across]) / np.maximum(np.hypot(axes[:, :1], axes[:, 1:2]), 1e-30)
    level, area = float(np.median(values)), _areas(metres, spans, len(i))
    values = values - level

    few = fitted_sample(len(values), MOST_SEARCHED)
    lower = [design[few, : np.sum(i + j <= each)] for each in (1, 2) if each < degree]
    distance = np.hypot(*(place - np.median(place, axis=1)[:, None]))
    is_near = distance <= 3 * np.percentile(distance, 90)
    solution = _least_scale(basis[few], values[few], area[few], lower, is_near[few])
    scatter = _scale(values - basis @ solution, area, basis.shape[1])
    for _ in range(100):
        last, solution = (
            solution,
            _solve(basis, values, area * _weights(values - basis @ solution, LAST_LIMIT * scatter)),
        )
        if abs(basis @ (solution - last)).max() < 1e-5 * scatter:
            break
    coefficients = np.zeros((degree + 1, degree + 1))
    coefficients[i, j] = to_terms @ solution
    coefficients[0, 0] += level
    anomalous = float(np.average(abs(values - basis @ solution) > LAST_LIMIT * scatter, weights=area))
    return Trend(centre, axes, coefficients, scatter, anomalous, float(spans[0]))


def _axes(place: Array) -> tuple[Array, Array]:
    """Return the principal axes as `Trend` has them, and the metres that all but stray points span along each."""
    turn = np.linalg.eigh(np.cov(place, bias=True))[1].T[::-1]
    turned = turn @ place
    count = place.shape[1]
    strays = count // 100 + (count >= 20)
    spans = np.ptp(np.sort(turned)[:, strays : count - strays], axis=1)
    half = np.maximum(np.ptp(turned, axis=1) / 2, 1e-3)
    axes = np.column_stack([turn, -(turned.min(axis=1) + half)]) / half[:, None]
    axes[1] *= spans[1] > PROFILE_WIDTH * spans[0]
    return axes, spans


def _areas(place: Array, spans: Array, terms: int) -> Array:
    """Return weights that share each occupied square among its points, so that a detailed survey has no majority."""
    squares = min(max(place.shape[1] / 8, 4 * terms), 900)
    side = max(spans[0] / squares, np.sqrt(spans.prod() / squares) * place[1].any(), 1e-3)
    x, y = np.floor(place / side + 0.37)
    _, square, count = np.unique(x + 1j * y, return_inverse=True, return_counts=True)
    # A square at the edge has few points because it is only partly covered, so none gets more than the usual weight.
    return np.asarray(np.minimum(np.median(count) / count[square], 1))


def _least_scale(basis: Array, values: Array, area: Array, lower: list[Array], is_near: Mask) -> Array:
    """Return the S-estimate. A large one-signed anomaly draws in a central start, so it starts on each side too."""
    starts = [
        values - design @ _quantile_fit(design, values, area, share)
        for design in (basis, *lower)
        for share in (0.5, 0.15, 0.85)
    ]
    if not is_near.all():
        # A point with wrong coordinates has such leverage that every other start passes through it.
        starts.append(values - basis @ _quantile_fit(basis, values, area * is_near, 0.5))
    found = []
    for residuals in starts:
        for _ in range(25):
            limit = SCALE_LIMIT * _scale(residuals, area, basis.shape[1])
            solution = _solve(basis, values, area * _weights(residuals, limit))
            residuals = values - basis @ solution
        found.append((_scale(residuals, area, basis.shape[1]), solution))
    return min(found, key=lambda each: each[0])[1]


def _quantile_fit(design: Array, values: Array, area: Array, share: float) -> Array:
    """Return the fit that has about this share of the area below it."""
    solution = _solve(design, values, area)
    for _ in range(20):
        residuals = values - design @ solution
        size = np.maximum(abs(residuals), 0.02 * np.median(abs(residuals)) + 1e-12)
        solution = _solve(design, values, area * np.where(residuals > 0, share, 1 - share) / size)
    return solution


def _scale(residuals: Array, area: Array, terms: int) -> float:
    """Return the biweight M-scale, which is the SD of normal residuals, allowing for the terms that were fitted."""
    target, squares = 0.5 * max(1 - terms / len(area), 0.5) * area.sum(), residuals**2
    variance = float(np.median(squares)) / 0.455
    for _ in range(12):
        variance = max(variance, 1e-18)
        rest = 1 - np.minimum(squares / (SCALE_LIMIT**2 * variance), 1)
        variance *= float(area @ (1 - rest * rest * rest)) / target
    return max(variance**0.5, 1e-9)


def _weights(residuals: Array, limit: float) -> Array:
    size = abs(residuals) / limit
    return np.maximum(
        (1 - np.minimum(size, 1) ** 2) ** 2, LEAST_PULL / np.maximum(size, 1) / (1 + (size / PULL_REACH) ** 4)
    )


def _solve(design: Array, values: Array, weights: Array) -> Array:
    weighted = design.T * weights
    return np.asarray(np.linalg.lstsq(weighted @ design, weighted @ values, rcond=1e-13)[0])
