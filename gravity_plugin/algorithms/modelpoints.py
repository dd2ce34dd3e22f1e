"""gravity:modelpoints"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.constants import MGAL
from ..core.harmonics.models import Kind, values_at_points
from .common.base import MODELS, GravityAlgorithm
from .common.heights import height_parameters, read_heights
from .common.job import Job
from .common.models import disturbing_field, load_model, model_file_parameter, model_parameters
from .common.parameters import point_output, points, report
from .common.results import write_results

GRAVITY_FIELDS = ("ggm_g", "ggm_dist", "ggm_anom", "ggm_zeta")


class ModelPoints(GravityAlgorithm):
    """A global model at scattered points."""

    NAME = "modelpoints"
    TITLE = "Global model at points"
    GROUP = MODELS
    TAGS = "gravity,ggm,egm2008,egm96,goce,icgem,gfc,spherical harmonics,synthesis,geoid"
    HELP = """Computes gravity and its anomalies from a global model, such as EGM2008, at each point and its height.

    Heights are ellipsoidal. With a band of degrees, the results are those of the normal field plus that band. The log
    says how the model's constants, degree 0 and tide system were treated.

    A model of the topographic potential gives that potential's own effect. A model of topographic heights gives only
    ggm_value, and needs no heights."""
    FIELDS = (*GRAVITY_FIELDS, "ggm_value")

    def parameters(self) -> list[Any]:
        height, unit, _ = height_parameters("Ellipsoidal height field (empty: the points' Z)")
        return [
            points(label="Points"),
            height,
            unit,
            model_file_parameter(),
            *model_parameters(),
            point_output("Model at points"),
            report(),
        ]

    def execute(self, job: Job) -> None:
        reading, loading, summing, writing = job.monitor.parts([10, 30, 45, 15])
        stations = job.stations(reading)
        model, lowest = load_model(job, loading)
        if model.kind == Kind.HEIGHTS:
            place = (stations.longitude[stations.usable], stations.latitude[stations.usable])
            values = values_at_points(model.series, lowest, *place, summing) if len(stations) else np.zeros(0)
            write_results(job, stations, None, {"ggm_value": stations.spread(values)}, writing, mapped=["ggm_value"])
            return
        field, height = disturbing_field(job, model, lowest), read_heights(job, stations)
        columns, used = dict.fromkeys(GRAVITY_FIELDS, height), stations.usable
        if len(stations):
            found = field.at_points(stations.longitude[used], stations.latitude[used], height[used], summing)
            units = (MGAL, MGAL, MGAL, 1.0)
            columns = {name: stations.spread(values / unit) for name, values, unit in zip(GRAVITY_FIELDS, found, units)}
        write_results(
            job, stations, height, columns, writing, mapped=["ggm_anom", "ggm_zeta"], compared=["ggm_anom", "ggm_dist"]
        )
