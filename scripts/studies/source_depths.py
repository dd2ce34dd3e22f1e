"""How well gravity:gridspectrum finds two layers of point masses: python -m scripts.studies.source_depths"""

from __future__ import annotations

import itertools
import tempfile
from pathlib import Path

import numpy as np

from tests.support.making import Maker
from tests.support.sources import FRAMES, planted

from .common import print_table, run

DEPTHS_KM, SEEDS = ((6, 1.5), (8, 2), (12, 3), (16, 4)), 5


def main() -> None:
    """Print the errors at default settings, for clean grids and for those with noise, a trend and blank corners."""
    rows, seeds = [], itertools.count(100)
    with tempfile.TemporaryDirectory() as folder:
        make = Maker(Path(folder))
        for depths in DEPTHS_KM:
            errors: list[list[list[float]]] = [[], []]
            for frame in [*FRAMES] * SEEDS:
                *fields, transform, crs = planted(frame, depths, next(seeds))
                for values, kept in zip(fields, errors):
                    found = run("gridspectrum", INPUT=make.raster(values, transform, crs))
                    if found["SEGMENT_COUNT"] == 2:
                        kept.append([100 * (found[f"DEPTH_{n}_KM"] / true - 1) for n, true in enumerate(depths, 1)])
            for kind, error in zip(("Clean", "Disturbed"), map(np.array, errors)):
                spreads = [f"{each.mean():+.1f} ± {each.std():.1f}; {abs(each).max():.0f}" for each in error.T]
                within = f"{(abs(error).max(axis=1) <= 15).sum()} of {SEEDS * len(FRAMES)}"
                rows.append((f"{depths[0]:g} and {depths[1]:g}", kind, len(error), within, *spreads))
    print_table(("Depths (km)", "Grid", "Two segments", "Both within 15 %", "Deep (%)", "Shallow (%)"), rows)


if __name__ == "__main__":
    main()
