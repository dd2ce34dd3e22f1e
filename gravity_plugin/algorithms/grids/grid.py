"""gravity:grid"""

from __future__ import annotations

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import KM, Array, Mask
from ...core.errors import InputError
from ...core.geodesy import local_plane, surface_points
from ...core.gridding.merging import merged
from ...core.gridding.outliers import find_outliers
from ...core.gridding.patches import Gridded, Scatter, collocate
from ...core.gridding.screening import stray_points
from ...core.spectra.layout import layout_of
from ...layers.history import step_that_wrote
from ...layers.reading.grids import Lattice
from ...layers.reading.stations import Stations
from ...layers.writing.styles import anomaly_style, style_for
from ...reports.fields import title_of
from ...reports.grids import gridding_report
from ...reports.lines import lines_section, rms
from ...reports.page import Page
from ..common.base import GRIDS, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import (
    advanced,
    choice,
    field,
    not_required,
    number,
    point_output,
    points,
    raster_output,
    report,
    switch,
)
from .lattices import box_of_points, lattice_parameters, make_lattice, map_frame
from .line_gridding import GriddedLines, along_lines
from .lines import LINE_NUMBERS, blanking_distance, line_error_parameters, line_field, read_lines, refuse_line_settings
from .residuals import CheckedPoints

FEWEST_PLACES = 5
#: Beyond this many points in one cell, they are averaged over thirds of a cell first.
CROWDED_CELL, THINNED_SIDE = 20, 1 / 3


