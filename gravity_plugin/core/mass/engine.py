"""The effect of a layer of mass at stations: a spherical cap in closed form, plus its roughness."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..constants import MGAL, Array, G, Mask
from ..geodesy import cap_area, chord
from ..tasks import Monitor
from .batches import sum_tree
from .footing import Footing
from .lanes import STATION
from .nest import Nest, Tier
from .rings import Effect, cap, no_effect
from .sheet import Sheet
from .tree import Tree

DEFAULT_ACCURACY = 0.005 * MGAL
#: The share of the accuracy that one node's estimated error may take. The errors mostly cancel.
NODE_SHARE = 1 / 25
#: The smooth surface and the fading of the station's difference reach this many cells.
SMOOTH_CELLS, FADE_CELLS = 5.3, 0.7

_FLAT = Sheet(1.0, 0.0, np.zeros_like)


@dataclass(frozen=True)
class Rules:
    """How the ground is taken where the grids do not settle it."""

    #: Inside this distance the ground is level with the station's.
    inner_radius: float = 0.0
    #: Near the station, use a smooth surface that passes through its ground.
    fit: bool = True
    #: Where no grid has data, the ground is at sea level and not level with the station's.
    gaps_at_sea_level: bool = False
    accuracy: float = DEFAULT_ACCURACY


@dataclass(frozen=True)
class Survey:
    """The stations of a nest, with their own heights and those of the ground beneath them."""

    nest: Nest
    footing: Footing
    height: Array
    ground: Array

    def only(self, chosen: Mask) -> Survey:
        """Return the same survey with fewer stations."""
        footing = Footing(**{name: values[chosen] for name, values in vars(self.footing).items()})
        return Survey(self.nest, footing, self.height[chosen], self.ground[chosen])


def layer_effect(survey: Survey, sheets: Sequence[Sheet], rules: Rules, monitor: Monitor) -> Effect:
    """Return the effect of the sheets within the nest's radius, to the accuracy of the rules."""
    nest = survey.nest
    tiers = [*nest.tiers, nest.gaps] if rules.gaps_at_sea_level else nest.tiers
    total, jobs = no_effect(len(survey.height)), []
    for sheet in sheets:
        level = sheet.top(survey.ground)
        total = total.plus(cap(survey.height, sheet.base, level, sheet.density, nest.radius))
        jobs += [(tier, sheet, level) for tier in tiers if _departs_from(tier, sheet, level)]
    shares = [math.sqrt(len(tier.blocks)) for tier, _, _ in jobs]
    for (tier, sheet, level), step in zip(jobs, monitor.parts(shares)):
        total = total.plus(_roughness(survey, tier, sheet, level, rules, step))
    return total


def covered_share(survey: Survey, monitor: Monitor) -> Array:
    """Return the share of the area within the radius of each station that some grid covers."""
    nest = survey.nest
    if not nest.gaps.blocks:
        return np.ones(len(survey.height))
    whole = cap_area(nest.radius)
    stations = _stations(survey, nest.gaps, np.zeros(1), fit=False)
    stations["tolerance"] = 2e-5 * whole
    tree = Tree(nest.gaps, _FLAT, False, monitor.part(0, 0.2))
    bare = sum_tree(tree, stations, (0.0, chord(nest.radius)), True, monitor.part(0.2, 1))[:, 0]
    return np.round(np.clip(1 - bare / whole, 0, 1), 4)


def _departs_from(tier: Tier, sheet: Sheet, level: Array) -> bool:
    """Tell whether the sheet differs anywhere from any station's level. Inland, the sea does not."""
    if not tier.blocks or sheet.density == 0:
        return False
    extremes = np.array(tier.height_range())
    return bool(np.ptp(np.concatenate([sheet.top(extremes), level])) > 0)


def _stations(survey: Survey, tier: Tier, level: Array, fit: bool) -> Any:
    footing, tiers = survey.footing, survey.nest.tiers
    home = footing.tier == (tiers.index(tier) if tier in tiers else -2)
    stations = np.zeros(len(home), STATION)
    stations["x"], stations["y"], stations["z"] = np.where(home[:, None], footing.point, footing.true_point).T
    stations["height"], stations["level"] = survey.height, level
    stations["block"] = np.where(home, footing.block, -1)
    stations["u"], stations["v"] = footing.pixel.T
    sides = np.where(home[:, None], footing.sides, tier.sides)
    longer = sides.max(axis=1)
    if fit and tier in tiers:
        stations["smooth_reach"], stations["fade_reach"] = SMOOTH_CELLS * longer, FADE_CELLS * longer * home
    # Slender cells, as near a pole, make many nodes whose errors share one sign.
    stations["tolerance"] = np.clip(2 * sides.min(axis=1) / longer, 0.002, 1)
    return stations


def _roughness(survey: Survey, tier: Tier, sheet: Sheet, level: Array, rules: Rules, monitor: Monitor) -> Effect:
    """Return the effect of the mass between each station's level and the sheet's top, on one grid."""
    strength = G * sheet.density
    stations = _stations(survey, tier, level, rules.fit)
    stations["tolerance"] *= rules.accuracy * NODE_SHARE / abs(strength)
    # A block takes about as long to build as 25 stations take to walk.
    growing, walking = monitor.parts([25 * len(tier.blocks), len(stations)])
    ring = (chord(rules.inner_radius), chord(survey.nest.radius))
    sums = strength * sum_tree(Tree(tier, sheet, rules.fit, growing), stations, ring, False, walking)
    return Effect(sums[:, 0], sums[:, 1])
