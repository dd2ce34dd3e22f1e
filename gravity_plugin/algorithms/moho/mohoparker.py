"""gravity:mohoparker"""

from __future__ import annotations

from qgis.core import QgsProcessingParameterDefinition

from ...core.moho.parker import oldenburg
from ..common.base import MOHO, GravityAlgorithm
from ..common.job import Job
from .inversion import MOHO_NUMBERS, SEISMIC_HELP, invert, moho_outputs, moho_parameters


class MohoParker(GravityAlgorithm):
    """Oldenburg's inversion of Parker's series."""

    NAME = "mohoparker"
    TITLE = "Moho depth (Parker–Oldenburg)"
    GROUP = MOHO
    TAGS = "gravity,moho,crust,thickness,inversion,parker,oldenburg,seismic"
    HELP = f"""Finds the depth of the Moho whose gravity equals a raster of Bouguer anomalies.

    Short waves would grow without limit on the way down, so a low-pass filter removes them. Leave it empty, and the
    most detailed one that converges is chosen. A filter that diverges stops the run, and the message names one that
    works.

    {SEISMIC_HELP}"""
    NUMBERS = MOHO_NUMBERS

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [*moho_parameters(contrast=400, remove_mean=True), *moho_outputs()]

    def execute(self, job: Job) -> None:
        invert(job, oldenburg)
