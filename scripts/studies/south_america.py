"""The Moho of South America at seismic points that it has not seen: python -m scripts.studies.south_america"""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, osr
from scipy.interpolate import RegularGridInterpolator

from .common import DATA, TOPOGRAPHY, column, point_layer, print_table, run, sampled

WEST, NORTH, STEP, SHAPE = -90.0, 20.0, 1 / 3, (241, 181)
HEIGHT, BLOCK_DEGREES = 10_000.0, (2, 3, 5)


def write_bouguer(path: Path) -> None:
    """Reduce every second node of the global grid of gravity, which is 10 km above the ellipsoid."""
    rows, columns = np.indices(SHAPE).reshape(2, -1)
    x, y = WEST + STEP * columns, NORTH - STEP * rows
    nodes = point_layer(x, y, height=0 * x + HEIGHT, gravity=sampled(str(DATA / "global/gravity-10m.nc"), x, y))
    heights = {
        "HEIGHT_FIELD": "height",
        "HEIGHT_KIND": 1,
        "GEOID": str(DATA / "global/geoid-10m.nc"),
        "STATION_TYPE": 1,
    }
    values = column(run("bouguer", INPUT=nodes, DEMS=[TOPOGRAPHY], ELLIPSOID=1, **heights)["OUTPUT"], "bouguer")
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), *SHAPE[::-1], 1, gdal.GDT_Float32)
    dataset.SetGeoTransform((WEST - STEP / 2, STEP, 0, NORTH + STEP / 2, 0, -STEP))
    dataset.SetProjection(osr.SRS_WKT_WGS84_LAT_LONG)
    dataset.GetRasterBand(1).WriteArray(values.reshape(SHAPE))


def withheld_errors(bouguer: Path, degrees: int) -> Any:
    """Return the errors of the published, calibrated and tied Moho, with each third of the blocks withheld in turn."""
    table = np.genfromtxt(DATA / "moho/south-america-seismic.csv", delimiter=",", skip_header=1, usecols=(1, 2, 5))
    x, y, depth = table[(abs(table[:, 0] + 60) < 30) & (abs(table[:, 1] + 20) < 40)].T
    published = np.loadtxt(DATA / "moho/south-america-uieda-2017.txt").reshape(201, 151, 3)
    errors = np.empty((3, len(x)))
    errors[0] = RegularGridInterpolator((published[:, 0, 0], published[0, :, 1] - 360), published[..., 2] / 1000)(
        (y, x)
    )
    block = np.unique(x // degrees * 100 + y // degrees, return_inverse=True)[1]
    third = np.random.default_rng(0).permutation(block.max() + 1)[block] % 3
    for out in (third == each for each in range(3)):
        seismic = {"SEISMIC": point_layer(x[~out], y[~out], moho=depth[~out]), "SEISMIC_FIELD": "moho"}
        for use in (1, 2):
            moho = run("mohoparker", INPUT=str(bouguer), HEIGHT=HEIGHT, SEISMIC_USE=use, **seismic)["OUTPUT"]
            errors[use, out] = sampled(moho, x[out], y[out])
    return errors - depth


def main() -> None:
    """Print the table."""
    with tempfile.TemporaryDirectory() as folder:
        write_bouguer(Path(folder) / "bouguer.tif")
        sds = [withheld_errors(Path(folder) / "bouguer.tif", degrees).std(axis=1) for degrees in BLOCK_DEGREES]
    rows = [
        (f"{degrees}°", *sd, *(f"{each:.3f}" for each in sd[1:] / sd[0])) for degrees, sd in zip(BLOCK_DEGREES, sds)
    ]
    print_table(
        ("Blocks", "Published (km)", "Calibrated (km)", "Tied (km)", "Calibrated ÷ published", "Tied ÷ published"), rows
    )


if __name__ == "__main__":
    main()
