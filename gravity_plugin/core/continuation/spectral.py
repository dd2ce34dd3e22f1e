"""A covariance that follows the data's own spectrum: C = Σ P(k) e^(−kz) J₀(ks).

The logarithm of P is linear between some wavenumbers, and is fitted with the noise by maximum likelihood. Where noise
hides the signal, the likelihood says nothing, and a penalty on bends carries the spectrum's last slope on.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..constants import Array, Indices
from ..tasks import Monitor
from ..tracks.noise import Noise
from .data import Data
from .noise_fit import Free, NoiseParameters
from .tables import DISTANCES, HEIGHTS, Axes

#: Each normal point says more than a raw one, so fewer groups of them are needed.
SAMPLES, LINE_SAMPLES, SAMPLE_SIZE = 8, 6, 450
KNOT_SPACING, WAVENUMBERS = 0.3, 700
#: The shortest waves weaken by this many factors of e between the lowest level and the data.
MOST_DECAY = 9.0
#: The table's rounding acts as noise of about this share of the variance, so none is taken as less.
LEAST_NOISE = 1e-5
#: The fall of −2 ln L that proves a bias.
SIGNIFICANT = 10.0
#: The rise of ln P from one knot to the next that is still likely, at wavelengths that continuation amplifies.
USUAL_RISE = 0.05


class SpectralFit(NamedTuple):
    """The table, the factor on the data's variances, and the power in each unit of ln k at the lowest level."""

    table: Array
    noise_factor: float
    wavenumbers: Array
    power: Array


def _samples(places: Array, count: int) -> list[Indices]:
    """Return groups of neighbours, which tell the short waves, and of a large survey a thin one for the long."""
    groups: list[Indices] = [np.arange(len(places))]
    while len(groups[0]) > SAMPLE_SIZE * 1.35:
        axes = [np.argmax(np.ptp(places[group, :2], axis=0)) for group in groups]
        groups = [
            half
            for group, axis in zip(groups, axes)
            for half in np.array_split(group[np.argsort(places[group, axis], kind="stable")], 2)
        ]
    if len(groups) <= 2:
        return groups
    chosen = np.unique(np.linspace(0, len(groups) - 1, count).round().astype(int))
    return [
        *(groups[index] for index in chosen),
        np.random.default_rng(0).choice(len(places), SAMPLE_SIZE, replace=False),
    ]


def fit_spectrum(data: Data, axes: Axes, spacing: float, free_noise: bool, monitor: Monitor) -> SpectralFit:
    """Fit the power spectrum P(k), and if `free_noise` a factor on the variances, by maximum likelihood.

        minimize  xᵀ (C + N)⁻¹ x + ln det (C + N) + a penalty on the bends of ln P

    The spectrum reaches down to wavelengths of twice `spacing`, in metres. Wavenumbers are in rad/m, and the covariance
    table is in the values' unit squared.
    """
    fit, *_ = fit_with_noise(data, Noise.independent(len(data.values)), Free(free_noise, False), axes, spacing, monitor)
    return fit


