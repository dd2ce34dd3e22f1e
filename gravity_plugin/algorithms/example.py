"""gravity:example"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsProcessing

from ..core.constants import MGAL
from ..core.synthetic.survey import made_up_survey
from ..layers.crs import wgs84, wkt_of
from ..layers.styles import GROUND, style_for
from ..layers.tables import new_table
from .common.base import DATA, GravityAlgorithm
from .common.job import Job
from .common.parameters import point_output, raster_output


class Example(GravityAlgorithm):
    """Data for a first try."""

    NAME = "example"
    TITLE = "Example survey"
    GROUP = DATA
    TAGS = "gravity,example,demo,sample,synthetic,tutorial"
    HELP = """Makes up a gravity survey in mountains, and its DEM, for a first try.

    Run "Complete Bouguer anomaly" on the two layers. It uncovers a dense body in the north-west and a light one in the
    south-east, which the mountains hide in the observed gravity.

    The stations have the fields station, height (m, also their Z), gravity (mGal), and true_anom: the attraction of
    the two bodies, which the Bouguer anomaly should equal within the noise of 0.02 mGal. The rock's density is
    2670 kg/m³. Nothing in the data is real."""

    def parameters(self) -> list[Any]:
        dem = raster_output("Example DEM", "OUTPUT_DEM")
        dem.setDefaultValue(QgsProcessing.TEMPORARY_OUTPUT)
        return [point_output("Example stations"), dem]

    def execute(self, job: Job) -> None:
        survey = made_up_survey(job.monitor.part(0, 0.9))
        columns = {
            "station": np.array([f"S{number + 1:03}" for number in range(len(survey.height))]),
            "height": survey.height,
            "gravity": np.round(survey.gravity / MGAL, 3),
            "true_anom": np.round(survey.anomaly / MGAL, 3),
        }
        table = new_table(columns, (survey.longitude, survey.latitude, survey.height))
        style = style_for(columns["gravity"], "mGal", "gravity", diverging=False, flags=False)
        job.outputs.write_table("OUTPUT", table, style, job.monitor.part(0.9, 1))
        dem = survey.dem
        style = replace(style_for(dem.heights, "m", diverging=False), colours=GROUND)
        job.outputs.write_raster("OUTPUT_DEM", dem.heights, dem.transform, wkt_of(wgs84()), style)
