"""gravity:mohovmm"""

from __future__ import annotations

import functools

from qgis.core import QgsProcessingParameterDefinition

from ...core.moho.vmm import vening_meinesz
from ..common.base import MOHO, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import advanced, switch
from .inversion import invert
from .parameters import MOHO_NUMBERS, SEISMIC_HELP, moho_outputs, moho_parameters


class MohoVmm(GravityAlgorithm):
    """The isostatic Moho."""

    NAME = "mohovmm"
    TITLE = "Moho depth (Vening Meinesz–Moritz)"
    GROUP = MOHO
    TAGS = "gravity,moho,crust,thickness,inversion,vening meinesz,moritz,sjöberg,vmm,isostasy,seismic"
    HELP = f"""Computes the Moho depth that makes the isostatic anomaly vanish, from a raster of Bouguer anomalies.

    It needs no iteration, and is smoother than the Parker–Oldenburg solution, so it leaves more of the short
    wavelengths unexplained. For the VMM isostatic anomaly, give the result to "Isostatic anomaly", with the same
    reference depth and density contrast. A raster of the whole globe, in degrees, is solved on the sphere by
    spherical harmonics.

    {SEISMIC_HELP}"""
    NUMBERS = MOHO_NUMBERS

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        order = switch(
            "SECOND_ORDER", "Add the second-order term", "It allows for the Moho's depth below the data.", True
        )
        return [*moho_parameters(contrast=600, remove_mean=False), advanced(order), *moho_outputs()]

    def execute(self, job: Job) -> None:
        invert(job, functools.partial(vening_meinesz, second_order=job.switch("SECOND_ORDER")), may_be_global=True)
