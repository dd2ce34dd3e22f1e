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
    "Total horizontal gradient": "mGal/km",
    "Tilt angle": "°",
    "Low-pass": "mGal",
    "High-pass": "mGal",
}
LOW_PASS, HIGH_PASS = 3, 4


class GridFilter(GravityAlgorithm):
    """Derivatives and passes."""

    NAME = "gridfilter"
    TITLE = "Grid filters and derivatives"
    GROUP = GRIDS
    TAGS = "gravity,vertical derivative,horizontal gradient,tilt,low-pass,high-pass,regional,residual,edges,fft,raster"
    HELP = """Computes a derivative of a grid of gravity, or applies a low-pass or a high-pass filter.

    Derivatives are in mGal/km; 1 mGal/km is 10 Eötvös. The vertical derivative is positive over a dense body. The tilt
    angle is the arctangent of the vertical derivative over the horizontal gradient, in degrees, and is zero near the
    edge of a body. Derivatives amplify noise: if wavelengths are given, the grid is low-pass filtered first."""

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            raster("INPUT", "Gravity anomaly (mGal)", "Geographic or projected. No-data cells stay no-data."),
            choice("FILTER", "Filter", "The low-pass gives a regional field, and the high-pass its residual.", FILTERS),
            number(
                "PASS_KM",
                "Pass wavelength (km)",
                "The low-pass filter keeps longer wavelengths whole. Empty: 1.5 times the stop wavelength.",
                optional=True,
                decimals=3,
            ),
            number(
                "STOP_KM",
                "Stop wavelength (km)",
                "The low-pass filter removes shorter wavelengths. Between the two, it has a cosine taper.",
                optional=True,
                decimals=3,
            ),
            raster_output("Filtered grid"),
            report(),
        ]

    def execute(self, job: Job) -> None:
        chosen, low_pass = job.choice("FILTER"), read_filter(job)
        if chosen in (LOW_PASS, HIGH_PASS) and not low_pass:
            raise InputError(f"This filter needs {job.label('PASS_KM')} or {job.label('STOP_KM')}.")
        grid, unit = read_field_grid(job)
        plane, values = grid.for_transform(job.log, job.monitor.part(0, 0.3))
        if low_pass and (low_pass.stop > 2 * max(plane.sides) or low_pass.keep < plane.cell_size):
            raise InputError(
                f"The raster holds wavelengths of {2 * plane.cell_size / KM:.3g} to {2 * max(plane.sides) / KM:.5g} "
                f"km, and {low_pass} lie outside that. They are in km."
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
