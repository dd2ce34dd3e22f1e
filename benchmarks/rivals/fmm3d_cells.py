"""FMM3D on the fine cells alone, with exact prisms near each station. It is spared the zones beyond, and the curvature.

On a plane, a column between the station's level and the ground attracts as Gρ A (1/L_level − 1/L_top), so the tops are
a sheet of charges. The same sheet at the station's level has a closed form.
"""

from __future__ import annotations

import json
import sys
import time
from typing import Any

import fmm3dpy
import harmonica
import numba
import numpy as np
from choclo.prism import gravity_u

DENSITY, G, MGAL = 2670.0, 6.6743e-11, 1e-5
#: Cells this many columns and rows away are prisms. The multipoles' tolerance is the loosest that keeps to a few µGal.
NEAR, EPS = 10, 1e-4


@numba.njit(parallel=True)
def near_cells(heights: Any, east: float, south: float, stations: Any) -> Any:
    """Return the attraction of the near prisms from the station's level up, less that of their charges, in m/s²."""
    out = np.zeros(len(stations))
    for number in numba.prange(len(stations)):
        x, y, z = stations[number]
        for j in range(int(y / south) - NEAR, int(y / south) + NEAR + 1):
            for i in range(int(x / east) - NEAR, int(x / east) + NEAR + 1):
                top, dx, dy = heights[j, i], (i + 0.5) * east - x, (j + 0.5) * south - y
                box = i * east, (i + 1) * east, j * south, (j + 1) * south, min(top, z), max(top, z)
                out[number] -= np.sign(top - z) * gravity_u(x, y, z, *box, DENSITY)
                out[number] -= G * DENSITY * east * south / np.sqrt(dx * dx + dy * dy + (top - z) ** 2)
    return out


def level_sheet(x: Any, y: Any, box: tuple[Any, ...]) -> Any:
    """Return ∬ dA/L over a rectangle (west, east, north, south) round a point."""
    total = 0.0
    for across in (x - box[0], box[1] - x):
        for along in (y - box[2], box[3] - y):
            total += across * np.arcsinh(along / across) + along * np.arcsinh(across / along)
    return total


def main() -> None:
    """Answer with the stations a second, and with the error in mGal against prisms for all the same cells."""
    request = json.load(sys.stdin)
    (first, end), (east, south) = request["cells"], request["sides"]
    heights, stations = np.load(request["heights"])[first:end, first:end].astype(float), np.load(request["stations"])
    stations[:, :2] = (stations[:, :2] - first) * (east, south)
    (rows, columns), (x, y, _) = np.indices(heights.shape).reshape(2, -1), stations.T
    tops = np.array([(columns + 0.5) * east, (rows + 0.5) * south, heights.ravel()])
    near_cells(heights, east, south, stations[:2])

    began = time.perf_counter()
    charges = np.full(len(rows), 4 * np.pi * east * south)
    sheet = fmm3dpy.lfmm3d(eps=EPS, sources=tops, charges=charges, targets=stations.T, pgt=1).pottarg
    left, top = (x // east - NEAR) * east, (y // south - NEAR) * south
    whole, near = (
        (0, len(heights) * east, 0, len(heights) * south),
        (left, left + (2 * NEAR + 1) * east, top, top + (2 * NEAR + 1) * south),
    )
    # What middles miss of a level sheet beyond the near cells, to second order, so that it cancels in the tops.
    a, b = (NEAR + 0.5) * east, (NEAR + 0.5) * south
    missed = (east**2 * b / a + south**2 * a / b) / (6 * np.hypot(a, b))
    level = level_sheet(x, y, whole) - level_sheet(x, y, near) - missed
    effects = (G * DENSITY * (sheet - level) + near_cells(heights, east, south, stations)) / MGAL
    rate = len(stations) / (time.perf_counter() - began)

    errors, sides = [], np.column_stack([columns * east, (columns + 1) * east, rows * south, (rows + 1) * south])
    for place, effect in zip(stations[: request["checked"]], effects):
        prisms = np.column_stack([sides, np.minimum(tops[2], place[2]), np.maximum(tops[2], place[2])])
        exact = harmonica.prism_gravity(
            place, prisms, DENSITY * np.sign(tops[2] - place[2]), "g_z", disable_checks=True
        )
        errors.append(float(effect - exact))
    print(json.dumps({"rate": rate, "errors": errors, "cells": heights.size}))


if __name__ == "__main__":
    main()
