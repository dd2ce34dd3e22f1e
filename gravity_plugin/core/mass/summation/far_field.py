"""Far-field interpolation: one far field for a group of neighbouring stations.

Seen from a compact group, the masses beyond a few times its size give a smooth function of a station's position, height
and level. So the far part of the tree is traversed only for a few of its stations, the interpolation nodes, and a
polynomial through their sums serves the rest. The polynomial's terms of the highest degree measure its error: where
they are too large, nothing is interpolated.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from ...constants import Array, Indices, RecordArray
from ...geodesy import local_axes
from ...jit import kernel, lanes

LARGEST_GROUP, SMALLEST_GROUP = 256, 100
#: The far field starts this many of the group's radii from its middle.
SEPARATION = 3.0
#: A circle must be this many radii away to count as smooth.
CIRCLE_SEPARATION = 12.0
DEGREE = 4
#: A term that varies less over a group, in units of its radius, adds nothing to the terms before it.
NEGLIGIBLE = 1e-6

# Powers of east, north, height and level. Those of the level come last, since on the ground it is the height again.
_POWERS = sorted(
    (each for each in itertools.product(range(DEGREE + 1), repeat=4) if sum(each) <= DEGREE),
    key=lambda each: (each[3] > 0, sum(each), each[::-1]),
)
_VARIABLE = np.array([max((axis for axis in range(4) if each[axis]), default=0) for each in _POWERS])
#: Each term is an earlier one times that variable.
_PARENT = np.array(
    [
        _POWERS.index(tuple(max(n - (axis == by), 0) for axis, n in enumerate(each)))
        for each, by in zip(_POWERS, _VARIABLE)
    ]
)
_IS_HIGHEST = np.array([sum(each) == DEGREE for each in _POWERS])
TERMS = len(_POWERS)
_TERMS_ON_GROUND = sum(each[3] == 0 for each in _POWERS)


class Groups(NamedTuple):
    """Stations in an order that keeps neighbours together, and where in it each group starts, then the end."""

    order: Indices
    edges: Indices


def group_stations(points: Array) -> Groups:
    """Halve the stations across their longest side until the parts are small."""
    from scipy.spatial import cKDTree

    tree = cKDTree(points @ local_axes(points.mean(axis=0)).T, LARGEST_GROUP)
    starts, nodes = [len(points)], [tree.tree]
    while nodes:
        node = nodes.pop()
        if node.lesser is None:
            starts.extend(range(node.start_idx, node.end_idx, LARGEST_GROUP))
        else:
            nodes += [node.lesser, node.greater]
    return Groups(tree.indices, np.sort(starts))


class FarFields:
    """The groups among some consecutive stations that can share a far field, and their interpolation nodes."""

    def __init__(self, stations: RecordArray, edges: Indices, ring: tuple[float, float]) -> None:
        starts, sizes = edges[:-1], np.diff(edges)
        points = np.column_stack([stations[axis] for axis in "xyz"])
        middles = (np.minimum.reduceat(points, starts) + np.maximum.reduceat(points, starts)) / 2
        offsets = points - np.repeat(middles, sizes, axis=0)
        radii = np.sqrt(np.maximum.reduceat(np.einsum("ij,ij->i", offsets, offsets), starts)).clip(1.0)
        # The smooth surface and the inner circle differ from station to station, so they stay in the near field.
        own = np.maximum(
            np.maximum.reduceat(stations["smooth_reach"], starts), ring[0] * (ring[0] < CIRCLE_SEPARATION * radii)
        )
        reach = np.maximum(SEPARATION * radii, 1.5 * (own + radii))
        chosen = (sizes >= SMALLEST_GROUP) & (ring[1] > np.maximum(CIRCLE_SEPARATION * radii, 2 * reach))
        self.starts, self.ends = starts[chosen], edges[1:][chosen]
        self._middles, self._reach = middles[chosen], reach[chosen]
        self._variables = np.zeros((4, len(stations)))
        up = middles / np.linalg.norm(middles, axis=1, keepdims=True)
        across = np.cross(up, np.eye(3)[np.argmin(abs(up[0]))])
        across /= np.linalg.norm(across, axis=1, keepdims=True).clip(1e-9)
        for row, axis in enumerate((across, np.cross(up, across))):
            self._variables[row] = np.einsum("ij,ij->i", offsets, np.repeat(axis, sizes, axis=0))
        for row, name in ((2, "height"), (3, "level")):
            self._variables[row] = stations[name] - np.repeat(np.add.reduceat(stations[name], starts) / sizes, sizes)
        self._variables /= np.repeat(radii, sizes)
        #: For each group and term: the station that fixes it, or −1.
        self.interpolation_nodes = np.full((len(self.starts), TERMS), -1)
        self._bases = np.empty((len(self.starts), TERMS, LARGEST_GROUP))

    def choose_nodes(self, groups: slice) -> None:
        """Choose the interpolation nodes of some groups. A group that would need a third of its stations gets none."""
        nodes = self.interpolation_nodes[groups]
        _eliminate(self._variables, self.starts[groups], self.ends[groups], self._bases[groups], nodes)
        nodes[3 * (nodes >= 0).sum(axis=1) > (self.ends - self.starts)[groups] + 10] = -1

    def split(self, stations: RecordArray, rows: Indices, groups: Indices, side: int) -> None:
        """Restrict stations to the far field of their groups (side 1), or to the near field (−1)."""
        stations["side"][rows], stations["near_reach"][rows] = side, self._reach[groups]
        stations["middle"][rows] = self._middles.take(groups, axis=0)

    def interpolate(self, sums: Array, limits: Array, out: Array) -> tuple[Indices, Indices]:
        """Put the far fields into `out`, given the nodes' sums. Return the stations served, and their groups."""
        values, errors = np.zeros((*self.interpolation_nodes.shape, 2)), np.zeros(len(out))
        values[self.interpolation_nodes >= 0] = sums
        fields = np.zeros(out.shape[::-1])
        _interpolate(self._bases, self.starts, self.ends, self.interpolation_nodes, values, fields, errors)
        group = np.repeat(np.arange(len(self.starts)), self.ends - self.starts)
        rows = np.arange(len(group)) + (self.ends - np.cumsum(self.ends - self.starts))[group]
        good = (self.interpolation_nodes[:, 0] >= 0) & (
            np.bincount(group, ~(abs(errors[rows]) <= limits[rows]), len(self.starts)) == 0
        )
        fields[:, rows[~good[group]]] = 0
        out[:] = fields.T
        return rows[good[group]], group[good[group]]


