"""gravity:rtm"""

from __future__ import annotations

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import KM, MGAL
from ...core.errors import InputError
from ...core.mass.coverage.fills import WithoutFills
from ...core.terrain.residual import residual_effect, smooth_reference
from ...core.terrain.topography import StationType
from ...layers.reading.dems import log_undeclared_codes
from ..common.base import ANOMALIES, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import number, point_output, points, raster, report
from ..common.results import write_results
from .dem_checks import log_fills
from .dems import read_dems
from .heights import CONVERTED_FIELDS, datum_parameters, height_parameters, read_heights, station_type
from .topography import read_ground, terrain_parameters


class ResidualTerrain(GravityAlgorithm):
    """The terrain's short waves."""

    NAME = "rtm"
    TITLE = "Residual terrain effect (RTM)"
    GROUP = ANOMALIES
    TAGS = "gravity,rtm,residual terrain model,harmonic,remove restore,geoid,dem,elevation,bathymetry"
    HELP = """Computes the attraction of the terrain relative to a smooth reference surface: the short wavelengths that
    a global model lacks.

    The reference surface is the low-pass filtered DEMs, or a raster of your own. To complement a model of degree n, use
    a cut-off wavelength of 40,000/n km. For a station below the reference surface, the effect includes the harmonic
    correction, −4πGρ times its depth below it."""
    FIELDS = ("rtm_eff", "ref_height", "dem_diff", "dem_cover", *CONVERTED_FIELDS)

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            points(),
            *height_parameters(),
            *datum_parameters(),
            *terrain_parameters(),
            number(
                "SMOOTHING_KM",
                "Cut-off wavelength of the reference surface (km)",
                "The filter's response is 0.5 at this wavelength. 111 km corresponds to degree 360.",
                111,
            ),
            raster(
                "REFERENCE",
                "Reference surface raster (elevation; replaces the filter)",
                "It should cover what the DEMs cover.",
                optional=True,
            ),
            point_output("Residual terrain effect"),
            report(),
        ]

    def execute(self, job: Job) -> None:
        reading, placing, smoothing, summing, writing = job.monitor.parts([7, 10, 10, 60, 13])
        wavelength, stations = job.positive("SMOOTHING_KM", 5000) * KM, job.stations(reading)
        heights = read_heights(job, stations)
        height = heights.values
        ground, effect, level = read_ground(job, stations, heights, placing), height, height
        if ground.survey:
            given = read_dems(job, "REFERENCE", heights.stay_ellipsoidal)
            own = WithoutFills(given[0]) if given else None
            reference = own or smooth_reference(ground.survey, wavelength, ground.rules, smoothing, ground.materials)
            in_rock = station_type(job) == StationType.UNDERGROUND
            effect, level = (
                stations.spread(each)
                for each in residual_effect(ground.survey, reference, ground.materials, ground.rules, summing, in_rock)
            )
            log_undeclared_codes(given, job.log)
            log_fills(reference.name, own.fills() if own else [], job.log)
            if np.isnan(effect).all():
                raise InputError(
                    f"The reference surface '{reference.name}' has no data under any station. Check its CRS and its "
                    "extent."
                )
            stations.flag(np.isnan(effect), "no reference surface there")
        columns = {"rtm_eff": effect / MGAL, "ref_height": level, **ground.columns}
        write_results(job, stations, height, columns, writing, mapped=["rtm_eff"], compared=["rtm_eff"])
