"""How wide and how dense a set of points is, which limits the wavelengths that it can show."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..constants import Array


class Layout(NamedTuple):
    """Lengths in metres."""

    #: The longer side of the points' box, and their width across their longest direction.
    extent: float
    width: float
    #: The median distance to the nearest other place, and the side of the area that each place has.
    nearest: float
    spacing: float
    places: int

    @property
    def in_lines(self) -> bool:
        """Tell whether the points are far closer to their neighbours than their number suggests, as along lines."""
        return self.spacing > 4 * self.nearest

    @property
    def area(self) -> float:
        """Return the area of the points' box."""
        return self.spacing**2 * self.places

    @property
    def usual_gap(self) -> float:
        """Return the distance from the points up to which a place is still among them, also between lines."""
        return max(3 * self.spacing, 3 * self.nearest, min(self.spacing**2 / self.nearest, self.width / 8))


def layout_of(x: Array, y: Array) -> Layout:
    """Measure points on a plane. Those at one place count once."""
    from scipy.spatial import cKDTree

    distinct = np.unique(np.round(x, 2) + 1j * np.round(y, 2))
    points = np.column_stack([distinct.real, distinct.imag])
    if len(points) < 3:
        return Layout(float(max(np.ptp(x), np.ptp(y))), 0.0, 0.0, 0.0, len(points))
    across, along = (
        np.ptp(points[:, 0] * axis[0] + points[:, 1] * axis[1]) for axis in np.linalg.eigh(np.cov(points.T))[1].T
    )
    sample = points[:: len(points) // 5000 + 1]
    nearest = np.median(cKDTree(points, balanced_tree=False).query(sample, 2)[0][:, 1])
    area = min(across * along, np.ptp(x) * np.ptp(y))
    return Layout(
        float(max(np.ptp(x), np.ptp(y))), float(across), float(nearest), math.sqrt(area / len(points)), len(points)
    )
