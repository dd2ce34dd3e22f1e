"""A thin elastic plate, which spreads the compensation of a load."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..constants import Array
from ..geodesy import metres_a_degree
from ..grids.dem import LonLatGrid

SURFACE_GRAVITY = 9.806


@dataclass(frozen=True)
class Plate:
    """Elastic thickness in metres, Young's modulus in Pa, and Poisson's ratio."""

    thickness: float
    young: float = 70e9
    poisson: float = 0.25

    def length(self, contrast: float) -> float:
        """Return the flexural length ℓ in metres, for a density contrast Δρ at the Moho in kg/m³.

            ℓ⁴ = D / (Δρ g),    D = E Te³ / (12 (1 − ν²))

        The plate passes 1 / (1 + ℓ⁴k⁴) of the Airy root at the wavenumber k. Watts (2001), Isostasy and Flexure of the
        Lithosphere.
        """
        rigidity = self.young * self.thickness**3 / (12 * (1 - self.poisson**2))
        return float((rigidity / (contrast * SURFACE_GRAVITY)) ** 0.25)


def bend(grid: LonLatGrid, values: Array, length: float) -> Array:
    """Solve (1 + ℓ⁴∇⁴) w = values on the globe, with ℓ in metres. w has the unit and the sign of the values.

    A grid that does not go all round is mirrored at its edges. w is the real part of the solution of (1 + iℓ²∇²) w =
    values, which after a transform along the rows is one tridiagonal system for each wavenumber. So no map projection
    distorts it, even at a pole.
    """
    from scipy import fft

    rows, columns = values.shape
    all_round = columns == round(grid.period)
    orders = np.abs(fft.fftfreq(columns, 1 / columns)) * 2 if all_round else np.arange(columns)
    spectrum = fft.fft(values) if all_round else fft.dct(values).astype(complex)

    across, along = (each * grid.step for each in metres_a_degree(grid.north - np.arange(2 * rows + 1) / 2 * grid.step))
    flow = (across / along)[::2]
    flow[[0, -1]] = 0
    scale = 1j * length**2 / (across * along)[1::2]
    above, below = scale * flow[:-1], scale * flow[1:]
    wavenumbers = math.pi * orders / columns / across[1::2, None]
    diagonal = 1 - (above + below)[:, None] - 1j * (length * wavenumbers) ** 2
    for row in range(1, rows):
        share = above[row] / diagonal[row - 1]
        diagonal[row] -= share * below[row - 1]
        spectrum[row] -= share * spectrum[row - 1]
    spectrum[-1] /= diagonal[-1]
    for row in range(rows - 2, -1, -1):
        spectrum[row] = (spectrum[row] - below[row] * spectrum[row + 1]) / diagonal[row]
    return np.asarray(fft.ifft(spectrum).real if all_round else fft.idct(spectrum.real))
