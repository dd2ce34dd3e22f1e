"""The course of a Moho inversion, whatever its method."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.constants import KM, MGAL, Array, G
from ...core.grids.plane import sample_fractions
from ...core.moho.calibration import Seismic, cross_validated
from ...core.moho.errors import beyond_the_points, scaled_sd, usual_sd, without_gravity
from ...core.moho.inversion import Inversion
from ...core.moho.prior import Blend
from ...core.moho.regional import DEPTH, airy_depth
from ...core.moho.setting import Method, Setting
from ...core.moho.tie import Sites, krige
from ...core.tasks import Monitor
from ...layers.reading.mosaic import Mosaic
from ...reports.moho import MohoResult
from ..common.job import Job
from ..grids.lattices import read_filter
from .inputs import Area, gravity_of, read_area, read_prior, read_seismic, sediment_gravity
from .parameters import AUTOMATIC, COMPARE, TIE
from .results import write_results
from .solving import calibrated, check_size, solve
from .topography import elevation_at, open_topography, regional_gravity, shallowest_moho

#: A prior and a tie are computed on about this many cells a side.
FINE_CELLS = 300


class Problem(NamedTuple):
    """An inversion, its setting, the gravity in m/s² that was removed first, and the likely error of its level."""

    inversion: Inversion
    setting: Setting
    removed: Array
    offset: float


def invert(job: Job, method: Method, *, may_be_global: bool = False, is_regional: bool = False) -> None:
    """Read, invert and write. A regional inversion takes its level from the anomaly and the DEMs."""
    reading, solving, tying, judging, writing = job.monitor.parts([20, 30, 20, 15, 15])
    given = Setting(
        job.positive("DEPTH_KM", 200) * KM, job.density("CONTRAST", positive=True), job.number("HEIGHT", -12_000, 1e6)
    )
    low_pass, area = read_filter(job), read_area(job, may_be_global, reading.part(0, 0.3))
    grid, plane, use = area.grid, area.plane, job.choice("SEISMIC_USE")
    seismic = read_seismic(job, grid, use not in (COMPARE, AUTOMATIC), reading.part(0.3, 0.4))
    if use == AUTOMATIC:
        use = TIE if seismic and seismic.can_calibrate() else COMPARE
        if seismic and use == COMPARE:
            job.log.warn("The seismic depths are too few to calibrate with, so the Moho is only compared with them.")
    fitted_to, has_level = seismic if use != COMPARE else None, is_regional or job.given("PRIOR")
    dems = open_topography(job)
    inversion, start, removed, offset = _pose(
        job, area, method, given, dems if is_regional else [], reading.part(0.4, 1)
    )
    check_size(job, grid, plane, low_pass or inversion.filters(start)[0], bool(low_pass))
    if abs(offset) > 12 * KM and not (fitted_to or has_level) and job.switch("REMOVE_MEAN"):
        job.log.warn(
            f"The Moho's mean is held at {job.label('DEPTH_KM')}, but the mean anomaly suggests about "
            f"{max(start.depth - offset, 10 * KM) / KM:.0f} km. Set the depth, keep the mean, or calibrate to seismic "
            "depths."
        )

    calibration = None
    if fitted_to and not has_level:
        calibration = calibrated(job, inversion, start, low_pass, fitted_to, use == TIE, solving)
    solution = calibration.solution if calibration else solve(job, inversion, start, low_pass, solving.part(0, 0.5))
    fine = plane.coarsened(min(solution.low_pass.stop / 6, max(plane.sides) / FINE_CELLS))
    depth, withheld = fine.adopt(solution.depth), calibration.withheld if calibration else None
    prior = read_prior(job, area, fine, solving.part(0.5, 0.6))
    places = grid.lattice.points(*area.cells_of(fine))
    relevance = seismic.relevance(places) if seismic else np.zeros(())
    if has_level:
        blend = Blend.of(fine, depth, prior, is_regional)
        depth, prior, offset = blend.start, None if prior is None else blend.prior, 0.0
        if fitted_to:
            fitted, withheld = _fitted(blend, fitted_to, use == TIE, solving.part(0.6, 1))
            depth = depth + relevance * (fitted - depth)
    if is_regional:
        depth = np.maximum(depth, shallowest_moho(area, dems, fine, tying.part(0, 0.1)))

    at_points = (
        withheld if withheld is not None or not seismic else sample_fractions(depth, seismic.down, seismic.across)
    )
    sd = usual = usual_sd(depth, 0.0 if calibration else offset)
    if seismic and at_points is not None and seismic.can_calibrate():
        sd = scaled_sd(depth, at_points, seismic.depth)
    if fitted_to and use == TIE:
        depth, sd = _tied(job, places, depth, fitted_to, tying.part(0.1, 1))
    depth = plane.adopt(depth)
    predicted = grid.blanked((gravity_of(plane, depth, solution.setting, judging.part(0, 0.3)) + removed) / MGAL)
    result = MohoResult(
        grid.blanked(depth / KM),
        predicted,
        grid.values - predicted,
        replace(solution, setting=given) if is_regional else solution,
        seismic,
        at_points,
        calibration,
        grid.blanked(plane.adopt(beyond_the_points(sd, usual, relevance)) / KM),
        bool(fitted_to),
        _others(job, dems, seismic, prior, judging.part(0.3, 1)) if seismic else {},
    )
    write_results(job, area, result, writing)


def _pose(job: Job, area: Area, method: Method, setting: Setting, dems: list[Mosaic], monitor: Monitor) -> Problem:
    """Remove what is not the Moho's. With DEMs, the inversion is a regional one."""
    plane, removed = area.plane, sediment_gravity(job, area.grid, area.plane, setting.height, monitor.part(0, 0.3))
    if dems:
        removed = removed + regional_gravity(job, area, dems, setting.height, monitor.part(0.3, 1))
    mean = plane.mean(area.grid.values * MGAL - removed)
    rise = mean / (2 * np.pi * G * setting.contrast)
    offset = setting.depth - DEPTH
    if dems:
        # The iteration converges best about the mean depth.
        setting, removed = replace(setting, depth=max(setting.depth - rise, KM)), removed + mean
        job.log.note(f"The level of the anomaly alone gives a mean Moho depth of {setting.depth / KM:.1f} km.")
    elif job.switch("REMOVE_MEAN"):
        removed, offset = removed + mean, offset + rise
        job.log.note(f"The mean anomaly, {mean / MGAL:.2f} mGal, is removed.")
    return Problem(Inversion(method, plane, area.gravity * MGAL - removed), setting, removed, offset)


