"""gravity:levellines"""

from __future__ import annotations

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.tracks.levelling import Levelled, level_lines
from ...layers.log import counted, listed
from ...layers.writing.styles import anomaly_style
from ...reports.lines import crossover_report, levelling_section, rms
from ...reports.page import Page
from ..anomalies.heights import CONVERTED_FIELDS
from ..common.base import CONTINUATION, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import choice, point_output, report
from .crossings import HEIGHT_HELP, Crossings, crossing_parameters, read_crossings


class LevelLines(GravityAlgorithm):
    """Crossover adjustment."""

    NAME = "levellines"
    TITLE = "Level survey lines (crossover adjustment)"
    GROUP = CONTINUATION
    TAGS = "gravity,airborne,marine,levelling,leveling,crossover adjustment,tie lines,bias,drift"
    HELP = f"""Removes a bias, or a bias and a linear drift, from each flight or ship line, so that the lines agree
    where they cross. The fit is by robust least squares, which sets outlying crossovers aside.

    {HEIGHT_HELP}

    The biases add up to zero, so the survey keeps its level. A line that crosses no other is named and flagged, and
    keeps its values. Levelling helps where the biases are larger than the noise, or each line has several
    crossovers."""
    FIELDS = ("level_corr", "levelled", *CONVERTED_FIELDS)
    NUMBERS = (
        ("RMS_BEFORE", "Crossover RMS before levelling (mGal)"),
        ("RMS_AFTER", "Crossover RMS after levelling (mGal)"),
    )

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        tip = "A drift needs crossovers near both ends of a line. Where they do not determine it, it stays near zero."
        degree = choice("DEGREE", "Correction for each line", tip, ("Bias", "Bias and drift"))
        return [*crossing_parameters(), degree, point_output("Levelled lines"), report()]

    def execute(self, job: Job) -> None:
        finding, fitting, writing, reporting = job.monitor.parts([55, 5, 30, 10])
        found, with_drift = read_crossings(job, finding), job.choice("DEGREE") == 1
        levelled = fitting.run(
            lambda: level_lines(found.lines, found.crossovers, found.difference, found.dh, with_drift)
        )
        job.outputs.results |= {"RMS_BEFORE": None, "RMS_AFTER": None}
        pairs = found.lines.line[found.crossovers.before]
        counts = np.bincount(pairs[pairs[:, 0] != pairs[:, 1]].ravel(), minlength=found.lines.count)
        if len(pairs):
            _log(job, found, levelled, counts)
        stations = found.stations
        stations.suspect(
            stations.spread(np.append(counts, 0)[found.lines.line]) == 0, "not levelled: no crossover ties it"
        )
        columns = {"level_corr": levelled.correction, "levelled": found.values + levelled.correction}
        results = {name: stations.spread(values) for name, values in columns.items()}
        job.write_stations(stations, results, anomaly_style(results["levelled"], "mGal", "levelled"), writing)

        def describe() -> Page:
            stages = {"Before levelling": found.difference, "After levelling": levelled.residual}
            page = crossover_report(found.tracks, found.place, stages)
            drift = {"Drift from end to end (mGal)": levelled.drift} if with_drift else {}
            levelling_section(page, found.names, {"Bias (mGal)": levelled.bias, **drift, "Crossovers": counts})
            return page

        job.write_report(describe, reporting)


def _log(job: Job, found: Crossings, levelled: Levelled, counts: np.ndarray) -> None:
    kept = ~levelled.is_outlier
    before, after, names = rms(found.difference[kept]), rms(levelled.residual[kept]), np.array(found.names, object)
    job.outputs.results |= {"RMS_BEFORE": before, "RMS_AFTER": after}
    job.log.note(
        f"The RMS difference at {counted(kept.sum(), 'crossover')} falls from {before:.3g} to {after:.3g} mGal."
    )
    if levelled.is_outlier.any():
        pairs = [" × ".join(pair) for pair in names[found.lines.line[found.crossovers.before[levelled.is_outlier]]]]
        job.log.warn(f"The fit sets aside {counted(len(pairs), 'outlying crossover')}, of the lines {listed(pairs)}.")
    if not counts.all():
        job.log.warn(
            f"These lines cross no other, and are not levelled: {listed(names[counts == 0].tolist(), 30)}. Their "
            "rows are flagged."
        )
    apart = (counts > 0) & (levelled.group != np.bincount(levelled.group).argmax())
    if apart.any():
        job.log.warn(
            "These lines are levelled among themselves, but nothing ties them to the rest of the survey: "
            f"{listed(names[apart].tolist(), 30)}."
        )
    if levelled.redundancy < 0.1 * len(found.dh):
        job.log.warn(
            "The crossovers hardly check one another, so the corrections take up their noise, and the RMS after "
            "levelling says nothing of the quality. Levelling needs at least two tie lines."
        )
