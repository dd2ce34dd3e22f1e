"""gravity:continuegrid"""

from __future__ import annotations

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import KM
from ...core.errors import InputError
from ...core.grids.continuing import downward, edge_trend, upward, white_noise
from ..common.base import GRIDS, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import number, raster, raster_output, report
from .lattices import read_field_grid, write_grid


class ContinueGrid(GravityAlgorithm):
    """A level grid to another level."""

    NAME = "continuegrid"
    TITLE = "Upward or downward continuation of a grid"
    GROUP = GRIDS
    TAGS = "gravity,upward continuation,downward continuation,fft,raster,regional"
    HELP = """Continues a grid of gravity from its level to a higher or a lower one, in the wavenumber domain.

    Upward continuation attenuates short wavelengths, and so gives a regional field. Downward continuation amplifies
    them and their noise, so wavelengths at which the noise exceeds the signal are damped. The log gives the wavelength
    at which the damping begins. Do not continue down to the sources, and expect edge effects."""

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            raster("INPUT", "Gravity anomaly (mGal)", "On a level surface. No-data cells stay no-data."),
            number(
                "DISTANCE",
                "Continuation distance (m, positive upward)",
                "A negative distance gives downward continuation.",
                1000,
            ),
            number(
                "NOISE",
                "Noise standard deviation (mGal)",
                "For downward continuation. Empty: it is estimated from the shortest wavelengths.",
                optional=True,
                decimals=4,
            ),
            raster_output("Continued grid"),
            report(),
        ]

    def execute(self, job: Job) -> None:
        distance, (grid, unit) = job.number("DISTANCE", -1e6, 1e7), read_field_grid(job)
        plane, values = grid.for_transform(job.log, job.monitor.part(0, 0.3))
        trend = edge_trend(values)
        values, step = values - trend, job.monitor.part(0.3, 0.9)
        if 0 < abs(distance) < min(plane.cell_size / 100, 100):
            job.log.warn(
                f"{distance:g} m is negligible for cells of {plane.cell_size:.0f} m. The distance is in metres, not km."
            )
        if distance >= 0:
            result = step.run(lambda: upward(plane, values, distance))
        else:
            share = np.sqrt(np.isfinite(grid.values).mean())
            noise = job.number("NOISE", 0) * share if job.given("NOISE") else white_noise(plane, values)
            if job.given("NOISE") and noise >= (values + trend).std() > 0:
                raise InputError(
                    f"The noise, {noise / share:.3g}, is as large as the SD of '{grid.name}', so no signal is left. "
                    f"Check {job.label('NOISE')}."
                )
            result, halved = step.run(lambda: downward(plane, values, -distance, noise))
            job.log.note(
                f"For a noise of {noise / share:.3g}, wavelengths shorter than {halved / KM:.3g} km are damped."
            )
            if result.std() > 5 * values.std() > 0.01:
                job.log.warn(
                    f"The result varies {result.std() / values.std():.0f} times as much as the input. It may lie "
                    "below the sources, where it means nothing."
                )
        write_grid(job, grid, result + trend, "Continued gravity", unit)
