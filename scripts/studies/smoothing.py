"""Which reduction leaves the smoothest field in New Mexico: python -m scripts.studies.smoothing"""

from __future__ import annotations

import numpy as np

from gravity_plugin.core.statistics import correlation
from gravity_plugin.reports.plots import Picture, drawn
from gravity_plugin.reports.spectra import Curves, draw_curves

from .common import DATA, IMAGES, TOPOGRAPHY, column, csv_points, print_table, run

DEMS = [str(DATA / "new-mexico/dem-30s.tif"), TOPOGRAPHY]
FIELDS = ["free_air", "bouguer", "airy", "pratt", "flexure", "moho_iso"]
HIGH_PASSES = (10, 50, 100)


def vmm_moho() -> str:
    """Return the Moho from EGM2008, so that it owes nothing to the stations that it is to smooth."""
    grid = {
        "EXTENT": "-114,-99,27,40 [EPSG:4326]",
        "CELL_SIZE": 0.1,
        "HEIGHT": 10_000,
        "QUANTITY": 4,
        "DEMS": [TOPOGRAPHY],
    }
    bouguer = run("modelgrid", MODEL=str(DATA / "models/egm2008-360.gfc.gz"), **grid)["OUTPUT"]
    result = run("mohovmm", INPUT=bouguer, HEIGHT=10_000)
    print(f"The VMM Moho's filter: {result['USED_PASS_KM']:g} and {result['USED_STOP_KM']:g} km")
    return str(result["OUTPUT"])


def main() -> None:
    """Print the tables, and write the plot."""
    ground = {"HEIGHT_FIELD": "height", "DEMS": DEMS}
    gravity = {"INPUT": csv_points("new-mexico/stations.csv"), "GRAVITY_FIELD": "free_air", "GRAVITY_KIND": 1, **ground}
    spherical = run("sphericalbouguer", **gravity)["OUTPUT"]
    layer = run("isostatic", INPUT=run("bouguer", **gravity)["OUTPUT"], MODELS=[0, 1, 2, 3], MOHO=vmm_moho(), **ground)[
        "OUTPUT"
    ]
    values = {name: column(layer, name) for name in FIELDS}
    values |= {name: column(spherical, name) for name in ("bouguer_sp", "bouguer_cl")}
    height = column(layer, "height")
    print_table(
        ("Field", "SD", "Correlation with height"),
        [(f"`{name}`", each.std(), correlation(height, each)) for name, each in values.items()],
    )

    rows, all_curves = [], []
    for radius in HIGH_PASSES:
        table = run("spectrum", INPUT=layer, VALUE_FIELDS=FIELDS, HIGH_PASS_KM=radius, SHORTEST_KM=10, LONGEST_KM=200)[
            "OUTPUT"
        ]
        residuals = (run("gaussian", INPUT=layer, VALUE_FIELD=name, RADIUS_KM=radius)["OUTPUT"] for name in FIELDS)
        sd = np.array([column(each, "residual").std() for each in residuals])
        power = np.array([column(table, name) for name in FIELDS])
        all_curves.append(Curves(FIELDS, column(table, "wave_km"), power, sd, column(table, "critical")[0], 0.05))
        rows += [(radius, band, *amplitudes) for band, amplitudes in [*all_curves[-1].by_band(), ("SD", sd)]]
    print_table(("High-pass (km)", "Wavelength (km)", *(f"`{name}`" for name in FIELDS)), rows)

    def draw(picture: Picture) -> None:
        for axes, radius, curves in zip(picture.axes, HIGH_PASSES, all_curves):
            draw_curves(axes, curves, curves.amplitude, "Amplitude (mGal)")
            axes.set_title(f"High-pass of {radius} km", fontsize=11)
        picture.axes[-1].legend(fontsize=9)

    (IMAGES / "smoothing.png").write_bytes(drawn(draw, 3, (3.7, 3.6)))


if __name__ == "__main__":
    main()
