"""Survey lines as every algorithm reads them: their settings, their detection, and what is said of their errors."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import KM, MGAL, Array, Mask
from ...core.continuation.data import Data
from ...core.continuation.line_model import LineModel, fit_line_model
from ...core.continuation.noise_fit import Free
from ...core.continuation.observations import Measured, Observations
from ...core.continuation.validation import Validation
from ...core.errors import InputError
from ...core.spectra.layout import Layout
from ...core.tasks import Monitor
from ...core.tracks.crossovers import find_crossovers
from ...core.tracks.filters import LineFilter, LineSpectrum, line_spectrum
from ...core.tracks.lines import Lines, detect_lines, named_lines
from ...core.tracks.noise import Noise
from ...core.tracks.normal_points import natural_spacing
from ...layers.log import counted
from ...layers.reading.stations import Stations
from ...reports.lines import LineFindings
from ..common.job import Job
from ..common.parameters import advanced, field, number

#: No moving gravimeter is as quiet as this, in mGal.
IMPLAUSIBLE_NOISE = 0.05
#: Crossovers of lines within this many metres in height check the noise, if there are this many.
SAME_HEIGHT, FEWEST_CROSSOVERS = 100.0, 8


def line_field(usual: str = "line") -> QgsProcessingParameterDefinition:
    """Return the field that names the lines."""
    tip = "The name or number of each flight or ship line. Empty: lines are detected from the points' positions."
    return field("LINE_FIELD", "Line field", tip, optional=True, usual=usual)


def line_error_parameters() -> list[QgsProcessingParameterDefinition]:
    """Return the settings that override the filter and the biases."""
    length = (
        "The wavelength that the along-line low-pass filter halves, such as 6 for 100 s at 60 m/s. Empty: it is "
        "estimated. 0: the values are not filtered."
    )
    bias = "Of the constant error of a line. Empty: it is estimated. 0: the lines have no biases."
    return [
        advanced(number("FILTER_KM", "Along-line filter length (km)", length, optional=True, decimals=3)),
        advanced(number("LINE_BIAS", "Line bias standard deviation (mGal)", bias, optional=True, decimals=3)),
    ]


def read_lines(
    job: Job, stations: Stations, points: Array, values: Array, also_lattices: bool = False
) -> tuple[Lines, list[str]]:
    """Return the lines among the usable rows, which have these Earth-centred points and values, and their names."""
    chosen = job.text("LINE_FIELD")
    _, first, source = np.unique(
        points @ np.array([1, 1.618, 2.718]) + 1j * values, return_index=True, return_inverse=True
    )
    is_copy = first[source] != np.arange(len(points))
    source, points = (np.cumsum(~is_copy) - 1)[first[source]], points[~is_copy]
    keys = stations.texts(chosen)[stations.usable][~is_copy] if chosen else np.zeros(0, object)
    numbers: dict[str, int] = {"": -1, "NULL": -1}
    group = np.array([numbers.setdefault(key, len(numbers) - 2) for key in keys], int)
    names = list(numbers)[2:]
    if len(names) > 1:
        order = np.argsort(group, kind="stable")
        lines, sources = named_lines(points, np.split(order, np.searchsorted(group[order], range(len(names))))[1:])
        names = [names[each] for each in sources]
    else:
        if chosen:
            job.log.note(
                f"The field '{chosen}' has {'only one value' if names else 'no values'}, so it tells no lines apart."
            )
        lines = detect_lines(points, also_lattices)
        names = [str(each + 1) for each in range(lines.count)]
        if lines.count:
            job.log.note(f"The positions of the points show {counted(lines.count, 'line')}.")
    lines = lines.copied_to(source, is_copy)
    if lines.count and is_copy.mean() > 0.01:
        job.log.note(f"Duplicates of other rows, in place and value, make up {counted(is_copy.sum(), 'row')}.")
    if lines.reordered:
        job.log.note("The rows are not in their order along the lines, so they are ordered by their positions.")
    if lines.count and (lines.line < 0).any():
        job.log.note(f"Scattered stations, which lie on no line, make up {counted((lines.line < 0).sum(), 'row')}.")
    return lines, names


@dataclass(frozen=True)
class LineData:
    """Measurements on lines, and their filter. If the noise is to be estimated, their variances are 1 mGal²."""

    measured: Measured
    lines: Lines
    free_noise: bool
    spectrum: LineSpectrum | None = None
    low_pass: LineFilter | None = None

    def suspecting_a_filter(self) -> LineData:
        """Return the data with the filter that they may have had, for a use that would amplify its noise."""
        possible = self.spectrum.possible if self.spectrum else None
        is_resolved = possible is not None and natural_spacing(possible) > 1.1 * self.lines.step
        return replace(self, low_pass=possible) if is_resolved and not self.low_pass else self

    def is_dense(self, layout: Layout) -> bool:
        """Tell whether the lines lie closer together than their normal points."""
        return self.low_pass is not None and self.lines.spacing(layout.area) < natural_spacing(self.low_pass)


def blanking_distance(job: Job, layout: Layout, lines: Lines, least: float = 0.0) -> float:
    """Return how far from the points a place still gets a value, in metres."""
    if job.given("BLANK_KM"):
        return job.positive("BLANK_KM") * KM
    return max(layout.usual_gap, min(1.25 * lines.spacing(layout.area), layout.width / 2), least)


def refuse_line_settings(job: Job, lines: Lines, *others: str) -> None:
    """Stop if a setting for lines would have no effect, since the points form fewer than two."""
    for name in ("FILTER_KM", "LINE_BIAS", *others):
        if job.given(name) and job.number(name):
            raise InputError(
                f"{job.label(name)} needs several survey lines, but the points form "
                f"{'only one' if lines.count else 'none'}. Choose {job.label('LINE_FIELD')}, or leave it empty."
            )


def with_filter(job: Job, measured: Measured, lines: Lines, free_noise: bool, monitor: Monitor) -> LineData:
    """Find the along-line filter, or take the user's."""
    length = job.number("FILTER_KM", 0, 200) * KM if job.given("FILTER_KM") else None
    if lines.count < 2:
        refuse_line_settings(job, lines)
        return LineData(measured, Lines(np.full(len(lines.line), -1), lines.along), free_noise)
    noise = None if free_noise else float(np.sqrt(np.median(measured.variance[lines.line >= 0])))
    spectrum = monitor.run(lambda: line_spectrum(lines, measured.values, noise))
    found = spectrum.filter if spectrum else None
    low_pass = found if length is None else replace(found or LineFilter(length), length=length) if length else None
    if low_pass and natural_spacing(low_pass) < 1.1 * lines.step:
        # Points so far apart have independent noise already.
        low_pass = None
    elif found and spectrum and spectrum.is_proven and length is not None and not 1 / 2 < length / found.length < 2:
        job.log.warn(
            f"The along-line spectrum shows a filter of {found.length / KM:.3g} km, but {job.label('FILTER_KM')} is "
            f"{length / KM:g}. Too short a length lets noise pass as signal, and too long a one discards signal."
        )
    return LineData(measured, lines, free_noise, spectrum, low_pass)


