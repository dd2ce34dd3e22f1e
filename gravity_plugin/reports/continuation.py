"""The reports on a continued survey and on its covariance."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Callable

import numpy as np

from ..core.constants import KM, MGAL, Array
from ..core.continuation.forsberg import Empirical
from .fields import LABELS
from .grids import Frame, draw_histogram, grid_report
from .page import Page
from .plots import BLUE, Picture, drawn, plain_log_ticks, point_maps


def continuation_report(
    place: tuple[Array, Array],
    columns: Mapping[str, Array],
    frame: Frame | None,
    grid: Array | None,
    method: Callable[[Page], None],
) -> Page:
    """Show the grid, the points and their misfit, and what the method has to say."""
    page = grid_report(frame, {"Continued grid (mGal)": grid}) if frame and grid is not None else Page()
    known = {name: values for name, values in columns.items() if np.isfinite(values).any()}
    if known:
        page.statistics(known, LABELS)
        page.heading("Results at the targets")
        page.picture(
            point_maps(*place, {LABELS[name]: values for name, values in known.items()}, [LABELS["cont_sd"]]),
            "Maps of the results at the targets",
        )
    if "misfit" in known:
        page.text(
            "The misfit's mean above is the bias. Its SD includes the errors of the values measured at the targets."
        )

        def draw(picture: Picture) -> None:
            draw_histogram(picture.axes[0], known["misfit"], LABELS["misfit"])

        page.picture(drawn(draw), "Histogram of the misfit")
    method(page)
    return page


def covariance_section(page: Page, empirical: Empirical, model: Array) -> None:
    """Draw the empirical covariance, and the model at the same distances."""
    page.heading("Covariance")
    page.text("At the data's mean height. The first point includes the noise, which the model leaves out.")

    def draw(picture: Picture) -> None:
        (axes,) = picture.axes
        axes.plot(
            empirical.distance / KM, empirical.covariance / MGAL**2, "o", color=BLUE, markersize=4, label="Empirical"
        )
        axes.plot(empirical.distance / KM, model / MGAL**2, color="#d55e00", label="Model")
        axes.set(xlabel="Distance (km)", ylabel="Covariance (mGal²)")
        axes.grid(alpha=0.3)
        axes.legend()

    page.picture(drawn(draw, 1, (7.0, 4.0)), "Covariance against distance")


def iterations_section(page: Page, residuals: Sequence[float]) -> None:
    """Draw the residual against the iterations, and where they stopped."""
    page.heading("Iterations")
    page.text(
        "LSQR fits long wavelengths first. It stops when the residual has fallen to the noise level (the discrepancy "
        "principle)."
    )

    def draw(picture: Picture) -> None:
        (axes,) = picture.axes
        axes.semilogy(residuals, ".-", color=BLUE)
        axes.axhline(1, color="#555555", linewidth=1, label="Noise level")
        axes.plot(len(residuals) - 1, residuals[-1], "o", color="#d55e00", label=f"Stopped at {len(residuals) - 1}")
        axes.set(xlabel="Iteration", ylabel="RMS residual ÷ noise")
        plain_log_ticks(axes)
        axes.locator_params("x", integer=True)
        axes.legend()

    page.picture(drawn(draw, 1, (7.0, 4.0)), "The residual against the iterations")
