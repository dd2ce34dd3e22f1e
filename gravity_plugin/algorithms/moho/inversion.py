"""The parameters and the course of a Moho inversion, whatever its method."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import KM, MGAL, G
from ...core.errors import InputError
from ...core.grids.low_pass import LowPass
from ...core.grids.plane import Plane
from ...core.moho.calibration import CONTRASTS, Calibration, Seismic, calibrate
from ...core.moho.inversion import Inversion
from ...core.moho.parker import interface_gravity
from ...core.moho.setting import Failure, Method, Setting, Solution
from ...core.moho.tie import Sites, tie_values
from ...core.tasks import Monitor
from ...layers.quantities import GRAVITY
from ...layers.reading.grids import Grid, read_grid
from ...layers.writing.styles import style_for
from ...reports.moho import MohoResult, moho_report
from ..common.job import Job
from ..common.parameters import (
    advanced,
    choice,
    field,
    number,
    points,
    raster,
    raster_output,
    report,
    switch,
)
from ..grids.lattices import map_frame, read_filter
from .inputs import check_gravity, read_seismic, sediment_gravity

COMPARE, CALIBRATE, TIE = range(3)
SHALLOW_KM = 5
#: Of the Moho where the Bouguer anomaly is zero.
USUAL_DEPTH = 35 * KM

SEISMIC_HELP = """Gravity alone cannot determine the reference depth or the density contrast, but seismic depths can.
    Calibrating fits the two and, if it is empty, the filter. Tying also adds the kriged misfit at the seismic points.
    The errors that are then reported come from block cross-validation."""

MOHO_NUMBERS = (
    ("USED_DEPTH_KM", "Reference depth (km)"),
    ("USED_CONTRAST", "Density contrast (kg/m³)"),
    ("USED_PASS_KM", "Pass wavelength (km)"),
    ("USED_STOP_KM", "Stop wavelength (km)"),
    ("SEISMIC_MEAN", "Mean of Moho minus seismic depth (km)"),
    ("SEISMIC_SD", "Standard deviation of Moho minus seismic depth (km)"),
)


def moho_parameters(contrast: float, remove_mean: bool) -> list[QgsProcessingParameterDefinition]:
    """Return the inputs, with a method's own defaults."""
    uses = ("Compare only", "Calibrate depth and contrast", "Calibrate, and tie the Moho to the depths")
    return [
        raster("INPUT", "Bouguer anomaly (mGal)", "Geographic or projected. No-data cells stay no-data."),
        number("HEIGHT", "Observation height (m)", "Above sea level.", 0),
        number(
            "DEPTH_KM",
            "Reference Moho depth (km)",
            "The mean Moho depth if the mean anomaly is removed, and else the depth where the anomaly is zero.",
            30,
        ),
        number(
            "CONTRAST",
            "Density contrast at the Moho (kg/m³)",
            "The density of the mantle minus that of the crust.",
            contrast,
        ),
        switch(
            "REMOVE_MEAN", "Remove the mean anomaly", "The Moho then varies about the reference depth.", remove_mean
        ),
        number(
            "PASS_KM",
            "Pass wavelength (km)",
            "The low-pass filter keeps longer wavelengths whole. Empty: 1.5 times the stop wavelength, which is chosen "
            "automatically if that is empty too.",
            optional=True,
        ),
        number(
            "STOP_KM",
            "Stop wavelength (km)",
            "The low-pass filter removes shorter wavelengths. Between the two, it has a cosine taper.",
            optional=True,
        ),
        points("SEISMIC", "Seismic Moho depths", "Points in any CRS.", optional=True),
        field(
            "SEISMIC_FIELD",
            "Seismic depth field (km below sea level)",
            "If you have crustal thicknesses, first subtract the elevation.",
            optional=True,
            of="SEISMIC",
            usual="Moho depth",
        ),
        choice("SEISMIC_USE", "Use of the seismic depths", "Calibrating needs eight points or more.", uses),
        advanced(
            raster(
                "SEDIMENTS",
                "Sediment thickness (km)",
                "The sediments' attraction is removed first, as that of a basin below sea level.",
                optional=True,
            )
        ),
        advanced(
            number(
                "SEDIMENT_CONTRAST",
                "Sediment density deficit (kg/m³)",
                "The density of the surrounding crust minus that of the sediments.",
                300,
            )
        ),
    ]


