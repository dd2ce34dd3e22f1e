"""Signs that a meter's clock was in another time zone than it is taken to be."""

from __future__ import annotations

import numpy as np

from ..constants import HOUR, MGAL, Array, Indices
from .adjustment import Adjustment
from .corrections import earth_tide

#: The hours by which a clock may be ahead of UTC.
ZONES = np.arange(-12, 14.1, 0.5)
#: A tide that is further from another than this RMS is not the same tide.
TIDE_TOLERANCE = 0.005 * MGAL
_MOST_READINGS = 3000


def tides_by_zone(time: Array, longitude: Array, latitude: Array) -> Array:
    """Return the tide correction in m/s², with a column for each of ZONES, the hours that times may be ahead of UTC."""
    return earth_tide(time[:, None] - ZONES * HOUR, longitude[:, None], latitude[:, None])


def zone_of_tide(tide: Array, time: Array, longitude: Array, latitude: Array) -> float | None:
    """Return the hours ahead of UTC for which a meter has computed its tide, in m/s², or None if no zone fits."""
    some = slice(None, None, len(time) // _MOST_READINGS + 1)
    misfit = np.sqrt(np.mean((tides_by_zone(time[some], longitude[some], latitude[some]) - tide[some, None]) ** 2, 0))
    if misfit[ZONES == 0] <= TIDE_TOLERANCE:
        return 0.0
    return float(ZONES[np.argmin(misfit)]) if misfit.min() <= TIDE_TOLERANCE else None


def is_night_work(time: Array, longitude: Array) -> bool:
    """Tell whether times look like a day's work, and yet as UTC fall mostly in the night."""
    clock, solar = time / HOUR % 24, (time / HOUR + longitude / 15) % 24
    return bool(np.mean(abs(clock - 13) < 7) > 0.9 and np.mean(abs(solar - 12) > 8) > 0.5)


def zone_of_residuals(result: Adjustment, rows: Indices, time: Array, longitude: Array, latitude: Array) -> float:
    """Return the hours by which some readings' clock seems ahead, if the tide for that fits them far better; or 0."""
    rows = rows[:_MOST_READINGS]
    normals, tides = result.normals, tides_by_zone(time[rows], longitude[rows], latitude[rows])
    changes = np.zeros((len(normals.weights), len(ZONES)))
    changes[rows] = tides - tides[:, ZONES == 0]
    pulls = normals.weights[rows] * result.residual[rows]
    gains = -2 * pulls @ changes[rows] - normals.responses(changes)[1].diagonal()
    best = int(np.argmax(gains))
    left = result.scatter._replace(between=result.scatter.between - gains[best])
    noise, freedom = left.noise()
    is_clear = freedom >= 3 and gains[best] > max(0.5 * pulls @ result.residual[rows], 30 * noise**2)
    return float(ZONES[best]) if is_clear and abs(ZONES[best]) >= 1 else 0.0
