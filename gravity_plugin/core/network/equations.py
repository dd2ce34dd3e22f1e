"""The observation equations: scale · reading + corrections = gravity + offset + drift + tares."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..constants import Array, Indices, Mask
from ..tasks import groups_of
from .loops import visits_of

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from scipy.sparse import spmatrix


class Tare(NamedTuple):
    """A jump in a loop's readings, from this time on."""

    loop: int
    time: float


@dataclass(frozen=True)
class Network:
    """Readings and bases in m/s². Stations, meters and loops are numbered from 0, and each has a reading."""

    station: Indices
    meter: Indices
    loop: Indices
    time: Array
    #: Times the meter's known scale.
    reading: Array
    corrections: Array
    #: Relative, and about 1.
    weight: Array
    base_station: Indices
    base_gravity: Array
    base_sd: Array
    #: For each meter: the degree of its drift, and whether its scale is an unknown.
    degree: Indices
    free_scale: Mask
    #: The part of each weight that stands for an error of its whole visit, and not for the reading's own noise.
    visit_share: Array | float = 1.0

    @property
    def stations(self) -> int:
        """Count the stations."""
        return int(self.station.max()) + 1

    def parts(self) -> Indices:
        """Return for each station the number of the connected part that it is in."""
        from scipy import sparse
        from scipy.sparse.csgraph import connected_components

        size = self.stations + int(self.loop.max()) + 1
        links = sparse.coo_matrix((np.ones(len(self.loop)), (self.station, self.stations + self.loop)), (size, size))
        return np.asarray(connected_components(links, directed=False)[1][: self.stations])


class Equations:
    """The design matrix, with a row for each reading and then one for each base.

    Its columns are the stations' gravity less `level`, the loops' offsets, the drift terms, the tares and the scales.
    """

    def __init__(self, network: Network, tares: Sequence[Tare]) -> None:
        from scipy import sparse

        loop, time = network.loop, network.time
        count, in_loop = len(time), groups_of(loop)
        after = [in_loop[tare.loop][time[in_loop[tare.loop]] >= tare.time] for tare in tares]
        tared = np.concatenate([[], *after]).astype(int)
        self.visit = visits_of(loop, network.station, time, np.bincount(tared, None, count))
        self.start, self.end = (np.array([pick(time[rows]) for rows in in_loop]) for pick in (np.min, np.max))
        # A loop of one visit has no drift to speak of.
        visits = np.bincount(loop[np.unique(self.visit, return_index=True)[1]])
        self.degree = np.minimum(network.degree[network.meter[[rows[0] for rows in in_loop]]], visits - 1)

        elapsed = (time - self.start[loop]) / np.maximum(self.end - self.start, 1)[loop]
        power = np.arange(1, network.degree.max() + 1)
        row, term = np.nonzero(power <= self.degree[loop][:, None])
        first_term = np.cumsum(self.degree) - self.degree
        # Legendre's polynomials keep high degrees well conditioned; each is shifted to start at 0.
        shapes = np.polynomial.legendre.legvander(2 * elapsed - 1, len(power))[:, 1:] - (-1.0) ** power
        self._mean = (np.bincount(loop, network.reading) / np.bincount(loop))[loop]
        scaled = np.flatnonzero(network.free_scale[network.meter])
        blocks = [
            _block(1.0, np.arange(count), network.station, count, network.stations),
            _block(1.0, np.arange(count), loop, count, len(in_loop)),
            _block(shapes[row, term], row, first_term[loop[row]] + term, count, self.degree.sum()),
            _block(1.0, tared, np.repeat(np.arange(len(tares)), list(map(len, after))), count, len(tares)),
            _block(
                (self._mean - network.reading)[scaled],
                scaled,
                (np.cumsum(network.free_scale) - 1)[network.meter[scaled]],
                count,
                network.free_scale.sum(),
            ),
        ]
        edges = np.cumsum([0, *(block.shape[1] for block in blocks)])
        self.gravity, self.offsets, self.drifts, self.tares, self.scales = map(slice, edges, edges[1:])
        self.loop_of_drift = np.repeat(np.arange(len(in_loop)), self.degree)
        bases = len(network.base_station)
        self.design = sparse.vstack(
            [sparse.hstack(blocks), _block(1.0, np.arange(bases), network.base_station, bases, edges[-1])], "csr"
        )
        self.level = float(network.base_gravity[0])
        self.values = np.r_[network.reading - self._mean + network.corrections, network.base_gravity - self.level]

    def share(self, columns: slice, unknowns: Array) -> Array:
        """Return what some of the unknowns add to each reading."""
        return np.asarray(self.design[: len(self.visit), columns] @ unknowns[columns])


def averaging(group: Indices, weights: Array) -> tuple[spmatrix, Array]:
    """Return the matrix that takes rows to their groups' weighted means, and the groups' weights."""
    total = np.bincount(group, weights)
    shares = weights / np.where(total > 0, total, 1)[group]
    return _block(shares, group, np.arange(len(group)), len(total), len(group)).tocsr(), total


def _block(values: ArrayLike, rows: Indices, columns: Indices, height: int, width: int) -> spmatrix:
    from scipy import sparse

    return sparse.coo_matrix((np.broadcast_to(values, len(rows)), (rows, columns)), (height, int(width)))
