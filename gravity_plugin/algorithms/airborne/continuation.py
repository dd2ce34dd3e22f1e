"""The course of a continuation, whatever its method: read, remove, fit, continue, restore, write."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Callable, NamedTuple

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import KM, MGAL, Array
from ...core.continuation.data import bin_side, bins_of
from ...core.continuation.observations import Samples
from ...core.errors import InputError
from ...core.geodesy import local_plane, lonlat_of, surface_points
from ...core.tasks import Monitor
from ...reports.continuation import continuation_report
from ...reports.lines import lines_section
from ...reports.page import Page
from ..common.job import Job
from ..common.parameters import report
from ..grids.lattices import map_frame
from ..grids.lines import LineData, blanking_distance
from .flights import FEWEST_POINTS, Flight, flight_parameters, read_flight
from .problem import NOISE_NUMBERS, Problem, Reduced, pose
from .remove_restore import KnownField, known_field_parameters
from .targets import Targets, read_targets, target_outputs, target_parameters, write_targets

MISFIT_NUMBERS = (
    ("MISFIT_MEAN", "Mean of continued minus observed gravity (mGal)"),
    ("MISFIT_SD", "Standard deviation of continued minus observed gravity (mGal)"),
    *NOISE_NUMBERS,
)
#: From this many metres down, a filter that is missed does far more harm than one that is wrongly assumed.
AMPLIFYING_DEPTH = 200.0
CONTINUATION_HELP = """Give the survey at its full sampling rate. The result goes to target points, or to a grid that is
    level or draped on a DEM. Upward continuation works too. Targets far from the data are flagged or no-data.

    The errors of survey lines are not independent: the values are low-passed along each line, and each line has a
    bias. The filter, the noise and the biases are estimated from the data, unless they are given.

    In mountains, give a global model and DEMs for remove–restore: their effects are removed at flight height and
    restored at the targets, which recovers the short wavelengths that attenuate before they reach the aircraft."""


class Continued(NamedTuple):
    """The values, any SDs, and the method's part of the report."""

    values: Array
    sd: Array | None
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


