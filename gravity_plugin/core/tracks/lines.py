"""Which points lie on which survey line, and how far along it."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..constants import Array, Indices, Mask
from .chaining import chain_order

#: A line that has no name is recognized from this many points on.
FEWEST_POINTS = 20
#: Short runs that hold less than this share of the points are ground stations along roads, and no survey lines.
LEAST_SHARE, LONGEST_TRAVERSE = 0.25, 200
#: The cosines of a sharp turn from one step to the next, and of a step across a gap that keeps the course.
SHARP, STRAIGHT = 0.8, 0.95
#: A step of this many usual ones is a jump to another line, or a gap.
JUMP = 6.0
#: A track is cut into lines where it leaves its chord by this share of the chord's length.
LARGEST_BEND = 0.1


@dataclass(frozen=True)
class Lines:
    """Each point's line, which is −1 for a scattered station, and its distance along that line in metres."""

    line: Indices
    along: Array
    #: Whether the rows had to be put in order.
    reordered: bool = False
    #: Points that belong to a line but add nothing to it: duplicates, stops and turns.
    is_extra: Mask | None = None

    @functools.cached_property
    def members(self) -> list[Indices]:
        """Return the points of each line, in order."""
        order = np.lexsort((self.along, self.line))
        order = order if self.is_extra is None else order[~self.is_extra[order]]
        return np.split(order, np.searchsorted(self.line[order], np.arange(self.count)))[1:]

    @property
    def count(self) -> int:
        """Return the number of lines."""
        return int(self.line.max(initial=-1)) + 1

    @functools.cached_property
    def step(self) -> float:
        """Return the usual distance between neighbours on a line."""
        steps = np.concatenate([np.zeros(0), *(np.diff(self.along[rows]) for rows in self.members)])
        return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0

    def spacing(self, area: float) -> float:
        """Return the mean distance between lines that cover this many m², or 0 if there are fewer than two."""
        length = sum(float(np.ptp(self.along[rows])) for rows in self.pieces(0))
        # Scattered stations have their share of the area.
        return area * float(np.mean(self.line >= 0)) / length if self.count > 1 and length else 0.0

    def only(self, chosen: Mask) -> Lines:
        """Return some of the points. The lines keep their numbers."""
        return Lines(
            self.line[chosen],
            self.along[chosen],
            self.reordered,
            None if self.is_extra is None else self.is_extra[chosen],
        )

    def copied_to(self, source: Indices, is_extra: Mask) -> Lines:
        """Return lines for more points, each of which takes the place of one of these."""
        own = np.zeros(len(self.line), bool) if self.is_extra is None else self.is_extra
        return Lines(self.line[source], self.along[source], self.reordered, is_extra | own[source])

    def pieces(self, gap: float) -> Iterator[Indices]:
        """Yield the parts of the lines between gaps, which are longer than `gap` metres and than six usual steps.

        A line of few points has no usual step, and so no gaps.
        """
        for rows in filter(len, self.members):
            steps = np.diff(self.along[rows])
            longest = max(gap, JUMP * np.median(steps)) if len(rows) >= FEWEST_POINTS else np.inf
            yield from np.split(rows, np.flatnonzero(steps > longest) + 1)


def detect_lines(points: Array, also_lattices: bool = False) -> Lines:
    """Find the lines among Earth-centred points in metres, from their order or else from their positions.

    Stations on an even lattice form rows too, but count as lines only with `also_lattices`.
    """
    found = _straight_runs(points)
    rest = np.delete(np.arange(len(points)), np.concatenate([np.zeros(0, int), *found]))
    agreement = _agreement(points, found) if found else None
    if found and not (also_lattices if agreement is None else agreement > 0.5):
        found, rest = [], np.arange(len(points))
    chained: list[Indices] = []
    if len(rest) > max(0.1 * len(points), FEWEST_POINTS) and _directions(points[rest], _sample(len(rest))) is not None:
        order = rest[chain_order(points[rest])]
        chained = [order[rows] for rows in _straight_runs(points[order])]
    sizes = [len(rows) for rows in found + chained]
    if sum(sizes) < LEAST_SHARE * len(points) and max(sizes, default=0) < LONGEST_TRAVERSE:
        found = chained = []
    lines = _numbered(points, found + chained, bool(chained))
    return _with_stops(points, lines) if found and not chained else lines


def _with_stops(points: Array, lines: Lines) -> Lines:
    """Give a line the rows that its track passes through without a jump, such as those of a stop or a turn."""
    track = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1) > 2 * lines.step))
    rows, on_lines = np.arange(len(points)), np.flatnonzero(lines.line >= 0)
    nearest = on_lines[np.interp(rows, on_lines, np.arange(len(on_lines))).round().astype(int)]
    is_extra = (lines.line < 0) & (track[nearest] == track)
    return lines.copied_to(np.where(is_extra, nearest, rows), is_extra)


def spikes(lines: Lines, values: Array, smallest: float) -> Mask:
    """Tell which values stand out from their neighbours on the line by `smallest`, and by far more than those vary."""
    from scipy import ndimage

    found = np.zeros(len(values), bool)
    for rows in (each for each in lines.members if len(each) >= FEWEST_POINTS):
        usual = ndimage.median_filter(values[rows], 5, mode="mirror")
        steps = abs(np.diff(values[rows], prepend=values[rows[1]]))
        found[rows] = abs(values[rows] - usual) > smallest
        if found[rows].any():
            nearby = np.maximum(ndimage.median_filter(steps, 15, mode="mirror"), np.percentile(steps, 80))
            found[rows] &= abs(values[rows] - usual) > 10 * nearby
    return found


