"""The terrain's effect at the nodes of a lattice, tile by tile, so that memory does not grow with their number."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Callable, NamedTuple

import numpy as np

from ..constants import Array
from ..geodesy import surface_points
from ..grids.dem import Dem
from ..mass.engine import Rules, Survey, covered_share
from ..mass.footing import find_footing
from ..mass.nest import Nest
from ..tasks import Monitor
from .topography import Materials, ground_beneath, terrain_effects

TILE = 448
#: On a lattice of more than a tile, one node in this many each way tells which ground is needed.
STRIDE = 8

Locator = Callable[[Array, Array], tuple[Array, Array]]


class LatticeEffects(NamedTuple):
    """Grids in m/s², NaN where the ground is unknown, and the count of nodes that were raised to the surface."""

    total: Array
    correction: Array
    raised: int


class TerrainLattice:
    """Nodes on the DEMs. `locate` takes rows and columns, in cells from the corner, to longitudes and latitudes."""

    def __init__(
        self, dems: Sequence[Dem], shape: tuple[int, int], locate: Locator, radius: float, monitor: Monitor
    ) -> None:
        self._shape, self._locate = shape, locate
        longitude, latitude, margin = monitor.part(0, 0).run(self._outline)
        self.nest = Nest(dems, longitude, latitude, radius, monitor.part(0, 0.9), margin)
        some = slice(None, None, len(longitude) // 5000 + 1)
        footing = find_footing(self.nest, longitude[some], latitude[some], monitor.part(0.9, 1))
        #: Some of the nodes, from all over the lattice.
        self.sample = Survey(self.nest, footing, footing.cell_height, footing.cell_height)

    def least_cover(self, monitor: Monitor) -> float:
        """Return the least share of the radius that the DEMs cover, among the sampled nodes on them."""
        on_dem = self.sample.footing.on_a_grid
        return float(covered_share(self.sample.only(on_dem), monitor).min()) if on_dem.any() else 0.0

    def effects(self, height: float | None, materials: Materials, rules: Rules, monitor: Monitor) -> LatticeEffects:
        """Return the effects at a height, or on the land or sea where that is higher or no height is given."""
        (total, correction), raised = np.full((2, *self._shape), np.nan, np.float32), 0
        rules, trees = replace(rules, shares=True), dict[object, object]()
        # Tiles of this size halve into square groups of 14 × 14, which are the quickest.
        strips = [np.split(np.arange(count), range(TILE, count, TILE)) for count in self._shape]
        tiles = [(rows, columns) for rows in strips[0] for columns in strips[1]]
        for tile, step in zip(tiles, monitor.parts([1] * len(tiles))):
            nodes = np.reshape(np.meshgrid(*tile, indexing="ij"), (2, -1))
            longitude, latitude = self._locate(*(nodes + 0.5))
            placed = np.isfinite(longitude + latitude)
            if not placed.any():
                continue
            footing = find_footing(self.nest, longitude[placed], latitude[placed], step.part(0, 0.05))
            ground = footing.bilinear_height if rules.fit else footing.cell_height
            ground = ground_beneath(footing, ground, rules)
            surface = materials.surface(footing.longitude, footing.latitude, ground)
            own, known = surface if height is None else np.maximum(surface, height), np.isfinite(ground)
            if rules.fit:
                # Under a node that is off the ground, nothing draws the smooth surface away from the DEM.
                beneath = np.minimum(ground_beneath(footing, footing.smooth_height, rules), own)
                ground = np.where(own > ground, beneath, ground)
            raised += 0 if height is None else int((surface > height).sum())
            if known.any():
                survey = Survey(self.nest, footing, own, ground, trees).only(known)
                found, at = terrain_effects(survey, materials, rules, step.part(0.05, 1)), nodes[:, placed][:, known]
                total[at[0], at[1]], correction[at[0], at[1]] = found.total, found.correction
        return LatticeEffects(total, correction, raised)

    def _outline(self) -> tuple[Array, Array, float]:
        """Return some of the nodes, and the distance within which every other has one of them."""
        if np.prod(self._shape) > TILE**2:
            axes = (np.unique(np.append(np.arange(0, count, STRIDE), count - 1)) + 0.5 for count in self._shape)
            longitude, latitude = self._locate(*np.meshgrid(*axes, indexing="ij"))
            if np.isfinite(longitude + latitude).all():
                points = surface_points(longitude, latitude)
                steps = (np.linalg.norm(np.diff(points, axis=axis), axis=-1).max(initial=0) for axis in (0, 1))
                return longitude.ravel(), latitude.ravel(), 0.6 * float(sum(steps))
        longitude, latitude = self._locate(*(np.indices(self._shape) + 0.5))
        placed = np.isfinite(longitude + latitude)
        return longitude[placed], latitude[placed], 0.0
