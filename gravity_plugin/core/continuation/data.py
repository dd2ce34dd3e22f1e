"""Measurements, and their means over bins too small to blur the signal."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..constants import Array, Indices

#: Fewer points than this are used as they are.
FEW_POINTS = 5000
#: Points this far above or below the targets, in metres, see a smooth field.
SMOOTH_DISTANCE = 500.0


class Data(NamedTuple):
    """Rows of x, y and height in metres; gravity in m/s²; and the variance of the noise of each value."""

    places: Array
    values: Array
    variance: Array

    def only(self, rows: Array) -> Data:
        """Return some of them."""
        return Data(self.places[rows], self.values[rows], self.variance[rows])

    @property
    def mean(self) -> float:
        """Return the plain mean. It is the same at every height, so it is taken out and put back."""
        return float(self.values.mean())


def trend_of(data: Data, places: Array) -> tuple[Array, Array]:
    """Return the least-squares plane a + bx + cy of the values, at the data and at other places.

    A plane is harmonic and the same at every height, so it needs no continuation.
    """
    designs = [np.column_stack([np.ones(len(each)), each[:, :2]]) for each in (data.places, places)]
    plane = np.linalg.lstsq(designs[0], data.values, rcond=None)[0]
    return designs[0] @ plane, designs[1] @ plane


def bin_side(places: Array, target_height: float) -> float:
    """Return the width of a bin in metres: a third of the points' height above or below the targets, or 0 for none."""
    distance = abs(places[:, 2] - target_height)
    smooth = distance > SMOOTH_DISTANCE
    return float(np.percentile(distance[smooth], 25) / 3) if len(places) > FEW_POINTS and smooth.any() else 0.0


def bins_of(places: Array, target_height: float) -> Indices:
    """Return each point's bin. A bin is a third as wide as the points are far from the targets' height in metres."""
    distance, alone, side = abs(places[:, 2] - target_height), np.arange(len(places)), bin_side(places, target_height)
    if not side:
        return alone
    smooth = distance > SMOOTH_DISTANCE
    cells = np.floor((places - places.min(axis=0)) / (side, side, side / 2)).astype(np.int64)
    keys = np.ravel_multi_index(tuple(cells.T), cells.max(axis=0) + 1)
    return np.asarray(np.unique(np.where(smooth & (distance > 1.5 * side), keys, -1 - alone), return_inverse=True)[1])


def bin_means(bins: Indices, variance: Array, *columns: Array) -> list[Array]:
    """Return the variance of each bin's weighted mean, and that mean of each column.

    mean = Σ (x/σ²) / Σ (1/σ²)        variance = 1 / Σ (1/σ²)
    """
    weights = 1 / variance
    total = np.bincount(bins, weights)
    return [1 / total, *(np.bincount(bins, weights * column) / total for column in columns)]
