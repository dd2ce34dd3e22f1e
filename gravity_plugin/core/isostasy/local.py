"""Local compensation, straight under the load, with equal masses on the sphere."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..constants import EARTH_RADIUS, Array
from ..mass.sheet import Sheet
from ..terrain.topography import Materials


def load(ground: Array, materials: Materials) -> Array:
    """Return m = ρ ((R + H)³ − R³) in kg: three times the topography's mass in a unit of solid angle.

    H is the elevation in metres. Below sea level, ρ is the density that is missing, and m is negative.
    """
    height = np.asarray(ground, float)
    volume = height * (3 * EARTH_RADIUS**2 + height * (3 * EARTH_RADIUS + height))
    return volume * np.where(height > 0, materials.rock, materials.deficit)


@dataclass(frozen=True)
class Crust:
    """The reference Moho depth T in metres, and the density of the mantle minus that of the crust, Δρ in kg/m³."""

    thickness: float
    contrast: float

    def airy_rise(self, ground: Array, materials: Materials) -> Array:
        """Return `balancing_rise`, limited so that the Moho stays below the sea floor."""
        return np.minimum(self.balancing_rise(ground, materials), ground + self.thickness)

    def balancing_rise(self, ground: Array, materials: Materials) -> Array:
        """Return how far the Airy–Heiskanen Moho is above its reference depth, in metres, for elevations in metres.

            rise = ∛((R − T)³ − m/Δρ) − (R − T) ≈ −H ρ/Δρ

        It is negative under mountains. Heiskanen and Moritz (1967), Physical Geodesy.
        """
        normal = EARTH_RADIUS - self.thickness
        return np.cbrt(normal**3 - load(ground, materials) / self.contrast) - normal

    def airy(self, materials: Materials) -> Sheet:
        """Return the Airy–Heiskanen roots and antiroots, as a sheet of the density Δρ from the reference depth."""
        return Sheet(self.contrast, -self.thickness, lambda ground: self.airy_rise(ground, materials) - self.thickness)

    def from_rise(self) -> Sheet:
        """Return the same sheet for a grid that holds the Moho's rise above its reference depth, in metres."""
        return Sheet(self.contrast, -self.thickness, lambda rise: rise - self.thickness)


def pratt(depth: float, materials: Materials) -> list[Sheet]:
    """Return the Pratt–Hayford compensation, between a depth D in metres and b, the lower of sea level and the ground.

        δρ = −m / ((R + b)³ − (R − D)³)  in kg/m³

    It is negative under land, and positive under the sea. Heiskanen and Moritz (1967), Physical Geodesy.
    """
    bottom = (EARTH_RADIUS - depth) ** 3

    def under_land(ground: Array) -> Array:
        return load(np.maximum(ground, 0), materials) / (EARTH_RADIUS**3 - bottom)

    def under_sea(ground: Array) -> Array:
        floor = np.minimum(ground, 0, dtype=float)
        return -load(floor, materials) / ((EARTH_RADIUS + floor) ** 3 - bottom)

    return [
        Sheet(-1.0, -depth, np.zeros_like, under_land),
        Sheet(1.0, -depth, lambda ground: np.minimum(ground, 0), under_sea),
    ]
