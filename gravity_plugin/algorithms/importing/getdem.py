"""gravity:getdem"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputMultipleLayers,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterExtent,
    QgsProcessingParameterRasterDestination,
)

from ...core.constants import HAYFORD_RADIUS, KM, Array
from ...core.errors import InputError
from ...core.geodesy import HALF_CIRCUMFERENCE, surface_points
from ...core.gridding.screening import stray_points
from ...core.grids.tiles import Box, box_around, tiles_near
from ...core.tasks import Monitor
from ...layers.crs import projection_of, wgs84
from ...layers.downloading.catalogue import ETOPO, ETOPO_WORLD, GEOID, GLO_30, GLO_90
from ...layers.downloading.folder import Fetched, File, Wanted
from ...layers.downloading.joining import Joined, Mend, check_tile, heights_in, open_tile
from ...layers.log import counted, listed
from ...layers.reading.bands import Band
from ...layers.writing.styles import GROUND, style_for
from ...translation import tr
from ..common.base import DATA, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import advanced, choice, number, points, raster_output, rasters, switch
from .downloads import credit_for, download_parameters, open_downloads

AUTOMATIC, ONLY_30, ONLY_90, NO_COPERNICUS, WORLD_ALONE = range(5)
#: Up to this many tiles, about 600 MB, the automatic choice is GLO-30.
MOST_30_M_TILES = 16
ETOPO_SIDE = 15
#: Metres beyond the radius, for the cells that it cuts and for their neighbours.
MARGIN = 3000.0
#: The cells of the DEM of the world, in degrees.
WORLD_CELL = 5 / 60
#: Sea whose depth is unknown. At exactly 0 m, the terrain algorithms would take it for a DEM without bathymetry.
SHALLOWEST = -0.01


class GetDem(GravityAlgorithm):
    """Open DEMs for a survey."""

    NAME = "getdem"
    TITLE = "Download DEMs"
    GROUP = DATA
    TAGS = "gravity,download,dem,elevation,bathymetry,copernicus,glo-30,etopo,geoid,egm2008"
    HELP = """Downloads the DEMs that a terrain correction needs: Copernicus near the stations, and ETOPO 2022, which
    has bathymetry, out to the outer radius. Give both results as the DEMs of the other algorithms.

    Copernicus has 0 m over the sea. Those cells are left blank, so that ETOPO's depths are used. It is a surface model,
    which includes trees and buildings. Both have orthometric heights (EGM2008).

    The geoid, for GNSS heights, is 81 MB more. The DEM of the world, for whole-Earth reductions, is 466 MB more. They
    are downloaded only if you choose their outputs.

    The log states the size first, and gives the credit that the publishers ask for. The files are kept, so each is
    downloaded only once. Without a network, the message lists the files to fetch by hand."""

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        extent = QgsProcessingParameterExtent("EXTENT", tr("Extent"), optional=True)
        extent.setHelp(tr("In place of stations, or in addition to them."))
        outer = QgsProcessingParameterRasterDestination(
            "OUTPUT_FAR", tr("Outer DEM, with bathymetry"), QgsProcessing.TEMPORARY_OUTPUT
        )
        return [
            points(optional=True),
            extent,
            number("RADIUS", "Outer radius (m)", "That of the terrain correction.", HAYFORD_RADIUS),
            choice(
                "FINE_DEM",
                "Fine DEM",
                f"The automatic choice is 30 m for up to {MOST_30_M_TILES} tiles of 1°, and else 90 m. Where one is "
                "not published, the other is taken.",
                (
                    "Automatic",
                    "Copernicus GLO-30 (30 m)",
                    "Copernicus GLO-90 (90 m)",
                    "ETOPO alone (460 m)",
                    "The DEM of the world alone (9 km)",
                ),
            ),
            advanced(
                number("FINE_KM", "Reach of the fine DEM (km)", "Every tile within this distance is taken whole.", 22)
            ),
            advanced(
                rasters(
                    "OWN_DEMS",
                    "DEMs to use instead",
                    "If you give any, they are used as they are, and nothing is downloaded.",
                    optional=True,
                )
            ),
            advanced(
                switch(
                    "DOWNLOAD",
                    "Allow downloading",
                    "Without it, only the files that are already in the download folder are used.",
                    True,
                )
            ),
            *download_parameters(),
            raster_output("Fine DEM"),
            outer,
            raster_output("Geoid heights (EGM2008)", "OUTPUT_GEOID", by_default=False),
            raster_output("DEM of the world", "OUTPUT_WORLD", by_default=False),
        ]

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        super().initAlgorithm(configuration)
        self.addOutput(QgsProcessingOutputMultipleLayers("DEMS", tr("The DEMs together")))

    def execute(self, job: Job) -> None:
        if job.given("OWN_DEMS"):
            job.log.note("DEMs are given, so none are downloaded.")
            own = job.parameters["OWN_DEMS"]
            job.outputs.results["DEMS"] = own if isinstance(own, list) else [own]
            return
        reading, fetching, writing = job.monitor.parts([2, 68, 30])
        place, radius = _places(job, reading), min(job.positive("RADIUS"), HALF_CIRCUMFERENCE) + MARGIN
        near = min(job.positive("FINE_KM") * KM, radius)
        corners, fine = _fine_tiles(job, place, near)
        outer = [
            Wanted([File(ETOPO, ETOPO.tile(*each, ETOPO_SIDE))]) for each in tiles_near(*place, radius, ETOPO_SIDE)
        ]
        coarsest = WORLD_CELL * (job.choice("FINE_DEM") == WORLD_ALONE)
        if coarsest:
            outer = [Wanted([File(ETOPO_WORLD, ETOPO_WORLD.address)])]
        extras = {
            name: each
            for name, each in (("OUTPUT_GEOID", GEOID), ("OUTPUT_WORLD", ETOPO_WORLD))
            if job.outputs.target(name)
        }
        wanted = [*fine, *outer, *(Wanted([File(each, each.address)]) for each in extras.values())]
        advice = f"Or choose a coarser {job.label('FINE_DEM')}, a smaller area, or a smaller radius."
        found = open_downloads(job, check_tile, advice).fetch(wanted, fetching, job.switch("DOWNLOAD"))
        job.outputs.protect(each.path for each in found if each)

        copernicus, others = list(filter(None, found[: len(fine)])), list(filter(None, found[len(fine) :]))
        etopo, box = others[: len(outer)], box_around(*place, radius)
        sea_floor = [open_tile(each.path) for each in etopo]
        _warn_of_missing_land(job, [corner for corner, each in zip(corners, found) if not each], sea_floor)
        steps = writing.parts([len(copernicus) + 0.1, len(etopo), *(3 for _ in extras)])
        if copernicus:
            job.log.note(f"The fine DEM is {listed(list(dict.fromkeys(each.product.title for each in copernicus)))}.")
            if job.choice("FINE_DEM") == ONLY_30 and (coarse := sum(each.product == GLO_90 for each in copernicus)):
                job.log.warn(
                    f"{GLO_30.title} is not available for {counted(coarse, 'tile')}, so {GLO_90.title} is used there."
                )
            _write(job, "OUTPUT", copernicus, box, steps[0], functools.partial(_open_the_sea, sea_floor))
        else:
            job.log.note("There is no Copernicus tile, so the fine DEM is a part of ETOPO.")
            _write(job, "OUTPUT", etopo, box_around(*place, near), steps[0], coarsest=coarsest)
        _write(job, "OUTPUT_FAR", etopo, box, steps[1], coarsest=coarsest)
        for name, file, step in zip(extras, others[len(outer) :], steps[2:]):
            whole = name == "OUTPUT_WORLD"
            _write(job, name, [file], Box(-180, -90, 180, 90) if whole else box, step, coarsest=WORLD_CELL * whole)
        job.outputs.results["DEMS"] = [job.outputs.results[name] for name in ("OUTPUT", "OUTPUT_FAR")]


def _places(job: Job, monitor: Monitor) -> tuple[Array, Array]:
    """Return the longitudes and latitudes of the stations, and of a lattice over the extent."""
    found: list[Array] = [np.zeros((2, 0))]
    if job.given("INPUT"):
        stations = job.stations(monitor)
        found.append(np.array([stations.longitude, stations.latitude])[:, stations.usable])
        if (strays := stray_points(surface_points(*found[-1]))).any():
            job.log.warn(
                f"Tiles are fetched for {stations.describe(stations.spread(strays) == 1)} too, far from all other "
                "stations. Check the coordinates there."
            )
    if job.given("EXTENT"):
        crs = job.algorithm.parameterAsExtentCrs(job.parameters, "EXTENT", job.context)
        box = job.algorithm.parameterAsExtent(job.parameters, "EXTENT", job.context)
        x, y = np.meshgrid(
            np.linspace(box.xMinimum(), box.xMaximum(), 400), np.linspace(box.yMinimum(), box.yMaximum(), 200)
        )
        projection = projection_of(crs if crs.isValid() else wgs84(), "the extent", job.context)
        lattice = np.array(projection.to_lonlat(x.ravel(), y.ravel()))
        if not (abs(lattice[1]) <= 90).all():
            raise InputError(
                f"Part of {job.label('EXTENT')} is not on the Earth. Give it as west, east, south, north, and its CRS, "
                "as in '… [EPSG:32633]'."
            )
        found.append(lattice)
    longitude, latitude = np.hstack(found)
    if not len(longitude):
        raise InputError(f"Choose points under {job.label('INPUT')}, or give {job.label('EXTENT')}.")
    return longitude, latitude


def _fine_tiles(job: Job, place: tuple[Array, Array], near: float) -> tuple[list[tuple[int, int]], list[Wanted]]:
    chosen = job.choice("FINE_DEM")
    corners = [] if chosen in (NO_COPERNICUS, WORLD_ALONE) else tiles_near(*place, near, 1)
    prefers_30 = chosen == ONLY_30 or (chosen == AUTOMATIC and len(corners) <= MOST_30_M_TILES)
    products = (GLO_30, GLO_90) if prefers_30 else (GLO_90, GLO_30)
    return corners, [Wanted([File(each, each.tile(*corner, 1)) for each in products], True) for corner in corners]


def _open_the_sea(sea_floor: Sequence[Band], heights: Array, longitude: Array, latitude: Array) -> None:
    """Blank the zeros under which ETOPO has depths. Along the shore, its larger cells may be land."""
    is_sea = heights == 0
    if is_sea.any():
        heights[is_sea] = np.where(heights_in(sea_floor, longitude, latitude)[is_sea] < 0, np.nan, SHALLOWEST)


def _warn_of_missing_land(job: Job, corners: Sequence[tuple[int, int]], etopo: Sequence[Band]) -> None:
    lattice = (np.arange(60) + 0.5) / 60
    names = [
        f"{abs(south)}°{'S' if south < 0 else 'N'} {abs(west)}°{'W' if west < 0 else 'E'}"
        for west, south in corners
        if (heights_in(etopo, west + lattice, south + lattice) > 0).mean() > 0.01
    ]
    if names:
        job.log.warn(
            f"No Copernicus tile was found for the land at {listed(names)} (south-west corners), so only ETOPO's "
            "cells of 460 m cover it. To look for those tiles again, delete 'not-published' in the download folder."
        )


def _write(
    job: Job,
    name: str,
    files: Sequence[Fetched],
    box: Box,
    monitor: Monitor,
    mend: Mend | None = None,
    coarsest: float = 0.0,
) -> None:
    tiles = [open_tile(each.path) for each in files]
    sample = [
        heights_in(tiles, np.linspace(box.west, box.east, 40), np.array([row]))
        for row in np.linspace(box.south, box.north, 20)
    ]
    style = replace(style_for(np.array(sample), "m", diverging=False), colours=GROUND)
    write = functools.partial(Joined(tiles, box, mend, coarsest).write, monitor=monitor)
    job.outputs.write_large_raster(name, write, style, credit_for(job, files))
