"""A whole airborne survey, beside one Cholesky factorization of the order that it would have to be thinned to."""

from __future__ import annotations

import time

import numpy as np
from scipy import linalg

from tests.support.flights import Simulation

from .made_up import read_field, write_points
from .measuring import WORK, ours, target

ORDER, TIMED_ORDER = 26_163, 9000


def survey(side: float, targets: int) -> dict[str, str]:
    """Return the parameters for a square survey with a point every 70 m, and the noise left to be estimated."""
    paths = [WORK / f"{name}-{side:.0f}.gpkg" for name in ("flight", "ground")]
    if not paths[1].exists():
        made = Simulation(0, side, 69.7, targets, waves=300)
        write_points(
            paths[0], *made.lonlat(made.flight), height=made.flight[:, 2], value=made.clean + 2 * made.unit_noise
        )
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
        tenth, whole = (ours(name, survey(*size)) for size in ((185e3, 550), (600e3, 5500)))
        misfit = read_field(str(WORK / "out.gpkg"), "misfit")
        print(
            f"  {name}: {whole['seconds']:.1f} s, a tenth {tenth['seconds']:.1f} s; error {np.nanstd(misfit):.2f} "
            "mGal SD"
        )
        target("Share of the Cholesky's time", whole["seconds"] / rival, most=1)
        target("Time for ten times the points", whole["seconds"] / tenth["seconds"], most=13)
        target("Peak memory, GB", whole["gigabytes"], most=3)
