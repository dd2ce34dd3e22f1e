"""gravity:bouguer"""

from __future__ import annotations

from qgis.core import QgsProcessingParameterDefinition

from ..common.base import ANOMALIES, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import point_output, points, report
from ..common.results import write_results
from .gravity import atmosphere_column, atmosphere_parameter, gravity_parameters, read_gravity, reduction_parameter
from .heights import CONVERTED_FIELDS, height_parameters
from .topography import inner_field_parameter, read_ground, read_inner_correction, terrain_columns, terrain_parameters


class Bouguer(GravityAlgorithm):
    """The main job."""

    NAME = "bouguer"
    TITLE = "Complete Bouguer anomaly"
    GROUP = ANOMALIES
    TAGS = "gravity,bouguer,free-air,reduction,terrain correction,topography,dem,elevation,bathymetry,orthometric,gnss"
    HELP = """Reduces gravity stations to the complete Bouguer anomaly, with the terrain correction computed from DEMs.

    The attraction of the topography and bathymetry within the outer radius is computed in one step, on the curved
    Earth, and subtracted: bouguer = free_air + atm_corr − topo_eff. Its classic parts, Bullard A, B and C, are given
    too: topo_eff = slab + curv_corr − terr_corr.

    Lakes, ice, a map of rock densities, and the reduction to the ellipsoid are under Advanced.

    Give a fine DEM of the survey, and a coarser one that reaches 167 km beyond it. Every station is kept. For a first
    try, run "Example survey"."""
    FIELDS = (
        *("g_normal", "free_air", "disturb", "atm_corr", "topo_eff", "slab", "curv_corr", "terr_corr"),
        *("dem_diff", "dem_cover", "bouguer_s", "bouguer", *CONVERTED_FIELDS),
    )

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            points(),
            *height_parameters(),
            *gravity_parameters(),
            *terrain_parameters(),
            inner_field_parameter(),
            atmosphere_parameter(),
            reduction_parameter(),
            point_output("Bouguer anomaly"),
            report(),
        ]

    def execute(self, job: Job) -> None:
        reading, placing, summing, writing = job.monitor.parts([8, 12, 60, 20])
        stations = job.stations(reading)
        observed = read_gravity(job, stations)
        inner = read_inner_correction(job, stations)
        terrain = terrain_columns(stations, read_ground(job, stations, observed.heights, placing), inner, summing)
        air = atmosphere_column(job, observed)
        columns = {
            **observed.columns,
            "atm_corr": air,
            **terrain,
            "bouguer_s": observed.anomaly + air - terrain["slab"],
            "bouguer": observed.anomaly + air - terrain["topo_eff"],
        }
        compared = ("free_air", "bouguer_s", "bouguer")
        write_results(job, stations, observed.height, columns, writing, mapped=["bouguer"], compared=compared)
