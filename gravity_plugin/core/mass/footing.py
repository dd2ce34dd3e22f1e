"""Where each station lies in a nest of DEMs: on which DEM, in which cell, and what height the DEM has there."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..constants import Array, Indices, Mask
from ..geodesy import surface_points
from ..grids.dem import BLOCK, HALO, points_on
from ..tasks import Monitor, groups_of
from .coverage.frames import AREA, block_extent, frames_at
from .coverage.surface import sample_smooth
from .nest import Nest
from .tiers import Tier


@dataclass(frozen=True)
class Footing:
    """One entry a station. Where no grid has data, `tier` is −1 and the heights are NaN."""

    longitude: Array
    latitude: Array
    tier: Indices
    block: Indices
    #: Pixel coordinates in the block.
    pixel: Array
    #: The position that the grid's own knots give, so that the station sits exactly in its cell.
    point: Array
    true_point: Array
    sides: Array
    cell_height: Array
    smooth_height: Array
    bilinear_height: Array
    #: Inside the extent of some grid, with data there or not.
    on_a_grid: Mask


def find_footing(nest: Nest, longitude: Array, latitude: Array, monitor: Monitor) -> Footing:
    """Locate points, in degrees on WGS 84, each in the finest DEM that has data there.

    The nest must have been made for these points. Heights and positions in the result are in metres.
    """
    count, points = len(longitude), surface_points(longitude, latitude)
    footing = Footing(
        longitude=longitude,
        latitude=latitude,
        tier=np.full(count, -1),
        block=np.full(count, -1),
        pixel=np.zeros((count, 2)),
        point=points.copy(),
        true_point=points,
        sides=np.ones((count, 2)),
        cell_height=np.full(count, np.nan),
        smooth_height=np.full(count, np.nan),
        bilinear_height=np.full(count, np.nan),
        on_a_grid=np.zeros(count, bool),
    )
    for number, step in enumerate(monitor.parts([1] * len(nest.tiers))):
        _search_tier(nest, number, footing, step)
    return footing


def _search_tier(nest: Nest, number: int, footing: Footing, monitor: Monitor) -> None:
    from scipy.ndimage import map_coordinates

    tier: Tier = nest.tiers[number]
    seeking = np.flatnonzero(footing.tier < 0)
    place = (footing.longitude[seeking], footing.latitude[seeking])
    inside, u, v = monitor.part(0, 0).run(lambda: points_on(tier.dem, *place))
    seeking = seeking[inside]
    footing.on_a_grid[seeking] = True
    blocks = tier.blocks_at(u, v)

    def stand(members: Indices) -> None:
        block = tier.blocks[blocks[members[0]]]
        heights, valid, *_ = tier.read(block.column, block.row)
        i, j = (cell % BLOCK for cell in tier.cells_at(u[members], v[members]))
        members, i, j = members[valid[j, i]], i[valid[j, i]], j[valid[j, i]]
        stations = seeking[members]
        own_u, own_v = u[members] - block.column * BLOCK, v[members] - block.row * BLOCK
        extent = block_extent(tier.dem, block.column, block.row)
        frames = frames_at(tier.knots_of([(block.column, block.row)])[0], extent, own_u, own_v)
        smooth = np.empty(len(members))
        sample_smooth(heights, own_u, own_v, smooth)

        footing.tier[stations], footing.block[stations] = number, blocks[members]
        footing.pixel[stations] = np.column_stack([own_u, own_v])
        footing.point[stations] = frames[:, :AREA, 0]
        footing.sides[stations] = np.sqrt(np.einsum("nck,nck->nk", frames[:, :AREA, 1:], frames[:, :AREA, 1:]))
        footing.cell_height[stations] = heights[j + HALO, i + HALO]
        footing.smooth_height[stations] = smooth
        footing.bilinear_height[stations] = map_coordinates(
            heights, np.array([own_v, own_u]) + HALO - 0.5, np.float64, order=1
        )

    monitor.map(stand, [members for members in groups_of(blocks) if blocks[members[0]] >= 0])
