"""gravity:modelpoints"""

from __future__ import annotations

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.anomalies.normal_gravity import LEVEL_ELLIPSOIDS
from ...core.constants import MGAL, Array
from ...core.errors import InputError
from ...core.harmonics.models import Disturbing, Kind, Model, values_at_points
from ...core.tasks import Monitor
from ...formats.units import Datum
from ...layers.reading.height_evidence import GEOID_FIELD, has_converted_heights
from ...layers.reading.stations import Stations
from ..anomalies.heights import (
    CONVERTED_FIELDS,
    geoid_at,
    geoid_parameter,
    height_kind_parameter,
    height_parameters,
    read_heights,
)
from ..common.base import MODELS, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import not_required, point_output, points, report
from ..common.results import write_results
from .models import disturbing_field, load_model, model_file_parameter, model_parameters

GRAVITY_FIELDS = ("ggm_g", "ggm_dist", "ggm_anom", "ggm_zeta")


class ModelPoints(GravityAlgorithm):
    """A global model at scattered points."""

    NAME = "modelpoints"
    TITLE = "Global model at points"
    GROUP = MODELS
    TAGS = "gravity,ggm,egm2008,egm96,goce,icgem,gfc,spherical harmonics,synthesis,geoid"
    HELP = """Computes gravity and its anomalies from a global gravity model, such as EGM2008, at each point and its
    height.

    The model is evaluated at ellipsoidal heights, and orthometric heights are converted. With a band of degrees, the
    results are those of the normal field plus that band. The log says how the model's constants, degree 0 and tide
    system were treated.

    A topographic potential model gives the effect of that potential alone. A topography model gives only ggm_value, and
    needs no heights."""
    FIELDS = (*GRAVITY_FIELDS, "ggm_value", *CONVERTED_FIELDS)

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        height, unit, _ = height_parameters()
        return [
            points(label="Points"),
            height,
            unit,
            not_required(height_kind_parameter(usual=Datum.ELLIPSOIDAL)),
            geoid_parameter("Converts between the two datums. Without it, the model's own height anomaly stands in."),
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
        field, height = (
            disturbing_field(job, model, lowest),
            _ellipsoidal_heights(job, stations, model, summing.part(0, 0)),
        )
        columns, used = dict.fromkeys(GRAVITY_FIELDS, height), stations.usable
        if len(stations):
            found = field.at_points(stations.longitude[used], stations.latitude[used], height[used], summing)
            units = (MGAL, MGAL, MGAL, 1.0)
            columns = {name: stations.spread(values / unit) for name, values, unit in zip(GRAVITY_FIELDS, found, units)}
        write_results(
            job, stations, height, columns, writing, mapped=["ggm_anom", "ggm_zeta"], compared=["ggm_anom", "ggm_dist"]
        )


def _ellipsoidal_heights(job: Job, stations: Stations, model: Model, monitor: Monitor) -> Array:
    heights = read_heights(job, stations, usual=Datum.ELLIPSOIDAL)
    if heights.datum == Datum.ELLIPSOIDAL or not len(stations):
        return heights.given
    if job.given("GEOID"):
        return heights.given + geoid_at(job, stations)
    if has_converted_heights(stations) and np.isfinite(stations.peek(GEOID_FIELD)[stations.usable]).all():
        return heights.given + stations.numbers(GEOID_FIELD)
    if model.kind != Kind.GRAVITY:
        raise InputError(f"The heights of '{stations.name}' are orthometric. Add a geoid under {job.label('GEOID')}.")
    job.log.note("The orthometric heights are converted to ellipsoidal ones with the model's own height anomaly.")
    longitude, latitude = stations.longitude[stations.usable], stations.latitude[stations.usable]
    whole = Disturbing.of(model, LEVEL_ELLIPSOIDS[job.choice("ELLIPSOID")], 0)
    return heights.given + stations.spread(whole.at_points(longitude, latitude, 0 * latitude, monitor).height_anomaly)
