"""The filter that separates long waves from short."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..constants import KM, Array

#: The pass wavelength over the stop wavelength, where only one or neither is given.
TAPER = 1.5


@dataclass(frozen=True)
class LowPass:
    """A half cosine in wavenumber, from 1 at the wavelength `keep` to 0 at `stop`, in metres."""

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
        """Return the filter times e^(kz), which cannot overflow."""
        return self(wavenumber) * np.exp(
            np.minimum(wavenumber * distance, min(2 * math.pi * distance / self.stop, 200))
        )
