"""Reading the measurements that are to be continued."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import MGAL, Array
from ...core.continuation.observations import Measured
from ...core.errors import InputError
from ...core.geodesy import local_plane, surface_points
from ...core.spectra.layout import Layout, layout_of
from ...core.tasks import Monitor
from ...core.tracks.lines import spikes
from ...layers.reading.stations import Stations
from ..anomalies.heights import height_parameters, read_heights
from ..anomalies.isostasy import LARGEST_BOUGUER
from ..common.job import Job
from ..common.parameters import advanced, field, number, points
from ..grids.lines import LineData, line_error_parameters, line_field, read_lines, with_filter

FEWEST_POINTS = 20
SMALLEST_SPIKE = 5.0
#: A long survey that is wider than this, in metres, is a corridor of several lines.
NARROWEST = 1000.0


def flight_parameters() -> list[QgsProcessingParameterDefinition]:
    """Return the measurements and their noise."""
    return [
        points(label="Measurements", tip="Flight lines at their full sampling rate. Ground stations can be merged in."),
        field("VALUE_FIELD", "Value field (mGal)", "An anomaly or a disturbance.", usual="free-air anomaly"),
        *height_parameters()[:2],
        line_field(),
        number(
            "NOISE",
            "Noise standard deviation (mGal)",
            "Of one measurement as it is given, filtered or not, without its line's bias. Empty: it is estimated.",
            optional=True,
            decimals=3,
        ),
        advanced(
            field(
                "NOISE_FIELD",
                "Noise standard deviation field (mGal)",
                "For data of mixed quality, instead of one value for all.",
                optional=True,
            )
        ),
        *line_error_parameters(),
    ]


@dataclass(frozen=True)
class Flight:
    """The usable rows: their measurements and lines, and their places on a map with their heights, in metres."""

    stations: Stations
    data: LineData
    places: Array
    is_ellipsoidal: bool
    layout: Layout

    @property
    def height(self) -> Array:
        """Return the heights."""
        return self.data.measured.height


def check_not_km(name: str, height: Array) -> None:
    """Refuse heights that are all below 10, and none near 0."""
    if np.median(height) > 0.2 and height.min() > 0.05 and height.max() < 10:
        raise InputError(
            f"The heights of '{name}' are from {height.min():.3g} to {height.max():.3g}, which look like km. Give "
            "them in metres. If they are metres, add the same 100 m to them and to the targets' heights."
        )


def read_flight(job: Job, monitor: Monitor) -> Flight:
    """Read the measurements, and refuse those that cannot be continued."""
    stations = job.stations(monitor.part(0, 0.8))
    heights, values = read_heights(job, stations), job.gravity(stations, "VALUE_FIELD")
    if job.given("NOISE") and job.text("NOISE_FIELD"):
        raise InputError(f"Give {job.label('NOISE')} or {job.label('NOISE_FIELD')}, and not both.")
    noise: Array = np.full(len(stations), job.number("NOISE", 0, 1000) if job.given("NOISE") else 1.0)
    if job.text("NOISE_FIELD"):
        noise = job.gravity(stations, "NOISE_FIELD")
        stations.flag(noise < 0, "a negative noise")
    stations.log_left_out(job.log)
    used = stations.usable
    if used.sum() < FEWEST_POINTS:
        raise InputError(
            f"At least {FEWEST_POINTS} points with values are needed, and '{stations.name}' has {used.sum()}."
        )
    longitude, latitude, height, values, noise = (
        each[used] for each in (stations.longitude, stations.latitude, heights.values, values, noise)
    )
    if np.median(abs(values)) > LARGEST_BOUGUER or not np.ptp(values):
        raise InputError(
            f"The field '{job.text('VALUE_FIELD')}' holds values from {values.min():.7g} to {values.max():.7g}. It "
            "must be an anomaly or a disturbance in mGal, and vary. For observed gravity, run 'Free-air and simple "
            "Bouguer anomaly' first."
        )
    check_not_km(stations.name, height)
    x, y = local_plane(longitude, latitude)
    layout = monitor.part(0.8, 0.8).run(lambda: layout_of(x, y))
    if layout.width < min(0.02 * layout.extent, NARROWEST) or layout.places < FEWEST_POINTS:
        raise InputError(
            f"The points of '{stations.name}' lie along one single line, which does not constrain the field beside "
            "it. Several lines are needed."
        )
    exact = np.column_stack([x, y, height])[noise == 0].round(2)
    if len(np.unique(exact, axis=0)) < len(exact):
        raise InputError(
            f"'{stations.name}' has repeated points, and with a noise of zero no field can pass through them all. "
            "Give their noise, or leave it empty."
        )
    free = not job.given("NOISE") and not job.text("NOISE_FIELD")
    positions = surface_points(longitude, latitude)
    lines, _ = monitor.part(0.8, 0.9).run(lambda: read_lines(job, stations, positions, values))
    kept = ~spikes(lines, values, SMALLEST_SPIKE)
    if not kept.all():
        rows = stations.describe(stations.spread(~kept) == 1).replace(stations.noun, "measurement")
        job.log.warn(f"Spikes, which stand far out from their own line, are left out: {rows}.")
    columns = (positions, height, values * MGAL, (np.maximum(noise, 1e-4) * MGAL) ** 2)
    data = with_filter(job, Measured(*(each[kept] for each in columns)), lines.only(kept), free, monitor.part(0.9, 1))
    monitor.part(1, 1).expect_kernels()
    return Flight(stations, data, np.column_stack([x, y, height])[kept], heights.stay_ellipsoidal, layout)
