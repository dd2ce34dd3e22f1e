"""gravity:isostatic"""

from __future__ import annotations

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import KM, MGAL, Array
from ...core.errors import InputError
from ...core.isostasy.local import Crust
from ...core.isostasy.plate import Plate
from ...core.isostasy.roots import MohoGrid, Roots
from ...core.tasks import Monitor
from ...core.terrain.strata import as_one_rock
from ...layers.crs import wgs84, wkt_of
from ...layers.reading.stations import Stations
from ...layers.writing.styles import style_for
from ..common.base import ANOMALIES, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import (
    advanced,
    choice,
    field,
    not_required,
    number,
    point_output,
    points,
    raster,
    raster_output,
    report,
    switch,
)
from ..common.results import write_results
from .dem_checks import require_global_dem
from .heights import CONVERTED_FIELDS, datum_parameters, height_parameters, read_heights
from .isostasy import check_crust, far_zone, moho_raster_effect, read_bouguer
from .topography import read_ground, terrain_parameters

AIRY, PRATT, FLEXURE, RASTER = range(4)
#: The fields of each model's effect and anomaly.
NAMES = (("airy_eff", "airy"), ("pratt_eff", "pratt"), ("flex_eff", "flexure"), ("moho_eff", "moho_iso"))
TITLES = ("Airy", "Pratt", "flexure", "Moho raster")


class Isostatic(GravityAlgorithm):
    """Bouguer anomalies minus the attraction of the roots."""

    NAME = "isostatic"
    TITLE = "Isostatic anomaly"
    GROUP = ANOMALIES
    TAGS = (
        "gravity,isostasy,isostatic residual,airy,pratt,regional flexure,moho,vening meinesz,compensation,dem,"
        "elevation,bathymetry"
    )
    HELP = """Subtracts the attraction of the masses that compensate the topography from a complete Bouguer anomaly.

    Each chosen model adds two fields: its effect, which is negative under mountains, and the isostatic anomaly, which
    is the Bouguer anomaly minus that effect. In the Airy–Heiskanen model, the crust is thicker under mountains. In the
    Pratt–Hayford model, it is less dense. Regional flexure spreads the Airy root with an elastic plate. A Moho raster
    gives the base of the crust directly.

    Use the same DEMs, reduction density and outer radius as for the Bouguer anomaly. The same goes for any lakes, ice
    and density map, whose loads are compensated too. To include the rest of the Earth, as the USGS does, switch on the
    far zone and add a global DEM."""
    FIELDS = (*(name for pair in NAMES for name in pair), "far_eff", "dem_diff", "dem_cover", *CONVERTED_FIELDS)

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        models = ("Airy–Heiskanen", "Pratt–Hayford", "Regional flexure", "Moho raster")
        return [
            points(),
            *height_parameters(),
            *datum_parameters(are_rare=True),
            field(
                "BOUGUER_FIELD",
                "Complete Bouguer anomaly field (mGal)",
                "Without it, only the effects are given.",
                "bouguer",
                optional=True,
                usual="Bouguer anomaly",
            ),
            *terrain_parameters(),
            choice("MODELS", "Isostatic models", "Several can be computed in one run.", models, several=True),
            number(
                "CRUST_KM",
                "Reference Moho depth (km)",
                "The Moho depth where the elevation is zero. The Pratt model does not use it.",
                30,
            ),
            number(
                "CONTRAST",
                "Density contrast at the Moho (kg/m³)",
                "The density of the mantle minus that of the crust.",
                600,
            ),
            number("PRATT_KM", "Pratt depth of compensation (km)", "Below sea level.", 100),
            number(
                "ELASTIC_KM", "Effective elastic thickness (km)", "For regional flexure. 0 gives the Airy model.", 25
            ),
            advanced(
                number("YOUNG_GPA", "Young's modulus (GPa)", "For regional flexure. Poisson's ratio is 0.25.", 70)
            ),
            advanced(
                not_required(
                    switch(
                        "FAR_ZONE",
                        "Include the far zone",
                        "Also subtracts the topography beyond the outer radius, with Airy roots (30 km, 600 kg/m³). "
                        "It needs a global DEM.",
                        False,
                    )
                )
            ),
            raster("MOHO", "Moho depth raster (km below sea level)", "For the model 'Moho raster'.", optional=True),
            point_output("Isostatic anomaly"),
            raster_output("Isostatic Moho depth (km; flexural if chosen, else Airy)", "OUTPUT_MOHO", by_default=False),
            report(),
        ]

    def execute(self, job: Job) -> None:
        models, crust = (
            _read_models(job),
            Crust(job.positive("CRUST_KM", 200) * KM, job.density("CONTRAST", positive=True)),
        )
        plate = Plate(
            job.number("ELASTIC_KM", 0, 300) * KM * (FLEXURE in models), job.number("YOUNG_GPA", 1, 1000) * 1e9
        )
        is_far = job.switch("FAR_ZONE")
        reading, placing, distant, summing, writing = job.monitor.parts([10, 15, 40 * is_far, 30 * len(models), 20])
        stations = job.stations(reading)
        heights, bouguer = read_heights(job, stations), read_bouguer(job, stations)
        ground, height = read_ground(job, stations, heights, placing), heights.values
        effects = dict.fromkeys(models, height)
        grids: list[MohoGrid] = []
        far = 0 * height
        if ground.survey:
            if is_far:
                require_global_dem(job, [tier.dem for tier in ground.survey.nest.tiers])
                far = stations.spread(far_zone(job, ground.survey, ground.materials, ground.rules, distant) / MGAL)
            roots = Roots(
                *as_one_rock(ground.survey, ground.materials, ground.rules, summing.part(0, 0)), ground.rules, crust
            )
            effects, grids = _effects(job, stations, roots, models, plate, summing)

        columns = {"far_eff": far} if is_far else {}
        for model in models:
            columns[NAMES[model][0]] = effects[model]
            if bouguer is not None:
                columns[NAMES[model][1]] = bouguer - effects[model] - far
        shown = [NAMES[model][bouguer is not None] for model in models]
        given = {} if bouguer is None else {"bouguer": bouguer}
        columns |= ground.columns
        if bouguer is not None:
            job.name_results(OUTPUT=f"Isostatic anomaly ({', '.join(TITLES[model] for model in models)})")
        write_results(job, stations, height, columns, writing, mapped=shown, compared=[*given, *shown], given=given)
        if grids:
            moho = grids[0].flexed
            depth = np.where(grids[0].covered, (crust.thickness - moho.heights) / KM, np.nan)
            style = style_for(depth, "km", diverging=False)
            tags = {"DEPTH_KM": f"{crust.thickness / KM:.10g}"}
            job.outputs.write_raster("OUTPUT_MOHO", depth, moho.transform, wkt_of(wgs84()), style, tags=tags)


