"""gravity:poisson"""

from __future__ import annotations

import functools
import math
from dataclasses import replace

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import KM
from ...core.continuation.data import trend_of
from ...core.continuation.poisson import MOST_CELLS, Cells, Inverted, Upward, invert
from ...core.errors import InputError
from ...core.tasks import Monitor
from ...reports.continuation import iterations_section
from ..anomalies.heights import CONVERTED_FIELDS
from ..common.base import CONTINUATION, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import advanced, number
from .continuation import (
    CONTINUATION_HELP,
    MISFIT_NUMBERS,
    Continued,
    continuation_parameters,
    continue_survey,
)
from .problem import Problem

#: The default surface lies at least this many line spacings below filtered lines.
DEPTH_IN_SPACINGS = 1.1


class Poisson(GravityAlgorithm):
    """Continuation by inverting Poisson's integral."""

    NAME = "poisson"
    TITLE = "Downward continuation (Poisson integral)"
    GROUP = CONTINUATION
    TAGS = "gravity,airborne,downward continuation,upward continuation,poisson,lsqr,discrepancy,remove restore"
    HELP = f"""Continues gravity from flight heights to the ground or the geoid by inverting Poisson's integral.

    It finds the cell means on a level surface that fit the data to within their noise, and continues those upward to
    the targets. The noise level therefore sets the regularization. It gives no error estimates.

    {CONTINUATION_HELP}"""
    FIELDS = ("continued", "misfit", *CONVERTED_FIELDS)
    NUMBERS = MISFIT_NUMBERS

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return continuation_parameters(
            [
                number(
                    "LEVEL",
                    "Height of the inversion surface (m)",
                    "It must be at or below all points. Well below the targets is better than just below them. At "
                    "0, it is lowered as far as filtered lines need.",
                    0,
                ),
                advanced(
                    number(
                        "CELL_KM",
                        "Cell size of the inversion surface (km)",
                        "Empty: from the heights and the spacing.",
                        optional=True,
                        decimals=3,
                    )
                ),
            ]
        )

    def execute(self, job: Job) -> None:
        continue_survey(job, _invert)


def _invert(job: Job, problem: Problem, monitor: Monitor) -> Continued:
    # Cells of a limited area cannot make a regional slope.
    at_data, trend = trend_of(problem.data, problem.places)
    data, level = problem.data._replace(values=problem.data.values - at_data), job.number("LEVEL", -1e5)
    everything = np.vstack([data.places, problem.places])
    # Heights come here above sea level, so a level of ellipsoidal height 0 may be a little off.
    if everything[:, 2].min() < level - 150:
        raise InputError(
            f"Some points are as low as {everything[:, 2].min():.0f} m, which is below {job.label('LEVEL')}. Lower it."
        )
    level = min(level, float(everything[:, 2].min()))
    flight_level, layout = float(np.median(data.places[:, 2])), problem.layout
    spacing = problem.model.spacing if problem.model else 0.0
    if spacing and not job.number("LEVEL"):
        # From this depth, a cell reaches the neighbouring normal points and lines, and is not left to one of them.
        level = min(level, flight_level - DEPTH_IN_SPACINGS * max(spacing, layout.spacing**2 / spacing))
    height = flight_level - level
    if height < 0.2 * layout.nearest:
        raise InputError(
            f"The data are only {height:.0f} m above {job.label('LEVEL')}, but {layout.nearest:.0f} m apart, so most "
            f"cells would be unconstrained. Lower it to about {level - layout.spacing:.0f}, or use collocation."
        )
    side = (
        job.positive("CELL_KM") * KM
        if job.given("CELL_KM")
        else max(height / 2.5, np.ptp(everything[:, :2], axis=0).max() / 900)
    )
    cells = Cells.under(
        np.vstack([data.places, np.column_stack([problem.places[:, :2], 0 * problem.places[:, 2] + level + height])]),
        level,
        side,
    )
    if math.prod(cells.shape) > MOST_CELLS:
        raise InputError(
            f"{math.prod(cells.shape):,} cells are above the limit of {MOST_CELLS:,}. Raise {job.label('CELL_KM')}."
        )

    problem.fit_noise(monitor.part(0, 0.5))
    validation, (weighted, noise) = problem.validate(None, monitor.part(0, 0.5)), problem.weighted()
    # Normal points are few, so a sound fit absorbs much of their noise. It may leave what collocation leaves.
    share = validation.fitted_residual**2 if validation and spacing else 1.0
    if problem.model and problem.model.excess > 1:
        # Below the noise that the lines show, further iterations only amplify it.
        share *= problem.model.excess

    def solve(share: float) -> Inverted:
        scaled = data._replace(variance=share * weighted.variance)
        return invert(scaled, cells, monitor.part(0.5, 0.95), replace(noise, bias=share * noise.bias))

    inverted = solve(share)
    least = share * inverted.residuals[-1] ** 2
    if inverted.residuals[-1] > 1 and problem.model and (spacing or problem.flight.data.free_noise):
        # What the cells cannot fit at all is noise to them. The iterations stop before they chase it.
        inverted = solve(1.2 * least)
    reached, steps = inverted.residuals[-1], len(inverted.residuals) - 1
    if reached > 1.15:
        raise InputError(
            f"After {steps} iterations the residual is still {reached:.3g} times the noise, and the result would be "
            f"mostly amplified noise. Raise {job.label('NOISE')} by at least that factor, or leave it empty. If it is "
            f"right, lower {job.label('CELL_KM')}."
        )
    if reached > 1:
        job.log.warn(
            f"The residual stays at {reached:.3g} times the noise, so the result may be too rough. Give a slightly "
            "larger noise."
        )
    if not steps:
        job.log.warn("The values vary no more than their noise, so the result is only their trend.")
    job.log.note(
        f"LSQR stopped after {steps} iterations, with {cells.shape[0]} × {cells.shape[1]} cells of {side / KM:.3g} km "
        f"at {level:.0f} m."
    )
    values = trend + monitor.part(0.95, 1).run(
        lambda: Upward(cells, problem.places, monitor.threads).apply(inverted.means)
    )
    return Continued(values, None, functools.partial(iterations_section, residuals=inverted.residuals))
