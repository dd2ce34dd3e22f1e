"""The report on a Moho inversion."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.constants import KM, Array
from ..core.moho.calibration import Calibration, Seismic
from ..core.moho.setting import Solution
from .comparison import draw_against
from .grids import Frame, draw_grid, draw_histogram
from .page import Page
from .plots import BLUE, Picture, drawn, plain_log_ticks


class MohoResult(NamedTuple):
    """Rasters in km and mGal, and the depth in metres that the inversion gives at each seismic point."""

    depth: Array
    predicted: Array
    residual: Array
    solution: Solution
    seismic: Seismic | None
    at_points: Array | None
    calibration: Calibration | None
    sd: Array
    #: Whether the Moho was fitted to the seismic depths. `at_points` is then cross-validated.
    is_fitted: bool
    #: By name, the depths in metres that methods without gravity give at the points.
    others: dict[str, Array]

    @property
    def errors(self) -> dict[str, float]:
        """Return the RMS errors in km of this Moho and of the others, if there are seismic depths."""
        if self.seismic is None or self.at_points is None:
            return {}
        found, depth = {"This Moho": self.at_points, **self.others}, self.seismic.depth
        return {name: float(np.sqrt(np.mean((values - depth) ** 2))) / KM for name, values in found.items()}

    @property
    def misfit(self) -> Array | None:
        """Return the inversion's depths minus the seismic ones, in km."""
        return None if self.seismic is None or self.at_points is None else (self.at_points - self.seismic.depth) / KM


def moho_report(frame: Frame, result: MohoResult) -> Page:
    """Show the Moho, its gravity, the convergence, and the seismic depths."""
    page, setting, low_pass = Page(), result.solution.setting, result.solution.low_pass
    page.heading("Parameters used")
    header = (
        "Reference depth (km)",
        "Contrast (kg/m³)",
        "Pass wavelength (km)",
        "Stop wavelength (km)",
        "Iterations",
    )
    page.table(
        header,
        [(setting.depth / KM, setting.contrast, low_pass.keep / KM, low_pass.stop / KM, len(result.solution.changes))],
        1,
    )
    grids = {
        "Moho depth (km)": result.depth,
        "Its standard deviation (km)": result.sd,
        "Predicted gravity (mGal)": result.predicted,
        "Residual gravity (mGal)": result.residual,
    }
    page.statistics(grids, {})
    page.heading("Maps and convergence")
    page.text(
        "The residual is the input minus the predicted gravity. It holds the wavelengths that the filter removed, "
        "and any prior or tie. Near the edges, within about the stop wavelength, the Moho depends on the mirroring "
        "of the "
        "raster."
    )
    page.text(
        "The standard deviation is that of the difference from a new seismic depth, whose own error it includes. "
        + (
            "It is estimated from the seismic depths."
            if result.seismic and result.seismic.can_calibrate()
            else "It is the usual error of such a Moho in other regions, and only seismic depths can check it here."
        )
    )

    def draw(picture: Picture) -> None:
        for axes, (label, values) in zip(picture.axes, grids.items()):
            draw_grid(picture, axes, frame, label, values, "mGal" in label)
        if result.seismic:
            left, right, bottom, top = frame.extent
            x, y = left + result.seismic.across * (right - left), top + result.seismic.down * (bottom - top)
            picture.axes[0].plot(x, y, "o", color="#d55e00", markersize=2.5, markeredgewidth=0)
        changes, axes = np.maximum(result.solution.changes, 1e-3) / KM, picture.axes[4]
        axes.semilogy(np.arange(len(changes)) + 1, changes, "o-", color=BLUE)
        axes.set(xlabel="Iteration", ylabel="RMS change of the Moho (km)")
        plain_log_ticks(axes)
        axes.locator_params("x", integer=True)
        axes.grid(alpha=0.3)

    page.picture(
        drawn(draw, 5, (5.2, 4.2)),
        "Maps of the Moho, its error and the predicted and residual gravity, and the convergence",
    )
    if result.seismic and result.at_points is not None:
        _seismic_section(page, result.seismic.depth / KM, result.at_points / KM, result)
    return page


def _seismic_section(page: Page, seismic: Array, found: Array, result: MohoResult) -> None:
    page.heading("Seismic depths")
    page.text(
        "These errors are cross-validated: the points are divided by blocks into five folds, and each fold is "
        "predicted by a fit to the other four."
        if result.is_fitted
        else "The inversion did not use these depths."
    )
    misfit = found - seismic
    page.table(
        ("Points", "Mean (km)", "SD (km)", "RMS (km)"),
        [(len(misfit), misfit.mean(), misfit.std(), np.sqrt(np.mean(misfit**2)))],
        2,
    )
    errors, calibration = result.errors, result.calibration
    if result.others:
        own, best = next(iter(errors.values())), min(result.others, key=lambda name: errors[name])
        change = (
            f"{abs(own / errors[best] - 1):.0%} {'lower' if own < errors[best] else 'higher'}"
            if errors[best]
            else "higher"
        )
        page.text(
            f"This Moho's RMS error is {change} than the best one without gravity. Methods that use the seismic depths "
            "are cross-validated on the same folds. A prior may have been built from these very depths."
            + " To compare with Airy isostasy too, give DEMs."
            * (not any("Airy" in name for name in errors))
        )
        page.table(("Method", "RMS error (km)"), errors.items(), 2)

    def draw(picture: Picture) -> None:
        draw_against(picture.axes[0], seismic, found, ("Seismic depth (km)", "Gravimetric depth (km)"))
        draw_histogram(picture.axes[1], misfit, "Gravimetric minus seismic depth (km)")

    page.picture(drawn(draw, 2), "The Moho against the seismic depths, and a histogram of the differences")
    if calibration and len(calibration.tried) > 1:
        page.text("The filters that converged, each with its own depth and contrast, before any tie:")
        page.table(
            ("Pass wavelength (km)", "Stop wavelength (km)", "Cross-validated RMS (km)"),
            [(each.keep / KM, each.stop / KM, error / KM) for each, error in calibration.tried],
            (0, 0, 2),
        )
