"""The course of a continuation, whatever its method: read, bin, remove, continue, restore, write."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import KM, MGAL, Array
from ...core.continuation.data import Data, bin_means, bins_of
from ...core.continuation.spectral import SpectralFit, fit_spectrum
from ...core.continuation.tables import Axes
from ...core.errors import InputError
from ...core.geodesy import local_plane, lonlat_of, surface_points
from ...core.spectra.layout import Layout, layout_of
from ...core.tasks import Monitor
from ...layers.log import counted
from ...reports.continuation import continuation_report
from ...reports.page import Page
from ..common.job import Job
from ..common.parameters import report
from ..grids.lattices import map_frame
from .flights import FEWEST_POINTS, Flight, flight_parameters, read_flight
from .remove_restore import KnownField, known_field_parameters
from .targets import Targets, read_targets, target_outputs, target_parameters, write_targets

MISFIT_NUMBERS = (
    ("MISFIT_MEAN", "Mean of continued minus observed gravity (mGal)"),
    ("MISFIT_SD", "Standard deviation of continued minus observed gravity (mGal)"),
    ("USED_NOISE", "Noise standard deviation (mGal)"),
)
CONTINUATION_HELP = """Give the survey at its full sampling rate. The result goes to target points, or to a grid that is
    level or draped on a DEM. Upward continuation works too. Targets far from the data are flagged or no-data.

    In mountains, give a global model and DEMs for remove–restore: their effects are removed at flight height and
    restored at the targets, which recovers the short wavelengths that attenuate before they reach the aircraft."""


@dataclass(frozen=True)
class Problem:
    """Binned data minus what is known, and the places to continue them to. Heights are above sea level."""

    data: Data
    places: Array
    layout: Layout
    free_noise: bool


class Continued(NamedTuple):
    """The values, any SDs, the factor found for the variances, and the method's part of the report."""

    values: Array
    sd: Array | None
    noise_factor: float
    describe: Callable[[Page], None]


def continuation_parameters(
    own: Sequence[QgsProcessingParameterDefinition], outputs: Sequence[QgsProcessingParameterDefinition] = ()
) -> list[QgsProcessingParameterDefinition]:
    """Return all the parameters, with a method's own among them."""
    return [
        *flight_parameters(),
        *target_parameters(),
        *own,
        *known_field_parameters(),
        *target_outputs(),
        *outputs,
        report(),
    ]


def spectral_fit(data: Data, axes: Axes, layout: Layout, free_noise: bool, monitor: Monitor) -> SpectralFit:
    """Fit the spectrum, down to the shortest waves that the layout can show."""
    return fit_spectrum(data, axes, max(layout.nearest, layout.spacing / 4), free_noise, monitor)


def noise_factor(problem: Problem, monitor: Monitor) -> float:
    """Return the factor on the data's variances: 1, unless the noise is to be estimated."""
    if not problem.free_noise:
        return 1.0
    return spectral_fit(problem.data, Axes.round(problem.data.places), problem.layout, True, monitor).noise_factor


def continue_survey(job: Job, method: Callable[[Job, Problem, Monitor], Continued]) -> None:
    """Run it."""
    reading, aiming, loading, removing, solving, writing = job.monitor.parts(
        [15, 2, 3, 25 * job.given("DEMS") + 2, 50, 8]
    )
    flight = read_flight(job, reading)
    targets, known = read_targets(job, flight, aiming), KnownField(job, loading)
    if np.isnan(targets.height).all():
        _require_targets(job, targets)
        write_targets(
            job,
            targets,
            targets.height,
            targets.height if job.algorithm.parameterDefinition("OUTPUT_SD") else None,
            writing,
        )
        return
    problem, restored = _reduce(job, flight, targets, known, removing)
    result, live = method(job, problem, solving), np.isfinite(targets.height)
    noise = float(np.sqrt(result.noise_factor * np.median(flight.variance)) / MGAL)
    job.outputs.results["USED_NOISE"] = noise
    if flight.free_noise:
        job.log.note(f"The noise standard deviation is estimated as {noise:.3g} mGal.")

    continued, sd = np.full((2, len(live)), np.nan)
    continued[live], sd[live] = result.values + restored, np.nan if result.sd is None else result.sd
    columns = write_targets(job, targets, continued, None if result.sd is None else sd, writing.part(0, 0.5))
    place, grid = (
        (targets.longitude[: targets.rows], targets.latitude[: targets.rows]),
        targets.on_grid(continued / MGAL),
    )
    frame = map_frame(targets.lattice) if targets.lattice else None
    job.write_report(lambda: continuation_report(place, columns, frame, grid, result.describe), writing.part(0.5, 1))


