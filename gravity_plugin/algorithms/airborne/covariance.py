"""gravity:covariance"""

from __future__ import annotations

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import KM, MGAL
from ...core.continuation.forsberg import empirical_covariance, fit_forsberg
from ...core.continuation.observations import Samples
from ...core.geodesy import local_plane, lonlat_of
from ...layers.writing.tables import new_table
from ...reports.continuation import covariance_section
from ...reports.lines import lines_section
from ...reports.page import Page
from ..anomalies.heights import datum_parameters
from ..common.base import CONTINUATION, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import number, report, table_output
from ..grids.lines import LineData
from .flights import flight_parameters, read_flight
from .problem import NOISE_NUMBERS, Reduced, pose


class EmpiricalCovariance(GravityAlgorithm):
    """The covariance by distance, and Forsberg's model of it."""

    NAME = "covariance"
    TITLE = "Empirical covariance function"
    GROUP = CONTINUATION
    TAGS = "gravity,covariance,forsberg,empirical,collocation,airborne"
    HELP = """Computes the empirical covariance of the values as a function of distance, and fits the Forsberg model to
    it.

    The table has dist_km, the empirical and the model covariance in mGal², and the number of pairs. The first row
    includes the noise, which the model leaves out. The parameters refer to the data's mean height, and can be entered
    in "Downward continuation (collocation)". The model holds only down to D/2 below that height.

    On filtered survey lines, the covariance is that of the field before the filter, without the lines' biases."""
    NUMBERS = (
        ("C0", "Forsberg variance C₀ (mGal²)"),
        ("D_KM", "Forsberg depth D (km)"),
        ("T_KM", "Forsberg thickness T (km)"),
        ("LEVEL", "Forsberg reference height (m)"),
        *NOISE_NUMBERS,
    )

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        lowest = number(
            "LOWEST",
            "Minimum height of validity (m)",
            "The model must hold down to this height. Empty: that of the lowest measurement.",
            optional=True,
        )
        return [*flight_parameters(), *datum_parameters(are_rare=True), lowest, table_output("Covariance"), report()]

    def execute(self, job: Job) -> None:
        reading, estimating, pairing, writing = job.monitor.parts([25, 50, 15, 10])
        flight = read_flight(job, reading)

        def reduce(lines: LineData) -> Reduced:
            samples = Samples(lines.measured, lines.lines, lines.low_pass, np.arange(len(flight.height)))
            observed = samples.observe(samples.height, 0 * samples.height)
            xy = np.column_stack(local_plane(*lonlat_of(samples.points[observed.rows])))
            return observed, xy, samples.spacing, np.zeros((0, 3))

        problem = pose(job, flight, reduce, estimating)
        problem.fit_noise(estimating)
        problem.validate(None, pairing.part(0, 0.5))
        data, errors = problem.weighted()
        noise, empirical = (
            float(data.variance.mean()),
            pairing.part(0.5, 1).run(lambda: empirical_covariance(data, errors)),
        )
        if noise > 0.9 * empirical.covariance[0]:
            job.log.warn("The noise is about as large as the values' whole variance, so the fit means little.")
        lowest = min(job.number("LOWEST") if job.given("LOWEST") else np.inf, flight.height.min())
        model = fit_forsberg(empirical, noise, float(flight.height.mean()), lowest)
        used = problem.noise if problem.model else noise**0.5 / MGAL
        figures = (model.variance / MGAL**2, model.depth / KM, model.thickness / KM, model.level, used)
        job.outputs.results |= {name: float(value) for (name, _), value in zip(self.NUMBERS, figures)}
        job.log.note("; ".join(f"{name} = {value:.5g}" for (name, _), value in zip(self.NUMBERS, figures)) + ".")
        fitted = model(empirical.distance)
        columns = {
            "dist_km": empirical.distance / KM,
            "covariance": empirical.covariance / MGAL**2,
            "model": fitted / MGAL**2,
            "pairs": empirical.pairs,
        }
        job.outputs.write_table("OUTPUT", new_table(columns), None, writing.part(0, 0.3))

        def describe() -> Page:
            page = Page()
            covariance_section(page, empirical, fitted)
            page.table([label for _, label in self.NUMBERS[: len(figures)]], [figures])
            if problem.findings:
                lines_section(page, problem.findings)
            return page

        job.write_report(describe, writing.part(0.3, 1))
