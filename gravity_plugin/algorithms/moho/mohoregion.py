"""gravity:mohoregion"""

from __future__ import annotations

from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import KM
from ...core.moho.parker import oldenburg
from ...core.moho.regional import CONTRAST, DEPTH
from ..common.base import MOHO, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import advanced, number, rasters
from .inversion import invert
from .parameters import (
    AUTOMATIC,
    MOHO_NUMBERS,
    PRIOR_HELP,
    dem_settings,
    gravity_parameters,
    moho_outputs,
    shared_parameters,
)


class MohoRegion(GravityAlgorithm):
    """Parker–Oldenburg with an absolute level."""

    NAME = "mohoregion"
    TITLE = "Moho depth (continents and oceans)"
    GROUP = MOHO
    TAGS = "gravity,moho,crust,thickness,inversion,parker,oldenburg,seismic,mantle,plateau,ocean,crust1.0"
    HELP = f"""Computes the absolute depth of the Moho from a raster of complete Bouguer anomalies and a DEM, with no
    depth to guess.

    A part of the anomaly comes from the mantle and from the density of the crust. That part is predicted from the
    topography within about 1,600 km, and removed. The rest is inverted by the Parker–Oldenburg method, and its level
    gives the mean depth. The anomaly must be an absolute one, reduced with about 2670 kg/m³ to 167 km. Without seismic
    depths, expect errors of 6 to 8 km on continents. Rifted uplands, such as the Basin and Range, come out
    about 10 km too deep, and some old shields as much too shallow.

    Seismic depths adjust the Moho's level and the size of its relief, for continents and oceans apart. Tying also adds
    the kriged misfit at the seismic points. {PRIOR_HELP}"""
    NUMBERS = MOHO_NUMBERS

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        tip = "They should reach 1,600 km beyond the raster. A coarse DEM of the world is best."
        depth_tip = "The depth where the corrected anomaly is zero. A change shifts the whole Moho."
        return [
            *gravity_parameters(),
            rasters("DEMS", "DEMs (elevation and bathymetry)", tip),
            *shared_parameters(AUTOMATIC),
            advanced(number("DEPTH_KM", "Reference Moho depth (km)", depth_tip, DEPTH / KM)),
            advanced(
                number(
                    "CONTRAST",
                    "Density contrast at the Moho (kg/m³)",
                    "The density of the mantle minus that of the crust.",
                    CONTRAST,
                )
            ),
            *dem_settings(),
            *moho_outputs(with_sd=True),
        ]

    def execute(self, job: Job) -> None:
        invert(job, oldenburg, is_regional=True)
