"""The Eötvös correction: the weight that a meter loses by moving over the turning Earth."""

from __future__ import annotations

import numpy as np

from ..anomalies.normal_gravity import WGS84
from ..constants import Array
from ..geodesy import metres_a_degree, surface_points, unit_vectors


def _radii(latitude: Array) -> tuple[Array, Array]:
    across, along = metres_a_degree(latitude)
    return np.degrees(across / np.cos(np.radians(latitude))), np.degrees(along)


def eotvos_correction(latitude: Array, height: Array, east: Array, north: Array) -> Array:
    """Return the Eötvös correction in m/s². It is added to the measured gravity, and is positive when going east.

        2ω v_E cos φ + v_E²/(N + h) + v_N²/(M + h)

    The latitude φ is in degrees, the height h in metres, and the speeds in m/s at that height. N and M are the
    ellipsoid's radii of curvature. Harlan (1968), J. Geophys. Res. 73, 4675.
    """
    normal, meridian = _radii(latitude)
    return (
        2 * WGS84.rotation * east * np.cos(np.radians(latitude))
        + east**2 / (normal + height)
        + north**2 / (meridian + height)
    )


def track_speeds(longitude: Array, latitude: Array, height: Array, seconds: Array) -> tuple[Array, Array]:
    """Return speeds east and north in m/s at the meter's height, by central differences.

    Positions are in degrees, heights in metres, and the seconds must increase.
    """
    velocity = np.gradient(
        surface_points(longitude, latitude), seconds - seconds[0], axis=0, edge_order=2 if len(seconds) > 2 else 1
    )
    axes = (unit_vectors(longitude + 90, 0 * latitude), unit_vectors(longitude, latitude + 90))
    east, north = (
        (velocity * axis).sum(axis=1) * (1 + height / radius) for axis, radius in zip(axes, _radii(latitude))
    )
    return east, north
