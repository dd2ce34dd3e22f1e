"""Finding, in the spectrum of gravity, the wavelengths that a Moho can explain."""

from __future__ import annotations

import math

import numpy as np

from ..constants import Array
from ..grids.plane import Plane

#: The cut-off is sought between these multiples of the distance from the data down to the Moho.
LONGEST, SHORTEST = 8.0, 1.5
#: The shortest for data with any signal from the crust. A global model's last degree would pass for a minimum.
SHORTEST_USUAL = 5.0
#: The half-width of a band, in the logarithm of the wavenumber.
BAND = 0.4
#: Data whose relief falls by this factor in variance hold next to nothing but the Moho.
CLEAN = 1000.0


def cut_off(plane: Plane, gravity: Array, distance: float) -> float:
    """Return the wavelength in metres below which gravity comes from the crust, and not from a Moho at this distance.

        V(k) = k² P(k) e^(2kz)

    P is the radially averaged power, so V is the variance, in an octave, of the relief that would explain it. A Moho's
    relief shrinks with the wavelength. Where V stops falling, shallower sources have taken over.
    """
    k, power = plane.powers(gravity)
    lengths, variances = [], []
    for length in np.geomspace(LONGEST * distance, SHORTEST * distance, 30):
        weight = (1 - abs(np.log(np.maximum(k * length / (2 * math.pi), 1e-9))) / BAND).clip(0)
        band = weight > 0
        if band.any() and length > 2 * plane.cell_size:
            lengths.append(float(length))
            # The extra half power of k settles a flat minimum at its long end.
            relief = k[band] ** 2.5 * power[band] * np.exp(2 * k[band] * distance)
            variances.append(np.average(relief, weights=weight[band]))
    # A small raster's spectrum is mostly that of its edges.
    if not lengths or max(plane.sides) < LONGEST * distance:
        return LONGEST * distance
    variance = np.array(variances)
    is_clean = CLEAN * variance.min() < variance[: variance.argmin() + 1].max()
    count = len(lengths) if is_clean else max(sum(each >= SHORTEST_USUAL * distance for each in lengths), 1)
    return lengths[variance[:count].argmin()]
