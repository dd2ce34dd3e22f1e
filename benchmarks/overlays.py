"""The main job beside the first release, and the same job with a density map and ice."""

from __future__ import annotations

from functools import partial

from .made_up import CELLS, NORTH, STEP, WEST, fractal, write_raster
from .measuring import WORK, ours, quickest, released, target
from .terrain import STATIONS, main_job


def overlays() -> dict[str, str]:
    """Return four rocks on cells of 15″, and glaciers on a third of the DEM's cells."""
    densities, ice = WORK / "densities.tif", WORK / "ice.tif"
    if not ice.exists():
        rocks = (1.2 * fractal((CELLS // 5, CELLS // 5), 100, 3)).round().clip(-2, 1)
        write_raster(densities, 2670 + 150 * rocks, WEST, NORTH, 5 * STEP)
        write_raster(ice, (150 * (fractal((CELLS, CELLS), 400, 4) - 0.43)).clip(0), WEST, NORTH, STEP)
    return {"DENSITY_MAP": str(densities), "ICE_THICKNESS": str(ice)}


def main() -> None:
    """Run it."""
    print(f"\nComplete Bouguer anomaly, {STATIONS:,} stations, with and without a density map and ice")
    runs = {"release": (released, {}), "plain": (ours, {}), "full": (ours, overlays())}
    timed = {
        name: partial(run, "bouguer", main_job(STATIONS, **more), cores=2, warm_up=main_job(10, **more))
        for name, (run, more) in runs.items()
    }
    release, plain, full = quickest(timed, 2).values()
    print(
        f"  The first release {release['seconds']:.1f} s, plain {plain['seconds']:.1f} s, full {full['seconds']:.1f} s"
    )
    target("Plain, times the release", plain["seconds"] / release["seconds"], most=1.05)
    target("With a density map and ice, times plain", full["seconds"] / plain["seconds"], most=3)
    target("Peak memory, GB", full["gigabytes"], most=2)
