"""Reading and checking what the isostatic models need besides the DEMs."""

from __future__ import annotations

import re

import numpy as np

from ...core.constants import HAYFORD_RADIUS, KM, Array
from ...core.errors import InputError
from ...core.geodesy import HALF_CIRCUMFERENCE
from ...core.grids.dem import Raised
from ...core.isostasy.far_zone import far_zone_effect
from ...core.isostasy.roots import Roots
from ...core.mass.engine import Rules, Survey, covered_share
from ...core.mass.footing import find_footing
from ...core.mass.nest import Nest
from ...core.moho.setting import DEEPEST_MOHO
from ...core.tasks import Monitor
from ...core.terrain.materials import Materials
from ...layers.history import USED, step_that_wrote
from ...layers.log import counted
from ...layers.quantities import DEPTH
from ...layers.reading.dems import log_undeclared_codes
from ...layers.reading.mosaic import Mosaic
from ...layers.reading.stations import Stations
from ..common.job import Job
from .overlays import OVERLAY_INPUTS
from .topography import check_ground

LARGEST_BOUGUER = 2000.0


def read_bouguer(job: Job, stations: Stations) -> Array | None:
    """Return the Bouguer anomaly in mGal, or None if the run is for the effects alone."""
    name = job.text("BOUGUER_FIELD")
    if not name or (job.parameters.get("BOUGUER_FIELD") is None and stations.fields.lookupField(name) < 0):
        job.log.warn(f"Without {job.label('BOUGUER_FIELD')}, only the models' effects are given, and no anomalies.")
        return None
    if name.lower() in ("bouguer_sp", "free_air"):
        job.log.warn(
            f"The field '{name}' is not the complete Bouguer anomaly, and differs from it by about 100 mGal. Choose "
            "'bouguer'."
        )
    values = job.gravity(stations, "BOUGUER_FIELD")
    wrong = stations.usable & (abs(values) > LARGEST_BOUGUER)
    if wrong.sum() > stations.usable.sum() / 2:
        raise InputError(
            f"The field '{name}' of '{stations.name}' holds values near {np.median(values[wrong]):.7g}, which is no "
            "Bouguer anomaly in mGal. Run 'Complete Bouguer anomaly' first, and choose its field 'bouguer'."
        )
    stations.flag(wrong, "a Bouguer anomaly that fits no place on Earth")
    step = step_that_wrote(stations.source.steps, name)
    if step and step.algorithm in ("gravity:bouguer", "gravity:freeair", "gravity:density"):
        masses = {each: each for each in ("DENSITY", "WATER_DENSITY", "LAKE_DENSITY", "ICE_DENSITY", "RADIUS")}
        # The anomaly of a density run is at the density that it found.
        _check_radius(job, name, step.values.get("RADIUS", ""))
        job.compare_with_record(f"'{stations.name}'", {**step.values, **step.fact(USED, {})}, masses)
        if lacking := [
            each for each in OVERLAY_INPUTS if (step.values.get(each, "not set") != "not set") != job.given(each)
        ]:
            job.log.warn(
                f"Only one of '{stations.name}' and this run has {' and '.join(map(job.label, lacking))}. The loads "
                "that are compensated must be those of the Bouguer anomaly."
            )
    elif job.number("RADIUS") > 2 * HAYFORD_RADIUS:
        job.log.warn(f"The Bouguer anomaly in '{name}' must reach as far as {job.label('RADIUS')}. {_far_advice(job)}")
    return values


def _far_advice(job: Job) -> str:
    return (
        "Distant roots without their topography are wrong by over 100 mGal. With a usual Bouguer anomaly, keep the "
        f"radius of 166,735 m, and switch on {job.label('FAR_ZONE')}."
    )


def _check_radius(job: Job, name: str, recorded: str) -> None:
    """Refuse compensation that reaches far beyond the topography which the Bouguer anomaly has removed."""
    # A simple Bouguer anomaly records no radius.
    own = float(recorded) if re.fullmatch(r"[\d.]+(e\+\d+)?", recorded) else HAYFORD_RADIUS
    if min(job.number("RADIUS"), HALF_CIRCUMFERENCE) > 2 * max(own, HAYFORD_RADIUS):
        raise InputError(
            f"The Bouguer anomaly in '{name}' reaches {own:,.0f} m, but {job.label('RADIUS')} is "
            f"{job.number('RADIUS'):,.0f}. {_far_advice(job)}"
        )


