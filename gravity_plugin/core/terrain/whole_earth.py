"""The direct and indirect effects of topography and air over the whole Earth."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..anomalies.atmosphere import displaced_air, standard_air
from ..constants import EARTH_RADIUS, HAYFORD_RADIUS, MGAL, ROCK_DENSITY, Array, G
from ..grids.dem import Dem, points_on
from ..mass.engine import Rules, Survey, layer_effect
from ..tasks import Monitor
from .strata import ground_effects
from .topography import Materials, TerrainEffects, harmonic_correction, level_effects, split_effect

FREE_AIR_GRADIENT = 0.3086 * MGAL
#: The textbook slab of 0.1119 mGal a metre over the exact one, which makes the classic 0.1967.
_ROUNDED_SLAB = 0.1119 * MGAL / (2 * math.pi * G * ROCK_DENSITY)


@dataclass(frozen=True)
class WholeEarthEffects:
    """In m/s². An indirect effect is 2V/r: how normal gravity changes as the mass moves the level surface."""

    topography: Array
    topography_indirect: Array
    air: Array
    air_indirect: Array
    #: The topography within 167 km.
    near: TerrainEffects
    #: The topography as a level shell around the Earth, and its roughness within the near radius. The rest is far.
    shell: Array | float = math.nan
    near_roughness: Array | float = math.nan


def whole_earth_effects(
    survey: Survey,
    materials: Materials,
    oceans: bool,
    rules: Rules,
    monitor: Monitor,
    near_radius: float = HAYFORD_RADIUS,
) -> WholeEarthEffects:
    """Return the direct and indirect effects in m/s², for a survey whose nest is the whole Earth.

        spherical Bouguer anomaly = free-air anomaly − Σ (attraction − 2V/r),  over topography and air

    Without `oceans`, water counts as rock. Dry ground below sea level is dry only within 167 km. Vaníček et al. (2004),
    Geophys. J. Int. 159, 460.
    """
    rock = materials.around(*survey.place).rock
    wet = replace(materials, water=materials.water if oceans else rock, dry_below_sea=False)
    summing, flooded, drained, air = monitor.parts([8, *[4 * materials.dry_below_sea] * 2, 1])
    radii = sorted({HAYFORD_RADIUS, near_radius, survey.nest.radius})
    effects, level = ground_effects(survey, wet, rules, radii, summing)
    if materials.dry_below_sea:
        inner = [radius for radius in radii if radius <= HAYFORD_RADIUS]
        with_water, _ = ground_effects(survey, wet, rules, inner, flooded)
        without, level = ground_effects(survey, materials, rules, inner, drained)
        effects = without + [each.plus(without[-1]).plus(with_water[-1], -1) for each in effects[len(inner) :]]
    within, whole = dict(zip(radii, effects)), effects[-1]
    harmonic = harmonic_correction(survey.height, level.rock)
    atmosphere = standard_air(survey.height).plus(
        layer_effect(survey, [displaced_air()], replace(rules, fit=False), air), -1
    )
    radius = EARTH_RADIUS + survey.height
    return WholeEarthEffects(
        whole.attraction + harmonic,
        2 * whole.potential / radius,
        atmosphere.attraction,
        2 * atmosphere.potential / radius,
        split_effect(within[HAYFORD_RADIUS].attraction, survey.height, level, HAYFORD_RADIUS),
        level_effects(survey.height, level, survey.nest.radius)[1],
        within[near_radius].attraction + harmonic - level_effects(survey.height, level, near_radius)[1],
    )


def normal_height_term(simple_bouguer: Array, height: Array, normal_gravity: Array) -> Array:
    """Return what the anomaly gains when γ is taken at the normal height instead of the orthometric height H.

        0.3086 mGal/m × Δg_B H / γ

    Gravity is in m/s², and H in metres. It is added, and has the sign of the simple Bouguer anomaly Δg_B. Heiskanen and
    Moritz (1967), Physical Geodesy.
    """
    return FREE_AIR_GRADIENT * simple_bouguer * height / normal_gravity


def classic_bouguer(from_sea_level: Array, height: Array, near: TerrainEffects) -> Array:
    """Return the classic complete Bouguer anomaly in m/s², given g − γ₀ in m/s² and the elevation H in metres.

        g − γ₀ + (0.3086 − 0.1119) mGal/m × H + terrain correction

    The slab's term is scaled to the density, and to the ground under the station.
    """
    return from_sea_level + FREE_AIR_GRADIENT * height - _ROUNDED_SLAB * near.slab + near.correction


def share_of_earth(dems: Sequence[Dem]) -> float:
    """Return about how much of the Earth lies within the grids' extents."""
    count = 2000
    longitude = np.arange(count) * 137.50776 % 360 - 180
    latitude = np.degrees(np.arcsin((2 * np.arange(count) + 1) / count - 1))
    inside = np.zeros(count, bool)
    for dem in dems:
        inside[points_on(dem, longitude, latitude)[0]] = True
    return float(inside.mean())
