"""How often surveys without faults get a finding: python -m scripts.studies.false_findings [COUNT]"""

from __future__ import annotations

import sys

import numpy as np

from tests.support.fieldwork import fieldwork

from .common import column, point_layer, print_table, run

KINDS = ("One loop", "One loop, settling", "Two repeats", "Two repeats, settling", "Four days", "Four days, settling")


def trial(seed: int) -> tuple[bool, float, float]:
    """Return whether there is a finding, and the mean squares of the true and of the stated errors."""
    random, kind = np.random.default_rng(seed), seed % len(KINDS)
    route = [0, *range(1, random.integers(6, 14)), *([2, 4] if kind > 1 else []), 0]
    noise, repeats = random.uniform(0.002, 0.008), int(random.integers(3, 9))
    # A single loop cannot show the errors of its setups, so it has none.
    setup = random.uniform(0, 0.008) * (kind > 1)
    work = fieldwork(seed, None if kind > 3 else [route], repeats=repeats, noise=noise, setup=setup, minutes=40)
    visits = len(work.day) // repeats
    sizes = random.uniform(0.02, 0.08, visits) * (random.random(visits) < 0.35) * (kind % 2)
    work.reading -= np.outer(sizes, np.exp(-np.arange(repeats) / random.uniform(0.7, 2))).ravel()
    columns = {name: np.array(values) for name, values in work.columns().items()}
    result = run(
        "adjustsurvey",
        INPUT=point_layer(*work.places[work.station].T, **columns),
        READINGS="TEMPORARY_OUTPUT",
        **work.base(),
    )
    stations, flags = (
        result["OUTPUT"],
        [row["flag"] for name in ("OUTPUT", "READINGS") for row in result[name].getFeatures()],
    )
    errors = column(stations, "gravity") - work.gravity[[int(row["station"][1:]) for row in stations.getFeatures()]]
    return any(flags), float(np.mean(errors[1:] ** 2)), float(np.mean(column(stations, "sd")[1:] ** 2))


if __name__ == "__main__":
    found = np.array([trial(seed) for seed in range(int(sys.argv[1]) if sys.argv[1:] else 500)])
    groups = {name: found[index :: len(KINDS)] for index, name in enumerate(KINDS)} | {"All": found}
    rows = [
        (name, len(each), int(each[:, 0].sum()), float(np.sqrt(each[:, 1].mean() / each[:, 2].mean())))
        for name, each in groups.items()
    ]
    print_table(("Surveys", "Count", "With a finding", "True ÷ stated error"), rows)
