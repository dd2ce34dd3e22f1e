"""The noise as parameters of a maximum-likelihood fit."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..constants import Array, Indices
from ..tracks.noise import BAND_WIDTHS, BANDS, Noise, band_correlations

#: The usual step in the logarithm of the noise's power from one band to the next.
COLOUR_STEP = 1.0


class Free(NamedTuple):
    """Which parts of the noise are fitted.

    Filtered lines come with expectations of the factor on their variances and of the bias, which settle what the data
    leave open. Without them, a bias is kept only if the data prove it.
    """

    noise: bool
    bias: bool
    usual_factor: float = 0.0
    usual_bias: float = 0.0


class NoiseTerms(NamedTuple):
    """The entries of a lower triangle that hold noise, and each entry as a sum of the components."""

    rows: Indices
    columns: Indices
    design: Array


class NoiseParameters:
    """The logarithms of the factor at stations, the factor on lines and the bias, then those of the bands' powers.

    The components are the stations' noise, the bias, and the lines' noise in each band. Variances are in `unit`.
    """

    def __init__(self, noise: Noise, variance: Array, free: Free, unit: float) -> None:
        self.noise, self.variance, self.free, self.unit = noise, variance / unit, free, unit
        kinds = (noise.line < 0, noise.line >= 0)
        factors = [0.01 / self.variance[rows].mean() if free.noise and rows.any() else 1.0 for rows in kinds]
        start = np.array([*factors, 0.003 if free.bias else max(noise.bias / unit, 1e-30), *[1] * BANDS])
        has_stations, has_lines = (bool(rows.any()) for rows in kinds)
        is_free = [free.noise and has_stations, free.noise and has_lines, free.bias and has_lines]
        self.is_free = np.array(is_free + [noise.place is not None] * BANDS)
        usual = np.array([0, free.usual_factor, free.usual_bias / unit, *[0] * BANDS]) * self.is_free
        self.is_expected, self.first = usual > 0, np.log(np.where(usual > 0, usual, start))
        self.start = self.first[self.is_free]
        self.bounds = [(each - 10, each + 5 + 4 * has_lines) for each in self.start]

    def terms(self, group: Indices) -> NoiseTerms:
        """Return the noise among some points."""
        noise, variance = self.noise.only(group), self.variance[group]
        one, other = noise.pairs()
        stations = np.flatnonzero(noise.line < 0)
        one, other = np.append(stations, one[one >= other]), np.append(stations, other[one >= other])
        on_line, product = noise.line[one] >= 0, np.sqrt(variance[one] * variance[other])
        if noise.place is None:
            bands = np.outer(one == other, BAND_WIDTHS)
        else:
            bands = band_correlations(noise.place[one] - noise.place[other])
        return NoiseTerms(
            one, other, np.column_stack([product * ~on_line, on_line, (product * on_line)[:, None] * bands])
        )

    def _all(self, logs: Array) -> Array:
        everything = self.first.copy()
        everything[self.is_free] = logs
        return everything

    def components(self, logs: Array) -> Array:
        """Return the components' sizes."""
        stations, lines, bias, *bands = np.exp(self._all(logs))
        return np.array([stations, bias, *(lines * np.array(bands) / (BAND_WIDTHS @ bands))])

    def prior(self, logs: Array, by_components: Array) -> tuple[float, Array]:
        """Return −2 ln of the prior; and the whole gradient, given that of the likelihood by the components."""
        sizes, everything = self.components(logs), self._all(logs)
        by_logs, shares = by_components * sizes, BAND_WIDTHS * sizes[2:] / (BAND_WIDTHS @ sizes[2:])
        gradient = np.array([by_logs[0], by_logs[2:].sum(), by_logs[1], *(by_logs[2:] - by_logs[2:].sum() * shares)])
        # Student's distribution lets clear data overrule an expectation.
        off, steps = (everything - self.first) * self.is_expected, np.diff(everything[3:]) / COLOUR_STEP
        gradient += 16 * off / (6 + off**2)
        gradient[3:] += np.convolve(2 * steps / COLOUR_STEP, [-1, 1]) + 0.02 * everything[3:].sum()
        return float(8 * np.log1p(off**2 / 6).sum() + steps @ steps + 0.01 * everything[3:].sum() ** 2), gradient[
            self.is_free
        ]

    def without_bias(self, logs: Array) -> Array | None:
        """Return the parameters with no bias, if a bias must prove itself against them."""
        if not self.is_free[2] or self.is_expected[2]:
            return None
        return np.asarray(np.where(np.arange(len(self.first)) == 2, math.log(1e-30), self._all(logs))[self.is_free])

    def result(self, logs: Array) -> Noise:
        """Return the noise that these parameters describe."""
        stations, bias, *bands = self.components(logs).tolist()
        lines = float(BAND_WIDTHS @ bands)
        colour = None if self.noise.place is None else np.array(bands) / lines
        return replace(
            self.noise, at_stations=stations, on_lines=lines, bias=bias * self.unit * (bias > 1e-20), colour=colour
        )
