"""Blunders among scattered values, by a forward search.

1. Screening. The points are sorted along a Z-order curve. Suspect are those that a Hampel filter (median and MAD)
   rejects in a window of any length, which finds whole clusters and lines; values that repeat far more often than
   those next to them; and large leave-one-out residuals. The rest, at least half, are trusted.
2. Forward search. Each suspect is predicted by kriging from 16 trusted neighbours, whose own roughness gives the SD
   of its residual. Suspects that fit are trusted, and the others are tried again, so that a real anomaly is regained
   from its foot upwards. Adjacent suspects that agree with each other stand or fall with the rim of their group.
   Moderate ones of both signs that crowd in one area are its roughness, and are trusted. So is a region with a field
   of its own, unless it stands off from the rest as a block with a wrong level or sign does.
3. Grading, by the residual in its own SDs (t), in SDs of the trusted values (s), and in their range (r):

   - gross blunder: t > 3 and r > 4; or t > 5 and r > 2.5; or t > 12, s > 1 and r > 0.5; or t > 30 and s > 1;
   - possible outlier: t > 12 and s > 0.5; or t > 25 and s > 0.25.

   A peak whose nearest neighbours rise towards it is neither. A group of more than 8 points is gross only with r > 1.
   Where 1.5 % of the points are separate spikes with t > 7 and s > 0.25, as in no real field, all those are gross. So
   are all the points of a repeated value, if most of them are contradicted.

The limits are far above those of a normal distribution, because the residuals of real surveys have long tails. An
anomaly that only one station sees cannot be told from a blunder. A block of wrong values that joins the right ones
without a jump somewhere cannot be told from an anomaly. Nothing depends on threads or on chance.
"""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

from ..constants import Array, Indices, Mask
from ..tasks import Monitor
from .neighbours import Neighbours, Prediction, morton_keys
from .regions import ROUGHEST, WIDEST_RANGE, region_offsets
from .screening import SAMPLE, SUSPECT, far_from_medians, repeated_values, robust_sd, rounding_step

FEWEST_POINTS = 10
#: A residual below this share of the SD of the field is never an outlier's.
LEAST_SHARE = 0.25
#: A peak is real if it is at most this many times as high as its flank.
STEEPEST_PEAK = 20.0
#: Real fields do not have this share of separate spikes, nor this many in a small survey.
COMMON_SHARE, COMMON_COUNT = 0.015, 4
#: A group of more points may be a real step, a line at another level, or the right side of a jump.
LARGEST_SPIKE = 8
#: In a rough area, at least CROWD of the AREA nearest points stand out.
CROWD, AREA = 5, 24
#: A region that stands off by less than the first, in its own spreads, is real. Beyond the second, it is wrong.
REAL_OFFSET, WRONG_OFFSET = 6.0, 15.0
MOST_BLUNDERS = 0.3
SCREENING_NEIGHBOURS, NEIGHBOURS = 8, 16
MOST_SCREENINGS, MOST_ROUNDS = 6, 60


class Outliers(NamedTuple):
    """Which points are gross blunders, and which others are possible outliers."""

    gross: Mask
    possible: Mask


def find_outliers(points: Array, values: Array, monitor: Monitor) -> Outliers:
    """Find the gross blunders and possible outliers among finite values in mGal, at Earth-centred points in metres.

    The module's docstring gives the rules. The method follows Atkinson and Riani (2000), Robust Diagnostic Regression
    Analysis.
    """
    none = Outliers(np.zeros(len(values), bool), np.zeros(len(values), bool))
    if len(values) < FEWEST_POINTS or values.min() == values.max():
        return none
    quiet = monitor.part(0, 0)
    keys, side = quiet.run(lambda: morton_keys(points))
    rows, copies = quiet.run(lambda: _distinct(keys, values))
    if len(rows) < FEWEST_POINTS:
        return none
    search = quiet.run(lambda: _Search(points[rows], values[rows], keys[rows], side, quiet))
    found = search.run()
    monitor.progress(1)
    return Outliers(found.gross[copies], found.possible[copies])


def _distinct(keys: Indices, values: Array) -> tuple[Indices, Indices]:
    """Return the points in the order of their keys, without exact copies; and which of those each point is."""
    order = np.argsort(keys)
    if not np.diff(keys[order]).all():
        order = np.lexsort((values, keys))
    first = np.append(True, (np.diff(keys[order]) != 0) | (np.diff(values[order]) != 0))
    copies = np.empty(len(keys), int)
    copies[order] = np.cumsum(first) - 1
    return order[first], copies


