"""Solving an inversion with a filter that is given or chosen, and saying what to do if it fails."""

from __future__ import annotations

import numpy as np

from ...core.constants import KM
from ...core.errors import InputError
from ...core.grids.low_pass import TAPER, LowPass
from ...core.grids.plane import Plane
from ...core.moho.calibration import CONTRASTS, Calibration, Seismic, calibrate
from ...core.moho.inversion import Inversion
from ...core.moho.setting import Failure, Setting, Solution
from ...core.tasks import Monitor
from ...layers.reading.grids import Grid
from ..common.job import Job


def check_size(job: Job, grid: Grid, plane: Plane, low_pass: LowPass, is_given: bool) -> None:
    """Refuse a raster whose every wavelength the filter removes, and warn of one that holds little more."""
    known = np.isfinite(grid.values)
    sides = [side * known.any(axis=axis).mean() for side, axis in zip(plane.sides, (1, 0))]
    size = f"The data of '{grid.name}' span {sides[1] / KM:.3g} × {sides[0] / KM:.3g} km"
    cure = f"Use a raster at least {2 * low_pass.stop / KM:.0f} km across"
    if low_pass.stop > 2 * max(plane.sides):
        raise InputError(
            f"{job.label('STOP_KM')} removes every wavelength that a raster of {max(plane.sides) / KM:.0f} km holds. "
            "Lower it."
            if is_given
            else f"{size}, which is too small to show a Moho: wavelengths below {low_pass.stop / KM:.0f} km come from "
            f"the crust. {cure}. For a shallower interface, set its depth and the filter."
        )
    if min(sides) < TAPER * low_pass.stop:
        job.log.warn(
            f"{size}, which is too small for a filter that stops at {low_pass.stop / KM:.3g} km. The Moho's shape "
            f"depends mostly on the raster's edges. {cure}."
        )


def solve(job: Job, inversion: Inversion, setting: Setting, low_pass: LowPass | None, monitor: Monitor) -> Solution:
    """Invert with the given filter, or else with the first that works."""
    if low_pass:
        try:
            return inversion.solve(setting, low_pass, monitor)
        except Failure as failure:
            other = inversion.first_that_works(setting, monitor, low_pass.stop)
            raise _refusal(job, failure, low_pass, other.low_pass if other else None) from None
    solution = inversion.first_that_works(setting, monitor)
    if solution is None:
        raise _refusal(job, Failure("diverges, or puts the Moho above sea level,"), None, None)
    job.log.note(f"The filter was chosen from the anomaly's spectrum: {solution.low_pass}.")
    return solution


def calibrated(
    job: Job,
    inversion: Inversion,
    start: Setting,
    low_pass: LowPass | None,
    seismic: Seismic,
    tie: bool,
    monitor: Monitor,
) -> Calibration:
    """Fit the inversion to seismic depths, and say what they give."""
    # A gentle filter weakens the relief. A fitted contrast would make up for that, and lift an ocean's Moho too far.
    filters = [LowPass(TAPER * each.stop, each.stop) for each in inversion.filters(start)]
    try:
        calibration = calibrate(inversion, start, [low_pass] if low_pass else filters, seismic, tie, monitor)
    except Failure as failure:
        try:
            other = (
                calibrate(inversion, start, filters, seismic, False, monitor).solution.low_pass if low_pass else None
            )
        except Failure:
            other = None
        raise _refusal(job, failure, low_pass, other) from None
    setting = calibration.solution.setting
    job.log.note(
        f"The seismic depths give a reference depth of {setting.depth / KM:.2f} km and a contrast of "
        f"{setting.contrast:.0f} kg/m³."
    )
    if not low_pass:
        job.log.note(f"The filter was chosen by cross-validation: {calibration.solution.low_pass}.")
    if not 1.01 * CONTRASTS[0] < setting.contrast < 0.99 * CONTRASTS[1]:
        job.log.warn(
            f"The contrast is held at its limit, {setting.contrast:.0f} kg/m³: the seismic depths do not follow the "
            "gravity as a Moho would."
        )
    return calibration


def _refusal(job: Job, failure: Failure, tried: LowPass | None, works: LowPass | None) -> InputError:
    cure = f"It works with {works}. Set those, or leave both empty."
    if works is None:
        cure = (
            f"No longer filter works either: the anomaly is too large for this Moho. Raise {job.label('CONTRAST')} or "
            f"{job.label('DEPTH_KM')}, and check that the raster is a Bouguer anomaly in mGal."
        )
    return InputError(f"The inversion {failure} with {tried or 'every filter'}. {cure}")