def named_lines(points: Array, groups: Sequence[Indices]) -> tuple[Lines, Indices]:
    """Return the lines that these groups of rows form, and the group of each. Scattered groups form none."""
    found, sources, reordered = [], [], False
    for number, rows in enumerate(groups):
        for attempt, order in enumerate(_orders(points[rows]) if len(rows) > 1 else ()):
            if _stride(points[rows[order]]):
                found.append(rows[order])
                sources.append(number)
                reordered |= attempt > 0
                break
    return _numbered(points, found, reordered), np.array(sources, int)


def _orders(points: Array) -> Iterator[Indices]:
    yield np.arange(len(points))
    yield np.argsort((points - points[0]) @ np.linalg.eigh(np.cov(points.T))[1][:, -1], kind="stable")
    yield chain_order(points)


def _numbered(points: Array, found: Sequence[Indices], reordered: bool) -> Lines:
    line, along = np.full(len(points), -1), np.zeros(len(points))
    for number, rows in enumerate(found):
        track, index = points[rows], np.arange(len(rows) - 1)
        steps, reach = np.diff(track, axis=0), (_stride(track) or 1) - 1
        # Along the course, the jitter of the positions does not add up.
        course = _unit(track[(index + 1 + reach).clip(max=len(index))] - track[(index - reach).clip(0)])
        line[rows], along[rows[1:]] = number, np.cumsum((steps * course).sum(axis=1))
    return Lines(line, along, reordered)


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True).clip(1e-9))


def _turns(points: Array) -> Array:
    """Return the cosine of the turn at each inner point."""
    courses = _unit(np.diff(points, axis=0))
    return np.asarray((courses[1:] * courses[:-1]).sum(axis=1))


def _stride(points: Array) -> int:
    """Return the fewest steps over which the track keeps its course despite rounded positions, or 0 if it has none."""
    for stride in (1, 4, 16):
        turns = _turns(points[::stride])
        if (stride == 1 or len(turns) > 5) and (not len(turns) or np.mean(turns > SHARP) > 0.7):
            return stride
    return 0


def _straight_runs(points: Array) -> list[Indices]:
    """Cut points that are in order at their jumps and turns, and return the long runs."""
    from scipy import ndimage

    if len(points) < FEWEST_POINTS:
        return []
    steps, last = np.linalg.norm(np.diff(points, axis=0), axis=1), len(points) - 1
    usual = ndimage.percentile_filter(steps, 70, 15, mode="mirror")
    jumps = np.flatnonzero(steps > JUMP * np.maximum(usual, 3.0))
    before, across, after = (
        _unit(points[(jumps + end).clip(0, last)] - points[(jumps + start).clip(0, last)])
        for start, end in ((-8, 0), (0, 1), (1, 9))
    )
    jumps = jumps[np.minimum((before * across).sum(axis=1), (across * after).sum(axis=1)) < STRAIGHT]
    waiting, found = [], []
    for run in np.split(np.arange(len(points)), jumps + 1):
        sharp = np.concatenate([[True], _turns(points[run]) < SHARP, [True]])
        cuts = np.flatnonzero(sharp[:-1] & sharp[1:] & (_stride(points[run]) <= 1)) + 1
        edges = np.concatenate([[0], cuts, [len(run)]])
        waiting += [run[edges[each] : edges[each + 1]] for each in np.flatnonzero(np.diff(edges) >= FEWEST_POINTS)]
    while waiting:
        run = waiting.pop()
        offsets = points[run] - points[run[0]]
        course, length = _unit(offsets[-1]), np.linalg.norm(offsets[-1])
        # A track that turns back is as far aside as it has come back.
        advance = np.maximum.accumulate((offsets @ course).clip(0, length))
        aside = np.linalg.norm(offsets - np.outer(advance, course), axis=1)
        if aside.max() > LARGEST_BEND * length:
            waiting += [part for part in np.split(run, [aside.argmax() + 1]) if FEWEST_POINTS <= len(part) < len(run)]
        elif _stride(points[run]):
            found.append(run)
    return sorted(found, key=lambda run: int(run[0]))


def _sample(count: int) -> Indices:
    return np.random.default_rng(0).integers(count, size=300)


def _directions(points: Array, rows: Indices) -> Array | None:
    """Return the direction in which the neighbours of some points lie, or None if they lie all around.

    Three times as many neighbours reach three times as far on a line, and √3 times as far on a plane. Larger counts
    serve for lines that were flown repeatedly.
    """
    from scipy.spatial import cKDTree

    distance, near = cKDTree(points, balanced_tree=False).query(points[rows], min(181, len(points)))
    for count in (6, 18, 60, 180):
        if count < distance.shape[1] and np.median(distance[:, count] / distance[:, count // 3].clip(0.1)) > 2.4:
            offsets = points[near[:, : count + 1]] - points[rows, None]
            return np.asarray(np.linalg.eigh(np.einsum("nki,nkj->nij", offsets, offsets))[1][..., -1])
    return None


def _agreement(points: Array, found: Sequence[Indices]) -> float | None:
    """Return the share of the points whose neighbours lie along their run. Rows sorted across lines have few."""
    rows = np.concatenate(found)
    courses = np.repeat([_unit(points[run[-1]] - points[run[0]]) for run in found], list(map(len, found)), axis=0)
    sample = _sample(len(rows))
    directions = _directions(points[rows], sample)
    return None if directions is None else float(np.mean(abs((directions * courses[sample]).sum(axis=1)) > SHARP))
