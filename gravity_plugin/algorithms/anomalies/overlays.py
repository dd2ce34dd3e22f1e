"""A density map, lakes and ice: their parameters, and reading them."""

from __future__ import annotations

import math

from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import ICE_DENSITY, LAKE_DENSITY
from ...core.errors import InputError
from ...core.mass.varying import DensityMap
from ...core.terrain.materials import Lake, Overlays
from ...layers.quantities import HEIGHT, LAYER_THICKNESS
from ...layers.reading.dems import open_densities, open_geoid
from ...layers.reading.mosaic import Mosaic
from ...layers.reading.polygons import Areas
from ..common.job import Job
from ..common.parameters import advanced, field, not_required, number, polygons, raster
from .dems import read_dems

#: The parameters that name data. An isostatic anomaly needs those that its Bouguer anomaly had.
OVERLAY_INPUTS = ("DENSITY_MAP", "LAKES", "ICE_THICKNESS", "BED")
LOWEST_LEVEL, HIGHEST_LEVEL = -500, 7000


def overlay_parameters() -> list[QgsProcessingParameterDefinition]:
    """Return them all, as advanced ones."""
    parameters = [
        raster(
            "DENSITY_MAP",
            "Rock density raster (kg/m³)",
            "In any CRS and cell size. Where it is blank, and beyond it, the reduction density holds.",
            optional=True,
        ),
        polygons(
            "LAKES",
            "Lakes and dry depressions",
            "The sea does not reach into these polygons. Each is filled with water up to its level, from the floor "
            "that the DEMs give.",
        ),
        field(
            "LAKE_LEVEL_FIELD",
            "Lake level field (m)",
            "The elevation of the water's surface. NULL stands for dry land, also below sea level.",
            optional=True,
            of="LAKES",
            usual="water level",
        ),
        number("LAKE_DENSITY", "Lake water density (kg/m³)", "The Dead Sea has 1,240.", LAKE_DENSITY),
        raster(
            "ICE_THICKNESS",
            "Ice thickness raster (m)",
            "Down from the DEMs' surface, which must be that of the ice. Where it is blank, there is no ice.",
            optional=True,
        ),
        raster(
            "BED",
            "Bed elevation raster (m)",
            "The rock under the ice and the sea. Sea water fills the space under floating ice. Without a thickness, "
            "the ice reaches down to the bed.",
            optional=True,
        ),
        number("ICE_DENSITY", "Ice density (kg/m³)", "That of glacier ice.", ICE_DENSITY),
    ]
    return [advanced(not_required(each)) for each in parameters]


def counts_from_ellipsoid(job: Job) -> bool:
    """Tell whether the run reduces to the ellipsoid."""
    return job.algorithm.parameterDefinition("REDUCE_TO") is not None and job.choice("REDUCE_TO") == 1


def read_overlays(job: Job, rock: float) -> Overlays | None:
    """Return what is given, or None. `rock` is the density where a map has none."""
    has_geoid = counts_from_ellipsoid(job) and job.given("GEOID")
    if not (has_geoid or any(map(job.given, OVERLAY_INPUTS))):
        return None
    thickness = Mosaic(*job.raster("ICE_THICKNESS", LAYER_THICKNESS)[:2]) if job.given("ICE_THICKNESS") else None
    if job.given("BED") and thickness is None:
        job.log.note(f"Without {job.label('ICE_THICKNESS')}, ice fills all the space between the bed and the land.")
    densities = job.rasters("DENSITY_MAP")
    return Overlays(
        DensityMap(open_densities(densities[0], job.context, job.log), rock) if densities else None,
        _read_lakes(job) if job.given("LAKES") else (),
        job.density("LAKE_DENSITY"),
        thickness,
        read_dems(job, "BED")[0] if job.given("BED") else None,
        job.density("ICE_DENSITY"),
        open_geoid(job.rasters("GEOID")[0], job.context, job.log) if has_geoid else None,
    )


def _read_lakes(job: Job) -> tuple[Lake, ...]:
    areas = Areas(job.source("LAKES"), job.context, job.monitor.part(0, 0))
    name = job.field("LAKE_LEVEL_FIELD", areas, "water level")
    levels, texts = areas.measured(name, HEIGHT, job.log, required=False), areas.texts(name)
    rows = [row for row, outline in enumerate(areas.outlines) if outline]
    if not rows and len(areas):
        raise InputError(f"{job.label('LAKES')} has no polygons. Choose a layer of the lakes' outlines.")
    for row in rows:
        is_dry = texts[row].lower() in ("", "null")
        if not (is_dry or LOWEST_LEVEL <= levels[row] <= HIGHEST_LEVEL):
            raise InputError(
                f"Row {row + 1} of '{areas.name}' has '{texts[row]}' in the field '{name}', which is the level of no "
                "lake in metres. Correct it, or leave it empty for dry land."
            )
    if pair := areas.first_overlap([row for row in rows if not math.isnan(levels[row])]):
        raise InputError(
            f"The lakes in the rows {pair[0] + 1} and {pair[1] + 1} of '{areas.name}' overlap, so their water would "
            "count twice. Merge them, or cut one out of the other."
        )
    return tuple(
        Lake(outline, float(levels[row]), f"row {row + 1} of '{areas.name}'")
        for row, outline in enumerate(areas.outlines)
        if outline
    )
