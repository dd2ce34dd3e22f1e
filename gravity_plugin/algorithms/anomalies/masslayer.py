"""gravity:masslayer"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import EARTH_RADIUS, HAYFORD_RADIUS, KM, MGAL, Array
from ...core.errors import InputError
from ...core.geodesy import HALF_CIRCUMFERENCE
from ...core.grids.dem import middle_cell_size
from ...core.mass.engine import DEFAULT_ACCURACY, Rules
from ...core.tasks import Monitor
from ...core.terrain.layer import Layer, LayerUnder, RasterOrNumber
from ...core.terrain.topography import StationType, own_height
from ...layers.crs import projection_of, wgs84
from ...layers.reading.dems import log_undeclared_codes, open_densities
from ...layers.reading.mosaic import Mosaic
from ...layers.writing.styles import anomaly_style
from ...reports.grids import grid_report
from ..common.base import ANOMALIES, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import number, point_output, points, raster, raster_output, report
from ..common.resources import read_accuracy, resource_parameters
from ..common.results import write_results
from ..grids.lattices import lattice_parameters, make_lattice, map_frame, read_extent
from .height_checks import check_depth_signs
from .heights import CONVERTED_FIELDS, datum_parameters, height_parameters, read_heights, station_type
from .overlay_checks import check_densities
from .surfaces import read_surface, surface_unit

HIGHEST_GROUND = 9000.0
MOST_CELLS = 4_500_000


class MassLayer(GravityAlgorithm):
    """The attraction of any layer."""

    NAME = "masslayer"
    TITLE = "Gravity of a layer of mass"
    GROUP = ANOMALIES
    TAGS = "gravity,forward model,stripping,sediments,basin,crust,layer,density contrast,prisms,tesseroids"
    HELP = """Computes the attraction of a layer between two surfaces, on the curved Earth, at stations or on a grid.
    Subtract it from an anomaly to strip sediments or crust.

    The top, the bottom and the density contrast each are a raster or a number. The surfaces are elevations in metres,
    negative below sea level. For a raster of depths, or one in km, set its unit. A Moho raster from this plugin can be
    given as it is. For sediments, the contrast is their density minus the reduction density, and so is negative.

    The rasters may differ in CRS and cell size. They are taken as flat-topped cells of the finest one. Where any of
    them has no data, there is no layer."""
    FIELDS = ("layer_eff", *CONVERTED_FIELDS)

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            *_raster_or_number("TOP", "Top", "elevation, m"),
            surface_unit("TOP", "Top"),
            *_raster_or_number("BOTTOM", "Bottom", "elevation, m"),
            surface_unit("BOTTOM", "Bottom"),
            *_raster_or_number("CONTRAST", "Density contrast", "kg/m³"),
            number("RADIUS", "Outer radius (m)", "The layer is included out to this distance.", HAYFORD_RADIUS),
            points(tip="Points in any CRS. Leave it empty for a grid.", optional=True),
            *height_parameters(),
            *datum_parameters(are_rare=True),
            *lattice_parameters("For a grid, which gets the extent's CRS.", "Empty: that of the finest raster.", True),
            number("HEIGHT", "Height of the grid (m above sea level)", "It may be inside the layer.", 0),
            *resource_parameters(DEFAULT_ACCURACY)[:1],
            point_output("Gravity of the layer at the stations", optional=True),
            raster_output("Gravity of the layer, grid", "OUTPUT_GRID"),
            report(),
        ]

    def execute(self, job: Job) -> None:
        layer = Layer(_surface(job, "TOP"), _surface(job, "BOTTOM"), _density(job))
        if not (job.given("INPUT") or job.given("EXTENT")):
            raise InputError(f"Choose points under {job.label('INPUT')}, or give {job.label('EXTENT')} for a grid.")
        for source, output in (("INPUT", "OUTPUT"), ("EXTENT", "OUTPUT_GRID")):
            if job.given(source) and not job.outputs.target(output):
                raise InputError(f"{job.label(source)} is given, but its output {job.label(output)} is skipped.")
        at_points, on_grid = job.monitor.parts([job.given("INPUT"), job.given("EXTENT")])
        rules = Rules(accuracy=read_accuracy(job))
        if job.given("INPUT"):
            _at_stations(job, layer, rules, at_points)
        if job.given("EXTENT"):
            _on_grid(job, layer, replace(rules, shares=True), on_grid)


def _raster_or_number(name: str, label: str, unit: str) -> list[QgsProcessingParameterDefinition]:
    either = raster(name, f"{label} raster ({unit})", "In a script, this can be a number too.", optional=True)
    either.setMetadata({"takes_number": True})
    return [
        either,
        number(
            f"{name}_VALUE",
            f"Or one value ({unit})",
            f"The {label.lower()}, where it is the same everywhere.",
            optional=True,
        ),
    ]


def _number(job: Job, name: str) -> str | None:
    """Return the parameter that holds a number, or None if there is a raster."""
    given = [each for each in (name, f"{name}_VALUE") if job.given(each)]
    if len(given) != 1:
        raise InputError(f"Give either {job.label(name)} or {job.label(f'{name}_VALUE')}{', not both' * bool(given)}.")
    return None if job.rasters(name) else given[0]


def _surface(job: Job, name: str) -> RasterOrNumber:
    if key := _number(job, name):
        return job.number(key, -EARTH_RADIUS / 2, HIGHEST_GROUND)
    return read_surface(job, name)


def _density(job: Job) -> RasterOrNumber:
    if key := _number(job, "CONTRAST"):
        return job.density(key, signed=True)
    return open_densities(job.rasters("CONTRAST")[0], job.context, job.log)


def _effect(job: Job, layer: Layer, position: tuple[Array, Array, Array], rules: Rules, monitor: Monitor) -> Array:
    """Return it in mGal."""
    if not len(position[0]):
        return np.zeros(0)
    under = LayerUnder(layer, position, min(job.positive("RADIUS"), HALF_CIRCUMFERENCE), monitor.part(0, 0.2))
    log_undeclared_codes(
        [each for each in (layer.top, layer.bottom, layer.density) if isinstance(each, Mosaic)], job.log
    )
    if under.ranges is None:
        raise InputError("No place within the radius has data in all the rasters. Check their CRSs and their extents.")
    (_, highest), _, (thinnest, thickest), densities = under.ranges
    if isinstance(layer.density, Mosaic):
        check_densities(layer.density.name, densities, signed=True)
    cure = "Both must be elevations in metres, which are negative below sea level."
    if units := [job.label(f"{name}_UNIT") for name in ("TOP", "BOTTOM") if job.rasters(name)]:
        cure += f" For a raster of depths, or one in km, set {' or '.join(units)}."
    if thinnest < 0 and thickest <= 0:
        raise InputError(f"The bottom is nowhere below the top, so the thickness is negative. {cure}")
    if highest > HIGHEST_GROUND:
        raise InputError(f"The top reaches {highest:.0f} m, which is higher than any mountain. {cure}")
    if thinnest < -1:
        job.log.warn(
            f"The bottom is above the top in places, by up to {-thinnest:.0f} m. That negative thickness counts as no "
            f"layer. {cure}"
        )
    return under.attraction(rules, monitor.part(0.2, 1)) / MGAL


def _at_stations(job: Job, layer: Layer, rules: Rules, monitor: Monitor) -> None:
    reading, summing, writing = monitor.parts([8, 77, 15])
    stations = job.stations(reading)
    heights = read_heights(job, stations)
    if heights.stay_ellipsoidal:
        raise InputError(
            f"The heights of '{stations.name}' are ellipsoidal, but the layer's are elevations. Add a geoid under "
            f"{job.label('GEOID')}."
        )
    if station_type(job) == StationType.GROUND_OR_DEPTH:
        check_depth_signs(job, stations, heights.values)
    height, used = own_height(heights.values, station_type(job)), stations.usable
    effect = _effect(job, layer, (stations.longitude[used], stations.latitude[used], height[used]), rules, summing)
    columns = {"layer_eff": stations.spread(effect)}
    write_results(job, stations, height, columns, writing, mapped=["layer_eff"], compared=["layer_eff"])


def _on_grid(job: Job, layer: Layer, rules: Rules, monitor: Monitor) -> None:
    crs = job.algorithm.parameterAsExtentCrs(job.parameters, "EXTENT", job.context)
    crs = crs if crs.isValid() else wgs84()
    usual = middle_cell_size(layer.lattice) if layer.lattice else 10 * KM
    lattice = make_lattice(job, read_extent(job, crs), projection_of(crs, "the extent", job.context), usual)
    if lattice.shape[0] * lattice.shape[1] > MOST_CELLS:
        raise InputError(f"The grid is over the limit of {MOST_CELLS:,} cells. Raise {job.label('CELL_SIZE')}.")
    (longitude, latitude), values = lattice.centres(), np.full(lattice.shape, np.nan)
    known = np.isfinite(longitude + latitude)
    position = (longitude[known], latitude[known], np.full(known.sum(), job.number("HEIGHT", -12_000, 2e6)))
    values[known] = _effect(job, layer, position, rules, monitor.part(0, 0.95))
    job.outputs.write_raster("OUTPUT_GRID", *lattice.as_stored(values), anomaly_style(values, "mGal"))
    if not job.given("INPUT"):
        job.write_report(
            lambda: grid_report(map_frame(lattice), {"Gravity of the layer (mGal)": values}), monitor.part(0.95, 1)
        )
