"""What gridding tells of its points: the outliers among them, and their leave-one-out residuals."""

from __future__ import annotations

import numpy as np

from ...core.constants import Indices, Mask
from ...core.gridding.covariance import Covariance, fit_covariance
from ...core.gridding.outliers import Outliers
from ...core.gridding.patches import Gridded, Scatter, leave_one_out
from ...core.tasks import Monitor
from ...layers.log import counted, listed
from ...layers.reading.stations import Stations
from ...layers.writing.styles import style_for
from ...layers.writing.tables import unique_names
from ...reports.grids import MOST_OUTLIERS, Outlier
from ..common.job import Job
from .line_gridding import GriddedLines

MOST_NAMED = 10
FIELD_NAMES = ("predicted", "residual", "resid_sd")


class CheckedPoints:
    """The usable rows of a layer, with the verdict on each."""

    def __init__(self, job: Job, stations: Stations, scatter: Scatter, outliers: Outliers, keeps_gross: bool) -> None:
        self.job, self.stations, self.scatter, self.outliers = job, stations, scatter, outliers
        self.keeps_gross = keeps_gross
        #: The points that the grid rests on.
        self.kept = ~outliers.gross | keeps_gross
        self._rows = np.flatnonzero(stations.usable)
        self._covariance: Covariance | None = None
        self._scale: float | None = None
        self._lines: GriddedLines | None = None
        self._residual, self._sd = np.full((2, len(self._rows)), np.nan)

    def warn(self) -> None:
        """Name the gross blunders in one warning, and the possible outliers in another."""
        gross, possible = self.outliers
        option = self.job.label("OUTLIERS")
        if gross.any():
            verb, them = ("is", "it") if gross.sum() == 1 else ("are", "them")
            if self.keeps_gross:
                fate, cure = "kept in the grid", f"The grid is distorted around {them}: see {option}."
            else:
                fate, cure = "left out of the grid", f"To keep {them}, change {option}."
            self.job.log.warn(
                f"{counted(gross.sum(), 'gross blunder')}, far from what the neighbours predict, {verb} {fate}: "
                f"{self._named(gross)}. {cure}{self._where_to_find(gross)}"
            )
        if possible.any():
            self.job.log.warn(
                f"{counted(possible.sum(), 'possible outlier')}, kept in the grid: {self._named(possible)}. Such a "
                f"value is either wrong, or an anomaly narrower than the spacing.{self._where_to_find(possible)}"
            )

    def fit(self, sound: Scatter) -> Covariance:
        """Return the covariance for the kept points, from points without the gross blunders."""
        if self.outliers.gross[self.kept].any():
            # A smooth covariance would swing far beyond a spike, and far around it.
            return fit_covariance(sound.points, sound.values, ("exponential",))
        return fit_covariance(sound.points, sound.values)

    def adopt(self, covariance: Covariance, gridded: Gridded, scale: float) -> None:
        """Take over the covariance and the cross-validation of a grid that was made from the single kept points."""
        self._covariance, self._scale = covariance, scale
        self._residual[self.kept], self._sd[self.kept] = gridded.misfit, gridded.misfit_sd

    def adopt_lines(self, lines: GriddedLines, scale: float) -> None:
        """Predict the points on lines from the other lines alone."""
        self._lines, self._scale = lines, scale

    def write(self, monitor: Monitor) -> None:
        """Write every input feature with its residual to OUTPUT_RESIDUALS."""
        job, stations = self.job, self.stations
        self._complete(np.arange(len(self._rows)), monitor.part(0, 0.6))
        scale = self._scale
        if scale is None:
            rms, expected = (float(np.sqrt(np.mean(each[self.kept] ** 2))) for each in (self._residual, self._sd))
            scale = rms / max(expected, 1e-100)
            job.log.note(
                f"The residuals are those of the single points, not of their averages. Their RMS is {rms:.3g} mGal."
            )
        gridded = job.text("VALUE_FIELD")
        names = unique_names([gridded, *FIELD_NAMES])[1:]
        for usual, name in zip(FIELD_NAMES, names):
            if name != usual:
                job.log.note(f"The field '{gridded}' keeps the gridded values, so the new one is named '{name}'.")
        results = (self.scatter.values - self._residual, self._residual, self._sd * scale)
        columns = {name: stations.spread(values) for name, values in zip(names, results)}
        remarks = np.full(len(stations), "", object)
        for chosen, verdict in zip(self.outliers, self._verdicts()):
            remarks[self._rows[chosen]] = verdict
        style = style_for(self._residual[~self.outliers.gross], "mGal", names[1])
        table = job.with_results(stations, columns, remarks)
        job.outputs.write_table("OUTPUT_RESIDUALS", table, style, monitor.part(0.6, 1))

    def worst(self, monitor: Monitor) -> list[Outlier]:
        """Return the outliers for the report: the gross ones first, and of each kind the most extreme first."""
        chosen = np.concatenate([self._farthest(each) for each in self.outliers])[:MOST_OUTLIERS]
        self._complete(chosen, monitor)
        stations, (gross, possible) = self.stations, self._verdicts()
        return [
            Outlier(
                stations.label(row),
                stations.longitude[row],
                stations.latitude[row],
                value,
                value - residual,
                residual,
                gross if is_gross else possible,
            )
            for row, value, residual, is_gross in zip(
                *(each[chosen] for each in (self._rows, self.scatter.values, self._residual, self.outliers.gross))
            )
        ]

    def _complete(self, chosen: Indices, monitor: Monitor) -> None:
        """Compute the residuals that the grid did not give: of points left out, averaged, or outside the extent."""
        missing = chosen[np.isnan(self._residual[chosen])]
        if self._lines:
            on_lines = self._lines.lines.line[missing] >= 0
            self._residual[missing[on_lines]], self._sd[missing[on_lines]] = self._lines.residuals(
                missing[on_lines], monitor
            )
            missing = missing[~on_lines]
        if not len(missing):
            return
        if self._covariance is None:
            # Single points are noisier than the averages that the grid's covariance was fitted to.
            sound = self.scatter.only(~self.outliers.gross)
            self._covariance = monitor.part(0, 0).run(lambda: self.fit(sound))
        found = leave_one_out(self.scatter, self.kept, missing, self._covariance, monitor)
        self._residual[missing], self._sd[missing] = found

    def _verdicts(self) -> tuple[str, str]:
        return f"gross blunder, {'kept' if self.keeps_gross else 'left out'}", "possible outlier"

    def _farthest(self, chosen: Mask) -> Indices:
        """Return these points, with the most extreme values first."""
        found, values = np.flatnonzero(chosen), self.scatter.values
        return found[np.argsort(-abs(values[found] - np.median(values)), kind="stable")] if len(found) else found

    def _named(self, chosen: Mask) -> str:
        first = self._farthest(chosen)[: MOST_NAMED + 1]
        names = [f"{self.scatter.values[each]:.9g} at {self.stations.label(self._rows[each])}" for each in first]
        return listed(names, MOST_NAMED)

    def _where_to_find(self, chosen: Mask) -> str:
        return f" The output {self.job.label('OUTPUT_RESIDUALS')} flags them all." * bool(chosen.sum() > MOST_NAMED)
