"""Synthesis to degree 2190 beside pyharm. Both start from coefficients in memory, and give the vector of gravity."""

from __future__ import annotations

import time
from typing import Any, Callable

import numpy as np

from gravity_plugin.core.anomalies.normal_gravity import WGS84
from gravity_plugin.core.harmonics.models import Disturbing, Kind, Model
from gravity_plugin.core.harmonics.series import Series
from gravity_plugin.core.tasks import Monitor
from tests.support.harmonics import GM, RADIUS, gfc_text, kaula

from .made_up import write_points
from .measuring import WORK, ours, rival, target

DEGREE, POINTS, RIVAL_POINTS = 2190, 26_000, 1300


def median_run(compute: Callable[[], Any]) -> tuple[float, Any]:
    """Return the median seconds of three runs, and gravity in mGal."""
    times = []
    for _ in range(3):
        began, result = time.perf_counter(), compute()
        times.append(time.perf_counter() - began)
    return float(np.median(times)), result.gravity * 1e5


def main() -> None:
    """Run it."""
    print(f"\nSynthesis to degree {DEGREE}")
    rows, random = kaula(DEGREE), np.random.default_rng(0)
    series = Series.of(DEGREE, *rows[:, :2].T.astype(int), rows[:, 2:])
    field = Disturbing.of(Model("", Kind.GRAVITY, series, GM, RADIUS), WGS84, 0)
    WORK.mkdir(parents=True, exist_ok=True)
    np.save(WORK / "coefficients.npy", series.coefficients)
    points = random.uniform((-109, 35, 1000), (-103, 41, 8000), (POINTS, 3))
    spread = np.column_stack(
        [random.uniform(-180, 180, 64), [*np.linspace(-90, 90, 61), 89.9, 89.999, -89.99], random.uniform(0, 4000, 64)]
    )
    steps = np.arange(360) / 60
    theirs = rival(
        "pyharm_synthesis",
        **{"coefficients": str(WORK / "coefficients.npy"), "degree": DEGREE, "gm": GM, "radius": RADIUS},
        **{"points": points[:RIVAL_POINTS].tolist(), "spread": spread.tolist()},
        **{"longitudes": (steps + 50).tolist(), "latitudes": (41 - steps).tolist()},
    )
    everywhere = field.at_points(*spread.T, Monitor()).gravity * 1e5
    scattered, at_points = median_run(lambda: field.at_points(*points.T, Monitor()))
    gridded, on_grid = median_run(lambda: field.on_grid((50, 1 / 60, 360), 41 - steps, 0, Monitor()))
    slow = theirs["points"][0] * POINTS / RIVAL_POINTS
    print(f"  {POINTS:,} points: Gravity {scattered:.2f} s, pyharm {slow:.0f} s, scaled from {RIVAL_POINTS:,}")
    print(f"  360 × 360 grid: Gravity {gridded:.2f} s, pyharm {theirs['grid'][0]:.2f} s")
    for name, found in (("points", at_points[:RIVAL_POINTS]), ("grid", on_grid), ("spread", everywhere)):
        label = "from pole to pole" if name == "spread" else name
        target(f"Largest difference, {label}, mGal", abs(found - theirs[name][1]).max(), most=0.001)
    target("Points, times as fast", slow / scattered, least=10)
    target("Grid, times as long", gridded / theirs["grid"][0], most=2)

    if not (WORK / "model.gfc").exists():
        (WORK / "model.gfc").write_text(gfc_text(rows))
    layer = write_points(WORK / "flight.gpkg", *points.T[:2], height=points[:, 2])
    whole = ours(
        "modelpoints",
        {"INPUT": layer, "HEIGHT_FIELD": "height", "MODEL": str(WORK / "model.gfc"), "OUTPUT": str(WORK / "out.gpkg")},
    )
    print(f"  The points from files to file, with the reading of the model: {whole['seconds']:.1f} s")
    print(f"  That is {slow / whole['seconds']:.1f} times as fast as pyharm is without any files")
