"""Choosing the cells of a raster that is made from nothing."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterExtent

from ...core.errors import InputError
from ...layers.grids import Lattice
from ...layers.projection import Projection
from ...reports.grids import Frame
from .job import Job
from .parameters import number, tr

#: A cell of more degrees than this was meant in metres.
LARGEST_DEGREES = 30


def lattice_parameters(extent_tip: str, size_tip: str, optional_extent: bool) -> list[Any]:
    """Return EXTENT and CELL_SIZE."""
    extent = QgsProcessingParameterExtent("EXTENT", tr("Extent"), optional=optional_extent)
    extent.setHelp(tr(extent_tip))
    return [
        extent,
        number(
            "CELL_SIZE", "Cell size (degrees, or the units of a projected CRS)", size_tip, optional=True, decimals=6
        ),
    ]


def read_extent(job: Job, crs: Any) -> tuple[float, float, float, float]:
    """Return EXTENT in a CRS: west, south, east, north."""
    box = job.algorithm.parameterAsExtent(job.parameters, "EXTENT", job.context, crs)
    if not (box.width() > 0 and box.height() > 0 and box.isFinite()):
        raise InputError(f"{job.label('EXTENT')} has no area. Give it as west, east, south, north, and its CRS.")
    return box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()


def make_lattice(
    job: Job, box: tuple[float, float, float, float], projection: Projection, usual_metres: float
) -> Lattice:
    """Return cells of CELL_SIZE, or else of about the usual size, that cover the box from its north-west corner."""
    west, south, east, north = box
    if projection.turn and (
        max(abs(south), abs(north)) > 0.26 * projection.turn or east - west > 1.03 * projection.turn
    ):
        raise InputError(
            f"{job.label('EXTENT')} is not in degrees, though its CRS is. Name its CRS, as in '… [EPSG:32633]'."
        )
    unit = Lattice((1, 1), np.array([[1e-3, 0, (west + east) / 2], [0, -1e-3, (south + north) / 2]]), projection)
    metres_a_unit = 1000 * float(unit.cell_sides(np.zeros(1), np.zeros(1))[1][0])
    if not metres_a_unit > 0:
        raise InputError(f"The middle of {job.label('EXTENT')} is not on the Earth. Check it and its CRS.")
    size = float(f"{usual_metres / metres_a_unit:.2g}")
    if job.given("CELL_SIZE"):
        size = job.positive("CELL_SIZE")
        if projection.turn and size > LARGEST_DEGREES:
            job.log.warn(
                f"The grid is in degrees, so a cell size of {size:g} is taken as metres: {size / metres_a_unit:.6g}°."
            )
            size /= metres_a_unit
    else:
        job.log.note(f"The cell size is {size:g} in the units of the CRS, about {size * metres_a_unit:.4g} m.")
    shape = (max(math.ceil((north - south) / size - 1e-6), 1), max(math.ceil((east - west) / size - 1e-6), 1))
    return Lattice(shape, np.array([[size, 0, west], [0, -size, north]]), projection)


def map_frame(lattice: Lattice) -> Frame:
    """Return how a report draws a lattice."""
    (rows, columns), ((dx, turned, west), (_, dy, north)) = lattice.shape, lattice.transform
    across, along = (float(side[0]) for side in lattice.cell_sides(*np.array(lattice.shape)[:, None] / 2))
    if turned:
        return Frame((0, columns, rows, 0), ("Column", "Row"), along / across)
    labels = ("Longitude (°)", "Latitude (°)") if lattice.projection.turn else ("X", "Y")
    return Frame((west, west + columns * dx, north + rows * dy, north), labels, along / across * abs(dx / dy))
