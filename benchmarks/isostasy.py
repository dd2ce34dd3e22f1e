"""Roots and the whole Earth, beside the terrain run on the same stations."""

from __future__ import annotations

from functools import partial

from .made_up import global_dem, rough_dem
from .measuring import ours, quickest, target
from .terrain import STATIONS, main_job


def main() -> None:
    """Run it."""
    print(f"\nIsostasy and the whole Earth, {STATIONS:,} stations")
    ours("bouguer", main_job(10))
    job = main_job(STATIONS, DEMS=[rough_dem(), global_dem()])
    without_gravity = {name: value for name, value in job.items() if name != "GRAVITY_FIELD"}
    runs = {
        "terrain": ("terrain", without_gravity),
        "Airy and Pratt": ("isostatic", {**without_gravity, "MODELS": [0, 1], "BOUGUER_FIELD": "value"}),
        "whole Earth": ("sphericalbouguer", job),
        "whole Earth with oceans": ("sphericalbouguer", {**job, "OCEANS": True}),
    }
    timed = quickest({name: partial(ours, *run) for name, run in runs.items()}, 2)
    seconds = {name: answer["seconds"] for name, answer in timed.items()}
    print("  " + "; ".join(f"{name} {value:.1f} s" for name, value in seconds.items()))
    for name in list(runs)[1:]:
        target(f"{name}, times terrain", seconds[name] / seconds["terrain"], most=2)
