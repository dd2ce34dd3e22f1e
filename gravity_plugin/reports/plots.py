"""Plots as PNG bytes. They use no pyplot, which would claim QGIS's event loop."""

from __future__ import annotations

import io
import math
import threading
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Callable, NamedTuple

import numpy as np

from ..core.constants import Array, Indices, Mask
from ..core.geodesy import surface_points, unwrap_longitudes
from ..core.statistics import correlation

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: More points than this only hide one another, so an even sample is drawn.
MOST_POINTS = 20_000
BLUE, ORANGE = "#2b6ca3", "#d55e00"
DIVERGING, SEQUENTIAL = "RdBu_r", "YlGnBu"

# matplotlib is not safe in two threads at once.
_drawing = threading.Lock()


class Picture(NamedTuple):
    """A figure, and its grid of axes."""

    figure: Figure
    axes: list[Axes]


def drawn(
    draw: Callable[[Picture], None], panels: int = 1, size: tuple[float, float] = (4.6, 3.6), across: int = 3
) -> bytes:
    """Return the PNG of what is drawn on panels of this size in inches. Without matplotlib it is empty."""
    with _drawing:
        try:
            from matplotlib.backends.backend_agg import FigureCanvasAgg
            from matplotlib.figure import Figure
        except ImportError:
            return b""

        columns = 2 if panels == 4 else min(panels, across)
        rows = math.ceil(panels / columns)
        figure = Figure((size[0] * columns, size[1] * rows), dpi=100, constrained_layout=True)
        picture = Picture(figure, [figure.add_subplot(rows, columns, panel + 1) for panel in range(panels)])
        for axes in picture.axes:
            axes.ticklabel_format(useOffset=False)
        draw(picture)
        buffer = io.BytesIO()
        FigureCanvasAgg(figure).print_png(buffer)
        return buffer.getvalue()


def plain(text: str) -> str:
    """Keep matplotlib from reading a user's text as a formula."""
    return text.replace("$", r"\$")


def line_styles() -> list[dict[str, str]]:
    """Return lines that differ in both colour and dashes, so that colour-blind readers can tell them apart."""
    colours = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#000000", "#e69f00", "#56b4e9")
    return [{"color": colour, "linestyle": dashes} for colour, dashes in zip(colours, ("-", "--", "-.", ":") * 2)]


def plain_log_ticks(axes: Axes) -> None:
    """Label logarithmic axes as 10, 20, 50. That also avoids matplotlib's formula parser, which is not thread-safe."""
    from matplotlib import ticker

    for axis, (low, high) in ((axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim())):
        if axis.get_scale() != "log":
            continue
        steps = (1,) if high / low > 300 else (1, 2, 5) if high / low > 6 else range(1, 10)
        axis.set_major_locator(ticker.LogLocator(subs=steps))
        axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
        axis.set_minor_formatter(ticker.NullFormatter())
    axes.grid(alpha=0.3)


def point_maps(
    longitude: Array, latitude: Array, fields: Mapping[str, Array], sequential: Collection[str] = ()
) -> bytes:
    """Draw the stations once for each field. The keys label the colour bars, which diverge unless `sequential`."""

    def draw(picture: Picture) -> None:
        for axes, (label, values) in zip(picture.axes, fields.items()):
            shown = even_sample(np.isfinite(values))
            if not len(shown):
                axes.set_axis_off()
                continue
            x, y = map_axes(axes, longitude[shown], latitude[shown])
            low, high = np.percentile(values[shown], [1, 99])
            size = np.clip((30_000 if len(fields) == 1 else 12_000) / len(shown), 2, 70)
            ramp = SEQUENTIAL if label in sequential else DIVERGING
            dots = axes.scatter(x, y, size, values[shown], cmap=ramp, vmin=low, vmax=high, linewidths=0)
            axes.set_facecolor("#cfd4d8")
            picture.figure.colorbar(dots, ax=axes, label=plain(label), extend="both", shrink=0.9, format="%.8g")

    return drawn(draw, len(fields), (8.4, 6.0) if len(fields) == 1 else (5.2, 4.2), across=2)


def against_height(height: Array, fields: Mapping[str, Array]) -> bytes:
    """Draw each field against height, with their correlation."""

    def draw(picture: Picture) -> None:
        for axes, (label, values) in zip(picture.axes, fields.items()):
            shown, r = even_sample(np.isfinite(values)), correlation(height, values)
            size, alpha = (4, 0.8) if len(shown) < 1000 else (1.5, 0.35)
            axes.plot(height[shown], values[shown], "o", color=BLUE, markersize=size, markeredgewidth=0, alpha=alpha)
            axes.set(xlabel="Height (m)", ylabel=plain(label))
            axes.set_title(f"correlation {r:.2f}" if math.isfinite(r) else "", fontsize=10)
            axes.grid(alpha=0.3)

    return drawn(draw, len(fields), (3.5, 3.2) if len(fields) > 2 else (4.6, 3.6))


def even_sample(known: Mask) -> Indices:
    """Return the indices of the known rows, or of as many as can be seen."""
    rows = np.flatnonzero(known)
    return rows if len(rows) <= MOST_POINTS else rows[np.linspace(0, len(rows) - 1, MOST_POINTS).astype(int)]


def map_axes(axes: Axes, longitude: Array, latitude: Array) -> tuple[Array, Array]:
    """Label a map's axes and give it true proportions; return the points' coordinates on it."""
    axes.locator_params("x", nbins=4)
    axes.locator_params("y", nbins=6)
    if abs(latitude).min() > 80:
        x, y, _ = surface_points(longitude, latitude).T / 1000
        axes.set(xlabel="km from the pole toward 90°E", ylabel="km from the pole toward 0° or 180°")
        axes.set_aspect(1, adjustable="datalim")
        return y, x * -np.sign(latitude)
    axes.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
    axes.set_aspect(1 / math.cos(math.radians(np.mean(latitude))), adjustable="datalim")
    return unwrap_longitudes(longitude), latitude
