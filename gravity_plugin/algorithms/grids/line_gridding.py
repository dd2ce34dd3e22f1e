"""Gridding survey lines: their normal points, their errors, and cross-validation by whole lines."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.constants import MGAL, Array, Indices, Mask
from ...core.continuation.line_model import LineModel
from ...core.continuation.observations import Measured, Samples
from ...core.continuation.validation import Validation
from ...core.geodesy import local_plane, lonlat_of
from ...core.gridding.covariance import Covariance, LineErrors, fit_covariance
from ...core.gridding.outliers import Outliers
from ...core.gridding.patches import Scatter, without_own_line
from ...core.spectra.layout import Layout
from ...core.tasks import Monitor
from ...core.tracks.lines import Lines
from ...layers.reading.grids import Lattice
from ...reports.lines import LineFindings
from ..common.job import Job
from .lines import LineData, check_against_crossovers, describe_lines, fit_lines, noise_of, settle_filter, with_filter

#: Cross-validation takes at most about this many points.
MOST_CHECKED = 5000


def along_lines(outliers: Outliers, lines: Lines, values: Array) -> Outliers:
    """Keep the possible outliers that stand out from their own line too. A line's bias is no outlier."""
    from scipy import ndimage

    possible = outliers.possible.copy()
    for rows in lines.members if lines.count > 1 else ():
        if possible[rows].any():
            steps = abs(np.diff(values[rows]))
            possible[rows] &= abs(
                values[rows] - ndimage.median_filter(values[rows], 11, mode="nearest")
            ) > 3 * np.percentile(steps, 80)
    return outliers._replace(possible=possible)


class GriddedLines:
    """The points that a grid of lines rests on, in mGal, with their covariance."""

    def __init__(
        self, job: Job, every: Scatter, lines: Lines, kept: Mask, lattice: Lattice, layout: Layout, monitor: Monitor
    ) -> None:
        self.job, self.every, self.lines = job, every, lines
        points, noise = every.only(kept), max(job.number("NOISE", 0, 1000), 1e-4) if job.given("NOISE") else 1.0
        count, own = len(points.values), lines.only(kept)
        measured = Measured(points.points, np.zeros(count), points.values * MGAL, np.full(count, (noise * MGAL) ** 2))
        cell = float(np.min(lattice.cell_sides(*np.array(lattice.shape)[:, None] / 2)))
        # A patch must reach several lines, so points that are much closer together than those are averaged.
        side = max(min(cell, own.spacing(layout.area) / 8), 0.01)
        bins = np.where(own.line >= 0, (own.along - own.along.min()) // side, np.arange(count)).astype(np.int64)

        def fit(data: LineData) -> LineModel:
            samples = Samples(measured, data.lines, data.low_pass, bins, side)
            observed = samples.observe(samples.height, 0 * samples.height, data.is_dense(layout))
            self._points = samples.points[observed.rows]
            xy = np.column_stack(local_plane(*lonlat_of(self._points)))
            return fit_lines(job, data, observed, xy, samples.spacing, np.zeros((0, 3)), monitor.part(0.1, 0.8))

        data = with_filter(job, measured, own, not job.given("NOISE"), monitor.part(0, 0.1))
        self.data, model = settle_filter(job, data, fit)
        self.model, self.crossovers = check_against_crossovers(job, self.data, model)
        cells = np.column_stack(lattice.cells_of(*lonlat_of(self._points)))
        self.scatter, sparse = (self._scatter(cells, all_points) for all_points in (True, False))
        self.covariance: Covariance = monitor.part(0.8, 1).run(
            lambda: fit_covariance(sparse.points, sparse.values, errors=sparse.errors)
        )
        #: The standard deviation of what the filter has removed from the field.
        self.removed = float(np.sqrt(self.model.removed_variance(np.zeros((1, 3)))[0])) / MGAL

    def _scatter(self, cells: Array, all_points: bool) -> Scatter:
        (data, noise), rows = self.model.weighted(all_points), self.model.independent | all_points
        errors = LineErrors(data.variance / MGAL**2, replace(noise, bias=noise.bias / MGAL**2))
        return Scatter(self._points[rows], data.values / MGAL, cells[rows], errors)

    def residuals(self, rows: Indices, monitor: Monitor) -> Array:
        """Return these input points' values minus their predictions from the other lines, and the SDs of those."""
        value, sd = without_own_line(
            self.scatter, self.covariance, self.every.points[rows], self.lines.line[rows], monitor
        )
        own = noise_of(self.data, self.model) ** 2 + self.model.noise.bias / MGAL**2
        return np.array([self.every.values[rows] - value, np.sqrt(sd**2 + own)])

    def validate(self, kept: Mask, monitor: Monitor) -> LineFindings:
        """Leave out a sample of whole lines, and log what was found."""
        rows = np.flatnonzero(kept & (self.lines.line >= 0))
        rows = rows[self.lines.line[rows] % (self.lines.count // 60 + 1) == 0]
        residual, sd = self.residuals(rows[:: len(rows) // MOST_CHECKED + 1], monitor) * MGAL
        return describe_lines(self.job, self.data, self.model, self.crossovers, Validation(residual, sd, 1.0))