def continue_survey(job: Job, method: Callable[[Job, Problem, Monitor], Continued]) -> None:
    """Run it."""
    reading, aiming, loading, removing, fitting, solving, writing = job.monitor.parts(
        [15, 2, 3, 25 * job.given("DEMS") + 2, 20, 30, 8]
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
    if np.median(flight.height) - np.nanmedian(targets.height) > AMPLIFYING_DEPTH and not job.given("FILTER_KM"):
        flight = replace(flight, data=flight.data.suspecting_a_filter())
    reduction = _Reduction(job, flight, targets, known, removing)
    problem = pose(job, flight, reduction.reduce, fitting)
    reduction.log()
    result, live = method(job, problem, solving), np.isfinite(targets.height)
    job.outputs.results["USED_NOISE"] = problem.noise
    if flight.data.free_noise and not problem.model:
        job.log.note(f"The noise standard deviation is estimated as {problem.noise:.3g} mGal.")

    if problem.model and result.sd is not None and np.median(result.sd) > 1.5 * problem.data.values.std():
        job.log.warn(
            "The errors at the targets are larger than the variation of the measurements, so the result says little. "
            f"If the lines are filtered, give {job.label('FILTER_KM')}. Otherwise, continue them less far down."
        )

    def describe(page: Page) -> None:
        if problem.findings:
            lines_section(page, problem.findings)
        result.describe(page)

    continued, sd = np.full((2, len(live)), np.nan)
    continued[live], sd[live] = result.values + reduction.restored, np.nan if result.sd is None else result.sd
    columns = write_targets(job, targets, continued, None if result.sd is None else sd, writing.part(0, 0.5))
    place, grid = (
        (targets.longitude[: targets.rows], targets.latitude[: targets.rows]),
        targets.on_grid(continued / MGAL),
    )
    frame = map_frame(targets.lattice) if targets.lattice else None
    job.write_report(lambda: continuation_report(place, columns, frame, grid, describe), writing.part(0.5, 1))


def _require_targets(job: Job, targets: Targets) -> None:
    if len(targets.height) and np.isnan(targets.height).all():
        raise InputError(
            "No target can be computed: they are all far from the measurements, or off the DEMs. Check the CRSs, "
            f"that X and Y are not swapped, and {job.label('BLANK_KM')}."
        )


class _Reduction:
    """Removes what is known from the measurements. Targets that are left out lose their height."""

    def __init__(self, job: Job, flight: Flight, targets: Targets, known: KnownField, monitor: Monitor) -> None:
        self.job, self.flight, self.targets, self.known, self.monitor = job, flight, targets, known, monitor
        #: What must be restored at the targets.
        self.restored = np.zeros(0)

    def reduce(self, data: LineData) -> Reduced:
        """Return the observations and the targets on one map."""
        job, flight, targets = self.job, self.flight, self.targets
        level = float(np.nanmedian(targets.height))
        self._samples = samples = Samples(
            data.measured, data.lines, data.low_pass, bins_of(flight.places, level), bin_side(flight.places, level)
        )
        self._drop_far_targets(samples)
        live, count = np.isfinite(targets.height), len(samples.values)
        longitude, latitude = (
            np.append(ours, theirs[live])
            for ours, theirs in zip(lonlat_of(samples.points), (targets.longitude, targets.latitude))
        )
        ellipsoidal = np.append(np.full(count, flight.is_ellipsoidal), targets.is_ellipsoidal[live])
        geoid = self.known.geoid(longitude, latitude, ellipsoidal, self.monitor.part(0, 0.1))
        if geoid.any():
            at_targets = np.full(len(live), np.nan)
            at_targets[live] = geoid[count:]
            targets.note_geoid(at_targets, job.text("TARGET_HEIGHT_FIELD"))
        height = np.append(samples.height, targets.height[live]) - geoid * ellipsoidal
        effect = self.known.effect(longitude, latitude, height, geoid, self.monitor.part(0.1, 1))

        on_dem, off = np.isfinite(effect), np.zeros(len(live), bool)
        off[live] = ~on_dem[count:]
        targets.drop(off, "no DEM has data there")
        _require_targets(job, targets)
        self._effect, self.restored = effect[:count], effect[count:][on_dem[count:]]
        is_dense = data.is_dense(flight.layout)
        self._observed = observed = samples.observe(height[:count], effect[:count], is_dense)
        if not on_dem[:count].all() and len(observed.rows) < FEWEST_POINTS:
            raise InputError(
                f"The measurements of '{flight.stations.name}' are off the DEMs. Add a DEM that covers them."
            )
        places = np.column_stack([*local_plane(longitude, latitude), height])
        return observed, places[observed.rows, :2], samples.spacing, places[count:][on_dem[count:]]

    def _drop_far_targets(self, samples: Samples) -> None:
        from scipy.spatial import cKDTree

        job, targets = self.job, self.targets
        blank = blanking_distance(job, self.flight.layout, self.flight.data.lines)
        live, far = np.isfinite(targets.height), np.zeros(len(targets.height), bool)
        # The samples of filtered lines may be farther apart than the lines are.
        tree = cKDTree(self.flight.data.measured.points if samples.spacing else samples.points, balanced_tree=False)
        places = surface_points(targets.longitude[live], targets.latitude[live])
        far[live] = tree.query(places, distance_upper_bound=blank)[0] > blank
        targets.drop(far, f"over {blank / KM:.3g} km from the measurements")
        _require_targets(job, targets)

    def log(self) -> None:
        """Say what the last reduction did."""
        log, samples, observed, count = self.job.log, self._samples, self._observed, len(self.flight.height)
        if samples.spacing:
            log.note(f"The filtered lines are taken as normal points, {samples.spacing / KM:.3g} km apart.")
        elif len(samples.values) < count:
            log.note(
                f"The {count:,} measurements are averaged into {len(samples.values):,} bins, too small to blur the "
                "signal."
            )
        if np.isnan(self._effect).any():
            log.warn(f"{np.isnan(self._effect).mean():.1%} of the measurements are off the DEMs, and are left out.")
        if self._effect.any():
            before, after = samples.values.std() / MGAL, observed.values.std() / MGAL
            log.note(
                f"The remove step changes the standard deviation of the values from {before:.2f} to {after:.2f} mGal."
            )
            if after > 1.2 * before:
                log.warn(
                    "Removing the model or the terrain makes the values rougher. They should be free-air values, and "
                    "not Bouguer ones."
                )
