"""gravity:grid"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.constants import KM, Array
from ..core.errors import InputError
from ..core.geodesy import local_plane, lonlat_of, surface_points
from ..core.gridding.covariance import fit_covariance
from ..core.gridding.merging import merged
from ..core.gridding.patches import Gridded, Scatter, collocate
from ..core.spectra.layout import layout_of
from ..layers.log import counted, listed
from ..layers.styles import style_for
from ..reports.grids import gridding_report
from .common.base import GRIDS, GravityAlgorithm
from .common.job import Job
from .common.lattices import box_of_points, lattice_parameters, make_lattice, map_frame
from .common.parameters import field, number, points, raster_output, report

FEWEST_PLACES = 5
#: Beyond this many points in one cell, they are averaged over thirds of a cell first.
CROWDED_CELL = 20
#: A misfit of this many times their RMS is named.
BLUNDER = 7


class GridPoints(GravityAlgorithm):
    """Scattered values to a raster."""

    NAME = "grid"
    TITLE = "Grid points (collocation)"
    GROUP = GRIDS
    TAGS = "gravity,grid,interpolate,collocation,kriging,raster,map,error"
    HELP = """Interpolates scattered values to a raster by least-squares collocation, with the error of every cell.

    The covariance and the noise are fitted to the data, and the grid leaves that noise out. The raster is in the
    points' CRS, and distances are true ones. The report's error comes from predicting each point without itself.

    Heights are not used. Grid Bouguer or isostatic anomalies, which are smooth, rather than free-air ones."""
    NUMBERS = (("CV_RMS", "RMS error of points predicted without themselves (mGal)"),)

    def parameters(self) -> list[Any]:
        return [
            points(label="Points"),
            field("VALUE_FIELD", "Value field (mGal)", "Usually an anomaly.", usual="anomaly"),
            *lattice_parameters("Empty: that of the points.", "In the points' CRS. Empty: half their spacing.", True),
            number(
                "BLANK_KM",
                "Blank beyond (km)",
                "Cells farther from every point stay empty. Empty: three spacings, or one between lines.",
                optional=True,
                decimals=3,
            ),
            raster_output("Grid"),
            raster_output("Error (SD)", "OUTPUT_SD"),
            report(),
        ]

    def execute(self, job: Job) -> None:
        reading, fitting, gridding, writing = job.monitor.parts([15, 10, 65, 10])
        stations = job.stations(reading)
        values = stations.numbers(job.text("VALUE_FIELD"))[stations.usable]
        stations.log_left_out(job.log)
        place = (stations.longitude[stations.usable], stations.latitude[stations.usable])
        layout = fitting.part(0, 0).run(lambda: layout_of(*local_plane(*place))) if len(values) else None
        if layout is None or layout.places < FEWEST_PLACES:
            raise InputError(
                f"Gridding needs values at {FEWEST_PLACES} places or more, and '{stations.name}' has fewer."
            )
        spacing = max(layout.spacing, layout.nearest)
        lattice = make_lattice(job, box_of_points(job, stations, layout), stations.projection, spacing / 2)
        cell = float(np.hypot(*lattice.cell_sides(*np.array(lattice.shape)[:, None] / 2))[0])
        blank = job.positive("BLANK_KM") * KM if job.given("BLANK_KM") else max(layout.usual_gap, cell)
        scatter = _thinned(job, Scatter(surface_points(*place), values, np.column_stack(lattice.cells_of(*place))))

        covariance = fitting.run(lambda: fit_covariance(scatter.points, scatter.values))
        gridded = collocate(scatter, covariance, lattice.shape, lattice.points, blank, gridding)
        if np.isnan(gridded.values).all():
            raise InputError(
                f"No cell is within {blank / KM:.3g} km of a point. Check {job.label('EXTENT')}, or raise "
                f"{job.label('BLANK_KM')}."
            )
        job.log.note(
            f"The covariance is {covariance.shape}, of length {covariance.length / KM:,.2f} km, with noise of "
            f"{np.sqrt(covariance.variance * covariance.noise):.3g} mGal. Cells beyond {blank / KM:.3g} km from the "
            "points are blank."
        )
        sd = _calibrated_sd(job, gridded)
        _name_blunders(job, scatter, gridded.misfit)
        if layout.in_lines:
            job.log.warn(
                "The points lie along lines, or in clusters. An error that a whole line shares, such as one of "
                "levelling, escapes the cross-validation, so the stated errors may be far too small."
            )
        job.outputs.write_raster("OUTPUT", *lattice.as_stored(gridded.values), style_for(gridded.values, "mGal"))
        job.outputs.write_raster("OUTPUT_SD", *lattice.as_stored(sd), style_for(sd, "mGal", diverging=False))
        job.write_report(lambda: gridding_report(map_frame(lattice), gridded._replace(sd=sd)), writing)


def _thinned(job: Job, scatter: Scatter) -> Scatter:
    """Average points that are far denser than the cells, so that a patch still spans its cells."""
    cells = np.floor(scatter.cells)
    if np.unique(cells[:, 0] + 1j * cells[:, 1], return_counts=True)[1].max() <= CROWDED_CELL:
        return scatter
    fewer = merged(scatter, 1 / 3)
    if len(fewer.values) < FEWEST_PLACES:
        raise InputError(f"All the points fall into a cell or two. Lower {job.label('CELL_SIZE')}.")
    job.log.note(
        f"Points are averaged over thirds of a cell, which leaves {len(fewer.values):,} of {len(scatter.values):,}."
    )
    return fewer


def _name_blunders(job: Job, scatter: Scatter, misfit: Array) -> None:
    size = np.nan_to_num(abs(misfit))
    wild = np.flatnonzero(size > max(BLUNDER * np.sqrt(np.sum(size**2) / max(np.isfinite(misfit).sum(), 1)), 1e-3))
    if len(wild):
        wild = wild[np.argsort(-size[wild])]
        places = [
            f"{value:.6g} at ({x:.5f}°, {y:.5f}°)"
            for value, x, y in zip(scatter.values[wild], *lonlat_of(scatter.points[wild]))
        ]
        # The top of a narrow anomaly stands out too, but by less than the field varies.
        (job.log.warn if size.max() > min(float(scatter.values.std()), 2.0) else job.log.note)(
            f"The neighbours contradict {counted(len(wild), 'value')}, by up to {size.max():.4g} mGal: "
            f"{listed(places)}. A wrong value makes the covariance, and so the whole grid, worse. Check them, and run "
            "again without the wrong ones."
        )


def _calibrated_sd(job: Job, gridded: Gridded) -> Array:
    """Scale the errors to the size that cross-validation finds."""
    checked = np.isfinite(gridded.misfit)
    job.outputs.results["CV_RMS"] = None
    if checked.sum() < FEWEST_PLACES:
        job.log.warn("Too few points lie inside the extent to check the errors against.")
        return gridded.sd
    rms = float(np.sqrt(np.mean(gridded.misfit[checked] ** 2)))
    scale = rms / max(float(np.sqrt(np.mean(gridded.misfit_sd[checked] ** 2))), 1e-100)
    job.outputs.results["CV_RMS"] = rms
    job.log.note(
        f"Points predicted without themselves err by {rms:.3g} mGal RMS. The errors are scaled by {scale:.2f} to "
        "match that."
    )
    return gridded.sd * scale
