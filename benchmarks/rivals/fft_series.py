"""The terrain correction of a grid by FFT, to second order in the relief (Forsberg 1985, Bull. Géod. 59, 342).

    c = Gρ ∬ [Δh²/2d³ − Δh/(2R d)] dA

The second term is the Earth's curvature. Higher terms are left out, since the series diverges on slopes over 45°.
"""

from __future__ import annotations

import json
import sys
import time

import numpy as np
from scipy import fft

DENSITY, G, MGAL, RADIUS, EARTH = 2670.0, 6.6743e-11, 1e-5, 166_735.0, 6_371_000.0


def main() -> None:
    """Answer with the seconds, and save the correction in mGal for a square of the DEM."""
    request = json.load(sys.stdin)
    (first, end), (east, south) = request["cells"], request["sides"]
    heights = np.load(request["heights"]).astype(float)
    began = time.perf_counter()
    heights -= heights.mean()
    side = fft.next_fast_len(max(end + int(RADIUS / min(east, south)), len(heights)) + 1, real=True)
    lags, own = np.minimum(np.arange(side), side - np.arange(side)), heights[first:end, first:end]
    distance = np.hypot(lags * east, lags[:, None] * south)
    inverse = np.divide(1, distance, out=np.zeros_like(distance), where=(distance > 0) & (distance < RADIUS))
    with fft.set_workers(-1):
        steep, curved = fft.rfft2(inverse**3 / 2).real, fft.rfft2(inverse / (2 * EARTH)).real
        ones, linear, square = (fft.rfft2(heights**power, (side, side)) for power in range(3))
        sums = (square * steep - linear * curved, ones * curved - 2 * linear * steep, ones * steep)
        total = sum(
            own**power * fft.irfft2(each, (side, side))[first:end, first:end] for power, each in enumerate(sums)
        )
    # The node's own cell is a tilted disc.
    total += np.pi / 2 * np.sqrt(1 / (np.pi * east * south)) * np.hypot(*np.gradient(own, south, east)) ** 2
    seconds = time.perf_counter() - began
    np.save(request["output"], G * DENSITY * east * south * total / MGAL)
    print(json.dumps({"seconds": seconds}))


if __name__ == "__main__":
    main()
