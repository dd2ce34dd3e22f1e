"""The report of a survey's adjustment."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING, Callable, NamedTuple, SupportsFloat

import numpy as np

from ..core.constants import EPOCH, HOUR, MGAL, Array, Indices, Mask
from ..core.network.adjustment import Adjustment
from ..core.network.equations import Network, Tare
from ..core.tasks import groups_of
from .page import Page
from .plots import BLUE, ORANGE, SEQUENTIAL, Picture, drawn, even_sample, map_axes, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LOOPS_DRAWN, MOST_ROWS, MOST_LABELS = 12, 1000, 40


class SurveyNames(NamedTuple):
    """What the network's numbers stand for."""

    stations: list[str]
    meters: list[str]
    loops: list[str]
    #: Each station's longitude, latitude and height.
    places: Array
    #: Each reading's row in its layer.
    rows: Indices


def survey_report(
    names: SurveyNames,
    network: Network,
    result: Adjustment,
    tares: Sequence[Tare],
    remarks: Array,
    tides: tuple[Array, Array],
    sd: Array,
    scale: Array,
) -> Page:
    """Return the page. `tides` are the one applied and the meter's; they and `sd` are in mGal."""
    page, (noise, freedom) = Page(), result.scatter.noise()
    loops = [rows[np.argsort(network.time[rows], kind="stable")] for rows in groups_of(network.loop)]
    flagged = remarks != ""
    page.heading("Summary")
    page.table(
        (
            "Stations",
            "Readings",
            "Loops",
            "Flagged readings",
            "Standard deviation of a reading (mGal)",
            "Degrees of freedom",
            "Median standard deviation (mGal)",
        ),
        [(len(sd), len(remarks), len(loops), int(flagged.sum()), noise / MGAL, freedom, np.median(sd))],
        4,
    )
    if np.isfinite(names.places[:, 0]).sum() > 1:
        page.heading("Network")
        page.text("Lines join stations that were read one after the other. Triangles are bases.")
        page.picture(_network_map(names, network, loops, sd), "Map of the stations, their errors and their ties")

    page.heading("Drift and tide")
    misfit = np.array([np.sqrt(np.mean(result.residual[rows] ** 2)) for rows in loops])
    drawn = np.sort(np.argsort(-misfit, kind="stable")[:MOST_LOOPS_DRAWN])
    page.text(
        "Dots are the corrected readings minus their station's gravity, and the line is the fitted drift with its "
        "tares. Crosses are flagged." + f" These are the {len(drawn)} loops that fit worst." * (len(loops) > len(drawn))
    )
    shown = {names.loops[loop]: loops[loop] for loop in drawn}
    page.picture(_drift_plots(shown, network, result, flagged), "The drift of each loop")
    if tides[0].any():
        page.picture(_tide_plots(shown, network, tides), "The tide during each loop")
    page.heading("Residuals")
    page.picture(_residual_plots(result, flagged), "The residuals in order, and their histogram")

    page.heading("Loop misclosures")
    page.text(
        "The misclosure is the change at the station that is read again after the longest time, with tide and height "
        "applied."
    )
    closures = (
        (name, *_closure(names, network, result, rows), rms / MGAL)
        for name, rows, rms in zip(names.loops, loops, misfit)
    )
    header = (
        "Loop",
        "Readings",
        "Closed at",
        "Hours",
        "Misclosure (mGal)",
        "After drift (mGal)",
        "Drift (mGal/h)",
        "RMS (mGal)",
    )
    _long_table(page, header, closures, len(loops), (0, 0, 0, 1, 4, 4, 4, 4))
    if tares:
        page.heading("Tares")
        listed = zip(tares, result.tare_sizes / MGAL, result.tare_sd / MGAL)
        rows = ((names.loops[tare.loop], _when(tare.time), *size) for tare, *size in listed)
        _long_table(page, ("Loop", "Before (UTC)", "Size (mGal)", "Standard deviation (mGal)"), rows, len(tares))
    if flagged.any():
        page.heading("Flagged readings")
        rows = (
            (
                names.rows[row] + 1,
                names.stations[network.station[row]],
                _when(network.time[row]),
                result.residual[row] / MGAL,
                remarks[row],
            )
            for row in np.flatnonzero(flagged)
        )
        _long_table(page, ("Row", "Station", "Time (UTC)", "Residual (mGal)", "Flag"), rows, int(flagged.sum()))

    page.heading("Gravimeters and base stations")
    meters = zip(names.meters, np.bincount(network.meter), scale, result.scale_sd)
    _long_table(page, ("Meter", "Readings", "Scale factor", "Standard deviation, if estimated"), meters, len(scale), 6)
    given, adjusted = network.base_gravity / MGAL, result.gravity[network.base_station] / MGAL
    bases = zip(
        (names.stations[each] for each in network.base_station),
        given,
        network.base_sd / MGAL,
        adjusted,
        adjusted - given,
    )
    _long_table(
        page,
        ("Base", "Given (mGal)", "Standard deviation (mGal)", "Adjusted (mGal)", "Change (mGal)"),
        bases,
        len(given),
    )
    page.heading("Stations")
    stations = zip(names.stations, result.gravity / MGAL, sd, np.bincount(network.station), *names.places.T)
    columns = (
        "Station",
        "Gravity (mGal)",
        "Standard deviation (mGal)",
        "Readings",
        "Longitude (°)",
        "Latitude (°)",
        "Height (m)",
    )
    _long_table(page, columns, stations, len(sd), (0, 4, 4, 0, 6, 6, 2))
    return page


