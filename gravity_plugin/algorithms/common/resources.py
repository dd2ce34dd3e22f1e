"""The accuracy of a sum over DEMs, and what it may use: memory, a cache on disk, and a cluster."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from qgis.core import QgsProcessingParameterDefinition

from ...core.cluster import Cluster
from ...core.constants import MGAL
from ...core.mass.budget import FOR_GDAL
from ...core.store import Store
from ...core.tasks import DEFAULT_MEMORY, Monitor
from ...layers.log import counted
from ...layers.reading.block_cache import block_cache_within
from ...layers.reading.mosaic import Mosaic
from ...layers.reading.workers import Admission
from .job import Job
from .parameters import advanced, folder, number, text

GB = 1e9
MICROGAL = MGAL / 1000
#: The limits of ACCURACY. Below the first, single precision would set the error.
FINEST, COARSEST = 0.5, 1000


def resource_parameters(accuracy: float) -> list[QgsProcessingParameterDefinition]:
    """Return ACCURACY, with this default in m/s², and MEMORY, CACHE_FOLDER, CACHE_LIMIT and SCHEDULER."""
    parameters = [
        number(
            "ACCURACY",
            "Tolerance (µGal)",
            f"The target numerical error of the terrain effect, from {FINEST:g} to {COARSEST:g}. Four times the "
            "tolerance takes a little over half the time. The errors of the DEM itself are additional.",
            round(accuracy / MICROGAL, 6),
        ),
        number(
            "MEMORY",
            "Memory limit for the DEMs (GB)",
            "DEMs that need more are read piece by piece. The results do not depend on it.",
            DEFAULT_MEMORY / GB,
        ),
        folder(
            "CACHE_FOLDER",
            "Cache folder for large DEMs",
            "Keeps the DEMs' coarse levels, so that later runs read only the cells near their stations. It notices a "
            "changed DEM, and may be deleted at any time.",
        ),
        number("CACHE_LIMIT", "Cache size limit (GB)", "The least recently used DEMs are removed first.", 10),
        text(
            "SCHEDULER",
            "Dask scheduler address",
            "An address such as tcp://host:8786. It and its workers need Gravity installed, and the workers the DEMs "
            "under the same paths. If empty, this computer does the work.",
        ),
    ]
    return [advanced(each) for each in parameters]


def read_accuracy(job: Job) -> float:
    """Return ACCURACY in m/s²."""
    return job.number("ACCURACY", FINEST, COARSEST) * MICROGAL


def admit_workers(job: Job, dems: Sequence[Mosaic]) -> None:
    """Stop unless every worker of the cluster, if there is one, sees these DEMs."""
    if cluster := job.monitor.cluster:
        bands = [band for dem in dems for band in dem.all_bands()]
        job.monitor.part(0, 0).run(lambda: cluster.require(Admission(bands)))


@contextlib.contextmanager
def equipped(job: Job, monitor: Monitor) -> Iterator[Monitor]:
    """Yield the monitor with the memory, cache and cluster that the run asks for, and let go of them afterwards."""
    if not (job.algorithm.parameterDefinition("MEMORY") and job.given("DEMS")):
        yield monitor
        return
    memory, store, cluster = job.number("MEMORY", 0.05, 100_000) * GB, None, None
    with contextlib.ExitStack() as held:
        held.enter_context(block_cache_within(int(FOR_GDAL * memory)))
        if job.given("CACHE_FOLDER"):
            store = Store(Path(job.file("CACHE_FOLDER")), job.positive("CACHE_LIMIT") * GB, job.log.note)
            held.callback(store.close)
        if address := job.text("SCHEDULER").strip():
            cluster = monitor.part(0, 0).run(lambda: Cluster(address))
            held.callback(cluster.close)
            job.log.note(f"Connected to the Dask cluster at {address}, with {counted(cluster.threads, 'thread')}.")
        yield replace(monitor, memory=memory, store=store, cluster=cluster)