def moho_outputs() -> list[QgsProcessingParameterDefinition]:
    """Return the outputs."""
    return [
        raster_output("Moho depth (km)"),
        raster_output("Predicted gravity", "PREDICTED", by_default=False),
        raster_output("Residual gravity", "RESIDUAL", by_default=False),
        report(),
    ]


def invert(job: Job, method: Method) -> None:
    """Read, invert and write."""
    reading, solving, predicting, writing = job.monitor.parts([15, 55, 15, 15])
    start = Setting(
        job.positive("DEPTH_KM", 200) * KM, job.density("CONTRAST", positive=True), job.number("HEIGHT", -12_000, 1e6)
    )
    low_pass, use = read_filter(job), job.choice("SEISMIC_USE")
    grid = read_grid(job.raster("INPUT", GRAVITY), job.log)
    check_gravity(job, grid)
    seismic = read_seismic(job, grid, use != COMPARE, use == TIE, reading.part(0, 0.2))
    plane, gravity = grid.for_transform(job.log, reading.part(0.2, 0.6))
    removed = sediment_gravity(job, grid, plane, start.height, reading.part(0.6, 1))
    if job.switch("REMOVE_MEAN"):
        mean = plane.mean(grid.values * MGAL - removed)
        job.log.note(f"The mean anomaly, {mean / MGAL:.2f} mGal, is removed.")
        shift = mean / (2 * np.pi * G * start.contrast)
        if use == COMPARE and abs(start.depth - (USUAL_DEPTH - shift)) > 12 * KM:
            job.log.warn(
                f"The Moho's mean is held at {job.label('DEPTH_KM')}, but a mean anomaly of {mean / MGAL:.0f} mGal "
                f"suggests about {max(USUAL_DEPTH - shift, 10 * KM) / KM:.0f} km. Set the depth, keep the mean, or "
                "calibrate to seismic depths."
            )
        removed = removed + mean
    inversion = Inversion(method, plane, gravity * MGAL - removed)
    if low_pass and low_pass.stop > 2 * max(plane.sides):
        raise InputError(
            f"{job.label('STOP_KM')} removes every wavelength that a raster of {max(plane.sides) / KM:.0f} km holds. "
            "Lower it."
        )

    calibration = _calibrate(job, inversion, start, low_pass, seismic, solving) if seismic and use != COMPARE else None
    solution = calibration.solution if calibration else _solve(job, inversion, start, low_pass, solving)
    if seismic and use == TIE:
        solution = _tied(job, grid, plane, solution, seismic, predicting.part(0, 0.5))
    depth = plane.adopt(solution.depth)
    predicted = grid.blanked(
        (interface_gravity(plane, depth, solution.setting, predicting.part(0.5, 1)) + removed) / MGAL
    )
    at_points = None if seismic is None else calibration.withheld if calibration else seismic.sample(solution)
    result = MohoResult(
        grid.blanked(depth / KM), predicted, grid.values - predicted, solution, seismic, at_points, calibration
    )
    _write(job, grid, result, writing)


def _solve(job: Job, inversion: Inversion, setting: Setting, low_pass: LowPass | None, monitor: Monitor) -> Solution:
    if low_pass:
        try:
            return inversion.solve(setting, low_pass, monitor)
        except Failure as failure:
            other = inversion.first_that_works(setting, monitor, low_pass.stop)
            raise _refusal(job, failure, low_pass, other.low_pass if other else None) from None
    solution = inversion.first_that_works(setting, monitor)
    if solution is None:
        raise _refusal(job, Failure("diverges, or puts the Moho above sea level,"), None, None)
    job.log.note(f"The filter was chosen as the shortest that converges: {solution.low_pass}.")
    return solution