def _long_table(
    page: Page,
    header: Sequence[str],
    rows: Iterable[Sequence[str | SupportsFloat]],
    count: int,
    decimals: int | Sequence[int] = 4,
) -> None:
    page.table(header, (row for row, _ in zip(rows, range(MOST_ROWS))), decimals)
    if count > MOST_ROWS:
        page.text(f"These are the first {MOST_ROWS:,} of {count:,}.")


def _when(time: float) -> str:
    return f"{EPOCH + timedelta(seconds=float(time)):%Y-%m-%d %H:%M:%S}"


def _closure(names: SurveyNames, network: Network, result: Adjustment, rows: Indices) -> tuple[str | float, ...]:
    time, visit, station = network.time[rows], result.visit[rows], network.station[rows]
    rate = (result.drift[rows[-1]] - result.drift[rows[0]]) / MGAL / max(np.ptp(time), 1) * HOUR
    first = np.unique(station, return_index=True)[1]
    last = len(rows) - 1 - np.unique(station[::-1], return_index=True)[1]
    longest = np.argmax((time[last] - time[first]) * (visit[last] != visit[first]))
    before, after = rows[visit == visit[first[longest]]], rows[visit == visit[last[longest]]]
    if before[0] == after[0]:
        return len(rows), "not closed", np.nan, np.nan, np.nan, rate
    hours, drift, tare, left = (
        values[after].mean() - values[before].mean()
        for values in (network.time, result.drift, result.tare, result.residual)
    )
    return (
        len(rows),
        names.stations[station[first[longest]]],
        hours / HOUR,
        (drift + tare + left) / MGAL,
        left / MGAL,
        rate,
    )


