"""gravity:terrain"""

from __future__ import annotations

from qgis.core import QgsProcessingParameterDefinition

from ..common.base import ANOMALIES, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import point_output, points, report
from ..common.results import write_results
from .heights import CONVERTED_FIELDS, datum_parameters, height_parameters, read_heights
from .topography import (
    TERRAIN_FIELDS,
    inner_field_parameter,
    read_ground,
    read_inner_correction,
    terrain_columns,
    terrain_parameters,
)


class Terrain(GravityAlgorithm):
    """The topographic effect alone."""

    NAME = "terrain"
    TITLE = "Terrain correction and topographic effect"
    GROUP = ANOMALIES
    TAGS = "gravity,terrain correction,topography,dem,elevation,bathymetry,hammer,bullard,curvature"
    HELP = """Computes the attraction of the topography and bathymetry around each station from DEMs. It needs no
    gravity values.

    topo_eff is the whole attraction within the outer radius, on the curved Earth, and is subtracted from gravity. It
    equals slab + curv_corr − terr_corr. On a sphere, distant mountains can lie below the station's horizon, so
    terr_corr can be negative.

    Ellipsoidal heights, of the stations or of a DEM, need a geoid."""
    FIELDS = (*TERRAIN_FIELDS, *CONVERTED_FIELDS)

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            points(),
            *height_parameters(),
            *datum_parameters(),
            *terrain_parameters(),
            inner_field_parameter(),
            point_output("Terrain correction"),
            report(),
        ]

    def execute(self, job: Job) -> None:
        reading, placing, summing, writing = job.monitor.parts([8, 12, 60, 20])
        stations = job.stations(reading)
        heights, inner = read_heights(job, stations), read_inner_correction(job, stations)
        columns = terrain_columns(stations, read_ground(job, stations, heights, placing), inner, summing)
        compared = ("topo_eff", "terr_corr")
        write_results(
            job, stations, heights.values, columns, writing, mapped=["terr_corr"], compared=compared, diverging=False
        )
