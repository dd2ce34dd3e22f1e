"""Raster layers as grids of heights in metres."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.constants import FOOT, KM, US_SURVEY_FOOT, Array
from ..core.errors import InputError
from ..core.grids.sampling import sample_bilinear
from ..core.tasks import Monitor
from .bands import Band
from .log import Log, listed
from .mosaic import Mosaic, join_bands
from .projection import Projection
from .rasters import open_raster

#: No height on Earth is this large, in metres or in feet.
NO_HEIGHT = 32_000.0
LARGEST_GEOID_HEIGHT = 150.0

_UNITS = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "international foot"), FOOT),
    **dict.fromkeys(("us survey foot", "us survey feet", "ftus", "us-ft", "foot_us"), US_SURVEY_FOOT),
    **dict.fromkeys(("km", "kilometre", "kilometres", "kilometer", "kilometers"), KM),
    "dm": 0.1,
    "cm": 0.01,
}
_NOT_LENGTHS = ("mgal", "gal", "degree", "degrees", "percent", "%", "nt")


def stated_unit(band: Band, projection: Projection) -> float | None:
    """Return the metres in the unit of length that the file or its CRS states, if any."""
    stated = band.unit_name
    if stated.lower() in _NOT_LENGTHS:
        raise InputError(f"The raster '{band.name}' holds values in {stated}, not heights. Choose another raster.")
    return _UNITS.get(stated.lower(), projection.vertical_unit)


def open_dems(layers: Sequence[Any], unit: float | None, context: Any, log: Log) -> list[Mosaic]:
    """Open DEMs whose heights are in this unit, or if None in the one that each states, or in metres."""
    opened = [open_raster(layer, context, log) for layer in layers]
    for band, projection in opened:
        stated = stated_unit(band, projection)
        if band.holds_bytes and stated is None:
            raise InputError(
                f"The raster '{band.name}' holds whole numbers from 0 to 255, like a hillshade or another picture. "
                "Choose the DEM itself. If these are heights, save the raster with the data type Float32."
            )
        band.unit = unit or stated or 1.0
        band.limit = NO_HEIGHT / min(band.unit / FOOT, 1)
        if not unit and stated not in (None, 1):
            log.note(f"The heights of '{band.name}' are converted from the unit that it states, {stated:.6g} m.")
        if not unit and not stated and projection.in_feet:
            log.note(
                f"The DEM '{band.name}' has a CRS in feet, and states no unit for its heights. Metres are assumed. "
                "If they are feet, set 'Unit of the DEMs' heights'."
            )
    return join_bands(opened)


def log_undeclared_codes(mosaics: Sequence[Mosaic], log: Log) -> None:
    """Say which values were taken as no-data, though the rasters do not declare them."""
    for band in (band for mosaic in mosaics for band in mosaic.bands if band.undeclared):
        codes = listed([f"{code:.6g}" for code in sorted(band.undeclared)])
        log.warn(f"The raster '{band.name}' holds {codes}, which it does not declare as no-data. It is taken as that.")


def geoid_heights(layer: Any, longitude: Array, latitude: Array, context: Any, log: Log, monitor: Monitor) -> Array:
    """Return the geoid's height at points, or NaN where it has none."""
    band, projection = open_raster(layer, context, log)
    band.unit = stated_unit(band, projection) or 1.0
    mosaic = Mosaic(band, projection)
    heights = sample_bilinear(mosaic, longitude, latitude, monitor)
    log_undeclared_codes([mosaic], log)
    if (abs(heights) > LARGEST_GEOID_HEIGHT).any():
        raise InputError(
            f"The raster '{band.name}' is no geoid in metres: it has {heights[np.nanargmax(abs(heights))]:.0f} at a "
            "station, and the geoid stays within 110 m of the ellipsoid. Choose a grid of geoid heights."
        )
    return heights
