"""Filtering a grid by wavenumber, with its edges mirrored, and its cells at their true size.

The cosine transform is the Fourier transform of the mirrored grid. Where the cells' size changes from row to row, as in
degrees or Mercator, a filter is applied at several sizes, and each row is taken from those nearest to its own.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Callable

import numpy as np

from ..constants import Array

#: Neighbouring sizes differ by this much at most. Between them, a filter has an error of a few parts in a thousand.
SIZE_STEP = 0.07


class Plane:
    """A grid's shape, and the metres of each row's cells along the row (`across`) and down the column (`along`)."""

    def __init__(self, columns: int, across: Array, along: Array, threads: int = 1) -> None:
        self.shape, self.across, self.along, self.threads = (len(across), columns), across, along, threads
        self._workers = threads if len(across) * columns > 200_000 else 1
        size = np.log(across)
        anchors = np.linspace(size.min(), size.max(), math.ceil(np.ptp(size) / SIZE_STEP) + 1)
        anchors = np.array([size.mean()]) if np.ptp(size) < 2e-3 else anchors
        order = np.argsort(size)
        self._sizes = [(math.exp(each), float(np.interp(each, size[order], along[order]))) for each in anchors]
        self._shares = [np.interp(size, anchors, unit) for unit in np.eye(len(anchors))]

    @property
    def cell_size(self) -> float:
        """Return the longest side of any cell."""
        return float(max(self.across.max(), self.along.max()))

    @property
    def sides(self) -> tuple[float, float]:
        """Return the grid's height and mean width."""
        return float(self.along.sum()), float(self.across.mean() * self.shape[1])

    def mean(self, values: Array) -> float:
        """Return the mean by area of the values that are not NaN."""
        known, area = np.isfinite(values), self.across * self.along
        return float((np.where(known, values, 0).sum(axis=1) * area).sum() / (known.sum(axis=1) * area).sum())

    def transform(self, values: Array, corner: tuple[int, ...] = ()) -> Array:
        """Return the cosine spectrum, or a corner of it."""
        from scipy import fft

        rows, columns = corner or values.shape
        along_rows = fft.dct(values, workers=self._workers)[:, :columns]
        # These are amplitudes, whatever the number of cells. scipy 1.5 has no norm="forward" for that.
        return np.asarray(fft.dct(along_rows, axis=0, workers=self._workers)[:rows] / (4 * values.size))

    def wavenumbers(self, shortest: float = 0.0) -> Iterator[Array]:
        """Yield, for each size of cell, radians a metre over the corner of the spectrum that holds longer waves."""
        rows, columns = (np.arange(count) * math.pi / count for count in self.shape)
        rows, columns = (
            rows[rows * shortest <= 2 * math.pi * self.along.max()],
            columns[columns * shortest <= 2 * math.pi * self.across.max()],
        )
        for across, along in self._sizes:
            yield np.hypot(rows[:, None] / along, columns / across)

    def powers(self, values: Array) -> tuple[Array, Array]:
        """Return the wavenumber of each term of the spectrum, for cells of the middle size, and its square."""
        sizes = list(self.wavenumbers())
        return sizes[len(sizes) // 2].ravel(), self.transform(values).ravel() ** 2

    def restore(self, spectra: Iterable[Array]) -> Array:
        """Return the grid, given its spectrum, or a corner of it, for each size of cell."""
        from scipy import fft

        out = np.zeros(self.shape)
        for share, spectrum in zip(self._shares, spectra):
            rows = np.flatnonzero(share)
            strip = fft.idct(spectrum * (4 * out.size), n=self.shape[0], axis=0, workers=self._workers)[rows]
            out[rows] += share[rows, None] * fft.idct(strip, n=self.shape[1], workers=self._workers)
        return out

    def filtered(self, values: Array, response: Callable[[Array], Array], shortest: float = 0.0) -> Array:
        """Return the grid with each wavenumber multiplied by the response, which is 0 below a wavelength."""
        spectrum = self.transform(values)
        return self.restore(spectrum[: len(k), : k.shape[1]] * response(k) for k in self.wavenumbers(shortest))

    def coarsened(self, cell_size: float) -> Plane:
        """Return the same area with cells up to this size, where that means fewer of them."""
        from scipy.fft import next_fast_len

        rows, columns = (
            min(count, next_fast_len(max(math.ceil(count * sizes.max() / cell_size), 8), real=True))
            for count, sizes in zip(self.shape, (self.along, self.across))
        )
        middles, own = (np.arange(rows) + 0.5) / rows, (np.arange(self.shape[0]) + 0.5) / self.shape[0]
        across = np.interp(middles, own, self.across) * self.shape[1] / columns
        return Plane(columns, across, np.interp(middles, own, self.along) * self.shape[0] / rows, self.threads)

    def adopt(self, values: Array) -> Array:
        """Return a grid of the same area on this plane's cells, keeping every wave that both can hold."""
        from scipy import fft

        if values.shape == self.shape:
            return values
        return np.asarray(
            fft.idctn(self.transform(values) * (4 * math.prod(self.shape)), s=self.shape, workers=self._workers)
        )


def sample_fractions(values: Array, down: Array, across: Array) -> Array:
    """Interpolate a grid bilinearly at fractions of its height and width."""
    from scipy import ndimage

    place = [down * values.shape[0] - 0.5, across * values.shape[1] - 0.5]
    return np.asarray(ndimage.map_coordinates(values, place, order=1, mode="nearest"))
