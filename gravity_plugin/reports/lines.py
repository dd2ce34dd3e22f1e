"""The report's sections on survey lines: their errors, their crossovers and their levelling."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..core.constants import KM, MGAL, Array
from ..core.tracks.filters import LineSpectrum
from .grids import draw_histogram
from .page import Page
from .plots import BLUE, Picture, drawn, even_sample, map_axes, plain_log_ticks

MOST_LINES = 500


class LineFindings(NamedTuple):
    """What was found of the lines, in mGal and km."""

    lines: int
    filter_km: float
    noise: float
    bias: float
    station_noise: float | None
    #: Whether the user gave the filter, the noise and the bias.
    given: tuple[bool, bool, bool]
    spacing_km: float
    spectrum: LineSpectrum | None
    crossovers: Array
    #: The residuals of lines that were left out, and their RMS over what the model expects.
    residuals: Array
    ratio: float


def rms(values: Array) -> float:
    """Return the root mean square, or NaN of nothing."""
    return float(np.sqrt(np.mean(values**2))) if len(values) else np.nan


def lines_section(page: Page, found: LineFindings) -> None:
    """Show the model of the lines' errors, the spectrum behind it, and its check."""
    page.heading("Survey lines")
    filter_source, noise_source, bias_source = ("Given" if each else "Estimated" for each in found.given)
    rows: list[tuple[str, float, str]] = [
        ("Lines", found.lines, ""),
        ("Along-line filter length (km; 0 is none)", found.filter_km, filter_source),
        ("Noise standard deviation (mGal)", found.noise, noise_source),
        ("Line bias standard deviation (mGal)", found.bias, bias_source),
    ]
    if found.station_noise is not None:
        rows.append(("Noise standard deviation of scattered stations (mGal)", found.station_noise, "Estimated"))
    if found.spacing_km:
        rows.append(("Spacing of the normal points (km)", found.spacing_km, "From the filter"))
    if len(found.crossovers):
        source = f"From {len(found.crossovers):,} at about one height"
        rows.append(
            ("Crossover RMS ÷ √2, to compare with the noise and bias (mGal)", rms(found.crossovers) / 2**0.5, source)
        )
    rows.append(("RMS error of lines that are left out (mGal)", rms(found.residuals), "Cross-validation"))
    rows.append(("That error over what the model expects", found.ratio, "Cross-validation"))
    page.table(("Quantity", "Value", "Source"), rows)
    page.text(
        "A line that is left out is predicted across twice the line spacing, and has noise of its own. If the "
        "errors of "
        "those predictions exceed what the model expects, the stated errors are scaled up to match."
    )

    def draw(picture: Picture) -> None:
        draw_histogram(picture.axes[0], found.residuals, "Residual of a line that is left out (mGal)")
        if found.spectrum:
            axes, wavelength = picture.axes[1], 1 / found.spectrum.frequency / KM
            axes.loglog(
                wavelength, np.sqrt(found.spectrum.power / KM) / MGAL, "o", color=BLUE, markersize=3, label="Observed"
            )
            axes.loglog(wavelength, np.sqrt(found.spectrum.model / KM) / MGAL, color="#d55e00", label="Model")
            if found.filter_km:
                axes.axvline(found.filter_km, color="#555555", linewidth=1, label="Filter length")
            axes.set(xlabel="Wavelength along the lines (km)", ylabel="Amplitude density (mGal √km)")
            plain_log_ticks(axes)
            axes.legend()

    page.picture(
        drawn(draw, 1 + bool(found.spectrum)), "The residuals of the cross-validation, and the along-line spectrum"
    )


def crossover_report(tracks: tuple[Array, Array], place: tuple[Array, Array], stages: Mapping[str, Array]) -> Page:
    """Show the crossover differences at each stage, over the lines' points. The keys are the stages' titles."""
    page = Page()
    page.heading("Crossovers")
    if not len(place[0]):
        page.text("No lines cross.")
        return page
    page.table(
        ("Differences (mGal)", "Count", "Mean", "RMS", "Median size", "Maximum size"),
        [
            (title, len(each), each.mean(), rms(each), np.median(abs(each)), abs(each).max())
            for title, each in stages.items()
        ],
    )
    page.text("A difference holds the errors of two lines, so the error of one line is about the RMS divided by √2.")
    limit = max(max(float(np.percentile(abs(each), 98)) for each in stages.values()), 1e-6)
    shown, crossing = (even_sample(np.isfinite(each[0])) for each in (tracks, place))
    together = [np.append(track[shown], own[crossing]) for track, own in zip(tracks, place)]

    def draw(picture: Picture) -> None:
        for number, (title, values) in enumerate(stages.items()):
            axes, histogram = picture.axes[2 * number : 2 * number + 2]
            x, y = map_axes(axes, *together)
            axes.plot(x[: len(shown)], y[: len(shown)], ",", color="#999999", zorder=0)
            size = float(np.clip(6000 / len(crossing), 4, 40))
            colours = {"c": values[crossing], "cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
            marks = axes.scatter(
                x[len(shown) :], y[len(shown) :], size, edgecolors="#555555", linewidths=0.3, **colours
            )
            axes.figure.colorbar(marks, ax=axes, label="Difference (mGal)")
            axes.set_title(title)
            histogram.hist(values.clip(-1.5 * limit, 1.5 * limit), 31, range=(-1.5 * limit, 1.5 * limit), color=BLUE)
            histogram.set(xlabel="Difference (mGal)", ylabel="Count", title=title)

    page.picture(drawn(draw, 2 * len(stages), across=2), "Maps and histograms of the crossover differences")
    return page


def levelling_section(page: Page, names: Sequence[str], columns: Mapping[str, Array]) -> None:
    """List the lines, those with the largest first column first."""
    page.heading("Lines")
    order = np.argsort(-abs(next(iter(columns.values()))), kind="stable")[:MOST_LINES]
    if len(order) < len(names):
        page.text(f"These are the {len(order):,} lines with the largest biases, of {len(names):,}.")
    page.table(("Line", *columns), [(names[row], *(each[row] for each in columns.values())) for row in order])
