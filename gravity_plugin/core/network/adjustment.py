"""The adjustment of a network, and what its readings cannot determine."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..constants import MGAL, Array, Indices, Mask
from ..tasks import Monitor
from .equations import Equations, Network, Tare, averaging
from .normals import Normals
from .scatter import Scatter

#: Weighs the bases until the readings' own noise is known.
USUAL_NOISE = 0.01 * MGAL
#: A base without an error is held to this share of a reading's.
_FIXED = 1e-3


class Undetermined(NamedTuple):
    """The numbers of the stations, loops, tares and meters whose unknowns can take any value."""

    stations: Indices
    loops: Indices
    tares: Indices
    meters: Indices


@dataclass(frozen=True)
class Adjustment:
    """The solution in m/s². Errors are NaN if nothing was measured twice."""

    gravity: Array
    sd: Array
    #: For each reading. The residual is observed minus adjusted.
    drift: Array
    tare: Array
    residual: Array
    visit: Indices
    tare_sizes: Array
    tare_sd: Array
    #: For each meter: the factor on top of its known scale.
    scale: Array
    scale_sd: Array
    scatter: Scatter
    normals: Normals


def undetermined(network: Network, tares: Sequence[Tare]) -> Undetermined:
    """Return what is free. The minutes within a visit do not count as a measure of drift."""
    if network.free_scale.any():
        # The readings' noise would seem to fix a scale, so the adjusted gravity takes their place.
        fixed = replace(network, free_scale=np.zeros_like(network.free_scale))
        gravity = adjust(fixed, tares, np.ones(len(network.time), bool), Monitor(), with_errors=False).gravity
        network = replace(network, reading=gravity[network.station])
    equations, bases = Equations(network, tares), len(network.base_station)
    group = np.r_[equations.visit, equations.visit.max() + 1 + np.arange(bases)]
    mean, counts = averaging(group, np.ones(len(group)))
    free = Normals(mean @ equations.design, np.ones(len(counts))).free()
    return Undetermined(
        np.flatnonzero(free[equations.gravity]),
        np.unique(equations.loop_of_drift[free[equations.drifts]]),
        np.flatnonzero(free[equations.tares]),
        np.flatnonzero(network.free_scale)[free[equations.scales]],
    )


def adjust(
    network: Network, tares: Sequence[Tare], used: Mask, monitor: Monitor, with_errors: bool = True
) -> Adjustment:
    """Solve for gravity at the stations in m/s², by weighted least squares, with the base stations as observations.

        scale · reading + corrections = gravity + offset + drift(t) + tares + residual

    Each loop has its own offset and drift polynomial. `used` marks the readings that count. Standard deviations are
    scaled by the residuals, and take most of the time. Torge (1989), Gravimetry.
    """
    equations, count, weights = Equations(network, tares), len(used), network.weight * used
    mean, visit_weights = averaging(equations.visit, weights)
    visits, noise = np.count_nonzero(visit_weights), USUAL_NOISE
    spare = visits + len(network.base_station) - equations.design.shape[1]
    # The bases' weights depend on the noise, which depends a little on them.
    for _ in range(8):
        base_weights = (noise / np.maximum(network.base_sd, _FIXED * noise)) ** 2
        normals = monitor.run(partial(Normals, equations.design, np.r_[weights, base_weights]))
        unknowns = normals.fit(equations.values)
        residuals = equations.values - equations.design @ unknowns
        squares = weights * (residuals[:count] - (mean @ residuals[:count])[equations.visit]) ** 2
        within, between = np.sum(squares / network.visit_share), normals.weights @ residuals**2 - squares.sum()
        scatter = Scatter(float(within), int(used.sum()) - visits, float(between), spare)
        assumed, noise = noise, scatter.noise()[0]
        if math.isnan(noise) or abs(noise / assumed - 1) < 0.003 or not network.base_sd.any():
            break
    sd = noise * np.sqrt(normals.variances(network.stations, monitor).clip(0)) if with_errors else np.nan * unknowns
    scale, scale_sd = np.ones(len(network.free_scale)), np.full(len(network.free_scale), np.nan)
    scale[network.free_scale] += unknowns[equations.scales]
    scale_sd[network.free_scale] = sd[equations.scales]
    return Adjustment(
        equations.level + unknowns[equations.gravity],
        sd[equations.gravity],
        equations.share(equations.drifts, unknowns),
        equations.share(equations.tares, unknowns),
        residuals[:count],
        equations.visit,
        unknowns[equations.tares],
        sd[equations.tares],
        scale,
        scale_sd,
        scatter,
        normals,
    )
