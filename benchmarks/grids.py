"""The memory that gridding and inverting take at their largest."""

from __future__ import annotations

from scipy import ndimage

from .filters import scattered
from .made_up import fractal, write_raster
from .measuring import WORK, ours, target


def main() -> None:
    """Run it."""
    print("\nA million points onto 1,000 × 1,000 cells")
    outputs = {"OUTPUT": str(WORK / "out.tif"), "OUTPUT_SD": str(WORK / "sd.tif")}
    run = ours("grid", {"INPUT": scattered(1_000_000, 20)[0], "VALUE_FIELD": "value", "CELL_SIZE": 0.02, **outputs})
    target(f"Peak memory in {run['seconds']:.0f} s, GB", run["gigabytes"], most=2)

    print("\nInversion of 2,048 × 2,048 cells of 0.025°, from 10° to 61°N")
    gravity = write_raster(
        WORK / "bouguer.tif", 50 * ndimage.gaussian_filter(fractal((2048, 2048), 1500, 4), 8), 0, 61.2, 0.025
    )
    for name in ("mohoparker", "mohovmm"):
        run = ours(
            name, {"INPUT": gravity, "OUTPUT": outputs["OUTPUT"], "RESIDUAL": outputs["OUTPUT_SD"], "DEPTH_KM": 35}
        )
        target(f"{name}: peak memory in {run['seconds']:.0f} s, GB", run["gigabytes"], most=2)
