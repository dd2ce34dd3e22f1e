"""The model of line data: the field's spectrum, the noise and the biases, fitted together and checked line by line."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..constants import Array, Mask
from ..spectra.layout import layout_of
from ..tasks import Monitor
from ..tracks.noise import Noise
from .collocation import collocate
from .data import FEW_POINTS, Data
from .drape import Drape
from .noise_fit import Free
from .spectral import SpectralFit, fit_with_noise
from .tables import Axes
from .validation import Validation, leave_lines_out

#: Normal points cover a wide area, so a patch needs fewer of them.
NORMAL_POINTS_A_PATCH = 1500


@dataclass(frozen=True)
class LineModel:
    """Observations on lines, perhaps with stations among them, and what was fitted to the independent ones."""

    data: Data
    independent: Mask
    noise: Noise
    #: The spectrum and its axes refer to heights above the drape surface, if there is one.
    drape: Drape | None
    axes: Axes
    spectrum: SpectralFit
    #: The normal points' spacing in metres, or 0 if the lines are not filtered.
    spacing: float
    #: The variance of the lines' noise that the data show, over the one that is used.
    excess: float = 1.0

    def weighted(self, all_points: bool = False) -> tuple[Data, Noise]:
        """Return the independent observations with their final variances, or all, which share the same weight."""
        variance = self.data.variance * self.noise.factors
        if all_points and not self.independent.all():
            return self.data._replace(variance=variance * (1 + (self.noise.line >= 0))), self.noise
        return self.data._replace(variance=variance).only(self.independent), self.noise.only(self.independent)

    def scaled(self, factor: float) -> LineModel:
        """Return the model with this factor on the variance of the lines' noise."""
        return replace(self, noise=replace(self.noise, on_lines=factor * self.noise.on_lines))

    def flatten(self, places: Array) -> Array:
        """Return places with the heights that the spectrum refers to."""
        return self.drape.flatten(places) if self.drape else places

    def validate(self, monitor: Monitor, covariance: tuple[Axes, Array] | None = None) -> Validation:
        """Leave whole lines out. A covariance table and its axes may replace the spectrum."""
        data, noise = self.weighted()
        data = data if covariance else data._replace(places=self.flatten(data.places))
        return monitor.run(
            lambda: leave_lines_out(data, noise, *(covariance or (self.axes, self.spectrum.table)), monitor)
        )

    def predict(self, targets: Array, monitor: Monitor) -> tuple[Array, Array]:
        """Return `collocate` at the targets, with the spectrum."""
        data, noise = self.weighted(all_points=True)
        data, targets = data._replace(places=self.flatten(data.places)), self.flatten(targets)
        is_wide = self.spacing and self.independent.all() and len(data.values) > FEW_POINTS
        return collocate(
            data, self.axes, self.spectrum.table, targets, monitor, NORMAL_POINTS_A_PATCH if is_wide else None, noise
        )

    def removed_variance(self, targets: Array) -> Array:
        """Return the variance of the wavelengths that the filter has removed, at some places.

        The spectrum at the lines' height is continued as a power law, which falls at least as fast as k⁻² in each unit
        of ln k. What these wavelengths gain below the lines cannot be known, and is not counted.
        """
        if not self.spacing:
            return np.zeros(len(targets))
        cut, height = math.pi / self.spacing, self.flatten(targets)[:, 2]
        level = float(np.median(self.flatten(self.data.places[self.noise.line >= 0])[:, 2]))
        k = np.array([0.3, 0.6]) * cut
        logs = np.interp(np.log(k), np.log(self.spectrum.wavenumbers), np.log(self.spectrum.power))
        logs -= 2 * k * (level - self.axes.lowest)
        slope = min((logs[1] - logs[0]) / math.log(2), -2.0)
        return np.asarray(np.exp(logs[1] - 2 * cut * (height - level).clip(0)) * 0.6**-slope / -slope)


def fit_line_model(
    data: Data, independent: Mask, noise: Noise, free: Free, spacing: float, targets: Array, monitor: Monitor
) -> LineModel:
    """Fit the model by maximum likelihood, with a covariance that holds at the targets too.

    Filtered lines that are draped are also fitted with heights above their surface, and the likelier model is kept.
    """
    fitted, on_lines = data.only(independent), noise.line >= 0
    layout, drape = layout_of(*fitted.places[:, :2].T), Drape(data.places[on_lines], noise.line[on_lines])
    shortest, surfaces = max(layout.nearest, layout.spacing / 4), [None, *[drape] * bool(spacing and drape.is_followed)]
    models = []
    for surface, step in zip(surfaces, monitor.parts([1] * len(surfaces))):
        places, wanted = (surface.flatten(each) if surface else each for each in (data.places, targets))
        axes, flat = Axes.round(places, wanted), fitted._replace(places=places[independent])
        spectrum, found, misfit = fit_with_noise(flat, noise.only(independent), free, axes, shortest, step)
        found = replace(found, line=noise.line, place=noise.place)
        models.append((misfit, LineModel(data, independent, found, surface, axes, spectrum, spacing)))
    return min(models, key=lambda each: each[0])[1]
