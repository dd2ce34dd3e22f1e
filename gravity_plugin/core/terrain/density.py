"""The reduction density that leaves the least topography in the Bouguer anomaly."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..constants import Array, Indices
from ..tasks import Monitor

#: Stations in a patch of the smooth trend, and how many patches choose its covariance.
PATCH, SAMPLED_PATCHES = 400, 6
JACKKNIFE_BLOCKS = 16


@dataclass(frozen=True)
class DensityFit:
    """Densities in kg/m³, which are NaN if the stations have no relief."""

    parasnis: float
    sd: float
    nettleton: float
    regional: Array
    #: The anomaly, the unit effect and the height, as columns, with the trend and its correlation taken out.
    local: Array

    def correlations(self, densities: Array) -> Array:
        """Return Nettleton's curve: the correlation of the Bouguer anomaly with height, for each density."""
        (aa, at, ah), (_, tt, th), (_, _, hh) = self.local.T @ self.local
        return np.asarray(
            (ah - densities * th) / np.sqrt(np.maximum(hh * (aa - 2 * densities * at + densities**2 * tt), 1e-300))
        )


def fit_density(
    places: Array, anomaly: Array, effect: Array, height: Array, degree: int | None, monitor: Monitor
) -> DensityFit:
    """Fit anomaly = density × effect + trend + noise, and return the density in kg/m³.

    The free-air anomaly is in m/s², `effect` is the topographic effect at 1 kg/m³, and places and heights are in
    metres. The regression is that of Parasnis (1952), Geophys. J. Int. 6, 252. The density at which anomaly − density ×
    effect does not correlate with height is that of Nettleton (1939), Geophysics 4, 176.

    The trend is a polynomial of a degree in the places' x and y. With no degree it is a plane plus a smooth random
    field, whose covariance is fitted too: that is generalized least squares, and geology then biases it least.
    """
    columns = np.column_stack([anomaly, effect, height])
    columns = columns - columns.mean(axis=0)
    if degree is None:
        patches = [_Patch(places[rows], columns[rows], rows) for rows in _halve(places, np.arange(len(places)), PATCH)]
        reach, nugget = _likeliest(patches[:: math.ceil(len(patches) / SAMPLED_PATCHES)], monitor.part(0, 0.7))
        whitened = monitor.part(0.7, 1).map(lambda patch: patch.whitened(reach, nugget), patches)
        local, freedom = np.vstack([each[0] for each in whitened]), sum(patch.freedom for patch in patches) - 1
        noise = np.empty_like(columns)
        noise[np.concatenate([patch.rows for patch in patches])] = np.vstack([each[1] for each in whitened])
    else:
        trend = _polynomials(places, degree)
        local = noise = columns - trend @ (trend.T @ columns)
        freedom = len(places) - trend.shape[1] - 1
    products = local.T @ local
    if freedom < 1 or not np.all(products.diagonal()[1:] > 1e-14 * np.array([effect @ effect, height @ height])):
        return DensityFit(math.nan, math.nan, math.nan, np.full(len(places), np.nan), local)
    density = products[0, 1] / products[1, 1]
    sd = math.sqrt(np.sum((local[:, 0] - density * local[:, 1]) ** 2) / freedom / products[1, 1])
    if degree is not None:
        sd = max(sd, _jackknife(places, np.column_stack([columns[:, 1], trend]), columns[:, 0]))
    regional = anomaly - density * effect - (noise[:, 0] - density * noise[:, 1])
    return DensityFit(float(density), sd, float(products[0, 2] / products[1, 2]), regional, local)


def _polynomials(places: Array, degree: int) -> Array:
    """Return orthonormal columns that span the polynomials. Stations on one line have fewer."""
    x, y = ((places - places.mean(axis=0)) / max(np.ptp(places, axis=0).max(), 1e-9)).T
    terms = np.column_stack([x**i * y**j for i in range(degree + 1) for j in range(degree + 1 - i)])
    basis, sizes, _ = np.linalg.svd(terms, full_matrices=False)
    return np.asarray(basis[:, sizes > 1e-5 * sizes[0]])