def _fitted(blend: Blend, seismic: Seismic, tie: bool, monitor: Monitor) -> tuple[Array, Array]:
    """Return the Moho that the seismic depths make of a blend, and each point's depth without its fold."""
    points = blend.at(seismic)
    withheld = cross_validated(seismic, lambda rows: points.fitted(points, seismic.depth, rows), tie, monitor)
    return blend.fitted(points, seismic.depth, np.ones(len(withheld), bool)), withheld


def _tied(job: Job, places: Array, untied: Array, seismic: Seismic, monitor: Monitor) -> tuple[Array, Array]:
    at_points = sample_fractions(untied, seismic.down, seismic.across)
    targets = Sites(places.reshape(-1, 3), untied.ravel())
    with_sd = bool(job.outputs.target("OUTPUT_SD") or job.outputs.target("REPORT"))
    shift, sd = krige(Sites(seismic.points, at_points), seismic.depth - at_points, targets, monitor, with_sd)
    depth, shallowest = untied + shift.reshape(untied.shape), min(untied.min(), seismic.depth.min())
    if depth.min() < shallowest - KM:
        job.log.warn(
            f"Tying would lift {np.mean(depth < shallowest):.1%} of the Moho above {shallowest / KM:.1f} km, the "
            "minimum depth that either gravity or seismology gives. It is held there."
        )
    return np.maximum(depth, shallowest), sd.reshape(untied.shape)


def _others(job: Job, dems: list[Mosaic], seismic: Seismic, prior: Array | None, monitor: Monitor) -> dict[str, Array]:
    elevation = elevation_at(job, dems, seismic, monitor.part(0, 0.2))
    return without_gravity(
        seismic,
        None if elevation is None else airy_depth(elevation),
        None if prior is None else sample_fractions(prior, seismic.down, seismic.across),
        monitor.part(0.2, 1),
    )