def _read_models(job: Job) -> list[int]:
    models = job.choices("MODELS")
    if not models:
        raise InputError(f"Choose at least one of {job.label('MODELS')}.")
    if RASTER in models and not job.given("MOHO"):
        raise InputError(f"The model 'Moho raster' needs a raster under {job.label('MOHO')}.")
    if RASTER not in models and job.given("MOHO"):
        job.log.warn(f"The Moho raster is not used, because 'Moho raster' is not among {job.label('MODELS')}.")
    if job.outputs.target("OUTPUT_MOHO") and not {AIRY, FLEXURE} & {*models}:
        raise InputError(
            "Only Airy's model and flexure make a Moho. Choose one of them, or skip the output OUTPUT_MOHO."
        )
    return models


def _effects(
    job: Job, stations: Stations, roots: Roots, models: list[int], plate: Plate, monitor: Monitor
) -> tuple[dict[int, Array], list[MohoGrid]]:
    """Return each model's effect in mGal, for every row, and the Moho if it had to be gridded."""
    depth = job.positive("PRATT_KM", 1000) * KM
    check_crust(job, roots, bool({AIRY, FLEXURE} & {*models}), depth if PRATT in models else None)
    rows, gridded = stations.usable, FLEXURE in models or bool(job.outputs.target("OUTPUT_MOHO"))
    gridding, *steps = monitor.parts([gridded, *(1 for _ in models)])
    grids = roots.moho_grids(plate, gridding) if gridded else []
    compute = {
        AIRY: roots.airy,
        PRATT: lambda step: roots.pratt(depth, step),
        FLEXURE: lambda step: roots.flexure(plate, grids, step),
        RASTER: lambda step: moho_raster_effect(job, stations, roots, step),
    }
    # The raster goes first, since it alone may still be refused.
    effects = {model: stations.spread(compute[model](step) / MGAL, rows) for model, step in zip(models[::-1], steps)}
    return effects, grids
