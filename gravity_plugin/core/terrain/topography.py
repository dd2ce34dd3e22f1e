"""Land and sea as layers of mass, and their split into slab, curvature and terrain correction."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ..constants import HAYFORD_RADIUS, Array, G, Mask
from ..grids.dem import Dem
from ..mass.engine import Rules, Survey
from ..mass.footing import Footing, find_footing
from ..mass.nest import Nest
from ..mass.rings import cap
from ..tasks import Monitor
from .columns import NEAR_LEVEL
from .materials import Materials
from .strata import LevelGround, ground_effects


class StationType(IntEnum):
    """What a station's height means."""

    GROUND = 0
    ABOVE = 1
    GROUND_OR_DEPTH = 2
    UNDERGROUND = 3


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
    elif kind == StationType.UNDERGROUND:
        ground = np.maximum(dem_height, given)
    return Survey(nest, footing, own_height(given, kind), ground), dem_height


def set_afloat(survey: Survey, dem_height: Array, materials: Materials) -> tuple[Survey, Mask]:
    """Put the stations that are inside a lake's outline, and at its level, on the water. Also tell which they are."""
    if materials.overlays is None or not materials.overlays.lakes:
        return survey, np.zeros(len(dem_height), bool)
    levels = materials.overlays.lake_levels(*survey.place)
    afloat = (abs(survey.ground - levels) <= NEAR_LEVEL) & (dem_height < levels - NEAR_LEVEL)
    return replace(survey, ground=np.where(afloat, dem_height, survey.ground)), afloat


def ground_beneath(footing: Footing, dem_height: Array, rules: Rules) -> Array:
    """Return the grids' height, with 0 in their gaps if the rules put those at sea level. Elsewhere it is NaN."""
    return np.where(footing.on_a_grid & rules.gaps_at_sea_level, np.nan_to_num(dem_height), dem_height)


def harmonic_correction(height: Array, density: Array | float) -> Array:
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
    return level_effects(height, LevelGround.of(ground, materials), HAYFORD_RADIUS)[0]


def level_effects(height: Array, level: LevelGround, radius: float) -> tuple[Array, Array]:
    """Return the attraction in m/s² of level ground as a slab, and as a spherical cap of a radius in metres."""
    slab = spherical = harmonic_correction(height - level.base, level.rock)
    for top, density in zip(level.tops, level.densities):
        slab = slab + 2 * math.pi * G * density * (np.abs(height - level.base) - np.abs(height - top))
        spherical = spherical + cap(height, level.base, top, density, radius).attraction
    return slab, spherical


def terrain_effects(survey: Survey, materials: Materials, rules: Rules, monitor: Monitor) -> TerrainEffects:
    """Return the attraction of the topography and bathymetry within the radius, in m/s², and its classic parts.

        complete Bouguer anomaly = free-air anomaly + atmospheric correction − total

    The total is positive down, and is subtracted. Hinze et al. (2005), Geophysics 70, J25.
    """
    (effect,), level = ground_effects(survey, materials, rules, [survey.nest.radius], monitor)
    return split_effect(effect.attraction, survey.height, level, survey.nest.radius)


def classic_parts(attraction: Array, survey: Survey, materials: Materials, radius: float) -> TerrainEffects:
    """Split the attraction of the topography in m/s², within a radius in metres, into Bullard's three terms.

        curvature = cap − slab        correction = cap − total

    The cap is level with the station's ground. The terrain correction is added, and on a sphere it can be negative.
    LaFehr (1991), Geophysics 56, 1179.
    """
    return split_effect(attraction, survey.height, LevelGround.of(survey.ground, materials), radius)


def split_effect(attraction: Array, height: Array, level: LevelGround, radius: float) -> TerrainEffects:
    """Do as `classic_parts`, for any ground under stations at these heights."""
    slab, spherical = level_effects(height, level, radius)
    total = attraction + harmonic_correction(height - level.base, level.rock)
    return TerrainEffects(total, slab, spherical - slab, spherical - total)
