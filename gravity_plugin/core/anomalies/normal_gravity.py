"""Gravity of the reference ellipsoids, at any height."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..constants import Array


@dataclass(frozen=True)
class LevelEllipsoid:
    """A rotating ellipsoid that is a level surface of its own field."""

    name: str
    semi_major: float
    flattening: float
    gm: float
    rotation: float

    def gravity(self, latitude: Array, height: Array) -> Array:
        """Return normal gravity in m/s² at a geodetic latitude in degrees and a height in metres.

        This is the closed form in ellipsoidal coordinates (u, β) of Li and Götze (2001).
        """
        a = self.semi_major
        b = a * (1 - self.flattening)
        focus = np.sqrt(a**2 - b**2)
        sine, cosine = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
        normal = a**2 / np.hypot(a * cosine, b * sine)
        axial, polar = (normal + height) * cosine, (normal * (b / a) ** 2 + height) * sine

        excess = axial**2 + polar**2 - focus**2
        u = np.sqrt((excess + np.hypot(excess, 2 * focus * polar)) / 2)
        major_squared = u**2 + focus**2
        sin2_beta = (polar / u) ** 2

        q_surface = ((1 + 3 * (b / focus) ** 2) * np.arctan(focus / b) - 3 * b / focus) / 2
        q_slope = 3 * (1 + (u / focus) ** 2) * (1 - u / focus * np.arctan(focus / u)) - 1
        oblateness = (self.rotation * a) ** 2 * focus * q_slope / q_surface * (sin2_beta / 2 - 1 / 6)
        pull = (self.gm + oblateness) / major_squared - self.rotation**2 * u * (1 - sin2_beta)
        return pull / np.sqrt((u**2 + focus**2 * sin2_beta) / major_squared)


@dataclass(frozen=True)
class SeriesFormula:
    """An older gravity formula, γₑ (1 + s₂ sin²φ + s₄ sin⁴φ), with its ellipsoid."""

    name: str
    semi_major: float
    flattening: float
    equator: float
    sin2: float
    sin4: float
    spin_ratio: float

    def gravity(self, latitude: Array, height: Array) -> Array:
        """Return normal gravity in m/s², to second order in the height."""
        sin2 = np.sin(np.radians(latitude)) ** 2
        surface = self.equator * (1 + self.sin2 * sin2 + self.sin4 * sin2**2)
        linear = 2 * (1 + self.flattening * (1 - 2 * sin2) + self.spin_ratio)
        relative = height / self.semi_major
        return surface * (1 - linear * relative + 3 * relative**2)


GRS80 = LevelEllipsoid("GRS80", 6_378_137.0, 1 / 298.257222101, 3.986005e14, 7.292115e-5)
WGS84 = LevelEllipsoid("WGS84", 6_378_137.0, 1 / 298.257223563, 3.986004418e14, 7.292115e-5)
GRS67 = SeriesFormula("GRS67", 6_378_160.0, 1 / 298.247167427, 9.78031846, 0.005278895, 0.000023462, 0.0034498014)
# Published as 1 + 0.0052884 sin²φ − 0.0000059 sin²2φ.
INTERNATIONAL_1930 = SeriesFormula(
    "International 1930", 6_378_388.0, 1 / 297, 9.78049, 0.0052884 - 4 * 5.9e-6, 4 * 5.9e-6, 0.00344986
)

ELLIPSOIDS: tuple[LevelEllipsoid | SeriesFormula, ...] = (GRS80, WGS84, GRS67, INTERNATIONAL_1930)
