"""Closed forms for a spherical cap of uniform density, seen from a point on its axis."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..constants import EARTH_RADIUS, Array, G


class Effect(NamedTuple):
    """Attraction in m/s², positive down, and potential in m²/s², at each station."""

    attraction: Array
    potential: Array

    def plus(self, other: Effect, factor: float | Array = 1.0) -> Effect:
        """Return this effect plus a multiple of another."""
        return Effect(self.attraction + factor * other.attraction, self.potential + factor * other.potential)


def no_effect(count: int | tuple[int, ...]) -> Effect:
    """Return the effect of no mass."""
    return Effect(np.zeros(count), np.zeros(count))


def cap(height: Array, base: float | Array, top: float | Array, density: float | Array, radius: float) -> Effect:
    """Return the attraction (m/s², positive down) and the potential (m²/s²) of a spherical cap, on its axis.

    The station's height, the cap's base and top, and its radius along sea level are in metres, and its density in
    kg/m³. With the station at radius r, mass at r′ and angle ψ, distance L, u = r′ − r cos ψ, s = r sin ψ and Q = r cos
    ψ (uL + s² ln(u + L)), and [[ ]] taken over both r′ and both ψ:

        attraction = 2πGρ / r² [[ r′²L − 2L³/3 − Q ]]
        potential  = 2πGρ / r  [[ L³/3 + Q/2 ]]

    The station may be inside the cap. A top below the base counts as negative mass. For a station on top of it, this is
    the Bullard A and B terms together: LaFehr (1991), Geophysics 56, 1179.
    """
    if np.all(top == base):
        return no_effect(np.broadcast(height, top).shape)
    angle = min(radius / EARTH_RADIUS, math.pi)
    total = sum(
        sign * (_primitive(height, top, psi) - _primitive(height, base, psi)) for sign, psi in ((1, angle), (-1, 0.0))
    )
    attraction, potential = 2 * math.pi * G * density * np.asarray(total)
    return Effect(attraction, potential)


def _primitive(height: Array, level: float | Array, angle: float) -> Array:
    r, r_mass = EARTH_RADIUS + height, EARTH_RADIUS + level
    if angle:
        drop = 2 * r * math.sin(angle / 2) ** 2
        u = level - height + drop
        s2 = (r * math.sin(angle)) ** 2
        length = np.sqrt(u**2 + s2)
        with np.errstate(divide="ignore", invalid="ignore"):
            logarithm = np.log(np.where(u < 0, s2 / (length - u), u + length))
            q = (r - drop) * (u * length + np.where(s2 > 0, s2 * logarithm, 0.0))
    else:
        length = abs(level - height)
        q = r * ((level - height) * length)
    third = length * length * length / 3
    return np.array([(r_mass**2 * length - 2 * third - q) / r**2, (third + q / 2) / r])
