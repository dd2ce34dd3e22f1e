"""Gravity, disturbance, anomaly and height anomaly from a global model, by their exact definitions."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from ..anomalies.normal_gravity import LevelEllipsoid
from ..constants import Array
from ..tasks import Monitor
from .series import Series
from .synthesis import at_points, on_grid

#: The permanent tide in C₂₀, beyond that of a tide-free model.
TIDE_TERMS = {"tide_free": 0.0, "zero_tide": -4.173e-9, "mean_tide": -4.173e-9 - 1.3914e-8}


class Kind(Enum):
    """What a model's coefficients describe."""

    GRAVITY = "the Earth's gravity field"
    PART = "a part of the potential, such as that of the topography"
    HEIGHTS = "heights or other values on the sphere"


@dataclass(frozen=True)
class Model:
    """A series with what its file says about it."""

    name: str
    kind: Kind
    series: Series
    gm: float
    radius: float
    tide_system: str = "unknown"


class Field(NamedTuple):
    """Gravity, its disturbance and its anomaly in m/s², and the height anomaly in metres, positive upward."""

    gravity: Array
    disturbance: Array
    anomaly: Array
    height_anomaly: Array


@dataclass(frozen=True)
class Disturbing:
    """The disturbing potential T: a band of a model's degrees, minus the normal field's terms in that band."""

    model: Model
    ellipsoid: LevelEllipsoid
    weights: Array

    @classmethod
    def of(cls, model: Model, ellipsoid: LevelEllipsoid, lowest: int, tide_system: str = "") -> Disturbing:
        """Take the degrees from `lowest` up, in the model's tide system or in another."""
        series = model.series
        if model.kind == Kind.GRAVITY:
            series = Series(series.degree, series.coefficients.copy())
            for n, normal in enumerate(ellipsoid.zonals()[: series.degree + 1]):
                series.coefficients[n, 0] -= (
                    normal * ellipsoid.gm / model.gm * (ellipsoid.semi_major / model.radius) ** n
                )
            if tide_system and series.degree >= 2:
                series.coefficients[2, 0] += TIDE_TERMS[tide_system] - TIDE_TERMS[model.tide_system]
        return cls(replace(model, series=series), ellipsoid, (np.arange(series.degree + 1) >= lowest).astype(float))

    def at_points(self, longitude: Array, latitude: Array, height: Array, monitor: Monitor) -> Field:
        """Return the field at geodetic degrees and ellipsoidal heights h in metres.

            T = GM/r Σₙ (R/r)ⁿ Σₘ (ΔCₙₘ cos mλ + Sₙₘ sin mλ) Pₙₘ(sin φ)        g = |∇(U + T)|
            disturbance = g − γ(h)        ζ = T/γ        anomaly = g − γ(h − ζ)

        U is the normal potential, with rotation. Barthelmes (2013), GFZ Scientific Technical Report STR09/02.
        """
        angle, radius = self.ellipsoid.geocentric(latitude, height)

        def level(geocentric: Array) -> Array:
            flattened = np.hypot(np.cos(geocentric), np.sin(geocentric) / (1 - self.ellipsoid.flattening))
            return self.model.radius / self.ellipsoid.semi_major * flattened

        place = (np.radians(longitude), angle, self.model.radius / radius)
        return self._field(at_points(self.model.series, self.weights, place, level, monitor), latitude, height)

    def on_grid(self, longitudes: tuple[float, float, int], latitude: Array, height: float, monitor: Monitor) -> Field:
        """Like `at_points`, on rows of latitude, at longitudes given as the first, the step and their number."""
        angle, radius = self.ellipsoid.geocentric(latitude, np.array(height))
        columns = (math.radians(longitudes[0]), math.radians(longitudes[1]), longitudes[2])
        sums = on_grid(self.model.series, self.weights, angle, self.model.radius / radius, columns, monitor)
        return self._field(sums, latitude[:, None], np.array(height))

    def _field(self, sums: Array, latitude: Array, height: Array) -> Field:
        angle, radius = self.ellipsoid.geocentric(latitude, height)
        value, by_degree, northward, eastward = sums
        scale = self.model.gm / radius**2
        normal, tilt = self.ellipsoid.gravity(latitude, height), self.ellipsoid.plumb_line(latitude, height) - angle
        down = normal * np.cos(tilt) + scale * (value + by_degree)
        gravity = np.sqrt(down**2 + (scale * northward - normal * np.sin(tilt)) ** 2 + (scale * eastward) ** 2)
        # Bruns's formula, with γ half way down to the point that has the same normal potential.
        gradient = (self.ellipsoid.gravity(latitude, height - 10) - self.ellipsoid.gravity(latitude, height + 10)) / 20
        zeta = scale * radius * value / normal
        zeta = scale * radius * value / (normal + gradient * zeta / 2)
        return Field(gravity, gravity - normal, gravity - normal - gradient * zeta * (1 + 1.5 * zeta / radius), zeta)


def values_at_points(series: Series, lowest: int, longitude: Array, latitude: Array, monitor: Monitor) -> Array:
    """Return Σₙ Σₘ (Cₙₘ cos mλ + Sₙₘ sin mλ) Pₙₘ(sin φ) from the degree `lowest` up, in the coefficients' unit.

    The angles are in degrees, and the latitudes are taken as those on the series' own sphere.
    """
    place = (np.radians(longitude), np.radians(latitude), np.ones(len(latitude)))
    return np.asarray(
        at_points(series, 1.0 * (np.arange(series.degree + 1) >= lowest), place, np.ones_like, monitor)[0]
    )


def values_on_grid(
    series: Series, lowest: int, longitudes: tuple[float, float, int], latitude: Array, monitor: Monitor
) -> Array:
    """Like `values_at_points`, on the grid of `Disturbing.on_grid`."""
    columns, weights = (
        (math.radians(longitudes[0]), math.radians(longitudes[1]), longitudes[2]),
        np.arange(series.degree + 1) >= lowest,
    )
    return np.asarray(on_grid(series, 1.0 * weights, np.radians(latitude), np.ones(len(latitude)), columns, monitor)[0])
