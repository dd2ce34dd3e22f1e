"""The Moho of Khorasan from three global models: python -m scripts.studies.khorasan"""

from __future__ import annotations

import csv
import itertools
from typing import Any

import numpy as np
from osgeo import gdal

from gravity_plugin.reports.grids import Frame, draw_grid
from gravity_plugin.reports.plots import Picture, drawn

from .common import DATA, IMAGES, TOPOGRAPHY, point_layer, print_table, run, sampled

MODELS = {
    "EGM2008": {"MODEL": str(DATA / "models/egm2008-360.gfc.gz")},
    "EGM96": {"MODEL": str(DATA / "models/egm96.gfc.gz")},
    "GOCE": {
        "MODEL": str(DATA / "models/goce-tim-r6.txt.gz"),
        "MODEL_GM": 3.986004415e14,
        "MODEL_RADIUS": 6378136.46,
        "MAX_DEGREE": 250,
    },
}
BOX = (56.3, 61.2, 31.2, 37.85)
#: Normal depth, pass and stop wavelengths in km: the paper's, the same at the seismic mean, and a smoother filter.
CASES = ((30, 100, 83.3), (45, 100, 83.3), (45, 300, 200))


def seismic_depths() -> Any:
    """Return the Iranian depths, which are below the surface, as depths below sea level."""
    with open(DATA / "moho/iran-seismic.csv", encoding="utf-8") as file:
        x, y, thickness = np.array(
            [(row["LONG"], row["LAT"], row["MOHO_DEPTH"]) for row in csv.DictReader(file)], float
        ).T
    return point_layer(x, y, moho=thickness - sampled(TOPOGRAPHY, x, y) / 1000)


def main() -> None:
    """Print the tables, and write the maps."""
    grid = {"EXTENT": f"{','.join(map(str, BOX))} [EPSG:4326]", "CELL_SIZE": 0.05, "QUANTITY": 4, "DEMS": [TOPOGRAPHY]}
    bouguer = {name: run("modelgrid", **model, **grid)["OUTPUT"] for name, model in MODELS.items()}
    seismic, rows, mohos = {"SEISMIC": seismic_depths(), "SEISMIC_FIELD": "moho"}, [], {}
    for case, name in itertools.product(CASES, MODELS):
        result = run(
            "mohoparker", INPUT=bouguer[name], **dict(zip(("DEPTH_KM", "PASS_KM", "STOP_KM"), case)), **seismic
        )
        values, mohos[case, name] = gdal.Open(result["OUTPUT"]).ReadAsArray(), result["OUTPUT"]
        rows.append(
            (
                "{} km, {} to {} km".format(*case),
                name,
                f"{values.min():.1f} to {values.max():.1f}",
                result["SEISMIC_MEAN"],
                result["SEISMIC_SD"],
            )
        )
    print_table(("Depth, filter", "Model", "Range (km)", "Less seismic: mean (km)", "SD (km)"), rows)
    print_table(
        ("RMS difference (km)", *("{} km, {} to {} km".format(*case) for case in CASES)),
        [
            (
                f"{one} and {other}",
                *(run("compare", INPUT=mohos[case, one], OTHER=mohos[case, other])["RMS"] for case in CASES),
            )
            for one, other in itertools.combinations(MODELS, 2)
        ],
    )
    inside = run("compare", INPUT=mohos[CASES[0], "GOCE"], POINTS=seismic["SEISMIC"], VALUE_FIELD="moho")["OUTPUT"]
    depths = np.array([row["moho"] for row in inside.getFeatures() if not row["flag"]])
    print(f"\n{len(depths)} seismic depths: mean {depths.mean():.1f} km, SD {depths.std():.2f} km")
    names = ("USED_DEPTH_KM", "USED_CONTRAST", "USED_STOP_KM", "SEISMIC_SD")
    calibrated = {name: run("mohoparker", INPUT=bouguer[name], SEISMIC_USE=1, **seismic) for name in MODELS}
    print_table(
        ("Calibrated", *names),
        [(name, *(float(result[each]) for each in names)) for name, result in calibrated.items()],
    )

    def draw(picture: Picture) -> None:
        for axes, name in zip(picture.axes, MODELS):
            frame = Frame(BOX, ("Longitude (°)", "Latitude (°)"), 1.21)
            draw_grid(picture, axes, frame, "Moho depth (km)", gdal.Open(mohos[CASES[1], name]).ReadAsArray(), False)
            axes.images[0].set_clim(28, 66)
            axes.set_title(name, fontsize=11)

    (IMAGES / "khorasan.png").write_bytes(drawn(draw, 3, (3.7, 4.0)))


if __name__ == "__main__":
    main()
