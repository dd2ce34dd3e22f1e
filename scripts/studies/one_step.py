"""The one-step effect against slab plus zones, in the Pyrenees: python -m scripts.studies.one_step"""

from __future__ import annotations

from typing import Any

import numpy as np
from osgeo import gdal
from scipy import ndimage

from gravity_plugin.core.constants import MGAL, ROCK_DENSITY, G
from gravity_plugin.core.geodesy import metres_a_degree
from gravity_plugin.reports.plots import BLUE, ORANGE, Picture, drawn

from .common import DATA, IMAGES, TOPOGRAPHY, column, point_layer, print_table, run

TILES = [str(DATA / "pyrenees" / name) for name in ("N42E001.hgt", "N41E001.hgt")]
#: Hammer's zones D to M: outer radius in metres, and compartments. The station's own cell covers the zones inside.
INNER = 53.3
ZONES = (
    *((170.1, 6), (390.1, 8), (894.9, 8), (1529.5, 12), (2614.6, 12)),
    *((4469.0, 16), (6652.6, 16), (9903.0, 16), (14_741.6, 16), (21_943.9, 16)),
)
SLAB = 2 * np.pi * G * ROCK_DENSITY / MGAL


def heights() -> tuple[Any, Any]:
    """Return both tiles as one array from 43°N and 1°E, with voids filled, and each cell's distance from a void."""
    north, south = (gdal.Open(tile).ReadAsArray().astype(float) for tile in TILES)
    both = np.vstack([north, south[1:]])
    nearest = ndimage.distance_transform_edt(both < -1000, return_distances=False, return_indices=True)
    return both[tuple(nearest)], ndimage.distance_transform_edt(both >= -1000)


def zoned_correction(dem: Any, row: int, column: int) -> tuple[float, float]:
    """Return the terrain correction on a plane from each compartment's mean height, and from every point in it."""
    east, north = metres_a_degree(np.array(43 - row / 1200))
    by_means = by_points = 0.0
    for inner, (outer, parts) in zip((INNER, *(radius for radius, _ in ZONES)), ZONES):
        # Points of equal area, closer than the cells.
        edges = np.sqrt(np.linspace(inner**2, outer**2, max(int((outer - inner) / 40), 24) + 1))
        turns = parts * max(int(2 * np.pi * outer / parts / 60), 24)
        radius, angle = np.meshgrid((edges[1:] + edges[:-1]) / 2, 2 * np.pi * (np.arange(turns) + 0.5) / turns)
        cells = np.round([row - 1200 * radius * np.cos(angle) / north, column + 1200 * radius * np.sin(angle) / east])
        relief = dem[tuple(cells.astype(int))] - dem[row, column]
        by_means += _ring(inner, outer, relief.reshape(parts, -1).mean(axis=1)).mean()
        by_points += _ring(edges[:-1], edges[1:], relief).mean(axis=0).sum()
    return by_means, by_points


def _ring(inner: Any, outer: Any, relief: Any) -> Any:
    return SLAB * (outer - inner + np.hypot(inner, relief) - np.hypot(outer, relief))


def main() -> None:
    """Print the tables and draw the figure."""
    dem, from_void = heights()
    rows, columns = np.random.RandomState(0).randint((250, 330), (2150, 870), (1000, 2)).T
    rows, columns = (axis[from_void[rows, columns] > 15][:399] for axis in (rows, columns))
    height, latitude = dem[rows, columns], 43 - rows / 1200
    stations = point_layer(1 + columns / 1200, latitude, height=height)
    settings = {"HEIGHT_FIELD": "height", "DEMS": TILES, "RADIUS": ZONES[-1][0], "INNER_RADIUS": INNER, "INNER_ZONE": 1}
    result = run("terrain", INPUT=stations, **settings)["OUTPUT"]
    complete = run("terrain", INPUT=stations, **{**settings, "DEMS": [*TILES, TOPOGRAPHY], "RADIUS": 166_735})["OUTPUT"]
    correction = column(result, "terr_corr")
    by_means, by_points = np.array([zoned_correction(dem, *cell) for cell in zip(rows, columns)]).T
    zoned, gentle = correction - by_means, correction < 1
    differences = {
        "Zones of mean heights": zoned,
        f"The same, at the {gentle.sum()} stations with `terr_corr` under 1 mGal": zoned[gentle],
        "Zones with every cell in place of the means": correction - by_points,
        "Zones of mean heights, against `topo_eff` to 167 km": SLAB * height - by_means - column(complete, "topo_eff"),
    }
    print(
        f"Heights {height.min():.0f} to {height.max():.0f} m; terr_corr {correction.min():.2f} to "
        f"{correction.max():.2f}"
    )
    header = ("Two steps minus one (mGal)", "Minimum", "Maximum", "Mean", "SD")
    print_table(header, ((name, v.min(), v.max(), v.mean(), v.std()) for name, v in differences.items()))

    def draw(picture: Picture) -> None:
        (axes,) = picture.axes
        axes.axhspan(-0.48, 0.64, color="#dddddd", label="The paper's range")
        axes.plot(correction, zoned, "o", color=BLUE, markersize=3, label="Mean heights")
        axes.plot(correction, correction - by_points, "+", color=ORANGE, markersize=4, label="Every cell")
        axes.set(xlabel="terr_corr (mGal)", ylabel="Two steps minus one (mGal)")
        axes.legend()

    (IMAGES / "one-step.png").write_bytes(drawn(draw, 1, (7.0, 3.8)))


if __name__ == "__main__":
    main()
