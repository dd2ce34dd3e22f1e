"""The spectrum beside one least-squares fit a frequency, and the Gaussian filter beside the direct sum."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from tests.support.oracles import direct_gaussian, direct_power

from .made_up import read_field, write_points
from .measuring import WORK, ours, target


def scattered(count: int, span: float) -> tuple[str, Any, Any, Any]:
    """Return a file of points in a square of this many degrees, and its longitudes, latitudes and values."""
    random = np.random.default_rng(3)
    longitude, latitude = random.uniform(-span / 2, span / 2, (2, count)) + np.array([[50], [35]])
    values = 30 * np.sin(longitude) * np.cos(1.7 * latitude) + random.normal(0, 10, count)
    path = WORK / f"scattered-{count}-{span:g}.gpkg"
    if not path.exists():
        write_points(path, longitude, latitude, value=values)
    return str(path), longitude, latitude, values


def main() -> None:
    """Run it."""
    print("\nSpectrum of 27,000 points at 200 × 200 frequencies")
    path, longitude, latitude, values = scattered(27_000, 5)
    settings = {"INPUT": path, "VALUE_FIELDS": ["value"], "FREQUENCIES": 200, "OUTPUT": str(WORK / "out.gpkg")}
    seconds, began = ours("spectrum", settings, repeats=3)["seconds"], time.perf_counter()
    for frequency in range(1, 201):
        direct_power(longitude, latitude, values, frequency / 10, 3.3)
    direct = 200 * (time.perf_counter() - began)
    print(f"  Gravity {seconds:.2f} s, layer in to layer out; lstsq {direct:.0f} s, scaled from 200 frequencies")
    target("Times lstsq", direct / seconds, least=50)

    print("\nGaussian filter of radius 100 km, on points in a square of 20°")
    runs = {}
    for count in (100_000, 1_000_000):
        path, longitude, latitude, values = scattered(count, 20)
        runs[count] = ours(
            "gaussian", {"INPUT": path, "VALUE_FIELD": "value", "RADIUS_KM": 100, "OUTPUT": settings["OUTPUT"]}
        )
        print(f"  {count:,} points: {runs[count]['seconds']:.1f} s")
    error = read_field(str(WORK / "out.gpkg"), "regional")[:100] - direct_gaussian(
        longitude, latitude, values, 100e3, range(100)
    )
    target("Largest error at 100 points, % of the field's SD", 100 * abs(error).max() / values.std(), most=0.1)
    target("Peak memory, GB", runs[1_000_000]["gigabytes"], most=2)
    target("Time for ten times the points", runs[1_000_000]["seconds"] / runs[100_000]["seconds"], most=20)
