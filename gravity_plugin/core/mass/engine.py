"""The effect of a layer of mass at stations: a spherical cap in closed form, plus its roughness."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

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

#: Each ring after the first may err this many times more. So far out, taking the Earth as a sphere errs more.
FARTHER_RING = 3.0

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

    @property
    def place(self) -> tuple[Array, Array]:
        """Return the stations' longitudes and latitudes."""
        return self.footing.longitude, self.footing.latitude

    def only(self, chosen: Mask) -> Survey:
        """Return the same survey with fewer stations."""
        footing = Footing(**{name: values[chosen] for name, values in vars(self.footing).items()})
        return Survey(self.nest, footing, self.height[chosen], self.ground[chosen])


class _Term(NamedTuple):
    """A tree to sum: the mass between each station's level and the sheet's top, on one grid, times a share."""

    tier: Tier
    sheet: Sheet
    level: Array
    share: float | Array = 1.0


def layer_effect(survey: Survey, sheets: Sequence[Sheet], rules: Rules, monitor: Monitor) -> Effect:
    """Return the effect of the sheets within the nest's radius, to the accuracy of the rules."""
    return effects_within(survey, sheets, rules, [survey.nest.radius], monitor)[0]


def effects_within(
    survey: Survey, sheets: Sequence[Sheet], rules: Rules, radii: Sequence[float], monitor: Monitor
) -> list[Effect]:
    """Return the effect within each of some rising radii, none beyond the nest's, for little more than the last."""
    nest = survey.nest
    tiers = [tier for tier in ([*nest.tiers, nest.gaps] if rules.gaps_at_sea_level else nest.tiers) if tier.blocks]
    totals, terms = [no_effect(len(survey.height)) for _ in radii], []
    for sheet in sheets:
        level, uniform = sheet.top(survey.ground), sheet
        if sheet.factor:
            uniform, excess = sheet.split(np.array([tier.height_range() for tier in tiers]))
            own = excess.factor_at(survey.ground)
            inner = cap(survey.height, sheet.base, level, sheet.density * own, rules.inner_radius)
            totals = [total.plus(inner) for total in totals]
            terms += _excess_terms(survey, tiers, excess, level, own)
        caps = (cap(survey.height, sheet.base, level, uniform.density, radius) for radius in radii)
        totals = [total.plus(each) for total, each in zip(totals, caps)]
        terms += [_Term(tier, uniform, level) for tier in tiers]

    terms = [term for term in terms if _has_mass(term)]
    for term, step in zip(terms, monitor.parts([math.sqrt(len(term.tier.blocks)) for term in terms])):
        rough = _roughness(survey, term, rules, radii, step)
        totals = [total.plus(each, term.share) for total, each in zip(totals, rough)]
    return totals


def _excess_terms(survey: Survey, tiers: Sequence[Tier], excess: Sheet, level: Array, own: Array) -> list[_Term]:
    """Return the terms of a density that varies. No cap takes part of it, so its columns start at the base."""
    base, gaps = np.full_like(level, excess.base), survey.nest.gaps
    terms = [_Term(tier, excess, base) for tier in tiers]
    largest = float(abs(own).max())
    if gaps.blocks and gaps not in tiers and largest:
        # Gaps hold the station's own column: from the base up to sea level, less from its top up to there.
        flat = Sheet(excess.density * largest, excess.base, np.zeros_like)
        terms += [_Term(gaps, flat, base, own / largest), _Term(gaps, flat, level, -own / largest)]
    return terms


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


def _has_mass(term: _Term) -> bool:
    """Tell whether the sheet differs anywhere from any station's level. Inland, the sea does not."""
    extremes = np.array(term.tier.height_range())
    if not (term.sheet.density * term.sheet.factor_at(extremes)).any():
        return False
    return bool(np.ptp(np.concatenate([term.sheet.top(extremes), term.level])) > 0)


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


def _roughness(survey: Survey, term: _Term, rules: Rules, radii: Sequence[float], monitor: Monitor) -> list[Effect]:
    strength = G * term.sheet.density
    stations = _stations(survey, term.tier, term.level, rules.fit)
    stations["tolerance"] *= rules.accuracy * NODE_SHARE / abs(strength)
    # A block takes about as long to build as 25 stations take to walk.
    growing, *walking = monitor.parts([25 * len(term.tier.blocks), *(len(stations) / len(radii) for _ in radii)])
    tree = Tree(term.tier, term.sheet, rules.fit, growing)
    chords = [chord(radius) for radius in (rules.inner_radius, *radii)]
    rings = []
    for ring, step in zip(zip(chords, chords[1:]), walking):
        rings.append(sum_tree(tree, stations, ring, False, step))
        stations["tolerance"] *= FARTHER_RING
    return [Effect(*(strength * sums.T)) for sums in np.cumsum(rings, axis=0)]
