"""Parker's series for the gravity of an interface, and Oldenburg's inversion of it.

With h the rise of the interface above a level at the distance z below the data,

    F[g] = 2πGΔρ e^(−kz) Σ k^(n−1)/n! F[hⁿ].
"""

from __future__ import annotations

import math

import numpy as np

from ..constants import Array, G
from ..grids.low_pass import LowPass
from ..grids.plane import Plane
from ..tasks import Monitor
from .setting import Failure, Setting, Solution

MOST_TERMS, MOST_ITERATIONS = 120, 200
#: A series ends when its terms are below this, in metres of interface.
NEGLIGIBLE = 0.02
#: An inversion has converged when it is estimated to be this near its limit, RMS in metres.
CONVERGED = 1.0


def _series(
    plane: Plane, rise: Array, first: int, damping: list[Array], wavenumbers: list[Array], monitor: Monitor
) -> list[Array]:
    """Return damping × Σ k^(n−1)/n! F[hⁿ] from n = `first` on, for each size of cell."""
    scale = max(float(abs(rise).max()), 1e-9)
    unit, power = rise / scale, np.full(plane.shape, scale)
    factors, totals = [each.copy() for each in damping], [np.zeros_like(each) for each in damping]
    small = 0
    for n in range(1, MOST_TERMS + 1):
        monitor.check()
        power *= unit
        if n >= first:
            spectrum, size = plane.transform(power, damping[0].shape), 0.0
            for factor, total in zip(factors, totals):
                term = factor * spectrum
                total += term
                size = max(size, 2 * math.sqrt(float(np.einsum("ij,ij->", term, term))))
            # Odd and even powers can differ widely in size.
            small = small + 1 if size < NEGLIGIBLE else 0
            if small == 2:
                return totals
        for factor, k in zip(factors, wavenumbers):
            factor *= k * (scale / (n + 1))
    raise Failure("has a series that does not converge")


def interface_gravity(plane: Plane, depth: Array, setting: Setting, monitor: Monitor) -> Array:
    """Return the attraction in m/s² of an interface's relief about the reference depth, for depths in metres.

        F[g] = 2πGΔρ e^(−kz) Σ k^(n−1)/n! F[hⁿ]

    It is positive where the interface is shallower. The interface must lie below the data. Parker (1973), Geophys. J.
    R. Astron. Soc. 31, 447.
    """
    # The series converges fastest about the middle of the relief. The slab between the levels is added.
    middle = float(depth.max() + depth.min()) / 2
    # Fewer cells do if they hold the relief: shorter waves reach the data weakened a hundred million times.
    coarse = plane.coarsened(max(depth.min() + setting.height, 1) / 6)
    coarse = coarse if np.std(plane.adopt(coarse.adopt(depth)) - depth) < 10 else plane
    wavenumbers = list(coarse.wavenumbers())
    damping = [np.exp(-k * (middle + setting.height)) for k in wavenumbers]
    relief = plane.adopt(
        coarse.restore(_series(coarse, middle - coarse.adopt(depth), 1, damping, wavenumbers, monitor))
    )
    return 2 * math.pi * G * setting.contrast * (relief + setting.depth - middle)


def oldenburg(plane: Plane, gravity: Array, setting: Setting, low_pass: LowPass, monitor: Monitor) -> Solution:
    """Invert gravity in m/s² for the depth of an interface, in metres below sea level, or raise Failure.

        F[h] = W(k) (F[g] e^(kz) / 2πGΔρ − Σ_(n≥2) k^(n−1)/n! F[hⁿ])

    This is iterated until it converges. h is the rise above the reference depth, so a negative anomaly gives a deeper
    interface. W is the low-pass filter. Oldenburg (1974), Geophysics 39, 526.
    """
    wavenumbers, distance = list(plane.wavenumbers(low_pass.stop)), setting.depth + setting.height
    window = [low_pass(k) for k in wavenumbers]
    spectrum = plane.transform(gravity, window[0].shape) / (2 * math.pi * G * setting.contrast)
    linear = plane.restore(spectrum * low_pass.continuing_down(k, distance) for k in wavenumbers)
    rise, changes = linear, [float(np.sqrt(np.mean(linear**2)))]
    while True:
        if abs(rise).max() > 5 * distance or (len(changes) > 5 and changes[-1] > 3 * min(changes)):
            raise Failure("diverges")
        ratio = min(changes[-1] / changes[-2], 0.99) if len(changes) > 1 and changes[-2] else 0.99
        if changes[-1] < CONVERGED * min((1 - ratio) / max(ratio, 1e-9), 1):
            return Solution.checked(setting.depth - rise, setting, low_pass, changes)
        if len(changes) > MOST_ITERATIONS:
            raise Failure(f"does not converge in {MOST_ITERATIONS} iterations")
        better = linear - plane.restore(_series(plane, rise, 2, window, wavenumbers, monitor))
        changes.append(float(np.sqrt(np.mean((better - rise) ** 2))))
        rise = better
