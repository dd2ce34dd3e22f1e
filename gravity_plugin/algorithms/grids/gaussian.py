"""gravity:gaussian"""

from __future__ import annotations

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import KM
from ...core.spectra.gaussian import gaussian_mean
from ..common.base import GRIDS, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import field, number, point_output, points, report
from ..common.results import write_results

LARGEST_RADIUS_KM = 10_000


class Gaussian(GravityAlgorithm):
    """Regional and residual fields, without gridding."""

    NAME = "gaussian"
    TITLE = "Regional–residual separation (Gaussian filter)"
    GROUP = GRIDS
    TAGS = "gravity,regional,residual,gaussian,filter,low-pass,high-pass,smoothing,jekeli"
    HELP = """Separates values at scattered points into a smooth regional field and a residual field.

    The regional value is the mean of all points, with Gaussian weights that fall to one half at the filter radius,
    measured on the sphere. The filter halves a wavelength of 4.5 radii, and passes longer ones.

    Every point has the same weight, so the mean is biased towards dense parts of the survey, and towards its interior
    at the edges."""
    FIELDS = ("regional", "residual")

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            points(label="Points"),
            field("VALUE_FIELD", "Value field (mGal)", "Usually an anomaly.", usual="anomaly"),
            number("RADIUS_KM", "Filter radius (km)", "The distance at which the weight is one half.", 50, decimals=3),
            point_output("Regional and residual fields"),
            report(),
        ]

    def execute(self, job: Job) -> None:
        radius = job.positive("RADIUS_KM", LARGEST_RADIUS_KM) * KM
        reading, filtering, writing = job.monitor.parts([35, 25, 40])
        stations = job.stations(reading)
        values, regional = job.gravity(stations, "VALUE_FIELD"), np.full(len(stations), np.nan)
        used = stations.usable
        if used.any():
            place = (stations.longitude[used], stations.latitude[used])
            regional[used] = gaussian_mean(*place, values[None, used], radius, filtering)[0]
            spread = np.std(values[used])
            if np.std((values - regional)[used]) < 1e-3 * spread:
                job.log.warn(f"The residual is negligible: {job.label('RADIUS_KM')} is less than the points' spacing.")
            elif np.std(regional[used]) < 1e-3 * spread:
                job.log.warn(
                    f"The regional field is just the mean: {job.label('RADIUS_KM')} is far wider than the survey."
                )
        columns = {"regional": regional, "residual": values - regional}
        write_results(job, stations, None, columns, writing, mapped=["residual", "regional"])
