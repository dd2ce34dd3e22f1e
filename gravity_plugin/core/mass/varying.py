"""Mass up to a surface, whose density comes from a raster of its own.

    effect = cap at a reference density  +  the density's departure from that, from the base to the station's level
             +  the relief from that level to the surface

The second term is level, so it is summed on the density's own cells, wherever their edges lie. Only the last, which
vanishes at the station, takes the density as a mean over each of the surface's cells.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..constants import Array
from ..grids.dem import BLOCK, Dem
from ..grids.overlay import Derived, Window, mean_over_cells
from ..grids.sampling import sample_nearest
from ..tasks import Monitor
from .engine import Rules, Survey, Term, add_roughness
from .rings import Effect, cap
from .sheet import Sheet


@dataclass(frozen=True)
class DensityMap:
    """Densities in kg/m³: a raster's values times `scale`, and `blank` where it has none."""

    raster: Dem
    blank: float
    scale: float = 1.0
    #: Whether it has the very cells of the surface, so that the gaps of that have the density `blank`.
    spans_the_nest: bool = False

    def at(self, longitude: Array, latitude: Array) -> Array:
        """Return it at points."""
        return np.nan_to_num(self.scale * sample_nearest(self.raster, longitude, latitude), nan=self.blank)

    def on_cells(self, dem: Dem, window: Window) -> Array:
        """Return its mean over each cell of a window of another grid."""
        if self.scale:
            return self.scale * mean_over_cells(self.raster, dem, window, self.blank / self.scale)
        return self.blank * (1 - mean_over_cells(Derived(self.raster, self._is_known), dem, window, 0))

    def usual(self, longitude: Array, latitude: Array) -> float:
        """Return the median at some points, as one of the values themselves."""
        values = np.sort(self.at(longitude[:: len(longitude) // 5000 + 1], latitude[:: len(longitude) // 5000 + 1]))
        return float(values[len(values) // 2])

    def whole(self) -> Dem:
        """Return it as a grid without holes, which a nest would otherwise interpolate."""
        return Derived(self.raster, self._filled)

    def _is_known(self, window: Window) -> Array:
        return ~np.isnan(self.raster.read(*window))

    def _filled(self, window: Window) -> Array:
        return np.nan_to_num(self.scale * self.raster.read(*window), nan=self.blank)


def varying_effects(
    survey: Survey,
    base: float,
    density: tuple[DensityMap, float, float],
    rules: Rules,
    radii: Sequence[float],
    monitor: Monitor,
    top: Callable[[Array], Array] = np.asarray,
) -> list[Effect]:
    """Return the effect, within each radius in metres, of the mass from a base up to the `top` of a survey's grids.

    `density` is a map, its usual value at the stations, and a constant to subtract from it, all in kg/m³.
    """
    (densities, usual, less), nest, own = density, survey.nest, top(survey.ground)
    under = survey.beside([densities.whole()], "density", monitor.part(0, 0.1))
    mapped = [tier for tier in under.nest.tiers if tier.blocks]
    values = [value for tier in mapped for value in tier.height_range()] + [densities.blank] * bool(
        under.nest.gaps.blocks
    )
    # The cells hold single precision.
    departures = [value - usual for value in values if abs(value - usual) > 1e-6 * abs(usual)]
    totals = [cap(survey.height, base, own, usual - less, radius) for radius in radii]

    level: list[Term] = []
    at_base = functools.partial(np.full_like, fill_value=base)
    for sign in {float(np.sign(each)) for each in departures}:
        size = sign * max(sign * each for each in departures)
        share = functools.partial(_share, usual, size)
        # The columns run from the station's level to the base, and so count with the other sign.
        level += [Term(tier, Sheet(-size, base, at_base, share), own) for tier in mapped]
    if under.nest.gaps.blocks and densities.blank != usual:
        outside = Sheet(usual - densities.blank, base, at_base)
        level.append(Term(under.nest.gaps, outside, own))
    flat = replace(rules, inner_radius=0.0, fit=False)
    totals = add_roughness(under, level, flat, radii, totals, monitor.part(0.1, 0.4))

    sheets = [Sheet(usual - less, base, top)]
    if departures:
        sizes = [sign * max(sign * (value - less) for value in values) for sign in (1, -1)]
        sizes = [size for size, sign in zip(sizes, (1, -1)) if size * sign > 0]
        sheets = [Sheet(size, base, top, weights=_Weights(densities, less, size)) for size in sizes]
    relief = [Term(tier, sheet, own) for sheet in sheets for tier in nest.tiers if tier.blocks]
    if rules.gaps_at_sea_level and nest.gaps.blocks:
        in_gaps = [Sheet(densities.blank - less, base, top)] if densities.spans_the_nest else sheets
        relief += [Term(nest.gaps, sheet, own) for sheet in in_gaps]
    return add_roughness(survey, relief, rules, radii, totals, monitor.part(0.4, 1))


def _share(less: float, size: float, densities: Array) -> Array:
    return np.maximum((densities - less) / size, 0)


@dataclass(frozen=True)
class _Weights:
    densities: DensityMap
    less: float
    size: float

    def __call__(self, dem: Dem, column: int, row: int) -> Array:
        return _share(self.less, self.size, self.densities.on_cells(dem, (column * BLOCK, row * BLOCK, BLOCK, BLOCK)))
