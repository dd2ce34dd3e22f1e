"""The part of a Bouguer anomaly that tells continents from oceans, and hot mantle from cold, but not the Moho's depth.

One reference depth does not fit the Earth. The crust thickens towards a continent's interior with no change in gravity,
wide uplands stand partly on light mantle, and the sea floor sinks as its lithosphere cools. The topography round a
place predicts a good part of each. That prediction is taken from the anomaly before it is inverted.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..constants import KM, Array, G
from ..geodesy import surface_points
from ..grids.dem import Dem
from ..grids.low_pass import LowPass
from ..grids.plane import Plane
from ..grids.sampling import sample_bilinear
from ..grids.sphere import Sphere
from ..tasks import Monitor

#: Of the Moho where the corrected anomaly is zero, and the density contrast that goes with the coefficients.
DEPTH, CONTRAST = 35 * KM, 400.0
ROCK, ROCK_LESS_WATER = 2670.0, 1640.0
OCEANIC_CRUST, THIN_CRUST = 7 * KM, 6 * KM
#: Sea floor above this level counts as a continent's margin or an oceanic plateau.
DEEP_SEA = -2 * KM
#: The standard deviations of the Gaussian means of the elevation, and of the share of land.
REGION, CONTINENT = 400 * KM, 800 * KM
REACH = 3 * CONTINENT
#: The share of an infinite slab's attraction that the terrain within 167 km has, 10 km up.
WITHIN_RADIUS = 0.95
_STEP, _SMOOTH = 0.5, LowPass(400 * KM, 150 * KM)


class Coefficients(NamedTuple):
    """Metres of Moho depth: a constant, that for nothing but land around, and that for a metre of elevation."""

    constant: float
    land: float
    regional: float


#: Fitted to seismic depths in four regions, and to LITHO1.0 in others, by scripts/studies/moho_regions.py.
FITTED = Coefficients(-11.6 * KM, 20.0 * KM, -2.8)


class Surroundings(NamedTuple):
    """At some places: Gaussian means of the topography round them, and the share of their weight that DEMs cover."""

    #: In metres of rock, so that the sea counts for less than its depth.
    elevation: Array
    deep_sea: Array
    land: Array
    covered: Array


def as_rock(elevation: Array) -> Array:
    """Return the height in metres of a column of rock that has the load of this land or sea."""
    return np.where(elevation > 0, elevation, elevation * ROCK_LESS_WATER / ROCK)


def airy_depth(elevation: Array) -> Array:
    """Return the Moho depth in metres of local isostasy, with 35 km at sea level and 400 kg/m³."""
    return DEPTH + as_rock(elevation) * ROCK / CONTRAST


def elevations(dems: Sequence[Dem], longitude: Array, latitude: Array, monitor: Monitor) -> Array:
    """Return metres from the first of the DEMs that has data at each point, or NaN."""
    found = np.full(len(longitude), np.nan)
    for dem, step in zip(dems, monitor.parts([1] * len(dems))):
        wanted = np.isnan(found) & np.isfinite(latitude)
        found[wanted] = sample_bilinear(dem, longitude[wanted], latitude[wanted], step)
    return found


def surroundings(dems: Sequence[Dem], longitude: Array, latitude: Array, monitor: Monitor) -> Surroundings:
    """Return the means round some points. They do not depend on the other points, so neither on a raster's extent."""
    from scipy import ndimage
    from scipy.spatial import cKDTree

    east, north = np.meshgrid(np.arange(_STEP / 2 - 180, 180, _STEP), np.arange(90 - _STEP / 2, -90, -_STEP))
    place = [(90 - latitude) / _STEP - 0.5, (longitude + 180 - _STEP / 2) % 360 / _STEP]
    some = np.unique(np.round(place[0] / 4) * 1000 + np.round(place[1] / 4), return_index=True)[1]
    tree = cKDTree(surface_points(longitude.ravel()[some], latitude.ravel()[some]))
    near = np.isfinite(tree.query(surface_points(east, north), distance_upper_bound=1.1 * REACH)[0])
    height = np.full(east.shape, np.nan)
    height[near] = elevations(dems, east[near], north[near], monitor.part(0, 0.7))
    sphere, known = Sphere(east.shape[1], north[:, 0], 1.2 * REGION), np.isfinite(height)

    def smoothed(values: Array, sd: float) -> Array:
        monitor.check()
        grid = sphere.filtered(np.where(known, values, 0), lambda k: np.exp(-((k * sd) ** 2) / 2))
        return np.asarray(ndimage.map_coordinates(np.hstack([grid, grid[:, :1]]), place, order=1, mode="nearest"))

    region, continent = (smoothed(np.ones(known.shape), sd).clip(1e-4) for sd in (REGION, CONTINENT))
    return Surroundings(
        smoothed(as_rock(height), REGION) / region,
        (smoothed((height < DEEP_SEA) * 1.0, REGION) / region).clip(0, 1),
        (smoothed((height > 0) * 1.0, CONTINENT) / continent).clip(0, 1),
        continent,
    )


def unexplained_depth(around: Surroundings, coefficients: Coefficients = FITTED) -> Array:
    """Return how much deeper the Moho usually lies than the Bouguer anomaly alone would put it, in metres.

        continents:  a + b × share of land + c H̄

    H̄ is the regional elevation in metres of rock. In the open ocean, all of the regional depth is
    put down to the lithosphere's cooling, under 7 km of crust (White et al. 1992, J. Geophys. Res. 97, 19683).
    """
    constant, land, regional = coefficients
    mean = around.elevation
    continent = constant + land * around.land + regional * mean
    ocean = OCEANIC_CRUST - mean * ROCK / ROCK_LESS_WATER - (DEPTH + WITHIN_RADIUS * mean * ROCK / CONTRAST)
    return np.asarray(continent + around.deep_sea**4 * (ocean - continent))


def hiding_gravity(plane: Plane, gravity: Array, elevation: Array, depth: Array, height: float) -> Array:
    """Return the attraction of the masses that hide this much of the Moho's depth. All is in metres and m/s².

    Where that would leave too thin a crust, as beside a trench, the mantle is taken to hide more.
    """
    slab = 2 * math.pi * G * CONTRAST
    crust = plane.filtered(DEPTH - gravity / slab + depth + elevation, _SMOOTH, _SMOOTH.stop)
    depth = depth + (THIN_CRUST - crust).clip(0)
    return slab * plane.filtered(depth, lambda k: np.exp(-k * (DEPTH + max(height, 0))))


def isostatic_level(plane: Plane, gravity: Array, elevation: Array) -> float:
    """Return the mean in m/s² of a Bouguer anomaly minus that of fully compensated topography. It is near zero."""
    return plane.mean(gravity + 2 * math.pi * G * ROCK * WITHIN_RADIUS * as_rock(elevation))
