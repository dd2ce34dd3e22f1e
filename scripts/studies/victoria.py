"""Real flight lines over eastern Victoria: python -m scripts.studies.victoria FOLDER [repeats] [withheld] [downward]

The folder is docs/source/tutorials/EastVicData in the source archive of galileoqc 1.0.16.
"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import numpy as np

from tests.support.flights import Flown

from .common import column, point_layer, print_table, run
from .continuation import FIELDS, flown_errors, print_ranges

CHANNELS = ("FA100s_GEOID", "FA56s_GEOID")


def read(name: str) -> dict[str, Any]:
    """Return a file's columns, and `along`, the metres in the direction of its lines."""
    text = (Path(sys.argv[1]) / f"{name}.xyz").read_text().splitlines()
    header = next(line for line in text if "LAT" in line)[1:].replace("-", "_").split()
    rows = [line.replace("*", "nan").split() for line in text if line.strip()[:1] not in "/L"]
    survey = dict(zip(header, np.array(rows, float).T))
    xy = np.column_stack([survey["MGA_X"], survey["MGA_Y"]])
    first = xy[survey["LINE"] == survey["LINE"][0]]
    return survey | {"along": (xy - xy.mean(axis=0)) @ np.linalg.eigh(np.cov(first.T))[1][:, 1]}


def profile(survey: dict[str, Any], channel: str, rows: Any, along: Any) -> Any:
    """Return a line's values at places along it."""
    order = np.argsort(survey["along"][rows])
    return np.interp(along, survey["along"][rows][order], survey[channel][rows][order])


def layer(survey: dict[str, Any], channel: str, rows: Any, lower: float = 0.0) -> Any:
    """Return some rows as points."""
    return point_layer(
        survey["LONG"][rows], survey["LAT"][rows], height=survey["MSL_Z"][rows] - lower, value=survey[channel][rows]
    )


def rms(values: Any) -> float:
    """Return the root mean square."""
    return float(np.sqrt(np.nanmean(values**2)))


def repeats() -> None:
    """The simulation, with the differences of ten passes from their mean as its noise, scaled to 1 mGal."""
    survey, along = read("EastVicRepeats"), np.arange(-24e3, 24e3, 61.0)
    passes = np.array(
        [profile(survey, CHANNELS[0], survey["LINE"] == each, along) for each in np.unique(survey["LINE"])]
    )
    noise, found = (passes - passes.mean(axis=0)) / (passes - passes.mean(axis=0)).std(), []
    for made in map(Flown, range(6)):
        count, random = int((made.line == 0).sum()), made.random
        lines = [
            np.tile([*each, *each[::-1]], 4)[random.integers(1500) :][:count] * random.choice([-1, 1])
            for each in noise[random.integers(len(noise), size=made.line.max() + 1)]
        ]
        found.append(flown_errors(made, np.round(made.clean + np.concatenate(lines), 2)))
    print_ranges({"Real noise": found})


def withheld() -> None:
    """Each inner line from the other four, beside the mean of its two neighbours."""
    survey, rows = read("EastVic"), []
    line = np.floor(survey["LINE"])
    for channel in CHANNELS:
        for number in np.unique(line)[1:-1]:
            out = np.flatnonzero(line == number)[::5]
            linear = sum(profile(survey, channel, line == number + side, survey["along"][out]) for side in (-2, 2)) / 2
            layers = {"INPUT": layer(survey, channel, line != number), "TARGETS": layer(survey, channel, out)}
            best, poisson = (run(name, **FIELDS, **layers) for name in ("collocation", "poisson"))
            errors = [
                rms(linear - survey[channel][out]),
                *(rms(column(each["OUTPUT"], "misfit")) for each in (best, poisson)),
            ]
            stated = rms(column(best["OUTPUT"], "cont_sd"))
            rows.append((channel, int(number), *errors, stated, best["USED_NOISE"], best["USED_FILTER_KM"]))
    print_table(("Channel", "Line", "Linear", "Collocation", "Poisson", "Predicted", "Noise", "Filter (km)"), rows)


def downward() -> None:
    """All lines, continued to their own places and to 100 m below, against the measured values."""
    survey, rows = read("EastVic"), []
    for channel in CHANNELS:
        for name in ("collocation", "poisson"):
            targets = (layer(survey, channel, slice(None, None, 10), lower) for lower in (0, 100))
            outputs = [
                run(name, **FIELDS, INPUT=layer(survey, channel, slice(None)), TARGETS=each)["OUTPUT"]
                for each in targets
            ]
            level, below = (column(each, "misfit") for each in outputs)
            rows.append((channel, name, rms(level), rms(below), rms(below - level)))
    print_table(("Channel", "Method", "At the lines minus measured", "100 m down minus measured", "Change"), rows)


if __name__ == "__main__":
    for study in (repeats, withheld, downward):
        if study.__name__ in sys.argv or len(sys.argv) == 2:
            study()
