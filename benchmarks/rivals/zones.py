"""The usual zones for prism programs: 3″ cells to 15′, 30″ means to 1°, and 5′ means to 167 km."""

from __future__ import annotations

from typing import Any

import numpy as np

#: Each zone's cell, its reach, and the lattice on which it ends, in seconds of arc.
ZONES = ((3, 900, 30), (30, 3600, 300), (300, 7200, 300))
RADIUS, EARTH = 166_735.0, 6_371_000.0
A, E2 = 6_378_137.0, 0.00669438


def zoned_prisms(levels: dict[int, Any], grid: list[float], longitude: float, latitude: float) -> Any:
    """Return one station's prisms, each zone in grid order, lowered by the Earth's curvature."""
    west, north, step = grid
    u, v = (longitude - west) / step, (north - latitude) / step
    zones, hole = [], None
    # Each zone ends on the lattice of the next, so that they fit together.
    for size, reach, lattice in np.rint(np.array(ZONES) / (3600 * step)).astype(int).tolist():
        if not size:  # The DEM is coarser than this zone.
            continue
        box = [round((middle + side * reach) / lattice) * lattice for middle in (u, v) for side in (-1, 1)]
        j, i = np.mgrid[box[2] : box[3] : size, box[0] : box[1] : size].reshape(2, -1)
        if hole:
            outside = (i < hole[0]) | (i >= hole[1]) | (j < hole[2]) | (j >= hole[3])
            i, j = i[outside], j[outside]
        zones.append((i, j, np.full(len(i), size), levels[size][j // size, i // size]))
        hole = box
    i, j, size, top = (np.concatenate(part) for part in zip(*zones))
    phi = np.radians(north - (j + size / 2) * step)
    bend = 1 - E2 * np.sin(np.radians(latitude)) ** 2
    across, along = np.radians(step) * A * np.cos(phi) / bend**0.5, np.radians(step) * A * (1 - E2) / bend**1.5
    sides = np.column_stack([(i - u) * across, (i + size - u) * across, (v - j - size) * along, (v - j) * along])
    squared = sides[:, :2].mean(axis=1) ** 2 + sides[:, 2:].mean(axis=1) ** 2
    drop = squared / (2 * EARTH)
    return np.column_stack([sides, -drop, top - drop])[squared < RADIUS**2]


def zone_levels(path: str) -> dict[int, Any]:
    """Return the DEM's cells, and their means of 10 and of 100 each way."""
    heights = np.load(path).astype(float)
    return {n: heights.reshape(len(heights) // n, n, -1, n).mean(axis=(1, 3)) for n in (1, 10, 100)}
