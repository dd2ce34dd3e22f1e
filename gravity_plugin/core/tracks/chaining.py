"""Putting the points of survey lines back into their order, from their positions alone."""

from __future__ import annotations

import numpy as np

from ..constants import Array, Indices

NEIGHBOURS = 8
#: A point lies between two neighbours if it misses their midpoint by less than this share of their distance.
LARGEST_OFFSET = 0.2
#: The cosine of the angle within which two chains continue one another.
STRAIGHT = 0.95


def chain_order(points: Array) -> Indices:
    """Return an order in which the points of each line follow one another. The points are rows in metres.

    A line's samples are evenly spaced, so each is linked to the two neighbours that it lies midway between. That also
    holds where lines cross.
    """
    from scipy.spatial import cKDTree

    count = len(points)
    if count <= NEIGHBOURS:
        return np.arange(count)
    tree = cKDTree(points, balanced_tree=False)
    chosen = np.vstack(
        [
            _either_side(tree.data, part, tree.query(part, NEIGHBOURS + 1)[1][:, 1:])
            for part in np.array_split(points, count // 20_000 + 1)
        ]
    )
    one, other = np.nonzero(chosen >= 0)[0], chosen[chosen >= 0]
    is_end = (chosen[other, 0] < 0) & (np.bincount(other, minlength=count)[other] == 1)
    is_mutual = (chosen[other] == one[:, None]).any(axis=1) & (one < other)
    links = np.column_stack([one, other])[is_mutual | is_end]
    return _follow(np.vstack([links, _bridges(points, links)]), count)


def _either_side(points: Array, middles: Array, near: Indices) -> Indices:
    """Return for each point the two neighbours that it lies between, or −1."""
    offsets, (first, second) = points[near] - middles[:, None], np.triu_indices(NEIGHBOURS, 1)
    span = np.linalg.norm(offsets[:, first] - offsets[:, second], axis=2) + 1e-9
    miss = np.linalg.norm(offsets[:, first] + offsets[:, second], axis=2) / 2
    cost = np.where(miss < LARGEST_OFFSET * span, span + 20 * miss, np.inf)
    rows, best = np.arange(len(near)), cost.argmin(axis=1)
    pairs = np.column_stack([near[rows, first[best]], near[rows, second[best]]])
    return np.where(np.isfinite(cost[rows, best])[:, None], pairs, -1)


def _bridges(points: Array, links: Indices) -> Indices:
    """Return links between the ends of chains that point at one another, as across a gap."""
    from scipy.spatial import cKDTree

    both = np.vstack([links, links[:, ::-1]])
    ends, inner = both[np.bincount(both[:, 0], minlength=len(points))[both[:, 0]] == 1].T
    if len(ends) < 4:
        return links[:0]
    outward = points[ends] - points[inner]
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    distance, near = cKDTree(points[ends]).query(points[ends], min(NEIGHBOURS, len(ends)))
    towards = points[ends[near]] - points[ends, None]
    facing = np.minimum((towards * outward[:, None]).sum(axis=2), -(towards * outward[near]).sum(axis=2))
    fits, own = facing > STRAIGHT * distance, np.arange(len(ends))
    best = np.where(fits.any(axis=1), near[own, fits.argmax(axis=1)], own)
    return np.column_stack([ends, ends[best]])[(best[best] == own) & (own < best)]


def _follow(links: Indices, count: int) -> Indices:
    """Return the points chain by chain, each from one of its ends."""
    from scipy.sparse import coo_matrix, csgraph

    def graph(pairs: Indices) -> coo_matrix:
        return coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), (count, count))

    chain = csgraph.connected_components(graph(links), directed=False)[1]
    by_degree = np.lexsort((np.bincount(links.ravel(), minlength=count), chain))
    starts = by_degree[np.diff(chain[by_degree], prepend=-1) != 0]
    steps = csgraph.dijkstra(graph(links), directed=False, indices=starts, min_only=True)
    return np.lexsort((steps, chain))
