"""The effect of ground that has lakes, ice or several rocks, as a sum over its surfaces."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..constants import Array
from ..grids.sampling import sample_bilinear
from ..mass.engine import Rules, Survey, effects_within
from ..mass.rings import Effect, no_effect
from ..mass.sheet import Sheet
from ..mass.varying import varying_effects
from ..tasks import Monitor
from .columns import ICE, LAKE, NEAR_LEVEL, ROCK, SEA, Columns
from .materials import Materials, Overlays


class LevelGround(NamedTuple):
    """The ground under each station, continued level: from a base up to each surface, its step in density.

    Heights are in metres above sea level. `rock` is the rock's own density, in kg/m³.
    """

    base: Array | float
    tops: Sequence[Array]
    densities: Sequence[Array | float]
    rock: Array | float

    @classmethod
    def of(cls, ground: Array, materials: Materials) -> LevelGround:
        """Return it for one rock and the sea, at these heights."""
        sheets = materials.sheets()
        return cls(0.0, [each.top(ground) for each in sheets], [each.density for each in sheets], materials.rock)

    def from_ellipsoid(self, geoid: Array) -> LevelGround:
        """Return it with rock down to the ellipsoid, which is this far below sea level. The sea stays on the geoid."""
        rest = self.rock - sum(self.densities)
        return LevelGround(-geoid, [*self.tops, 0 * geoid], [*self.densities, rest], self.rock)


class Strata:
    """A survey on each surface of the ground. Surfaces that are the same everywhere are summed as one."""

    def __init__(self, survey: Survey, materials: Materials, rules: Rules, monitor: Monitor) -> None:
        self._survey, self._rules = survey, rules
        overlays = self._overlays = materials.overlays or Overlays()
        self._materials = materials = survey.kept("materials", lambda: materials.around(*survey.place))
        self._geoid = np.nan_to_num(sample_bilinear(overlays.geoid, *survey.place)) if overlays.geoid else 0.0
        self._lift = survey.kept("lift", lambda: float(np.mean(self._geoid)))
        self._columns = Columns([tier.dem for tier in survey.nest.tiers], materials, self._lift)

        lowest = min(survey.ground.min(), *(tier.height_range()[0] for tier in survey.nest.tiers if tier.blocks), 0)
        has_sea = overlays.bed is not None or (lowest < 0 and not materials.dry_below_sea)
        is_own = [True, any(math.isfinite(lake.level) for lake in overlays.lakes), has_sea, overlays.has_ice]
        #: For each of the four surfaces, the lowest one that it is the same as.
        self._same = np.maximum.accumulate(np.arange(4) * is_own).tolist()
        distinct = sorted(set(self._same))
        self._surveys = {
            which: survey.beside(self._columns.surface(which), f"surface {which}", step)
            for which, step in zip(distinct, monitor.parts([1] * len(distinct)))
        }
        self._rock = overlays.densities.at(*survey.place) if overlays.densities else materials.rock
        self._tops = self._tops_at_stations()

    def level_ground(self) -> LevelGround:
        """Return the ground under the stations."""
        steps = list(self._columns.densities())
        steps[ROCK] = steps[ROCK] + self._rock - self._materials.rock
        return LevelGround(-self._geoid, self._tops, steps, self._rock)

    def effects(self, radii: Sequence[float], monitor: Monitor) -> list[Effect]:
        """Return the effect within each of some increasing radii, in metres."""
        steps, shift = np.bincount(self._same, self._columns.densities()), self._geoid - self._lift
        densities, rock = self._overlays.densities, self._materials.rock
        wanted = [which for which in self._surveys if steps[which] or (which == ROCK and densities)]
        # The surfaces share the tolerance.
        rules = replace(self._rules, accuracy=self._rules.accuracy / math.sqrt(max(len(wanted), 1)))
        totals = [no_effect(len(self._survey.height)) for _ in radii]
        for which, step in zip(wanted, monitor.parts([1 + (which == ROCK and bool(densities)) for which in wanted])):
            survey = replace(self._surveys[which], height=self._survey.height + shift, ground=self._tops[which] + shift)
            if which == ROCK and densities:
                found = varying_effects(survey, -self._lift, (densities, rock, rock - steps[ROCK]), rules, radii, step)
            else:
                found = effects_within(survey, [Sheet(steps[which], -self._lift, np.asarray)], rules, radii, step)
            totals = [total.plus(each) for total, each in zip(totals, found)]
        return totals

    def rock_equivalent(self, monitor: Monitor) -> tuple[Survey, Materials]:
        """Return the survey over ground of one rock and the sea that has the same mass everywhere, and those two."""
        survey = self._survey.beside(self._columns.rock_equivalent(), "equivalent", monitor)
        ground = self._columns.equivalent_of(self._tops, self._rock)
        return replace(survey, ground=ground), replace(self._materials, overlays=None)

    def _tops_at_stations(self) -> list[Array]:
        survey, shift = self._survey, self._geoid - self._lift
        ground, footings = survey.ground, [self._surveys[which].footing for which in self._same]
        cells = [each.cell_height - shift for each in footings]
        found = [each.smooth_height - shift for each in footings] if self._rules.fit else cells
        shown = survey.footing.smooth_height if self._rules.fit else survey.footing.cell_height

        # Where the DEM shows the rock, the station's own ground is that.
        levels = self._overlays.lake_levels(*survey.place)
        lake, water = np.fmax(ground, levels), self._materials.surface(*survey.place, ground)
        # Else it is the ice or the water's surface, and the rasters tell what lies beneath.
        on_ice = footings[ICE].cell_height > footings[SEA].cell_height
        at_surface = (abs(ground - shown) <= NEAR_LEVEL) | (abs(ground - levels) <= NEAR_LEVEL)
        afloat = (cells[ROCK] < survey.footing.cell_height - NEAR_LEVEL) & at_surface
        top = np.where(on_ice, ground, np.where(np.isfinite(levels), levels, water))
        tops = [np.minimum(each, top) for each in found[:ICE]]
        tops[SEA] = np.where(on_ice, tops[SEA], top)
        tops[LAKE] = np.where(~on_ice & np.isfinite(levels), top, tops[LAKE])
        tops = [np.where(on_ice | afloat, *pair) for pair in zip((*tops, top), (ground, lake, water, water))]
        return [tops[which] for which in self._same]


def as_one_rock(survey: Survey, materials: Materials, rules: Rules, monitor: Monitor) -> tuple[Survey, Materials]:
    """Return a survey and materials without overlays, on the rock-equivalent topography, which has the same mass."""
    if materials.overlays is None:
        return survey, materials
    return Strata(survey, materials, rules, monitor.part(0, 0.7)).rock_equivalent(monitor.part(0.7, 1))


def ground_effects(
    survey: Survey, materials: Materials, rules: Rules, radii: Sequence[float], monitor: Monitor
) -> tuple[list[Effect], LevelGround]:
    """Return the effect of all the ground within each of some increasing radii, and the ground under the stations."""
    if materials.overlays is None:
        return effects_within(survey, materials.sheets(), rules, radii, monitor), LevelGround.of(
            survey.ground, materials
        )
    strata = Strata(survey, materials, rules, monitor.part(0, 0.15))
    return strata.effects(radii, monitor.part(0.15, 1)), strata.level_ground()
