"""Jekeli's Gaussian mean of scattered points on the sphere.

Its weight exp(−a (1 − cos ψ)) is exactly a Gaussian of the straight distance through the sphere. That separates along
three axes, so crowded tiles are filtered on a lattice, in a time that does not grow with the number of pairs.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from ..constants import EARTH_RADIUS, Array, Indices
from ..geodesy import local_axes, unit_vectors
from ..tasks import Monitor
from .spreading import spread

# Lengths are in SDs of the Gaussian. Beyond the cut-off, a million points weigh 1e-5 of one.
CUT_OFF, LARGEST_TILE, NODES_AN_SD = 7.1, 18.0, 4
FEW_PAIRS, MOST_PAIRS = 200_000, 3_000_000


def gaussian_mean(longitude: Array, latitude: Array, values: Array, radius: float, monitor: Monitor) -> Array:
    """Return, for each row of `values`, the weighted mean at every point, in the values' unit.

        w = exp(−a (1 − cos ψ)),    a = ln 2 / (1 − cos(radius/R))

    ψ is the angle between two points, which are given in degrees, so the weight is one half at `radius` metres. Jekeli
    (1981), Ohio State University, Department of Geodetic Science, Report 327.
    """
    sharpness = math.log(2) / (2 * math.sin(radius / EARTH_RADIUS / 2) ** 2)
    points = unit_vectors(longitude, latitude) * math.sqrt(sharpness)
    level = values.mean(axis=1, keepdims=True)
    charges, means = np.vstack([np.ones(len(points)), values - level]), np.empty(values.shape)

    def filter_tile(tile: tuple[Indices, Indices]) -> None:
        targets, sources = tile
        method = _on_lattice if len(targets) * len(sources) > MOST_PAIRS else _directly
        sums = method(points[targets], points[sources], charges[:, sources])
        means[:, targets] = sums[1:] / sums[0]

    monitor.part(0.1, 1).map(filter_tile, monitor.part(0, 0.1).run(lambda: _tiles(points)))
    return means + level


def _tiles(points: Array) -> list[tuple[Indices, Indices]]:
    """Split the points until each part is small or sparse, and list the points that it needs."""
    everything: Indices = np.arange(len(points), dtype=np.int32)
    tiles, waiting = [], [(everything, everything)]
    while waiting:
        targets, sources = waiting.pop()
        inside, near = points[targets], points[sources]
        low, high = inside.min(axis=0), inside.max(axis=0)
        outside = near - near.clip(low, high)
        sources = sources[np.einsum("ij,ij->i", outside, outside) < CUT_OFF**2]
        axis = np.argmax(high - low)
        if len(targets) * len(sources) <= FEW_PAIRS or (high - low)[axis] <= LARGEST_TILE:
            tiles.append((targets, sources))
        else:
            lower = inside[:, axis] < (low + high)[axis] / 2
            waiting += [(targets[lower], sources), (targets[~lower], sources)]
    return tiles


def _directly(targets: Array, sources: Array, charges: Array) -> Array:
    from scipy.spatial.distance import cdist

    # The floor keeps exp away from denormal numbers, which are slow.
    weights = np.exp(np.maximum(-0.5 * cdist(targets, sources, "sqeuclidean"), -100))
    return np.asarray(np.einsum("cs,ts->ct", charges, weights))


def _on_lattice(targets: Array, sources: Array, charges: Array) -> Array:
    from scipy import ndimage

    # Turned so that the sphere's surface lies in as few layers of the lattice as possible.
    axes = NODES_AN_SD * local_axes(targets.mean(axis=0))
    targets, sources = np.einsum("ij,nj->ni", axes, targets), np.einsum("ij,nj->ni", axes, sources)
    corner = sources.min(axis=0) - 2.5
    shape = tuple((sources.max(axis=0) - corner + 4).astype(int))
    lattices = spread(sources - corner, charges, shape, 4, _cubic_spline)
    for axis in range(3):
        lattices = ndimage.convolve1d(lattices, _taps(), axis + 1, mode="constant")
        # Only the targets' part is needed from here on.
        first, last = int(targets[:, axis].min() - corner[axis]) - 1, int(targets[:, axis].max() - corner[axis]) + 3
        lattices, corner[axis] = lattices.take(range(first, last), axis + 1), corner[axis] + first
    return np.array(
        [ndimage.map_coordinates(each, (targets - corner).T, order=3, prefilter=False) for each in lattices]
    )


def _cubic_spline(offset: Array) -> Array:
    distance = abs(offset)
    return (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6


@functools.cache
def _taps() -> Array:
    """Return the Gaussian on the nodes, minus the blur of going onto the lattice and off it again."""
    from scipy import ndimage

    half = math.ceil(CUT_OFF * NODES_AN_SD)
    taps = np.exp(-0.5 * (np.arange(-2 * half, 2 * half + 1) / NODES_AN_SD) ** 2)
    return np.asarray(ndimage.spline_filter1d(ndimage.spline_filter1d(taps))[half:-half])
