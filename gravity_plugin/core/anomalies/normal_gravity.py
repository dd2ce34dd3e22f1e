"""Normal gravity of the reference ellipsoids, at any height."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..constants import Array


@dataclass(frozen=True)
class LevelEllipsoid:
    """A rotating ellipsoid that is a level surface of its own field: a in metres, f, GM in m³/s², and ω in rad/s."""

    name: str
    semi_major: float
    flattening: float
    gm: float
    rotation: float

    def gravity(self, latitude: Array, height: Array) -> Array:
        """Return normal gravity γ in m/s², at a geodetic latitude in degrees and an ellipsoidal height in metres.

            γ = √(γ_u² + γ_β²)

        This is the closed form in ellipsoidal coordinates (u, β), so no free-air gradient is needed. γ is positive, and
        includes the centrifugal acceleration. Li and Götze (2001), Geophysics 66, 1660.
        """
        a = self.semi_major
        b = a * (1 - self.flattening)
        focus = np.sqrt(a**2 - b**2)
        axial, polar = self._meridian(latitude, height)

        excess = axial**2 + polar**2 - focus**2
        u = np.sqrt((excess + np.hypot(excess, 2 * focus * polar)) / 2)
        major_squared = u**2 + focus**2
        sin2_beta = (polar / u) ** 2

        q_surface, q = (
            ((1 + 3 * (each / focus) ** 2) * np.arctan(focus / each) - 3 * each / focus) / 2 for each in (b, u)
        )
        q_slope = 3 * (1 + (u / focus) ** 2) * (1 - u / focus * np.arctan(focus / u)) - 1
        oblateness = (self.rotation * a) ** 2 * focus * q_slope / q_surface * (sin2_beta / 2 - 1 / 6)
        pull = (self.gm + oblateness) / major_squared - self.rotation**2 * u * (1 - sin2_beta)
        sideways = self.rotation**2 * (major_squared - a**2 * q / q_surface) * axial * polar / (u * major_squared)
        return np.hypot(pull, sideways) / np.sqrt((u**2 + focus**2 * sin2_beta) / major_squared)

    def geocentric(self, latitude: Array, height: Array) -> tuple[Array, Array]:
        """Return the geocentric latitude in radians and the radius in metres, for geodetic degrees and metres."""
        axial, polar = self._meridian(latitude, height)
        return np.arctan2(polar, axial), np.hypot(axial, polar)

    def zonals(self, degree: int = 12) -> Array:
        """Return the fully normalized coefficients of the ellipsoid's gravitational potential, by degree.

            C̄₂ₖ = −J₂ₖ/√(4k + 1),    J₂ₖ = (−1)ᵏ⁺¹ 3e²ᵏ (1 − k + 5k J₂/e²) / ((2k + 1)(2k + 3))

        They have no unit, and refer to its own GM and semi-major axis. Heiskanen and Moritz (1967), Physical Geodesy.
        """
        first, second = self.flattening * (2 - self.flattening), np.sqrt(1 / (1 - self.flattening) ** 2 - 1)
        spin = self.rotation**2 * self.semi_major**3 * (1 - self.flattening) / self.gm
        q = sum((-1) ** k * 2 * (k + 1) * second ** (2 * k + 3) / ((2 * k + 3) * (2 * k + 5)) for k in range(10))
        j2, k = first / 3 * (1 - 2 / 15 * spin * second / q), np.arange(degree // 2 + 1)
        zonals = np.zeros(degree + 1)
        zonals[::2] = (
            3 * (-first) ** k / ((2 * k + 1) * (2 * k + 3)) * (1 - k + 5 * k * j2 / first) / np.sqrt(4 * k + 1)
        )
        return zonals

    def plumb_line(self, latitude: Array, height: Array) -> Array:
        """Return the latitude in radians of the normal plumb line, at geodetic degrees and a height in metres."""
        angle, radius = self.geocentric(latitude, height)
        sine, cosine, spin = np.sin(angle), np.cos(angle), self.rotation**2 * radius
        down, south = -spin * cosine**2, spin * cosine * sine
        for n in range(0, 7, 2):
            term = self.gm / radius**2 * (self.semi_major / radius) ** n * self.zonals()[n] * np.sqrt(2 * n + 1)
            legendre = np.polynomial.Legendre.basis(n)
            down, south = down + (n + 1) * term * legendre(sine), south - term * cosine * legendre.deriv()(sine)
        return angle + np.arctan2(south, down)

    def _meridian(self, latitude: Array, height: Array) -> tuple[Array, Array]:
        sine, cosine, ratio = np.sin(np.radians(latitude)), np.cos(np.radians(latitude)), 1 - self.flattening
        normal = self.semi_major / np.hypot(cosine, ratio * sine)
        return (normal + height) * cosine, (normal * ratio**2 + height) * sine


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
        """Return normal gravity in m/s², at a geodetic latitude φ in degrees and a height h in metres.

            γ = γ₀(φ) (1 − 2 (1 + f + m − 2f sin²φ) h/a + 3 h²/a²)

        m is `spin_ratio`, ω²a²b/GM. Heiskanen and Moritz (1967), Physical Geodesy.
        """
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

#: The same four, each with a potential, which a global model is compared with.
LEVEL_ELLIPSOIDS = (
    GRS80,
    WGS84,
    LevelEllipsoid(GRS67.name, GRS67.semi_major, GRS67.flattening, 3.98603e14, 7.2921151467e-5),
    LevelEllipsoid(INTERNATIONAL_1930.name, 6_378_388.0, 1 / 297, 3.986329e14, 7.2921151e-5),
)