class GridPoints(GravityAlgorithm):
    """Scattered values to a raster."""

    NAME = "grid"
    TITLE = "Interpolate points to a grid"
    GROUP = GRIDS
    TAGS = "gravity,gridding,interpolate,collocation,kriging,raster,map,error,outlier,blunder,cross-validation"
    HELP = """Interpolates scattered values to a raster by least-squares collocation (kriging), with the standard
    deviation of every cell.

    The covariance function and the noise are fitted to the data, and that noise is filtered out of the grid. The raster
    is in the points' CRS, and distances are measured on the ellipsoid. The report's error comes from leave-one-out
    cross-validation.

    Flight and ship lines are recognized. Their along-line filter, their noise and their biases are then estimated and
    allowed for, and cross-validation leaves out whole lines.

    Gross blunders, up to a fifth of the points, are found by robust statistics, named and left out. Possible outliers
    are named and kept. To select either, write the points with their residuals, and use the field flag.

    Elevations are not used. Grid Bouguer or isostatic anomalies, which are smooth, rather than free-air anomalies."""
    NUMBERS = (("CV_RMS", "Cross-validated RMS error (mGal)"), *LINE_NUMBERS)

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            points(label="Points"),
            field(
                "VALUE_FIELD",
                "Value field (mGal)",
                "Usually an anomaly. The layer's newest result is preselected.",
                usual="anomaly",
            ),
            *lattice_parameters(
                "Empty: the extent of the points.", "In the points' CRS. Empty: half their spacing.", True
            ),
            number(
                "BLANK_KM",
                "Blanking distance (km)",
                "Cells farther than this from every point are no-data. Empty: three point spacings, or one line "
                "spacing.",
                optional=True,
                decimals=3,
            ),
            not_required(
                choice(
                    "OUTLIERS",
                    "Blunder handling",
                    "A gross blunder is a value far from what its neighbours predict. Keep them if they are real, "
                    "narrow anomalies.",
                    ("Flag and leave out", "Flag and keep"),
                )
            ),
            not_required(
                switch(
                    "SHADING",
                    "Add relief shading to the map",
                    "When the grid loads, a second layer above it shades it as if it were lit from the north-west.",
                    False,
                )
            ),
            line_field(usual=""),
            advanced(
                number(
                    "NOISE",
                    "Noise standard deviation on lines (mGal)",
                    "Without the lines' biases. Empty: it is estimated.",
                    optional=True,
                    decimals=3,
                )
            ),
            *line_error_parameters(),
            raster_output("Grid"),
            raster_output("Standard deviation grid", "OUTPUT_SD"),
            point_output("Points with leave-one-out residuals", "OUTPUT_RESIDUALS", by_default=False),
            report(),
        ]

    def execute(self, job: Job) -> None:
        with_residuals = bool(job.outputs.target("OUTPUT_RESIDUALS"))
        reading, screening, fitting, gridding, checking, listing, writing = job.monitor.parts(
            [15, 5, 15, 50, 5, 40 * with_residuals, 10]
        )
        stations = job.stations(reading)
        values = job.gravity(stations, "VALUE_FIELD")[stations.usable]
        stations.log_left_out(job.log)
        place = (stations.longitude[stations.usable], stations.latitude[stations.usable])
        positions, keeps_gross = surface_points(*place), job.choice("OUTLIERS") == 1
        lines, _ = screening.part(0, 0).run(lambda: read_lines(job, stations, positions, values))
        outliers = along_lines(find_outliers(positions, values, screening), lines, values)
        kept = (~outliers.gross | keeps_gross) & ~_strays(job, stations, positions)
        in_plane = local_plane(*(axis[kept] for axis in place)) if len(values) else ()
        layout = fitting.part(0, 0).run(lambda: layout_of(*in_plane)) if len(values) else None
        if layout is None or layout.places < FEWEST_PLACES:
            raise InputError(
                f"Gridding needs values at {FEWEST_PLACES} places or more, and '{stations.name}' has fewer."
            )
        spacing = max(layout.spacing, layout.nearest)
        lattice = make_lattice(job, box_of_points(job, stations, layout, kept), stations.projection, spacing / 2)
        cell = float(np.hypot(*lattice.cell_sides(*np.array(lattice.shape)[:, None] / 2))[0])
        blank = blanking_distance(job, layout, lines, cell)
        every = Scatter(positions, values, np.column_stack(lattice.cells_of(*place)))

        checked = CheckedPoints(job, stations, every, outliers, keeps_gross)
        checked.warn()
        on_lines, is_averaged = None, False
        if len(np.unique(lines.line[checked.kept & (lines.line >= 0)])) > 1:
            on_lines = GriddedLines(job, every, lines, checked.kept, lattice, layout, fitting)
            scatter, covariance = on_lines.scatter, on_lines.covariance
        else:
            refuse_line_settings(job, lines, "NOISE")
            scatter = _thinned(job, every.only(checked.kept))
            is_averaged = len(scatter.values) < checked.kept.sum()
            covariance = fitting.run(lambda: checked.fit(_sound(checked, scatter, is_averaged)))
        gridded = collocate(scatter, covariance, lattice.shape, lattice.points, blank, gridding)
        if np.isnan(gridded.values).all():
            raise InputError(
                f"No cell is within {blank / KM:.3g} km of a point. Check {job.label('EXTENT')}, or raise "
                f"{job.label('BLANK_KM')}."
            )
        noise = "" if on_lines else f", with noise of {np.sqrt(covariance.variance * covariance.noise):.3g} mGal"
        job.log.note(
            f"The covariance is {covariance.shape}, of length {covariance.length / KM:,.2f} km{noise}. Cells beyond "
            f"{blank / KM:.3g} km from the points are blank."
        )
        job.outputs.results |= {name: None for name, _ in LINE_NUMBERS}
        findings = on_lines and on_lines.validate(checked.kept, checking)
        if on_lines and findings:
            scale, job.outputs.results["CV_RMS"] = max(findings.ratio, 1.0), rms(findings.residuals)
            gridded = gridded._replace(sd=np.hypot(gridded.sd * scale, on_lines.removed), misfit=np.zeros(0))
            checked.adopt_lines(on_lines, scale)
        else:
            scale = _calibration(job, gridded)
            gridded = gridded._replace(sd=gridded.sd * scale)
            if not is_averaged:
                checked.adopt(covariance, gridded, scale)
            if layout.in_lines:
                job.log.warn(
                    "The points lie in clusters, or along lines that are not recognized. An error that neighbours "
                    "share escapes the cross-validation, so the stated errors may be far too small. For lines, choose "
                    f"{job.label('LINE_FIELD')}."
                )
        _write_grids(job, stations, lattice, gridded)
        if with_residuals:
            checked.write(listing)
        worst = checked.worst(writing.part(0, 0.2)) if job.outputs.target("REPORT") else []
        count = int((outliers.gross | outliers.possible).sum())

        def describe() -> Page:
            page = gridding_report(map_frame(lattice), gridded, worst, count)
            if findings:
                lines_section(page, findings)
            return page

        job.write_report(describe, writing.part(0.2, 1))