@kernel
def _eliminate(variables: Array, starts: Indices, ends: Indices, bases: Array, nodes: Indices) -> None:
    """Turn the terms into Newton's basis: each is 1 at its node, where it is largest, and 0 at the earlier ones."""
    for group in range(len(starts)):
        first, count, basis = starts[group], ends[group] - starts[group], bases[group]
        for n in lanes(count):
            basis[0, n] = 1.0
        terms = _TERMS_ON_GROUND
        for n in range(first, first + count):
            terms = terms if variables[2, n] == variables[3, n] else TERMS
        for term in range(1, terms):
            row, parent, variable = basis[term], basis[_PARENT[term]], variables[_VARIABLE[term], first:]
            for n in lanes(count):
                row[n] = parent[n] * variable[n]
        for term in range(terms):
            row, pivot, largest = basis[term], 0, 0.0
            for earlier in range(term):
                if nodes[group, earlier] >= 0:
                    _subtract(row[:count], row[nodes[group, earlier] - first], basis[earlier])
            for n in range(count):
                if abs(row[n]) > largest:
                    pivot, largest = n, abs(row[n])
            if largest > NEGLIGIBLE:
                nodes[group, term], scale = first + pivot, 1 / row[pivot]
                for n in lanes(count):
                    row[n] *= scale


@kernel
def _subtract(row: Array, share: float, known: Array) -> None:
    """Take a multiple of one row from another. Written in place of its call, this loop does not vectorize."""
    for n in lanes(len(row)):
        row[n] -= share * known[n]


@kernel
def _interpolate(
    bases: Array, starts: Indices, ends: Indices, nodes: Indices, values: Array, out: Array, errors: Array
) -> None:
    """Add up Newton's terms in the two rows of `out`, and the attraction of the highest ones in `errors`."""
    for group in range(len(starts)):
        rows = slice(starts[group], ends[group])
        for term in range(TERMS):
            node, row = nodes[group, term], bases[group, term]
            if node >= 0:
                excess = out[0, node] - values[group, term, 0]
                _subtract(out[0][rows], excess, row)
                _subtract(out[1][rows], out[1, node] - values[group, term, 1], row)
                if _IS_HIGHEST[term]:
                    _subtract(errors[rows], excess, row)
