"""The ground as a stack of four surfaces, in each cell of the DEMs.

From the bottom up, they are the top of the rock, of a lake's water, of sea water, and of ice. Where a material is
missing, its top is the one beneath. All the mass is then a sum of sheets from one base, one for each surface, whose
density is that below the surface minus that above it.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from ..constants import EARTH_RADIUS, Array, Mask
from ..grids.dem import Dem
from ..grids.geoid import geoid_under
from ..grids.overlay import Derived, Window, located, mean_over_cells
from ..mass.coverage.fills import without_fills
from .materials import Materials, Overlays

ROCK, LAKE, SEA, ICE = range(4)
#: A DEM shows a lake's surface where it is this near to its level, in metres: anyhow, and where it is exactly flat.
NEAR_LEVEL, FLAT_NEAR_LEVEL = 2.0, 20.0


class Columns:
    """The surfaces on DEMs that are in order from fine to coarse. `lift` is the geoid's height that counts as 0."""

    def __init__(self, dems: Sequence[Dem], materials: Materials, lift: float = 0.0) -> None:
        self._dems, self._materials, self._lift = [without_fills(dem) for dem in dems], materials, lift
        self._overlays = materials.overlays or Overlays()

    def densities(self) -> Array:
        """Return each surface's step in density, in kg/m³."""
        materials, overlays = self._materials, self._overlays
        return -np.diff([materials.rock, overlays.lake_density, materials.water, overlays.ice_density, 0])

    def surface(self, which: int) -> list[Dem]:
        """Return one of the four as grids."""
        return [Derived(dem, functools.partial(self._lifted, which, number)) for number, dem in enumerate(self._dems)]

    def rock_equivalent(self) -> list[Dem]:
        """Return the ground of one rock and the sea that has the same mass in each cell."""
        return [Derived(dem, functools.partial(self._equivalent, number)) for number, dem in enumerate(self._dems)]

    def equivalent_of(self, tops: Sequence[Array], rock: Array | float) -> Array:
        """Return that ground's height in metres, given the four surfaces and the rock's own density."""
        materials, steps = self._materials, list(self.densities())
        steps[ROCK] = steps[ROCK] + rock - materials.rock
        heights = [np.asarray(top, float) / EARTH_RADIUS for top in tops]
        mass = sum(step * top * (3 + top * (3 + top)) for step, top in zip(steps, heights))
        density = np.where(mass > 0, materials.rock, materials.deficit)
        volume = np.divide(mass, density, out=0 * heights[ROCK], where=density != 0)
        return np.asarray(EARTH_RADIUS * np.expm1(np.log1p(volume) / 3))

    def _equivalent(self, number: int, window: Window) -> Array:
        densities = self._overlays.densities
        rock = densities.on_cells(self._dems[number], window) if densities else self._materials.rock
        return self.equivalent_of(self._tops(number, window), rock)

    def _lifted(self, which: int, number: int, window: Window) -> Array:
        top, geoid = self._tops(number, window)[which], self._overlays.geoid
        if geoid is None:
            return top
        return np.asarray(top + np.nan_to_num(geoid_under(self._dems[number], geoid, *window) - self._lift))

    def _tops(self, number: int, window: Window) -> list[Array]:
        dem, overlays = self._dems[number], self._overlays
        shown = dem.read(*window)
        if np.isnan(shown).all():
            return [shown] * 4
        bed = None if overlays.bed is None else mean_over_cells(overlays.bed, dem, window)
        rock, lake, inland = self._lakes(number, window, shown, bed)
        if bed is not None:
            # At sea, such a DEM has the water's surface.
            is_sea = (shown <= 0) & (inland == 0)
            rock = np.where(is_sea, np.fmin(shown, bed), rock)
            lake = np.where(is_sea, rock, lake)
        sea = lake if self._materials.dry_below_sea else lake + (1 - inland) * np.maximum(-lake, 0)
        if not overlays.has_ice:
            return [rock, lake, sea, sea]
        if overlays.ice_thickness is None:
            base = np.where(inland == 0, np.fmin(shown, shown if bed is None else bed), shown)
        else:
            base = shown - mean_over_cells(overlays.ice_thickness, dem, window, 0).clip(0)
        is_ice, floor = (base < shown) & (shown > 0), base
        if bed is not None:
            if overlays.ice_thickness is not None:
                # A DEM that is not above sea level has the ice's surface, unless it has the sea floor.
                is_ice |= (base < shown) & (shown - bed > (shown - base) / 2)
            floor = np.where(np.isnan(bed), base, np.minimum(bed, shown))
            # Above sea level, a gap between the two rasters is their misfit, and no water.
            base = np.where(base > 0, floor, np.maximum(base, floor))
        return [np.where(is_ice, own, other) for own, other in zip((floor, floor, base, shown), (rock, lake, sea, sea))]

    def _lakes(self, number: int, window: Window, shown: Array, bed: Array | None) -> tuple[Array, Array, Array]:
        """Return the floor, the top of the lakes' water, and the share of each cell that the sea does not reach."""
        dem, floor = self._dems[number], shown
        inland, wet = np.zeros(shown.shape, np.float32), []
        for lake in self._overlays.lakes:
            if (share := lake.outline.share_of_cells(dem, window)) is None:
                continue
            inland = np.minimum(inland + share, 1)
            if not np.isnan(lake.level):
                wet.append((share, lake.level))
                if (is_surface := (share > 0) & shows_water(dem, window, lake.level)).any():
                    deeper = np.fmin(self._depths(number, window, lake.level), np.nan if bed is None else bed)
                    floor = np.where(is_surface, np.fmin(deeper, np.minimum(floor, lake.level)), floor)
        # A lake's floor that a coarser DEM gives lies only under the lake's own part of a cell.
        wet_share = np.minimum(sum(share for share, _ in wet), 1)
        water = sum(share * np.maximum(level - floor, 0) for share, level in wet)
        floor = shown + wet_share * (floor - shown)
        return floor, floor + water, inland

    def _depths(self, number: int, window: Window, level: float) -> Array:
        """Return the floor that the first coarser DEM has which does not show the water's surface, or NaN."""
        floor = np.full(window[:1:-1], np.nan)
        for other in self._dems[number + 1 :]:
            below = Derived(other, functools.partial(_without_water, other, level))
            floor = np.where(np.isnan(floor), mean_over_cells(below, self._dems[number], window), floor)
        return floor


