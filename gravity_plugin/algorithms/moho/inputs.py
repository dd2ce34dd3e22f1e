"""Reading and checking a Moho inversion's gravity, seismic depths, prior and sediments."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core.constants import KM, Array, Mask
from ...core.errors import InputError
from ...core.geodesy import surface_points
from ...core.grids.plane import Plane
from ...core.grids.sampling import sample_bilinear
from ...core.grids.sphere import Sphere
from ...core.moho.calibration import FEWEST_POINTS, Seismic
from ...core.moho.parker import interface_gravity
from ...core.moho.setting import DEEPEST_MOHO, Setting
from ...core.moho.vmm import global_gravity
from ...core.tasks import Monitor
from ...layers.log import counted
from ...layers.quantities import DEPTH, GRAVITY, THICKNESS
from ...layers.reading.dems import log_undeclared_codes
from ...layers.reading.grids import Grid, read_grid
from ...layers.reading.mosaic import Mosaic
from ..anomalies.isostasy import LARGEST_BOUGUER
from ..common.job import Job

THICKEST_SEDIMENTS_KM = 25


@dataclass(frozen=True)
class Area:
    """A raster of gravity, the plane or sphere that it is filtered on, and its values in mGal without gaps."""

    grid: Grid
    plane: Plane
    gravity: Array
    #: The raster as it was read. One of the globe may repeat a meridian.
    whole: Grid

    def cells_of(self, coarse: Plane) -> tuple[Array, Array]:
        """Return the middles of another plane's cells, as rows and columns of the raster."""
        rows, columns = (
            (axis + 0.5) * whole / part
            for axis, whole, part in zip(np.indices(coarse.shape), self.plane.shape, coarse.shape)
        )
        return rows, columns

    def has_data(self, coarse: Plane) -> Mask:
        """Tell which of another plane's cells have gravity."""
        rows, columns = self.cells_of(coarse)
        return np.isfinite(self.grid.values[rows.astype(int), columns.astype(int)])

    def as_stored(self, values: Array) -> tuple[Array, tuple[float, ...], str]:
        """Return a result on the input's own cells, as it is written."""
        columns = np.arange(self.whole.lattice.shape[1]) % values.shape[1]
        return self.whole.lattice.as_stored(self.whole.blanked(values[:, columns]))


def read_area(job: Job, may_be_global: bool, monitor: Monitor) -> Area:
    """Read INPUT."""
    whole = read_grid(job.raster("INPUT", GRAVITY), job.log)
    check_gravity(job, whole)
    sphere = whole.lattice.sphere(monitor.threads)
    if sphere is None:
        return Area(whole, *whole.for_transform(job.log, monitor), whole)
    if not may_be_global:
        raise InputError(
            f"The raster '{whole.name}' covers the globe, and so reaches a pole. Clip it to a region, or use "
            "'Moho depth (Vening Meinesz–Moritz)', which solves on the sphere."
        )
    grid = Grid(whole.raster, replace(whole.lattice, shape=sphere.shape), whole.values[:, : sphere.shape[1]])
    job.log.note("The raster covers the globe, so the Moho is computed on the sphere, by spherical harmonics.")
    return Area(grid, sphere, grid.filled(job.log, monitor), whole)


def gravity_of(plane: Plane, depth: Array, setting: Setting, monitor: Monitor) -> Array:
    """Return the attraction in m/s² of an interface, on a plane or on the sphere."""
    if isinstance(plane, Sphere):
        return global_gravity(plane.coarsened(max(depth.min() + setting.height, 25 * KM)), depth, setting, monitor)
    return interface_gravity(plane, depth, setting, monitor)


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
    for step in grid.raster.steps:
        if step.algorithm == "gravity:gridfilter" and (kind := step.values.get("FILTER", "Low-pass")) != "Low-pass":
            job.log.warn(
                f"The raster '{grid.name}' went through the filter '{kind}', but the inversion needs a Bouguer anomaly "
                "with its long wavelengths."
            )
    if recorded.get("ALGORITHM") == "gravity:modelgrid" and recorded.get("QUANTITY") != "Bouguer anomaly":
        job.log.warn(
            f"The raster '{grid.name}' holds '{recorded.get('QUANTITY')}', but the inversion needs a Bouguer anomaly."
        )


def read_seismic(job: Job, grid: Grid, fitting: bool, monitor: Monitor) -> Seismic | None:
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
    # Merged catalogues repeat rows, which are no new evidence.
    rows_read = np.column_stack([stations.longitude, stations.latitude, depth])
    firsts = np.flatnonzero(used)[np.unique(rows_read[used], axis=0, return_index=True)[1]]
    if len(firsts) < used.sum():
        job.log.note(f"{counted(used.sum() - len(firsts), 'seismic point')} repeat others exactly, and are not used.")
        used = np.isin(np.arange(len(used)), firsts)
    seismic = Seismic(
        rows[used] / height,
        columns[used] / width,
        surface_points(stations.longitude[used], stations.latitude[used]),
        depth[used],
    )
    if fitting and not seismic.can_calibrate():
        raise InputError(
            f"Calibrating needs at least {FEWEST_POINTS} seismic depths, at several places on the raster. There are "
            f"{used.sum()}: only compare with them."
        )
    return seismic


def read_prior(job: Job, area: Area, plane: Plane, monitor: Monitor) -> Array | None:
    """Return the prior's depths in metres on a plane's cells, with NaN where it has none, if one is given."""
    if not job.given("PRIOR"):
        return None
    band, projection, *_ = job.raster("PRIOR", DEPTH)
    longitude, latitude = (axis.ravel() for axis in area.grid.lattice.lonlat(*area.cells_of(plane)))
    mosaic = Mosaic(band, projection)
    depth = sample_bilinear(mosaic, longitude, latitude, monitor).reshape(plane.shape) * KM
    log_undeclared_codes([mosaic], job.log)
    missing = np.isnan(depth[area.has_data(plane)])
    if missing.all():
        raise InputError(
            f"The prior '{band.name}' has no data on the raster '{area.grid.name}'. Check its CRS and extent."
        )
    lowest, highest = np.nanmin(depth), np.nanmax(depth)
    if lowest <= 0 or highest > DEEPEST_MOHO:
        cure = "multiply it by −1, since CRUST1.0 and others give elevations" if highest < 0 else "convert it"
        raise InputError(
            f"The prior '{band.name}' has values from {lowest / KM:.6g} to {highest / KM:.6g}. It must hold the Moho's "
            f"depth in km, positive downward: {cure}."
        )
    if missing.mean() > 0.02:
        job.log.warn(
            f"The prior '{band.name}' has no data on {missing.mean():.0%} of the raster. There the Moho follows "
            "gravity, and is less certain."
        )
    return depth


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
    effect = gravity_of(
        coarse, basin, Setting(0.0, job.density("SEDIMENT_CONTRAST"), max(height, 0)), monitor.part(0.3, 1)
    )
    job.log.note(f"The sediments' gravity, down to {effect.min() * 1e5:.1f} mGal, is removed.")
    return plane.adopt(effect)
