"""A layer of mass whose top, bottom and density each are a raster or a number."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace
from typing import Callable, Union

import numpy as np

from ..constants import Array
from ..grids.dem import Dem, middle_cell_size
from ..grids.overlay import Derived, Window, mean_over_cells
from ..mass.engine import Rules, Survey, layer_effect
from ..mass.footing import find_footing
from ..mass.nest import Nest
from ..mass.rings import cap
from ..mass.sheet import Sheet
from ..mass.varying import DensityMap, varying_effects
from ..tasks import Monitor

RasterOrNumber = Union[Dem, float]


@dataclass(frozen=True)
class Layer:
    """Heights in metres above sea level, and a density in kg/m³. Where a raster has no data, there is no layer.

    All three are taken on the cells of the finest raster. Where the top is below the bottom, there is no layer either.
    """

    top: RasterOrNumber
    bottom: RasterOrNumber
    density: RasterOrNumber

    @functools.cached_property
    def lattice(self) -> Dem | None:
        """Return the finest of its rasters."""
        rasters = [each for each in (self.top, self.bottom, self.density) if not isinstance(each, float)]
        return min(rasters, key=middle_cell_size, default=None)

    def value(self, part: int, window: Window) -> Array:
        """Return the top (0), bottom, thickness or density (3) in a window of the lattice, or NaN for no layer."""
        top, bottom, density = self._values(window)
        return np.asarray((top, bottom, top - bottom, density)[part] + 0 * (top + bottom + density))

    def above(self, part: int, base: float, window: Window) -> Array:
        """Return the height of the top (0) or the bottom (1) above a base, and 0 where there is no layer."""
        *surfaces, density = self._values(window)
        return np.where((surfaces[0] > surfaces[1]) & np.isfinite(density), surfaces[part] - base, 0)

    def _values(self, window: Window) -> list[Array]:
        return [
            np.full(window[:1:-1], each)
            if isinstance(each, float)
            else mean_over_cells(each, self.lattice or each, window)
            for each in (self.top, self.bottom, self.density)
        ]


class LayerUnder:
    """A layer within a radius in metres of some stations, whose position is in degrees and metres above sea level."""

    def __init__(self, layer: Layer, position: tuple[Array, Array, Array], radius: float, monitor: Monitor) -> None:
        self._layer, self._position, self._radius = layer, position, radius
        #: The least and the greatest of the top, bottom, thickness and density. None if no part is within reach.
        self.ranges: list[tuple[float, float]] | None = None
        if isinstance(layer.top, float) and isinstance(layer.bottom, float) and isinstance(layer.density, float):
            self.ranges = [(each, each) for each in (layer.top, layer.bottom, layer.top - layer.bottom, layer.density)]
            return
        tiers = [
            self._nest(functools.partial(layer.value, part), step).tiers[0]
            for part, step in enumerate(monitor.parts([1] * 4))
        ]
        if tiers[0].blocks:
            self.ranges = [tier.height_range() for tier in tiers]

    def attraction(self, rules: Rules, monitor: Monitor) -> Array:
        """Return it in m/s², positive down: g = −∂/∂r G ∭ ρ/L dv. A station may be inside the layer."""
        layer, (longitude, latitude, height) = self._layer, self._position
        if self.ranges is None:
            return np.zeros(len(height))
        if layer.lattice is None:
            return cap(height, self.ranges[1][0], self.ranges[0][0], np.array(layer.density), self._radius).attraction
        # Both surfaces count from one base, which stands for them where there is no layer. A level one needs no sum.
        (top_low, top_high), (bottom_low, bottom_high), *_ = self.ranges
        base = bottom_low if bottom_low == bottom_high else top_low if top_low == top_high else bottom_high
        parts = [part for part in (0, 1) if self.ranges[part] != (base, base)]
        rules = replace(rules, fit=False, gaps_at_sea_level=True, accuracy=rules.accuracy / max(len(parts), 1) ** 0.5)
        total = np.zeros(len(height))
        for part, step in zip(parts, monitor.parts([1] * len(parts))):
            nest = self._nest(functools.partial(layer.above, part, base), step.part(0, 0.1))
            footing = find_footing(nest, longitude, latitude, step.part(0.1, 0.15))
            survey = Survey(nest, footing, height, np.nan_to_num(footing.cell_height))
            total += (1 - 2 * part) * self._up_to(survey, base, rules, step.part(0.15, 1))
        return total

    def _up_to(self, survey: Survey, base: float, rules: Rules, monitor: Monitor) -> Array:
        """Return the attraction of the mass from the base up to grids that hold heights above it."""
        density, top = self._layer.density, functools.partial(np.add, base)
        if isinstance(density, float):
            return layer_effect(survey, [Sheet(density, base, top)], rules, monitor).attraction
        # Where there is no layer, any density will do. The usual one spares sums that would only cancel.
        lattice, usual = self._layer.lattice or density, DensityMap(density, 0.0).usual(*survey.place)
        densities = DensityMap(Derived(lattice, functools.partial(self._layer.value, 3)), usual, spans_the_nest=True)
        return varying_effects(survey, base, (densities, usual, 0.0), rules, [self._radius], monitor, top)[0].attraction

    def _nest(self, values: Callable[[Window], Array], monitor: Monitor) -> Nest:
        lattice = self._layer.lattice
        return Nest([Derived(lattice, values)] if lattice else [], *self._position[:2], self._radius, monitor)
