"""Which places, and which blocks of a grid, lie within the radius of some station."""

from __future__ import annotations

import numpy as np

from ..constants import Array, Indices, Mask
from ..errors import InputError
from .dem import BLOCK, Dem, points_of

#: About 4 billion cells, whose coarse levels take 1.3 GB.
MOST_BLOCKS = 60_000


class Reach:
    """All places within a chord's length of some points."""

    def __init__(self, points: Array, chord: float) -> None:
        from scipy.spatial import cKDTree

        self._tree = cKDTree(points, balanced_tree=False)
        self._chord = chord

    def touches(self, centres: Array, radii: Array) -> Mask:
        """Tell which balls meet it. A ball whose place is unknown might."""
        known = np.isfinite(radii)
        touching = ~known
        if known.any():
            limits = self._chord + radii[known]
            distance, _ = self._tree.query(centres[known], distance_upper_bound=1.01 * limits.max())
            touching[known] = distance <= limits
        return touching


def balls(points: Array) -> tuple[Array, Array]:
    """Return a centre and a radius that hold each patch of the globe, given as a lattice of points."""
    centres = points[:, points.shape[1] // 2]
    return centres, 1.1 * np.linalg.norm(points - centres[:, None], axis=-1).max(axis=1)


def blocks_in_reach(dem: Dem, reach: Reach) -> tuple[Indices, Array, Array]:
    """Return the (column, row) of the blocks that stations need, in row order, and their balls."""
    first = np.floor(np.array(dem.bounds[:2]) / BLOCK).astype(np.int64)
    end = np.ceil(np.array(dem.bounds[2:]) / BLOCK).astype(np.int64)
    size = 1 << int((end - first).max() - 1).bit_length()
    corners = first[None]
    lattice = np.linspace(0, 1, 5)
    along_u, along_v = np.tile(lattice, 5), np.repeat(lattice, 5)
    while True:
        left, top = dem.bounds.clip(*(corners.T[..., None] * BLOCK))
        right, bottom = dem.bounds.clip(*((corners.T[..., None] + size) * BLOCK))
        points = points_of(dem, left + (right - left) * along_u, top + (bottom - top) * along_v)
        centres, radii = balls(points)
        needed = reach.touches(centres, radii)
        if size == 1:
            needed &= _near_if_partly_undefined(points, reach)
        corners = corners[needed]
        if len(corners) > MOST_BLOCKS:
            raise InputError(
                f"More than {MOST_BLOCKS * BLOCK**2 / 1e9:.1f} billion cells of the DEM '{dem.name}' lie "
                "within the radius of the stations, which is more than one run can take. Lower the "
                "radius, clip this DEM to the survey and add a coarser one, or run the stations in parts."
            )
        if size == 1 or not len(corners):
            order = np.lexsort(corners.T)
            return corners[order], centres[needed][order], radii[needed][order]
        size //= 2
        corners = (corners[:, None] + size * np.array([[0, 0], [1, 0], [0, 1], [1, 1]])).reshape(-1, 2)
        corners = corners[(corners < end).all(axis=1)]


def _near_if_partly_undefined(points: Array, reach: Reach) -> Mask:
    """Rule out the distant blocks at the rim of a projection's domain."""
    defined = np.isfinite(points[..., 0])
    near = np.asarray(defined.all(axis=1))
    for block in np.flatnonzero(defined.any(axis=1) & ~near):
        near[block] = reach.touches(*balls(points[block, defined[block]][None]))[0]
    return near
