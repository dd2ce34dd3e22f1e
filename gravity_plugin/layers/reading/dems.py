"""Raster layers as grids of orthometric heights in metres."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
from qgis.core import QgsProcessingContext

from ...core.constants import FOOT, Array
from ...core.errors import InputError
from ...core.grids.sampling import sample_bilinear
from ...core.tasks import Monitor
from ...formats.units import Datum, Unit
from ..log import Log, listed
from ..quantities import GEOID_HEIGHT, HEIGHT, Setting
from .mosaic import Mosaic, join_bands
from .rasters import open_raster
from .sources import RasterSource

#: No height on Earth is this large, in metres or in feet.
NO_HEIGHT = 32_000.0
LARGEST_GEOID_HEIGHT = 150.0


def open_dems(
    sources: Sequence[RasterSource], unit: Setting[Unit], datum: Setting[Datum], context: QgsProcessingContext, log: Log
) -> list[Mosaic]:
    """Open DEMs in metres. Their bands that are ellipsoidal stay so until their mosaic is given a geoid."""
    opened = [open_raster(source, HEIGHT, context, log).convert_to(HEIGHT, log, unit) for source in sources]
    for band, projection, evidence, *_ in opened:
        stated = evidence.declared.unit
        if band.holds_bytes and stated is None:
            raise InputError(
                f"The raster '{band.name}' holds whole numbers from 0 to 255, like a hillshade or another picture. "
                "Choose the DEM itself. If these are heights, save the raster with the data type Float32."
            )
        band.limit = NO_HEIGHT / min(abs(band.unit) / FOOT, 1)
        band.is_ellipsoidal = evidence.datum(log, datum) == Datum.ELLIPSOIDAL
        if not (unit.value or stated or evidence.hinted.unit) and projection.in_feet:
            log.note(
                f"The DEM '{band.name}' has a CRS in feet, and states no unit for its heights. Metres are assumed."
                + f" If they are feet, set {unit.label}." * bool(unit.label)
            )
    return join_bands([(each.band, each.projection) for each in opened])


def log_undeclared_codes(mosaics: Sequence[Mosaic], log: Log) -> None:
    """Say which values were taken as no-data, though the rasters do not declare them."""
    for band in (band for mosaic in mosaics for band in mosaic.bands if band.undeclared):
        codes = listed([f"{code:.6g}" for code in sorted(band.undeclared)])
        log.warn(f"The raster '{band.name}' holds {codes}, which it does not declare as no-data. It is taken as that.")
    for mosaic in mosaics:
        if mosaic.geoid and mosaic.outruns_geoid:
            log.warn(
                f"The geoid '{mosaic.geoid.name}' does not cover all of the ellipsoidal DEM '{mosaic.name}'. The cells "
                "beyond it cannot be converted, and count as no-data. If they matter, give a larger geoid."
            )


def open_geoid(source: RasterSource, context: QgsProcessingContext, log: Log) -> Mosaic:
    """Open a grid of geoid heights in metres."""
    band, projection, *_ = open_raster(source, GEOID_HEIGHT, context, log).convert_to(GEOID_HEIGHT, log)
    return Mosaic(band, projection)


def open_densities(source: RasterSource, context: QgsProcessingContext, log: Log) -> Mosaic:
    """Open a grid of densities in kg/m³, converting one that declares g/cm³."""
    band, projection, _, unit, _ = open_raster(source, GEOID_HEIGHT, context, log)
    if re.fullmatch(r"g/?(cc|cm\^?-?3)|t/?m\^?-?3", unit.lower().replace("³", "3").replace(" ", "")):
        log.note(f"The raster '{band.name}' is declared in {unit}, and is converted to kg/m³.")
        band.unit = 1000
    return Mosaic(band, projection)


def geoid_heights(geoid: Mosaic, longitude: Array, latitude: Array, log: Log, monitor: Monitor) -> Array:
    """Return the geoid's height at points, or NaN where it has none."""
    heights = sample_bilinear(geoid, longitude, latitude, monitor)
    log_undeclared_codes([geoid], log)
    if (abs(heights) > LARGEST_GEOID_HEIGHT).any():
        raise InputError(
            f"The raster '{geoid.name}' is no geoid in metres: it has {heights[np.nanargmax(abs(heights))]:.0f} in the "
            "survey's area, and the geoid stays within 110 m of the ellipsoid. Choose a grid of geoid heights."
        )
    return heights
