"""gravity:collocation"""

from __future__ import annotations

import functools

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import KM, MGAL
from ...core.continuation.collocation import collocate
from ...core.continuation.data import Data
from ...core.continuation.forsberg import Empirical, Forsberg, empirical_covariance, fit_forsberg
from ...core.errors import InputError
from ...core.tasks import Monitor
from ...reports.continuation import covariance_section
from ..anomalies.heights import CONVERTED_FIELDS
from ..common.base import CONTINUATION, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import advanced, choice, number, raster_output
from .continuation import (
    CONTINUATION_HELP,
    MISFIT_NUMBERS,
    Continued,
    continuation_parameters,
    continue_survey,
)
from .problem import Problem

TYPED = ("C0", "D_KM", "T_KM")


class Collocation(GravityAlgorithm):
    """Continuation with errors."""

    NAME = "collocation"
    TITLE = "Downward continuation (collocation)"
    GROUP = CONTINUATION
    TAGS = "gravity,airborne,downward continuation,upward continuation,collocation,lsc,forsberg,remove restore"
    HELP = f"""Continues gravity from flight heights to the ground or the geoid by least-squares collocation, with the
    standard deviation of every value.

    {CONTINUATION_HELP}

    The default covariance function comes from the data's own power spectrum. The Forsberg model is fitted, or can be
    entered under Advanced."""
    FIELDS = ("continued", "cont_sd", "misfit", *CONVERTED_FIELDS)
    NUMBERS = MISFIT_NUMBERS

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        tip = "Give all three, and Forsberg's model is used with them."
        own = [
            choice(
                "COVARIANCE",
                "Covariance",
                "Forsberg's model has three parameters.",
                ("Fitted power spectrum", "Forsberg model"),
            ),
            advanced(number("C0", "Forsberg variance C₀ (mGal²)", tip, optional=True, decimals=3)),
            advanced(number("D_KM", "Forsberg depth D (km)", tip, optional=True, decimals=3)),
            advanced(number("T_KM", "Forsberg thickness T (km)", tip, optional=True, decimals=3)),
            advanced(
                number(
                    "LEVEL",
                    "Forsberg reference height (m)",
                    "Empty: the data's mean height.",
                    optional=True,
                )
            ),
        ]
        return continuation_parameters(own, [raster_output("Standard deviation grid", "OUTPUT_SD", by_default=False)])

    def execute(self, job: Job) -> None:
        if 0 < sum(map(job.given, TYPED)) < len(TYPED):
            raise InputError(f"Give all of {', '.join(TYPED)} for Forsberg's model, or none of them to have it fitted.")
        continue_survey(job, _collocate)


def _collocate(job: Job, problem: Problem, monitor: Monitor) -> Continued:
    axes, lines, (fitting, solving) = problem.axes, problem.model, monitor.parts([1 if problem.model else 4, 6])
    is_forsberg, table = job.choice("COVARIANCE") or job.given("C0"), None
    if is_forsberg:
        problem.fit_noise(fitting)
    elif not lines:
        table = problem.fit_spectrum(fitting).table
    empirical = monitor.part(0, 0).run(lambda: empirical_covariance(*problem.weighted()))
    if is_forsberg:
        table = _forsberg(job, problem.weighted()[0], empirical, axes.lowest).table(axes)
    validation, (data, noise) = problem.validate(table, fitting), problem.weighted(all_points=True)
    if table is not None:
        values, sd = collocate(data, axes, table, problem.places, solving, noise=noise)
    elif lines:
        (values, sd), axes, table = lines.predict(problem.places, solving), lines.axes, lines.spectrum.table
    if lines and validation and lines.spacing + noise.bias:
        sd = np.sqrt((max(validation.ratio, 1) * sd) ** 2 + lines.removed_variance(problem.places))
    level = np.array([[0, 0, data.places[:, 2].mean()]])
    model = axes.between(np.asarray(table), level, level + empirical.distance[:, None] * np.array([1, 0, 0]))[0]
    return Continued(values, sd, functools.partial(covariance_section, empirical=empirical, model=model))


def _forsberg(job: Job, data: Data, empirical: Empirical, lowest: float) -> Forsberg:
    level = job.number("LEVEL") if job.given("LEVEL") and job.given("C0") else float(data.places[:, 2].mean())
    if not job.given("C0"):
        model = fit_forsberg(empirical, float(data.variance.mean()), level, lowest)
        job.log.note(
            f"Forsberg's model at {level:.0f} m: C0 = {model.variance / MGAL**2:.4g}, D_KM = {model.depth / KM:.4g}, "
            f"T_KM = {model.thickness / KM:.4g}."
        )
        return model
    model = Forsberg(
        job.positive("C0") * MGAL**2, job.positive("D_KM", 2000) * KM, job.positive("T_KM", 1e4) * KM, level
    )
    if lowest <= model.floor + 0.005 * model.depth:
        raise InputError(
            f"The lowest point, at {lowest:.0f} m, is below the depth that the covariance allows: D/2 under its "
            f"level, which is {model.floor:.0f} m. Raise {job.label('D_KM')} above "
            f"{2.02 * (level - lowest) / KM:.3g}, or leave the three empty."
        )
    return model
