"""What the ground is made of: one rock and the sea, and any lakes, ice and other rocks."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..constants import ICE_DENSITY, LAKE_DENSITY, ROCK_DENSITY, WATER_DENSITY, Array
from ..grids.dem import Dem
from ..grids.polygons import Polygon
from ..mass.sheet import Sheet
from ..mass.varying import DensityMap


class Lake(NamedTuple):
    """An area that the sea does not reach. `level` is its water's in metres, or NaN for dry land."""

    outline: Polygon
    level: float
    name: str = ""


@dataclass(frozen=True)
class Overlays:
    """What the DEMs do not tell. Densities are in kg/m³, and heights and thicknesses in metres."""

    densities: DensityMap | None = None
    lakes: tuple[Lake, ...] = ()
    lake_density: float = LAKE_DENSITY
    #: The ice reaches down from the DEM's surface by its thickness, or else to the bed.
    ice_thickness: Dem | None = None
    bed: Dem | None = None
    ice_density: float = ICE_DENSITY
    #: With it, the rock counts from the ellipsoid, and not from sea level.
    geoid: Dem | None = None

    @property
    def has_ice(self) -> bool:
        """Tell whether any is given."""
        return self.ice_thickness is not None or self.bed is not None

    def lake_levels(self, longitude: Array, latitude: Array) -> Array:
        """Return the water's level at points: that of a lake, −∞ on dry land, and elsewhere NaN."""
        levels = np.full(len(longitude), np.nan)
        for lake in self.lakes:
            inside = lake.outline.holds(longitude, latitude)
            levels[inside] = np.fmax(levels[inside], np.nan_to_num(lake.level, nan=-np.inf))
        return levels


@dataclass(frozen=True)
class Materials:
    """Densities in kg/m³, and whether ground below sea level has water on it."""

    rock: float = ROCK_DENSITY
    water: float = WATER_DENSITY
    dry_below_sea: bool = False
    overlays: Overlays | None = None

    @property
    def deficit(self) -> float:
        """Return the density that is missing between low ground and sea level."""
        return self.rock if self.dry_below_sea else self.rock - self.water

    def sheets(self) -> list[Sheet]:
        """Return the topography without any overlays. Land and sea are apart, so that no node mixes two densities."""
        if self.dry_below_sea:
            return [Sheet(self.rock, 0.0, lambda ground: ground)]
        return [
            Sheet(self.rock, 0.0, _land),
            Sheet(self.deficit, 0.0, lambda ground: np.minimum(ground, 0)),
        ]

    def around(self, longitude: Array, latitude: Array) -> Materials:
        """Return the same with `rock` as the usual density of the map at these places, if there is a map."""
        densities = self.overlays and self.overlays.densities
        return replace(self, rock=densities.usual(longitude, latitude)) if densities else self

    def surface(self, longitude: Array, latitude: Array, ground: Array) -> Array:
        """Return the height in metres of the ground, or of any water on it."""
        sea = -np.inf if self.dry_below_sea else 0.0
        levels = self.overlays.lake_levels(longitude, latitude) if self.overlays else np.full(len(ground), np.nan)
        return np.asarray(np.maximum(ground, np.where(np.isnan(levels), sea, levels)))

    def in_two_parts(self) -> tuple[Materials, Materials]:
        """Return the rock whose density is `rock`, as ROCK_DENSITY, and all the rest. Their effects add up."""
        rock, rest = replace(self, rock=ROCK_DENSITY, water=0), replace(self, rock=0)
        if not self.overlays:
            return rock, rest
        known = self.overlays.densities
        unknown = known and replace(known, blank=ROCK_DENSITY, scale=0)
        return (
            replace(rock, overlays=replace(self.overlays, densities=unknown, lake_density=0, ice_density=0)),
            replace(rest, overlays=replace(self.overlays, densities=known and replace(known, blank=0))),
        )


def _land(ground: Array) -> Array:
    """Return the ground, or sea level where that is higher. Looking takes a fifth of the time of copying."""
    return ground if np.min(ground, initial=0) >= 0 else np.maximum(ground, 0)
