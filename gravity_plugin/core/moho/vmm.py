"""The Vening Meinesz–Moritz Moho (Sjöberg 2009), degree by degree.

    T₁ = T₀ − (2n + 1)/(n + 1) · Δgₙ / 4πGΔρ        T = T₁ + (n + 2)/2R · [T₁²]ₙ

The second is the spectral form of T₁ + T₁²/R − 1/(32πR) ∬ (T₁²(Q) − T₁²(P)) / sin³(ψ/2) dσ. On a regional grid, a wave
of wavenumber k has the degree given by n (n + 1) = k²R². On a Sphere, the degrees are the true ones.
"""

from __future__ import annotations

import math

import numpy as np

from ..constants import EARTH_RADIUS, Array, G
from ..grids.low_pass import LowPass
from ..grids.plane import Plane
from ..grids.sphere import Sphere, degree_of
from ..tasks import Monitor
from .parker import MOST_TERMS, NEGLIGIBLE
from .setting import Setting, Solution


def vening_meinesz(
    plane: Plane, gravity: Array, setting: Setting, low_pass: LowPass, monitor: Monitor, second_order: bool = True
) -> Solution:
    """Return the Moho depth in metres, for a Bouguer anomaly in m/s², which is first continued down to sea level.

        T₁ = T₀ − (2n + 1)/(n + 1) · Δgₙ / 4πGΔρ        T = T₁ + (n + 2)/2R · [T₁²]ₙ

    A negative anomaly gives a deeper Moho. Both terms are low-pass filtered. Sjöberg (2009), Geophys. J. Int. 179,
    1527.
    """
    # The grid's mean is no global mean. This degree gives it its weight in the integral over the grid alone.
    lowest = max(EARTH_RADIUS / math.sqrt(math.prod(plane.sides) / math.pi) - 1, 0)

    def first_order(k: Array) -> Array:
        n = np.where(k > 0, degree_of(k), lowest)
        if isinstance(plane, Sphere):
            return (2 * n + 1) / (n + 1) * low_pass(k) * (1 + setting.height / EARTH_RADIUS) ** (n + 2)
        return (2 * n + 1) / (n + 1) * low_pass.continuing_down(k, setting.height)

    relief = plane.filtered(gravity, first_order) / (-4 * math.pi * G * setting.contrast)
    depth, changes = setting.depth + relief, [float(np.sqrt(np.mean(relief**2)))]
    monitor.check()
    if second_order:
        term = plane.filtered(depth**2, lambda k: (degree_of(k) + 2) / (2 * EARTH_RADIUS) * low_pass(k))
        depth, changes = depth + term, [*changes, float(np.sqrt(np.mean(term**2)))]
    return Solution.checked(depth, setting, low_pass, changes)


def global_gravity(sphere: Sphere, depth: Array, setting: Setting, monitor: Monitor) -> Array:
    """Return the attraction in m/s² of an interface's relief about the reference depth, over the whole globe.

        gₙ = 4πGΔρ (n + 1)/(2n + 1) · [r³⁺ⁿ − r₀³⁺ⁿ]ₙ / ((n + 3) ρ²⁺ⁿ)

    r is the interface's radius, r₀ that of the reference depth, and ρ that of the data. The power is expanded about the
    middle of the relief. Wieczorek and Phillips (1998), J. Geophys. Res. 103, 1715.
    """
    middle = EARTH_RADIUS - float(depth.max() + depth.min()) / 2
    rise, data = (EARTH_RADIUS - depth) / middle - 1, EARTH_RADIUS + setting.height
    n = np.round(degree_of(next(sphere.wavenumbers())))
    factor = (n + 1) / (2 * n + 1) * (middle / data) ** (n + 2) * middle
    total, largest = np.zeros(n.shape), float(abs(rise).max())
    for power in range(1, MOST_TERMS + 1):
        monitor.check()
        total += factor * sphere.transform(rise**power)
        factor = factor * (n + 3 - power).clip(0) / (power + 1)
        if factor.max() * largest ** (power + 1) < 50 * NEGLIGIBLE:
            break
    shell = (middle**3 - (EARTH_RADIUS - setting.depth) ** 3) / (3 * data**2)
    return 4 * math.pi * G * setting.contrast * (sphere.restore([total]) + shell)
