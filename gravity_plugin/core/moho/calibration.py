"""Fitting an inversion to seismic depths, and judging that by depths which the fit has not seen."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable, NamedTuple

import numpy as np

from ..constants import KM, Array, Indices, Mask
from ..grids.low_pass import LowPass
from ..grids.plane import sample_fractions
from ..tasks import Monitor
from .inversion import Inversion
from .setting import Failure, Setting, Solution
from .tie import Sites, tie_values

FOLDS, BLOCKS_A_SIDE = 5, 8
FEWEST_POINTS = 8
#: Any real Moho has a density contrast in this range.
CONTRASTS = (150.0, 1000.0)
#: Even depths at one place say something about the Moho this far away.
LEAST_REACH = 150 * KM


class Seismic(NamedTuple):
    """Depths in metres, at fractions of the grid's height and width, and at Earth-centred positions."""

    down: Array
    across: Array
    points: Array
    depth: Array

    def sample(self, solution: Solution) -> Array:
        """Return a solution's depth at the points."""
        return sample_fractions(solution.depth, self.down, self.across)

    def folds(self) -> Indices:
        """Deal the points into folds by blocks, since neighbours would vouch for one another."""
        place = np.column_stack([self.down, self.across])
        cell = ((place - place.min(axis=0)) / (np.ptp(place, axis=0) + 1e-9) * BLOCKS_A_SIDE).astype(int)
        block = np.unique(cell[:, 0] * BLOCKS_A_SIDE + cell[:, 1], return_inverse=True)[1]
        return np.asarray(block % FOLDS)

    def can_calibrate(self) -> bool:
        """Tell whether there are enough points, at enough places, to fit and to cross-validate."""
        return len(np.unique(self.points, axis=0)) >= FEWEST_POINTS and len(np.unique(self.folds())) >= 3

    def relevance(self, targets: Array) -> Array:
        """Return how far a fit to these points holds at Earth-centred targets: 1 among them, and 0 far outside."""
        from scipy.spatial import cKDTree

        reach = max(float(np.linalg.norm(np.ptp(self.points, axis=0))) / 2, LEAST_REACH)
        return np.asarray(np.exp(-((cKDTree(self.points).query(np.nan_to_num(targets))[0] / reach) ** 2)))


@dataclass(frozen=True)
class Calibration:
    """The fitted solution, and each point's depth as predicted without its fold."""

    solution: Solution
    withheld: Array
    #: The cross-validated RMS error of each filter that converged.
    tried: list[tuple[LowPass, float]]


class _Candidate(NamedTuple):
    """A fitted solution's relief at the points. Other depths and contrasts shift and stretch it, very nearly."""

    solution: Solution
    relief: Array

    def line(self, depth: Array, rows: Mask) -> tuple[float, float]:
        """Return the normal depth and the stretch that fit these rows."""
        relief, contrast = self.relief[rows], self.solution.setting.contrast
        slope = np.mean((relief - relief.mean()) * depth[rows]) / np.var(relief) if np.std(relief) > 1 else 1.0
        stretch = float(np.clip(slope, contrast / CONTRASTS[1], contrast / CONTRASTS[0]))
        return float(np.mean(depth[rows] - stretch * relief)), stretch

    def refitted(self, depth: Array, rows: Mask) -> Array:
        level, stretch = self.line(depth, rows)
        return level + stretch * self.relief

    def error(self, depth: Array, folds: Indices, rows: Mask) -> float:
        """Return the cross-validated RMS error within these rows."""
        chosen = np.unique(folds[rows])
        misfits = [
            (self.refitted(depth, rows & ((folds != fold) | (len(chosen) < 2))) - depth)[rows & (folds == fold)]
            for fold in chosen
        ]
        return float(np.sqrt(np.mean(np.concatenate(misfits) ** 2)))


def calibrate(
    inversion: Inversion, start: Setting, filters: Sequence[LowPass], seismic: Seismic, tie: bool, monitor: Monitor
) -> Calibration:
    """Fit the reference depth and the density contrast to seismic depths, for each filter, and keep the best filter.

        seismic depth ≈ T₀ + (Δρ₀/Δρ) × the relief that the contrast Δρ₀ gives

    This regression is repeated with a new inversion until it settles. Depths are in metres. Each fold is predicted with
    the filter, depth, contrast and tie that the other folds alone give. It raises Failure if no filter converges.
    """
    candidates, depth, folds = [], seismic.depth, seismic.folds()
    setting, failure = start, Failure("has no filter to try")
    # Smooth solutions are the surest, and each is a good start for the next.
    for low_pass, step in zip(filters[::-1], monitor.part(0, 0.8).parts([1] * len(filters))):
        try:
            candidates.append(_fit(inversion, setting, low_pass, seismic, step))
            setting = candidates[-1].solution.setting
        except Failure as error:
            failure = error
            if candidates:
                break
        step.progress(1)
    if not candidates:
        raise failure

    def best(rows: Mask) -> _Candidate:
        return min(candidates, key=lambda candidate: candidate.error(depth, folds, rows))

    everything = np.ones(len(depth), bool)
    withheld = cross_validated(seismic, lambda rows: best(rows).refitted(depth, rows), tie, monitor.part(0.8, 1))
    tried = [(each.solution.low_pass, each.error(depth, folds, everything)) for each in candidates[::-1]]
    return Calibration(best(everything).solution, withheld, tried)


def cross_validated(seismic: Seismic, fit: Callable[[Mask], Array], tie: bool, monitor: Monitor) -> Array:
    """Return each point's depth as predicted without its fold. `fit` gives the depth at all points from some."""
    folds, withheld = seismic.folds(), np.empty(len(seismic.depth))
    for fold, step in zip(np.unique(folds), monitor.parts([1] * FOLDS)):
        monitor.check()
        known, unknown = folds != fold, folds == fold
        sites = Sites(seismic.points, fit(known))
        withheld[unknown] = sites.depth[unknown]
        if tie:
            misfit = (seismic.depth - sites.depth)[known]
            withheld[unknown] += tie_values(sites.only(known), misfit, sites.only(unknown), step)
    return withheld


def _fit(inversion: Inversion, setting: Setting, low_pass: LowPass, seismic: Seismic, monitor: Monitor) -> _Candidate:
    solution = _nearest_that_works(inversion, setting, replace(setting, contrast=CONTRASTS[1]), low_pass, monitor)
    everything = np.ones(len(seismic.depth), bool)
    for _ in range(12):
        setting = solution.setting
        candidate = _Candidate(solution, seismic.sample(solution) - setting.depth)
        level, stretch = candidate.line(seismic.depth, everything)
        if abs(level - setting.depth) < 0.01 * KM and abs(stretch - 1) < 2e-3:
            break
        solution = inversion.solve(
            Setting(max(level, 0.1 * KM), setting.contrast / stretch, setting.height), low_pass, monitor
        )
    return candidate


def _nearest_that_works(
    inversion: Inversion, setting: Setting, gentle: Setting, low_pass: LowPass, monitor: Monitor
) -> Solution:
    """Start from the given setting, or, as that is only a guess, from one with less relief."""
    with contextlib.suppress(Failure):
        return inversion.solve(setting, low_pass, monitor)
    return inversion.solve(gentle, low_pass, monitor)