def _calibrate(
    job: Job, inversion: Inversion, start: Setting, low_pass: LowPass | None, seismic: Seismic, monitor: Monitor
) -> Calibration:
    filters = inversion.filters(Setting(float(np.mean(seismic.depth)), start.contrast, start.height))
    try:
        calibration = calibrate(
            inversion, start, [low_pass] if low_pass else filters, seismic, job.choice("SEISMIC_USE") == TIE, monitor
        )
    except Failure as failure:
        try:
            other = (
                calibrate(inversion, start, filters, seismic, False, monitor).solution.low_pass if low_pass else None
            )
        except Failure:
            other = None
        raise _refusal(job, failure, low_pass, other) from None
    setting = calibration.solution.setting
    job.log.note(
        f"The seismic depths give a reference depth of {setting.depth / KM:.2f} km and a contrast of "
        f"{setting.contrast:.0f} kg/m³."
    )
    if not low_pass:
        job.log.note(f"The filter was chosen by cross-validation: {calibration.solution.low_pass}.")
    if not 1.01 * CONTRASTS[0] < setting.contrast < 0.99 * CONTRASTS[1]:
        job.log.warn(
            f"The contrast is held at its limit, {setting.contrast:.0f} kg/m³: the seismic depths do not follow the "
            "gravity as a Moho would."
        )
    return calibration


def _refusal(job: Job, failure: Failure, tried: LowPass | None, works: LowPass | None) -> InputError:
    cure = f"It works with {works}. Set those, or leave both empty."
    if works is None:
        cure = (
            f"No longer filter works either: the anomaly is too large for this Moho. Raise {job.label('CONTRAST')} or "
            f"{job.label('DEPTH_KM')}, and check that the raster is a Bouguer anomaly in mGal."
        )
    return InputError(f"The inversion {failure} with {tried or 'every filter'}. {cure}")


def _tied(job: Job, grid: Grid, plane: Plane, solution: Solution, seismic: Seismic, monitor: Monitor) -> Solution:
    fine = plane.coarsened(min(solution.low_pass.stop / 6, max(plane.sides) / 300))
    rows, columns = (
        (axis + 0.5) * whole / part for axis, whole, part in zip(np.indices(fine.shape), plane.shape, fine.shape)
    )
    untied, at_points = fine.adopt(solution.depth), seismic.sample(solution)
    targets = Sites(grid.lattice.points(rows, columns).reshape(-1, 3), untied.ravel())
    shift = tie_values(Sites(seismic.points, at_points), seismic.depth - at_points, targets, monitor)
    depth, shallowest = untied + shift.reshape(fine.shape), min(solution.depth.min(), seismic.depth.min())
    if depth.min() < shallowest - KM:
        job.log.warn(
            f"Tying would lift {np.mean(depth < shallowest):.1%} of the Moho above {shallowest / KM:.1f} km, the "
            "minimum depth that either gravity or seismology gives. It is held there."
        )
    return replace(solution, depth=np.maximum(depth, shallowest))


def _write(job: Job, grid: Grid, result: MohoResult, monitor: Monitor) -> None:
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
        kind = "cross-validated" if result.calibration else "not fitted to them"
        job.log.note(
            f"The Moho minus the {len(result.misfit):,} seismic depths, {kind}: mean {mean:.2f} km, SD {sd:.2f} km."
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
        ("PREDICTED", result.predicted, "mGal"),
        ("RESIDUAL", result.residual, "mGal"),
    ):
        job.outputs.write_raster(
            name,
            *grid.lattice.as_stored(values),
            style_for(values, unit, diverging=unit != "km"),
            tags=tags,
            is_secondary=name != "OUTPUT",
        )
    job.write_report(lambda: moho_report(map_frame(grid.lattice), result), monitor)
