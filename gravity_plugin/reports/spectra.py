"""The report on the spectra of several fields."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..core.constants import KM, Array
from ..core.spectra.least_squares import Spectrum
from .page import Page
from .plots import SEQUENTIAL, Picture, drawn, line_styles, plain, plain_log_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BAND_EDGES_KM = (0, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, np.inf)


class Curves(NamedTuple):
    """Each field's power, averaged over direction, and its SD."""

    names: Sequence[str]
    wave_km: Array
    power: Array
    sd: Array
    critical: float
    significance: float

    @property
    def amplitude(self) -> Array:
        """Return the amplitude of a plane wave that would explain as much: √(2 S) × SD."""
        return np.sqrt(2 * self.power) * self.sd[:, None]

    def by_band(self) -> list[tuple[str, Array]]:
        """Return bands of wavelengths, short ones first, and each field's RMS amplitude in them."""
        bands = []
        for low, high in zip(BAND_EDGES_KM, BAND_EDGES_KM[1:]):
            inside = (self.wave_km >= low * (1 - 1e-9)) & (self.wave_km < high * (1 - 1e-9))
            if inside.any():
                label = f"{max(low, self.wave_km.min()):.4g} to {min(high, self.wave_km.max()):.4g}"
                bands.append((label, np.sqrt(np.mean(self.amplitude[:, inside] ** 2, axis=1))))
        return bands


def spectrum_report(curves: Curves, spectrum: Spectrum) -> Page:
    """Draw the curves together, say which field is smoothest in each band, and show the full spectra."""
    page = Page()
    page.heading("Radially averaged spectrum")
    page.text(
        f"From {spectrum.points:,} points. Power is the share of a field's own variance that one wavelength explains. "
        "Amplitude is the same in mGal, so there the lowest curve is the smoothest field."
    )

    def draw(picture: Picture) -> None:
        draw_curves(picture.axes[0], curves, curves.power, "Power (share of the variance)")
        picture.axes[0].axhline(
            curves.critical, color="#555555", linewidth=1, label=f"{curves.significance:.0%} significance"
        )
        picture.axes[0].legend(fontsize=9)
        draw_curves(picture.axes[1], curves, curves.amplitude, "Amplitude (mGal)")

    page.picture(drawn(draw, 2, (5.4, 4.2)), "Power and amplitude against wavelength")

    page.heading("Amplitude by wavelength (mGal)")
    rows = [(label, *values, curves.names[int(np.argmin(values))]) for label, values in curves.by_band()]
    rows.append(("SD of the whole field", *curves.sd, curves.names[int(np.argmin(curves.sd))]))
    page.table(("Wavelength (km)", *curves.names, "Smoothest"), rows)

    page.heading("Two-dimensional spectrum")
    page.text("North-east and north-west are folded together. Frequencies below the significance level are grey.")
    page.picture(_grids(curves, spectrum), "The two-dimensional spectrum of each field")
    return page


def draw_curves(axes: Axes, curves: Curves, values: Array, label: str) -> None:
    """Draw one line a field, on logarithmic axes."""
    for name, row, style in zip(curves.names, values, itertools.cycle(line_styles())):
        # matplotlib leaves labels that start with an underscore out of a legend.
        axes.loglog(curves.wave_km, row, label=f" {plain(name)}", linewidth=1.6, **style)
    axes.set(xlabel="Wavelength (km)", ylabel=label)
    plain_log_ticks(axes)


def _grids(curves: Curves, spectrum: Spectrum) -> bytes:
    critical, half = spectrum.critical(curves.significance), spectrum.step * KM / 2
    extent = (-half, (2 * len(critical) - 1) * half) * 2

    def draw(picture: Picture) -> None:
        for axes, name, power in zip(picture.axes, curves.names, spectrum.power):
            shown = np.ma.masked_invalid(np.log10(np.where(power > critical, power, np.nan)))
            limits = {
                "vmin": np.log10(critical.min()),
                "vmax": np.log10(max(np.nanmax(spectrum.power), 2 * critical.max())),
            }
            image = axes.imshow(
                shown, origin="lower", extent=extent, cmap=SEQUENTIAL, interpolation="nearest", **limits
            )
            axes.set(title=plain(name), xlabel="East (cycles/km)", ylabel="North (cycles/km)", facecolor="#cfd4d8")
            picture.figure.colorbar(image, ax=axes, label="log₁₀ power", shrink=0.8)

    return drawn(draw, len(curves.names), (4.2, 3.5))
