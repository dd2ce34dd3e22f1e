"""The depths of sources, from the slopes of a radially averaged power spectrum."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..constants import KM, Array, Indices
from ..errors import InputError
from .radial_spectrum import RadialSpectrum

MOST_SEGMENTS, FEWEST_RINGS = 4, 3
#: The SD of ln(power) that is allowed for sources not being ideal. Without it, large rings would call for more terms.
MODEL_ERROR = 0.1
#: What a further term must take off χ².
TERM_PENALTY = 12.0
#: A segment whose ln(power) falls by less than this cannot be told from the noise floor.
LEAST_FALL = 1.5
#: Above this χ² a ring, the terms do not describe the spectrum.
WORST_MISFIT = 2.5


class Segment(NamedTuple):
    """The line ln P = intercept − 2 k depth, with the depth and its standard error in metres, and its rings."""

    depth: float
    error: float
    intercept: float
    rings: Indices


@dataclass(frozen=True)
class SourceDepths:
    """Segments from the longest wavelengths to the shortest."""

    segments: list[Segment]
    #: The fitted power of each ring, or NaN for one that was left out.
    fitted: Array
    #: The power of white noise, or NaN if the spectrum does not level off.
    noise: float
    #: χ² a ring, which is about 1 or less for a good fit.
    misfit: float


class _Fit(NamedTuple):
    #: ln of each term's amplitude, then ln of each depth, then ln of the noise's power.
    unknowns: Array
    chi_squared: float
    jacobian: Array


def source_depths(spectrum: RadialSpectrum, count: int = 0, shortest: float = 0.0) -> SourceDepths:
    """Return the depths h in metres below the level of the data, for a count of segments or else for the best count.

        P(k) = Σ Aᵢ e^(−2k hᵢ) + N

    Each term is an ensemble of uncorrelated sources, and N is white noise. A segment is the range of wavenumbers k, in
    rad/m, in which one term is the largest. The terms are fitted together and as the taper blurs them, since a line
    through one segment alone is flattened by the next. Wavelengths below `shortest`, in metres, are left out. Spector
    and Grant (1970), Geophysics 35, 293.
    """
    rings = _usable_rings(spectrum, shortest)
    if len(rings) < (needed := FEWEST_RINGS * max(count, 1) + 1):
        raise InputError(
            f"The spectrum has {len(rings)} usable rings of wavenumbers, but the fit needs {needed}. Use a larger "
            "grid, shorter wavelengths or fewer segments."
        )
    rings, fit = _fit_before_roll_off(spectrum, rings, count)
    terms = len(fit.unknowns) // 2
    intercepts, depths, k = fit.unknowns[:terms], np.exp(fit.unknowns[terms:-1]), spectrum.wavenumber
    parts = _parts(fit.unknowns, spectrum.nodes, spectrum.blur[rings])[0]
    largest, misfit = parts.argmax(axis=1), fit.chi_squared / len(rings)
    covariance = np.linalg.inv(fit.jacobian.T @ fit.jacobian + 1e-6 * np.eye(len(fit.unknowns)))
    errors = depths * np.sqrt(abs(np.diag(covariance)[terms:-1]) * max(misfit, 1))
    segments = []
    for term in np.argsort(-depths):
        own = rings[largest == term]
        is_resolved = len(own) >= FEWEST_RINGS and 2 * depths[term] * np.ptp(k[own]) >= LEAST_FALL
        if is_resolved or (count and len(own) > 1):
            segments.append(Segment(float(depths[term]), float(errors[term]), float(intercepts[term]), own))
    fitted = np.full(len(k), np.nan)
    fitted[rings] = parts.sum(axis=1)
    noise = math.exp(fit.unknowns[-1]) if (largest == terms).sum() >= FEWEST_RINGS else math.nan
    return SourceDepths(segments, fitted, noise, misfit)


def depths_between(spectrum: RadialSpectrum, limits: Sequence[float]) -> SourceDepths:
    """Return the depths h in metres from a straight line between each two successive wavelengths, in metres.

        ln P(k) = ln A − 2kh

    k is in rad/m. Nothing is allowed for other sources or for noise. Spector and Grant (1970), Geophysics 35, 293.
    """
    k, segments, chi_squared = spectrum.wavenumber, [], 0.0
    fitted, (logarithm, sd) = np.full(len(k), np.nan), _observed(spectrum)
    limits = sorted(limits, reverse=True)
    for longest, shortest in zip(limits, limits[1:]):
        rings = np.flatnonzero((k >= 2 * math.pi / longest) & (k < 2 * math.pi / shortest))
        if len(rings) < FEWEST_RINGS:
            raise InputError(
                f"The segment from {longest / KM:g} to {shortest / KM:g} km holds {len(rings)} rings of the "
                f"spectrum, but needs {FEWEST_RINGS}. The rings have wavelengths of {2 * math.pi / k[0] / KM:.4g} to "
                f"{2 * math.pi / k[-1] / KM:.4g} km."
            )
        (slope, intercept), covariance = np.polyfit(k[rings], logarithm[rings], 1, w=1 / sd[rings], cov="unscaled")
        fitted[rings] = np.exp(intercept + slope * k[rings])
        own = float(np.sum(((logarithm - np.log(fitted)) / sd)[rings] ** 2))
        error = math.sqrt(covariance[0, 0] * max(own / len(rings), 1)) / 2
        segments.append(Segment(float(-slope / 2), error, float(intercept), rings))
        chi_squared += own
    return SourceDepths(segments, fitted, math.nan, chi_squared / np.isfinite(fitted).sum())


def _observed(spectrum: RadialSpectrum) -> tuple[Array, Array]:
    """Return ln(power), without the bias that the logarithm of a mean of few samples has, and its SD."""
    return np.log(spectrum.power) + 0.5 / (spectrum.samples + 1), np.sqrt(1 / spectrum.samples + MODEL_ERROR**2)


def _usable_rings(spectrum: RadialSpectrum, shortest: float) -> Indices:
    """Return the rings from the peak to where power that has leaked from much longer waves takes over."""
    k, power = spectrum.wavenumber, spectrum.power
    # The first ring has lost power with the trend.
    first = 1 + int(np.argmax((np.log(power) - 2 * _observed(spectrum)[1])[1 : len(k) // 2]))
    if power[1] > power[first] / 3:
        first = 1
    leaked = (spectrum.blur * (spectrum.nodes < k[:, None] / 2)) @ np.interp(spectrum.nodes, k, power)
    drowned = np.append((leaked > 0.3 * power) & (np.arange(len(k)) >= first + 4 * FEWEST_RINGS), True)
    return np.arange(first, min(int(np.argmax(drowned)), int(np.sum(k * shortest <= 2 * math.pi))))


def _fit_before_roll_off(spectrum: RadialSpectrum, rings: Indices, count: int) -> tuple[Indices, _Fit]:
    """Leave out the short wavelengths where a filter has bent the spectrum down, which no sum of sources does."""
    fewest, kept = FEWEST_RINGS * max(count + 1, 3), rings
    fit = whole = _best_fit(spectrum, rings, count)
    while fit.chi_squared > WORST_MISFIT * len(kept):
        kept = kept[: len(kept) * 4 // 5]
        if len(kept) < fewest:
            return rings, whole
        fit = _best_fit(spectrum, kept, count)
    if len(kept) == len(rings):
        return rings, whole
    # The roll-off starts gently, and steepens the last segment before it spoils the fit.
    kept = kept[: max(len(kept) * 4 // 5, fewest)]
    return kept, _best_fit(spectrum, kept, count)


def _parts(unknowns: Array, nodes: Array, blur: Array) -> tuple[Array, Array]:
    """Return each term's power in each ring, with the noise last, and the terms' derivatives by ln(depth)."""
    terms = len(unknowns) // 2
    decay = -2 * nodes[:, None] * np.exp(unknowns[terms:-1])
    power = np.exp(unknowns[:terms] + decay)
    return np.column_stack([blur @ power, np.full(len(blur), math.exp(unknowns[-1]))]), blur @ (power * decay)


def _best_fit(spectrum: RadialSpectrum, rings: Indices, count: int) -> _Fit:
    """Add one term at a time, trying it at several depths."""
    k = spectrum.wavenumber[rings]
    trials = np.geomspace(1 / k[-1], 1 / k[0], 5)
    best = fit = _fit(spectrum, rings, np.zeros(0))
    for terms in range(1, (count or min(MOST_SEGMENTS, (len(rings) - 1) // FEWEST_RINGS)) + 1):
        known = np.exp(fit.unknowns[terms - 1 : -1])
        fit = min((_fit(spectrum, rings, np.append(known, each)) for each in trials), key=lambda each: each.chi_squared)
        if not count and fit.chi_squared > best.chi_squared - TERM_PENALTY:
            break
        best = fit
    return best


def _fit(spectrum: RadialSpectrum, rings: Indices, depths: Array) -> _Fit:
    """Fit ln(power) by weighted least squares, starting from these depths."""
    from scipy.optimize import least_squares

    (logarithm, sd), terms = (each[rings] for each in _observed(spectrum)), len(depths)
    k, nodes, blur = spectrum.wavenumber[rings], spectrum.nodes, spectrum.blur[rings]

    def residuals(unknowns: Array) -> Array:
        return np.asarray((np.log(_parts(unknowns, nodes, blur)[0].sum(axis=1)) - logarithm) / sd)

    def jacobian(unknowns: Array) -> Array:
        parts, by_depth = _parts(unknowns, nodes, blur)
        return np.asarray(np.column_stack([parts[:, :-1], by_depth, parts[:, -1]]) / (parts.sum(axis=1) * sd)[:, None])

    least, most = logarithm.min() - 10, logarithm.max() + 60
    lower = np.r_[[least] * terms, [math.log(0.3 / k[-1])] * terms, least]
    upper = np.r_[[most] * terms, [math.log(6 / k[0])] * terms, most]
    # Each term starts as high as it can without rising above the spectrum.
    amplitudes = (logarithm[:, None] + 2 * k[:, None] * depths).min(axis=0)
    start = np.r_[amplitudes, np.log(depths), logarithm.min() - 0.5].clip(lower + 1e-6, upper - 1e-6)
    found = least_squares(residuals, start, jacobian, (lower, upper), ftol=1e-5, max_nfev=60)
    return _Fit(found.x, 2 * float(found.cost), found.jac)
