"""Continuation and derivatives of a grid of gravity."""

from __future__ import annotations

import math

import numpy as np

from ..constants import Array
from .plane import Plane

#: However small the noise, no wave is amplified more than this. Mirrored edges would drown the result.
MOST_GAIN = 60.0


def edge_trend(values: Array) -> Array:
    """Return the least-squares plane through a grid's edge cells, in the grid's unit.

    Mirrored for a transform, it would be a ridge. It is the same at every height, so it needs no continuation.
    """
    rows, columns = np.indices(values.shape, sparse=True)
    edge = np.ones(values.shape, bool)
    edge[1:-1, 1:-1] = False
    level, down, across = np.linalg.lstsq(
        np.column_stack([np.ones(edge.sum()), *np.nonzero(edge)]), values[edge], rcond=None
    )[0]
    return np.asarray(level + down * rows + across * columns)


def tilt(vertical: Array, horizontal: Array) -> Array:
    """Return the tilt angle in degrees, arctan(vertical derivative / horizontal gradient).

    It is positive over a dense body, and NaN where both derivatives, in mGal/m, are mere rounding. Miller and Singh
    (1994), J. Appl. Geophys. 32, 213.
    """
    return np.where(np.hypot(vertical, horizontal) > 1e-11, np.degrees(np.arctan2(vertical, horizontal)), np.nan)


def upward(plane: Plane, values: Array, distance: float) -> Array:
    """Return the field continued upward by a distance z in metres, in the values' unit.

        F[g(z)] = e^(−kz) F[g]

    k is the wavenumber in rad/m. Blakely (1995), Potential Theory in Gravity and Magnetic Applications.
    """
    return plane.filtered(values, lambda k: np.exp(-k * distance))


def white_noise(plane: Plane, values: Array) -> float:
    """Estimate the standard deviation of white noise, in the values' unit, from the shortest wavelengths.

    It is the median of that corner of the spectrum, which a little signal does not move.
    """
    corner = plane.transform(values)[plane.shape[0] // 2 :, plane.shape[1] // 2 :]
    return float(np.median(abs(corner)) / 0.6745 * math.sqrt(4 * values.size))


def downward(plane: Plane, values: Array, distance: float, noise: float) -> tuple[Array, float]:
    """Return the field continued downward by a positive distance z, and the wavelength that is halved, in metres.

        F[g(−z)] = e^(kz) / (1 + ((e^(kz) − 1)/a)⁶) F[g]

    The denominator regularizes it. a is chosen to halve the wavenumber k at which the signal's spectrum falls to that
    of `noise`, a standard deviation in the values' unit.
    """
    sizes = list(plane.wavenumbers())
    typical = sizes[len(sizes) // 2]
    power = 4 * values.size * plane.transform(values) ** 2
    width = 2 * max(typical[0, 1], typical[1, 0])
    rings = (typical / width).astype(int).ravel()
    mean_power = np.bincount(rings, power.ravel()) / np.bincount(rings).clip(1)
    peak = int(np.argmax(mean_power[1:])) + 1 if len(mean_power) > 1 else 0
    drowned = np.append(mean_power[peak:] < 2 * noise**2, True)
    half_gain = min(math.expm1(min((peak + np.argmax(drowned) + 0.5) * width * distance, 60)), MOST_GAIN / 0.64)

    def response(k: Array) -> Array:
        gain = np.exp(np.minimum(k * distance, 40))
        return gain / (1 + ((gain - 1) / half_gain) ** 6)

    return plane.filtered(values, response), 2 * math.pi * distance / math.log1p(half_gain)


def vertical_derivative(plane: Plane, values: Array) -> Array:
    """Return ∂g/∂z with z downward, in the values' unit per metre. It is positive over a dense body.

        F[∂g/∂z] = k F[g]

    Blakely (1995), Potential Theory in Gravity and Magnetic Applications.
    """
    return plane.filtered(values, lambda k: k)


def horizontal_gradient(plane: Plane, values: Array) -> Array:
    """Return √((∂g/∂x)² + (∂g/∂y)²), in the values' unit per metre, by central differences of the fourth order."""
    from scipy import ndimage

    padded, stencil = np.pad(values, 2, "reflect", reflect_type="odd"), np.array([1, -8, 0, 8, -1]) / 12
    down, across = (ndimage.correlate1d(padded, stencil, axis)[2:-2, 2:-2] for axis in range(2))
    return np.hypot(down / plane.along[:, None], across / plane.across[:, None])


def second_vertical_derivative(plane: Plane, values: Array) -> Array:
    """Return ∂²g/∂z², in the values' unit per square metre. It is positive over a dense body.

        ∂²g/∂z² = −(∂²g/∂x² + ∂²g/∂y²)

    That is Laplace's equation, with central differences of the sixth order. Multiplying by k² would spread ripples from
    the edges and the gaps over the grid. Blakely (1995), Potential Theory in Gravity and Magnetic Applications.
    """
    from scipy import ndimage

    padded = np.pad(values, 3, "reflect", reflect_type="odd")
    stencil = np.array([2, -27, 270, -490, 270, -27, 2]) / 180
    down, across = (ndimage.correlate1d(padded, stencil, axis)[3:-3, 3:-3] for axis in range(2))
    return np.asarray(-down / plane.along[:, None] ** 2 - across / plane.across[:, None] ** 2)


def total_gradient(vertical: Array, horizontal: Array) -> Array:
    """Return the analytic signal amplitude, in the unit of the vertical derivative and the horizontal gradient.

        |A| = √((∂g/∂x)² + (∂g/∂y)² + (∂g/∂z)²)

    Roest, Verhoef and Pilkington (1992), Geophysics 57, 116.
    """
    return np.hypot(vertical, horizontal)
