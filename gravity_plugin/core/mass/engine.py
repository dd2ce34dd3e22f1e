"""The effect of a layer of mass at stations: a spherical cap in closed form, plus its roughness."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Callable, NamedTuple, TypeVar

import numpy as np

from ..constants import MGAL, Array, G, Indices, Mask, RecordArray
from ..geodesy import cap_area, chord
from ..grids.dem import Dem
from ..tasks import Monitor
from .footing import Footing, find_footing
from .nest import Nest
from .quadtree.tree import Tree
from .rings import Effect, cap, no_effect
from .sheet import Sheet
from .summation.batches import Summation
from .summation.dispatch import sum_tree
from .summation.far_field import Groups, group_stations
from .summation.opening import STATION
from .tiers import Tier

DEFAULT_ACCURACY = 0.005 * MGAL
#: The share of the accuracy that one node's estimated error may take. The errors mostly cancel.
NODE_SHARE = 1 / 25
#: The smooth surface and the fading of the station's difference reach this many cells.
SMOOTH_CELLS, FADE_CELLS = 5.3, 0.7

Kept = TypeVar("Kept")

_FLAT = Sheet(1.0, 0.0, np.zeros_like)


@dataclass(frozen=True)
class Rules:
    """How the terrain is modelled where the DEMs do not settle it, and the tolerance `accuracy` in m/s²."""

    #: Inside this distance the ground is level with the station's.
    inner_radius: float = 0.0
    #: Near the station, use a smooth surface that passes through its ground.
    fit: bool = True
    #: Where no grid has data, the ground is at sea level and not level with the station's.
    gaps_at_sea_level: bool = False
    accuracy: float = DEFAULT_ACCURACY
    #: Neighbours share their far field. That pays on a lattice, but makes a value depend a little on the others,
    #: and gives no potential. Rings after the first are always shared.
    shares: bool = False


@dataclass(frozen=True)
class Survey:
    """The stations on a nest of DEMs, with their orthometric heights and those of the ground beneath, in metres."""

    nest: Nest
    footing: Footing
    height: Array
    ground: Array
    #: Where several surveys stand on one nest: its trees, and what else is `kept` for them all.
    trees: dict[Any, Any] | None = None

    @functools.cached_property
    def groups(self) -> Groups:
        """Return the stations' neighbourhoods."""
        return group_stations(self.footing.true_point)

    @property
    def place(self) -> tuple[Array, Array]:
        """Return the stations' longitudes and latitudes."""
        return self.footing.longitude, self.footing.latitude

    def kept(self, key: object, make: Callable[[], Kept]) -> Kept:
        """Return what an earlier survey on this nest has made under a key, or else make it."""
        if self.trees is None:
            return make()
        if key not in self.trees:
            self.trees[key] = make()
        return self.trees[key]

    def beside(self, dems: Sequence[Dem], name: str, monitor: Monitor) -> Survey:
        """Return the same stations on other grids, within the same radius. `name` tells such nests apart."""
        nest = self.kept(name, lambda: self.nest.of(dems, monitor.part(0, 0.8)))
        return Survey(nest, find_footing(nest, *self.place, monitor.part(0.8, 1)), self.height, self.ground, self.trees)

    def only(self, chosen: Mask) -> Survey:
        """Return the same survey with fewer stations."""
        if chosen.all():
            return self
        footing = Footing(**{name: values[chosen] for name, values in vars(self.footing).items()})
        return Survey(self.nest, footing, self.height[chosen], self.ground[chosen], self.trees)


class Term(NamedTuple):
    """A tree to sum: the mass between each station's level and the sheet's top, on one grid, times a share."""

    tier: Tier
    sheet: Sheet
    level: Array
    share: float | Array = 1.0


def layer_effect(survey: Survey, sheets: Sequence[Sheet], rules: Rules, monitor: Monitor) -> Effect:
    """Return the attraction (m/s², positive down) and the potential (m²/s²) of the sheets, within the nest's radius.

        V = G ∭ ρ/L dv        g = −∂V/∂r

    Each sheet is a spherical cap at the station's level, in closed form, plus the relief between that level and its
    top, summed by a tree code to the tolerance of the rules. See docs/engine.md, and Barnes and Hut (1986), Nature 324,
    446.
    """
    return effects_within(survey, sheets, rules, [survey.nest.radius], monitor)[0]


def effects_within(
    survey: Survey, sheets: Sequence[Sheet], rules: Rules, radii: Sequence[float], monitor: Monitor
) -> list[Effect]:
    """Return `layer_effect` within each of some increasing radii in metres, for little more work than the last.

    None may be beyond the nest's radius.
    """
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
        terms += [Term(tier, uniform, level) for tier in tiers]
    return add_roughness(survey, terms, rules, radii, totals, monitor)


def add_roughness(
    survey: Survey, terms: Sequence[Term], rules: Rules, radii: Sequence[float], totals: list[Effect], monitor: Monitor
) -> list[Effect]:
    """Return the effects within some radii, with the sums of some trees added."""
    terms = [term for term in terms if _has_mass(term)]
    for term, step in zip(terms, monitor.parts([math.sqrt(len(term.tier.blocks)) for term in terms])):
        rough = _roughness(survey, term, rules, radii, step)
        totals = [total.plus(each, term.share) for total, each in zip(totals, rough)]
    return totals


