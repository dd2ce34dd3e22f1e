"""The last step of an algorithm that adds fields to stations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...core.constants import Array
from ...core.tasks import Monitor
from ...layers.reading.stations import Stations
from ...layers.writing.styles import anomaly_style, style_for
from ...reports.anomalies import Places, station_report
from ...reports.fields import FIELDS
from .job import Job


def write_results(
    job: Job,
    stations: Stations,
    height: Array | None,
    columns: Mapping[str, Array],
    monitor: Monitor,
    *,
    mapped: Sequence[str],
    compared: Sequence[str] = (),
    given: Mapping[str, Array] | None = None,
    diverging: bool = True,
) -> None:
    """Write the layer, coloured by the first of `mapped`, and the report, which also shows the `given` inputs."""
    columns = {name: np.where(stations.usable, values, np.nan) for name, values in columns.items()}
    shown = (columns[mapped[0]], FIELDS[mapped[0]][1], mapped[0])
    style = anomaly_style(*shown) if diverging else style_for(*shown, diverging=False)
    job.write_stations(stations, columns, style, monitor.part(0, 0.7))
    columns = {name: np.where(stations.usable, values, np.nan) for name, values in (given or {}).items()} | columns
    places = Places(stations.longitude, stations.latitude, height, stations.label)
    job.write_report(lambda: station_report(places, columns, mapped, compared, diverging), monitor.part(0.7, 1))
