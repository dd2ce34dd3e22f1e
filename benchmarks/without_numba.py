"""The engine with numpy alone, beside Harmonica, which has numba, and beside the first release without it."""

from __future__ import annotations

import csv
from functools import partial
from typing import Any

import numpy as np
from osgeo import gdal

from .made_up import NORTH, STEP, WEST, read_field, rough_dem, stations_on_dem, write_points
from .measuring import DATA, WORK, ours, quickest, released, rival, target
from .terrain import main_job

NO_NUMBA = {"NUMBA_DISABLE_JIT": "1"}
COLUMNS = ("lonWGS84", "latWGS84", "zWGS84", "OG")
OUTPUT = str(WORK / "out.gpkg")


def harmonica_rate(heights: Any, grid: tuple[float, float, float], stations: Any) -> float:
    """Return its stations a second, with the usual zones as far as the DEM is fine enough for them."""
    np.save(WORK / "zoned.npy", heights)
    answer = rival("harmonica_zones", heights=str(WORK / "zoned.npy"), grid=grid, stations=stations[:12].tolist())
    print(
        f"  Harmonica, {3600 * grid[2]:.0f}″ cells: {answer['prisms']:,} prisms, {answer['rate']:.1f} stations a second"
    )
    return float(answer["rate"])


def compare(name: str, job: dict[str, Any], theirs: float) -> float:
    """Return the rate of a Bouguer anomaly without numba, and check it against the compiled one."""
    ours("bouguer", job)
    compiled = read_field(OUTPUT, "topo_eff")
    (timed,) = quickest({name: partial(ours, "bouguer", job, NO_NUMBA)}).values()
    rate = len(compiled) / timed["seconds"]
    print(f"  {name}, {len(compiled):,} stations: {timed['seconds']:.1f} s, {rate:.0f} a second")
    target(f"{name}, times Harmonica", rate / theirs, least=8)
    difference = 1000 * abs(read_field(OUTPUT, "topo_eff") - compiled).max()
    target(f"{name}, largest difference from the compiled result, µGal", difference, most=5)
    target(f"{name}, peak memory, GB", timed["gigabytes"], most=2)
    return float(rate)


def clear_lake(usual_rate: float) -> None:
    """Compare on real stations, on a 30″ DEM with the sea in reach."""
    with open(DATA / "clear-lake" / "stations.csv", encoding="utf-8") as file:
        rows = [tuple(float(row[name]) for name in COLUMNS) for row in csv.DictReader(file)]
    table = np.array(rows, [(name, float) for name in COLUMNS])
    table = table[table["latWGS84"] < 38.8]
    place, height = (table["lonWGS84"], table["latWGS84"]), table["zWGS84"] + 30.2
    dems = [str(DATA / "clear-lake" / "dem-30s.nc"), str(DATA / "global" / "topography-10m.nc")]
    layer = write_points(WORK / "clear-lake.gpkg", *place, height=height, gravity=table["OG"])
    mosaic = gdal.Warp("", dems[::-1], format="MEM", outputBounds=(-127, 35.5, -119.5, 43), width=900, height=900)
    rate = harmonica_rate(mosaic.ReadAsArray().clip(0), (-127, 43, 1 / 120), np.column_stack([*place, height]))
    own = compare("Clear Lake", main_job(10, INPUT=layer, DEMS=dems), usual_rate)
    print(f"  Clear Lake, times Harmonica without its zone of 3″ cells, which this DEM lacks: {own / rate:.1f}")


def tutorial() -> None:
    """Compare the tutorial's first two steps with the first release's."""
    stations, dem = str(WORK / "example.gpkg"), str(WORK / "example.tif")
    steps = {"example": {"OUTPUT": stations, "OUTPUT_DEM": dem}, "bouguer": main_job(10, INPUT=stations, DEMS=[dem])}
    for name, job in steps.items():
        (now,) = quickest({name: partial(ours, name, job, NO_NUMBA)}).values()
        earlier = released(name, job, NO_NUMBA)["seconds"]
        print(f"  The tutorial's {name}: {now['seconds']:.1f} s, and {earlier:.1f} s in the first release")
        target(f"The tutorial's {name}, times as fast", earlier / now["seconds"], least=10)


def main() -> None:
    """Run it."""
    print("\nComplete Bouguer anomaly without numba")
    stations = np.column_stack(stations_on_dem(12))
    rate = harmonica_rate(gdal.Open(rough_dem()).ReadAsArray(), (WEST, NORTH, STEP), stations)
    compare("The main job", main_job(5000), rate)
    if DATA.exists():
        clear_lake(rate)
    tutorial()
