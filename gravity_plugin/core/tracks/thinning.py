"""Filtering along a line, and resampling it."""

from __future__ import annotations

import numpy as np

from ..constants import Array

#: The SD of the filter in spacings. It keeps 95 % of a wave 8 spacings long, and 4 % of one that is 1.
WIDTH = 0.4
#: A line is cut where its points are this many spacings apart.
LONGEST_GAP = 2.0


def thin_line(points: Array, columns: Array, spacing: float) -> tuple[Array, Array, Array]:
    """Resample a line every `spacing` metres. Return the places, the columns' values, and the points nearest to each.

    The points are Earth-centred metres, in order. Each value is a local linear regression with Gaussian weights, whose
    standard deviation is 0.4 spacings.
    """
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    pieces = np.split(np.arange(len(points)), np.flatnonzero(steps > LONGEST_GAP * spacing) + 1)
    along = np.append(0, np.cumsum(steps)) / spacing
    found = [
        _thin_piece(along[piece] - along[piece[0]], np.vstack([points[piece].T, columns[:, piece]])) for piece in pieces
    ]
    values, counts = np.hstack([each[0] for each in found]), np.concatenate([each[1] for each in found])
    return values[:3].T, values[3:], counts


def _thin_piece(along: Array, columns: Array) -> tuple[Array, Array]:
    """Fit a weighted straight line about each sample, so that a slope is not bent at the ends."""
    count = int(along[-1] + 1e-6) + 1
    along = along - (along[-1] - (count - 1)) / 2
    nearest = np.round(along).astype(int).clip(0, count - 1)
    samples = (nearest + np.arange(-2, 3)[:, None]).ravel()
    source = np.tile(np.arange(len(along)), 5)[(samples >= 0) & (samples < count)]
    samples = samples[(samples >= 0) & (samples < count)]
    offset = along[source] - samples
    weight = np.exp(-0.5 * (offset / WIDTH) ** 2)
    s0, s1, s2 = (np.bincount(samples, weight * offset**power, count) for power in range(3))
    s2 = s2 + 1e-6 * s0
    share = weight * (s2[samples] - s1[samples] * offset) / (s0 * s2 - s1**2)[samples]
    return np.array([np.bincount(samples, share * column[source], count) for column in columns]), np.bincount(
        nearest, minlength=count
    )
