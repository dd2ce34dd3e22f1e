"""The DEMs' unit and datum: their parameters, and opening DEMs as orthometric heights in metres."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.errors import InputError
from ...formats.units import Datum, Unit
from ...layers.quantities import Setting
from ...layers.reading.dems import geoid_heights, open_dems, open_geoid
from ...layers.reading.mosaic import Mosaic
from ..common.job import Job
from ..common.parameters import advanced, choice, not_required
from .heights import LENGTH_UNITS

DEM_UNITS = {"As each DEM states, or else metres": None, **LENGTH_UNITS}
DEM_KINDS = {
    "As each DEM states, or else orthometric": None,
    "Orthometric": Datum.ORTHOMETRIC,
    "Ellipsoidal": Datum.ELLIPSOIDAL,
}


def dem_parameters() -> list[QgsProcessingParameterDefinition]:
    """Return DEM_UNIT and DEM_HEIGHT_KIND."""
    tip = "Any option but the first applies to all the DEMs."
    datum = choice("DEM_HEIGHT_KIND", "DEM height datum", f"{tip} Ellipsoidal heights need a geoid.", DEM_KINDS)
    return [advanced(choice("DEM_UNIT", "DEM elevation unit", tip, DEM_UNITS)), advanced(not_required(datum))]


def read_dems(job: Job, name: str = "DEMS", may_stay_ellipsoidal: bool = False) -> list[Mosaic]:
    """Open a parameter's DEMs. The settings hold for DEMS, and for a raster that is one of them or stands alone."""
    sources, main = job.rasters(name), {each.uri for each in job.rasters("DEMS")}
    unit: Setting[Unit] = Setting()
    datum: Setting[Datum] = Setting()
    if not main or main & {each.uri for each in sources}:
        unit, datum = job.setting("DEM_UNIT", DEM_UNITS.values()), job.setting("DEM_HEIGHT_KIND", DEM_KINDS.values())
    dems = open_dems(sources, unit, datum, job.context, job.log)
    ellipsoidal = [dem for dem in dems if any(band.is_ellipsoidal for band in dem.bands)]
    if ellipsoidal and job.given("GEOID"):
        _give_geoid(job, ellipsoidal)
    elif ellipsoidal and not may_stay_ellipsoidal:
        raise InputError(
            f"The DEM '{ellipsoidal[0].name}' holds ellipsoidal heights, but the masses are counted from sea level. "
            f"Add a geoid under {job.label('GEOID')}."
            + (f" If its heights are orthometric after all, set {datum.label}." if datum.label else "")
        )
    return dems


def are_ellipsoidal(dems: Sequence[Mosaic]) -> bool:
    """Tell whether all are read as ellipsoidal heights."""
    return all(band.is_ellipsoidal and not dem.geoid for dem in dems for band in dem.bands)


def _give_geoid(job: Job, dems: Sequence[Mosaic]) -> None:
    geoid = open_geoid(job.rasters("GEOID")[0], job.context, job.log)
    for dem in dems:
        left, top, right, bottom = dem.bounds
        u, v = np.meshgrid(np.linspace(left, right, 11)[1:-1], np.linspace(top, bottom, 11)[1:-1])
        # This refuses a raster that is no geoid.
        geoid_heights(geoid, *dem.to_lonlat(u.ravel(), v.ravel()), job.log, job.monitor.part(0, 0))
        dem.geoid = geoid
        job.log.note(f"The DEM '{dem.name}' is converted to orthometric heights with the geoid '{geoid.name}'.")
