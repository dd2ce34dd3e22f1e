"""Catching single heights that cannot be what they seem, without a DEM. Heights are in metres."""

from __future__ import annotations

import numpy as np

from ...core.constants import Array, Mask
from ...core.geodesy import surface_points
from ...layers.reading.height_evidence import edited_since_conversion
from ...layers.reading.stations import Stations
from ..common.job import Job

NEIGHBOURS = 6
#: A height of exactly 0 is in doubt if all its neighbours are higher than this. Many programs write 0 for a missing Z.
ABOVE_ZERO_Z, ABOVE_ZERO_FIELD = 20.0, 200.0
#: Among ships over water this deep, a station on land would be on a rare island.
OPEN_SEA = 50.0


def check_zeros(job: Job, stations: Stations, height: Array, is_z: bool, may_be_ships: bool) -> None:
    """Flag heights of exactly 0 that stand for missing ones."""
    known = stations.usable & np.isfinite(height + stations.latitude)
    zero = known & (height == 0)
    if may_be_ships or not 0 < zero.sum() <= known.sum() / 2:
        return
    around = _neighbours(stations, height, zero, known & ~zero)
    zero[zero] = around.min(axis=1) > (ABOVE_ZERO_Z if is_z else ABOVE_ZERO_FIELD)
    if zero.any():
        stations.suspect(zero, "a height of 0 among much higher ones")
        job.log.warn(
            f"The height is exactly 0 at {stations.describe(zero)} of '{stations.name}', where the nearest others are "
            "far higher. It is used as it is. If it stands for a missing height, correct it or leave it empty."
        )


def check_converted(job: Job, stations: Stations) -> None:
    """Flag the rows whose `h_ortho` is older than a correction of the height that it was converted from."""
    field, edited = edited_since_conversion(stations, stations.z_axis)
    if (edited := edited & stations.usable).any():
        stations.suspect(edited, f"'h_ortho' does not agree with '{field}'")
        job.log.warn(
            f"'h_ortho' was converted from '{field}', but no longer agrees with it at {stations.describe(edited)}. "
            f"'h_ortho' is used. If you have corrected '{field}', choose that field instead."
        )


def check_depth_signs(job: Job, stations: Stations, height: Array) -> None:
    """Flag water depths that lack their minus sign, where a negative height is to mean a ship."""
    used, cure = stations.usable, "A water depth must be negative, or it is taken as a height on land."
    positive = used & (height > 0)
    if positive.any() and not (used & (height < 0)).any():
        job.log.warn(f"No height of '{stations.name}' is negative, so no station is taken as a ship. {cure}")
    elif positive.any():
        around = _neighbours(stations, height, positive, used)
        depth = -np.median(around, axis=1)
        positive[positive] = (around.max(axis=1) < -OPEN_SEA) & (
            abs(np.log2(np.maximum(depth, 1) / height[positive])) < 1
        )
        if positive.any():
            stations.suspect(positive, "a positive height among water depths")
            job.log.warn(
                f"The height is positive at {stations.describe(positive)}, among ships over as deep water. {cure}"
            )


def _neighbours(stations: Stations, height: Array, rows: Mask, among: Mask) -> Array:
    """Return the heights of the other stations nearest to each of some rows."""
    from scipy.spatial import cKDTree

    points, others = surface_points(stations.longitude, stations.latitude), np.flatnonzero(among)
    # A row that is among them is its own nearest.
    first = 1 + int((rows & among).any())
    ranks = list(range(first, min(first + NEIGHBOURS, len(others) + 1)))
    return np.asarray(height[others[cKDTree(points[others], balanced_tree=False).query(points[rows], ranks)[1]]])
