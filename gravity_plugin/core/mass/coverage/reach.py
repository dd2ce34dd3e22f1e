"""Which places, and which blocks of a DEM, lie within the outer radius of some station."""

from __future__ import annotations

import numpy as np

from ...constants import Array, Indices, Mask
from ...errors import InputError
from ...grids.dem import BLOCK, Dem, points_of
from ..budget import BYTES_IN_UPPER, MOST_FOR_UPPER


class Reach:
    """The union of spheres of one radius, a chord in metres, around some Earth-centred points."""

    def __init__(self, points: Array, chord: float) -> None:
        from scipy.spatial import cKDTree

        self._tree = cKDTree(points, balanced_tree=False)
        self._chord = chord

    def touches(self, centres: Array, radii: Array) -> Mask:
        """Tell which bounding spheres intersect it. One whose position is unknown might."""
        known = np.isfinite(radii)
        touching = ~known
        if known.any():
            limits = self._chord + radii[known]
            distance, _ = self._tree.query(centres[known], distance_upper_bound=1.01 * limits.max())
            touching[known] = distance <= limits
        return touching


def bounding_spheres(points: Array) -> tuple[Array, Array]:
    """Return the centre and radius of a bounding sphere for each patch of the globe, given as a lattice of points."""
    centres = points[:, points.shape[1] // 2]
    return centres, 1.1 * np.linalg.norm(points - centres[:, None], axis=-1).max(axis=1)


def blocks_in_reach(dem: Dem, reach: Reach, memory: float) -> tuple[Indices, Array, Array]:
    """Return the (column, row) of the blocks that stations need, in row order, and their bounding spheres."""
    first = np.floor(np.array(dem.bounds[:2]) / BLOCK).astype(np.int64)
    end = np.ceil(np.array(dem.bounds[2:]) / BLOCK).astype(np.int64)
    size = 1 << int((end - first).max() - 1).bit_length()
    corners, most = first[None], MOST_FOR_UPPER * memory / BYTES_IN_UPPER
    while True:
        parts = np.array_split(corners, len(corners) // 20_000 + 1)
        needed, centres, radii = map(np.concatenate, zip(*(_squares(dem, part, size, reach) for part in parts)))
        corners = corners[needed]
        if len(corners) > most:
            raise InputError(
                f"More than {most * BLOCK**2 / 1e9:.1f} billion cells of the DEM '{dem.name}' lie within the radius of "
                f"the stations, which is too many for {memory / 1e9:g} GB. Raise the memory budget (MEMORY), lower the "
                "radius, or clip this DEM to the survey and add a coarser one."
            )
        if size == 1 or not len(corners):
            order = np.lexsort(corners.T)
            return corners[order], centres[needed][order], radii[needed][order]
        size //= 2
        corners = (corners[:, None] + size * np.array([[0, 0], [1, 0], [0, 1], [1, 1]])).reshape(-1, 2)
        corners = corners[(corners < end).all(axis=1)]


def _squares(dem: Dem, corners: Indices, size: int, reach: Reach) -> tuple[Mask, Array, Array]:
    """Tell which squares of blocks the reach touches, and return their bounding spheres."""
    lattice = np.linspace(0, 1, 5)
    left, top = dem.bounds.clip(*(corners.T[..., None] * BLOCK))
    right, bottom = dem.bounds.clip(*((corners.T[..., None] + size) * BLOCK))
    points = points_of(dem, left + (right - left) * np.tile(lattice, 5), top + (bottom - top) * np.repeat(lattice, 5))
    centres, radii = bounding_spheres(points)
    needed = reach.touches(centres, radii)
    return needed & _near_if_partly_undefined(points, reach) if size == 1 else needed, centres.copy(), radii


def _near_if_partly_undefined(points: Array, reach: Reach) -> Mask:
    """Rule out the distant blocks at the rim of a projection's domain."""
    defined = np.isfinite(points[..., 0])
    near = np.asarray(defined.all(axis=1))
    for block in np.flatnonzero(defined.any(axis=1) & ~near):
        near[block] = reach.touches(*bounding_spheres(points[block, defined[block]][None]))[0]
    return near
