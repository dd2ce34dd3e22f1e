"""gravity:example"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qgis.core import QgsProcessing, QgsProcessingParameterDefinition

from ...core.constants import MGAL
from ...core.grids.dem import LonLatGrid
from ...core.synthetic.fieldwork import BASE, made_up_readings
from ...core.synthetic.survey import made_up_flights, made_up_survey
from ...core.synthetic.world import made_up_model, made_up_world
from ...formats.writing import cg6_text, gfc_text
from ...layers.crs import wgs84, wkt_of
from ...layers.writing.styles import GROUND, style_for
from ...layers.writing.tables import new_table
from ..common.base import DATA, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import file_output, point_output, raster_output


class Example(GravityAlgorithm):
    """Data for a first try."""

    NAME = "example"
    TITLE = "Example survey"
    GROUP = DATA
    TAGS = "gravity,example,demo,sample,synthetic,tutorial"
    HELP = """Generates a synthetic gravity survey in mountains, and its DEM, for a first try.

    Run "Complete Bouguer anomaly" on the two layers. It reveals a dense body in the north-west and a light one in the
    south-east, which the topography masks in the observed gravity.

    The stations have the fields station, height (elevation in m, also their Z), gravity (mGal), and true_anom: the
    attraction of the two bodies, which the Bouguer anomaly should equal within the noise of 0.02 mGal. The density of
    the topography is 2670 kg/m³. Nothing in the data is real.

    The other outputs are for the ready-made models, and are skipped unless you choose them: a gravimeter file of the
    same survey, whose base station is S113; flight lines over the two bodies; and a DEM and a gravity model of a whole
    planet, whose reference Moho depth is 30 km."""
    NUMBERS = (("BASE_GRAVITY", "Gravity of the base station S113 (mGal)"),)

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        dem = raster_output("Example DEM", "OUTPUT_DEM")
        dem.setDefaultValue(QgsProcessing.TEMPORARY_OUTPUT)
        return [
            point_output("Example stations"),
            dem,
            file_output("OUTPUT_METER", "Example gravimeter file", "Text files (*.txt)"),
            point_output("Example flight lines", "OUTPUT_FLIGHTS", by_default=False),
            raster_output("Example DEM of the world", "OUTPUT_WORLD", by_default=False),
            file_output("OUTPUT_MODEL", "Example global model", "ICGEM files (*.gfc)"),
        ]

    def execute(self, job: Job) -> None:
        making, writing, flying, spanning = job.monitor.parts([85, 3, 2, 10])
        survey = made_up_survey(making)
        names = [f"S{number + 1:03}" for number in range(len(survey.height))]
        columns = {
            "station": np.array(names),
            "height": survey.height,
            "gravity": np.round(survey.gravity / MGAL, 3),
            "true_anom": np.round(survey.anomaly / MGAL, 3),
        }
        table = new_table(columns, (survey.longitude, survey.latitude, survey.height))
        style = style_for(columns["gravity"], "mGal", "gravity", diverging=False, flags=False)
        job.outputs.write_table("OUTPUT", table, style, writing)
        _write_dem(job, "OUTPUT_DEM", survey.dem)
        job.outputs.results["BASE_GRAVITY"] = base = float(columns["gravity"][BASE])
        if job.outputs.target("OUTPUT_METER"):
            remark = f"The base station of the gravimeter file is {names[BASE]}, and its gravity is {base:.3f} mGal."
            job.log.note(remark)
            job.outputs.write_text(
                "OUTPUT_METER", cg6_text(survey, names, made_up_readings(survey), f"Made up. {remark}")
            )
        if job.outputs.target("OUTPUT_FLIGHTS"):
            flights = made_up_flights()
            columns = {"line": flights.line, "height": flights.height, "anomaly": np.round(flights.anomaly / MGAL, 3)}
            style = style_for(columns["anomaly"], "mGal", "anomaly", flags=False)
            job.outputs.write_table("OUTPUT_FLIGHTS", new_table(columns, flights[:3]), style, flying)
        if job.outputs.target("OUTPUT_WORLD"):
            _write_dem(job, "OUTPUT_WORLD", made_up_world(spanning))
        if job.outputs.target("OUTPUT_MODEL"):
            job.outputs.write_text("OUTPUT_MODEL", gfc_text(made_up_model()))


def _write_dem(job: Job, name: str, dem: LonLatGrid) -> None:
    style = replace(style_for(dem.heights, "m", diverging=False), colours=GROUND)
    job.outputs.write_raster(name, dem.heights, dem.transform, wkt_of(wgs84()), style)
