"""The main job beside FMM3D, Harmonica, GMT and the first release: 100,000 stations on a rough 3″ DEM, to 167 km."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from osgeo import gdal

from gravity_plugin.core.constants import HAYFORD_RADIUS, MGAL
from gravity_plugin.core.grids.dem import LonLatGrid
from gravity_plugin.core.mass.engine import Rules
from gravity_plugin.core.tasks import Monitor
from gravity_plugin.core.terrain.topography import Materials, StationType, place_survey, terrain_effects
from tests.support.oracles import plain_sum

from .made_up import NORTH, SIDES, STEP, WEST, read_field, rough_dem, stations_on_dem, survey_file
from .measuring import WORK, against_release, ours, quickest, rival, target

STATIONS, SAMPLED, RIVAL_SAMPLED = 100_000, 1000, 16


def main_job(count: int, **changes: Any) -> dict[str, Any]:
    """Return the parameters of gravity:bouguer at its defaults."""
    layers = {"INPUT": survey_file(count), "DEMS": [rough_dem()], "OUTPUT": str(WORK / "out.gpkg")}
    return {**layers, "HEIGHT_FIELD": "height", "GRAVITY_FIELD": "gravity", **changes}


def converged(heights: Any, position: tuple[Any, Any, Any], fit: bool) -> Any:
    """Return topo_eff from the engine at a hundredth of its usual error."""
    rules = Rules(fit=fit, accuracy=Rules().accuracy / 100)
    survey, _ = place_survey(
        [LonLatGrid(heights, WEST, NORTH, STEP)], position, StationType.GROUND, HAYFORD_RADIUS, rules, Monitor()
    )
    return terrain_effects(survey, Materials(), rules, Monitor()).total / MGAL


def errors(found: Any, exact: Any) -> str:
    """Describe differences in mGal."""
    difference = 1000 * (np.asarray(found) - exact[: len(found)])
    rms = np.sqrt(np.mean(difference**2))
    return f"error {rms:.1f} µGal RMS, at most {abs(difference).max():.1f} ({len(found)} stations)"


def multipoles() -> dict[str, Any]:
    """Run FMM3D on the cells within 15′ of the stations."""
    longitude, latitude, height = stations_on_dem(STATIONS)
    np.save(WORK / "stations.npy", np.column_stack([(longitude - WEST) / STEP, (NORTH - latitude) / STEP, height]))
    files = {"heights": str(WORK / "dem.npy"), "stations": str(WORK / "stations.npy")}
    return rival("fmm3d_cells", **files, cells=(2100, 3900), sides=SIDES, checked=RIVAL_SAMPLED)


def main() -> None:
    """Run it."""
    print(f"\nComplete Bouguer anomaly, {STATIONS:,} stations, 3″ DEM to 167 km")
    ours("bouguer", main_job(10))
    heights, position = gdal.Open(rough_dem()).ReadAsArray(), stations_on_dem(SAMPLED)
    np.save(WORK / "dem.npy", heights)
    stations = np.column_stack(position)[:RIVAL_SAMPLED].tolist()
    zones = {"heights": str(WORK / "dem.npy"), "grid": (WEST, NORTH, STEP), "stations": stations}
    theirs, gmt = rival("harmonica_zones", **zones), rival("gravprisms_zones", **zones)
    fast, warm = multipoles(), {"warm_up": main_job(10)}
    in_memory = against_release("In memory", "bouguer", main_job(STATIONS), 1, **warm, in_memory=True)
    (alone,) = quickest({"one": partial(ours, "bouguer", main_job(STATIONS), cores=1, **warm)}).values()
    timed = against_release("The main job", "bouguer", main_job(STATIONS), 2, 5, **warm)
    rate, found = STATIONS / timed["seconds"], read_field(str(WORK / "out.gpkg"), "topo_eff")[:SAMPLED]
    flat, fitted = converged(heights, position, False), converged(heights, position, True)

    print(f"  Gravity    {timed['seconds']:.2f} s, {rate:8.0f} stations a second; {errors(found, fitted)}")
    print(
        f"  Harmonica  {theirs['prisms']:,} prisms, {theirs['rate']:.1f} stations a second; "
        f"{errors(theirs['effects'], flat)}"
    )
    print(f"  gravprisms {gmt['rate']:.1f} stations a second; {errors(gmt['effects'], flat)}")
    print(
        f"  FMM3D      {fast['cells']:,} cells, {fast['rate']:.0f} stations a second; "
        f"{errors(fast['errors'], 0 * flat)}"
    )
    plain = plain_sum((*stations[0], stations[0][2]), heights, (WEST, STEP, 0, NORTH, 0, -STEP), HAYFORD_RADIUS)
    print("  Each error is from the converged sum over that program's own ground: fitted, or flat cells.")
    target("That sum minus a plain sum over all cells, at one station, µGal", 1000 * abs(flat[0] - plain), most=1)
    target("Largest error, µGal", 1000 * abs(found - fitted).max(), most=5)
    target("Times Harmonica", rate / theirs["rate"], least=1200)
    target(
        "From a memory layer to a memory layer, times Harmonica",
        STATIONS / in_memory["seconds"] / theirs["rate"],
        least=1000,
    )
    target("Times FMM3D", rate / fast["rate"], least=2)
    print(f"  Times gravprisms: {rate / gmt['rate']:.0f}")
    coarse = ours("bouguer", main_job(STATIONS, ACCURACY=50), repeats=3, cores=2)["seconds"]
    found = read_field(str(WORK / "out.gpkg"), "topo_eff")[:SAMPLED]
    print(f"  At 50 µGal: {STATIONS / coarse / theirs['rate']:.0f} times Harmonica; {errors(found, fitted)}")
    target("Two cores, times one", alone["seconds"] / timed["seconds"], least=1.7)
    target("Peak memory, GB", timed["gigabytes"], most=1)
    delays = [
        ours("bouguer", main_job(STATIONS), cancel_after=share * timed["seconds"])["seconds"]
        for share in (0.05, 0.15, 0.5, 0.9)
    ]
    target("Longest delay after cancelling, s", max(delays), most=1)
