"""The places where survey lines cross."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..constants import Array, Indices
from .lines import Lines

#: Values are interpolated across a gap in a line up to this long, in metres.
LONGEST_GAP = 1000.0
#: A line that ends within this distance of another, in metres, crosses it.
TOUCHING = 0.05


class Crossovers(NamedTuple):
    """For each crossover and each of its two lines: the points before and after it, and how far between them it is."""

    before: Indices
    after: Indices
    share: Array

    def at(self, values: Array) -> Array:
        """Return a quantity of the points, interpolated linearly along both lines, as [crossover, line, …]."""
        share = self.share.reshape(*self.share.shape, *[1] * (values.ndim - 1))
        return np.asarray(values[self.before] + share * (values[self.after] - values[self.before]))

    def difference(self, values: Array) -> Array:
        """Return a quantity on the first line minus that on the second."""
        return np.asarray(np.subtract(*self.at(values).T))


def find_crossovers(points: Array, lines: Lines) -> Crossovers:
    """Return where lines cross, in the order of the lines. The points are Earth-centred metres."""
    from scipy.spatial import cKDTree

    pairs = [np.column_stack([rows[:-1], rows[1:]]) for rows in lines.pieces(LONGEST_GAP)]
    segments = np.vstack([np.zeros((0, 2), int), *pairs])
    lengths = np.linalg.norm(points[segments[:, 1]] - points[segments[:, 0]], axis=1)
    segments, lengths = segments[lengths > 0], lengths[lengths > 0]
    if not len(segments):
        return Crossovers(segments, segments, segments * 1.0)
    # Long segments are cut into parts. Two parts can cross only if their middles are within a part's length.
    longest = 1.2 * lengths.mean()
    parts = np.ceil(lengths / longest).astype(int)
    owner = np.repeat(np.arange(len(segments)), parts)
    share = (np.arange(len(owner)) - (np.cumsum(parts) - parts)[owner] + 0.5) / parts[owner]
    start, course = points[segments[:, 0]], points[segments[:, 1]] - points[segments[:, 0]]
    middles = start[owner] + share[:, None] * course[owner]
    near = owner[cKDTree(middles, balanced_tree=False).query_pairs(1.05 * longest + TOUCHING, output_type="ndarray")]
    # A line can cross itself too, but only after a loop.
    starts = segments[near, 0]
    is_far = abs(np.subtract(*lines.along[starts].T)) > LONGEST_GAP + 2 * lengths[near].max(axis=1)
    near = near[(np.subtract(*lines.line[starts].T) != 0) | is_far]
    one, other = near.T

    up, offset = start[one] / np.linalg.norm(start[one], axis=1, keepdims=True), start[other] - start[one]
    area, *spans = (
        (np.cross(a, b) * up).sum(axis=1)
        for a, b in ((course[one], course[other]), (offset, course[other]), (offset, course[one]))
    )
    is_parallel = abs(area) < 1e-6 * lengths[near].prod(axis=1)
    shares = np.column_stack(spans) / np.where(is_parallel, 1, area)[:, None]
    crossing = ~is_parallel & (abs(shares - 0.5) <= 0.5 + TOUCHING / lengths[near]).all(axis=1)
    found = Crossovers(segments[near[crossing], 0], segments[near[crossing], 1], shares[crossing].clip(0, 1))

    # A crossover at a point of a line is found from the segments on both sides of it.
    line, along = lines.line[found.before], found.at(lines.along)
    order = np.lexsort((along[:, 0], line[:, 1], line[:, 0]))
    is_new = (np.diff(line[order], axis=0, prepend=-1) != 0) | (
        abs(np.diff(along[order], axis=0, prepend=0)) > 4 * TOUCHING
    )
    return Crossovers(*(each[order[is_new.any(axis=1)]] for each in found))
