"""python -m benchmarks [name ...] runs those benchmarks, or all. It fails if one misses its target."""

from __future__ import annotations

import importlib
import sys

from .measuring import describe_machine, missed

NAMES = (
    "terrain",
    "small_jobs",
    "overlays",
    "without_numba",
    "cluster",
    "scale",
    "terrain_grid",
    "isostasy",
    "filters",
    "models",
    "grids",
    "continuation",
    "network",
    "importing",
    "loading",
)

if __name__ == "__main__":
    print(describe_machine())
    for name in sys.argv[1:] or NAMES:
        if name not in NAMES:
            sys.exit(f"There is no benchmark '{name}'. There are: {', '.join(NAMES)}.")
        importlib.import_module(f"benchmarks.{name}").main()
    sys.exit(f"Missed: {'; '.join(missed)}" if missed else 0)
