"""The squares of longitude and latitude that lie within a distance of some places."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..constants import Array

#: The ellipsoid's least radius of curvature, in metres, so that no angle comes out too small.
_LEAST_RADIUS = 6_335_000.0


class Box(NamedTuple):
    """An area in degrees. Across 180°, `east` is beyond 180."""

    west: float
    south: float
    east: float
    north: float


def _boxes_around(longitude: Array, latitude: Array, distance: float) -> Array:
    """Return the rows west, south, east and north of the boxes around each place's circle."""
    angle = min(distance / _LEAST_RADIUS, math.pi)
    south, north = latitude - math.degrees(angle), latitude + math.degrees(angle)
    sine = math.sin(angle) / np.cos(np.radians(latitude)).clip(1e-12)
    half = np.where((south <= -90) | (north >= 90), 180, np.degrees(np.arcsin(sine.clip(-1, 1))))
    return np.array([longitude - half, south.clip(-90), longitude + half, north.clip(max=90)])


def box_around(longitude: Array, latitude: Array, distance: float) -> Box:
    """Return the narrowest box that holds all within a distance, in metres, of some places in degrees."""
    turned = np.sort(longitude % 360)
    start = turned[np.argmax(np.diff(turned, prepend=turned[-1] - 360))]
    edges = _boxes_around((longitude % 360 - start) % 360 + (start + 180) % 360 - 180, latitude, distance)
    (west, south), (east, north) = edges[:2].min(axis=1).tolist(), edges[2:].max(axis=1).tolist()
    return Box(-180, south, 180, north) if east - west >= 359 else Box(west, south, east, north)


def tiles_near(longitude: Array, latitude: Array, distance: float, side: int) -> list[tuple[int, int]]:
    """Return the west and south edges, from −180 and −90 on, of the tiles within a distance of some places."""
    wanted = np.zeros((180 // side, 360 // side), bool)
    edges = _boxes_around(longitude, latitude, distance).T + np.array([180, 90, 180, 90])
    for west, south, east, north in np.unique(np.floor(edges / side).astype(int), axis=0).tolist():
        wanted[min(south, len(wanted) - 1) : north + 1, np.arange(west, east + 1) % wanted.shape[1]] = True
    return [(column * side - 180, row * side - 90) for row, column in np.argwhere(wanted).tolist()]
