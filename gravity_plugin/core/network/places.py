"""One position for a station that has been located several times."""

from __future__ import annotations

import numpy as np

from ..constants import Array, Indices
from ..geodesy import surface_points
from ..statistics import group_medians

#: Two fixes of a handheld GPS at one station are nearer than this, in metres.
SAME_PLACE = 30.0


def median_places(group: Indices, places: Array, count: int) -> tuple[Array, Array]:
    """Return each group's median longitude, latitude and height, and how far in metres its furthest place is."""
    longitude, first = places[:, 0], np.zeros(count)
    known = np.isfinite(longitude)
    first[group[known]] = longitude[known]
    # A station at 180° may have fixes on both sides.
    longitude = longitude - 360 * np.round((longitude - first[group]) / 360)
    medians = np.column_stack([group_medians(group, axis, count) for axis in (longitude, *places.T[1:])])
    away = np.linalg.norm(surface_points(*places.T[:2]) - surface_points(*medians[group].T[:2]), axis=1)
    furthest = np.zeros(count)
    np.fmax.at(furthest, group, away)
    return medians, furthest


def number_by_place(places: Array) -> Indices:
    """Number the stations in the order of their first reading, taking near places as one station."""
    from scipy.spatial import cKDTree

    points = surface_points(*places.T[:2])
    tree, numbers, count = cKDTree(points), np.full(len(places), -1), 0
    for row in range(len(places)):
        if numbers[row] < 0:
            near = np.array(tree.query_ball_point(points[row], SAME_PLACE / 2))
            numbers[near[numbers[near] < 0]], count = count, count + 1
    return numbers
