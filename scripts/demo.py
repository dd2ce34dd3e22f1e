"""Run the main job on the example survey: python -m scripts.demo [folder]"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
from qgis.core import QgsVectorLayer

from .headless import PrintedFeedback, start


def main(folder: Path) -> None:
    """Write the example and its anomaly into a folder, and say how near the truth that came."""
    processing, feedback = start(), PrintedFeedback()
    stations, dem, layer, report = (
        str(folder / name) for name in ("stations.gpkg", "dem.tif", "bouguer.gpkg", "report.html")
    )
    processing.run("gravity:example", {"OUTPUT": stations, "OUTPUT_DEM": dem}, feedback=feedback)
    settings = {"INPUT": stations, "HEIGHT_FIELD": "height", "GRAVITY_FIELD": "gravity", "DEMS": [dem]}
    processing.run("gravity:bouguer", {**settings, "OUTPUT": layer, "REPORT": report}, feedback=feedback)

    found, truth = np.array([(row["bouguer"], row["true_anom"]) for row in QgsVectorLayer(layer).getFeatures()]).T
    print(
        f"{len(found)} stations: Bouguer anomaly {found.min():.3f} to {found.max():.3f} mGal, mean {found.mean():.6f}."
    )
    print(f"It is {np.std(found - truth):.3f} mGal (SD) from the buried bodies' attraction, with 0.02 mGal of noise.")
    print(f"Layer:  {layer}\nReport: {report}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build/demo").resolve())
