"""gravity:gridfilter"""

from __future__ import annotations

from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import KM, Array
from ...core.errors import InputError
from ...core.grids.continuing import (
    edge_trend,
    horizontal_gradient,
    second_vertical_derivative,
    tilt,
    total_gradient,
    vertical_derivative,
)
from ...core.grids.low_pass import TAPER, LowPass
from ...core.grids.plane import Plane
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
    "Band-pass": "mGal",
    "Second vertical derivative": "mGal/km²",
    "Total gradient (analytic signal amplitude)": "mGal/km",
}
LOW_PASS, HIGH_PASS, BAND_PASS = 3, 4, 5
_LONG = ("LONG_PASS_KM", "LONG_STOP_KM")


class GridFilter(GravityAlgorithm):
    """Derivatives and passes."""

    NAME = "gridfilter"
    TITLE = "Grid filters and derivatives"
    GROUP = GRIDS
    TAGS = (
        "gravity,second vertical derivative,horizontal gradient,total gradient,analytic signal,tilt,low-pass,high-pass,"
        "band-pass,regional,residual,edges,fft,raster"
    )
    HELP = """Computes a derivative of a grid of gravity, or applies a low-pass, high-pass or band-pass filter.

    First derivatives are in mGal/km, and the second in mGal/km²; 1 mGal/km is 10 Eötvös. Both vertical derivatives are
    positive over a dense body. The tilt angle is the arctangent of the vertical derivative over the horizontal
    gradient, in degrees, and is zero near the edge of a body. The total gradient is the length of the gradient in three
    dimensions. Derivatives amplify noise: if a pass or a stop wavelength is given, the grid is low-pass filtered first.

    The band-pass filter keeps the wavelengths from the pass wavelength to the long pass wavelength."""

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
            number(
                "LONG_PASS_KM",
                "Long pass wavelength of the band-pass (km)",
                "The band-pass filter keeps shorter wavelengths whole. Empty: the long stop wavelength over 1.5.",
                optional=True,
                decimals=3,
            ),
            number(
                "LONG_STOP_KM",
                "Long stop wavelength of the band-pass (km)",
                "The band-pass filter removes longer wavelengths. Empty: 1.5 times the long pass wavelength.",
                optional=True,
                decimals=3,
            ),
            raster_output("Filtered grid"),
            report(),
        ]

    def execute(self, job: Job) -> None:
        chosen, low_pass = job.choice("FILTER"), read_filter(job)
        if chosen in (LOW_PASS, HIGH_PASS, BAND_PASS) and not low_pass:
            raise InputError(f"This filter needs {job.label('PASS_KM')} or {job.label('STOP_KM')}.")
        grid, unit = read_field_grid(job)
        plane, values = grid.for_transform(job.log, job.monitor.part(0, 0.3))
        if low_pass and (low_pass.stop > 2 * max(plane.sides) or low_pass.keep < plane.cell_size):
            raise InputError(
                f"The raster holds wavelengths of {2 * plane.cell_size / KM:.3g} to {2 * max(plane.sides) / KM:.5g} "
                f"km, and {low_pass} lie outside that. They are in km."
            )
        too_long = _read_long_end(job, low_pass, plane) if low_pass and chosen == BAND_PASS else None
        if not too_long and any(map(job.given, _LONG)):
            job.log.note("The long wavelengths are not used, since they apply only to the band-pass filter.")

        def compute() -> Array:
            trend = edge_trend(values)
            if low_pass and too_long:
                return plane.filtered(values - trend, lambda k: low_pass(k) - too_long(k), low_pass.stop)
            level = plane.filtered(values - trend, low_pass, low_pass.stop) if low_pass else values - trend
            return {
                0: lambda: vertical_derivative(plane, level) * KM,
                1: lambda: horizontal_gradient(plane, level + trend) * KM,
                2: lambda: tilt(vertical_derivative(plane, level), horizontal_gradient(plane, level + trend)),
                3: lambda: level + trend,
                4: lambda: values - level - trend,
                6: lambda: second_vertical_derivative(plane, level) * KM**2,
                7: lambda: (
                    total_gradient(vertical_derivative(plane, level), horizontal_gradient(plane, level + trend)) * KM
                ),
            }[chosen]()

        label, result_unit = list(FILTERS.items())[chosen]
        write_grid(job, grid, job.monitor.part(0.3, 0.9).run(compute), label, result_unit.replace("mGal", unit))


def _read_long_end(job: Job, low_pass: LowPass, plane: Plane) -> LowPass:
    """Return the low-pass filter whose result the band-pass leaves out."""
    kept, removed = (job.positive(name, 40_000) * KM if job.given(name) else 0.0 for name in _LONG)
    pass_label, stop_label = map(job.label, _LONG)
    if not (kept or removed):
        raise InputError(f"The band-pass filter also needs {pass_label} or {stop_label}.")
    if removed and removed <= kept:
        raise InputError(f"{stop_label} must be longer than {pass_label}. Exchange the two, or leave one empty.")
    kept, removed = kept or removed / TAPER, removed or kept * TAPER
    if kept < low_pass.keep * (1 - 1e-9):
        raise InputError(
            f"The band is empty: {job.label('PASS_KM')} is {low_pass.keep / KM:.4g}, but {pass_label} is only "
            f"{kept / KM:.4g}. Widen the band, or give all four wavelengths."
        )
    if kept > 2 * max(plane.sides):
        raise InputError(
            f"The raster holds wavelengths of up to {2 * max(plane.sides) / KM:.5g} km, and {pass_label} is "
            f"{kept / KM:g}. It is in km. To keep all long wavelengths, choose the low-pass filter."
        )
    return LowPass(removed, kept)
