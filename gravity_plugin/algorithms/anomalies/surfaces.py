"""The top or the bottom of a layer of mass as a raster: its unit and its sign."""

from __future__ import annotations

import re

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import KM
from ...core.errors import InputError
from ...core.grids.dem import middle_cell_size
from ...formats.units import FEET, KILOMETRES, METRES
from ...layers.quantities import DEPTH, HEIGHT, Setting
from ...layers.reading.mosaic import Mosaic
from ...layers.reading.rasters import OpenRaster
from ..common.job import Job
from ..common.parameters import choice, not_required

#: Each option's unit, and the sign that makes an elevation of it.
SURFACE_UNITS = {
    "As the raster states, or else elevation in metres": None,
    "Elevation in metres": (METRES, 1),
    "Elevation in km": (KILOMETRES, 1),
    "Elevation in feet": (FEET, 1),
    "Depth below sea level in metres": (METRES, -1),
    "Depth below sea level in km": (KILOMETRES, -1),
    "Depth below sea level in feet": (FEET, -1),
}
#: The limits of the Moho's depth and of a basin's, in km.
SHALLOWEST_MOHO, DEEPEST_MOHO, DEEPEST_BASIN = 5, 90, 20
#: A model of the crust is at least this wide, and has cells at least this large, in metres.
REGIONAL_WIDTH, REGIONAL_CELL = 50 * KM, 500.0
#: The algorithms whose rasters in km are depths.
_OF_THE_MOHO = ("gravity:mohoparker", "gravity:mohovmm", "gravity:isostatic")


def surface_unit(name: str, label: str) -> QgsProcessingParameterDefinition:
    """Return TOP_UNIT or BOTTOM_UNIT."""
    tip = "Elevations are positive upward, and depths downward. A single value is always an elevation in metres."
    return not_required(choice(f"{name}_UNIT", f"{label} raster unit", tip, SURFACE_UNITS))


def read_surface(job: Job, name: str) -> Mosaic:
    """Open TOP or BOTTOM as elevations in metres."""
    opened, setting = job.raster(name, HEIGHT, convert=False), job.setting(f"{name}_UNIT", SURFACE_UNITS.values())
    if setting.value:
        unit, sign = setting.value
        opened.convert_to(HEIGHT._replace(down=None), job.log, Setting(setting.label, unit)).band.unit *= sign
    elif opened.steps[0].algorithm in _OF_THE_MOHO:
        job.log.note(f"The raster '{opened.band.name}' holds Moho depths in km, which are converted to elevations.")
        opened.convert_to(DEPTH, job.log).band.unit *= -KM
    else:
        _check_values(job, opened, name, setting.label)
        opened.convert_to(HEIGHT, job.log, Setting(setting.label))
    return Mosaic(opened.band, opened.projection)


def _check_values(job: Job, raster: OpenRaster, name: str, label: str) -> None:
    """Catch km that are not declared, and depths that are not, by the values in some rows."""
    band, (unit, down, _) = raster.band, raster.evidence.declared
    rows = np.unique(np.linspace(0, band.rows - 1, 17).astype(int))
    values = np.concatenate([band.read(0, int(row), band.columns, 1).ravel() for row in rows])
    values = values[np.isfinite(values)]
    if not values.size:
        return
    # A few cells may hold an undeclared no-data code.
    low, high = np.percentile(values, [1, 99])
    size, found = max(-low, high), f"The raster '{band.name}' has values of about {low:.3g} to {high:.3g}"
    if unit == KILOMETRES and down is None and low > 9:
        raise InputError(f"{found} km, which is higher than any mountain. If they are depths, set {label}.")
    if unit or not 0 < size <= DEEPEST_MOHO:
        return
    is_like_moho = max(low, -high) >= SHALLOWEST_MOHO
    if is_like_moho and re.search(r"(?<![a-z])moho(?![a-z])|mohodepth", band.name.lower()):
        raise InputError(f"{found} and declares no unit. In metres, that cannot be a Moho. Set {label}.")
    # Lowland and shallow seas have such values in metres too, but a top that is land comes near sea level somewhere.
    is_like_basement = size <= DEEPEST_BASIN and (name == "BOTTOM" or high <= 0)
    cell = middle_cell_size(Mosaic(band, raster.projection))
    is_regional = cell >= REGIONAL_CELL and cell * max(band.rows, band.columns) >= REGIONAL_WIDTH
    if is_regional and high - low > 0.05 * size and (is_like_moho or is_like_basement):
        job.log.warn(
            f"{found} over a whole region, like a Moho or a basement in km. It declares no unit, and is read as "
            f"elevations in metres. Set {label} to correct or to confirm that."
        )
    else:
        job.log.note(f"{found} and declares no unit. It is read as elevations in metres, unless {label} is set.")
