"""The power spectrum along survey lines, by Welch's method."""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

from ..constants import Array
from .lines import Lines

LONGEST_WINDOW, MOST_SAMPLES, FEWEST_SAMPLES, MOST_WINDOWS = 200e3, 2048, 20, 200


class Periodogram(NamedTuple):
    """Frequencies in cycles a metre, the two-sided power density in bands around them, and its relative error."""

    frequency: Array
    power: Array
    error: Array
    #: The samples' spacing, and their noise if the highest frequencies are nothing else.
    step: float
    white_noise: float
    #: `observe` turns a true spectrum at the frequencies `fine` into the power that it would give here.
    fine: Array
    observe: Callable[[Array], Array]


def evenly(along: Array, columns: Array, step: float) -> Array:
    """Return the means of rows of values over equal intervals of about `step` metres, from end to end of a line."""
    from scipy.interpolate import CubicSpline

    count = max(round((along[-1] - along[0]) / step), 1)
    edges = np.linspace(along[0], along[-1], count + 1)
    middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(along)
    if count > 0.5 * len(along) or along[-1] == along[0]:
        # Straight segments would smooth sparse samples, but a spline overshoots between uneven ones.
        if len(along) > 3 and widths.min() > 0.3 * widths.mean():
            return np.asarray(CubicSpline(along, columns, axis=1)(middles))
        return np.array([np.interp(middles, along, column) for column in columns])
    # The integral of the polyline is a parabola between points.
    index = (np.searchsorted(along, edges, "right") - 1).clip(0, len(along) - 2)
    centred, beyond = columns - columns[:, :1], edges - along[index]
    areas = np.cumsum((centred[:, 1:] + centred[:, :-1]) / 2 * widths, axis=1)
    at_edges = np.array([np.interp(edges, along, column) for column in centred])
    integral = np.column_stack([0 * areas[:, 0], areas])[:, index] + beyond * (centred[:, index] + at_edges) / 2
    return np.asarray(columns[:, :1] + np.diff(integral, axis=1) / np.diff(edges))


def periodogram(lines: Lines, values: Array) -> Periodogram | None:
    """Return the mean over windows of |FFT|², or None if the lines are too short for any."""
    pieces = [rows for rows in lines.pieces(0) if len(rows) >= FEWEST_SAMPLES]
    lengths = np.sort([np.ptp(lines.along[rows]) for rows in pieces])
    if not lengths.sum():
        return None
    window = min(0.97 * lengths[np.searchsorted(np.cumsum(lengths), 0.4 * lengths.sum())], LONGEST_WINDOW)
    step = max(lines.step, window / MOST_SAMPLES)
    size = int(window / step) - 1
    if size < FEWEST_SAMPLES - 3:
        return None
    rows = []
    for piece in pieces[:: len(pieces) // MOST_WINDOWS + 1]:
        # Differences flatten the spectrum, so that less of the long wavelengths leaks into the short.
        slopes = np.diff(_at_steps(lines.along[piece], values[piece], step))
        count = round(2 * len(slopes) / size) - 1 if len(slopes) >= size else 0
        rows += [slopes[start : start + size] for start in np.linspace(0, len(slopes) - size, count).astype(int)]
    if not rows:
        return None
    taper, windows = np.kaiser(size, 8), np.array(rows)
    taper /= np.linalg.norm(taper)
    powers = abs(np.fft.rfft((windows - (windows @ taper / taper.sum())[:, None]) * taper)) ** 2 * step
    edges = np.unique(np.geomspace(2, powers.shape[1], 60).round().astype(int))
    widths, frequencies = np.diff(edges), np.fft.rfftfreq(size, step)

    def banded(power: Array) -> Array:
        return np.asarray(np.add.reduceat(power, edges[:-1], axis=-1) / widths)

    bands, gain = banded(powers), banded((2 * np.sin(np.pi * frequencies * step)) ** 2)
    # A trimmed mean, so that a spike or a step in some lines does not hide the filter.
    typical = np.minimum(bands, 6 * np.median(bands, axis=0)).mean(axis=0)
    if not typical.max():
        return None
    # What lies far below the peak is leakage and the ends of the lines, and says nothing of the filter.
    least, fine = 3e-5 * typical.max(), np.fft.rfftfreq(2 * size, step)
    lags = np.fft.irfft(abs(np.fft.rfft(taper, 2 * size)) ** 2)
    differencing = (2 * np.sin(np.pi * fine * step)) ** 2

    def observe(power: Array) -> Array:
        smeared = np.fft.rfft(np.fft.irfft(power * differencing) * lags).real[::2]
        return np.asarray((abs(banded(smeared)) + least) / gain)

    error = np.sqrt(1 / (len(rows) * np.maximum(widths / 2, 1)) + 0.1**2)
    white = float(np.sqrt(np.mean(typical[-3:] / gain[-3:]) / step))
    return Periodogram(banded(frequencies), (typical + least) / gain, error, step, white, fine, observe)


def _at_steps(along: Array, values: Array, step: float) -> Array:
    """Return evenly spaced values. Nearly even ones are kept, since interpolation would smooth their noise."""
    steps = np.diff(along) / step
    if abs(steps.mean() - 1) < 0.1 and np.mean(abs(steps - 1) < 0.5) > 0.999:
        return values
    return np.asarray(evenly(along, values[None], step)[0])
