"""Improving a Moho that already has the right level: an earlier model, or an inversion for continents and oceans."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..constants import KM, Array, Mask
from ..grids.filling import fill_smoothly
from ..grids.low_pass import LowPass
from ..grids.plane import Plane, sample_fractions
from .calibration import Seismic

#: Longer waves of gravity come largely from the mantle.
LONG = LowPass(1600 * KM, 400 * KM)
#: The Moho of an ocean lies above the first depth, and that of a continent below the second.
MARGIN = (14 * KM, 24 * KM)
#: The share of the detail in gravity, beyond a prior's own, that is taken to be the Moho's.
DETAIL = 0.35
#: A prior fades out over about this distance from its edge.
TRANSITION = 300 * KM
#: How far seismic depths are expected to move the weights of a Blend, with a prior and without.
WITH_PRIOR = np.array([1.5 * KM, 1.5 * KM, 0.1, 0.05, 0.15, 0.12])
WITHOUT_PRIOR = np.array([5 * KM, 2 * KM, 0.3, 0.3])


@dataclass(frozen=True)
class Blend:
    """A gravimetric Moho M and a prior P, in metres on one plane, for

        start + w₀ c + w₁ (1 − c) + c [w₂ short(M) + w₃ long(M) + w₄ short(M − P) + w₅ long(M − P)]

    `long` is a low-pass filter, and `short` the rest. c is 1 on continents and 0 in oceans, so that depths on land do
    not move the Moho at sea. The terms in M stand for a change of the density contrast.
    """

    prior: Array
    start: Array
    terms: Array

    @classmethod
    def of(cls, plane: Plane, gravimetric: Array, prior: Array | None, has_level: bool) -> Blend:
        """Return the terms. In its gaps, a prior gives way to the gravimetric Moho, which may need its level."""
        from scipy import ndimage

        smooth = plane.coarsened(LONG.stop / 6)

        def parts(values: Array) -> list[Array]:
            long = plane.adopt(smooth.filtered(smooth.adopt(values), LONG, LONG.stop))
            return [values - long, long]

        if prior is None:
            return cls(gravimetric, gravimetric, np.array(parts(gravimetric)))
        level = 0.0 if has_level else plane.mean(gravimetric - prior)
        inside = ndimage.distance_transform_edt(np.isnan(prior), (plane.along.mean(), plane.across.mean()))
        difference = level + (fill_smoothly(gravimetric - prior) - level) * np.exp(-((inside / TRANSITION) ** 2))
        terms, filled = np.array(parts(gravimetric) + parts(difference)), gravimetric - difference
        return cls(filled, filled + DETAIL * terms[2], terms)

    def at(self, seismic: Seismic) -> Blend:
        """Return its values at the points."""
        prior, start, *terms = (
            sample_fractions(each, seismic.down, seismic.across) for each in (self.prior, self.start, *self.terms)
        )
        return Blend(prior, start, np.array(terms))

    def fitted(self, points: Blend, depth: Array, rows: Mask) -> Array:
        """Return the Moho with the weights that some seismic depths give, by Bayesian regression."""
        middle = np.average(points.terms[:, rows], axis=1, weights=points._continent()[rows] + 1e-9)
        expected = WITH_PRIOR if len(self.terms) > 2 else WITHOUT_PRIOR
        design, misfit = points._design(middle)[rows] * expected, (depth - points.start)[rows]
        weights = np.zeros(len(expected))
        for _ in range(8):
            variance = np.mean((misfit - design @ weights) ** 2) + 1.0
            weights = np.linalg.solve(design.T @ design + variance * np.eye(len(weights)), design.T @ misfit)
        return np.asarray(self.start + self._design(middle) @ (weights * expected))

    def _continent(self) -> Array:
        return np.asarray(np.sin(np.interp(self.start, MARGIN, (0, np.pi / 2))) ** 2)

    def _design(self, middle: Array) -> Array:
        share = self._continent()
        return np.stack([share, 1 - share, *(share * (term - mean) for term, mean in zip(self.terms, middle))], axis=-1)
