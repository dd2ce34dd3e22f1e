"""From measurements to the observations that are solved for: normal points on filtered lines, and bins elsewhere."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..constants import Array, Indices, Mask
from ..tracks.filters import LineFilter
from ..tracks.lines import Lines
from ..tracks.normal_points import Resampled, natural_spacing, resample
from .data import bin_means


class Measured(NamedTuple):
    """Earth-centred points at sea level and their heights in metres, values in m/s², and their noise variances."""

    points: Array
    height: Array
    values: Array
    variance: Array


class Observations(NamedTuple):
    """Some of the samples, by their rows, with what is known removed from their values."""

    rows: Indices
    height: Array
    values: Array
    variance: Array
    line: Indices
    #: Those that the model is fitted to. The others lie midway between them, and repeat their information.
    independent: Mask
    #: With normal points, the place of each along its line, in spacings.
    place: Array | None


class Samples:
    """The places at which a known field is removed. Along filtered lines they are denser than the normal points."""

    def __init__(
        self, measured: Measured, lines: Lines, low_pass: LineFilter | None, bins: Indices, least_spacing: float = 0.0
    ) -> None:
        """Points that share a line and one of the `bins` are averaged, unless they become normal points."""
        self.low_pass = low_pass
        self.spacing = max(natural_spacing(low_pass), least_spacing) if low_pass else 0.0
        columns = np.vstack([measured.variance, measured.values, measured.height, *measured.points.T])
        rest = (lines.line < 0) | (low_pass is None)
        keys = bins[rest] * (lines.count + 1) + lines.line[rest] + 1
        _, first, bins = np.unique(keys, return_index=True, return_inverse=True)
        table, self.line = np.array(bin_means(bins, *columns[:, rest])), lines.line[rest][first]
        #: The bins come first.
        self.binned = len(first)
        self._resampled: Resampled | None = None
        if low_pass:
            self._resampled = resample(lines, columns, self.spacing)
            table, self.line = np.hstack([table, self._resampled.columns]), np.append(self.line, self._resampled.line)
        self.variance, self.values, self.height = table[:3]
        self.points = table[3:].T

    def observe(self, height: Array, effect: Array, twice: bool = False) -> Observations:
        """Return the values minus an effect at the samples, whose heights may have been converted meanwhile.

        Samples where the effect is NaN are left out. `twice` adds a point midway between normal points, which keeps
        more of the shape of lines that are closer together than those.
        """
        rows: Indices = np.arange(self.binned)
        independent: Mask = np.ones(self.binned, bool)
        values, variance, height = self.values - effect, self.variance.copy(), height.copy()
        if self._resampled and self.low_pass:
            lines, own = self._resampled, slice(self.binned, None)
            # The effect has not had the filter, and so is not restored from it.
            values[own] = lines.normal(self.values[own], self.low_pass) - lines.normal(effect[own])
            height[own] = lines.normal(height[own])
            variance[own] = variance[own].clip(variance[own].mean() / 100) * self.low_pass.noise_length / self.spacing
            chosen = np.union1d(lines.chosen, lines.between) if twice else lines.chosen
            rows, independent = (
                np.append(rows, self.binned + chosen),
                np.append(independent, np.isin(chosen, lines.chosen)),
            )
        known = np.isfinite(values[rows])
        rows = rows[known]
        place = np.append(np.zeros(self.binned), self._resampled.place)[rows] if self._resampled else None
        return Observations(
            rows, height[rows], values[rows], variance[rows], self.line[rows], independent[known], place
        )
