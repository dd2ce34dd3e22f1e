"""Positions on the WGS 84 ellipsoid, and how it is laid on the sphere.

The straight line between two points of the ellipsoid is taken as their chord on the sphere. Out to
167 km that equals the arc of their true distance to 3 parts in 10 million.
"""

from __future__ import annotations

import math

import numpy as np

from .constants import EARTH_RADIUS, Array

SEMI_MAJOR = 6_378_137.0
FLATTENING = 1 / 298.257223563
ECCENTRICITY_SQUARED = FLATTENING * (2 - FLATTENING)
HALF_CIRCUMFERENCE = math.pi * EARTH_RADIUS


def surface_points(longitude: Array, latitude: Array) -> Array:
    """Return Earth-centred x, y, z in metres, along a last axis, for degrees at height zero."""
    with np.errstate(invalid="ignore"):
        lam, phi = np.radians(longitude), np.radians(latitude)
        sine = np.sin(phi)
        normal = SEMI_MAJOR / np.sqrt(1 - ECCENTRICITY_SQUARED * sine**2)
        axial = normal * np.cos(phi)
        polar = normal * (1 - ECCENTRICITY_SQUARED) * sine
        return np.stack([axial * np.cos(lam), axial * np.sin(lam), polar], axis=-1)


def chord(distance: float) -> float:
    """Return the chord of an arc in metres; from half the circumference on, one that reaches everywhere."""
    if distance >= HALF_CIRCUMFERENCE:
        return 4 * EARTH_RADIUS
    return 2 * EARTH_RADIUS * math.sin(distance / (2 * EARTH_RADIUS))


def cap_area(distance: float) -> float:
    """Return the area in m² within a distance of a point."""
    return math.pi * min(chord(distance), 2 * EARTH_RADIUS) ** 2


def unwrap_longitudes(longitude: Array) -> Array:
    """Return longitudes that run on without a jump, also for points on both sides of 180°."""
    angle = np.radians(longitude)
    middle = np.degrees(np.arctan2(np.nanmean(np.sin(angle)), np.nanmean(np.cos(angle))))
    return middle + (longitude - middle + 180) % 360 - 180
