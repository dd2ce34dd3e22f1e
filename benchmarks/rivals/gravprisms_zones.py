"""GMT's gravprisms with the usual zones."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from zones import zone_levels, zoned_prisms

CORES, BATCH = 2, 32


def run(folder: Path, height: float, count: int) -> tuple[float, float]:
    """Return the effect at a station, and the seconds for that many of it in one process on each core."""
    np.savetxt(folder / "stations.txt", [(0, 0, height)] * count)
    words = ["gmt", "gravprisms", "prisms.bin", "-bi6d", "-A", "-D2670", "-Nstations.txt"]
    began = time.perf_counter()
    with ThreadPoolExecutor(CORES) as pool:
        answers = list(pool.map(lambda _: subprocess.check_output(words, cwd=folder, text=True), range(CORES)))
    return float(answers[0].split()[-1]), time.perf_counter() - began


def main() -> None:
    """Answer with the effect at some of the stations, and how many a second GMT does, without reading its prisms."""
    request = json.load(sys.stdin)
    levels, effects, rates = zone_levels(request["heights"]), [], []
    with tempfile.TemporaryDirectory() as name:
        for longitude, latitude, height in request["stations"][:5]:
            west, east, south, north, bottom, top = zoned_prisms(levels, request["grid"], longitude, latitude).T
            columns = [(west + east) / 2, (south + north) / 2, bottom, top, east - west, north - south]
            np.column_stack(columns).tofile(Path(name, "prisms.bin"))
            (effect, one), (_, more) = (run(Path(name), height, count) for count in (1, 1 + BATCH))
            effects.append(effect)
            rates.append(CORES * BATCH / (more - one))
    print(json.dumps({"effects": effects, "rate": float(np.median(rates))}))


if __name__ == "__main__":
    main()
