"""The air above a station."""

from __future__ import annotations

import numpy as np

from ..constants import MGAL, Array

FITTED_TO = 10_000.0
STRATOSPHERE_SCALE_HEIGHT = 6_400.0


def atmospheric_correction(height: Array) -> Array:
    """Return, in m/s², the pull of the air above a height, which normal gravity includes. It is added.

    To 10 km it is 0.874 − 9.9e-5 H + 3.56e-9 H² mGal. That parabola turns up again higher, so from
    there the correction falls off as the pressure does.
    """
    low = np.minimum(height, FITTED_TO)
    return MGAL * (0.874 - 9.9e-5 * low + 3.56e-9 * low**2) * np.exp((low - height) / STRATOSPHERE_SCALE_HEIGHT)
