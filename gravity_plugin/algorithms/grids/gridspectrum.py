"""gravity:gridspectrum"""

from __future__ import annotations

import math
import re

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import KM, Array
from ...core.errors import InputError
from ...core.grids.radial_spectrum import FEWEST_CELLS, RadialSpectrum, radial_spectrum
from ...core.grids.source_depths import MOST_SEGMENTS, WORST_MISFIT, SourceDepths, depths_between, source_depths
from ...layers.log import counted
from ...layers.reading.grids import Grid
from ...layers.writing.tables import new_table
from ...reports.source_depths import depth_report
from ..common.base import GRIDS, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import number, raster, report, table_output, text
from .lattices import read_field_grid

#: Beyond these shares there is a warning: of a depth's error, of the cells' change in width, and of interpolated cells.
MOST_ERROR, MOST_UNEVEN, MOST_FILLED = 0.25, 0.15, 0.1


class GridSpectrum(GravityAlgorithm):
    """How deep the sources of a grid are."""

    NAME = "gridspectrum"
    TITLE = "Power spectrum and source depths of a grid"
    GROUP = GRIDS
    TAGS = "gravity,radially averaged power spectrum,spectral analysis,source depth,spector,grant,fft,wavelength,raster"
    HELP = """Computes the radially averaged power spectrum of a grid, and the depths of its sources from the slopes.

    Sources at a depth h give a straight segment of slope −2h in ln(power) against the wavenumber in rad/km (Spector and
    Grant). The segments and the noise floor are found automatically, unless you give their number or their limits.
    Depths are below the level of the data, not below sea level. The grid should be at least 15 times as wide as the
    greatest depth. Wide bodies appear deeper than they are.

    The table has one row for each ring of wavenumbers: wave_km, k_rad_km, power (mGal² km²), ln_power, its standard
    deviation ln_sd, the fitted value ln_fit, and the ring's segment and depth_km. Segment 1 has the longest
    wavelengths, and so the deepest sources."""
    NUMBERS = (
        ("SEGMENT_COUNT", "Number of segments"),
        *((f"DEPTH_{n}_KM", f"Source depth of segment {n} (km below the data)") for n in range(1, MOST_SEGMENTS + 1)),
    )

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            raster("INPUT", "Gravity anomaly (mGal)", "Geographic or projected. It may have no-data cells."),
            number(
                "SEGMENTS",
                "Number of segments",
                f"From 1 to {MOST_SEGMENTS}, besides the noise floor. Empty: as many as the spectrum supports.",
                optional=True,
                decimals=0,
            ),
            number(
                "SHORTEST_KM",
                "Shortest fitted wavelength (km)",
                "For a grid interpolated from stations, give about three times their spacing. Empty: automatic.",
                optional=True,
                decimals=3,
            ),
            text(
                "BREAKS_KM",
                "Segment limits (wavelengths in km)",
                "A straight line is fitted between each two, so '100 25 6' gives two segments. Empty: automatic.",
            ),
            table_output("Radially averaged spectrum"),
            report(),
        ]

    def execute(self, job: Job) -> None:
        count = int(job.number("SEGMENTS", 1, MOST_SEGMENTS)) if job.given("SEGMENTS") else 0
        limits, (grid, unit) = _read_limits(job, count), read_field_grid(job)
        shortest = job.number("SHORTEST_KM", 0) * KM if job.given("SHORTEST_KM") else 0.0
        if limits and shortest > limits[0]:
            raise InputError(
                f"{job.label('BREAKS_KM')} goes below {job.label('SHORTEST_KM')}. Leave one of them empty."
            )
        if not (limits or shortest) and any(step.algorithm == "gravity:grid" for step in grid.raster.steps):
            job.log.note(
                f"'{grid.name}' was interpolated from points. At wavelengths below about three times their spacing, "
                f"the spectrum is that of the interpolation. {job.label('SHORTEST_KM')} leaves those out."
            )
        spectrum = _spectrum(job, grid)
        found = job.monitor.part(0.6, 0.8).run(
            lambda: depths_between(spectrum, limits) if limits else source_depths(spectrum, count, shortest)
        )
        longest, shortest = 2 * math.pi / KM / spectrum.wavenumber[np.isfinite(found.fitted)][[0, -1]]
        job.log.note(f"Wavelengths of {shortest:.4g} to {longest:.4g} km are fitted.")
        _log_depths(job, found, count)
        depths = [segment.depth / KM if segment.depth > 0 else None for segment in found.segments]
        numbers = [len(depths), *depths, *[None] * MOST_SEGMENTS]
        job.outputs.results |= {name: value for (name, _), value in zip(self.NUMBERS, numbers)}
        job.name_results(OUTPUT=f"{grid.name.removesuffix(', grid')}, spectrum")
        job.outputs.write_table("OUTPUT", new_table(_columns(spectrum, found)), None, job.monitor.part(0.8, 0.85))
        job.write_report(lambda: depth_report(spectrum, found, unit), job.monitor.part(0.85, 1))