def _require_targets(job: Job, targets: Targets) -> None:
    if len(targets.height) and np.isnan(targets.height).all():
        raise InputError(
            "No target can be computed: they are all far from the measurements, or off the DEMs. Check the CRSs, "
            f"that X and Y are not swapped, and {job.label('BLANK_KM')}."
        )


def _reduce(job: Job, flight: Flight, targets: Targets, known: KnownField, monitor: Monitor) -> tuple[Problem, Array]:
    """Return the problem, and what must be restored at its places. Targets that are left out lose their height."""
    from scipy.spatial import cKDTree

    places = np.column_stack([*local_plane(flight.longitude, flight.latitude), flight.height])
    bins = bins_of(places, float(np.nanmedian(targets.height)))
    points = surface_points(flight.longitude, flight.latitude)
    variance, values, height, *xyz = bin_means(bins, flight.variance, flight.values, flight.height, *points.T)
    if len(values) < len(bins):
        job.log.note(
            f"The {len(bins):,} measurements are averaged into {len(values):,} bins, too small to blur the signal."
        )

    blank, live = (
        job.positive("BLANK_KM") * KM if job.given("BLANK_KM") else flight.layout.usual_gap,
        np.isfinite(targets.height),
    )
    far = np.zeros(len(live), bool)
    far[live] = (
        cKDTree(np.column_stack(xyz)).query(
            surface_points(targets.longitude[live], targets.latitude[live]), distance_upper_bound=blank
        )[0]
        > blank
    )
    targets.drop(far, f"over {blank / KM:.3g} km from the measurements")
    _require_targets(job, targets)

    live, count = np.isfinite(targets.height), len(values)
    longitude, latitude = (
        np.append(ours, theirs[live])
        for ours, theirs in zip(lonlat_of(np.column_stack(xyz)), (targets.longitude, targets.latitude))
    )
    ellipsoidal = np.append(np.full(count, flight.is_ellipsoidal), targets.is_ellipsoidal[live])
    geoid = known.geoid(longitude, latitude, ellipsoidal, monitor.part(0, 0.1))
    if geoid.any():
        at_targets = np.full(len(live), np.nan)
        at_targets[live] = geoid[count:]
        targets.note_geoid(at_targets, job.text("TARGET_HEIGHT_FIELD"))
    height = np.append(height, targets.height[live]) - geoid * ellipsoidal
    effect = known.effect(longitude, latitude, height, geoid, monitor.part(0.1, 1))

    on_dem, off = np.isfinite(effect), np.zeros(len(live), bool)
    off[live] = ~on_dem[count:]
    targets.drop(off, "no DEM has data there")
    _require_targets(job, targets)
    if not on_dem[:count].all():
        if on_dem[:count].sum() < FEWEST_POINTS:
            raise InputError(
                f"The measurements of '{flight.stations.name}' are off the DEMs. Add a DEM that covers them."
            )
        job.log.warn(f"{counted((~on_dem[:count]).sum(), 'measurement')} off the DEMs are left out.")
    places = np.column_stack([*local_plane(longitude, latitude), height])
    data = Data(places[:count], values - effect[:count], variance).only(on_dem[:count])
    if effect.any():
        job.log.note(
            f"The remove step changes the standard deviation of the values from {values.std() / MGAL:.2f} to "
            f"{data.values.std() / MGAL:.2f} mGal."
        )
        if data.values.std() > 1.2 * values.std():
            job.log.warn(
                "Removing the model or the terrain makes the values rougher. They should be free-air values, and not "
                "Bouguer ones."
            )
    problem = Problem(data, places[count:][on_dem[count:]], layout_of(*data.places[:, :2].T), flight.free_noise)
    return problem, effect[count:][on_dem[count:]]
