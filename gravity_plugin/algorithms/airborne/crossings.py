"""Reading lines and finding their crossover differences, for the algorithms that list them and that level by them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.anomalies.normal_gravity import GRS80
from ...core.constants import MGAL, Array
from ...core.continuation.data import Data, bin_side, bins_of
from ...core.continuation.line_model import fit_line_model
from ...core.continuation.noise_fit import Free
from ...core.continuation.observations import Measured, Samples
from ...core.geodesy import local_plane, lonlat_of, surface_points
from ...core.tasks import Monitor
from ...core.tracks.crossovers import Crossovers, find_crossovers
from ...core.tracks.filters import line_spectrum
from ...core.tracks.lines import Lines
from ...core.tracks.noise import Noise
from ...layers.reading.stations import Stations
from ..anomalies.heights import Heights, datum_parameters, height_parameters, read_heights_or_zero
from ..anomalies.isostasy import LARGEST_BOUGUER
from ..common.job import Job
from ..common.parameters import field, points
from ..grids.lines import line_field, read_lines

#: A smaller difference in height, in metres, changes an anomaly by far less than its noise.
NEGLIGIBLE_HEIGHT = 20.0
#: The field's change with height cannot be found from fewer lines or points.
FEWEST_LINES, FEWEST_POINTS = 4, 50
HEIGHT_HELP = """Where the lines cross at different heights, the field's change between those heights is predicted from
    the survey itself by collocation, and subtracted. Without heights, the lines are taken to be at one height."""


def crossing_parameters() -> list[QgsProcessingParameterDefinition]:
    """Return the lines, their values and their heights."""
    return [
        points(label="Measurements", tip="Flight or ship lines, with their tie lines."),
        field(
            "VALUE_FIELD",
            "Value field (mGal)",
            "An anomaly, a disturbance or observed gravity.",
            usual="free-air anomaly",
        ),
        *height_parameters("Height field (empty: Z values, or else 0)")[:2],
        line_field(),
        *datum_parameters(are_rare=True),
    ]


@dataclass(frozen=True)
class Crossings:
    """The usable rows' values in mGal and their lines; and for each crossover its place and its differences."""

    stations: Stations
    heights: Heights
    values: Array
    lines: Lines
    names: list[str]
    crossovers: Crossovers
    place: tuple[Array, Array]
    #: The first line's value and height minus the second's, and the part of the former that the latter explains.
    raw: Array
    dh: Array
    height_effect: Array

    @property
    def difference(self) -> Array:
        """Return the differences at one height."""
        return self.raw - self.height_effect

    @property
    def tracks(self) -> tuple[Array, Array]:
        """Return the longitudes and latitudes of the usable rows."""
        return self.stations.longitude[self.stations.usable], self.stations.latitude[self.stations.usable]


def read_crossings(job: Job, monitor: Monitor) -> Crossings:
    """Read the lines, and warn with the cause if none cross."""
    reading, finding, continuing = monitor.parts([40, 15, 45])
    stations = job.stations(reading)
    values, heights = job.gravity(stations, "VALUE_FIELD"), read_heights_or_zero(job, stations)
    values, height, latitude = (each[stations.usable] for each in (values, heights.values, stations.latitude))
    positions = surface_points(stations.longitude[stations.usable], latitude)
    lines, names = finding.part(0, 0.5).run(lambda: read_lines(job, stations, positions, values, also_lattices=True))
    crossovers = finding.part(0.5, 1).run(lambda: find_crossovers(positions, lines))
    crossing, dh = crossovers.at(positions)[:, 0], crossovers.difference(height)
    if len(values) and not len(dh):
        job.log.warn(f"There are no crossovers: {_why_none(job, lines)}")
    is_observed = len(values) and np.median(abs(values)) > LARGEST_BOUGUER
    normal = GRS80.gravity(latitude, height) if is_observed else np.zeros(len(values))
    effect, apart = crossovers.difference(normal) / MGAL, abs(dh) > NEGLIGIBLE_HEIGHT
    if apart.any() and np.ptp(values):
        measured = Measured(positions, height, values * MGAL - normal, np.full(len(values), MGAL**2))
        effect[apart] += _change(job, measured, lines, crossing[apart], crossovers.at(height)[apart], continuing) / MGAL
    return Crossings(
        stations,
        heights,
        values,
        lines,
        names,
        crossovers,
        lonlat_of(crossing),
        crossovers.difference(values),
        dh,
        effect,
    )


def _why_none(job: Job, lines: Lines) -> str:
    if lines.count > 1:
        return f"the {lines.count:,} lines are parallel, or meet only in gaps or not at all. Add the tie lines."
    if lines.count:
        return (
            f"the points form a single line. If there are several, choose a {job.label('LINE_FIELD')} that names them."
        )
    return (
        f"the points are scattered, and form no lines. If they do, choose a {job.label('LINE_FIELD')} that names them."
    )


def _change(job: Job, measured: Measured, lines: Lines, crossing: Array, heights: Array, monitor: Monitor) -> Array:
    """Return the field at the first height of some crossovers minus that at the second."""
    spectrum = monitor.part(0, 0.1).run(lambda: line_spectrum(lines, measured.values))
    places = np.column_stack([*local_plane(*lonlat_of(measured.points)), measured.height])
    # Anomalies have their sources below sea level, or about there.
    samples = Samples(measured, lines, spectrum and spectrum.filter, bins_of(places, 0), bin_side(places, 0))
    observed = samples.observe(samples.height, 0 * samples.height)
    if lines.count < FEWEST_LINES or len(observed.rows) < FEWEST_POINTS:
        job.log.warn(
            f"Lines cross up to {np.ptp(heights, axis=1).max():.0f} m apart in height, but are too few to show how the "
            "anomaly changes with height. That change stays in the differences."
        )
        return np.zeros(len(crossing))
    count = len(observed.rows)
    xy = np.column_stack(local_plane(*lonlat_of(np.vstack([samples.points[observed.rows], crossing]))))
    targets = np.column_stack([np.repeat(xy[count:], 2, axis=0), heights.ravel()])
    data, expected = (
        Data(np.column_stack([xy[:count], observed.height]), observed.values, observed.variance),
        float(bool(samples.spacing)),
    )
    monitor.expect_kernels()
    free = Free(True, True, expected, expected * MGAL**2)
    model = fit_line_model(
        data,
        observed.independent,
        Noise(observed.line, place=observed.place),
        free,
        samples.spacing,
        targets,
        monitor.part(0.1, 0.6),
    )
    field, _ = model.predict(targets, monitor.part(0.6, 1))
    return np.asarray(field[::2] - field[1::2])
