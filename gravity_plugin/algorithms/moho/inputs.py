"""Reading and checking a Moho inversion's gravity, seismic depths and sediments."""

from __future__ import annotations

import numpy as np

from ...core.constants import KM, Array
from ...core.errors import InputError
from ...core.geodesy import surface_points
from ...core.grids.plane import Plane
from ...core.grids.sampling import sample_bilinear
from ...core.moho.calibration import FEWEST_POINTS, Seismic
from ...core.moho.parker import interface_gravity
from ...core.moho.setting import DEEPEST_MOHO, Setting
from ...core.moho.tie import MOST_TIED
from ...core.tasks import Monitor
from ...layers.log import counted
from ...layers.quantities import DEPTH, THICKNESS
from ...layers.reading.grids import Grid
from ...layers.reading.mosaic import Mosaic
from ..anomalies.isostasy import LARGEST_BOUGUER
from ..common.job import Job

THICKEST_SEDIMENTS_KM = 25


def check_gravity(job: Job, grid: Grid) -> None:
    """Refuse a raster that is no Bouguer anomaly in mGal, and warn if its own record disagrees with the settings."""
    lowest, highest = np.nanmin(grid.values), np.nanmax(grid.values)
    if max(-lowest, highest) > LARGEST_BOUGUER:
        raise InputError(
            f"The raster '{grid.name}' has values from {lowest:.7g} to {highest:.7g}, which is no Bouguer anomaly "
            "in mGal."
        )
    if 0 < max(-lowest, highest) < 0.02:
        job.log.warn(f"The raster '{grid.name}' stays within 0.02. If it is in m/s², multiply it by 100,000.")
    # A filter changes neither the height of a grid nor what it holds.
    recorded = next(
        (
            {"ALGORITHM": step.algorithm, **step.values}
            for step in grid.raster.steps
            if step.algorithm != "gravity:gridfilter"
        ),
        {},
    )
    job.compare_with_record(f"The raster '{grid.name}'", recorded, {"HEIGHT": "HEIGHT"})
    if recorded.get("ALGORITHM") == "gravity:modelgrid" and recorded.get("QUANTITY") != "Bouguer anomaly":
        job.log.warn(
            f"The raster '{grid.name}' holds '{recorded.get('QUANTITY')}', but the inversion needs a Bouguer anomaly."
        )


def read_seismic(job: Job, grid: Grid, fitting: bool, tying: bool, monitor: Monitor) -> Seismic | None:
    """Return the seismic depths that lie on the grid's data, if any are given."""
    if not job.given("SEISMIC"):
        if fitting:
            raise InputError(f"Calibrating needs {job.label('SEISMIC')}.")
        return None
    if not job.text("SEISMIC_FIELD"):
        raise InputError(f"Choose {job.label('SEISMIC_FIELD')}.")
    stations = job.stations(monitor, "SEISMIC")
    depth = stations.measured(job.text("SEISMIC_FIELD"), DEPTH, job.log) * KM
    impossible = stations.usable & ((depth <= 0) | (depth > DEEPEST_MOHO))
    if impossible.sum() > stations.usable.sum() / 2:
        raise InputError(
            f"The seismic depths of '{stations.name}' are near {np.median(depth[impossible]) / KM:.6g}. They must be "
            "in km, and positive downward."
        )
    stations.flag(impossible, "an impossible depth")
    stations.log_left_out(job.log)
    rows, columns = grid.lattice.cells_of(stations.longitude, stations.latitude)
    height, width = grid.lattice.shape
    used = stations.usable & (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
    used[used] = np.isfinite(grid.values[rows[used].astype(int), columns[used].astype(int)])
    if not used.any():
        raise InputError(
            f"No point of '{stations.name}' lies on the data of '{grid.name}'. Check their CRSs, and that X and Y are "
            "not swapped."
        )
    if used.sum() < stations.usable.sum():
        job.log.note(
            f"{counted(stations.usable.sum() - used.sum(), 'seismic point')} off the raster's data are not used."
        )
    seismic = Seismic(
        rows[used] / height,
        columns[used] / width,
        surface_points(stations.longitude[used], stations.latitude[used]),
        depth[used],
    )
    if fitting and (used.sum() < FEWEST_POINTS or len(np.unique(seismic.folds())) < 3):
        raise InputError(
            f"Calibrating needs at least {FEWEST_POINTS} seismic depths, at several places on the raster. There are "
            f"{used.sum()}: only compare with them."
        )
    if tying and used.sum() > MOST_TIED:
        raise InputError(
            f"Tying takes up to {MOST_TIED:,} seismic depths, and there are {used.sum():,}. Average or thin them first."
        )
    return seismic


def sediment_gravity(job: Job, grid: Grid, plane: Plane, height: float, monitor: Monitor) -> Array:
    """Return the attraction of the sediments in m/s² on the grid's cells, or zero."""
    if not job.given("SEDIMENTS"):
        return np.zeros(())
    band, projection, *_ = job.raster("SEDIMENTS", THICKNESS)
    longitude, latitude = (axis.ravel() for axis in grid.lattice.centres())
    thickness = sample_bilinear(Mosaic(band, projection), longitude, latitude, monitor.part(0, 0.3)).reshape(
        plane.shape
    )
    if np.isnan(thickness).all():
        raise InputError(
            f"The sediments '{band.name}' have no data on the raster '{grid.name}'. Check their CRS and extent."
        )
    lowest, highest = np.nanmin(thickness), np.nanmax(thickness)
    if lowest < 0 or highest > THICKEST_SEDIMENTS_KM:
        raise InputError(
            f"The sediments '{band.name}' are from {lowest:.6g} to {highest:.6g} thick. They must be in km, and not "
            "negative."
        )
    missing = int((np.isnan(thickness) & np.isfinite(grid.values)).sum())
    if missing:
        job.log.warn(
            f"The sediments '{band.name}' have no data in {counted(missing, 'cell')}, which are taken to have none."
        )
    # Parker's series needs few terms only for waves that are not much shorter than the basin is deep.
    coarse = plane.coarsened(highest * KM / 4 + 1)
    basin = np.maximum(coarse.adopt(np.nan_to_num(thickness)), 0) * KM
    effect = interface_gravity(
        coarse, basin, Setting(0.0, job.density("SEDIMENT_CONTRAST"), max(height, 0)), monitor.part(0.3, 1)
    )
    job.log.note(f"The sediments' gravity, down to {effect.min() * 1e5:.1f} mGal, is removed.")
    return plane.adopt(effect)