def fit_lines(
    job: Job, data: LineData, observed: Observations, xy: Array, spacing: float, targets: Array, monitor: Monitor
) -> LineModel:
    """Fit the model to observations that lie at these places on a map."""
    bias = (job.number("LINE_BIAS", 0, 1000) * MGAL) ** 2 if job.given("LINE_BIAS") else None
    # The spectrum's own estimate of the noise is rough, so it only moves the expectation within the usual range.
    rough = float(np.clip(data.spectrum.noise / MGAL if data.spectrum and data.free_noise else 1.0, 0.7, 3.0))
    expected = rough**2 if data.low_pass else 0.0
    # A spectrum that is fitted with too small a noise takes the rest for signal, so a given noise is fitted at first.
    is_checked = bool(data.low_pass) and not data.free_noise
    typical = float(np.median(data.measured.variance[data.lines.line >= 0]))
    free = Free(data.free_noise or is_checked, bias is None, expected, expected * typical / 4)
    places = Data(np.column_stack([xy, observed.height]), observed.values, observed.variance)
    model = fit_line_model(
        places,
        observed.independent,
        Noise(observed.line, bias=bias or 0.0, place=observed.place),
        free,
        spacing,
        targets,
        monitor,
    )
    if not is_checked:
        return model
    model = replace(model, noise=replace(model.noise, on_lines=1.0, at_stations=1.0), excess=model.noise.on_lines)
    if model.excess > 1.5**2:
        job.log.warn(
            f"The given noise is {noise_of(data, model):.3g} mGal, but the lines show "
            f"{noise_of(data, model) * math.sqrt(model.excess):.2g}. With too small a noise, the result is too rough "
            f"and its errors are too small. Leave {job.label('NOISE')} empty to have it estimated."
        )
    return model


