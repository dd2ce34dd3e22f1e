"""Writing a Moho inversion's rasters, numbers and report."""

from __future__ import annotations

import numpy as np

from ...core.constants import KM
from ...core.moho.errors import KRIGING
from ...core.tasks import Monitor
from ...layers.writing.styles import style_for
from ...reports.moho import MohoResult, moho_report
from ..common.job import Job
from ..grids.lattices import map_frame
from .inputs import Area

SHALLOW_KM = 5


def write_results(job: Job, area: Area, result: MohoResult, monitor: Monitor) -> None:
    """Write all outputs, and say how well the Moho fits."""
    setting, low_pass = result.solution.setting, result.solution.low_pass
    used = {
        "DEPTH_KM": setting.depth / KM,
        "CONTRAST": setting.contrast,
        "PASS_KM": low_pass.keep / KM,
        "STOP_KM": low_pass.stop / KM,
    }
    job.outputs.results |= {f"USED_{name}": value for name, value in used.items()} | {
        "SEISMIC_MEAN": None,
        "SEISMIC_SD": None,
    }
    if result.misfit is not None:
        mean, sd = float(np.mean(result.misfit)), float(np.std(result.misfit))
        job.outputs.results |= {"SEISMIC_MEAN": mean, "SEISMIC_SD": sd}
        kind = "cross-validated" if result.is_fitted else "not fitted to them"
        job.log.note(
            f"The Moho minus the {len(result.misfit):,} seismic depths, {kind}: mean {mean:.2f} km, SD {sd:.2f} km."
        )
    if KRIGING in (errors := result.errors):
        job.log.note(
            f"The RMS error is {next(iter(errors.values())):.2f} km. Kriging the seismic depths without gravity gives "
            f"{errors[KRIGING]:.2f} km."
        )
    if np.nanmin(result.depth) < SHALLOW_KM:
        job.log.warn(
            f"The Moho is less than {SHALLOW_KM} km deep in {np.mean(result.depth < SHALLOW_KM):.1%} of the cells, "
            f"and as little as {np.nanmin(result.depth):.1f} km. That is above any deep sea floor: one depth and "
            "contrast do not fit all of this area."
        )
    tags = {name: f"{value:.6g}" for name, value in used.items()}
    for name, values, unit in (
        ("OUTPUT", result.depth, "km"),
        ("OUTPUT_SD", result.sd, "km"),
        ("PREDICTED", result.predicted, "mGal"),
        ("RESIDUAL", result.residual, "mGal"),
    ):
        job.outputs.write_raster(
            name,
            *area.as_stored(values),
            style_for(values, unit, diverging=unit != "km"),
            tags=tags,
            is_secondary=name != "OUTPUT",
        )
    job.write_report(lambda: moho_report(map_frame(area.grid.lattice), result), monitor)
