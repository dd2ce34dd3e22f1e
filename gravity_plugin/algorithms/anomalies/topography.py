"""The terrain parameters, and the step from stations and DEMs to the topographic effect."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import HAYFORD_RADIUS, MGAL, ROCK_DENSITY, WATER_DENSITY, Array
from ...core.errors import InputError
from ...core.geodesy import HALF_CIRCUMFERENCE
from ...core.grids.dem import Dem, middle_cell_size
from ...core.mass.engine import DEFAULT_ACCURACY, Rules, Survey, covered_share
from ...core.tasks import Monitor
from ...core.terrain.columns import refined
from ...core.terrain.materials import Overlays
from ...core.terrain.topography import Materials, StationType, place_survey, set_afloat, terrain_effects
from ...layers.reading.dems import log_undeclared_codes
from ...layers.reading.mosaic import Mosaic
from ...layers.reading.stations import Stations
from ..common.job import Job
from ..common.parameters import advanced, choice, field, number, rasters
from ..common.resources import admit_workers, read_accuracy, resource_parameters
from . import dem_checks, terrain_checks
from .dems import are_ellipsoidal, dem_parameters, read_dems
from .heights import Heights, station_type
from .overlay_checks import check_overlays
from .overlays import counts_from_ellipsoid, overlay_parameters, read_overlays

TERRAIN_FIELDS = ("topo_eff", "slab", "curv_corr", "terr_corr", "dem_diff", "dem_cover")
DENSITY_TIP = "The density of the topography, also called the Bouguer density."


def density_parameters(tip: str = DENSITY_TIP) -> list[QgsProcessingParameterDefinition]:
    """Return DENSITY and WATER_DENSITY."""
    return [
        number("DENSITY", "Reduction density (kg/m³)", tip, ROCK_DENSITY),
        advanced(
            number(
                "WATER_DENSITY",
                "Sea water density (kg/m³)",
                "Over bathymetry, the density contrast is this minus the reduction density.",
                WATER_DENSITY,
            )
        ),
    ]


def terrain_parameters(
    radius: bool = True, optional: bool = False, density_tip: str = DENSITY_TIP, accuracy: float = DEFAULT_ACCURACY
) -> list[QgsProcessingParameterDefinition]:
    """Return the DEMs, the densities, and the rules for reading the ground."""
    reach = number(
        "RADIUS",
        "Outer radius (m)",
        "The terrain is included out to this distance. The standard is 166,735 m, the limit of Hayford zone O.",
        HAYFORD_RADIUS,
    )
    return [
        rasters(
            "DEMS",
            "DEMs (elevation and bathymetry)",
            "Digital elevation models in any CRS, cell size and order, with bathymetry as negative elevations. At "
            "each place the finest one that has data is used, so a coarse DEM can cover the outer zone.",
            optional,
        ),
        *density_parameters(density_tip),
        *([reach] if radius else []),
        advanced(
            number(
                "INNER_RADIUS",
                "Inner radius (m)",
                "Within this distance, the terrain is taken as flat at the station's elevation.",
                0,
            )
        ),
        advanced(
            choice(
                "INNER_ZONE",
                "Inner-zone terrain model",
                "Within five cells, the fit uses a smooth surface that passes through the station's surveyed "
                "elevation. It is several times more accurate than flat-topped cells.",
                ("Smooth surface fitted to the station", "Flat-topped DEM cells"),
            )
        ),
        advanced(
            choice(
                "BELOW_SEA",
                "Terrain below sea level",
                "Choose dry land for a depression, such as Death Valley.",
                ("Sea floor (bathymetry)", "Dry land"),
            )
        ),
        advanced(
            choice(
                "GAPS",
                "Terrain outside the DEMs",
                "Choose sea level for a DEM that has no data over the sea.",
                ("Flat at the station's ground elevation", "At sea level"),
            )
        ),
        *overlay_parameters(),
        *dem_parameters(),
        *resource_parameters(accuracy),
    ]


def inner_field_parameter() -> QgsProcessingParameterDefinition:
    """Return INNER_FIELD."""
    tip = (
        "A terrain correction from the field, such as by Hammer zones, out to the inner radius, at the same density. "
        "It is added to terr_corr."
    )
    return advanced(field("INNER_FIELD", "Inner-zone terrain correction field (mGal)", tip, optional=True))


@dataclass(frozen=True)
class Ground:
    """The usable stations, stood on the DEMs, and the settings that go with them."""

    #: None if there are no stations.
    survey: Survey | None
    materials: Materials
    rules: Rules
    #: dem_diff and dem_cover, for every row.
    columns: dict[str, Array]


def read_terrain_settings(
    job: Job, radius: float | None = None, may_stay_ellipsoidal: bool = False
) -> tuple[list[Dem], float, Materials, Rules]:
    """Open the DEMs, and return them with the radius, the densities and the rules."""
    radius = min(radius or job.positive("RADIUS"), HALF_CIRCUMFERENCE)
    rock = job.density("DENSITY")
    materials = Materials(rock, job.density("WATER_DENSITY"), job.choice("BELOW_SEA") == 1, read_overlays(job, rock))
    rules = Rules(
        job.number("INNER_RADIUS", 0), job.choice("INNER_ZONE") == 0, job.choice("GAPS") == 1, read_accuracy(job)
    )
    if rules.inner_radius >= radius:
        raise InputError(f"{job.label('INNER_RADIUS')} must be less than the radius, {radius:.10g} m.")
    dems = read_dems(job, "DEMS", may_stay_ellipsoidal)
    if not dems:
        raise InputError(f"Choose at least one raster under {job.label('DEMS')}.")
    admit_workers(job, dems)
    if radius > 0.99 * HALF_CIRCUMFERENCE:
        dem_checks.require_global_dem(job, dems)
    return [*dems, *_on_cells_of_ice(job, dems, materials, rules)], radius, materials, rules


def _on_cells_of_ice(job: Job, dems: Sequence[Dem], materials: Materials, rules: Rules) -> list[Dem]:
    """Return the DEMs on the cells of a far finer raster of ice, whose detail their own cells would average away."""
    ice = materials.overlays and (materials.overlays.ice_thickness or materials.overlays.bed)
    coarser = sorted(
        (dem for dem in dems if ice and middle_cell_size(dem) > 1.5 * middle_cell_size(ice)), key=middle_cell_size
    )
    if not (ice and coarser):
        return []
    job.log.note(f"Where no finer DEM has data, '{coarser[0].name}' is resampled onto the cells of '{ice.name}'.")
    return [refined(coarser, ice, rules.fit)]


def files_among(dems: Sequence[object]) -> list[Mosaic]:
    """Return the DEMs that the user gave."""
    return [dem for dem in dems if isinstance(dem, Mosaic)]


def check_ground(job: Job, survey: Survey, materials: Materials) -> None:
    """Say what reading the DEMs and the overlays has brought to light, and stop if they cannot be right."""
    dem_checks.check_dems(job, survey)
    check_overlays(job, survey.nest, materials)
    overlays = materials.overlays or Overlays()
    others = (overlays.densities and overlays.densities.raster, overlays.ice_thickness, overlays.bed)
    log_undeclared_codes(files_among([*(tier.dem for tier in survey.nest.tiers), *others]), job.log)


def read_ground(
    job: Job, stations: Stations, heights: Heights, monitor: Monitor, radius: float | None = None
) -> Ground:
    """Open the DEMs, find the stations on them, and flag those that are off them."""
    dems, radius, materials, rules = read_terrain_settings(job, radius, heights.stay_ellipsoidal)
    height = np.where(stations.usable, heights.values, np.nan)
    # With gravity, such heights give disturbances, of which the user has been told.
    if heights.stay_ellipsoidal and (
        counts_from_ellipsoid(job) or not job.algorithm.parameterDefinition("GRAVITY_FIELD")
    ):
        _require_one_datum(job, stations, files_among(dems))
    elif counts_from_ellipsoid(job) and not job.given("GEOID"):
        raise InputError(f"To count the rock from the ellipsoid, add a geoid under {job.label('GEOID')}.")
    if not len(stations):
        return Ground(None, materials, rules, {"dem_diff": height, "dem_cover": height})

    kind, placed = station_type(job), stations.usable
    terrain_checks.check_below_sea(job, stations, height, kind, materials)
    position = (stations.longitude[placed], stations.latitude[placed], height[placed])
    survey, dem_height = place_survey(dems, position, kind, radius, rules, monitor.part(0, 0.8))
    cover = covered_share(survey, monitor.part(0.8, 1))
    check_ground(job, survey, materials)
    survey, afloat = set_afloat(survey, dem_height, materials)
    if afloat.any():
        job.log.note(
            f"The lake's level is the height of {stations.describe(stations.spread(afloat) == 1)}, which are taken "
            "to be on its water."
        )
    terrain_checks.flag_off_dems(stations, survey, cover)

    kept = stations.usable[placed]
    survey, dem_height, cover = survey.only(kept), dem_height[kept], cover[kept]
    terrain_checks.check_cover(job, stations, survey, cover, rules)
    if kind == StationType.ABOVE:
        terrain_checks.check_clearance(job, stations, survey, dem_height)
    elif kind == StationType.UNDERGROUND:
        terrain_checks.check_overburden(job, stations, survey, dem_height)
    else:
        terrain_checks.check_ground_heights(job, stations, survey, dem_height)
    columns = {"dem_diff": height - stations.spread(dem_height), "dem_cover": stations.spread(cover)}
    return Ground(survey, materials, rules, columns)


def _require_one_datum(job: Job, stations: Stations, dems: list[Mosaic]) -> None:
    cure = f"Add a geoid under {job.label('GEOID')}."
    if not are_ellipsoidal(dems):
        raise InputError(
            f"The heights of '{stations.name}' are ellipsoidal, but the DEMs' are orthometric. {cure} If the stations' "
            f"are orthometric after all, set {job.label('HEIGHT_KIND')}."
        )
    if not counts_from_ellipsoid(job):
        job.log.warn(
            f"All heights are ellipsoidal, so the masses are counted from the ellipsoid and not from sea level. {cure}"
        )


def read_inner_correction(job: Job, stations: Stations) -> Array:
    """Return the crew's inner terrain correction in mGal, or zeros."""
    if not job.text("INNER_FIELD"):
        return np.zeros(len(stations))
    if job.number("INNER_RADIUS") <= 0:
        raise InputError(
            f"{job.label('INNER_FIELD')} needs {job.label('INNER_RADIUS')}, the distance out to which that correction "
            "was measured. Without it, the ground near the station would count twice."
        )
    return job.gravity(stations, "INNER_FIELD")


def terrain_columns(stations: Stations, ground: Ground, inner: Array, monitor: Monitor) -> dict[str, Array]:
    """Return TERRAIN_FIELDS for every row."""
    if ground.survey is None:
        return dict.fromkeys(TERRAIN_FIELDS, inner)
    effects = terrain_effects(ground.survey, ground.materials, ground.rules, monitor)
    return {
        "topo_eff": stations.spread(effects.total / MGAL) - inner,
        "slab": stations.spread(effects.slab / MGAL),
        "curv_corr": stations.spread(effects.curvature / MGAL),
        "terr_corr": stations.spread(effects.correction / MGAL) + inner,
        **ground.columns,
    }
