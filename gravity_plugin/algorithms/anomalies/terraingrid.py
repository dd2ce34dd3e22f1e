"""gravity:terraingrid"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingParameterDefinition

from ...core.constants import MGAL
from ...core.errors import InputError
from ...core.terrain.lattice import TerrainLattice
from ...layers.crs import projection_of, wkt_of
from ...layers.log import counted
from ...layers.reading.grids import Lattice, lattice_of
from ...layers.reading.mosaic import Mosaic
from ...layers.vertical import horizontal_wkt
from ...layers.writing.styles import style_for
from ...reports.grids import grid_report
from ..common.base import ANOMALIES, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import advanced, choice, number, raster_output, report
from ..grids.lattices import lattice_parameters, make_lattice, map_frame, read_extent
from . import terrain_checks
from .heights import geoid_parameter
from .topography import check_ground, files_among, read_terrain_settings, terrain_parameters

QUANTITIES = ("Topographic effect", "Terrain correction")


class TerrainGrid(GravityAlgorithm):
    """The topographic effect at every cell."""

    NAME = "terraingrid"
    TITLE = "Terrain correction grid"
    GROUP = ANOMALIES
    TAGS = "gravity,terrain correction,topography,dem,elevation,bathymetry,grid,raster,geoid"
    HELP = """Computes the topographic effect or the terrain correction at the centre of each cell of a raster, in mGal.

    The values are the topo_eff and terr_corr of stations at those places. On land, their elevation is the DEM's,
    interpolated bilinearly, or the cell's own if the cells are flat. Over the sea, they are at sea level. The far field
    is interpolated between neighbouring cells, so a raster about as fine as the DEM is several times quicker than the
    same points as stations.

    Cells that no DEM covers are no-data."""

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            *terrain_parameters(accuracy=0.02 * MGAL),
            choice(
                "QUANTITY",
                "Output quantity",
                "The whole attraction of the topography, or only the correction for the relief around a cell.",
                QUANTITIES,
            ),
            *lattice_parameters(
                "Empty: that of the finest DEM. The raster gets the extent's CRS.",
                "Empty: the cells of the finest DEM.",
                True,
            ),
            number(
                "HEIGHT",
                "Observation height (m above sea level)",
                "Empty: on the ground. Cells where the ground is higher than this are computed on the ground.",
                optional=True,
            ),
            advanced(geoid_parameter("Needed only for DEMs of ellipsoidal heights.")),
            raster_output("Terrain grid"),
            report(),
        ]

    def execute(self, job: Job) -> None:
        height = job.number("HEIGHT", -12_000, 2e6) if job.given("HEIGHT") else None
        dems, radius, materials, rules = read_terrain_settings(job)
        lattice = _lattice(job, files_among(dems))
        placing, covering, summing, writing = job.monitor.parts([10, 2, 84, 4])
        nodes = TerrainLattice(dems, lattice.shape, lattice.lonlat, radius, placing)
        check_ground(job, nodes.sample, materials)
        cover, found = nodes.least_cover(covering), nodes.effects(height, materials, rules, summing)
        blank = np.isnan(found.total)
        if blank.all():
            raise InputError(f"No DEM has data within {job.label('EXTENT')}. Check the two, and their CRSs.")
        if blank.any():
            job.log.warn(f"No DEM has data under {counted(blank.sum(), 'cell')}, which are blank.")
        if cover < 1:
            job.log.warn(
                f"The DEMs cover as little as {cover:.2%} of the radius. The gaps are taken as "
                f"{terrain_checks.gap_rule(rules)}. Add a coarser DEM that reaches farther, or lower the radius."
            )
        if found.raised:
            job.log.warn(
                f"The ground or the sea is above {job.label('HEIGHT')} in {counted(found.raised, 'cell')}, which are "
                "computed on it."
            )
        quantity = job.choice("QUANTITY")
        values, label = (found.total, found.correction)[quantity] / MGAL, f"{QUANTITIES[quantity]} (mGal)"
        job.name_results(OUTPUT=f"{QUANTITIES[quantity]}, grid")
        job.outputs.write_raster("OUTPUT", *lattice.as_stored(values), style_for(values, "mGal", diverging=False))
        job.write_report(lambda: grid_report(map_frame(lattice), {label: values}, (label,)), writing)


def _lattice(job: Job, dems: Sequence[Mosaic]) -> Lattice:
    """Return the cells that were asked for. What was left empty is as in the finest DEM."""
    finest = min(dems, key=_cell_metres)
    own_crs = QgsCoordinateReferenceSystem.fromWkt(finest.projection.wkt)
    crs = job.algorithm.parameterAsExtentCrs(job.parameters, "EXTENT", job.context) if job.given("EXTENT") else own_crs
    crs = crs if crs.isValid() else own_crs
    box = read_extent(job, crs) if job.given("EXTENT") else None
    is_own = QgsCoordinateReferenceSystem.fromWkt(horizontal_wkt(wkt_of(crs))) == own_crs or crs == own_crs
    if is_own and not job.given("CELL_SIZE"):
        return lattice_of(finest, box)
    projection = finest.projection if is_own else projection_of(crs, "the extent", job.context)
    return make_lattice(job, box or finest.box(), projection, _cell_metres(finest))


def _cell_metres(dem: Mosaic) -> float:
    left, top, right, bottom = dem.bounds
    middle = np.array([(top + bottom) / 2]), np.array([(left + right) / 2])
    return float(np.max(Lattice((1, 1), dem.transform, dem.projection).cell_sides(*middle)))
