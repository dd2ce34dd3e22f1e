"""gravity:adjustsurvey"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import MGAL, Array
from ...core.network.adjustment import Adjustment, adjust
from ...core.network.faults import find_faults
from ...core.tasks import Monitor
from ...formats.numbers import NO_VALUE_CODES
from ...layers.log import counted, listed
from ...layers.writing.styles import style_for
from ...layers.writing.tables import new_table
from ...reports.fieldwork import SurveyNames, survey_report
from ..anomalies.heights import CONVERTED_FIELDS
from ..common.base import FIELDWORK, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import advanced, choice, field, number, point_output, report, switch, table, text
from . import networks
from .bases import base_parameters, read_bases
from .findings import Findings, act_on, check_result, flag_stations
from .names import in_list
from .readings import (
    SWITCHED_OFF,
    Readings,
    air_correction,
    correction_parameters,
    field_parameters,
    height_correction,
    read_readings,
    tide_correction,
)


class AdjustSurvey(GravityAlgorithm):
    """Readings to gravity at stations."""

    NAME = "adjustsurvey"
    TITLE = "Network adjustment (tide and drift)"
    GROUP = FIELDWORK
    TAGS = "gravity,gravimeter,drift correction,tide,network,adjust a survey,least squares,tare,calibration,base,loop"
    HELP = """Reduces gravimeter readings to gravity at stations: it corrects for the Earth tide, instrument height and
    drift, and ties the network to base stations.

    All days and gravimeters are adjusted as one network, by least squares. Each loop has its own offset and drift, so
    it must occupy one station twice, or two stations that other loops have occupied. Outliers and tares are always
    searched for and named. Stations that they may have made wrong are flagged.

    The stations can go straight into "Complete Bouguer anomaly". The adjusted readings show every term of reading +
    scale_corr + tide + inst_corr + press_corr = gravity + offset + drift + tare + residual."""
    FIELDS = ("station", "gravity", "sd", "longitude", "latitude", "height", "readings", "visits", *CONVERTED_FIELDS)
    MORE_FIELDS = (
        "loop",
        "tide",
        "inst_corr",
        "press_corr",
        "scale",
        "scale_corr",
        "offset",
        "drift",
        "tare",
        "residual",
        "used",
    )
    NUMBERS = (
        ("READING_SD", "Standard deviation of a reading (mGal)"),
        ("OUTLIER_COUNT", "Number of outliers"),
        ("TARE_COUNT", "Number of tares fitted"),
    )

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        tide, *corrections = correction_parameters()
        return [
            table("INPUT", "Readings", "The output of 'Import gravimeter files', or a layer with such fields."),
            *base_parameters(),
            tide,
            number(
                "DRIFT_DEGREE",
                "Degree of the drift polynomial",
                "For each loop. 0 is no drift, and 1 is linear drift.",
                1,
                decimals=0,
            ),
            choice(
                "WEIGHTS",
                "Weighting of the readings",
                "The standard deviation that a meter records reflects microseismic noise more than the reading's "
                "error.",
                ("Equal", "By standard deviation"),
            ),
            choice(
                "OUTLIERS",
                "Outlier handling",
                "Outliers remain in the layer of adjusted readings in either case.",
                ("Flag and keep", "Flag and leave out"),
            ),
            switch(
                "FIND_TARES",
                "Fit detected tares",
                "A tare is a jump in a meter's readings. One of over 5 mGal is always fitted.",
                False,
            ),
            switch(
                "SCALE_FACTORS",
                "Estimate scale factors",
                "This needs two base stations, or a second gravimeter.",
                False,
            ),
            *corrections,
            advanced(
                number(
                    "SKIP_FIRST",
                    "Readings to drop at the start of each visit",
                    "A visit keeps its last reading. Empty: those are dropped that show the meter settling. 0: none.",
                    optional=True,
                    decimals=0,
                )
            ),
            advanced(
                text(
                    "TARES",
                    "Known tares",
                    "Meter and time in UTC, as in: G-191 2024-01-31 14:05; 0527 2024-02-01 09:30",
                )
            ),
            advanced(
                text(
                    "KNOWN_SCALES",
                    "Known scale factors",
                    "Readings are multiplied by them: G-191 = 0.9993; 0527 = 1.0002",
                )
            ),
            advanced(text("METER_DEGREES", "Drift degree by gravimeter", "For single meters, as in: G-191 = 2")),
            advanced(
                field(
                    "LOOP_FIELD",
                    "Loop field",
                    "Empty: a loop is one meter's working day, cut at the loops of an imported field book.",
                    optional=True,
                )
            ),
            *field_parameters(),
            point_output("Stations"),
            point_output("Adjusted readings", "READINGS"),
            report(),
        ]

    def execute(self, job: Job) -> None:
        reading, searching, solving, writing, listing, reporting = job.monitor.parts([25, 20, 20, 5, 20, 10])
        readings = read_readings(job, reading)
        bases = read_bases(job, readings, reading.part(1, 1))
        gradients = np.full(len(readings.stations), np.nan)
        gradients[bases.station] = bases.gradient
        corrections = {
            "tide": tide_correction(job, readings),
            "inst_corr": height_correction(job, readings, gradients),
            "press_corr": air_correction(job, readings),
        }
        known, tares = networks.known_scales(job, readings), networks.given_tares(job, readings)
        network = networks.network_of(job, readings, bases, known, np.sum(list(corrections.values()), axis=0))
        networks.require_solvable(job, readings, network, tares)
        network, usable = networks.settled(job, readings, network, tares, searching.part(0, 0.1))
        faults = find_faults(network, tares, searching.part(0.1, 1), usable)
        found = act_on(job, readings, network, faults, tares, usable)
        result = adjust(network, found.tares, found.used, solving)
        flag_stations(job, readings, network, faults, found, result)
        check_result(job, readings, network, result, found.flags)
        if set(readings.layer.flags) - {"", SWITCHED_OFF}:
            readings.layer.log_flags(job.log)

        scale = np.nan_to_num(known, nan=1) * result.scale
        for meter in np.flatnonzero(network.free_scale):
            job.log.note(
                f"The scale factor of {readings.meters[meter]} is {scale[meter]:.6f} ± {result.scale_sd[meter]:.6f}."
            )
        noise, outliers = (
            result.scatter.noise()[0] / MGAL,
            sum(remark.startswith("outlier") for remark in found.remarks),
        )
        job.outputs.results |= {"READING_SD": noise, "OUTLIER_COUNT": outliers, "TARE_COUNT": len(found.tares)}
        job.log.note(
            f"{counted(found.used.sum(), 'reading')} in {counted(len(readings.loops), 'loop')} give "
            f"{counted(len(readings.stations), 'station')}. The SD of a reading is "
            + (f"{noise:.4f} mGal." if np.isfinite(noise) else "unknown.")
        )
        sd = np.hypot(result.sd, found.doubt / 2) / MGAL
        _write_stations(job, readings, result, found, sd, writing)
        if job.outputs.target("READINGS"):
            _write_readings(job, readings, result, found, corrections, scale[readings.meter], listing)
        names = SurveyNames(readings.stations, readings.meters, readings.loops, readings.station_places, readings.rows)
        tides = (corrections["tide"], readings.optional("tide_meter"))
        job.write_report(
            lambda: survey_report(names, network, result, found.tares, found.remarks, tides, sd, scale), reporting
        )


def _write_stations(
    job: Job, readings: Readings, result: Adjustment, found: Findings, sd: Array, monitor: Monitor
) -> None:
    count, lost = len(readings.stations), len(readings.lost)
    longitude, latitude, height = np.pad(readings.station_places, ((0, lost), (0, 0)), constant_values=np.nan).T
    visited = readings.station[found.used][np.unique(result.visit[found.used], return_index=True)[1]]
    columns = {
        "station": np.array([*readings.stations, *readings.lost], object),
        "gravity": np.r_[result.gravity / MGAL, [np.nan] * lost].round(5),
        "sd": np.r_[sd, [np.nan] * lost].round(5),
        "longitude": longitude,
        "latitude": latitude,
        "height": height,
        **{name: np.r_[values, [np.nan] * lost] for name, values in readings.heights.columns().items()},
        "readings": np.bincount(readings.station[found.used], minlength=count + lost),
        "visits": np.bincount(visited, minlength=count + lost),
        "flag": np.array([*found.flags, *["no usable reading"] * lost], object),
    }
    if lost:
        job.log.warn(f"These stations have no usable reading: {listed(readings.lost, 60)}.")
    for lacking, what in ((np.isnan(longitude), "position"), (np.isnan(height) & ~np.isnan(longitude), "height")):
        if lacking[:count].any():
            job.log.warn(
                f"These stations have no {what}, which an anomaly needs: "
                f"{in_list(readings.stations, np.flatnonzero(lacking[:count]))}. Import the readings with station "
                "positions."
            )
    # Some formats would turn a Z of NaN into 0.
    z = (np.nan_to_num(height, nan=NO_VALUE_CODES[0]),) * bool(np.isfinite(height).any())
    style = style_for(columns["gravity"], "mGal", "gravity", diverging=False)
    table = replace(new_table(columns, (longitude, latitude, *z)), facts=readings.heights.facts("height", ""))
    job.outputs.write_table("OUTPUT", table, style, monitor)


def _write_readings(
    job: Job,
    readings: Readings,
    result: Adjustment,
    found: Findings,
    corrections: dict[str, Array],
    scale: Array,
    monitor: Monitor,
) -> None:
    fitted = {
        "drift": result.drift / MGAL,
        "tare": result.tare / MGAL,
        "gravity": result.gravity[readings.station] / MGAL,
        "residual": result.residual / MGAL,
    }
    offset = scale * readings.reading + sum(corrections.values()) - sum(fitted.values())
    terms = {**corrections, "scale": scale, "scale_corr": (scale - 1) * readings.reading, "offset": offset, **fitted}
    layer = readings.layer
    loop, remarks = np.full((2, len(layer)), "", object)
    loop[readings.rows], remarks[readings.rows] = np.array(readings.loops, object)[readings.loop], found.remarks
    # The field that defines the loops stays as it is.
    columns = {} if "loop" in map(str.lower, layer.fields_read) else {"loop": loop}
    columns |= {name: layer.spread(values.round(8)) for name, values in terms.items()}
    columns["used"] = np.nan_to_num(layer.spread(found.used)).astype(int)
    style = style_for(columns["residual"], "mGal", "residual")
    job.outputs.write_table("READINGS", job.with_results(layer, columns, remarks), style, monitor)
