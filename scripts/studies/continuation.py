"""Continuation against known truths: python -m scripts.studies.continuation [NAME ...]

The names are simulation, filtered, mountains and stations.
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from tests.support.flights import Flown, Simulation

from .common import DATA, TOPOGRAPHY, column, point_layer, print_table, run

METHODS = {
    "Collocation": ("collocation", {}),
    "Forsberg": ("collocation", {"COVARIANCE": 1}),
    "Poisson": ("poisson", {}),
}
FIELDS = {"VALUE_FIELD": "value", "HEIGHT_FIELD": "height", "TARGET_HEIGHT_FIELD": "height", "CHECK_FIELD": "value"}
SEEDS = range(4)
EGM2008 = str(DATA / "models/egm2008-360.gfc.gz")


def errors(method: str, **parameters: Any) -> tuple[float, float, float]:
    """Return the misfit's mean and SD, and the RMS of the stated errors."""
    name, own = METHODS[method]
    result = run(name, **FIELDS, **own, **parameters)
    stated = np.sqrt(np.nanmean(column(result["OUTPUT"], "cont_sd") ** 2)) if name == "collocation" else np.nan
    return result["MISFIT_MEAN"], result["MISFIT_SD"], float(stated)


def simulation() -> None:
    """Plane waves, beside the best that any method can do."""
    rows = []
    for noise in (1, 2):
        limits, found = [], []
        for made in map(Simulation, SEEDS):
            flight = point_layer(
                *made.lonlat(made.flight), height=made.flight[:, 2], value=made.clean + noise * made.unit_noise
            )
            targets = point_layer(*made.lonlat(made.targets), height=made.targets[:, 2], value=made.truth)
            limits.append(made.limit(noise))
            found.append([errors(method, INPUT=flight, TARGETS=targets, NOISE=noise) for method in METHODS])
        rows.append((noise, "The limit", np.mean(limits), 1.0, "", ""))
        for method, (_, sd, stated) in zip(METHODS, np.transpose(found, (1, 2, 0))):
            honesty = f"{(stated / sd).min():.2f} to {(stated / sd).max():.2f}" if np.isfinite(stated).all() else ""
            rows.append((noise, method, sd.mean(), np.mean(sd / limits), f"{(sd / limits).max():.2f}", honesty))
    print_table(("Noise", "Method", "SD", "÷ limit", "Worst seed", "Stated ÷ real"), rows)


def flown_errors(made: Flown, values: Any) -> list[float]:
    """Return the filter and the noise that are found; collocation's RMS error and its stated share; and Poisson's."""
    layers = {
        "INPUT": point_layer(*made.lonlat(made.flight), height=made.flight[:, 2], value=values),
        "TARGETS": point_layer(*made.lonlat(made.targets), height=made.targets[:, 2], value=made.truth),
    }
    best, poisson = (run(name, **FIELDS, **layers) for name in ("collocation", "poisson"))
    error, other = (float(np.hypot(each["MISFIT_MEAN"], each["MISFIT_SD"])) for each in (best, poisson))
    stated = np.sqrt(np.mean(column(best["OUTPUT"], "cont_sd") ** 2))
    return [best["USED_FILTER_KM"], best["USED_NOISE"], error, stated / error, other]


def print_ranges(cases: dict[str, list[list[float]]]) -> None:
    """Print the mean and the range over the seeds of what `flown_errors` gives, and of any limit."""
    rows = [
        (name, *(f"{each.mean():.2f} ({each.min():.2f} to {each.max():.2f})" for each in np.transpose(found)))
        for name, found in cases.items()
    ]
    print_table(("Case", "Filter (km)", "Noise", "Collocation", "Predicted ÷ true", "Poisson", "Limit"), rows)


def filtered() -> None:
    """The same waves, with the filtered noise and the biases of real lines, and nothing given."""
    for seconds in (60, 100, 150):
        flown = (Flown(seed, seconds) for seed in range(6))
        print_ranges({f"{seconds} s": [[*flown_errors(made, made.values), made.best_error()] for made in flown]})


def mountains() -> None:
    """EGM2008 to degree 360, plus the residual terrain of Colorado, flown at 6 km."""
    random, dems = np.random.default_rng(0), [str(DATA / "colorado/dem-30s.nc"), TOPOGRAPHY]

    def truth(x: Any, y: Any, height: Any, kind: int) -> Any:
        layer = point_layer(x, y, height=height)
        model = column(run("modelpoints", INPUT=layer, HEIGHT_FIELD="height", MODEL=EGM2008)["OUTPUT"], "ggm_anom")
        return model + column(
            run("rtm", INPUT=layer, HEIGHT_FIELD="height", DEMS=dems, STATION_TYPE=kind)["OUTPUT"], "rtm_eff"
        )

    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(-106.8, -104.2, 0.025), np.arange(36.5, 38.6, 0.09)))
    height = 6000 + 300 * np.sin(y * 50)
    flight = point_layer(x, y, height=height, value=truth(x, y, height, 1) + random.normal(size=len(x)))
    x, y = random.uniform((-106.6, 36.7), (-104.4, 38.4), (500, 2)).T
    height = -column(
        run("terrain", INPUT=point_layer(x, y, height=0 * x), HEIGHT_FIELD="height", DEMS=dems)["OUTPUT"], "dem_diff"
    )
    layers = {"INPUT": flight, "TARGETS": point_layer(x, y, height=height, value=truth(x, y, height, 0)), "NOISE": 1}
    # The model is cut lower than the truth's, so that the survey has a signal of its own to continue.
    steps = {
        "Model to 180": {"MODEL": EGM2008, "MAX_DEGREE": 180},
        "and terrain": {"MODEL": EGM2008, "MAX_DEGREE": 180, "DEMS": dems},
    }
    rows = [
        (name, method, *errors(method, **layers, **step))
        for name, step in steps.items()
        for method in ("Collocation", "Poisson")
    ]
    print_table(("Removed", "Method", "Bias", "SD", "Stated"), rows)


def stations() -> None:
    """Every fifth real station of New Mexico, from the others."""
    y, x, height, value = np.loadtxt(
        DATA / "new-mexico/stations.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3, 4)
    ).T
    out = np.arange(len(x)) % 5 == 0
    layers = {
        name: point_layer(x[rows], y[rows], height=height[rows], value=value[rows])
        for name, rows in (("INPUT", ~out), ("TARGETS", out))
    }
    rows = []
    for name, step in (
        ("Nothing", {}),
        ("EGM2008 and terrain", {"MODEL": EGM2008, "DEMS": [str(DATA / "new-mexico/dem-30s.tif"), TOPOGRAPHY]}),
    ):
        result = run("collocation", **FIELDS, **layers, **step)
        stated = np.sqrt(np.nanmean(column(result["OUTPUT"], "cont_sd") ** 2))
        rows.append(
            (
                name,
                result["MISFIT_MEAN"],
                result["MISFIT_SD"],
                stated,
                result["USED_NOISE"],
                np.hypot(stated, result["USED_NOISE"]),
            )
        )
    print_table(("Removed", "Bias", "SD", "Stated", "Noise", "Stated with the noise"), rows)


if __name__ == "__main__":
    for study in (simulation, filtered, mountains, stations):
        if study.__name__ in sys.argv or len(sys.argv) == 1:
            study()
