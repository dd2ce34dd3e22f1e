"""The data of a continuation as its methods take them, and the estimate of their errors."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ...core.constants import MGAL, Array
from ...core.continuation.data import Data
from ...core.continuation.line_model import LineModel
from ...core.continuation.observations import Observations
from ...core.continuation.spectral import SpectralFit, fit_spectrum
from ...core.continuation.tables import Axes
from ...core.continuation.validation import Validation
from ...core.spectra.layout import Layout, layout_of
from ...core.tasks import Monitor
from ...core.tracks.noise import Noise
from ...reports.lines import LineFindings
from ..common.job import Job
from ..grids.lines import (
    IMPLAUSIBLE_NOISE,
    LINE_NUMBERS,
    LineData,
    check_against_crossovers,
    describe_lines,
    fit_lines,
    noise_of,
    settle_filter,
)
from .flights import Flight

#: The noise in mGal that replaces an implausible estimate.
LEAST_LINE_NOISE = 0.1
#: Observations, their places on a map, the normal points' spacing, and the targets.
Reduced = tuple[Observations, Array, float, Array]


@dataclass
class Problem:
    """Observations minus what is known, and the places to continue them to. Heights are above sea level."""

    job: Job
    flight: Flight
    data: Data
    places: Array
    #: For lines: their fitted model, their crossover differences, and after `validate` what was found.
    model: LineModel | None = None
    crossovers: Array | None = None
    findings: LineFindings | None = None
    _factor: float = 1.0

    @property
    def layout(self) -> Layout:
        """Return the layout of the observations."""
        return layout_of(*self.data.places[:, :2].T)

    @property
    def axes(self) -> Axes:
        """Return the axes of a covariance table for the data and the targets."""
        return Axes.round(self.data.places, self.places)

    def fit_spectrum(self, monitor: Monitor, axes: Axes | None = None) -> SpectralFit:
        """Fit the spectrum and any noise of scattered points, down to the shortest wavelengths that they can show."""
        layout, free = self.layout, self.flight.data.free_noise
        fit = fit_spectrum(self.data, axes or self.axes, max(layout.nearest, layout.spacing / 4), free, monitor)
        self._factor = fit.noise_factor
        noise = self.noise
        if free and self.flight.layout.in_lines and noise < IMPLAUSIBLE_NOISE / 2:
            self._factor *= _raise_noise(self.job, noise)
        return fit

    def fit_noise(self, monitor: Monitor) -> None:
        """Estimate the noise, if it is not given, for a method that has no use for the spectrum."""
        if self.flight.data.free_noise and not self.model:
            self.fit_spectrum(monitor, Axes.round(self.data.places))

    def weighted(self, all_points: bool = False) -> tuple[Data, Noise]:
        """Return the observations with their final variances. See `LineModel.weighted`."""
        if self.model:
            return self.model.weighted(all_points)
        return self.data._replace(variance=self._factor * self.data.variance), Noise.independent(len(self.data.values))

    @property
    def noise(self) -> float:
        """Return the standard deviation of a typical measurement's noise, in mGal."""
        if self.model:
            return noise_of(self.flight.data, self.model)
        return math.sqrt(self._factor * np.median(self.flight.data.measured.variance)) / MGAL

    def validate(self, table: Array | None, monitor: Monitor) -> Validation | None:
        """Leave out whole lines, if there are any, with a covariance table or else with the fitted spectrum."""
        if not self.model or self.crossovers is None:
            return None
        validation = self.model.validate(monitor, None if table is None else (self.axes, table))
        self.findings = describe_lines(self.job, self.flight.data, self.model, self.crossovers, validation)
        self.job.outputs.results["CV_RMS"] = validation.rms / MGAL
        return validation


NOISE_NUMBERS = (
    ("USED_NOISE", "Noise standard deviation (mGal)"),
    *LINE_NUMBERS,
    ("CV_RMS", "RMS error of lines that are left out (mGal)"),
)


def pose(job: Job, flight: Flight, reduce: Callable[[LineData], Reduced], monitor: Monitor) -> Problem:
    """Reduce the measurements, and fit the model of their lines if they have any."""
    job.outputs.results |= {name: None for name, _ in NOISE_NUMBERS}
    if not flight.data.lines.count:
        observed, xy, _, places = reduce(flight.data)
        data = Data(np.column_stack([xy, observed.height]), observed.values, observed.variance)
        return Problem(job, flight, data, places)
    targets = []

    def fit(data: LineData) -> LineModel:
        reduced = reduce(data)
        targets.append(reduced[-1])
        return fit_lines(job, data, *reduced, monitor)

    lines, model = settle_filter(job, flight.data, fit)
    model, crossovers = check_against_crossovers(job, lines, model)
    if lines.free_noise and noise_of(lines, model) < IMPLAUSIBLE_NOISE / 2:
        model = model.scaled(_raise_noise(job, noise_of(lines, model)))
    return Problem(job, replace(flight, data=lines), model.weighted()[0], targets[-1], model, crossovers)


def _raise_noise(job: Job, noise: float) -> float:
    """Warn of an implausible estimate, and return the factor on its variance."""
    job.log.warn(
        f"The noise is estimated as {noise:.2g} mGal, which is too little for airborne or marine data, so "
        f"{LEAST_LINE_NOISE:g} mGal is used. If the values are filtered along their lines, noise is still taken for "
        f"signal, and the stated errors are too small: give {job.label('LINE_FIELD')} and {job.label('FILTER_KM')}. If "
        f"they are so precise, give {job.label('NOISE')}."
    )
    return (LEAST_LINE_NOISE / noise) ** 2