def _read_limits(job: Job, count: int) -> list[float]:
    """Return BREAKS_KM in metres."""
    given = job.text("BREAKS_KM").strip()
    if not given:
        return []
    # Beside spaces or semicolons, a comma between two digits is a decimal mark.
    words = re.split(r",?[\s;]+", given) if re.search(r"[\s;]", given) else given.split(",")
    try:
        limits = sorted({float(word.replace(",", ".")) * KM for word in words if word})
    except ValueError:
        limits = []
    if not (2 <= len(limits) <= MOST_SEGMENTS + 1 and all(0 < each < math.inf for each in limits)):
        raise InputError(
            f"{job.label('BREAKS_KM')} is '{given}', but must be 2 to {MOST_SEGMENTS + 1} different wavelengths in km, "
            "with both ends of each segment, such as '100 25 6'."
        )
    if count and count != len(limits) - 1:
        raise InputError(
            f"{job.label('BREAKS_KM')} gives {counted(len(limits) - 1, 'segment')}, but {job.label('SEGMENTS')} is "
            f"{count}. Leave one of the two empty."
        )
    return limits


def _spectrum(job: Job, grid: Grid) -> RadialSpectrum:
    if min(grid.lattice.shape) < FEWEST_CELLS:
        raise InputError(
            f"The raster '{grid.name}' is too small: at least {FEWEST_CELLS} × {FEWEST_CELLS} cells are needed."
        )
    if np.nanmin(grid.values) == np.nanmax(grid.values):
        raise InputError(f"The raster '{grid.name}' has one value everywhere, so it has no spectrum.")
    plane = grid.plane(job.log, job.monitor.threads)
    spectrum = job.monitor.part(0, 0.6).run(lambda: radial_spectrum(plane, grid.values))
    if spectrum.unevenness > MOST_UNEVEN:
        job.log.warn(
            f"The cells' true width varies by {spectrum.unevenness:.0%} over '{grid.name}', which blurs the spectrum. "
            "Clip it to a smaller range of latitudes, or reproject it to a CRS for the region."
        )
    if spectrum.filled > MOST_FILLED:
        job.log.warn(
            f"{spectrum.filled:.0%} of '{grid.name}' is small gaps, which were interpolated. That distorts the short "
            "wavelengths, and so the shallow depths."
        )
    return spectrum


def _log_depths(job: Job, found: SourceDepths, count: int) -> None:
    for place, segment in enumerate(found.segments, 1):
        depth = f"{segment.depth / KM:.3g} ± {segment.error / KM:.2g} km"
        if segment.depth <= 0:
            job.log.warn(f"The power does not fall along segment {place}, so it gives no depth.")
        elif segment.error > MOST_ERROR * segment.depth:
            job.log.warn(f"Segment {place} is too short to give a reliable depth: {depth} below the level of the data.")
        else:
            job.log.note(f"Segment {place} gives a depth of {depth} below the level of the data.")
    if not found.segments:
        job.log.warn(
            "The spectrum has no falling straight segment, so it gives no depth. The grid may hold only noise and a "
            "trend, or be too small for its sources."
        )
    elif len(found.segments) < count:
        job.log.warn(f"The spectrum supports only {counted(len(found.segments), 'segment')}, and not {count}.")
    if found.segments and found.misfit > WORST_MISFIT:
        job.log.warn("The segments fit the spectrum poorly, so the depths are uncertain. Check the plot in the report.")


def _columns(spectrum: RadialSpectrum, found: SourceDepths) -> dict[str, Array]:
    k, power = spectrum.wavenumber * KM, spectrum.power / KM**2
    numbers, depths = np.full((2, len(k)), np.nan)
    for place, segment in enumerate(found.segments, 1):
        numbers[segment.rings], depths[segment.rings] = place, segment.depth / KM if segment.depth > 0 else np.nan
    return {
        "wave_km": 2 * math.pi / k,
        "k_rad_km": k,
        "power": power,
        "ln_power": np.log(power),
        "ln_sd": spectrum.samples**-0.5,
        "ln_fit": np.log(found.fitted / KM**2),
        "segment": numbers,
        "depth_km": depths,
    }
