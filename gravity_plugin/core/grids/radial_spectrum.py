"""The radially averaged power spectrum of a grid with gaps, and how its taper blurs it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..constants import Array, Mask
from ..errors import InputError
from .filling import fill_smoothly
from .plane import Plane

FEWEST_CELLS = 16
#: Rings are one cycle across the grid wide, until this share of their wavenumber is more.
RING_GROWTH = 0.025
#: The taper rises over up to this share of each side, and is narrowed until it keeps this share of the data.
WIDEST_RAMP, LEAST_KEPT = 0.2, 0.25
#: Gaps narrower than this many cells are interpolated. A taper round each would leave no data.
SMALL_GAP = 5


@dataclass(frozen=True)
class RadialSpectrum:
    """For each ring, the mean wavenumber in rad/m and the power spectral density in the values' unit² m²."""

    wavenumber: Array
    power: Array
    #: The number of independent Fourier coefficients in each ring. ln(power) has the variance 1/samples.
    samples: Array
    #: A true spectrum P is expected to be measured as `blur @ P(nodes)`.
    nodes: Array
    blur: Array
    #: The share of the tapered area that was interpolated.
    filled: float
    #: The cells' SD of width over their mean width, under the taper.
    unevenness: float


def radial_spectrum(plane: Plane, values: Array) -> RadialSpectrum:
    """Return the spectrum of a grid that has NaN for no data, up to the Nyquist wavenumber of its longer cell side.

        P(k) = Δx Δy ⟨|F[w (g − q)]|²⟩ / Σ w²

    ⟨⟩ is the mean over a ring, w a taper that falls to 0 at the edges and the gaps, and q the quadratic surface that
    fits g under it. White noise of SD σ has P = σ² Δx Δy. Blakely (1995), Potential Theory in Gravity and Magnetic
    Applications.
    """
    from scipy import fft

    rows, columns = (np.flatnonzero(np.isfinite(values).any(axis=axis)) for axis in (1, 0))
    box = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    values, covered = _with_small_gaps_filled(values[box])
    taper = _taper(covered)
    by_row = (taper**2).sum(axis=1)
    along, across = (float(np.average(side[box[0]], weights=by_row)) for side in (plane.along, plane.across))
    unevenness = math.sqrt(np.average((plane.across[box[0]] / across - 1) ** 2, weights=by_row))
    filled = float((taper**2)[covered > 1].sum() / by_row.sum())

    k = 2 * math.pi * np.hypot(fft.fftfreq(len(taper), along)[:, None], fft.rfftfreq(taper.shape[1], across))
    # Each column of a real transform also stands for its mirror image, but for the first.
    copies = np.broadcast_to(np.where(np.arange(k.shape[1]), 2.0, 1.0), k.shape)
    step, nyquist = 2 * math.pi / min(len(taper) * along, taper.shape[1] * across), math.pi / max(along, across)
    if nyquist < (FEWEST_CELLS / 2 - 0.01) * step:
        raise InputError(f"A spectrum needs data that are at least {FEWEST_CELLS} cell lengths wide in each direction.")
    edges = _edges(step / 2, nyquist, step, RING_GROWTH)
    tapered = taper * _without_quadratic(values, taper)
    # What is left of a mere trend is the rounding of single precision.
    if abs(tapered).max() <= 2e-7 * abs(values).max():
        raise InputError("The grid holds nothing but a smooth trend, so it has no spectrum.")
    power = abs(fft.rfft2(tapered)) ** 2 * (along * across / by_row.sum())
    count, moment, total = _ring_sums(k, edges, copies, [k, power])
    wavenumber = moment / count
    nodes = _edges(0, 1.1 * nyquist, step / 4, RING_GROWTH / 3)
    blur = _blur(wavenumber, nodes, k, copies * abs(fft.rfft2(taper)) ** 2, step)
    independent = by_row.sum() ** 2 / (taper**4).sum() / taper.size
    return RadialSpectrum(wavenumber, total / count, independent * count / 2, nodes, blur, filled, unevenness)


