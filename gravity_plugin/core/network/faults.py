"""The search for blunders, tares and wrong bases.

Each suspect is one more column that the adjustment might have. The one that would explain most is taken, then the
next, for as long as Student's test holds it significant among so many suspects.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..constants import MGAL, Array, Indices, Mask
from ..tasks import Monitor
from .equations import Equations, Network, Tare, averaging
from .normals import Normals
from .scatter import LEAST_NOISE, Scatter

#: The chance that a faultless survey gets a finding.
FALSE_ALARMS = 0.01
SMALLEST_FAULT = 0.01 * MGAL
#: Suspects of each kind that a round tests exactly, and the most rounds.
SHORTLIST, ROUNDS = 200, 30
#: One fault may hide another, so the search goes on this far past its last significant step.
LOOK_AHEAD = 3
#: A suspect that explains less by under this many variances cannot be told from the best.
TIE = 4.0
#: Below this many checks between visits, a usual setup error counts as so many more degrees of freedom.
FEW_CHECKS, USUAL_SETUP, SETUP_FREEDOM = 10, 0.005 * MGAL, 4


@dataclass(frozen=True)
class Suspect:
    """Readings that may be wrong, a tare, or a base by its index; and by how much."""

    size: float
    rows: tuple[int, ...] = ()
    tare: Tare | None = None
    base: int | None = None


@dataclass(frozen=True)
class Fault:
    """The best explanation of a misfit, and those that are as good."""

    best: Suspect
    rivals: list[Suspect]
    #: The stations that a rival would change, and by how much at most.
    stations: Indices
    doubt: Array


def find_faults(network: Network, tares: Sequence[Tare], monitor: Monitor, usable: Mask | None = None) -> list[Fault]:
    """Return the blunders, tares and wrong base values, each as it looks once those before it are removed.

    Only the `usable` readings count, if those are given. Sizes are in m/s², positive where the readings are too high.
    This is iterated data snooping: Baarda (1968), A Testing Procedure for Use in Geodetic Networks.
    """
    faults: list[Fault] = []
    used, bases = (
        np.ones(len(network.time), bool) if usable is None else usable.copy(),
        np.ones(len(network.base_station), bool),
    )
    known = list(tares)
    for number in range(ROUNDS):
        monitor.progress(1 - 0.5**number)
        found = monitor.run(lambda: _Round(network, known, used, bases).faults())
        for best in (fault.best for fault in found):
            used[list(best.rows)] = False
            known.extend([best.tare] if best.tare else [])
            bases[[] if best.base is None else best.base] = False
        faults += found
        if not found:
            break
    return faults


class _Round:
    """One adjustment of the visits' means, and the suspects that it points to."""

    def __init__(self, network: Network, tares: Sequence[Tare], used: Mask, bases: Mask) -> None:
        self.network, equations = network, Equations(network, tares)
        self.rows = np.flatnonzero(used)
        own = (network.weight / network.visit_share)[used]
        self.group, within, noise = _agreeing(equations.visit[used], equations.values[self.rows], own)
        self.visits = int(self.group.max()) + 1
        rows = np.r_[self.rows, len(used) + np.arange(len(bases))]
        # No base may be so firm that its own misfit is lost in rounding.
        base_weights = bases * (noise / np.maximum(network.base_sd, 0.1 * noise)) ** 2
        mean, weights = averaging(
            np.r_[self.group, self.visits + np.arange(len(bases))], np.r_[network.weight[used], base_weights]
        )
        # The readings of a visit that is parted share its mean time, so the minutes between them measure no drift.
        whole = np.unique(np.r_[equations.visit[used], len(used) + np.arange(len(bases))], return_inverse=True)[1]
        of_visits, of_group = (
            averaging(whole, np.r_[network.weight[used], np.ones(len(bases))])[0],
            np.zeros(len(weights), int),
        )
        of_group[np.r_[self.group, self.visits + np.arange(len(bases))]] = whole
        design, values = (of_visits @ equations.design[rows])[of_group], mean @ equations.values[rows]
        #: The degrees of freedom that lie within parted visits, and which groups are such parts.
        self.inner_freedom, self.is_part = len(of_group) - len(set(of_group)), np.bincount(of_group)[of_group] > 1
        self.normals = Normals(design, weights)
        self.residuals = values - design @ self.normals.fit(values)
        freedom = self.visits + int(bases.sum()) - design.shape[1]
        self.scatter = Scatter(within, len(self.rows) - self.visits, float(weights @ self.residuals**2), freedom)
        first = self.rows[np.unique(self.group, return_index=True)[1]]
        self.loop, self.station, self.visit = network.loop[first], network.station[first], equations.visit[first]
        self.begins = np.full(self.visits, np.inf)
        np.minimum.at(self.begins, self.group, network.time[used])
        self.loop_end = np.searchsorted(self.loop, self.loop, "right")

    def faults(self) -> list[Fault]:
        from scipy import sparse
        from scipy.special import stdtr

        singles, steps, all_tested = self._shortlist()
        spans = [np.array([each]) for each in singles] + [np.arange(each, self.loop_end[each]) for each in steps]
        rows, column = np.concatenate(spans), np.repeat(np.arange(len(spans)), list(map(len, spans)))
        columns = sparse.csr_matrix((np.ones(len(rows)), (rows, column)), (len(self.residuals), len(spans)))
        fits, products = self.normals.responses(columns)
        fits, weights = fits[: self.network.stations], self.normals.weights
        pulls, testable = columns.T @ (weights * self.residuals), 1e-6 * (columns.T @ weights) + 1e-12

        found: list[Fault] = []
        scatter, significant, first_gain, inner = self.scatter, 0, 0.0, self.inner_freedom
        while len(found) < significant + LOOK_AHEAD and scatter.between_freedom > 0:
            variances = products.diagonal()
            sizes = np.where(variances > testable, pulls / np.maximum(variances, testable), 0)
            gains = np.where(abs(sizes) >= SMALLEST_FAULT, sizes * pulls, 0)
            # Of equal explanations, the first is the simplest.
            best = int(np.argmax(gains >= gains.max() * (1 - 1e-6)))
            first_gain = first_gain or gains[best]
            if not gains[best] or (not all_tested and gains[best] < first_gain / 100):
                break
            scatter = scatter._replace(
                between=scatter.between - gains[best], between_freedom=scatter.between_freedom - 1
            )
            noise, freedom = scatter.noise()
            if not freedom:
                break
            is_within = best < len(singles) and self.is_part[singles[best]]
            inner -= is_within
            if not is_within:
                noise, freedom = self._between_visits(scatter, inner)
            # A later step gets less benefit of the doubt, as it leans on the unproven ones before it.
            chance = (
                2 * stdtr(freedom, -math.sqrt(gains[best]) / noise) * 2 * (len(self.rows) if is_within else self.visits)
            )
            if chance < FALSE_ALARMS / 10 ** (len(found) - significant):
                significant = len(found) + 1

            def suspect(index: int, sizes: Array = sizes) -> Suspect:
                return self._suspect(int(spans[index][0]), index >= len(singles), float(sizes[index]))

            # Alike in what they explain, and in what they would change.
            alike = products[best] ** 2 > 0.5 * variances * variances[best]
            rivals = np.flatnonzero(alike & (gains > 0) & (gains > gains[best] - TIE * min(noise**2, gains[best] / 40)))
            doubt = abs(fits[:, rivals] * sizes[rivals] - fits[:, [best]] * sizes[best]).max(axis=1)
            doubted = np.flatnonzero(doubt > abs(sizes[best]) / 4)
            found.append(
                Fault(suspect(best), [suspect(each) for each in rivals if each != best], doubted, doubt[doubted])
            )
            share = products[best] / variances[best]
            fits -= np.outer(fits[:, best], share)
            pulls, products = pulls - share * pulls[best], products - np.outer(products[best], share)
        return found[:significant]

    def _between_visits(self, scatter: Scatter, inner: int) -> tuple[float, int]:
        """Return the noise that a whole visit is tested against, and its degrees of freedom.

        A visit's readings cannot show the error of its setup. Only the checks between visits can, and where those are
        few, a usual error is assumed. `inner` of the degrees of freedom between groups lie within parted visits.
        """
        (noise, freedom), checks = scatter.noise(), max(scatter.between_freedom - inner, 0)
        shown = max(scatter.between, 0) / max(scatter.between_freedom, 1)
        if not scatter.within_freedom + inner:
            return noise, freedom
        usual = USUAL_SETUP**2 * float(np.median(self.normals.weights[: self.visits]))
        if checks < FEW_CHECKS and (checks < 3 or shown < 4 * usual):
            mixed = (SETUP_FREEDOM * (noise**2 + usual) + checks * shown) / (SETUP_FREEDOM + checks)
            return max(noise, math.sqrt(mixed)), SETUP_FREEDOM + checks
        return max(noise, math.sqrt(shown)), scatter.between_freedom

    def _shortlist(self) -> tuple[Indices, Indices, bool]:
        """Return the likeliest wrong visits or bases, the likeliest visits to follow a tare, and if those are all."""
        weights = self.normals.weights
        pull = weights * self.residuals
        station = np.r_[self.station, self.network.base_station]
        checked = weights * (1 - weights / np.bincount(station, weights)[station])
        single_gain = pull**2 / np.maximum(checked, 1e-9)

        def onward(values: Array) -> Array:
            total = np.r_[0, np.cumsum(values[: self.visits])]
            return np.asarray(total[self.loop_end] - total[:-1])

        after = onward(checked)
        whole = after[np.searchsorted(self.loop, self.loop)]
        step_gain = onward(pull) ** 2 / np.maximum(after * (whole - after) / np.maximum(whole, 1e-9), 1e-9)
        may_step = np.r_[False, (np.diff(self.loop) == 0) & (np.diff(self.visit) != 0)]
        singles, steps = np.flatnonzero(checked > 1e-9), np.flatnonzero(may_step)

        def best(suspects: Indices, gain: Array) -> Indices:
            return np.sort(suspects[np.argsort(-gain[suspects], kind="stable")[:SHORTLIST]])

        # The first visit keeps the list from being empty.
        return (
            np.union1d(best(singles, single_gain), [0]),
            best(steps, step_gain),
            max(len(singles), len(steps)) <= SHORTLIST,
        )

    def _suspect(self, index: int, is_step: bool, size: float) -> Suspect:
        if is_step:
            return Suspect(
                size, tare=Tare(int(self.loop[index]), float(self.begins[self.visit == self.visit[index]].min()))
            )
        if index >= self.visits:
            return Suspect(size, base=index - self.visits)
        return Suspect(size, tuple(self.rows[self.group == index].tolist()))


def _agreeing(visit: Indices, values: Array, weights: Array) -> tuple[Indices, float, float]:
    """Group readings by visit, but part those of a visit that disagree. Also return their squares and usual noise."""
    from scipy.special import ndtri

    def deviations(group: Indices) -> Array:
        mean, _ = averaging(group, weights)
        return np.asarray((values - (mean @ values)[group]) * np.sqrt(weights))

    visit = np.unique(visit, return_inverse=True)[1]
    size = np.bincount(visit)[visit]
    spread = abs(deviations(visit)) * np.sqrt(size / np.maximum(size - 1, 1))
    noise = max(float(np.median(spread[size > 1])) / 0.6745, LEAST_NOISE) if (size > 1).any() else SMALLEST_FAULT
    limit = max(-ndtri(FALSE_ALARMS / 2 / len(values)) * noise, SMALLEST_FAULT / 2)
    parted = np.isin(visit, visit[spread > limit])
    group = np.unique(visit * (len(visit) + 1) + parted * np.arange(1, len(visit) + 1), return_inverse=True)[1]
    return group, float((deviations(group) ** 2).sum()), noise
