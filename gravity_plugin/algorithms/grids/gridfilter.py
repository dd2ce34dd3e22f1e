"""gravity:gridfilter"""

from __future__ import annotations

from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import KM, Array
from ...core.errors import InputError
from ...core.grids.continuing import edge_trend, horizontal_gradient, tilt, vertical_derivative
from ..common.base import GRIDS, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import choice, number, raster, raster_output, report
from .lattices import read_field_grid, read_filter, write_grid

FILTERS = {
    "Vertical derivative": "mGal/km",
    "Horizontal gradient": "mGal/km",
    "Tilt": "°",
    "Low-pass": "mGal",
    "High-pass": "mGal",
}
LOW_PASS = 3


class GridFilter(GravityAlgorithm):
    """Derivatives and passes."""

    NAME = "gridfilter"
    TITLE = "Filter a raster"
    GROUP = GRIDS
    TAGS = "gravity,vertical derivative,horizontal gradient,tilt,low-pass,high-pass,edges,fft"
    HELP = """Computes a derivative of a raster of gravity, or its long or short waves.

    Derivatives are in mGal/km; 1 mGal/km is 10 Eötvös. The vertical one is positive over a dense body. The tilt is the
    angle between the two in degrees, and is zero near a body's edge. Derivatives amplify noise: if wavelengths are
    given, the raster is low-passed first."""

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            raster("INPUT", "Gravity anomaly (mGal)", "Geographic or projected. Gaps stay blank."),
            choice("FILTER", "Filter", "The high-pass is the raster less the low-pass.", FILTERS),
            number(
                "PASS_KM", "Long waves are those above (km)", "Empty: 1.5 times the other.", optional=True, decimals=3
            ),
            number(
                "STOP_KM",
                "Short waves are those below (km)",
                "Between the two, the filter is half a cosine.",
                optional=True,
                decimals=3,
            ),
            raster_output("Filtered"),
            report(),
        ]

    def execute(self, job: Job) -> None:
        chosen, low_pass = job.choice("FILTER"), read_filter(job)
        if chosen >= LOW_PASS and not low_pass:
            raise InputError(f"This filter needs {job.label('PASS_KM')} or {job.label('STOP_KM')}.")
        grid, unit = read_field_grid(job)
        plane, values = grid.for_transform(job.log, job.monitor.part(0, 0.3))
        if low_pass and (low_pass.stop > 2 * max(plane.sides) or low_pass.keep < plane.cell_size):
            raise InputError(
                f"The raster holds waves of {2 * plane.cell_size / KM:.3g} to {2 * max(plane.sides) / KM:.5g} km, and "
                f"{low_pass} lie outside that. They are in km."
            )

        def compute() -> Array:
            trend = edge_trend(values)
            level = plane.filtered(values - trend, low_pass, low_pass.stop) if low_pass else values - trend
            return (
                lambda: vertical_derivative(plane, level) * KM,
                lambda: horizontal_gradient(plane, level + trend) * KM,
                lambda: tilt(vertical_derivative(plane, level), horizontal_gradient(plane, level + trend)),
                lambda: level + trend,
                lambda: values - level - trend,
            )[chosen]()

        label, result_unit = list(FILTERS.items())[chosen]
        write_grid(job, grid, job.monitor.part(0.3, 0.9).run(compute), label, result_unit.replace("mGal", unit))
