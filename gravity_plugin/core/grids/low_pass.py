"""The filter that separates long wavelengths from short ones."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..constants import KM, Array

#: The pass wavelength over the stop wavelength, where only one or neither is given.
TAPER = 1.5


@dataclass(frozen=True)
class LowPass:
    """A cosine taper in wavenumber, from 1 at the pass wavelength `keep` to 0 at the wavelength `stop`, in metres.

        W(k) = (1 + cos(π (k − k₁)/(k₂ − k₁))) / 2,    k₁ = 2π/keep,  k₂ = 2π/stop

    Call it with wavenumbers in rad/m. Oldenburg (1974), Geophysics 39, 526.
    """

    keep: float
    stop: float

    @classmethod
    def at(cls, wavelength: float) -> LowPass:
        """Return a sharp cut, like that of a global model at its highest degree."""
        return cls(1.05 * wavelength, 0.95 * wavelength)

    def __call__(self, wavenumber: Array) -> Array:
        first, last = 2 * math.pi / self.keep, 2 * math.pi / self.stop
        return (1 + np.cos(math.pi * ((wavenumber - first) / (last - first)).clip(0, 1))) / 2

    def __str__(self) -> str:
        return f"PASS_KM = {self.keep / KM:g} and STOP_KM = {self.stop / KM:g}"

    def continuing_down(self, wavenumber: Array, distance: float) -> Array:
        """Return W(k) e^(kz) for a distance z downward in metres, in a form that cannot overflow."""
        return self(wavenumber) * np.exp(
            np.minimum(wavenumber * distance, min(2 * math.pi * distance / self.stop, 200))
        )
