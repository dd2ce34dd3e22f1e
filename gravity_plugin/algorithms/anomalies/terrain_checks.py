"""Catching stations and DEMs that do not belong together. A survey holds the usable rows only."""

from __future__ import annotations

import numpy as np

from ...core.constants import FOOT, Array, Mask
from ...core.errors import InputError
from ...core.grids.dem import points_on
from ...core.mass.engine import Rules, Survey
from ...core.statistics import correlation
from ...core.terrain.topography import Materials, StationType
from ...layers.reading.stations import Stations
from ..common.job import Job
from .heights import station_type

#: A median difference from the DEM above this, in metres, suggests another height datum.
DATUM_SHIFT = 10.0
#: No two height datums differ by this much.
NO_DATUM_SHIFT = 300.0


def check_below_sea(job: Job, stations: Stations, height: Array, kind: StationType, materials: Materials) -> None:
    """Make sure that negative heights mean what the user intends."""
    below = stations.usable & (height < 0)
    if materials.overlays:
        inland = below & ~np.isnan(materials.overlays.lake_levels(stations.longitude, stations.latitude))
        if inland.any() and kind == StationType.GROUND_OR_DEPTH:
            raise InputError(
                f"{job.label('STATION_TYPE')} takes negative heights as depths of the sea, but {job.label('LAKES')} "
                f"says that there is no sea at {stations.describe(inland)}. Run those with another station type."
            )
        below &= ~inland
    if below.any() and kind == StationType.GROUND and not materials.dry_below_sea:
        job.log.warn(
            f"The ground is below sea level at {stations.describe(below)}, which is taken as the sea floor, with water "
            f"above. For dry land set {job.label('BELOW_SEA')} or {job.label('LAKES')}. For ships with the water "
            "depth as their height, set "
            f"{job.label('STATION_TYPE')}."
        )
    if below.any() and kind == StationType.GROUND_OR_DEPTH and materials.dry_below_sea:
        raise InputError(
            f"{job.label('STATION_TYPE')} takes negative heights as water depths, but {job.label('BELOW_SEA')} says "
            "that there is no water. Change one of the two."
        )


def flag_off_dems(stations: Stations, survey: Survey, cover: Array) -> None:
    """Flag the stations whose ground is unknown, and stop if none is on a DEM."""
    placed = stations.usable
    if not survey.footing.on_a_grid.any():
        raise InputError(_why_off(stations, survey))
    for rows, reason in (
        (~survey.footing.on_a_grid, "outside every DEM"),
        ((cover == 0) & (survey.footing.tier < 0), "no DEM has data within the radius"),
        (np.isnan(survey.ground), "no DEM has data under the station"),
    ):
        stations.flag(stations.spread(rows, placed) == 1, reason)
    stations.require_some()


def gap_rule(rules: Rules) -> str:
    """Say how ground is taken that no DEM covers."""
    return "at sea level" if rules.gaps_at_sea_level else ("flat at the station's ground elevation")


def check_cover(job: Job, stations: Stations, survey: Survey, cover: Array, rules: Rules) -> None:
    """Warn where part of the terrain had to be assumed."""
    rule = gap_rule(rules)
    if (cover < 1).any():
        job.log.warn(
            f"The DEMs do not cover the whole radius at {_describe(stations, cover < 1)}: 'dem_cover' is as low as "
            f"{cover.min():.4g}. The gaps are taken as {rule}. Add a coarser DEM that reaches farther, or lower the "
            "radius."
        )
    if (survey.footing.tier < 0).any():
        _suspect(stations, survey.footing.tier < 0, "no DEM data under the station")
        job.log.warn(
            f"No DEM has data under {_describe(stations, survey.footing.tier < 0)}, so 'dem_diff' is empty there, and "
            f"the nearest ground, which matters most, is taken as {rule}."
        )


def check_clearance(job: Job, stations: Stations, survey: Survey, dem_height: Array) -> None:
    """Warn of aircraft and ships that are under the ground."""
    below = survey.height < dem_height - 1
    if below.any():
        _suspect(stations, below, "below the DEM's surface")
        job.log.warn(
            f"The DEM is higher than {_describe(stations, below)}, by up to "
            f"{np.max((dem_height - survey.height)[below]):.0f} m, though they should be above the surface. Heights "
            "must be above sea level, not above the ground."
        )


def check_overburden(job: Job, stations: Stations, survey: Survey, dem_height: Array) -> None:
    """Warn of stations in a mine or a borehole that are far above the ground."""
    above = survey.height > dem_height + usual_misfit(survey)
    if above.any():
        _suspect(stations, above, "above the DEM's surface")
        job.log.warn(
            f"The DEM is lower than {_describe(stations, above)}, though they should be below the ground. Heights must "
            "be elevations, and not depths below the collar."
        )


def usual_misfit(survey: Survey) -> Array:
    """Return how far from its DEM a station on the ground may well be."""
    return np.clip(0.2 * survey.footing.sides.max(axis=1), 30, 500)


