"""The main job beside Harmonica and GMT: 100,000 stations on a rough 3″ DEM, to 167 km."""

from __future__ import annotations

import tempfile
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

from .made_up import NORTH, STEP, WEST, read_field, rough_dem, stations_on_dem, survey_file
from .measuring import WORK, ours, quickest, rival, target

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


def main() -> None:
    """Run it."""
    print(f"\nComplete Bouguer anomaly, {STATIONS:,} stations, 3″ DEM to 167 km")
    with tempfile.TemporaryDirectory() as cache:
        waited = ours("bouguer", main_job(10), {"NUMBA_CACHE_DIR": cache + "/other"}, cancel_after=8)["seconds"]
        first, second = (ours("bouguer", main_job(10, RADIUS=3e5), {"NUMBA_CACHE_DIR": cache}) for _ in range(2))
    ours("bouguer", main_job(10))
    heights, position = gdal.Open(rough_dem()).ReadAsArray(), stations_on_dem(SAMPLED)
    np.save(WORK / "dem.npy", heights)
    stations = np.column_stack(position)[:RIVAL_SAMPLED].tolist()
    zones = {"heights": str(WORK / "dem.npy"), "grid": (WEST, NORTH, STEP), "stations": stations}
    theirs, gmt = rival("harmonica_zones", **zones), rival("gravprisms_zones", **zones)
    on = {cores: partial(ours, "bouguer", main_job(STATIONS), cores=cores, warm_up=main_job(10)) for cores in (1, 2)}
    alone, timed = quickest({"one": on[1], "two": on[2]}, 4).values()
    rate, found = STATIONS / timed["seconds"], read_field(str(WORK / "out.gpkg"), "topo_eff")[:SAMPLED]
    flat, fitted = converged(heights, position, False), converged(heights, position, True)

    print(f"  Gravity    {timed['seconds']:.2f} s, {rate:8.0f} stations a second; {errors(found, fitted)}")
    print(
        f"  Harmonica  {theirs['prisms']:,} prisms, {theirs['rate']:.1f} stations a second; "
        f"{errors(theirs['effects'], flat)}"
    )
    print(f"  gravprisms {gmt['rate']:.1f} stations a second; {errors(gmt['effects'], flat)}")
    plain = plain_sum((*stations[0], stations[0][2]), heights, (WEST, STEP, 0, NORTH, 0, -STEP), HAYFORD_RADIUS)
    print("  Each error is from the converged sum over that program's own ground: fitted, or flat cells.")
    target("That sum minus a plain sum over all cells, at one station, µGal", 1000 * abs(flat[0] - plain), most=1)
    target("Largest error, µGal", 1000 * abs(found - fitted).max(), most=5)
    target("Times Harmonica", rate / theirs["rate"], least=400)
    print(f"  Times gravprisms: {rate / gmt['rate']:.0f}")
    coarse = ours("bouguer", main_job(STATIONS, ACCURACY=50), repeats=3, cores=2)["seconds"]
    found = read_field(str(WORK / "out.gpkg"), "topo_eff")[:SAMPLED]
    print(f"  At 50 µGal: {STATIONS / coarse / theirs['rate']:.0f} times Harmonica; {errors(found, fitted)}")
    target("Two cores, times one", alone["seconds"] / timed["seconds"], least=1.7)
    target("Peak memory, GB", timed["gigabytes"], most=2)
    target("First compilation, s", first["seconds"] - second["seconds"], most=30)
    target("Runs that said so, of the first two", sum("Compiling" in each["log"] for each in (first, second)), most=1)
    delays = [
        ours("bouguer", main_job(STATIONS), cancel_after=share * timed["seconds"])["seconds"]
        for share in (0.05, 0.15, 0.5, 0.9)
    ]
    target("Longest delay after cancelling, also while compiling, s", max(waited, *delays), most=1)
