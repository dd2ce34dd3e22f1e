"""What is known without the survey, to be removed at the data and restored at the targets."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.anomalies.normal_gravity import GRS80
from ...core.constants import EARTH_RADIUS, Array, Mask
from ...core.errors import InputError
from ...core.harmonics.models import Disturbing, Kind
from ...core.mass.engine import covered_share
from ...core.tasks import Monitor
from ...core.terrain.residual import residual_effect, smooth_reference
from ...core.terrain.topography import StationType, ground_beneath, place_survey
from ...formats.icgem import HIGHEST_DEGREE, Request, read_model
from ...layers.log import counted
from ...layers.reading.dems import geoid_heights, open_geoid
from ..anomalies import terrain_checks
from ..anomalies.heights import GEOID_TIP, geoid_parameter, height_kind_parameter
from ..anomalies.topography import check_ground, read_terrain_settings, terrain_parameters
from ..common.job import Job
from ..common.parameters import advanced, choice, number
from ..global_models.models import model_file_parameter


def known_field_parameters() -> list[QgsProcessingParameterDefinition]:
    """Return the parameters of remove and restore, and of the heights' datums."""
    return [
        choice(
            "QUANTITY",
            "Input quantity",
            "It matters only if a global model is removed and restored.",
            ("Gravity anomalies", "Gravity disturbances"),
        ),
        height_kind_parameter(label="Measurement height datum"),
        height_kind_parameter("TARGET_HEIGHT_KIND", "Target height datum (also of a level grid)"),
        geoid_parameter(f"{GEOID_TIP} Without it, the model's height anomaly stands in for the points."),
        model_file_parameter("MODEL", "Global gravity model (remove–restore)", optional=True),
        number(
            "MAX_DEGREE",
            "Maximum degree of the global model",
            "Empty: all its degrees. The residual terrain effect supplies the shorter wavelengths.",
            optional=True,
            decimals=0,
        ),
        *terrain_parameters(optional=True),
        advanced(model_file_parameter("TERRAIN_MODEL", "Topographic potential model (instead of DEMs)", optional=True)),
    ]


class KnownField:
    """The models and DEMs of a run."""

    def __init__(self, job: Job, monitor: Monitor) -> None:
        self.job, self.fields, self.degree = job, [], 0
        if job.given("DEMS") and job.given("TERRAIN_MODEL"):
            raise InputError(
                f"Give {job.label('DEMS')} or {job.label('TERRAIN_MODEL')}. With both, the terrain would count twice."
            )
        if job.given("MAX_DEGREE"):
            self.degree = int(job.number("MAX_DEGREE", 2, HIGHEST_DEGREE))
        for name, kind in (("MODEL", Kind.GRAVITY), ("TERRAIN_MODEL", Kind.PART)):
            if job.given(name):
                main = name == "MODEL"
                model = read_model(job.file(name), Request((self.degree or None) if main else None), monitor)
                if model.kind != kind:
                    raise InputError(
                        f"{job.label(name)} must describe {kind.value}, but '{model.name}' describes "
                        f"{model.kind.value}."
                    )
                lowest, self.degree = (0, model.series.degree) if main else (self.degree + 1, self.degree)
                job.log.note(f"Degrees {lowest} to {model.series.degree} of '{model.name}' are removed and restored.")
                self.fields.append(Disturbing.of(model, GRS80, lowest))
        if (job.given("DEMS") or job.given("TERRAIN_MODEL")) and not self.degree:
            raise InputError(
                f"The residual terrain effect needs the degree at which it begins. Give {job.label('MODEL')}, or at "
                f"least {job.label('MAX_DEGREE')}."
            )

    def geoid(self, longitude: Array, latitude: Array, ellipsoidal: Mask, monitor: Monitor) -> Array:
        """Return geoid heights, or zeros where nothing depends on them."""
        job = self.job
        if job.given("GEOID"):
            heights = geoid_heights(
                open_geoid(job.rasters("GEOID")[0], job.context, job.log), longitude, latitude, job.log, monitor
            )
            if np.isnan(heights).any():
                raise InputError(
                    f"{job.label('GEOID')} does not cover {counted(np.isnan(heights).sum(), 'point')}. Give a larger "
                    "one."
                )
            return heights
        if job.given("MODEL"):
            return self.fields[0].at_points(longitude, latitude, 0 * latitude, monitor).height_anomaly
        if ellipsoidal.any() and (job.given("DEMS") or not ellipsoidal.all()):
            raise InputError(
                f"Some heights are ellipsoidal and others orthometric, as a DEM's are. Give {job.label('GEOID')} to "
                "join them."
            )
        return np.zeros(len(latitude))

    def effect(self, longitude: Array, latitude: Array, height: Array, geoid: Array, monitor: Monitor) -> Array:
        """Return it in m/s² at heights above sea level. It is NaN off the DEMs."""
        *steps, terrain = monitor.parts([*(1 for _ in self.fields), 4 * self.job.given("DEMS")])
        total = np.zeros(len(height))
        for field, step in zip(self.fields, steps):
            found = field.at_points(longitude, latitude, height + geoid, step)
            total += found.disturbance if self.job.choice("QUANTITY") else found.anomaly
        return total + self._terrain((longitude, latitude, height), terrain) if self.job.given("DEMS") else total

    def _terrain(self, position: tuple[Array, Array, Array], monitor: Monitor) -> Array:
        dems, radius, materials, rules = read_terrain_settings(self.job)
        survey, ground = place_survey(dems, position, StationType.GROUND, radius, rules, monitor.part(0, 0.1))
        check_ground(self.job, survey, materials)
        ground = ground_beneath(survey.footing, ground, rules)
        known, effect = np.isfinite(ground), np.full(len(ground), np.nan)
        if not known.any():
            raise InputError("No DEM has data under the points. Check their CRSs, or choose a DEM of this area.")
        # A point about as high as the DEM stands on the ground. Others fly, float, or lie inside a mountain.
        standing = (abs(survey.height - ground) < terrain_checks.usual_misfit(survey)) & (ground > 0)
        survey = replace(survey, ground=np.where(standing, survey.height, ground)).only(known)
        cover = covered_share(survey, monitor.part(0.1, 0.15)).min()
        if cover < 1:
            self.job.log.warn(
                f"The DEMs cover as little as {cover:.1%} of the radius. Add a coarser one, or lower the radius."
            )
        wavelength = 2 * math.pi * EARTH_RADIUS / (self.degree + 0.5)
        reference = smooth_reference(survey, wavelength, rules, monitor.part(0.15, 0.3), materials)
        effect[known] = residual_effect(survey, reference, materials, rules, monitor.part(0.3, 1))[0]
        return effect