def noise_of(data: LineData, model: LineModel) -> float:
    """Return the standard deviation in mGal of one measurement on a line, without the line's bias."""
    return math.sqrt(model.noise.on_lines * np.median(data.measured.variance[data.lines.line >= 0])) / MGAL


def settle_filter(job: Job, data: LineData, fit: Callable[[LineData], LineModel]) -> tuple[LineData, LineModel]:
    """Fit the model. If the lines turn out to have no noise that a filter has smoothed, fit it again without one."""
    model = fit(data)
    if data.low_pass and data.spectrum and not job.given("FILTER_KM"):
        noise = noise_of(data, model) * math.sqrt(model.excess)
        is_white = (
            noise * MGAL
        ) ** 2 * data.low_pass.noise_length < 4 * data.spectrum.floor and not data.spectrum.is_proven
        if is_white or (data.free_noise and noise < IMPLAUSIBLE_NOISE):
            data = replace(data, low_pass=None)
            model = fit(data)
    return data, model


def check_against_crossovers(job: Job, data: LineData, model: LineModel) -> tuple[LineModel, Array]:
    """Return the model, with more noise if the crossovers at one height prove it, and their differences in mGal."""
    crossovers = find_crossovers(data.measured.points, data.lines)
    level: Mask = abs(crossovers.difference(data.measured.height)) < SAME_HEIGHT
    differences = crossovers.difference(data.measured.values)[level] / MGAL
    if len(differences) >= FEWEST_CROSSOVERS:
        shown, noise = 1.4826 * float(np.median(abs(differences))) / math.sqrt(2), noise_of(data, model)
        if shown > 2 * IMPLAUSIBLE_NOISE and shown > 2.5 * math.hypot(
            noise * math.sqrt(max(model.excess, 1)), math.sqrt(model.noise.bias) / MGAL
        ):
            outcome = (
                "The crossovers' value is used." if data.free_noise else "The errors are too small if they are right."
            )
            job.log.warn(
                f"The crossovers show a noise of {shown:.2g} mGal, far more than the {noise:.2g} mGal that was "
                f"{'estimated' if data.free_noise else 'given'}. {outcome} Check the lines with 'Crossover "
                "differences'."
            )
            model = model.scaled((shown / noise) ** 2) if data.free_noise else model
    return model, differences


def describe_lines(
    job: Job, data: LineData, model: LineModel, crossovers: Array, validation: Validation
) -> LineFindings:
    """Log what was found, and return it for the report. The validation is in m/s²."""
    has_stations = data.free_noise and bool((data.lines.line < 0).any())
    findings = LineFindings(
        data.lines.count,
        data.low_pass.length / KM if data.low_pass else 0.0,
        noise_of(data, model),
        math.sqrt(model.noise.bias) / MGAL,
        math.sqrt(model.noise.at_stations) if has_stations else None,
        (job.given("FILTER_KM"), not data.free_noise, job.given("LINE_BIAS")),
        model.spacing / KM,
        data.spectrum,
        crossovers,
        validation.residual / MGAL,
        validation.ratio,
    )
    filtered = f"are low-passed at {findings.filter_km:.3g} km" if data.low_pass else "show no along-line filter"
    job.log.note(
        f"The lines {filtered}. Their noise has a standard deviation of {findings.noise:.3g} mGal, and their biases "
        f"one of {findings.bias:.2g} mGal."
    )
    if model.drape:
        job.log.note(
            "The lines are draped, so the spectrum refers to heights above the smooth surface that they follow."
        )
    job.log.note(
        f"Lines that are left out are predicted with an RMS error of {validation.rms / MGAL:.3g} mGal, which is "
        f"{validation.ratio:.2f} times what the model expects."
    )
    job.outputs.results |= {"USED_FILTER_KM": findings.filter_km, "USED_LINE_BIAS": findings.bias}
    return findings


LINE_NUMBERS = (
    ("USED_FILTER_KM", "Along-line filter length (km)"),
    ("USED_LINE_BIAS", "Line bias standard deviation (mGal)"),
)
