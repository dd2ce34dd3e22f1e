"""The Vening Meinesz–Moritz Moho (Sjöberg 2009), degree by degree.

    T₁ = T₀ − (2n + 1)/(n + 1) · Δgₙ / 4πGΔρ        T = T₁ + (n + 2)/2R · [T₁²]ₙ

The second is the spectral form of T₁ + T₁²/R − 1/(32πR) ∬ (T₁²(Q) − T₁²(P)) / sin³(ψ/2) dσ. On a regional grid, a wave
of wavenumber k has the degree given by n (n + 1) = k²R².
"""

from __future__ import annotations

import math

import numpy as np

from ..constants import EARTH_RADIUS, Array, G
from ..grids.low_pass import LowPass
from ..grids.plane import Plane
from ..tasks import Monitor
from .setting import Setting, Solution


def _degree(wavenumber: Array) -> Array:
    return np.sqrt((wavenumber * EARTH_RADIUS) ** 2 + 0.25) - 0.5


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
        n = np.where(k > 0, _degree(k), lowest)
        return (2 * n + 1) / (n + 1) * low_pass.continuing_down(k, setting.height)

    relief = plane.filtered(gravity, first_order) / (-4 * math.pi * G * setting.contrast)
    depth, changes = setting.depth + relief, [float(np.sqrt(np.mean(relief**2)))]
    monitor.check()
    if second_order:
        term = plane.filtered(depth**2, lambda k: (_degree(k) + 2) / (2 * EARTH_RADIUS) * low_pass(k))
        depth, changes = depth + term, [*changes, float(np.sqrt(np.mean(term**2)))]
    return Solution.checked(depth, setting, low_pass, changes)
