"""The value of a series and its slopes, on grids and at scattered points.

A result has four rows, for f = Σ wₙ ratioⁿ Yₙ with ratio = R/r: f, Σ n wₙ ratioⁿ Yₙ, ∂f/∂φ and ∂f/∂λ / cos φ.
Angles are geocentric radians.
"""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from ..constants import Array, Indices
from ..geodesy import unwrap_longitudes
from ..tasks import Monitor, groups_of
from .lattice import STENCIL, heights_between, interpolate
from .legendre import MOST_CHANNELS, order_sums
from .series import Series

#: Bounds the sums in hand, at about 200 bytes each.
RING_ORDERS = 1_000_000
#: Lattice nodes to the shortest half wave. With the stencil, that interpolates it to 4e-8.
OVERSAMPLING = 4
# A point at a pole is moved 0.6 mm from it, and those within 11 km are summed one by one.
POLE, NEAR_POLE = math.pi / 2 - 1e-10, math.radians(89.9)


def _ring_sums(series: Series, weights: Array, latitude: Array, ratio: Array, monitor: Monitor) -> Array:
    """Return the four rows by ring and order, still to be summed over e^(imλ)."""
    latitude, orders = latitude.clip(-POLE, POLE), np.arange(series.degree + 1)
    value, by_degree, below = order_sums(series, np.array([weights, weights * orders]), latitude, ratio, True, monitor)
    sine, secant = np.sin(latitude)[:, None], 1 / np.cos(latitude)[:, None]
    northward = (ratio[:, None] * below - sine * by_degree) * secant
    # At a pole, order 0 has no slope, and the difference above is all rounding.
    northward[secant[:, 0] > 1e6, 0] = 0
    return np.array([value, by_degree, northward, 1j * orders * secant * value])


def along_parallels(sums: Array, first: float, step: float, count: int, threads: int) -> Array:
    """Return Re Σₘ sums[…, m] e^(imλ) at evenly spaced longitudes, by a chirp transform."""
    from scipy import fft

    orders, places = np.arange(sums.shape[-1]), np.arange(count)
    size = fft.next_fast_len(len(orders) + count)
    lags = np.concatenate([places, np.arange(count - size, 0)])
    spectrum = fft.fft(
        sums * np.exp(1j * orders * (first + step * orders / 2)), size, workers=threads, overwrite_x=True
    )
    spectrum *= fft.fft(np.exp(-0.5j * step * lags.astype(float) ** 2))
    chirped = fft.ifft(spectrum, workers=threads, overwrite_x=True)[..., :count]
    return np.asarray((chirped * np.exp(0.5j * step * places.astype(float) ** 2)).real)


def _batches(count: int, size: int, monitor: Monitor) -> list[tuple[Indices, Monitor]]:
    parts = np.array_split(np.arange(count), -(-count // max(size, 1))) if count else []
    return list(zip(parts, monitor.parts([len(part) for part in parts])))


def on_grid(
    series: Series,
    weights: Array,
    latitude: Array,
    ratio: Array,
    longitudes: tuple[float, float, int],
    monitor: Monitor,
) -> Array:
    """Return the four rows on rings, at longitudes given as the first, the step and their number."""
    out = np.empty((4, len(latitude), longitudes[2]))
    for rings, step in _batches(len(latitude), RING_ORDERS // (series.degree + longitudes[2] // 2 + 1), monitor):
        sums = _ring_sums(series, weights, latitude[rings], ratio[rings], step)
        out[:, rings] = along_parallels(sums, *longitudes, monitor.threads)
    return out


def at_points(
    series: Series, weights: Array, place: tuple[Array, Array, Array], level: Callable[[Array], Array], monitor: Monitor
) -> Array:
    """Return the four rows at longitudes, latitudes and ratios. `level` gives a smooth ratio, near theirs, by latitude.

    Points that are many for their band of latitude are interpolated from a lattice, and the others summed one by one.
    """
    longitude, latitude, ratio = place
    spacing = math.pi / (OVERSAMPLING * max(series.degree, 45))
    out, lift = np.empty((4, len(latitude))), np.log(ratio / level(latitude))
    single = [np.flatnonzero(abs(latitude) > NEAR_POLE)]
    rest = np.flatnonzero(abs(latitude) <= NEAR_POLE)
    widest = np.radians(np.ptp(unwrap_longitudes(np.degrees(longitude)))) / spacing
    rows_a_band = max(int(2 * RING_ORDERS / (2 * series.degree + 2 + widest)), 4 * STENCIL)
    bands = [rest[each] for each in groups_of(((latitude[rest] - latitude.min()) / spacing // rows_a_band).astype(int))]
    done = 0
    for band in bands:
        heights = heights_between(lift[band].min(), lift[band].max(), series.degree)
        rows = np.ptp(latitude[band]) / spacing + STENCIL
        if 2 * heights.size > MOST_CHANNELS or rows * (2 + heights.size) > 4 * len(band):
            single.append(band)
            continue
        step = monitor.part(done / len(latitude), (done + len(band)) / len(latitude))
        first_row = math.floor(latitude[band].min() / spacing) - STENCIL // 2
        lattice_latitude = (first_row + np.arange(int(rows) + 3) + 0.5) * spacing
        by_height = weights * np.exp(heights.nodes[:, None] * np.arange(series.degree + 1))
        sums = order_sums(series, by_height, lattice_latitude, level(lattice_latitude), False, step.part(0, 0.8))
        middle = np.angle(np.exp(1j * longitude[band]).mean())
        east = middle + (longitude[band] - middle + math.pi) % (2 * math.pi) - math.pi
        west, columns = east.min() - (STENCIL // 2 + 0.5) * spacing, int(np.ptp(east) / spacing) + STENCIL + 3
        lattice = np.empty((len(lattice_latitude), columns, heights.size))
        for index, each in enumerate(sums):
            step.check()
            lattice[..., index] = along_parallels(each, west, spacing, columns, monitor.threads)
        position = ((latitude[band] - lattice_latitude[0]) / spacing, (east - west) / spacing)
        value, upward, northward, eastward = interpolate(lattice, *position, heights, lift[band], step.part(0.8, 1))
        # The lattice's rows follow `level`, and not a sphere.
        tilt = (np.log(level(latitude[band] + 1e-5)) - np.log(level(latitude[band] - 1e-5))) / 2e-5
        out[:, band] = value, upward, northward / spacing - tilt * upward, eastward / spacing / np.cos(latitude[band])
        done += len(band)

    alone = np.concatenate(single)
    alone = alone[np.argsort(abs(latitude[alone]), kind="stable")]
    for part, step in _batches(
        len(alone), RING_ORDERS // (2 * series.degree + 2), monitor.part(done / len(latitude), 1)
    ):
        points = alone[part]
        sums = _ring_sums(series, weights, latitude[points], ratio[points], step)
        out[:, points] = np.einsum(
            "rpm,pm->rp", sums, np.exp(1j * longitude[points, None] * np.arange(series.degree + 1))
        ).real
    return out
