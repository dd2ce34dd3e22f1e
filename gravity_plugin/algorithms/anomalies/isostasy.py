"""Reading and checking what the isostatic models need besides the DEMs."""

from __future__ import annotations

import numpy as np

from ...core.constants import KM, Array
from ...core.errors import InputError
from ...core.grids.dem import Raised
from ...core.isostasy.roots import Roots
from ...core.mass.engine import Survey, covered_share
from ...core.moho.setting import DEEPEST_MOHO
from ...core.tasks import Monitor
from ...layers.history import USED, step_that_wrote
from ...layers.log import counted
from ...layers.quantities import DEPTH
from ...layers.reading.dems import log_undeclared_codes
from ...layers.reading.mosaic import Mosaic
from ...layers.reading.stations import Stations
from ..common.job import Job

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
        masses = {each: each for each in ("DENSITY", "WATER_DENSITY", "RADIUS")}
        # The anomaly of a density run is at the density that it found.
        job.compare_with_record(f"'{stations.name}'", {**step.values, **step.fact(USED, {})}, masses)
    return values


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
