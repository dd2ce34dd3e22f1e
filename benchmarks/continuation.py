"""A whole airborne survey, beside one Cholesky factorization of the order that it would have to be thinned to."""

from __future__ import annotations

import time
from functools import partial

import numpy as np
from scipy import linalg
from scipy.interpolate import CubicSpline

from tests.support.flights import Flown

from .made_up import read_field, write_points
from .measuring import WORK, ours, quickest, released, target

ORDER, TIMED_ORDER = 26_163, 9000
SIZES = ((180e3, 550), (600e3, 5500))


def survey(side: float, targets: int) -> dict[str, str]:
    """Return the parameters for a square survey with filtered noise and a tie line every 60 km. Nothing is given."""
    paths = [WORK / f"{name}-{side:.0f}.gpkg" for name in ("filtered-flight", "filtered-ground")]
    if not paths[1].exists():
        made = Flown(0, side=side, ties=round(side / 60e3), targets=targets, waves=300)
        # The lines are flown at 100 m/s, and sampled every 81 m.
        along = np.arange(0, side, 81.1) / 100
        columns = np.column_stack([made.flight, made.values]).reshape(made.line.max() + 1, -1, 4)
        *place, values = CubicSpline(np.arange(columns.shape[1]), columns, axis=1)(along).reshape(-1, 4).T
        write_points(paths[0], *made.lonlat(np.column_stack(place)), height=place[2], value=values.round(2))
        write_points(paths[1], *made.lonlat(made.targets), height=made.targets[:, 2], value=made.truth)
    fields = {"VALUE_FIELD": "value", "HEIGHT_FIELD": "height", "TARGET_HEIGHT_FIELD": "height", "CHECK_FIELD": "value"}
    return {"INPUT": str(paths[0]), "TARGETS": str(paths[1]), "OUTPUT": str(WORK / "out.gpkg"), **fields}


def main() -> None:
    """Run it."""
    print("\nContinuation of 525,000 points to 5,500 targets")
    WORK.mkdir(parents=True, exist_ok=True)
    matrix, began = np.asfortranarray(np.eye(TIMED_ORDER) + 0.5), time.perf_counter()
    linalg.cholesky(matrix, overwrite_a=True, check_finite=False)
    rival = (time.perf_counter() - began) * (ORDER / TIMED_ORDER) ** 3
    print(f"  Cholesky of order {ORDER:,}: {rival:.0f} s, scaled from {TIMED_ORDER:,}")
    for name in ("collocation", "poisson"):
        tenth, whole = (ours(name, survey(*size)) for size in SIZES)
        misfit = read_field(str(WORK / "out.gpkg"), "misfit")
        print(
            f"  {name}: {whole['seconds']:.1f} s, a tenth {tenth['seconds']:.1f} s; error {np.nanstd(misfit):.2f} "
            "mGal SD"
        )
        target("Share of the Cholesky's time", whole["seconds"] / rival, most=1)
        target("Time for ten times the points", whole["seconds"] / tenth["seconds"], most=13)
        target("Peak memory, GB", whole["gigabytes"], most=3)
        if name == "collocation":
            runs = {
                run.__name__: partial(run, name, survey(*SIZES[1]), warm_up=survey(*SIZES[0]))
                for run in (ours, released)
            }
            now, earlier = (each["seconds"] for each in quickest(runs, 2).values())
            error = np.nanstd(read_field(str(WORK / "out.gpkg"), "misfit"))
            print(f"  in turns with the first release: {now:.1f} s and {earlier:.1f} s; its error {error:.2f} mGal SD")
            target("Share of the release's time", now / earlier, most=0.5)
    names = ("INPUT", "VALUE_FIELD", "HEIGHT_FIELD", "OUTPUT")
    tenth, whole = (ours("crossovers", {key: survey(*size)[key] for key in names}) for size in SIZES)
    print(f"  crossovers: {whole['seconds']:.1f} s, a tenth {tenth['seconds']:.1f} s")
    target("Time for ten times the points", whole["seconds"] / tenth["seconds"], most=12)
