"""A DEM far larger than the memory budget, and a million stations."""

from __future__ import annotations

import tempfile

import numpy as np
from osgeo import gdal

from .made_up import CONTINENT_CELLS, NORTH, WEST, continent, read_field, write_points
from .measuring import WORK, against_release, ours, target
from .terrain import main_job

#: The stations keep this many cells from the mosaic's edge, which is about the radius.
MARGIN = 6900
COMPARED = 200
#: A budget in GB that holds all that the compared stations need.
AMPLE = 16


def main() -> None:
    """Run it."""
    ours("bouguer", main_job(10))
    _mosaic()
    print("\nA million stations, 3″ DEM to 167 km")
    tenth = ours("bouguer", main_job(100_000), repeats=3)
    in_tenth = read_field(str(WORK / "out.gpkg"), "topo_eff")
    whole = ours("bouguer", main_job(1_000_000))
    print(f"  {whole['seconds']:.1f} s; a tenth of them, {tenth['seconds']:.1f} s")
    difference = read_field(str(WORK / "out.gpkg"), "topo_eff")[: len(in_tenth)] - in_tenth
    target("Largest difference between the two runs, µGal", 1000 * abs(difference).max(), most=5)
    target("Ten times the stations, times the time", whole["seconds"] / tenth["seconds"], most=11)
    target("Peak memory, GB", whole["gigabytes"], most=2.5)


def _mosaic() -> None:
    print(f"\n10,000 stations all over a mosaic of {CONTINENT_CELLS**2 / 1e9:.1f} billion 1″ cells, to 167 km")
    dem, output = gdal.Open(continent()), str(WORK / "out.gpkg")
    u, v = np.random.default_rng(4).uniform(MARGIN, CONTINENT_CELLS - MARGIN, (2, 10_000))
    nearest = np.argsort(np.hypot(u - u.mean(), v - v.mean()))
    u, v = u[nearest], v[nearest]
    height = np.array([dem.ReadAsArray(int(i), int(j), 1, 1)[0, 0] for i, j in zip(u, v)], float)

    def job(count: int) -> dict[str, object]:
        place = WEST + u[:count] / 3600, NORTH - v[:count] / 3600
        stations = write_points(WORK / f"continent-{count}.gpkg", *place, height=height[:count])
        return {"INPUT": stations, "HEIGHT_FIELD": "height", "DEMS": [continent()], "OUTPUT": output}

    plain, streamed = against_release("The mosaic", "terrain", job(len(u)), 1, 1), read_field(output, "topo_eff")
    with tempfile.TemporaryDirectory(dir=WORK) as cache:
        filling, cached = (ours("terrain", {**job(len(u)), "CACHE_FOLDER": cache}) for _ in range(2))
    print(
        f"  {plain['seconds']:.0f} s; filling a cache, {filling['seconds']:.0f} s; with it, {cached['seconds']:.0f} s"
    )
    target(
        "Largest difference with the cache, µGal", 1000 * abs(read_field(output, "topo_eff") - streamed).max(), most=5
    )
    target("Peak memory, GB", max(each["gigabytes"] for each in (plain, filling, cached)), most=2.5)
    held = ours("terrain", {**job(COMPARED), "MEMORY": AMPLE})["gigabytes"]
    difference = 1000 * abs(read_field(output, "topo_eff") - streamed[:COMPARED]).max()
    target(
        f"Largest difference of {COMPARED} stations with their DEM in memory ({held:.1f} GB), µGal", difference, most=5
    )
