"""A national network's adjustment, beside a tenth of it."""

from __future__ import annotations

import numpy as np

from tests.support.fieldwork import fieldwork

from .made_up import read_field, write_points
from .measuring import WORK, ours, target


def routes_of(stations: int, scattered: bool) -> list[list[int]]:
    """Return days of 50 visits from and to the base: ten new stations, and others from nearby or from anywhere."""
    random, routes = np.random.default_rng(0), []
    for first in range(0, stations, 10):
        others = random.integers(0, stations, 38) if scattered else (first + random.integers(-100, 100, 38)) % stations
        routes.append([0, *random.permutation([*range(first, first + 10), *others]), 0])
    return routes


def main() -> None:
    """Run it."""
    output = str(WORK / "out.gpkg")
    for scattered in (False, True):
        print(f"\nAdjusting loops of 100 readings, tied {'at random' if scattered else 'to their neighbours'}")
        runs = {}
        for stations in (1000, 10_000):
            work = fieldwork(routes=routes_of(stations, scattered), repeats=2, minutes=12)
            work.reading[::1000] += 0.3
            path = write_points(WORK / "readings.gpkg", *work.places[work.station].T, **work.columns())
            more = {"READINGS": str(WORK / "adjusted.gpkg"), "REPORT": str(WORK / "report.html"), "OUTLIERS": 1}
            runs[stations] = ours("adjustsurvey", {"INPUT": path, **work.base(), "OUTPUT": output, **more})
            truth = work.gravity[list(dict.fromkeys(work.station))]
            scores = (read_field(output, "gravity") - truth)[1:] / read_field(output, "sd")[1:]
            print(
                f"  {len(work.day):,} readings, {stations:,} stations: {runs[stations]['seconds']:.1f} s; real errors "
                f"{np.sqrt(np.mean(scores**2)):.2f} times the stated ones"
            )
        target("Peak memory, GB", runs[10_000]["gigabytes"], most=1)
        target("Time for ten times the readings", runs[10_000]["seconds"] / runs[1000]["seconds"], most=20)
