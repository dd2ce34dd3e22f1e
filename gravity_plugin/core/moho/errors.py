"""How wrong a Moho is likely to be, and how wrong simpler ones are."""

from __future__ import annotations

import math

import numpy as np

from ..constants import KM, Array, Mask
from ..tasks import Monitor
from .calibration import Seismic, cross_validated

#: Against seismic depths, an uncalibrated Moho errs by about this share of its depth, within these limits.
USUAL_SHARE, USUAL_LIMITS = 0.19, (3.5 * KM, 9 * KM)
KRIGING = "Kriging of the seismic depths, without gravity"


def usual_sd(depth: Array, offset: float = 0.0) -> Array:
    """Return the usual SD in metres of a Moho at these depths, with an error of its mean level added."""
    return np.hypot((USUAL_SHARE * depth).clip(*USUAL_LIMITS), offset)


def scaled_sd(depth: Array, at_points: Array, seismic: Array) -> Array:
    """Return the usual SD, scaled to the misfits at seismic depths that the Moho has not seen."""
    ratios = (at_points - seismic) / usual_sd(at_points)
    # Few points may agree by luck.
    return usual_sd(depth) * math.sqrt(np.mean(ratios**2) * (1 + 4 / len(ratios)))


def beyond_the_points(sd: Array, usual: Array, relevance: Array) -> Array:
    """Return an SD that seismic depths gave, raised to the usual one where they are too far away to tell."""
    return np.asarray(np.sqrt(sd**2 + (1 - relevance) * (usual**2 - sd**2).clip(0)))


def without_gravity(seismic: Seismic, airy: Array | None, prior: Array | None, monitor: Monitor) -> dict[str, Array]:
    """Return, by name, the depths in metres that other methods give at the points, with the same folds withheld."""
    depth, found = seismic.depth, {}

    def flat(rows: Mask) -> Array:
        return np.full(len(depth), depth[rows].mean())

    def fitted_airy(rows: Mask) -> Array:
        design = np.column_stack([np.ones(len(depth)), root])
        return np.asarray(design @ np.linalg.lstsq(design[rows], depth[rows], rcond=1e-9)[0])

    if airy is not None:
        found["Airy isostasy, with 35 km and 400 kg/m³"], root = airy, airy - airy.mean()
    if prior is not None:
        found["The prior alone"] = prior
    if seismic.can_calibrate():
        found["A flat Moho"] = cross_validated(seismic, flat, False, monitor.part(0, 0))
        if airy is not None:
            found["Airy isostasy, calibrated"] = cross_validated(seismic, fitted_airy, False, monitor.part(0, 0))
        found[KRIGING] = cross_validated(seismic, flat, True, monitor)
    return found