class _Search:
    """The points in Morton order, and which of them are trusted so far."""

    def __init__(self, points: Array, values: Array, keys: Indices, side: float, monitor: Monitor) -> None:
        self.points, self.values, self.keys, self.side, self.monitor = points, values, keys, side, monitor
        sample = points[:: len(points) // SAMPLE + 1]
        #: The width of the bulk of the survey.
        self.extent = max(3 * float(np.median(np.linalg.norm(sample - np.median(sample, axis=0), axis=1))), side)
        self.rounding = rounding_step(values)
        self.repeated = repeated_values(values)
        spread = robust_sd(values - np.median(values))
        least = max(LEAST_SHARE * spread, 2.5 * self.rounding)
        self.jumps = abs(np.diff(values))
        # Blunders are set off by jumps, so a stretch of the curve without one is suspect as a whole or not at all.
        cliff = max(min(5 * float(np.median(self.jumps)), spread), least)
        stretch = np.append(0, np.cumsum(self.jumps > cliff))
        self.trusted = (np.bincount(stretch, far_from_medians(values, least)) < 0.5 * np.bincount(stretch))[stretch]
        for rows in self.repeated:
            self._distrust(rows)
        #: The usual size of a residual. No place is taken to be smoother than this.
        self.usual = 0.0
        #: Suspects beyond the range of the field, where those are common. None is taken back, lest it let in others.
        self.wild = np.zeros(len(values), bool)
        self._neighbours: Neighbours | None = None

    def run(self) -> Outliers:
        """Screen the points, take back what fits, and grade the rest."""
        nothing = np.zeros(len(self.values), bool)
        if self.trusted.sum() < FEWEST_POINTS / 2:
            return Outliers(nothing, nothing)
        self._screen()
        codes = self._codes()
        # Peaks are not taken back yet: a blunder that passed for one would be the flank of the next.
        self._take_back(lambda _, found: self._stands_out(found), codes)
        for _ in range(MOST_SCREENINGS):
            if not self._trust_regions(codes):
                break
            codes = self._codes()
            self._take_back(lambda _, found: self._stands_out(found), codes)
        if len(rough := self._in_rough_areas(codes)):
            self.trusted[rough] = True
            self._take_back(lambda _, found: self._stands_out(found), codes)
        doubtful = np.isin(np.arange(len(codes)), self._in_regions(WRONG_OFFSET, codes))
        if doubtful.any():
            self.trusted[doubtful] = True
            self._take_back(lambda _, found: self._stands_out(found), codes)
        are_common, wild = self._common(codes)
        self.wild[wild] = True
        if are_common:
            # All that stands out is wrong, except modest peaks and large groups.
            self._take_back(lambda _, found: ~self._is_peak(found) | (self._in_ranges(found) > 0.75), codes, rounds=1)
            outliers = ~self.trusted
            self._take_back(lambda rows, found: self._is_spike(rows, found) | self._is_gross(rows, found), codes, 1)
        else:
            self._take_back(self._is_outlier, codes)
            outliers = ~self.trusted
            self._take_back(self._is_gross, codes)
        if np.mean(~self.trusted) > MOST_BLUNDERS:
            # So many are rather a rough field that is sparsely sampled, unless no field could have their values.
            self.trusted |= ~codes & (abs(self.values - np.median(self._field())) < WIDEST_RANGE)
        return Outliers(~self.trusted, (outliers | doubtful) & self.trusted)

    def _exceeds(self, found: Prediction, sds: float, share: float) -> Mask:
        """Tell which residuals exceed so many of their own SDs, and this share of the field's."""
        return np.asarray(abs(found.residual) > np.maximum(sds * found.sd, self._least(share)))

    def _stands_out(self, found: Prediction) -> Mask:
        return self._exceeds(found, 7, LEAST_SHARE) | self._is_far_out(found)

    def _is_outlier(self, _: Indices, found: Prediction) -> Mask:
        is_large = self._exceeds(found, 12, 0.5) | self._exceeds(found, 25, LEAST_SHARE) | self._is_far_out(found)
        return is_large & ~self._is_peak(found)

    def _is_gross(self, rows: Indices, found: Prediction) -> Mask:
        ranges, is_spike = self._in_ranges(found), self._is_spike(rows, found)
        is_large = (
            self._is_far_out(found)
            | self._exceeds(found, 12, 1) & (ranges > np.where(is_spike, 0.5, 1))
            | self._exceeds(found, 30, 1) & is_spike
        )
        return np.asarray(is_large & ~self._is_peak(found))

    def _is_far_out(self, found: Prediction) -> Mask:
        ranges = self._in_ranges(found)
        return np.asarray(self._exceeds(found, 5, 1) & (ranges > 2.5) | self._exceeds(found, 3, 1) & (ranges > 4))

    def _is_peak(self, found: Prediction) -> Mask:
        """Tell which points have neighbours that rise, or fall, towards them."""
        flank, field = found.flank * np.sign(found.residual), self._field()
        # Any bend of the field makes a flank. One that bears a peak far beyond the range must itself be unusual.
        is_unusual = flank > 4 * robust_sd(field - np.median(field))
        return np.asarray((STEEPEST_PEAK * flank > abs(found.residual)) & (is_unusual | (self._in_ranges(found) < 1.5)))

    def _in_ranges(self, found: Prediction) -> Array:
        """Return residuals over the range of the trusted values, which is wide if the field has real peaks."""
        return np.asarray(abs(found.residual) / max(float(np.ptp(self._field())), self.rounding))

    def _is_spike(self, rows: Indices, found: Prediction) -> Mask:
        """Tell which suspects are alone, or in a small group."""
        group = self._groups(rows, found)
        return np.asarray(np.bincount(group)[group] <= LARGEST_SPIKE)

    def _trust_regions(self, codes: Mask) -> bool:
        """Trust the suspects in regions that really differ from the rest, and tell whether there were any."""
        real = self._in_regions(REAL_OFFSET, codes)
        self.trusted[real] = True
        return bool(len(real))

    def _in_regions(self, largest_offset: float, codes: Mask) -> Indices:
        rows = np.flatnonzero(~self.trusted)
        if len(rows) < 4:
            return rows[:0]
        residual = self._predict(rows, SCREENING_NEIGHBOURS).residual
        offsets = self.monitor.run(lambda: region_offsets(self.points, self.values, rows, residual))
        return np.asarray(rows[(offsets < largest_offset) & ~codes[rows]])

    def _in_rough_areas(self, codes: Mask) -> Indices:
        """Return the moderate suspects of both signs that crowd together far more than they do elsewhere."""
        from scipy.spatial import cKDTree

        rows = np.flatnonzero(~self.trusted & ~codes)
        if len(rows) < CROWD or len(self.values) < 2 * AREA:
            return rows[:0]
        found = self._predict(rows)
        moderate = (self._in_ranges(found) < 1) | (abs(found.residual) < ROUGHEST)
        if moderate.sum() < CROWD:
            return rows[:0]
        signs, wild = np.zeros(len(self.values), np.int8), np.zeros(len(self.values), bool)
        signs[rows[moderate]], wild[rows[~moderate]] = np.sign(found.residual[moderate]), True
        tree = self.monitor.run(lambda: cKDTree(self.points, 32, compact_nodes=False, balanced_tree=False))
        anywhere, near = self.monitor.map(
            lambda places: tree.query(places, AREA)[1],
            [self.points[:: len(self.points) // SAMPLE + 1], self.points[rows[moderate]]],
        )
        expected = float(np.median(abs(signs[anywhere]).sum(axis=1))) + 0.5
        high, low = (signs[near] > 0).sum(axis=1), (signs[near] < 0).sum(axis=1)
        crowded = high + low >= np.maximum(max(CROWD, expected + 4.5 * expected**0.5), 4 * wild[near].sum(axis=1))
        return np.asarray(rows[moderate][crowded & (high > 0) & (low > 0)])

    def _common(self, codes: Mask) -> tuple[bool, Indices]:
        """Tell whether moderate spikes are too many to be real, and return the wild ones if those are."""
        rows = np.flatnonzero(~self.trusted & ~codes)
        if len(rows) < COMMON_COUNT:
            return False, rows[:0]
        found = self._predict(rows)
        group, is_wild, is_peak = self._groups(rows, found, 2), self._in_ranges(found) >= 1, self._is_peak(found)
        moderate, wild = (
            len(np.unique(group[kind & ~is_peak])) >= max(COMMON_COUNT, COMMON_SHARE * len(self.values))
            for kind in (~is_wild, is_wild)
        )
        return moderate, rows[is_wild & wild]

    def _distrust(self, rows: Indices) -> None:
        if self.trusted.sum() - self.trusted[rows].sum() >= max(len(self.values) / 2, FEWEST_POINTS / 2):
            self.trusted[rows] = False

    def _predict(self, rows: Indices, count: int = NEIGHBOURS) -> Prediction:
        if self._neighbours is None or (self._neighbours.trusted != self.trusted).any():
            self._neighbours = Neighbours(self.points, self.values, self.keys, self.side, self.trusted)
        found = self._neighbours.predict(rows, count, self.monitor)
        # Far from the neighbours, their roughness says less than the variation of the whole field does.
        field, away = self._field(), found.nearest / self.extent
        least = np.maximum(self.usual, field.std() * np.minimum(2 * away, 1))
        most = np.ptp(field) * (0.5 + 30 / len(field)) * np.maximum(2 * away, 1)
        return found._replace(sd=np.maximum(np.minimum(found.sd, most), least))

    def _field(self) -> Array:
        """Return a sample of the trusted values, with the most extreme few drawn in."""
        step = len(self.values) // (10 * SAMPLE) + 1
        sample = np.sort(self.values[::step][self.trusted[::step]])
        return np.asarray(sample.clip(sample[len(sample) // 500], sample[-1 - len(sample) // 500]))

    def _least(self, share: float) -> float:
        """Return the smallest residual that matters."""
        return max(share * float(self._field().std()), 2.5 * self.rounding)

    def _screen(self) -> None:
        """Distrust large leave-one-out residuals. Each pass uncovers those that larger ones hid."""
        jumps = np.maximum(np.append(self.jumps, 0), np.append(0, self.jumps))
        usual_jump = float(np.median(self.jumps)) if len(jumps) > 2 * SAMPLE else 0.0
        for _ in range(MOST_SCREENINGS):
            least, trusted = self._least(LEAST_SHARE), np.flatnonzero(self.trusted)
            sample = trusted[:: len(trusted) // SAMPLE + 1]
            rows = np.union1d(sample, trusted[jumps[trusted] > max(least / 2, 5 * usual_jump)])
            residual = self._predict(rows, SCREENING_NEIGHBOURS).residual
            self.usual = robust_sd(residual[np.searchsorted(rows, sample)])
            large = rows[abs(residual) > max(SUSPECT * self.usual, least / 2)]
            self._distrust(large)
            if len(large) <= 0.02 * len(trusted) or self.trusted[large].any():
                return

    def _codes(self) -> Mask:
        """Tell which points have a repeated value that most of their neighbours contradict."""
        codes = np.zeros(len(self.values), bool)
        for rows in self.repeated:
            sample = rows[:: len(rows) // SAMPLE + 1]
            found = self._predict(sample)
            sds = 4 if len(rows) < 8 else 2
            limit = np.maximum(sds * found.sd, self._least(LEAST_SHARE))
            # Copies of one station are one piece of evidence.
            is_spread = np.ptp(self.points[sample], axis=0).max() > np.median(found.nearest)
            # A code falls anywhere in the field, and a true value only where the field is near it.
            is_anywhere = np.median(abs(found.residual)) > 0.6 * np.median(abs(self._field() - self.values[rows[0]]))
            is_contradicted = np.mean(abs(found.residual) > limit) > 0.5
            codes[rows] = is_spread and is_anywhere and is_contradicted and not self.trusted[rows].any()
        return codes

    def _take_back(
        self, is_wrong: Callable[[Indices, Prediction], Mask], codes: Mask, rounds: int = MOST_ROUNDS
    ) -> None:
        """Trust the suspects that fit, until no more do. Those with a no-data code stay out."""
        for _ in range(rounds):
            rows = np.flatnonzero(~self.trusted & ~codes)
            if not len(rows):
                return
            found = self._predict(rows)
            fits = ~is_wrong(rows, found) & ~self.wild[rows]
            if fits.any() and not fits.all():
                fits &= ~self._cut_off(rows, found, fits)
            if not fits.any():
                return
            self.trusted[rows[fits]] = True

    def _groups(self, rows: Indices, found: Prediction, reach: float = 1.0, wild: float = np.inf) -> Indices:
        """Number the groups of adjacent suspects that agree far better with each other than with the rest.

        Adjacent ones are within `reach` times their distance from the trusted points. Residuals above `wild` need not
        agree.
        """
        from scipy.sparse import coo_matrix, csgraph
        from scipy.spatial import cKDTree

        if len(rows) < 2:
            return np.zeros(len(rows), int)
        points, values = self.points[rows], self.values[rows]
        distance, near = self.monitor.run(lambda: cKDTree(points, balanced_tree=False).query(points, min(9, len(rows))))
        residual = found.residual
        size = np.minimum(abs(residual[near]), abs(residual[:, None]))
        alike = (abs(values[near] - values[:, None]) < 0.3 * size) & (residual[near] * residual[:, None] > 0)
        linked = (alike | (size > wild)) & (distance <= reach * np.maximum(found.nearest[near], found.nearest[:, None]))
        one, other = np.nonzero(linked)[0], near[linked]
        graph = coo_matrix((np.ones(len(one)), (one, other)), (len(rows),) * 2)
        return np.asarray(csgraph.connected_components(graph, directed=False)[1])

    def _cut_off(self, rows: Indices, found: Prediction, fits: Mask) -> Mask:
        """Tell which suspects are in a group whose rim does not fit. Its middle is too far from the rest to tell."""
        group = self._groups(rows, found, 2, self._least(3))
        order = np.lexsort((found.nearest, group))
        sizes = np.bincount(group)
        rank = np.empty(len(rows), int)
        rank[order] = np.arange(len(rows)) - (np.cumsum(sizes) - sizes)[group[order]]
        rim = rank <= np.sqrt(sizes)[group]
        cut_off = np.bincount(group, rim & fits) < 0.5 * np.bincount(group, rim)
        return np.asarray(cut_off[group])
