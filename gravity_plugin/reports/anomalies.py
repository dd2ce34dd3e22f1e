"""The report on values at stations: statistics, maps, and how they go with height and with the DEM."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..core.constants import Array
from ..core.statistics import correlation
from .fields import LABELS
from .page import Page
from .plots import against_height, point_maps

WORST_STATIONS = 15


class Places(NamedTuple):
    """Where the stations are, and what each row is called."""

    longitude: Array
    latitude: Array
    height: Array | None
    label: Callable[[int], str]


def station_report(
    places: Places, columns: Mapping[str, Array], mapped: Sequence[str], compared: Sequence[str], diverging: bool = True
) -> Page:
    """Describe all columns, draw maps of the `mapped` ones, and plot the `compared` ones against height."""
    page = Page()
    page.statistics(columns, LABELS)
    if not any(np.isfinite(columns[name]).any() for name in mapped):
        return page
    page.heading("Map")
    maps = {LABELS[name]: columns[name] for name in mapped}
    sequential = () if diverging else tuple(maps)
    page.picture(point_maps(places.longitude, places.latitude, maps, sequential), f"Map of {', '.join(maps)}")
    if places.height is None:
        return page
    page.heading("Correlation with elevation")
    if any(name.startswith("bouguer") for name in compared):
        page.text(
            "Over a small area, a Bouguer anomaly that still follows height points to a wrong density. Over a "
            "large one it falls with height, because mountains have roots."
        )
    plots = {LABELS[name]: columns[name] for name in compared if np.isfinite(columns[name]).any()}
    page.picture(against_height(places.height, plots), f"{', '.join(plots)} against height")
    rows = [
        (name, LABELS[name], np.nanstd(columns[name]), correlation(places.height, columns[name]))
        for name in compared
        if LABELS[name] in plots
    ]
    page.table(("Field", "Meaning", "SD", "Correlation with height"), rows, 2)
    if "dem_diff" in columns:
        _worst_stations(page, places, places.height, columns["dem_diff"])
    return page


def _worst_stations(page: Page, places: Places, height: Array, difference: Array) -> None:
    page.heading("Largest differences from the DEM")
    page.text(
        "The surveyed heights were kept. Check the height and position of these stations first: an error of 1 m "
        "in height is one of about 0.2 mGal in a Bouguer anomaly. For an aircraft or a ship, the difference is "
        "simply its height above the ground or the sea floor."
    )
    known = np.flatnonzero(np.isfinite(difference))
    worst = known[np.argsort(-abs(difference[known]), kind="stable")[:WORST_STATIONS]]
    longitude, latitude, _, label = places
    page.table(
        ("Station", "Longitude (°)", "Latitude (°)", "Height (m)", "DEM (m)", "Difference (m)"),
        [(label(n), longitude[n], latitude[n], height[n], height[n] - difference[n], difference[n]) for n in worst],
        (0, 5, 5, 1, 1, 1),
    )