def shows_water(dem: Dem, window: Window, level: float) -> Mask:
    """Tell in which cells a DEM has the surface of water that stands at a level, and not its floor."""
    from scipy import ndimage

    column, row, columns, rows = window
    heights = dem.read(column - 2, row - 2, columns + 4, rows + 4)
    off = np.nan_to_num(abs(heights - level), nan=0)
    if not (off <= FLAT_NEAR_LEVEL).any():
        return np.zeros((rows, columns), bool)
    known = np.nan_to_num(heights, nan=level)
    is_flat = ndimage.maximum_filter(known, 3) == ndimage.minimum_filter(known, 3)
    inner = (ndimage.maximum_filter(off, 3) <= NEAR_LEVEL) | (is_flat & (off <= FLAT_NEAR_LEVEL))
    return np.asarray(ndimage.maximum_filter(inner & ~np.isnan(heights), 3)[2:-2, 2:-2])


def _without_water(dem: Dem, level: float, window: Window) -> Array:
    return np.where(shows_water(dem, window, level), np.nan, dem.read(*window))


def refined(dems: Sequence[Dem], lattice: Dem, smoothly: bool) -> Dem:
    """Return DEMs, in order from fine to coarse, on the finer cells of a raster, as far as that has data."""
    return Derived(lattice, functools.partial(_refined, [without_fills(dem) for dem in dems], lattice, smoothly))


def _refined(dems: Sequence[Dem], lattice: Dem, smoothly: bool, window: Window) -> Array:
    from scipy.ndimage import map_coordinates

    is_wanted, heights = ~np.isnan(lattice.read(*window)), np.full(window[:1:-1], np.nan)
    for dem in dems:
        if not (is_wanted & np.isnan(heights)).any():
            break
        own = mean_over_cells(dem, lattice, window)
        if smoothly and np.isfinite(own).any():
            corners = located(dem, lattice, window)
            places = ((corners[:, :-1, :-1] + corners[:, 1:, 1:]) / 2 - 0.5)[:, np.isfinite(own)]
            first, last = np.floor(places.min(axis=1)).astype(int), np.floor(places.max(axis=1)).astype(int)
            cells = dem.read(*first.tolist(), *(last - first + 2).tolist())
            between = map_coordinates(cells, (places - first[:, None])[::-1], order=1)
            own[np.isfinite(own)] = np.where(np.isnan(between), own[np.isfinite(own)], between)
        heights = np.where(np.isnan(heights) & is_wanted, own, heights)
    return heights
