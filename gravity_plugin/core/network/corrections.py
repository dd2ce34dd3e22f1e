"""What is added to a reading before the adjustment, in m/s²."""

from __future__ import annotations

import numpy as np

from ..constants import MGAL, Array

#: The elastic Earth's tide is this much larger than a rigid one's.
GRAVIMETRIC_FACTOR = 1.16
FREE_AIR_GRADIENT = 0.3086 * MGAL
#: Per hPa.
BAROMETRIC_ADMITTANCE = 0.0003 * MGAL

_GM_MOON, _GM_SUN = 4.9028e12, 1.32712e20
_MOON_DISTANCE, _SUN_DISTANCE = 3.84402e8, 1.495979e11
_MOON_ECCENTRICITY, _MEAN_MOTIONS = 0.0549, 0.074804
_MOON_TILT, _OBLIQUITY = np.radians(5.145), np.radians(23.452)


def earth_tide(seconds: Array, longitude: Array, latitude: Array) -> Array:
    """Return the tide correction in m/s²: the upward tidal acceleration of the Moon and the Sun. It is added.

        1.16 Σ GM r/d³ (3 cos²θ − 1),    with the Moon's term of degree 3

    d is a body's distance, and θ its zenith angle. `seconds` count from EPOCH in UTC, and positions are in degrees. The
    permanent tide is included, as in the gravimeters' own columns. Longman (1959), J. Geophys. Res. 64, 2351.
    """
    centuries = (seconds / 86_400 + 36_524.5) / 36_525
    moon, perigee, sun, node, perihelion = (
        np.radians(start + rate * centuries + curve * centuries**2)
        for start, rate, curve in (
            (270.436589, 481_267.890569, 0.00198),
            (334.329556, 4_069.034033, -0.010325),
            (279.696678, 36_000.768925, 0.000303),
            (259.183275, -1_934.142008, 0.002078),
            (281.220833, 1.719175, 0.000453),
        )
    )
    sidereal = np.radians(seconds % 86_400 / 240 - 180 + longitude) + sun
    phi = np.radians(latitude)
    radius = 6_378_270 / np.sqrt(1 + 0.006738 * np.sin(phi) ** 2)

    def zenith_cosine(along: Array, tilt: Array, meridian: Array) -> Array:
        level = np.cos(along) * np.cos(meridian) + np.cos(tilt) * np.sin(along) * np.sin(meridian)
        return np.asarray(np.sin(phi) * np.sin(tilt) * np.sin(along) + np.cos(phi) * level)

    tilt = np.arccos(np.cos(_OBLIQUITY) * np.cos(_MOON_TILT) - np.sin(_OBLIQUITY) * np.sin(_MOON_TILT) * np.cos(node))
    crossing = np.arcsin(np.sin(_MOON_TILT) * np.sin(node) / np.sin(tilt))
    to_node = np.arctan2(
        np.sin(_OBLIQUITY) * np.sin(node) / np.sin(tilt),
        np.cos(node) * np.cos(crossing) + np.sin(node) * np.sin(crossing) * np.cos(_OBLIQUITY),
    )
    e, m = _MOON_ECCENTRICITY, _MEAN_MOTIONS
    anomaly, evection, variation = moon - perigee, moon - 2 * sun + perigee, 2 * (moon - sun)
    along = moon - node + to_node + 2 * e * np.sin(anomaly) + 5 / 4 * e**2 * np.sin(2 * anomaly)
    along = along + 15 / 4 * m * e * np.sin(evection) + 11 / 8 * m**2 * np.sin(variation)
    wobble = e * np.cos(anomaly) + e**2 * np.cos(2 * anomaly) + 15 / 8 * m * e * np.cos(evection)
    nearness = (1 + (wobble + m**2 * np.cos(variation)) / (1 - e**2)) / _MOON_DISTANCE
    cosine = zenith_cosine(along, tilt, sidereal - crossing)
    lunar = 3 * cosine**2 - 1 + 1.5 * radius * nearness * (5 * cosine**3 - 3 * cosine)

    oval = 0.01675104 - 0.0000418 * centuries
    sun_nearness = (1 + oval * np.cos(sun - perihelion) / (1 - oval**2)) / _SUN_DISTANCE
    solar = 3 * zenith_cosine(sun + 2 * oval * np.sin(sun - perihelion), _OBLIQUITY, sidereal) ** 2 - 1
    return np.asarray(
        GRAVIMETRIC_FACTOR * radius * (_GM_MOON * nearness**3 * lunar + _GM_SUN * sun_nearness**3 * solar)
    )


def pressure_correction(pressure: Array, height: Array) -> Array:
    """Return the air pressure correction in m/s², for a pressure p in hPa and an elevation H in metres. It is added.

        0.3 µGal/hPa × (p − 1013.25 (1 − 0.0065 H/288.15)^5.2559)

    Torge (1989), Gravimetry.
    """
    return np.asarray(BAROMETRIC_ADMITTANCE * (pressure - 1013.25 * (1 - 0.0065 * height / 288.15) ** 5.2559))
