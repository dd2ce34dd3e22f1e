"""Jobs whose time is mostly set-up, beside the first release: few stations, sparse ones, and the first run of all."""

from __future__ import annotations

import tempfile
from typing import Any, Callable

import numpy as np
from osgeo import gdal

from .made_up import NORTH, STEP, WEST, rough_dem, write_points
from .measuring import DATA, WORK, against_release, ours, released, target
from .terrain import main_job

#: South Africa has about one station to 100 km², and the middle 3° × 3° of the benchmark's DEM would have this many.
SPARSE = 900


def compiling(run: Callable[..., dict[str, Any]]) -> float:
    """Return the seconds by which a first run is longer than a second. The radius brings in the DEM's edges."""
    with tempfile.TemporaryDirectory() as cache:
        first, second = (run("bouguer", main_job(10, RADIUS=3e5), {"NUMBA_CACHE_DIR": cache}) for _ in range(2))
    if ["Compiling" in each["log"] for each in (first, second)] != [True, False]:
        raise RuntimeError("The first run, and only that, must say that it compiles.")
    return float(first["seconds"] - second["seconds"])


def main() -> None:
    """Run it."""
    print("\nSmall and sparse jobs")
    warm = {"warm_up": main_job(10)}
    against_release("500 stations", "bouguer", main_job(500), 2, 7, **warm)
    u, v = np.random.default_rng(6).uniform(1200, 4800, (2, SPARSE))
    height = gdal.Open(rough_dem()).ReadAsArray()[v.astype(int), u.astype(int)].astype(float)
    layer = write_points(
        WORK / "sparse.gpkg", WEST + u * STEP, NORTH - v * STEP, height=height, gravity=979_700 - 0.2 * height
    )
    against_release("A station to 100 km²", "bouguer", main_job(10, INPUT=layer), 1, 5, **warm)
    if DATA.exists():
        y, x, height, gravity = np.loadtxt(DATA / "south-africa" / "stations.csv", delimiter=",", skiprows=1).T
        layer = write_points(WORK / "africa.gpkg", x, y, height=height, gravity=gravity)
        job = main_job(10, INPUT=layer, DEMS=[str(DATA / "global" / "topography-10m.nc")], STATION_TYPE=2)
        against_release("South Africa", "bouguer", job, 1, **warm)

    earlier, now = np.min([[compiling(released), compiling(ours)] for _ in range(2)], axis=0)
    target(f"First compilation ({now:.1f} s against {earlier:.1f}), times the first release's", now / earlier, most=0.5)
    with tempfile.TemporaryDirectory() as cache:
        waited = ours("bouguer", main_job(10), {"NUMBA_CACHE_DIR": cache}, cancel_after=6)["seconds"]
    target("Delay after cancelling while compiling, s", waited, most=1)
