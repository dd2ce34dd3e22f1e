"""The terrain effect at 2,000 × 2,000 cells of the DEM, beside the first release, an FFT series, and stations."""

from __future__ import annotations

from typing import Any

import numpy as np
from osgeo import gdal

from .made_up import NORTH, SIDES, STEP, WEST, read_field, rough_dem, write_points
from .measuring import WORK, against_release, ours, rival, target

FIRST, SIDE = 2000, 2000
#: The stations that are timed are a solid square of nodes, which suits them best.
TIMED_SIDE, SCATTERED = 500, 20_000


def main() -> None:
    """Run it."""
    print(f"\nTerrain effect on {SIDE:,} × {SIDE:,} cells of a 3″ DEM, to 167 km")

    def grid(side: int) -> dict[str, object]:
        west, north = WEST + FIRST * STEP, NORTH - FIRST * STEP
        extent = f"{west},{west + side * STEP},{north - side * STEP},{north} [EPSG:4326]"
        return {"DEMS": [rough_dem()], "EXTENT": extent, "OUTPUT": str(WORK / "out.tif")}

    heights = gdal.Open(rough_dem()).ReadAsArray()[FIRST:, FIRST:]

    def stations(name: str, rows: Any, columns: Any) -> dict[str, object]:
        place = WEST + (FIRST + columns + 0.5) * STEP, NORTH - (FIRST + rows + 0.5) * STEP
        nodes = write_points(WORK / "nodes.gpkg", *place, height=heights[rows, columns].astype(float))
        return {"INPUT": nodes, "HEIGHT_FIELD": "height", "DEMS": [rough_dem()], "OUTPUT": str(WORK / f"{name}.gpkg")}

    samples = {
        "scattered": np.random.default_rng(5).integers(0, SIDE, (2, SCATTERED)),
        "square": np.indices((TIMED_SIDE, TIMED_SIDE)).reshape(2, -1) + (SIDE - TIMED_SIDE) // 2,
    }
    ours("terraingrid", grid(40))
    ours("terrain", stations("scattered", *samples["scattered"]))
    timed = against_release("The grid", "terraingrid", grid(SIDE), 2, 2, warm_up=grid(40))
    as_stations = ours("terrain", stations("square", *samples["square"]))
    values = gdal.Open(str(WORK / "out.tif")).ReadAsArray()
    differences = np.concatenate(
        [values[tuple(at)] - read_field(str(WORK / f"{name}.gpkg"), "topo_eff") for name, at in samples.items()]
    )
    rms = np.sqrt(np.mean(np.square(differences)))
    a_node, a_station = timed["seconds"] / SIDE**2, as_stations["seconds"] / TIMED_SIDE**2
    print(
        f"  {timed['seconds']:.0f} s, {timed['gigabytes']:.2f} GB; {1e6 * a_node:.1f} µs a node, "
        f"{1e6 * a_station:.1f} µs a station; they differ by {1000 * rms:.1f} µGal RMS"
    )
    np.save(WORK / "dem.npy", gdal.Open(rough_dem()).ReadAsArray())
    files = {"heights": str(WORK / "dem.npy"), "output": str(WORK / "fft.npy")}
    series = rival("fft_series", **files, cells=(FIRST, FIRST + SIDE), sides=SIDES)
    missed = 1000 * (
        np.load(WORK / "fft.npy")[tuple(samples["scattered"])] - read_field(str(WORK / "scattered.gpkg"), "terr_corr")
    )
    print(
        f"  The FFT series: {series['seconds']:.1f} s; error {np.sqrt(np.mean(missed**2)):.0f} µGal RMS, at most "
        f"{abs(missed).max():.0f}"
    )
    target(f"Largest difference at {len(differences):,} nodes, mGal", np.abs(differences).max(), most=0.02)
