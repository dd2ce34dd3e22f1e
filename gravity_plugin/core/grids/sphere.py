"""Filtering a grid of the whole globe by spherical-harmonic degree."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from ..constants import EARTH_RADIUS, Array
from .plane import Plane

#: Half a wavelength of 28 km. The plain recursion below is stable far beyond it.
MOST_DEGREE = 720


def degree_of(wavenumber: Array) -> Array:
    """Return the degree n of a wavenumber k in rad/m: n (n + 1) = k²R²."""
    return np.sqrt((wavenumber * EARTH_RADIUS) ** 2 + 0.25) - 0.5


@functools.lru_cache(2)
def _quadrature(latitude: tuple[float, ...]) -> tuple[Array, ...]:
    """Return the matrices W for even and for odd orders, such that fᵀ W g is the mean of f g over the sphere.

    Along a meridian, an even order is a cosine series in the colatitude, and an odd one a sine series. So this is exact
    for every degree that the rows can hold, with or without rows at the poles.
    """
    colatitude, matrices = np.radians(90 - np.array(latitude)), []
    off_poles = int((np.sin(colatitude) > 1e-6).sum())
    for wave, k, sign in ((np.cos, np.arange(len(latitude)), 1), (np.sin, np.arange(off_poles) + 1, -1)):
        basis = wave(colatitude[:, None] * k)
        series = np.linalg.solve(basis.T @ basis, basis.T)
        apart, together = (np.where(n % 2, 0, 1 / (1 - n**2 + n % 2)) for n in (k[:, None] - k, k[:, None] + k))
        matrices.append(series.T @ (apart + sign * together) @ series / 2)
    return tuple(matrices)


class Sphere(Plane):
    """Parallels at these latitudes in degrees, from pole to pole, each of equal cells that go once round.

    It serves where a Plane does. Its spectrum has a row for each degree, and the fully normalized C and S of each order
    in turn along the row. Waves shorter than `shortest` metres are left out.
    """

    def __init__(self, columns: int, latitude: Array, shortest: float = 0.0, threads: int = 1) -> None:
        rows, self.latitude = len(latitude), latitude
        colatitude, self._weights = np.radians(90 - latitude), _quadrature(tuple(latitude))
        self._sine, self._cosine = np.cos(colatitude), np.sin(colatitude)
        self.shape, self.threads, self._workers = (rows, columns), threads, 1
        self.along = np.full(rows, math.pi * EARTH_RADIUS / rows)
        self.across = 4 * math.pi * EARTH_RADIUS**2 * self._weights[0].sum(axis=1) / (columns * self.along)
        wanted = math.ceil(2 * math.pi * EARTH_RADIUS / shortest) if shortest else MOST_DEGREE
        self.degree = min(rows - 2, (columns - 1) // 2, wanted, MOST_DEGREE)

    def _legendre(self) -> Iterator[Array]:
        """Yield P[row, order] for each degree."""
        before, last = np.zeros((self.shape[0], 0)), np.ones((self.shape[0], 1))
        yield last
        for n in range(1, self.degree + 1):
            m, now = np.arange(n), np.empty((self.shape[0], n + 1))
            share = (2 * n + 1) / ((n - m) * (n + m))
            now[:, :n] = np.sqrt(share * (2 * n - 1)) * self._sine[:, None] * last
            now[:, : n - 1] -= np.sqrt(share * (n + m - 1) * (n - m - 1) / abs(2 * n - 3))[: n - 1] * before
            now[:, n] = math.sqrt((2 * n + 1) / (2 * n) * (1 + (n == 1))) * self._cosine * last[:, -1]
            before, last = last, now
            yield now

    def transform(self, values: Array, corner: tuple[int, ...] = ()) -> Array:
        """Return the coefficients, or a corner of them."""
        rings = np.fft.rfft(values)[:, : self.degree + 1] / self.shape[1]
        for parity, weights in enumerate(self._weights):
            part = rings[:, parity::2]
            part[:] = weights @ part.real + 1j * (weights @ part.imag)
        spectrum = np.zeros((self.degree + 1, self.degree + 1, 2))
        parts = np.ascontiguousarray(rings.real), -rings.imag
        for n, legendre in enumerate(self._legendre()):
            spectrum[n, : n + 1] = np.transpose([np.einsum("jm,jm->m", legendre, each[:, : n + 1]) for each in parts])
        return spectrum.reshape(self.degree + 1, -1)[tuple(slice(count) for count in corner)]

    def wavenumbers(self, shortest: float = 0.0) -> Iterator[Array]:
        """Yield √(n (n + 1))/R for each coefficient of the waves that are longer than `shortest`."""
        n = np.arange(self.degree + 1)
        k = np.sqrt(n * (n + 1)) / EARTH_RADIUS
        k = k[k * shortest <= 2 * math.pi]
        yield np.repeat(k[:, None], 2 * len(k), axis=1)

    def powers(self, values: Array) -> tuple[Array, Array]:
        """Return the wavenumber of each degree, and the mean square of its coefficients."""
        spectrum = self.transform(values)
        return next(self.wavenumbers())[:, 0], (spectrum**2).sum(axis=1) / (2 * np.arange(len(spectrum)) + 1)

    def restore(self, spectra: Iterable[Array]) -> Array:
        """Return the grid, given its coefficients, or a corner of them."""
        (spectrum,) = spectra
        parts = np.zeros((2, self.shape[0], self.shape[1] // 2 + 1))
        for n, (row, legendre) in enumerate(zip(spectrum, self._legendre())):
            for index in range(2):
                parts[index, :, : n + 1] += legendre * row[index : 2 * n + 2 : 2]
        parts[..., 1:] /= 2
        return np.asarray(np.fft.irfft(parts[0] - 1j * parts[1], self.shape[1]) * self.shape[1])

    def coarsened(self, cell_size: float) -> Sphere:
        """Return the same cells, with only the degrees that cells of this size would hold well."""
        return Sphere(self.shape[1], self.latitude, 4 * cell_size, self.threads)

    def adopt(self, values: Array) -> Array:
        """Return the values, since all spheres that are made from one have its cells."""
        return values
