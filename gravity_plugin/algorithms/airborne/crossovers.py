"""gravity:crossovers"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...layers.log import counted
from ...layers.writing.styles import style_for
from ...layers.writing.tables import new_table
from ...reports.lines import crossover_report, rms
from ..common.base import CONTINUATION, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import point_output, report
from .crossings import HEIGHT_HELP, crossing_parameters, read_crossings


class CrossoverDifferences(GravityAlgorithm):
    """Where lines cross, and by how much they disagree."""

    NAME = "crossovers"
    TITLE = "Crossover differences"
    GROUP = CONTINUATION
    TAGS = "gravity,airborne,marine,crossover,intersection,mistie,tie lines,x2sys,quality control"
    HELP = f"""Finds the points where flight or ship lines cross, and the difference of their values there. The RMS
    divided by √2 is the error of one line.

    {HEIGHT_HELP}

    Each point has the names line_1 and line_2. Its other fields are the first line's minus the second's: diff is the
    difference at one height, diff_raw that of the values as they are, and dh that of the heights in metres. Values are
    interpolated linearly, but not across a gap in a line."""
    NUMBERS = (("RMS", "RMS of the crossover differences (mGal)"),)

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [*crossing_parameters(), point_output("Crossovers"), report()]

    def execute(self, job: Job) -> None:
        finding, writing, reporting = job.monitor.parts([85, 5, 10])
        found = read_crossings(job, finding)
        found.stations.log_left_out(job.log)
        difference, names = found.difference, np.array(found.names, str)[found.lines.line[found.crossovers.before]]
        job.outputs.results["RMS"] = rms(difference) if len(difference) else None
        if len(difference):
            job.log.note(
                f"The RMS difference at {counted(len(difference), 'crossover')} is {rms(difference):.3g} mGal."
            )
        columns = {
            "line_1": names[:, 0],
            "line_2": names[:, 1],
            "diff": difference,
            "diff_raw": found.raw,
            "dh": found.dh,
        }
        place = found.stations.projection.from_lonlat(*found.place) if len(difference) else found.place
        table = replace(new_table(columns, place, found.stations.crs), facts={})
        job.outputs.write_table("OUTPUT", table, style_for(difference, "mGal", "diff", flags=False), writing)
        stages = {"As measured": found.raw} if found.height_effect.any() else {}
        job.write_report(
            lambda: crossover_report(found.tracks, found.place, stages | {"At one height": difference}), reporting
        )
