"""Smooth interpolation across the holes of a grid."""

from __future__ import annotations

import numpy as np

from ..constants import Array, Mask

#: Up to this many cells are filled by one sparse solve.
MOST_SOLVED = 30_000


def fill_harmonic(values: Array, holes: Mask) -> Array:
    """Return the values, in row order, that make each hole's cells the mean of their neighbours.

    That is Laplace's equation: it restores a plane exactly and makes no new peak or pit. Other
    cells that are NaN do not count as neighbours. Every hole must touch a known cell.
    """
    from scipy.sparse import coo_matrix, diags
    from scipy.sparse.linalg import spsolve

    rows, columns = np.nonzero(holes)
    count = len(rows)
    number = np.full((holes.shape[0] + 2, holes.shape[1] + 2), -1, np.int32)
    number[rows + 1, columns + 1] = np.arange(count)
    padded = np.pad(values, 1, constant_values=np.nan)

    neighbours, known_sum, pairs = np.zeros(count), np.zeros(count), []
    for down, right in ((0, 1), (2, 1), (1, 0), (1, 2)):
        other, value = number[rows + down, columns + right], padded[rows + down, columns + right]
        known = (other < 0) & np.isfinite(value)
        neighbours += known | (other >= 0)
        known_sum += np.where(known, value, 0.0)
        pairs.append(np.stack([np.arange(count), other])[:, other >= 0])
    cell, other = np.hstack(pairs)
    links = coo_matrix((np.ones(len(cell)), (cell, other)), shape=(count, count))
    return np.atleast_1d(spsolve((diags(neighbours) - links).tocsc(), known_sum))


def fill_nearest(values: Array) -> Array:
    """Return the grid with each NaN replaced by the nearest value."""
    from scipy import ndimage

    return values[tuple(ndimage.distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True))]


def fill_smoothly(values: Array) -> Array:
    """Return the grid with every NaN filled as by `fill_harmonic`; large gaps go by way of coarser grids."""
    from scipy import ndimage

    holes, filled = np.isnan(values), values.copy()
    if holes.sum() <= MOST_SOLVED:
        if holes.any():
            filled[holes] = fill_harmonic(values, holes)
        return filled
    rows, columns = values.shape
    coarse = fill_smoothly(
        mean_of_squares(np.pad(values, ((0, rows % 2), (0, columns % 2)), constant_values=np.nan), 2)
    )
    filled[holes] = coarse.repeat(2, axis=0).repeat(2, axis=1)[:rows, :columns][holes]
    for _ in range(12):
        np.copyto(filled, ndimage.uniform_filter(filled, 3), where=holes)
    return filled


def mean_of_squares(values: Array, side: int) -> Array:
    """Return the means of squares of cells, leaving out NaN."""
    squares = values.reshape(len(values) // side, side, -1, side)
    count = np.isfinite(squares).sum(axis=(1, 3))
    return np.nansum(squares, axis=(1, 3)) / np.where(count, count, np.nan)
