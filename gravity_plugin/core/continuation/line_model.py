"""The model of line data: the field's spectrum, the noise and the biases, fitted together and checked line by line."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..constants import Array, Mask
from ..spectra.layout import layout_of
from ..tasks import Monitor
from ..tracks.noise import Noise
from .data import Data
from .noise_fit import Free
from .spectral import SpectralFit, fit_with_noise
from .tables import Axes
from .validation import Validation, leave_lines_out


@dataclass(frozen=True)
class LineModel:
    """Observations on lines, perhaps with stations among them, and what was fitted to the independent ones."""

    data: Data
    independent: Mask
    noise: Noise
    axes: Axes
    spectrum: SpectralFit
    #: The normal points' spacing in metres, or 0 if the lines are not filtered.
    spacing: float

    def weighted(self, all_points: bool = False) -> tuple[Data, Noise]:
        """Return the independent observations with their final variances, or all, which share the same weight."""
        variance = self.data.variance * self.noise.factors
        if all_points and not self.independent.all():
            return self.data._replace(variance=variance * (1 + (self.noise.line >= 0))), self.noise
        return self.data._replace(variance=variance).only(self.independent), self.noise.only(self.independent)

    def scaled(self, factor: float) -> LineModel:
        """Return the model with this factor on the variance of the lines' noise."""
        return replace(self, noise=replace(self.noise, on_lines=factor * self.noise.on_lines))

    def validate(self, table: Array, monitor: Monitor) -> Validation:
        """Leave whole lines out, with a covariance table on the model's axes."""
        return monitor.run(lambda: leave_lines_out(*self.weighted(), self.axes, table, monitor))

    def removed_variance(self, height: Array) -> Array:
        """Return the variance of the wavelengths that the filter has removed, at some heights in metres.

        The spectrum at the lines' height is continued as a power law, which falls at least as fast as k⁻² in each unit
        of ln k. What these wavelengths gain below the lines cannot be known, and is not counted.
        """
        if not self.spacing:
            return np.zeros(len(height))
        cut, level = math.pi / self.spacing, float(np.median(self.data.places[self.noise.line >= 0, 2]))
        k = np.array([0.3, 0.6]) * cut
        logs = np.interp(np.log(k), np.log(self.spectrum.wavenumbers), np.log(self.spectrum.power))
        logs -= 2 * k * (level - self.axes.lowest)
        slope = min((logs[1] - logs[0]) / math.log(2), -2.0)
        return np.asarray(np.exp(logs[1] - 2 * cut * (height - level).clip(0)) * 0.6**-slope / -slope)


def fit_line_model(
    data: Data, independent: Mask, noise: Noise, free: Free, spacing: float, targets: Array, monitor: Monitor
) -> LineModel:
    """Fit the model by maximum likelihood, with a covariance that holds at the targets too."""
    axes, fitted = Axes.round(data.places, targets), data.only(independent)
    layout = layout_of(*fitted.places[:, :2].T)
    shortest = max(layout.nearest, layout.spacing / 4)
    spectrum, found = fit_with_noise(fitted, noise.only(independent), free, axes, shortest, monitor)
    return LineModel(data, independent, replace(found, line=noise.line, place=noise.place), axes, spectrum, spacing)
