"""Catching density maps, ice and lakes that cannot be right, within the reach of a survey."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from ...core.constants import Array
from ...core.errors import InputError
from ...core.grids.dem import BLOCK, Dem, middle_cell_size
from ...core.grids.overlay import Derived, Window, mean_over_cells
from ...core.grids.sampling import sample_nearest
from ...core.mass.coverage.fills import without_fills
from ...core.mass.nest import Nest
from ...core.mass.tiers import Tier
from ...core.terrain.columns import NEAR_LEVEL, ROCK, Columns
from ...core.terrain.materials import Lake, Materials, Overlays
from ...layers.log import listed
from ..common.job import Job

THICKEST_ICE, DENSEST = 5500.0, 25_000.0
#: Thinner ice over the sea, in metres, may come from the two rasters' different coasts.
SUNKEN_ICE = 50.0
#: A coarser DEM must be this many metres lower, under this many of its cells, to show that a flat area is water.
POND_DEPTH, POND_CELLS = 20.0, 4
SAMPLES_A_SIDE = 120
#: How far, in metres, a DEM's cells along a steep shore may all be below the water.
LOW_SHORE = 200.0


def check_overlays(job: Job, nest: Nest, materials: Materials) -> None:
    """Refuse what is impossible, and warn of what has no effect."""
    overlays = materials.overlays or Overlays()
    _warn_of_undeclared_water(job, nest, overlays)
    if overlays.densities and (span := _range_of(job, nest, overlays.densities.raster, "DENSITY_MAP")):
        check_densities(overlays.densities.raster.name, span, signed=False)
        if span[0] < 25:
            job.log.warn(
                f"The density raster '{overlays.densities.raster.name}' has values as low as {span[0]:g}, which are "
                "used as kg/m³. If 0 stands for no data, set it as the layer's no-data value."
            )
    if overlays.ice_thickness and (span := _range_of(job, nest, overlays.ice_thickness, "ICE_THICKNESS")):
        said = f"The ice thickness '{overlays.ice_thickness.name}' has values from {span[0]:.6g} to {span[1]:.6g} m"
        if span[0] < -1:
            raise InputError(f"{said}, but a thickness cannot be negative. Correct it, or set its no-data value.")
        if span[1] > THICKEST_ICE:
            raise InputError(f"{said}, which is thicker than any ice. Check its unit and its no-data value.")
        if overlays.bed is None and min(tier.height_range()[0] for tier in nest.tiers if tier.blocks) <= 0:
            _warn_of_sunken_ice(job, nest, overlays.ice_thickness)
    if overlays.bed and _range_of(job, nest, overlays.bed, "BED"):
        _check_bed(job, nest, overlays.bed, overlays.ice_thickness)
    _check_lakes(job, nest, materials, overlays.lakes)


def check_densities(name: str, span: tuple[float, float], signed: bool) -> None:
    """Refuse a raster whose least and greatest values are no densities in kg/m³."""
    said, largest = f"The density raster '{name}' has values from {span[0]:.6g} to {span[1]:.6g}", max(map(abs, span))
    if 0 < largest < 25:
        raise InputError(f"{said}, which look like g/cm³. Give it in kg/m³: multiply it by 1000.")
    if largest > DENSEST or (span[0] < 0 and not signed):
        raise InputError(f"{said}, which are no densities of rock in kg/m³. Check it and its no-data value.")


def _span(nest: Nest) -> tuple[float, float] | None:
    ranges = [tier.height_range() for tier in nest.tiers if tier.blocks]
    return (float(np.min(ranges)), float(np.max(ranges))) if ranges else None


def _range_of(job: Job, nest: Nest, raster: Dem, name: str) -> tuple[float, float] | None:
    span = _span(nest.of([Derived(raster, lambda window: raster.read(*window))], job.monitor.part(0, 0)))
    if span is None:
        job.log.warn(f"{job.label(name)} has no data within the radius, and so has no effect. Check its CRS.")
    return span


def _surface_on(dems: Sequence[Dem], grid: Dem, window: Window) -> Array:
    return functools.reduce(
        lambda one, other: np.where(np.isnan(one), other, one), (mean_over_cells(dem, grid, window) for dem in dems)
    )


def _above_bed(dems: Sequence[Dem], bed: Dem, thickness: Dem | None, window: Window) -> Array:
    """Return the surface minus the bed, in the bed's own cells, so that a finer DEM's valleys do not count."""
    gap = _surface_on(dems, bed, window) - bed.read(*window)
    # Where there is no ice, the bed is used only if it is the lower.
    return np.asarray(
        gap if thickness is None else np.where(mean_over_cells(thickness, bed, window, 0) > 0, gap, np.nan)
    )


def _warn_of_sunken_ice(job: Job, nest: Nest, thickness: Dem) -> None:
    dems = [without_fills(tier.dem) for tier in nest.tiers]

    def sunken(window: Window) -> Array:
        return np.where(_surface_on(dems, thickness, window) <= 0, thickness.read(*window), np.nan)

    if (span := _span(nest.of([Derived(thickness, sunken)], job.monitor.part(0, 0)))) and span[1] > SUNKEN_ICE:
        job.log.warn(
            f"'{thickness.name}' has up to {span[1]:.0f} m of ice where the DEMs are not above sea level, and that ice "
            f"is not counted. The DEMs must have the surface of the ice. Give the sea floor under {job.label('BED')}."
        )


def _check_bed(job: Job, nest: Nest, bed: Dem, thickness: Dem | None) -> None:
    # A coarser DEM is no measure of the bed, unless it is the only one.
    size = max(middle_cell_size(bed), nest.tiers[0].cell_size)
    if thickness is None and size > 1.5 * nest.tiers[0].cell_size:
        job.log.warn(
            f"The bed '{bed.name}' is coarser than the DEM, so bare ridges that rise above its cells count as ice. "
            f"Where there is bare ground, give {job.label('ICE_THICKNESS')} too."
        )
    dems = [without_fills(tier.dem) for tier in nest.tiers if tier.cell_size < 1.5 * size]
    span = _span(nest.of([Derived(bed, functools.partial(_above_bed, dems, bed, thickness))], job.monitor.part(0, 0)))
    if span is None or span[0] > -np.clip(0.05 * size, 5, 100):
        return
    said = f"The bed '{bed.name}' lies above the DEMs' surface, by up to {-span[0]:.0f} m."
    if span[1] <= 0:
        raise InputError(f"{said} It must hold elevations, and the DEMs must have the surface of the ice.")
    job.log.warn(f"{said} No ice is counted there. Check that both are elevations on one datum.")


def _first_with_data(dems: Sequence[Dem], longitude: Array, latitude: Array) -> Array:
    heights = np.full(len(longitude), np.nan)
    for dem in dems:
        seeking = np.isnan(heights)
        heights[seeking] = sample_nearest(dem, longitude[seeking], latitude[seeking])
    return heights


def _check_lakes(job: Job, nest: Nest, materials: Materials, lakes: Sequence[Lake]) -> None:
    floors, without_depths, reached = Columns([tier.dem for tier in nest.tiers], materials).surface(ROCK), [], 0
    for lake in lakes:
        job.monitor.check()
        west, south, east, north = lake.outline.box
        shares = (np.arange(SAMPLES_A_SIDE) + 0.5) / SAMPLES_A_SIDE
        x, y = np.reshape(np.meshgrid(west + shares * (east - west), south + shares * (north - south)), (2, -1))
        # Only the part within reach is read.
        used = nest.holds(x, y) & lake.outline.holds(x, y)
        floor, reached = _first_with_data(floors, x[used], y[used]), reached + int(used.sum())
        if np.isnan(lake.level) or not np.isfinite(floor).any():
            continue
        lowest, is_whole = np.nanmin(floor), nest.holds(np.array([west, east]), np.array([south, north])).all()
        is_resolved = min(north - south, east - west) * 111e3 > 3 * nest.tiers[0].cell_size
        if lowest > lake.level + 10 * NEAR_LEVEL and is_whole and is_resolved:
            raise InputError(
                f"The lake in {lake.name} has the level {lake.level:g} m, which is below all of its floor: the DEMs "
                f"are at least {lowest:.0f} m high there. Give the elevation of its surface, and not its depth."
            )
        _warn_of_low_shores(job, nest, floors, lake)
        if lowest > lake.level - NEAR_LEVEL:
            without_depths.append(lake.name)
    if lakes and not reached and not any(lake.outline.holds(*nest.places).any() for lake in lakes):
        job.log.warn(f"{job.label('LAKES')} has no lake within the radius, and so has no effect. Check its CRS.")
    if without_depths:
        job.log.warn(
            f"No DEM has a floor below the level of the lake in {listed(without_depths)}, so no water is counted "
            "there. Check the level, or add a DEM with its depths. Each 100 m of depth is 7 mGal."
        )


def _warn_of_low_shores(job: Job, nest: Nest, floors: Sequence[Dem], lake: Lake) -> None:
    vertices = lake.outline.shore
    x, y = vertices[:, :: vertices.shape[1] // SAMPLES_A_SIDE + 1]
    used = nest.holds(x, y)
    shore = _first_with_data(floors, x[used], y[used])
    # A short stretch may be where the outline cuts across the water.
    if np.isfinite(shore).sum() > len(x) / 4 and np.nanmax(shore) < lake.level - LOW_SHORE:
        job.log.warn(
            f"The lake in {lake.name} has the level {lake.level:g} m, but its outline is at most "
            f"{np.nanmax(shore):.0f} m high in the DEMs, so the water stands above its shores. Check the level's unit."
        )


def _warn_of_undeclared_water(job: Job, nest: Nest, overlays: Overlays) -> None:
    for number, tier in enumerate(nest.tiers):
        ponds = [(block, block.pond) for block in tier.blocks if block.pond]
        # Water lies between higher shores.
        for level in {block.lowest for block, _ in ponds if block.highest > block.lowest}:
            found = [
                (block.column * BLOCK + pond.column, block.row * BLOCK + pond.row, pond.cells)
                for block, pond in ponds
                if block.lowest == level
            ]
            _warn_of_depths(job, tier, nest.tiers[number + 1 :], level, np.array(found).T, overlays)


def _warn_of_depths(
    job: Job, tier: Tier, coarser: Sequence[Tier], level: float, ponds: Array, overlays: Overlays
) -> None:
    place, area = tier.dem.to_lonlat(ponds[0] + 0.5, ponds[1] + 0.5), ponds[2].sum() * tier.sides.prod()
    is_undeclared = np.isnan(overlays.lake_levels(*place))
    for other in (each for each in coarser if area > POND_CELLS * each.sides.prod()):
        floor = sample_nearest(without_fills(other.dem), *place)
        if (is_deep := is_undeclared & (floor < level - POND_DEPTH)).any():
            longitude, latitude = (each[is_deep][0] for each in place)
            job.log.warn(
                f"The DEM '{tier.dem.name}' is flat at {level:g} m near {longitude:.3f}°, {latitude:.3f}°, where "
                f"'{other.dem.name}' goes down to {floor[is_deep].min():.0f} m. If that is a lake, its water counts as "
                f"rock, which is 7 mGal for each 100 m of depth. Give its outline and level under {job.label('LAKES')}."
            )
            return
