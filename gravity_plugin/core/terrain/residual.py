"""The residual terrain model (RTM): the ground minus a smooth reference surface."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..constants import Array, G
from ..errors import InputError
from ..geodesy import metres_a_degree
from ..grids.dem import Dem, LonLatGrid
from ..grids.filling import fill_nearest
from ..grids.low_pass import LowPass
from ..grids.plane import Plane
from ..grids.windows import window_round
from ..mass.averaging import mean_on_grid
from ..mass.engine import Rules, Survey, layer_effect
from ..mass.nest import Nest
from ..tasks import Monitor
from .strata import as_one_rock, ground_effects
from .topography import Materials, StationType, place_survey

MOST_CELLS = 1_000_000


def smooth_reference(
    survey: Survey, wavelength: float, rules: Rules, monitor: Monitor, materials: Materials | None = None
) -> LonLatGrid:
    """Return the low-pass filtered ground around a survey, in metres, with the DEMs' gaps.

    The filter halves `wavelength`, in metres. It passes 1.43 times that, and removes 0.77 times that.
    """
    survey, _ = as_one_rock(survey, materials or Materials(), rules, monitor.part(0, 0))
    # A sharper filter would ring far enough to feel the window's edge, and so depend on the other stations.
    low_pass, reach = LowPass(wavelength / 0.7, wavelength / 1.3), survey.nest.radius + 4 * wavelength
    window = window_round(*survey.place, reach, wavelength / 24, MOST_CELLS)
    across, along = (
        each * window.step
        for each in metres_a_degree(window.north - (np.arange(len(window.heights)) + 0.5) * window.step)
    )
    if across.max() > 12 * across.min() or along.max() > low_pass.stop / 3:
        raise InputError(
            "The ground cannot be smoothed here: the area is too near a pole, or too large for so short a "
            "wavelength. Lower the radius, or give a reference surface."
        )
    nest = Nest([tier.dem for tier in survey.nest.tiers], *survey.place, reach, monitor.part(0, 0.4))
    means = mean_on_grid(nest, lambda heights: heights, window, monitor.part(0.4, 0.9))
    filled = np.nan_to_num(means) if rules.gaps_at_sea_level else fill_nearest(means)
    smooth = monitor.part(0.9, 1).run(
        lambda: Plane(means.shape[1], across, along).filtered(filled, low_pass, low_pass.stop)
    )
    kept = np.isfinite(means) | rules.gaps_at_sea_level
    return LonLatGrid(np.where(kept, smooth, np.nan), window.west, window.north, window.step, "reference")


def residual_effect(
    survey: Survey, reference: Dem, materials: Materials, rules: Rules, monitor: Monitor, underground: bool = False
) -> tuple[Array, Array]:
    """Return the RTM effect in m/s², positive down, and the reference's elevation in metres. Both are NaN off it.

        effect = g(ground) − g(reference) − 4πGρ (depth below the reference − depth below the ground)

    The last term is the harmonic correction, for a station that is below either. Forsberg (1984), Ohio State
    University, Department of Geodetic Science, Report 355. With lakes, ice or a density map, the reference stands for
    the rock-equivalent topography. A meter that is really `underground` reads the field inside the rock, so its depth
    below the ground is not taken off.
    """
    placing, real, smooth = monitor.parts([1, 6, 3])
    fitted = replace(rules, fit=True)
    over, level = place_survey(
        [reference], (*survey.place, survey.height), StationType.GROUND, survey.nest.radius, fitted, placing
    )
    known, effect = np.isfinite(level), np.full(len(level), np.nan)
    if known.any():
        survey, over = survey.only(known), replace(over, ground=level).only(known)
        (ground,), _ = ground_effects(survey, materials, rules, [survey.nest.radius], real)
        overburden = np.maximum(survey.ground - survey.height, 0) * underground
        survey, plain = as_one_rock(survey, materials, rules, real.part(1, 1))
        sheets = plain.sheets()
        effect[known] = ground.attraction - layer_effect(over, sheets, fitted, smooth).attraction
        effect[known] -= 4 * math.pi * G * plain.rock * overburden
        for sheet in sheets:
            tops = [np.maximum(sheet.top(each.ground), survey.height) for each in (over, survey)]
            effect[known] -= 4 * math.pi * G * sheet.density * (tops[0] - tops[1])
    return effect, level