def fit_with_noise(
    data: Data, noise: Noise, free: Free, axes: Axes, spacing: float, monitor: Monitor
) -> tuple[SpectralFit, Noise, float]:
    """Do as `fit_spectrum` for lines too, whose noise and bias are fitted apart from the noise of stations.

    Return the noise too, and the minimum that was reached.
    """
    from scipy import linalg, optimize, special

    height = float(np.percentile(data.places[:, 2], 10)) - axes.lowest
    low = 1 / axes.farthest
    high = max(min(math.pi / spacing, MOST_DECAY / max(height, 1e-9)), 8 * low)
    logs = np.linspace(math.log(low), math.log(high), WAVENUMBERS)
    knots = np.linspace(logs[0], logs[-1], math.ceil(np.ptp(logs) / KNOT_SPACING) + 1)
    k, basis = np.exp(logs), np.array([np.interp(logs, knots, unit) for unit in np.eye(len(knots))])
    # The taper hides the spacing of the wavenumbers, which would show as echoes at great distances.
    bessel = special.j0(np.outer(axes.distances, k)) * np.exp(
        -((np.outer(axes.distances, k) * (logs[1] - logs[0])) ** 2)
    )
    decay, scale = np.exp(-np.minimum(np.outer(k, axes.sums), 300)), float(np.var(data.values))
    values, errors = (data.values - data.mean) / math.sqrt(scale), NoiseParameters(noise, data.variance, free, scale)
    is_filtered = noise.place is not None
    # A matrix's lower triangle is taken as the upper one of its transpose, which is the order of LAPACK's memory.
    groups = [
        (group, np.tri(len(group), dtype=bool).T.copy())
        for group in _samples(data.places, LINE_SAMPLES if is_filtered else SAMPLES)
    ]
    lookups = monitor.part(0, 0.1).map(
        lambda each: axes.as_matrix(*(data.places[each[0][side]] for side in np.nonzero(each[1]))), groups
    )
    # The parameters are log powers at the data's height, which are of one size.
    lift, calls, count = 2 * np.exp(knots) * height, [0], len(knots)
    # Filtered noise can pass for short wavelengths of the field, but a real field's power does not rise towards those.
    is_amplified = (lift[:-1] > 2) & is_filtered
    noise_terms = [errors.terms(group) for group, _ in groups]

    def spectrum(parameters: Array) -> Array:
        return np.exp((parameters[:count] + lift) @ basis) * (logs[1] - logs[0])

    def surprise(parameters: Array) -> tuple[float, Array]:
        calls[0] += 1
        monitor.progress(0.1 + 0.9 * (1 - math.exp(-calls[0] / 30)))
        power, components = spectrum(parameters), errors.components(parameters[count:])
        table, total = (bessel @ (power[:, None] * decay)).ravel(), 0.0
        by_table, by_noise = np.zeros(table.size), np.zeros(len(components))
        for (group, upper), lookup, (one, other, design) in zip(groups, lookups, noise_terms):
            matrix = np.zeros((len(group), len(group)), order="F")
            matrix.T[upper] = lookup @ table
            matrix.flat[:: len(group) + 1] *= 1 + LEAST_NOISE
            matrix[one, other] += design @ components
            root, failed = linalg.lapack.dpotrf(matrix, lower=True, overwrite_a=True)
            if failed:
                return 1e9, np.zeros(len(parameters))
            weights = linalg.cho_solve((root, True), values[group], check_finite=False)
            total += values[group] @ weights + 2 * np.log(root.diagonal()).sum()
            inverse = linalg.lapack.dpotri(root, lower=True, overwrite_c=True)[0]
            slope = linalg.blas.dsyr(-1, weights, lower=True, a=inverse, overwrite_a=True)
            by_noise += (slope[one, other] * (2 - (one == other))) @ design
            slope.flat[:: len(group) + 1] *= (1 + LEAST_NOISE) / 2
            by_table += lookup.T @ slope.T[upper]
        by_power = ((bessel.T @ by_table.reshape(DISTANCES, HEIGHTS)) * decay).sum(axis=1) * 2 * power
        penalty, by_shape = _penalty(parameters[:count] + lift)
        rise = np.diff(parameters[:count] + lift).clip(0) * is_amplified / USUAL_RISE
        by_shape += np.convolve(2 * rise / USUAL_RISE, [-1, 1])
        prior, by_errors = errors.prior(parameters[count:], by_noise)
        return total + penalty + rise @ rise + prior, np.append(basis @ by_power + by_shape, by_errors)

    middle = math.log(min(max(10 * low, 1e-9), high / 3))
    # Too little power at the start costs far more steps than too much. Lines resolve shorter wavelengths.
    fall, sink = (0.3, 1.0) if (noise.line >= 0).any() else (2, 0.7)
    start = np.append(-1.5 - fall * np.maximum(knots - middle, 0) - lift * sink, errors.start)
    bounds, options = [(-45.0, 5.0)] * count + errors.bounds, {"maxfun": 90, "ftol": 2e-6, "maxcor": 30}
    best = optimize.minimize(surprise, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    logs_of_noise, unbiased = best.x[count:], errors.without_bias(best.x[count:])
    if unbiased is not None and surprise(np.append(best.x[:count], unbiased))[0] < best.fun + SIGNIFICANT:
        logs_of_noise = unbiased
    power, found = scale * spectrum(best.x), errors.result(logs_of_noise)
    return (
        SpectralFit(bessel @ (power[:, None] * decay), found.at_stations, k, power / (logs[1] - logs[0])),
        found,
        float(best.fun),
    )


def _penalty(log_power: Array) -> tuple[float, Array]:
    """Return −2 log of the prior, and its gradient. A spectrum may fall off a cliff, but hardly turns up again."""
    bends = np.diff(log_power, 2)
    width = np.where(bends > 0, 0.4, 1.0)
    cost = np.where(bends > 0, (bends / width) ** 2, 2 * np.log1p((bends / width) ** 2))
    slope = np.where(bends > 0, 2 * bends / width**2, 4 * bends / (width**2 + bends**2))
    return float(cost.sum()), np.convolve(slope, [1, -2, 1])
