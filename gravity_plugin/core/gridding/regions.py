"""Telling a region that really differs from the rest, as land does from the sea, from a block of wrong values."""

from __future__ import annotations

import numpy as np

from ..constants import Array, Indices, Mask

ADJACENT = 6
#: In mGal. No anomaly on Earth lies farther from the rest of its survey, and geology can be as rough as the second.
WIDEST_RANGE, ROUGHEST = 800.0, 50.0
#: A point that differs from its neighbours by this many times what is usual in its region is judged on its own.
SPIKE = 4.0
#: Fewer points cannot show whether neighbours agree.
FEWEST_FOR_FIELD = 20


def region_offsets(points: Array, values: Array, rows: Indices, residual: Array) -> Array:
    """Return how far each suspect's region stands off from the rest, in its own spreads, or infinity outside one.

    A region is a solid group of suspects whose values could be a field. A block with a wrong level or sign is one too,
    but stands off much farther.
    """
    from scipy import ndimage
    from scipy.sparse import coo_matrix, csgraph
    from scipy.spatial import cKDTree

    near = cKDTree(points, 32, compact_nodes=False, balanced_tree=False).query(points[rows], ADJACENT + 1)[1][:, 1:]
    number, is_possible = np.full(len(values), -1), np.zeros(len(values), bool)
    number[rows] = np.arange(len(rows))
    is_possible[rows] = abs(values[rows] - np.median(np.delete(values, rows))) < WIDEST_RANGE
    linked = is_possible[near] & is_possible[rows, None]
    one, other = np.nonzero(linked)[0], number[near[linked]]
    group = csgraph.connected_components(coo_matrix((np.ones(len(one)), (one, other)), (len(rows),) * 2), False)[1]
    size, steps = np.bincount(group), abs(values[near] - values[rows, None])

    def mean(chosen: Mask, terms: Array | Mask) -> Array:
        total, count = (np.bincount(group, (chosen * each).sum(axis=1)) for each in (terms, 1))
        return np.asarray(total / np.maximum(count, 1))

    def median(terms: Array) -> Array:
        return np.asarray(ndimage.median(terms, group, np.arange(len(size))))

    is_solid = (mean(np.ones_like(linked), linked) >= 0.45) & (mean(number[near] >= 0, linked) >= 0.85) & (size >= 4)
    # Where single blunders are common, some lie together by chance.
    is_solid &= size >= 4 + 100 * np.mean(~is_solid[group]) * len(rows) / len(values)
    if not is_solid.any():
        return np.full(len(rows), np.inf)
    spread = np.bincount(group, abs(values[rows] - median(values[rows])[group])) / size
    has_one_sign = abs(np.bincount(group, np.sign(residual))) >= 0.8 * size
    # Neighbours among random numbers differ by 1.4 times their spread.
    is_smooth = mean(linked, steps) < 1.15 * spread
    is_field = np.where(size < FEWEST_FOR_FIELD, has_one_sign, is_smooth | (has_one_sign & (spread < ROUGHEST)))
    offset, roughness = median(abs(residual)) / np.maximum(spread, 1e-100), np.median(steps, axis=1)
    belongs = (is_solid & is_field)[group] & (roughness <= SPIKE * median(roughness)[group])
    return np.where(belongs, offset[group], np.inf)
