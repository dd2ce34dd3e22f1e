"""Normal points: filtered lines, restored to a flat response and sampled so that their noise is independent again."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..constants import Array, Indices
from .filters import LineFilter
from .lines import Lines
from .periodogram import evenly

#: The response falls from 1 to 0 within this share of the Nyquist frequency, on either side of it.
ROLL_OFF = 0.25
#: Nothing is restored that the filter has cut below this response.
WEAKEST = 0.2
SAMPLES_A_POINT = 4


def natural_spacing(low_pass: LineFilter) -> float:
    """Return the closest spacing in metres at which the filtered values still give independent normal points."""
    return (1 + ROLL_OFF) / (2 * low_pass.frequency_at(WEAKEST))


class Resampled(NamedTuple):
    """Even samples of the lines, as rows of columns. The normal points are those at `chosen`."""

    columns: Array
    line: Indices
    chosen: Indices
    #: Where each piece of a line starts, then the end; and the normal points' spacing in metres.
    edges: Indices
    spacing: float

    @property
    def place(self) -> Array:
        """Return each sample's place in spacings. The pieces of a line are set far apart."""
        piece = np.repeat(np.arange(len(self.edges) - 1), np.diff(self.edges))
        return np.asarray(np.arange(len(piece)) / SAMPLES_A_POINT + 50 * piece)

    @property
    def between(self) -> Indices:
        """Return the samples midway between normal points, and half a spacing beyond the outer ones."""
        piece, shift = np.searchsorted(self.edges, self.chosen, "right"), SAMPLES_A_POINT // 2
        earlier, later = self.chosen - shift, self.chosen + shift
        return np.union1d(earlier[earlier >= self.edges[piece - 1]], later[later < self.edges[piece]])

    def normal(self, samples: Array, low_pass: LineFilter | None = None) -> Array:
        """Return a quantity as a normal point at each sample would have it. `low_pass` is the filter that it has had.

        The response is R/H, where R is a root-raised cosine. White noise that has passed R is uncorrelated at the
        spacing. Gaps among the samples are bridged, and stay NaN.
        """
        from scipy import fft

        result = samples.copy()
        for piece in np.split(result, self.edges[1:-1]):
            known, place = np.isfinite(piece), np.arange(len(piece)) + 0.5
            if known.sum() < SAMPLES_A_POINT:
                continue
            whole = np.interp(place, place[known], piece[known])
            # The sine transform mirrors the line about its ends, so that neither its value nor its slope jumps there.
            chord = np.interp(place, (0, len(piece)), (1.5 * whole[[0, -1]] - 0.5 * whole[[1, -2]]))
            share = (place + 0.5) / len(piece) * SAMPLES_A_POINT
            response = np.cos(np.pi / 4 * (1 + ((share - 1) / ROLL_OFF).clip(-1, 1)))
            if low_pass:
                response /= low_pass(share / (2 * self.spacing)).clip(WEAKEST)
            piece[known] = (chord + fft.idst(response * fft.dst(whole - chord)))[known]
        return result


def resample(lines: Lines, columns: Array, spacing: float) -> Resampled:
    """Sample rows of values along the lines, for normal points `spacing` metres apart. Stations are left out."""
    pieces = list(lines.pieces(spacing / 2))
    found = [evenly(lines.along[rows], columns[:, rows], spacing / SAMPLES_A_POINT) for rows in pieces]
    counts = [each.shape[1] for each in found]
    edges = np.append(0, np.cumsum(counts))
    # Every other line is shifted by half a spacing, which covers the area more evenly.
    chosen = [
        start + np.arange(min(1 + 2 * (number % 2), count // 2), count, SAMPLES_A_POINT)
        for number, (start, count) in enumerate(zip(edges, counts))
    ]
    line = np.repeat([lines.line[rows[0]] for rows in pieces], counts)
    return Resampled(np.hstack(found), line, np.concatenate(chosen), edges, spacing)