def _halve(places: Array, rows: Indices, most: int) -> list[Indices]:
    if len(rows) <= most:
        return [rows]
    rows = rows[np.argsort(places[rows, np.argmax(np.ptp(places[rows], axis=0))], kind="stable")]
    return _halve(places, rows[: len(rows) // 2], most) + _halve(places, rows[len(rows) // 2 :], most)


def _jackknife(places: Array, design: Array, values: Array) -> float:
    """Return the first unknown's error from leaving out blocks of stations, since neighbours share their geology."""
    scale = np.linalg.norm(design[:, 0])
    design = np.column_stack([design[:, 0] / scale, design[:, 1:]])
    normal, right = design.T @ design, design.T @ values
    found = [
        np.linalg.lstsq(normal - design[rows].T @ design[rows], right - design[rows].T @ values[rows], rcond=1e-10)[0][
            0
        ]
        for rows in _halve(places, np.arange(len(places)), math.ceil(len(places) / JACKKNIFE_BLOCKS))
    ]
    return float(np.std(found) * math.sqrt(len(found) - 1) / scale)


class _Spectrum(NamedTuple):
    variances: Array
    directions: Array
    columns: Array


class _Patch:
    """Neighbouring stations, seen through the combinations of them that no plane affects."""

    def __init__(self, places: Array, columns: Array, rows: Indices) -> None:
        self.places, self.columns, self.rows = places, columns, rows
        self.freedom = len(places) - _polynomials(places, 1).shape[1]

    def spectrum(self, reach: float) -> _Spectrum:
        """Diagonalize a Matérn covariance of smoothness 3/2."""
        from scipy.spatial.distance import cdist

        plane = _polynomials(self.places, 1)
        contrasts = np.linalg.qr(plane, "complete")[0][:, plane.shape[1] :]
        distance = cdist(self.places, self.places) / reach
        variances, directions = np.linalg.eigh(contrasts.T @ ((1 + distance) * np.exp(-distance)) @ contrasts)
        return _Spectrum(variances.clip(0), contrasts @ directions, directions.T @ (contrasts.T @ self.columns))

    def whitened(self, reach: float, nugget: float) -> tuple[Array, Array]:
        """Return the columns as independent values of one variance, and the part of them that is not trend."""
        variances, directions, columns = self.spectrum(reach)
        total = (variances + nugget)[:, None]
        return columns / np.sqrt(total), directions @ (nugget / total * columns)


def _likeliest(patches: list[_Patch], monitor: Monitor) -> tuple[float, float]:
    """Return the correlation length and the noise's share that have the greatest restricted likelihood."""
    size = max(float(np.median([np.ptp(patch.places, axis=0).max() for patch in patches])), 1.0)

    def best_nugget(reach: float) -> tuple[float, float, float]:
        spectra = [patch.spectrum(reach) for patch in patches]
        nuggets = np.logspace(-8, 3, 45)
        total = np.concatenate([each.variances for each in spectra]) + nuggets[:, None]
        anomaly, effect, _ = np.vstack([each.columns for each in spectra]).T
        aa, at, tt = (
            ((one * other / total).sum(axis=1))
            for one, other in ((anomaly, anomaly), (anomaly, effect), (effect, effect))
        )
        tt = np.maximum(tt, 1e-300)
        costs = (
            np.log(total).sum(axis=1)
            + np.log(tt)
            + (len(anomaly) - 1) * np.log(np.maximum(aa - at**2 / tt, 1e-14 * aa + 1e-300))
        )
        return float(costs.min()), reach, float(nuggets[np.argmin(costs)])

    return min(monitor.map(best_nugget, (size * np.logspace(-2, 0.5, 9)).tolist()))[1:]
