"""Maps of rasters, and the reports that are mostly those."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..core.constants import Array
from ..core.gridding.patches import Gridded
from ..core.statistics import equal_area_edges
from .page import Page
from .plots import BLUE, DIVERGING, SEQUENTIAL, Picture, drawn, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PIXELS = 700
MOST_OUTLIERS = 200


class Frame(NamedTuple):
    """Where a raster lies on its map: left, right, bottom, top; its axes' labels; and a y unit over an x unit."""

    extent: tuple[float, float, float, float]
    labels: tuple[str, str]
    aspect: float


class Outlier(NamedTuple):
    """A row of the report's table of outliers."""

    label: str
    longitude: float
    latitude: float
    value: float
    predicted: float
    residual: float
    verdict: str


def draw_grid(picture: Picture, axes: Axes, frame: Frame, label: str, values: Array, diverging: bool) -> None:
    """Draw one raster with its colour bar."""
    step = -(-max(values.shape) // MOST_PIXELS)
    shown = values[::step, ::step]
    edges = equal_area_edges(shown, 14) if diverging else ()
    if len(edges) > 2:
        from matplotlib.colors import BoundaryNorm

        colours = {"cmap": "RdYlBu_r", "norm": BoundaryNorm(edges, 256, extend="both")}
    else:
        low, high = np.nanpercentile(shown, [0.5, 99.5]) if np.isfinite(shown).any() else (0, 1)
        colours = {"cmap": DIVERGING if diverging else SEQUENTIAL, "vmin": low, "vmax": high}
    image = axes.imshow(shown, extent=frame.extent, aspect=frame.aspect, interpolation="nearest", **colours)
    axes.set(xlabel=frame.labels[0], ylabel=frame.labels[1], facecolor="#cfd4d8")
    axes.ticklabel_format(style="plain")
    axes.locator_params(nbins=5)
    ends = {"ticks": edges} if len(edges) > 2 else {"extend": "both"}
    picture.figure.colorbar(image, ax=axes, label=plain(label), shrink=0.85, format="%.7g", **ends)


def grid_report(frame: Frame, grids: Mapping[str, Array], sequential: tuple[str, ...] = ()) -> Page:
    """Describe and draw rasters. The keys are their labels, with units."""
    page = Page()
    page.statistics(grids, {})
    page.heading("Maps" if len(grids) > 1 else "Map")

    def draw(picture: Picture) -> None:
        for axes, (label, values) in zip(picture.axes, grids.items()):
            draw_grid(picture, axes, frame, label, values, label not in sequential)

    page.picture(
        drawn(draw, len(grids), (5.2, 4.4) if len(grids) > 1 else (8.0, 6.0), across=2), f"Maps of {', '.join(grids)}"
    )
    return page


def draw_histogram(axes: Axes, values: Array, label: str) -> None:
    """Draw the distribution of all but the wildest values."""
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, [0.1, 99.9] if len(known) > 2000 else [0, 100])
    axes.hist(known, int(np.clip(len(known) ** 0.5, 5, 50)), range=(low - 1e-6, high + 1e-6), color=BLUE)
    axes.set(xlabel=plain(label), ylabel="Count")


def gridding_report(frame: Frame, gridded: Gridded, outliers: Sequence[Outlier] = (), count: int = 0) -> Page:
    """Show the grid, its errors, the cross-validation, and the worst of `count` outliers."""
    page = grid_report(
        frame, {"Grid (mGal)": gridded.values, "Standard deviation (mGal)": gridded.sd}, ("Standard deviation (mGal)",)
    )
    misfit = gridded.misfit[np.isfinite(gridded.misfit)]
    if len(misfit):
        page.heading("Cross-validation")
        page.text(
            "Each point is predicted from its neighbours, without itself. The leave-one-out residual includes the "
            "point's own noise. Between lines of close points, and in gaps, the grid's error is larger: see the map "
            "of errors."
        )
        page.table(
            ("Points", "Mean (mGal)", "RMS (mGal)", "Maximum (mGal)"),
            [(len(misfit), misfit.mean(), np.sqrt(np.mean(misfit**2)), abs(misfit).max())],
        )

        def draw(picture: Picture) -> None:
            draw_histogram(picture.axes[0], misfit, "Leave-one-out residual (mGal)")

        page.picture(drawn(draw), "Histogram of the leave-one-out residuals")
    if outliers:
        page.heading("Outliers")
        if count > len(outliers):
            page.text(
                f"These are the {len(outliers):,} most extreme of {count:,}. The layer of residuals flags them all."
            )
        header = ("Longitude (°)", "Latitude (°)", "Value (mGal)", "Predicted (mGal)", "Residual (mGal)")
        page.table(("Point", *header, "Flag"), outliers, (0, 5, 5, 3, 3, 3, 0))
    return page
