"""Signs that meters which are taken as calibrated are not."""

from __future__ import annotations

import numpy as np

from ..constants import Array, Mask
from .adjustment import Adjustment
from .equations import Network

_MOST_METERS = 40


def scales_of_residuals(network: Network, result: Adjustment, doubted: Mask) -> Array | None:
    """Return a change of scale for each meter, if changes for the doubted ones fit far better than none."""
    meters, normals, count = np.flatnonzero(doubted)[:_MOST_METERS], result.normals, len(network.meter)
    if not len(meters):
        return None
    # With the adjusted gravity in place of the readings, a scale that nothing determines has no effect at all.
    gravity = result.gravity[network.station] - result.gravity.mean()
    changes = np.zeros((len(normals.weights), len(meters)))
    changes[:count] = gravity[:, None] * (network.meter[:, None] == meters)
    sizes, directions = np.linalg.eigh(normals.responses(changes)[1])
    known = sizes > 1e-8 * float(network.weight @ gravity**2)
    pulls = (normals.weights[:count] * result.residual) @ changes[:count] @ directions[:, known]
    gain = float(np.sum(pulls**2 / sizes[known]))
    scatter = result.scatter
    left = scatter._replace(
        between=max(scatter.between - gain, 0), between_freedom=scatter.between_freedom - known.sum()
    )
    if left.between_freedom < 2 or not gain > max(0.3 * scatter.between, 25 * known.sum() * left.noise()[0] ** 2):
        return None
    found = np.zeros(len(doubted))
    found[meters] = -directions[:, known] @ (pulls / sizes[known])
    return found
