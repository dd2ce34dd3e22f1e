"""The report of a reduction density."""

from __future__ import annotations

import math

import numpy as np

from ..core.constants import MGAL, Array
from ..core.terrain.density import DensityFit
from .page import Page
from .plots import BLUE, ORANGE, Picture, drawn, even_sample, point_maps


def density_report(fit: DensityFit, anomaly: Array, effect: Array, longitude: Array, latitude: Array) -> Page:
    """Return the page. `effect` is the terrain's at a density of 1, in SI like the anomaly."""
    page = Page()
    page.heading("Density")
    header = ("Stations", "Parasnis (kg/m³)", "Standard deviation of the Parasnis density (kg/m³)", "Nettleton (kg/m³)")
    page.table(header, [(len(anomaly), fit.parasnis, fit.sd, fit.nettleton)], 0)
    if math.isnan(fit.parasnis):
        return page
    page.text(
        "Parasnis's density is the slope of the line. Nettleton's is where the Bouguer anomaly no longer correlates "
        "with height. Both are found with the regional trend taken out, and both are biased where geology follows "
        "the relief."
    )

    def draw(picture: Picture) -> None:
        (line, curve), shown = picture.axes, even_sample(np.isfinite(anomaly))
        x = effect * 1000 / MGAL
        line.plot(x[shown], (anomaly - fit.regional)[shown] / MGAL, "o", color=BLUE, markersize=3, markeredgewidth=0)
        ends = np.array([x.min(), x.max()])
        line.plot(ends, ends * fit.parasnis / 1000, color=ORANGE, linewidth=1)
        line.set(
            title="Parasnis", xlabel="Topographic effect at 1,000 kg/m³ (mGal)", ylabel="Free-air minus regional (mGal)"
        )
        densities = np.linspace(min(1800, fit.nettleton - 200), max(3200, fit.nettleton + 200), 400)
        curve.plot(densities, fit.correlations(densities), color=BLUE)
        curve.plot(fit.nettleton, 0, "o", color=ORANGE)
        curve.set(title="Nettleton", xlabel="Density (kg/m³)", ylabel="Correlation with height", ylim=(-1.05, 1.05))
        for axes in picture.axes:
            axes.grid(alpha=0.3)

    page.picture(drawn(draw, 2), "Parasnis's regression and Nettleton's correlation")
    bouguer = (anomaly - fit.parasnis * effect) / MGAL
    maps = {
        "Bouguer anomaly (mGal)": bouguer,
        "Residual anomaly (mGal)": bouguer - fit.regional / MGAL,
    }
    page.heading("Bouguer and residual anomalies")
    page.picture(point_maps(longitude, latitude, maps), "Maps of the Bouguer anomaly and of its residual")
    return page
