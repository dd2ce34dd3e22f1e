"""Land and sea as layers of mass, and their split into slab, curvature and terrain correction."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..constants import ROCK_DENSITY, WATER_DENSITY, Array, G
from ..grids.dem import Dem
from ..mass.engine import Rules, Survey, layer_effect
from ..mass.footing import Footing, find_footing
from ..mass.nest import Nest
from ..mass.rings import cap
from ..mass.sheet import Sheet
from ..tasks import Monitor


class StationType(IntEnum):
    """What a station's height means."""

    GROUND = 0
    ABOVE = 1
    GROUND_OR_DEPTH = 2


@dataclass(frozen=True)
class Materials:
    """Densities in kg/m³, and whether ground below sea level has water on it."""

    rock: float = ROCK_DENSITY
    water: float = WATER_DENSITY
    dry_below_sea: bool = False

    @property
    def deficit(self) -> float:
        """Return the density that is missing between low ground and sea level."""
        return self.rock if self.dry_below_sea else self.rock - self.water

    def sheets(self) -> list[Sheet]:
        """Return the topography. Land and sea are apart, so that no node mixes two densities."""
        if self.dry_below_sea:
            return [Sheet(self.rock, 0.0, lambda ground: ground)]
        return [
            Sheet(self.rock, 0.0, lambda ground: np.maximum(ground, 0)),
            Sheet(self.deficit, 0.0, lambda ground: np.minimum(ground, 0)),
        ]


@dataclass(frozen=True)
class TerrainEffects:
    """Attractions in m/s², positive down: total = slab + curvature − correction."""

    total: Array
    slab: Array
    curvature: Array
    correction: Array


def own_height(given: Array, kind: StationType) -> Array:
    """Return the gravimeter's elevation in metres. A ship's is zero where the given height is its water depth."""
    return np.maximum(given, 0) if kind == StationType.GROUND_OR_DEPTH else given


def place_survey(
    dems: Sequence[Dem],
    position: tuple[Array, Array, Array],
    kind: StationType,
    radius: float,
    rules: Rules,
    monitor: Monitor,
) -> tuple[Survey, Array]:
    """Locate stations on the DEMs, and also return the DEMs' elevation there.

    `position` is longitudes and latitudes in degrees, and orthometric heights. Heights and the outer radius are in
    metres. The survey's ground is NaN for a station above a gap, unless gaps are at sea level.
    """
    longitude, latitude, given = position
    nest = Nest(dems, longitude, latitude, radius, monitor.part(0, 0.8))
    footing = find_footing(nest, longitude, latitude, monitor.part(0.8, 1))
    dem_height = footing.smooth_height if rules.fit else footing.cell_height
    ground = given
    if kind == StationType.ABOVE:
        ground = np.minimum(np.nan_to_num(dem_height) if rules.gaps_at_sea_level else dem_height, given)
    return Survey(nest, footing, own_height(given, kind), ground), dem_height


def ground_beneath(footing: Footing, dem_height: Array, rules: Rules) -> Array:
    """Return the grids' height, with 0 in their gaps if the rules put those at sea level. Elsewhere it is NaN."""
    return np.where(footing.on_a_grid & rules.gaps_at_sea_level, np.nan_to_num(dem_height), dem_height)


def harmonic_correction(height: Array, density: float) -> Array:
    """Return 4πGρ min(H, 0) in m/s², for a height H in metres. It is negative, and is a part of the effect.

    Normal gravity is continued down as if through air, but the model that the topography departs from has rock above
    such a station. Without this term the Dead Sea shore would be 90 mGal off. It is the Poincaré–Prey term: Heiskanen
    and Moritz (1967), Physical Geodesy.
    """
    return 4 * math.pi * G * density * np.minimum(height, 0)


def slab_effect(height: Array, ground: Array, materials: Materials) -> Array:
    """Return the attraction in m/s², positive down, of an infinite slab from sea level to the ground (Bullard A).

        on land: 2πGρH        over the sea: −2πG (ρ − ρ_water) × depth

    The heights of the station and of the ground are in metres. Hinze et al. (2005), Geophysics 70, J25.
    """
    total = harmonic_correction(height, materials.rock)
    for sheet in materials.sheets():
        below_less_above = np.abs(height - sheet.base) - np.abs(height - sheet.top(ground))
        total = total + 2 * math.pi * G * sheet.density * below_less_above
    return total


def terrain_effects(survey: Survey, materials: Materials, rules: Rules, monitor: Monitor) -> TerrainEffects:
    """Return the attraction of the topography and bathymetry within the radius, in m/s², and its classic parts.

        complete Bouguer anomaly = free-air anomaly + atmospheric correction − total

    The total is positive down, and is subtracted. Hinze et al. (2005), Geophysics 70, J25.
    """
    attraction = layer_effect(survey, materials.sheets(), rules, monitor).attraction
    return classic_parts(attraction, survey, materials, survey.nest.radius)


def classic_parts(attraction: Array, survey: Survey, materials: Materials, radius: float) -> TerrainEffects:
    """Split the attraction of the topography in m/s², within a radius in metres, into Bullard's three terms.

        curvature = cap − slab        correction = cap − total

    The cap is level with the station's ground. The terrain correction is added, and on a sphere it can be negative.
    LaFehr (1991), Geophysics 56, 1179.
    """
    harmonic = harmonic_correction(survey.height, materials.rock)
    level_ground = harmonic + sum(
        cap(survey.height, sheet.base, sheet.top(survey.ground), sheet.density, radius).attraction
        for sheet in materials.sheets()
    )
    total, slab = attraction + harmonic, slab_effect(survey.height, survey.ground, materials)
    return TerrainEffects(total, slab, level_ground - slab, level_ground - total)
