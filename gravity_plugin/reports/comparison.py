"""The report on two sets of values at the same places."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..core.constants import Array
from ..core.statistics import correlation
from .grids import draw_histogram
from .page import Page
from .plots import BLUE, Picture, drawn, even_sample, plain, point_maps

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Comparison(NamedTuple):
    """Two columns, their names and their unit."""

    longitude: Array
    latitude: Array
    first: Array
    second: Array
    names: tuple[str, str]
    unit: str

    @property
    def difference(self) -> Array:
        """Return the first minus the second."""
        return self.first - self.second


def draw_against(axes: Axes, x: Array, y: Array, labels: tuple[str, str]) -> None:
    """Draw one column against another, with the line on which they would agree."""
    shown = even_sample(np.isfinite(x + y))
    size, alpha = (4, 0.7) if len(shown) < 2000 else (1.5, 0.35)
    axes.plot(x[shown], y[shown], "o", color=BLUE, markersize=size, markeredgewidth=0, alpha=alpha)
    ends = [min(x[shown].min(), y[shown].min()), max(x[shown].max(), y[shown].max())]
    axes.plot(ends, ends, color="#555555", linewidth=1)
    axes.set(xlabel=plain(labels[0]), ylabel=plain(labels[1]))
    axes.grid(alpha=0.3)


def comparison_report(comparison: Comparison) -> Page:
    """Give the statistics of the differences, their map, and their plots."""
    page, difference, unit = Page(), comparison.difference, f" ({comparison.unit})" * bool(comparison.unit)
    both, (first, second) = np.isfinite(difference), (name + unit for name in comparison.names)
    page.statistics(
        {"First": comparison.first[both], "Second": comparison.second[both], "Difference": difference},
        {"First": first, "Second": second, "Difference": "First minus second"},
    )
    page.table(
        ("RMS difference", "Correlation"),
        [(np.sqrt(np.mean(difference[both] ** 2)), correlation(comparison.first, comparison.second))],
    )
    page.heading("Differences")
    page.picture(
        point_maps(comparison.longitude, comparison.latitude, {f"Difference{unit}": difference}),
        "Map of the differences",
    )

    def draw(picture: Picture) -> None:
        draw_against(picture.axes[0], comparison.second, comparison.first, (second, first))
        draw_histogram(picture.axes[1], difference, f"Difference{unit}")

    page.picture(drawn(draw, 2), "A scatter plot of the two, and a histogram of the differences")
    return page