def _excess_terms(survey: Survey, tiers: Sequence[Tier], excess: Sheet, level: Array, own: Array) -> list[Term]:
    """Return the terms of a density that varies. No cap takes part of it, so its columns start at the base."""
    base, gaps = np.full_like(level, excess.base), survey.nest.gaps
    terms = [Term(tier, excess, base) for tier in tiers]
    largest = float(abs(own).max())
    if gaps.blocks and gaps not in tiers and largest:
        # Gaps hold the station's own column: from the base up to sea level, less from its top up to there.
        flat = Sheet(excess.density * largest, excess.base, np.zeros_like)
        terms += [Term(gaps, flat, base, own / largest), Term(gaps, flat, level, -own / largest)]
    return terms


def covered_share(survey: Survey, monitor: Monitor) -> Array:
    """Return the fraction, from 0 to 1, of the area within the radius of each station that some DEM covers."""
    nest = survey.nest
    if not nest.gaps.blocks:
        return np.ones(len(survey.height))
    whole, zeros = cap_area(nest.radius), np.zeros(len(survey.height))
    stations = functools.partial(_stations, survey, nest.gaps, zeros, False, 2e-5 * whole)
    tree = _tree(survey, nest.gaps, _FLAT, False, monitor.part(0, 0.2))
    groups, points = monitor.part(0, 0).run(lambda: survey.groups), survey.footing.true_point
    # If no gap is within a wider circle around the first station of each group, none is within any station's.
    firsts, count = groups.order[groups.edges[:-1]], len(groups.edges) - 1
    spread = np.linalg.norm(
        points[groups.order] - np.repeat(points[firsts], np.diff(groups.edges), axis=0), axis=1
    ).max()
    if count > 1 and spread < 0.2 * nest.radius:
        wider = Summation(tree, (0.0, chord(nest.radius) + spread), True)
        alone = Groups(np.arange(count), np.array([0, count]))
        around = sum_tree(wider, lambda rows: stations(firsts[rows]), count, lambda: alone, monitor.part(0.2, 0.2))
        if not around[:, 0].any():
            return zeros + 1
    within = Summation(tree, (0.0, chord(nest.radius)), True)
    bare = sum_tree(within, stations, len(zeros), lambda: groups, monitor.part(0.2, 1))[:, 0]
    return np.round(np.clip(1 - bare / whole, 0, 1), 4)


def _has_mass(term: Term) -> bool:
    """Tell whether the sheet differs anywhere from any station's level. Inland, the sea does not."""
    extremes = np.array(term.tier.height_range())
    if not (term.sheet.density * term.sheet.factor_at(extremes)).any():
        return False
    return bool(np.ptp(np.concatenate([term.sheet.top(extremes), term.level])) > 0)


def _stations(survey: Survey, tier: Tier, level: Array, fit: bool, tolerance: float, rows: Indices) -> RecordArray:
    footing, tiers = survey.footing, survey.nest.tiers
    home = footing.tier[rows] == (tiers.index(tier) if tier in tiers else -2)
    stations = np.zeros(len(home), STATION)
    point, true_point, pixel, own_sides = (
        each.take(rows, axis=0) for each in (footing.point, footing.true_point, footing.pixel, footing.sides)
    )
    stations["x"], stations["y"], stations["z"] = np.where(home, point.T, true_point.T)
    stations["height"], stations["level"] = survey.height[rows], level[rows]
    stations["block"] = np.where(home, footing.block[rows], -1)
    stations["u"], stations["v"] = pixel.T
    sides = np.where(home[:, None], own_sides, tier.sides).T
    shorter, longer = np.minimum(*sides), np.maximum(*sides)
    if fit and tier in tiers:
        stations["smooth_reach"], stations["fade_reach"] = SMOOTH_CELLS * longer, FADE_CELLS * longer * home
    # Slender cells, as near a pole, make many nodes whose errors share one sign.
    stations["tolerance"] = tolerance * (np.clip(2 * shorter / longer, 0.002, 1) if tier in tiers else 1)
    return stations


def _tree(survey: Survey, tier: Tier, sheet: Sheet, smooth: bool, monitor: Monitor) -> Tree:
    return survey.kept((id(tier), sheet.shape(), smooth), lambda: Tree(tier, sheet, smooth, monitor))


def _roughness(survey: Survey, term: Term, rules: Rules, radii: Sequence[float], monitor: Monitor) -> list[Effect]:
    strength = G * term.sheet.density
    # A block takes about as long to build as 25 stations take to traverse.
    building, *summing = monitor.parts([25 * len(term.tier.blocks), *(len(term.level) / len(radii) for _ in radii)])
    tree = _tree(survey, term.tier, term.sheet, rules.fit, building)
    chords = [chord(radius) for radius in (rules.inner_radius, *radii)]
    rings: list[Array] = []
    tolerance = rules.accuracy * NODE_SHARE / abs(strength)
    for ring, step in zip(zip(chords, chords[1:]), summing):
        stations = functools.partial(_stations, survey, term.tier, term.level, rules.fit, tolerance)
        task = Summation(tree, ring, False, rules.shares or bool(rings))
        rings.append(sum_tree(task, stations, len(term.level), lambda: survey.groups, step))
    return [Effect(*(strength * sums.T)) for sums in np.cumsum(rings, axis=0)]