def _with_small_gaps_filled(values: Array) -> tuple[Array, Array]:
    """Return the values with 0 in large gaps, and for each cell 0 in such a gap, 1 for data and 2 if it was filled."""
    from scipy import ndimage

    gaps = np.isnan(values)
    if not gaps.any():
        return values, np.ones(values.shape, np.uint8)
    large = ndimage.maximum_filter(ndimage.minimum_filter(gaps, SMALL_GAP), SMALL_GAP)
    small = gaps & ~large
    values = np.where(large, 0.0, fill_smoothly(values) if small.any() else values)
    return values, (~large).astype(np.uint8) + small


def _taper(covered: Array) -> Array:
    """Return weights that rise as a cubic spline from 0 at every edge and gap, with no kink that would leak power."""
    from scipy import ndimage

    inside: Mask = covered > 0
    ramp = WIDEST_RAMP
    while True:
        widths = [2 * round((ramp * side / 3 - 1) / 2) + 1 for side in inside.shape]
        widths = [max(width, 3) for width in widths]
        core = ndimage.minimum_filter(inside, [3 * width - 2 for width in widths], mode="constant")
        if core.sum() >= LEAST_KEPT * inside.sum() or max(widths) == 3:
            break
        ramp *= 0.8
    if core.sum() < FEWEST_CELLS**2 / 4:
        raise InputError(
            f"A spectrum needs an area of at least {FEWEST_CELLS} × {FEWEST_CELLS} cells without large gaps."
        )
    taper = core.astype(float)
    for _ in range(3):
        taper = ndimage.uniform_filter(taper, widths, mode="constant")
    return np.where(inside, taper.clip(0), 0)


def _without_quadratic(values: Array, taper: Array) -> Array:
    """Subtract the weighted least-squares surface, whose normal equations are sums along rows and then columns."""
    down, across = (np.vander(np.linspace(-1, 1, side), 5, increasing=True) for side in values.shape)
    i, j = np.array([(i, j) for i in range(3) for j in range(3 - i)]).T
    moments, right = down.T @ taper @ across, down.T @ (taper * values) @ across
    coefficients = np.zeros((5, 5))
    coefficients[i, j] = np.linalg.lstsq(moments[i[:, None] + i, j[:, None] + j], right[i, j], rcond=None)[0]
    return np.asarray(values - down @ coefficients @ across.T)


def _edges(first: float, last: float, step: float, growth: float) -> Array:
    edges = [first]
    while (edge := edges[-1] + max(step, growth * edges[-1])) <= last:
        edges.append(edge)
    return np.array(edges)


def _ring_sums(k: Array, edges: Array, weights: Array, columns: list[Array]) -> list[Array]:
    """Return the sums of the weights, and of each weighted column, over the rings that are not empty."""
    ring = np.searchsorted(edges, k.ravel(), "right")
    sums = [np.bincount(ring, (weights * each).ravel(), len(edges) + 1)[1:-1] for each in (1.0, *columns)]
    return [each[sums[0] > 0] for each in sums]


def _blur(wavenumber: Array, nodes: Array, k: Array, taper_power: Array, step: float) -> Array:
    """Return the matrix that convolves an isotropic spectrum with the taper's own."""
    share, moment = _ring_sums(k, _edges(0, k.max(), step / 4, 0.05), taper_power, [k])
    offsets = (moment / share)[:, None] * np.exp(1j * math.pi * (np.arange(48) + 0.5) / 48)
    weights = np.repeat(share / share.sum() / 48, 48)
    blur = np.zeros((len(wavenumber), len(nodes) + 1))
    for row, middle in zip(blur, wavenumber):
        beyond, below = np.modf(np.interp(abs(middle + offsets).ravel(), nodes, np.arange(len(nodes))))
        for shift, part in enumerate((1 - beyond, beyond)):
            row += np.bincount(below.astype(int) + shift, weights * part, len(row))
    return blur[:, :-1]
