"""Cross-validation that leaves out whole lines. A point's neighbours on its own line share its errors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..constants import Array
from ..tasks import Monitor
from ..tracks.noise import Noise
from .collocation import factorize
from .data import Data
from .tables import Axes

AREAS, POINTS_AN_AREA, INNER_SHARE = 4, 1000, 0.5


class Validation(NamedTuple):
    """Values minus their predictions from the other lines, and the standard deviation that the model gives each."""

    residual: Array
    sd: Array
    #: The RMS residual of collocation with all lines, over the noise. It is below 1, since a fit absorbs some noise.
    fitted_residual: float

    @property
    def rms(self) -> float:
        """Return the RMS of the residuals."""
        return float(np.sqrt(np.mean(self.residual**2)))

    @property
    def ratio(self) -> float:
        """Return the RMS of the residuals over their standard deviations, which is 1 if the model is right."""
        return float(np.sqrt(np.mean((self.residual / self.sd) ** 2)))


def leave_lines_out(data: Data, noise: Noise, axes: Axes, table: Array, monitor: Monitor) -> Validation:
    """Predict each line from the others, in a few areas of the survey. The data's variances include their factors.

    residuals of the line l = (P_ll)⁻¹ (P x)_l,    with P = (C + N)⁻¹
    """
    from scipy import linalg
    from scipy.spatial import cKDTree

    tree, on_lines = cKDTree(data.places[:, :2]), np.flatnonzero(noise.line >= 0)
    is_whole = tree.n <= 2 * POINTS_AN_AREA
    middles = np.random.default_rng(0).choice(on_lines, 1 if is_whole else AREAS)
    residuals, deviations, shares = [], [], []
    for number, middle in enumerate(middles):
        monitor.progress(number / len(middles))
        rows = tree.query(tree.data[middle], tree.n if is_whole else POINTS_AN_AREA)[1]
        near, line = data.only(rows), noise.line[rows]
        inverse = np.tril(linalg.lapack.dpotri(factorize(near, noise.only(rows), axes, table), lower=True)[0])
        inverse += np.tril(inverse, -1).T
        weights, inner = (
            inverse @ (near.values - data.mean),
            np.arange(len(rows)) < len(rows) * (is_whole or INNER_SHARE),
        )
        shares.append((inverse * noise.only(rows).matrix(near.variance)).sum(axis=1)[inner])
        for each in np.unique(line[inner & (line >= 0)]):
            own = np.flatnonzero(line == each)
            covariance = linalg.inv(inverse[np.ix_(own, own)])
            residuals.append((covariance @ weights[own])[inner[own]])
            deviations.append(np.sqrt(covariance.diagonal())[inner[own]])
    return Validation(
        np.concatenate(residuals), np.concatenate(deviations), float(np.concatenate(shares).mean()) ** 0.5
    )