def _hours(axes: Axes, title: str, time: Array, label: str) -> Array:
    """Label a loop's plot, and return its times as hours of its first day."""
    axes.set(xlabel="Hour (UTC)", ylabel=label)
    axes.set_title(plain(title), fontsize=10)
    axes.grid(alpha=0.3)
    return np.asarray((time - time[0] // 86_400 * 86_400) / HOUR)


def _panels(draw: Callable[[Picture], None], count: int, height: float) -> bytes:
    return drawn(draw, count, (8.4, height + 0.6) if count == 1 else (4.6 if count in (2, 4) else 3.4, height))


def _drift_plots(loops: dict[str, Indices], network: Network, result: Adjustment, flagged: Mask) -> bytes:

    def draw(picture: Picture) -> None:
        for axes, (name, rows) in zip(picture.axes, loops.items()):
            hours, curve = (
                _hours(axes, name, network.time[rows], "Drift (mGal)"),
                (result.drift + result.tare)[rows] / MGAL,
            )
            dots, odd = curve + result.residual[rows] / MGAL, flagged[rows]
            fine = np.linspace(hours[0], hours[-1], 300)
            drift = np.polynomial.Legendre.fit(
                hours, result.drift[rows], min(network.degree.max(), len(set(hours)) - 1), [hours[0], hours[-1] + 1]
            )
            tares = result.tare[rows][np.searchsorted(hours, fine, "right") - 1]
            axes.plot(fine, (drift(fine) + tares) / MGAL, color="black", linewidth=1)
            axes.plot(hours[~odd], dots[~odd], "o", color=BLUE, markersize=3)
            axes.plot(hours[odd], dots[odd], "x", color=ORANGE)

    return _panels(draw, len(loops), 2.8)


def _tide_plots(loops: dict[str, Indices], network: Network, tides: tuple[Array, Array]) -> bytes:

    def draw(picture: Picture) -> None:
        for axes, (name, rows) in zip(picture.axes, loops.items()):
            hours = _hours(axes, name, network.time[rows], "Tide (mGal)")
            axes.plot(hours, tides[0][rows], ".-", color=BLUE, markersize=3, label="applied")
            if np.isfinite(tides[1][rows]).any():
                axes.plot(hours, tides[1][rows], "+", color=ORANGE, markersize=4, label="the meter's")
        picture.axes[0].legend(fontsize=8)

    return _panels(draw, len(loops), 2.0)


def _residual_plots(result: Adjustment, flagged: Mask) -> bytes:
    residual = result.residual / MGAL

    def draw(picture: Picture) -> None:
        ordered, histogram = picture.axes
        for rows, mark, colour in ((even_sample(~flagged), ".", BLUE), (even_sample(flagged), "x", ORANGE)):
            ordered.plot(rows + 1, residual[rows], mark, color=colour, markersize=4)
        ordered.set(xlabel="Reading", ylabel="Residual (mGal)")
        ordered.grid(alpha=0.3)
        histogram.hist(residual[~flagged].round(6), int(np.clip(len(residual) ** 0.5, 8, 50)), color=BLUE)
        histogram.set(xlabel="Residual of unflagged readings (mGal)", ylabel="Readings")
        histogram.locator_params(nbins=6)

    return drawn(draw, 2, (4.6, 3.0))


def _network_map(names: SurveyNames, network: Network, loops: list[Indices], sd: Array) -> bytes:
    known = np.isfinite(names.places[:, 0])
    ties = np.vstack([np.column_stack([network.station[rows[:-1]], network.station[rows[1:]]]) for rows in loops])
    ties = np.unique(np.sort(ties, axis=1), axis=0)

    def draw(picture: Picture) -> None:
        (axes,), xy = picture.axes, np.full((2, len(known)), np.nan)
        xy[:, known] = map_axes(axes, *names.places[known].T[:2])
        lines = np.pad(
            xy[:, ties[even_sample(np.ones(len(ties), bool))]], ((0, 0), (0, 0), (0, 1)), constant_values=np.nan
        )
        axes.plot(*lines.reshape(2, -1), color="#9aa4ad", linewidth=0.6, zorder=1)
        size = np.clip(8000 / len(sd), 3, 60)
        dots = axes.scatter(
            *xy,
            size,
            np.nan_to_num(sd),
            vmin=0,
            vmax=max(np.nan_to_num(sd).max(), 0.001),
            cmap=SEQUENTIAL,
            edgecolors="#444444",
            linewidths=size / 100,
            zorder=2,
        )
        axes.plot(*xy[:, network.base_station], "^", color=ORANGE, markersize=13, fillstyle="none", markeredgewidth=1.5)
        if np.isfinite(sd).any():
            picture.figure.colorbar(dots, ax=axes, label="Standard deviation (mGal)", shrink=0.9)
        for station in np.flatnonzero(known) if known.sum() <= MOST_LABELS else ():
            axes.annotate(
                plain(names.stations[station]), xy[:, station], (6, 4), textcoords="offset points", fontsize=8
            )

    return drawn(draw, 1, (8.4, 6.0))