def _write_grids(job: Job, stations: Stations, lattice: Lattice, gridded: Gridded) -> None:
    name = job.text("VALUE_FIELD")
    subject = title_of(name) if step_that_wrote(stations.source.steps, name) else f"{stations.name}: {name}"
    job.name_results(
        OUTPUT=f"{subject}, grid",
        OUTPUT_SD=f"{subject}, standard deviation",
        OUTPUT_RESIDUALS=f"{subject}, leave-one-out residuals",
    )
    values, transform, crs = lattice.as_stored(gridded.values)
    style = anomaly_style(values, "mGal")
    job.outputs.write_raster(
        "OUTPUT", values, transform, crs, style.shaded(values, transform) if job.switch("SHADING") else style
    )
    style = style_for(gridded.sd, "mGal", diverging=False)
    job.outputs.write_raster("OUTPUT_SD", *lattice.as_stored(gridded.sd), style, is_secondary=True)


def _sound(checked: CheckedPoints, scatter: Scatter, is_averaged: bool) -> Scatter:
    """Return the points that the covariance is fitted to, which never include gross blunders."""
    if not (checked.keeps_gross and checked.outliers.gross.any()):
        return scatter
    sound = checked.scatter.only(~checked.outliers.gross)
    sound = merged(sound, THINNED_SIDE) if is_averaged else sound
    return sound if len(sound.values) >= FEWEST_PLACES else scatter


def _strays(job: Job, stations: Stations, positions: Array) -> Mask:
    """Return the points that must not set the extent and the cell size, since they lie far from all the others."""
    strays = stray_points(positions)
    if strays.any() and not job.given("EXTENT"):
        rows = stations.spread(strays) == 1
        stations.suspect(rows, "far from all other points")
        job.log.warn(
            f"The grid does not extend to {stations.describe(rows)}, far from all other points. Check the "
            f"coordinates there, or set {job.label('EXTENT')}."
        )
    return strays


def _thinned(job: Job, scatter: Scatter) -> Scatter:
    """Average points that are far denser than the cells, so that a patch still spans its cells."""
    cells = np.floor(scatter.cells)
    if np.unique(cells[:, 0] + 1j * cells[:, 1], return_counts=True)[1].max() <= CROWDED_CELL:
        return scatter
    fewer = merged(scatter, THINNED_SIDE)
    if len(fewer.values) < FEWEST_PLACES:
        raise InputError(f"All the points fall into a cell or two. Lower {job.label('CELL_SIZE')}.")
    job.log.note(
        f"Points are averaged over thirds of a cell, which leaves {len(fewer.values):,} of {len(scatter.values):,}."
    )
    return fewer


def _calibration(job: Job, gridded: Gridded) -> float:
    """Return the factor that scales the errors to the size that cross-validation finds."""
    checked = np.isfinite(gridded.misfit)
    job.outputs.results["CV_RMS"] = None
    if checked.sum() < FEWEST_PLACES:
        job.log.warn("Too few points lie inside the extent to check the errors against.")
        return 1.0
    rms = float(np.sqrt(np.mean(gridded.misfit[checked] ** 2)))
    scale = rms / max(float(np.sqrt(np.mean(gridded.misfit_sd[checked] ** 2))), 1e-100)
    job.outputs.results["CV_RMS"] = rms
    job.log.note(f"The leave-one-out RMS error is {rms:.3g} mGal. The errors are scaled by {scale:.2f} to match that.")
    return scale
