"""The atmosphere: the classic correction for it, and the standard atmosphere as a layer of mass."""

from __future__ import annotations

import functools
import math

import numpy as np

from ..constants import EARTH_RADIUS, MGAL, Array, G
from ..mass.rings import Effect
from ..mass.sheet import Sheet

FITTED_TO = 10_000.0
STRATOSPHERE_SCALE_HEIGHT = 6_400.0


def atmospheric_correction(height: Array) -> Array:
    """Return the atmospheric correction in m/s², at an orthometric height H in metres. It is positive, and is added.

        δg = 0.874 − 9.9e-5 H + 3.56e-9 H²  mGal

    Normal gravity includes the mass of the air above the station, which does not attract it. The parabola holds to 10
    km, and above that the correction falls off as the pressure does. Hinze et al. (2005), Geophysics 70, J25.
    """
    low = np.minimum(height, FITTED_TO)
    return MGAL * (0.874 - 9.9e-5 * low + 3.56e-9 * low**2) * np.exp((low - height) / STRATOSPHERE_SCALE_HEIGHT)


# The U.S. Standard Atmosphere of 1976: the geopotential height in metres at which each layer ends, and kelvin there.
_LAYER_TOPS = (-12e3, 0.0, 11e3, 20e3, 32e3, 47e3, 51e3, 71e3, 85e3)
_TEMPERATURES = (366.15, 288.15, 216.65, 216.65, 228.65, 270.65, 270.65, 214.65, 186.65)
_GAS_CONSTANT, _STANDARD_GRAVITY = 287.053, 9.80665
SEA_LEVEL_AIR = 101_325 / (_GAS_CONSTANT * 288.15)


@functools.cache
def _profile() -> tuple[Array, Array]:
    """Return heights 20 m apart, and the standard air's density there."""
    heights = np.arange(-12e3, 86e3, 20.0)
    geopotential = heights * EARTH_RADIUS / (EARTH_RADIUS + heights)
    temperature = np.interp(geopotential, _LAYER_TOPS, _TEMPERATURES)
    decay = _from_sea_level(geopotential, _STANDARD_GRAVITY / (_GAS_CONSTANT * temperature))
    return heights, SEA_LEVEL_AIR * 288.15 / temperature * np.exp(-decay)


def _from_sea_level(heights: Array, values: Array) -> Array:
    total = np.concatenate([[0], np.cumsum(np.diff(heights) * (values[1:] + values[:-1]) / 2)])
    return total - np.interp(0, heights, total)


def standard_air(height: Array) -> Effect:
    """Return the attraction (m/s², positive down) and potential (m²/s²) of the atmosphere, at heights in metres.

        g = 4πG/r² ∫ ρ r′² dr′ below r        V = g r + 4πG ∫ ρ r′ dr′ above r

    The air lies in spherical shells from sea level up, with the density ρ of the U.S. Standard Atmosphere (1976).
    """
    heights, density = _profile()
    radii, radius, level = EARTH_RADIUS + heights, EARTH_RADIUS + height, np.maximum(height, 0)
    below = np.interp(level, heights, _from_sea_level(heights, density * radii**2))
    moments = _from_sea_level(heights, density * radii)
    above = moments[-1] - np.interp(level, heights, moments)
    return Effect(4 * math.pi * G * below / radius**2, 4 * math.pi * G * (below / radius + above))


def displaced_air() -> Sheet:
    """Return the air that land displaces, as the same mass at the air's density at sea level, ρ₀.

    Its top is at ∫ ρ/ρ₀ dh, from sea level to the ground, in metres. Its effect is subtracted from `standard_air`.
    """
    heights, density = _profile()
    # To 0.3 % up to 9 km, and far quicker on millions of cells than a look-up.
    land = (heights >= 0) & (heights <= 9000)
    _, first, second, third = np.polynomial.polynomial.polyfit(
        heights[land], _from_sea_level(heights, density / SEA_LEVEL_AIR)[land], [1, 2, 3]
    ).tolist()

    def top(ground: Array) -> Array:
        height = np.maximum(ground, 0)
        return height * (first + height * (second + height * third))

    return Sheet(SEA_LEVEL_AIR, 0.0, top)