def far_zone(job: Job, survey: Survey, materials: Materials, rules: Rules, monitor: Monitor) -> Array:
    """Return the far zone's effect in m/s² for a survey."""
    radius, dems = survey.nest.radius, [tier.dem for tier in survey.nest.tiers]
    if radius > 0.99 * HALF_CIRCUMFERENCE:
        return np.zeros(len(survey.height))
    nest = Nest(dems, *survey.place, HALF_CIRCUMFERENCE, monitor.part(0, 0.15))
    whole = Survey(nest, find_footing(nest, *survey.place, monitor.part(0.15, 0.2)), survey.height, survey.ground)
    check_ground(job, whole, materials)
    if (least := covered_share(whole, monitor.part(0.2, 0.25)).min()) < 0.99:
        job.log.warn(f"The DEMs have data on only {least:.1%} of the Earth, so the far zone is incomplete.")
    return far_zone_effect(whole, materials, rules, radius, monitor.part(0.25, 1))


def check_crust(job: Job, roots: Roots, airy: bool, pratt_depth: float | None) -> None:
    """Refuse compensation that would lie above the ground, and warn where the sea floor cuts it off."""
    ranges = [tier.height_range() for tier in roots.survey.nest.tiers if tier.blocks]
    lowest, highest = min(np.min(ranges), roots.survey.ground.min()), max(np.max(ranges), roots.survey.ground.max())
    if pratt_depth is not None and pratt_depth <= -lowest:
        raise InputError(
            f"{job.label('PRATT_KM')} is {pratt_depth / KM:g} km, but the sea floor is as deep as {-lowest / KM:.3g} "
            "km. Compensation must reach below it; 100 km is usual."
        )
    if not airy:
        return
    crust, ground = roots.crust, np.append(roots.survey.ground, (lowest, highest))
    rise = crust.balancing_rise(ground, roots.materials)
    if crust.thickness - rise.min() > 2 * DEEPEST_MOHO:
        raise InputError(
            f"With {job.label('CONTRAST')} at {crust.contrast:g}, the Moho would be "
            f"{(crust.thickness - rise.min()) / KM:.0f} km deep. The contrast is usually 300 to 600 kg/m³."
        )
    above = (rise > ground + crust.thickness)[:-2]
    if above.any():
        job.log.warn(
            f"The Airy Moho would lie above the sea floor under {counted(above.sum(), 'station')}. It is held at the "
            f"floor, which leaves that sea partly uncompensated. To avoid it, raise {job.label('CRUST_KM')} or "
            f"{job.label('CONTRAST')}."
        )


def moho_raster_effect(job: Job, stations: Stations, roots: Roots, monitor: Monitor) -> Array:
    """Return the effect of the Moho raster for the roots' survey, and flag the stations that are off it."""
    band, projection, _, _, (made, *_) = job.raster("MOHO", DEPTH)
    band.unit *= -KM
    job.compare_with_record(f"The Moho '{band.name}'", made.values, {"DEPTH_KM": "CRUST_KM", "CONTRAST": "CONTRAST"})
    if made.values.get("REMOVE_MEAN") == "yes":
        job.log.warn(
            f"The Moho '{band.name}' was made with the mean anomaly removed, so that mean stays in 'moho_iso'. Switch "
            "REMOVE_MEAN off."
        )
    mosaic, rows = Mosaic(band, projection), stations.usable
    survey = roots.stand_on([Raised(mosaic, roots.crust.thickness)], monitor.part(0, 0.2))
    log_undeclared_codes([mosaic], job.log)
    on_it = np.isfinite(survey.ground)
    if not on_it.any():
        raise InputError(f"The Moho '{band.name}' has no data under any station. Check its CRS and its extent.")
    _check_moho(band.name, survey, roots)
    stations.flag(stations.spread(~on_it, rows) == 1, f"outside the Moho '{band.name}'")

    survey, effect = survey.only(on_it), np.full(len(on_it), np.nan)
    cover = covered_share(survey, monitor.part(0.2, 0.3))
    if cover.min() < 1:
        rule = ("at its reference depth") if roots.rules.gaps_at_sea_level else "as deep as under the station"
        job.log.warn(
            f"The Moho '{band.name}' covers as little as {cover.min():.1%} of the radius. Elsewhere it is taken {rule}."
        )
    effect[on_it] = roots.of_moho(survey, monitor.part(0.3, 1))
    return effect


def _check_moho(name: str, survey: Survey, roots: Roots) -> None:
    deepest, shallowest = (roots.crust.thickness - rise for rise in survey.nest.tiers[0].height_range())
    span = f"The Moho '{name}' has values from {shallowest / KM:.6g} to {deepest / KM:.6g}"
    if shallowest < 0 < deepest:
        raise InputError(f"{span}, so it lies above sea level in places. It must hold depths in km, and not gravity.")
    if max(deepest, -shallowest) > DEEPEST_MOHO:
        raise InputError(f"{span}, which look like metres. It must hold km below sea level: divide it by 1000.")
    if shallowest < 0:
        raise InputError(f"{span}, so it lies above sea level. It must hold depths in km, positive downward.")
    if (survey.ground - roots.crust.thickness > roots.survey.ground).any():
        raise InputError(
            f"{span}, and lies above the ground or sea floor at some stations. Check its depths, in km below sea level."
        )
