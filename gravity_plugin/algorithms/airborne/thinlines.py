"""gravity:thinlines"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.errors import InputError
from ...core.geodesy import lonlat_of, surface_points
from ...core.tracks.thinning import thin_line
from ...layers.writing.styles import style_for
from ...layers.writing.tables import new_table, unique_names
from ..anomalies.heights import datum_parameters, height_parameters, read_heights_or_zero
from ..common.base import CONTINUATION, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import field, number, point_output, points


class ThinLines(GravityAlgorithm):
    """Fewer, smoother points along each line."""

    NAME = "thinlines"
    TITLE = "Filter and resample survey lines"
    GROUP = CONTINUATION
    TAGS = "gravity,airborne,marine,thin,decimate,resample,filter,lines"
    HELP = """Low-pass filters the values along each flight or ship line, and resamples them at an even spacing.

    The filter passes 95 % of a wavelength of eight spacings. Points are taken in the layer's order, or by time, and a
    line is split at gaps of two spacings. The new points have the line, the value, the height in metres, and n_points,
    the number of input points nearest to each. Heights that were converted are in h_ortho too. Downward continuation
    does not need this step."""

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            points(label="Measurements"),
            field("VALUE_FIELD", "Value field (mGal)", "The output field has the same name.", usual="free-air anomaly"),
            *height_parameters("Height field (empty: Z values, or else 0)")[:2],
            *datum_parameters(are_rare=True),
            field(
                "LINE_FIELD",
                "Line field",
                "Empty: lines are separated by the gaps between them.",
                optional=True,
                usual="line",
            ),
            field("TIME_FIELD", "Time field", "Empty: the layer's order.", optional=True, usual="time"),
            number("SPACING", "Sample spacing (m)", "Along the line.", 2000),
            point_output("Resampled points"),
        ]

    def execute(self, job: Job) -> None:
        reading, thinning, writing = job.monitor.parts([60, 20, 20])
        spacing, stations = job.positive("SPACING"), job.stations(reading)
        values, heights = job.gravity(stations, "VALUE_FIELD"), read_heights_or_zero(job, stations)
        converted = heights.columns()
        columns = np.array([values, heights.given, *converted.values()])
        order = stations.times(job.text("TIME_FIELD"), job.log) if job.text("TIME_FIELD") else np.arange(len(stations))
        lines, places = (
            stations.groups(job.text("LINE_FIELD"), order),
            surface_points(stations.longitude, stations.latitude),
        )
        stations.log_left_out(job.log)
        found = thinning.map(lambda rows: thin_line(places[rows], columns[:, rows], spacing), list(lines.values()))
        counts = np.concatenate([np.zeros(0, int), *(each[2] for each in found)])
        if len(counts) > max(0.8 * stations.usable.sum(), 1):
            raise InputError(
                f"A spacing of {spacing:g} m would leave {len(counts):,} of {stations.usable.sum():,} points. Raise "
                f"{job.label('SPACING')}, which is in metres. If the points are not in their order along the lines, "
                f"choose {job.label('TIME_FIELD')}."
            )
        values, height, *more = np.hstack([np.zeros((len(columns), 0)), *(each[1] for each in found)])
        line = np.repeat(np.array(list(lines)), [len(each[2]) for each in found]) if found else np.zeros(0, str)
        names = unique_names(
            [
                job.text("VALUE_FIELD"),
                job.text("HEIGHT_FIELD") or "height",
                job.text("LINE_FIELD") or "line",
                "n_points",
                *converted,
            ]
        )
        longitude, latitude = lonlat_of(np.vstack([np.zeros((0, 3)), *(each[0] for each in found)]))
        x, y = stations.projection.from_lonlat(longitude, latitude) if found else (longitude, latitude)
        # Z keeps the unit that the CRS may declare.
        unit, down, _ = stations.z_axis
        z = height / (unit.size if unit else 1) * (-1 if down else 1)
        table = new_table(dict(zip(names, (values, height, line, counts, *more))), (x, y, z), stations.crs)
        table = replace(table, facts=stations.facts | heights.facts("", names[1].lower()))
        job.log.note(f"{stations.usable.sum():,} points become {len(counts):,}.")
        job.outputs.write_table("OUTPUT", table, style_for(values, "mGal", names[0], flags=False), writing)
