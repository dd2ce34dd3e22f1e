"""The report on a grid's spectrum and the depths of its sources."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..core.constants import KM
from ..core.grids.radial_spectrum import RadialSpectrum
from ..core.grids.source_depths import SourceDepths
from .page import Page
from .plots import Picture, drawn, line_styles, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def depth_report(spectrum: RadialSpectrum, found: SourceDepths, unit: str) -> Page:
    """List the depths, and draw the spectrum with its segments. Short ones at its start get a panel of their own."""
    page, k = Page(), spectrum.wavenumber * KM
    page.heading("Source depths")
    if found.segments:
        page.text(
            "Depths are below the level of the data. Each is the mean depth of an ensemble of compact, uncorrelated "
            "sources, and its standard error holds for such sources only. Wide bodies appear deeper than they are."
        )
        page.table(
            ("Segment", "Longest wavelength (km)", "Shortest wavelength (km)", "Depth (km)", "Standard error (km)"),
            [
                (number, *(2 * math.pi / k[each.rings[[0, -1]]]), each.depth / KM, each.error / KM)
                for number, each in enumerate(found.segments, 1)
            ],
        )
    else:
        page.text("No segment was found.")
    page.heading("Radially averaged power spectrum")
    page.text(
        "The bars are one standard deviation, and rings with open circles are not fitted. Where two segments meet, "
        "their powers add up, so the spectrum lies above both lines."
    )
    ends, start = [len(k)], max(3 * int(found.segments[0].rings[-1]), 12) if found.segments else len(k)
    ends += [start] * (start < len(k) / 2)

    def draw(picture: Picture) -> None:
        for axes, end in zip(picture.axes, ends):
            _draw_spectrum(axes, spectrum, found, end)
            axes.set_ylabel(plain(f"ln power ({unit if unit.isalpha() else f'({unit})'}² km²)"))
        picture.axes[0].legend(fontsize=9, loc="upper right")

    size = (8.0, 5.2) if len(ends) == 1 else (5.4, 4.6)
    page.picture(drawn(draw, len(ends), size), "The logarithm of power against wavenumber, with the fitted segments")
    return page


def _draw_spectrum(axes: Axes, spectrum: RadialSpectrum, found: SourceDepths, end: int) -> None:
    """Draw the rings before `end`."""
    k, offset = spectrum.wavenumber * KM, 2 * math.log(KM)
    power, used = np.log(spectrum.power) - offset, np.isfinite(found.fitted)
    for rows, face in ((used, "#5b6670"), (~used, "white")):
        if rows.any():
            bars = spectrum.samples[rows] ** -0.5
            axes.errorbar(k[rows], power[rows], bars, fmt="o", ms=3, color="#5b6670", mfc=face, linewidth=0.7, zorder=1)
    axes.plot(k, np.log(found.fitted) - offset, color="black", linewidth=0.8, label="Fitted spectrum")
    for number, (segment, style) in enumerate(zip(found.segments, line_styles()), 1):
        span = k[segment.rings[[0, -1]]]
        label = f"Segment {number}: " + (f"{segment.depth / KM:.3g} km" if segment.depth > 0 else "no depth")
        axes.plot(span, segment.intercept - offset - 2 * segment.depth / KM * span, linewidth=2.2, label=label, **style)
    if math.isfinite(found.noise):
        axes.axhline(math.log(found.noise) - offset, color="#888888", linestyle=":", label="Noise floor")
    right = 1.02 * k[end - 1]
    axes.set(xlim=(0, right), ylim=(power[:end].min() - 1.5, power[:end].max() + 1.5), xlabel="Wavenumber (rad/km)")
    axes.grid(alpha=0.3)
    top, wavelengths = axes.twiny(), [float(f"{2 * math.pi / right / share:.2g}") for share in (0.1, 0.3, 0.6, 0.9)]
    top.set_xticks([2 * math.pi / each for each in wavelengths])
    top.set_xticklabels([f"{each:g}" for each in wavelengths])
    top.set(xlim=(0, right), xlabel="Wavelength (km)")
