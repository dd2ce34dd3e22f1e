"""The attraction of each model's compensation, in m/s². It is negative under mountains."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..constants import EARTH_RADIUS, HAYFORD_RADIUS, KM, Array
from ..geodesy import HALF_CIRCUMFERENCE
from ..grids.dem import Dem, LonLatGrid
from ..grids.filling import fill_nearest
from ..grids.windows import window_round
from ..mass.averaging import mean_on_grid
from ..mass.engine import Rules, Survey, layer_effect
from ..mass.footing import find_footing
from ..mass.nest import Nest
from ..tasks import Monitor
from ..terrain.topography import Materials
from .local import Crust, pratt
from .plate import Plate, bend

#: A root is a guess to several mGal, so its sum may err this many times more than the terrain's.
ROOT_ERROR = 4.0
MOHO_CELL, MOST_MOHO_CELLS = 2 * KM, 1_000_000
#: A load bends the plate for this many of its lengths ℓ; its effect has fallen below 1 % by then.
BENDING_REACH = 7.0


class MohoGrid(NamedTuple):
    """The Moho's rise above its reference depth in metres, by Airy and with flexure, and where DEMs cover it."""

    airy: LonLatGrid
    flexed: LonLatGrid
    covered: Array


@dataclass(frozen=True)
class Roots:
    """The compensation of the ground around a survey."""

    survey: Survey
    materials: Materials
    rules: Rules
    crust: Crust

    def airy(self, monitor: Monitor) -> Array:
        """Return the attraction in m/s² of the Airy–Heiskanen roots, `Crust.airy`. It is negative under mountains."""
        return layer_effect(self.survey, [self.crust.airy(self.materials)], self._rules(), monitor).attraction

    def pratt(self, depth: float, monitor: Monitor) -> Array:
        """Return the attraction in m/s² of the Pratt–Hayford compensation, `pratt`, down to a depth in metres."""
        return layer_effect(self.survey, pratt(depth, self.materials), self._rules(), monitor).attraction

    def moho_grids(self, plate: Plate, monitor: Monitor) -> list[MohoGrid]:
        """Return the Moho within the radius: a grid for the first 167 km, and a coarser one for any more."""
        nest, length = self.survey.nest, plate.length(self.crust.contrast)
        margin, place = BENDING_REACH * length + 3 * MOHO_CELL, self.survey.place
        reaches = [HAYFORD_RADIUS, nest.radius] if nest.radius > 2 * HAYFORD_RADIUS else [nest.radius]
        reading, *steps = monitor.parts([1] * (1 + len(reaches)))
        if length and nest.radius < HALF_CIRCUMFERENCE:
            nest = Nest([tier.dem for tier in nest.tiers], *place, nest.radius + margin, reading)
        grids = []
        for reach, step in zip(reaches, steps):
            window = window_round(*place, reach + margin, MOHO_CELL, MOST_MOHO_CELLS)
            rise = mean_on_grid(nest, lambda ground: self.crust.airy_rise(ground, self.materials), window, step)
            wanted = window_round(*place, reach + window.step * 111 * KM, MOHO_CELL, MOST_MOHO_CELLS)
            grids.append(step.part(1, 1).run(functools.partial(self._flex, window, rise, length, wanted)))
        return grids

    def flexure(self, plate: Plate, grids: Sequence[MohoGrid], monitor: Monitor) -> Array:
        """Return the attraction in m/s² of the Airy root, filtered by the plate with 1 / (1 + ℓ⁴k⁴)."""
        # A thin plate also passes relief that is finer than the grid. That share comes from the DEMs' own cells.
        cell = math.radians(grids[0].airy.step) * EARTH_RADIUS
        finer = 1 / (1 + (plate.length(self.crust.contrast) * math.pi / cell) ** 4)
        flexing, gridded, exact = monitor.parts([1, finer > 1e-3, finer > 1e-3])
        effect = self.of_moho(
            self.stand_on([grid.flexed for grid in grids], flexing.part(0, 0.2)), flexing.part(0.2, 1)
        )
        if finer > 1e-3:
            coarse = self.of_moho(
                self.stand_on([grid.airy for grid in grids], gridded.part(0, 0.2)), gridded.part(0.2, 1)
            )
            effect += finer * (self.airy(exact) - coarse)
        return effect

    def stand_on(self, rises: Sequence[Dem], monitor: Monitor) -> Survey:
        """Return the survey over grids of the Moho's rise. Its ground is NaN where they have no data."""
        survey = self.survey
        nest = Nest(rises, *survey.place, survey.nest.radius, monitor.part(0, 0.8))
        footing = find_footing(nest, *survey.place, monitor.part(0.8, 1))
        return Survey(nest, footing, survey.height, footing.cell_height)

    def of_moho(self, survey: Survey, monitor: Monitor) -> Array:
        """Return the attraction in m/s² of the Moho under a survey from `stand_on`. It is positive where it rises."""
        return layer_effect(survey, [self.crust.from_rise()], self._rules(), monitor).attraction

    def _rules(self) -> Rules:
        return replace(self.rules, fit=False, accuracy=ROOT_ERROR * self.rules.accuracy)

    def _flex(self, window: LonLatGrid, rise: Array, length: float, wanted: LonLatGrid) -> MohoGrid:
        """Bend the plate over the window, and keep the part that `wanted` spans."""
        covered = np.isfinite(rise)
        rise = np.nan_to_num(rise) if self.rules.gaps_at_sea_level else fill_nearest(rise)
        rows, columns = wanted.heights.shape
        first_row = max(math.floor((window.north - wanted.north) / window.step), 0)
        last_row = math.ceil((window.north - wanted.north + rows * wanted.step) / window.step)
        first_column, last_column = 0, rise.shape[1]
        if last_column != round(window.period):
            first_column = max(math.floor((wanted.west - window.west) / window.step), 0)
            last_column = math.ceil((wanted.west + columns * wanted.step - window.west) / window.step)
        kept = np.s_[first_row:last_row, first_column:last_column]
        corner = (window.west + first_column * window.step, window.north - first_row * window.step, window.step, "Moho")
        return MohoGrid(
            LonLatGrid(rise[kept], *corner), LonLatGrid(bend(window, rise, length)[kept], *corner), covered[kept]
        )