def check_ground_heights(job: Job, stations: Stations, survey: Survey, dem_height: Array) -> None:
    """Compare ground stations with the DEM, and name the likely cause of a mismatch."""
    known = np.isfinite(dem_height)
    if not known.any():
        return
    difference = survey.ground - dem_height
    _refuse_hillshade(survey, difference)
    far = abs(difference) > usual_misfit(survey)
    _suspect(stations, far, "a height far from the DEM's")
    high = known & (abs(dem_height) > 20)
    ratio = float(np.median(survey.ground[high] / dem_height[high])) if high.sum() > known.sum() / 4 else 1.0
    median = float(np.median(difference[known]))
    standard_error = 1.86 * float(np.median(abs(difference[known] - median))) / np.sqrt(known.sum())
    for feet, whose, setting, other, others_setting in (
        (1 / FOOT, "stations'", "HEIGHT_UNIT", "DEM's", "DEM_UNIT"),
        (FOOT, "DEM's", "DEM_UNIT", "stations'", "HEIGHT_UNIT"),
    ):
        if abs(ratio / feet - 1) < 0.1:
            job.log.warn(
                f"The stations' heights are about {ratio:.2f} times the DEM's, so the {whose} are probably in feet. "
                f"Set {job.label(setting)}. If the {other} were converted from feet but are in metres, set "
                f"{job.label(others_setting)} instead."
            )
            return
    if abs(median) > NO_DATUM_SHIFT:
        cause = (
            f"For an aircraft or a ship, set {job.label('STATION_TYPE')}."
            if median > 0
            else f"Each is taken to stand in a pit. For a mine or a borehole, set {job.label('STATION_TYPE')}."
        )
        job.log.warn(
            f"The stations lie systematically {abs(median):.0f} m {'above' if median > 0 else 'below'} the DEM, "
            f"though they should be on the ground. {cause}"
        )
    elif abs(median) > max(DATUM_SHIFT, 3 * standard_error):
        job.log.warn(
            f"The stations lie systematically {abs(median):.1f} m {'above' if median > 0 else 'below'} the DEM (the "
            "median of 'dem_diff'). The two may be on different height datums, such as ellipsoidal and orthometric. "
            "A coarse DEM does this too, where stations keep to the valleys. The surveyed heights were kept."
        )
    mirrored = far & (dem_height < 0) & (survey.ground > 0) & (abs(survey.ground + dem_height) < abs(difference) / 4)
    if mirrored.any() and station_type(job) == StationType.GROUND_OR_DEPTH:
        job.log.warn(
            f"The height is positive at {_describe(stations, mirrored)}, where the DEM has a sea about as deep. A "
            "water depth must be negative, or it is taken as a height on land."
        )
    if far.any():
        job.log.warn(
            f"The DEM differs widely from the height of {_describe(stations, far)}, by up to "
            f"{abs(difference[far]).max():.0f} m. The surveyed heights were kept. Check them: see 'flag'."
        )


def _refuse_hillshade(survey: Survey, difference: Array) -> None:
    for number, tier in enumerate(survey.nest.tiers):
        on_it = survey.footing.tier == number
        if on_it.any():
            lowest, highest = tier.height_range()
            shades = lowest >= 0 and 180 < highest <= 255 and highest - lowest > 20
            if (
                shades
                and np.median(abs(difference[on_it])) > 100
                and not _go_together(survey.ground[on_it], difference[on_it])
            ):
                raise InputError(
                    f"The raster '{tier.dem.name}' has values from {lowest:.0f} to {highest:.0f}, far from the "
                    "stations' heights, and looks like a hillshade. Choose the DEM from which it was made."
                )


def _go_together(ground: Array, difference: Array) -> bool:
    """Tell whether the raster rises and falls with the stations, as a DEM in another unit does."""
    return correlation(ground, ground - difference) > 0.8


def _suspect(stations: Stations, rows: Mask, reason: str) -> None:
    stations.suspect(stations.spread(rows) == 1, reason)


def _describe(stations: Stations, rows: Mask) -> str:
    return stations.describe(stations.spread(rows) == 1)


def _why_off(stations: Stations, survey: Survey) -> str:
    used, dems = stations.usable, [tier.dem for tier in survey.nest.tiers]
    swapped = stations.projection.to_lonlat(stations.y[used], stations.x[used])
    cure = "Check the CRS of the layers, or choose a DEM of this area."
    if any(len(points_on(dem, *swapped)[0]) for dem in dems):
        cure = "They would be on it with latitude and longitude (X and Y) swapped. Use 'Swap X and Y coordinates'."
    left, top, right, bottom = dems[0].bounds
    longitude, latitude = dems[0].to_lonlat(np.array((left + right) / 2), np.array((top + bottom) / 2))
    return (
        f"The stations of '{stations.name}' are outside every DEM. The first is at longitude "
        f"{stations.longitude[used][0]:.4f}°, latitude {stations.latitude[used][0]:.4f}°, and the middle of "
        f"'{dems[0].name}' at {longitude:.4f}°, {latitude:.4f}°. {cure}"
    )
