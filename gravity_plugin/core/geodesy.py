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
    """Return Earth-centred x, y, z in metres, along a last axis, for degrees at an ellipsoidal height of zero.

    N (cos φ cos λ,  cos φ sin λ,  (1 − e²) sin φ),    N = a / √(1 − e² sin²φ)
    """
    with np.errstate(invalid="ignore"):
        lam, phi = np.radians(longitude), np.radians(latitude)
        sine = np.sin(phi)
        normal = SEMI_MAJOR / np.sqrt(1 - ECCENTRICITY_SQUARED * sine**2)
        axial = normal * np.cos(phi)
        polar = normal * (1 - ECCENTRICITY_SQUARED) * sine
        return np.stack([axial * np.cos(lam), axial * np.sin(lam), polar], axis=-1)


def lonlat_of(points: Array) -> tuple[Array, Array]:
    """Return longitudes and latitudes in degrees, for Earth-centred metres on or very near the ellipsoid."""
    x, y, z = np.moveaxis(points, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, (1 - ECCENTRICITY_SQUARED) * np.hypot(x, y)))


def chord(distance: float) -> float:
    """Return the chord 2R sin(d/2R) of an arc d in metres; from half the circumference on, one that spans the Earth."""
    if distance >= HALF_CIRCUMFERENCE:
        return 4 * EARTH_RADIUS
    return 2 * EARTH_RADIUS * math.sin(distance / (2 * EARTH_RADIUS))


def cap_area(distance: float) -> float:
    """Return the area in m² of the spherical cap within an arc in metres of a point: π times the chord squared."""
    return math.pi * min(chord(distance), 2 * EARTH_RADIUS) ** 2


def unwrap_longitudes(longitude: Array) -> Array:
    """Return longitudes that run on without a jump, also for points on both sides of 180°."""
    angle = np.radians(longitude)
    middle = np.degrees(np.arctan2(np.nanmean(np.sin(angle)), np.nanmean(np.cos(angle))))
    return middle + (longitude - middle + 180) % 360 - 180


def metres_a_degree(latitude: Array) -> tuple[Array, Array]:
    """Return the lengths in metres of a degree of longitude and of latitude: N cos φ π/180 and M π/180.

    N and M are the ellipsoid's radii of curvature in the prime vertical and in the meridian.
    """
    bend = 1 - ECCENTRICITY_SQUARED * np.sin(np.radians(latitude)) ** 2
    normal = np.radians(SEMI_MAJOR) / np.sqrt(bend)
    return normal * np.cos(np.radians(latitude)), normal * (1 - ECCENTRICITY_SQUARED) / bend


def unit_vectors(longitude: Array, latitude: Array) -> Array:
    """Return directions from the centre of a sphere, along a last axis."""
    lam, phi = np.radians(longitude), np.radians(latitude)
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def local_axes(direction: Array) -> Array:
    """Return the unit vectors east, north and up, as rows, at the place in this direction."""
    longitude = math.degrees(math.atan2(direction[1], direction[0]))
    latitude = math.degrees(math.atan2(direction[2], math.hypot(direction[0], direction[1])))
    return unit_vectors(np.array([longitude + 90, longitude, longitude]), np.array([0, latitude + 90, latitude]))


def local_plane(longitude: Array, latitude: Array, centre: Array | None = None) -> tuple[Array, Array]:
    """Return metres east and north on an azimuthal equidistant map about a direction, or else the points' middle."""
    axes = local_axes(unit_vectors(longitude, latitude).mean(axis=0) if centre is None else centre)
    middle = surface_points(
        np.degrees(np.arctan2(axes[2, 1], axes[2, 0])), np.degrees(np.arcsin(axes[2, 2].clip(-1, 1)))
    )
    east, north, up = axes @ (surface_points(longitude, latitude) - middle).T
    across = np.hypot(east, north)
    arc = 2 * EARTH_RADIUS * np.arcsin(np.minimum(np.hypot(across, up) / (2 * EARTH_RADIUS), 1))
    stretch = arc / np.maximum(across, 1e-9)
    return east * stretch, north * stretch
