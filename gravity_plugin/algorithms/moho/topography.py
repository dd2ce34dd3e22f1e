"""What a Moho inversion takes from DEMs."""

from __future__ import annotations

import numpy as np

from ...core.constants import KM, MGAL, Array
from ...core.errors import InputError
from ...core.geodesy import lonlat_of
from ...core.grids.dem import middle_cell_size
from ...core.grids.filling import fill_smoothly
from ...core.grids.plane import Plane
from ...core.mass.coverage.fills import WithoutFills
from ...core.moho.calibration import Seismic
from ...core.moho.regional import REGION, elevations, hiding_gravity, isostatic_level, surroundings, unexplained_depth
from ...core.tasks import Monitor
from ...layers.reading.dems import log_undeclared_codes
from ...layers.reading.mosaic import Mosaic
from ..anomalies.dem_checks import log_fills
from ..anomalies.dems import read_dems
from ..common.job import Job
from .inputs import Area

#: The DEMs are sampled this many metres apart.
SPACING = 12 * KM
#: The crust is no thinner than this, even where a fracture zone lays the mantle nearly bare.
THINNEST_CRUST = 3 * KM
#: With less of the surroundings than this, their share of land can be wrong by a km or more of Moho.
ENOUGH_COVER = 0.8
#: In mGal. No area as wide as a Moho's filter is further from isostasy, on average.
LARGEST_LEVEL = 75.0


def open_topography(job: Job) -> list[Mosaic]:
    """Return the DEMs, if any, with the coarsest first: only long wavelengths matter here."""
    return sorted(read_dems(job), key=middle_cell_size, reverse=True) if job.given("DEMS") else []


def regional_gravity(job: Job, area: Area, dems: list[Mosaic], height: float, monitor: Monitor) -> Array:
    """Return, in m/s² on the raster's cells, the part of the anomaly that is not the Moho's."""
    coarse = area.plane.coarsened(SPACING)
    longitude, latitude = area.grid.lattice.lonlat(*area.cells_of(coarse))
    grounds = [WithoutFills(dem) for dem in dems]
    elevation: Array = elevations(grounds, longitude.ravel(), latitude.ravel(), monitor.part(0, 0.4)).reshape(
        coarse.shape
    )
    if (missing := np.isnan(elevation[area.has_data(coarse)]).mean()) > 0.02:
        raise InputError(
            f"The DEMs have no data under {missing:.0%} of '{area.grid.name}'. Check their CRS, and add a DEM with "
            "bathymetry."
        )
    if (zeros := np.mean(elevation == 0)) > 0.05:
        job.log.warn(
            f"The DEMs hold 0 m under {zeros:.0%} of the raster, so they seem to lack bathymetry. The Moho will be "
            "wrong at sea and near the coast. Add a DEM with bathymetry."
        )
    around = surroundings(grounds, longitude, latitude, monitor.part(0.4, 0.9))
    log_undeclared_codes(dems, job.log)
    for ground in grounds:
        log_fills(ground.name, ground.fills(), job.log)
    if (cover := float(np.median(around.covered))) < ENOUGH_COVER:
        job.log.warn(
            f"The DEMs cover only {cover:.0%} of the surroundings that tell a continent's interior from its margin, so "
            f"the Moho may be several km off. Add a DEM that reaches {4 * REGION / KM:,.0f} km beyond the raster, such "
            "as one of the world."
        )
    elevation, anomaly = fill_smoothly(elevation), coarse.adopt(area.gravity) * MGAL
    level = isostatic_level(coarse, np.where(area.has_data(coarse), anomaly, np.nan), elevation) / MGAL
    if abs(level) > LARGEST_LEVEL:
        job.log.warn(
            f"On average, '{area.grid.name}' differs by {level:+.0f} mGal from the Bouguer anomaly that its topography "
            "suggests, and each 17 mGal move the Moho by 1 km. Check that it is a complete Bouguer anomaly of absolute "
            "gravity, with no regional field removed."
        )
    gravity = hiding_gravity(coarse, anomaly, elevation, unexplained_depth(around), height)
    job.log.note(
        f"From {gravity.min() / MGAL:.0f} to {gravity.max() / MGAL:.0f} mGal are removed as the signal of the mantle "
        "and of the crust's density, which the topography predicts."
    )
    return area.plane.adopt(gravity)


def shallowest_moho(area: Area, dems: list[Mosaic], plane: Plane, monitor: Monitor) -> Array:
    """Return the depths in metres, on a plane's cells, above which there is no room for a crust."""
    longitude, latitude = (axis.ravel() for axis in area.grid.lattice.lonlat(*area.cells_of(plane)))
    return THINNEST_CRUST - np.nan_to_num(
        elevations([WithoutFills(dem) for dem in dems], longitude, latitude, monitor)
    ).reshape(plane.shape)


def elevation_at(job: Job, dems: list[Mosaic], seismic: Seismic, monitor: Monitor) -> Array | None:
    """Return the elevation in metres at the seismic points, if DEMs cover them all."""
    elevation = elevations([WithoutFills(dem) for dem in dems], *lonlat_of(seismic.points), monitor)
    if dems and np.isnan(elevation).any():
        job.log.note("The DEMs do not cover every seismic point, so there is no comparison with Airy isostasy.")
    return None if np.isnan(elevation).any() else elevation
