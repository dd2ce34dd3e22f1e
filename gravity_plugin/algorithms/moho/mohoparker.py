"""gravity:mohoparker"""

from __future__ import annotations

from qgis.core import QgsProcessingParameterDefinition

from ...core.moho.parker import oldenburg
from ..common.base import MOHO, GravityAlgorithm
from ..common.job import Job
from .inversion import invert
from .parameters import MOHO_NUMBERS, SEISMIC_HELP, moho_outputs, moho_parameters


class MohoParker(GravityAlgorithm):
    """Oldenburg's inversion of Parker's series."""

    NAME = "mohoparker"
    TITLE = "Moho depth (Parker–Oldenburg)"
    GROUP = MOHO
    TAGS = "gravity,moho,crust,thickness,inversion,parker,oldenburg,seismic"
    HELP = f"""Inverts a raster of Bouguer anomalies for the depth of the Moho, by Oldenburg's iteration of Parker's
    series.

    Downward continuation amplifies short wavelengths without limit, so a low-pass filter removes them. If its
    wavelengths are empty, they are chosen from the anomaly's spectrum. If the inversion diverges with a given filter,
    the run stops, and the message names one that converges.

    You set the mean depth. To take it from the anomaly, use "Moho depth (continents and oceans)".

    {SEISMIC_HELP}"""
    NUMBERS = MOHO_NUMBERS

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [*moho_parameters(contrast=400, remove_mean=True), *moho_outputs()]

    def execute(self, job: Job) -> None:
        invert(job, oldenburg)
