"""gravity:importgravimeter"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import Array
from ...core.errors import InputError
from ...formats.gravimeters.files import read_dumps
from ...formats.gravimeters.readings import Dump
from ...layers.log import counted, listed
from ...layers.writing.styles import style_for
from ...layers.writing.tables import new_table
from ..anomalies.heights import CONVERTED_FIELDS
from ..common.base import FIELDWORK, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import advanced, choice, file, number, point_output, switch
from .clocks import iso_times, utc_times
from .positions import locate, position_parameters


class ImportGravimeter(GravityAlgorithm):
    """A meter's file as a layer of readings."""

    NAME = "importgravimeter"
    TITLE = "Import gravimeter files"
    GROUP = FIELDWORK
    TAGS = "gravity,gravimeter,scintrex,cg-5,cg-6,burris,lacoste,field book,dump,readings,import"
    HELP = """Reads the file of a Scintrex CG-5 or CG-6, a ZLS Burris, or a typed field book, for the network
    adjustment.

    The format is detected. Any tide correction that the gravimeter applied is removed, so that it is not applied twice.

    A field book has a row for each reading: station, date (2024-01-31), time and reading, then optionally the standard
    deviation, instrument height and air pressure. With a header, the columns may come in any order. A line such as "#
    G-191" names the gravimeter. A LaCoste & Romberg also needs its calibration table: rows of counter reading, mGal and
    interval factor."""
    FIELDS = (
        *("station", "line", "meter", "time_utc", "reading", "sd", "tide_meter", "inst_h", "pressure"),
        *("longitude", "latitude", "height", "position", "source", *CONVERTED_FIELDS),
    )

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        kinds = "Gravimeter files (*.txt *.TXT *.dat *.DAT *.obs *.csv)"
        return [
            file("INPUT", "Gravimeter file", "A file, or the path of a folder of them.", kinds),
            switch(
                "WHOLE_FOLDER", "Read all gravimeter files in the same folder", "For several days or meters.", False
            ),
            number(
                "UTC_OFFSET",
                "UTC offset of the gravimeter's clock (hours)",
                "3.5 for Tehran, −7 for Denver in winter. Empty: a CG-5's GMT DIFF, which has the other sign, or "
                "else 0.",
                optional=True,
            ),
            *position_parameters(),
            file(
                "DIAL_TABLE",
                "LaCoste & Romberg calibration table",
                "Empty: a .tab file beside the field book that names its meter.",
                "Calibration tables (*.tab *.txt *.csv)",
                optional=True,
            ),
            advanced(
                choice(
                    "TIDE_APPLIED",
                    "Tide correction in a CG-5 file without a header",
                    "Where there is a header, its line 'Tide Correction' decides.",
                    ("Unknown (stop with an error)", "Applied to the readings", "Not applied"),
                )
            ),
            point_output("Readings"),
        ]

    def execute(self, job: Job) -> None:
        reading, joining, writing = job.monitor.parts([50, 20, 30])
        path = Path(job.file("INPUT"))
        whole = job.switch("WHOLE_FOLDER") and path.is_file()
        dumps = read_dumps(str(path.parent if whole else path), job.file("DIAL_TABLE"), reading)
        job.outputs.protect(file for dump in dumps for file in dump.files)
        for dump in dumps:
            job.log.note(f"'{dump.name}': {dump.kind}, {counted(len(dump.readings), 'reading')}.")
            for note in dump.notes * bool(dump.readings):
                job.log.note(note)
            for warning in dump.warnings:
                job.log.warn(warning)
        dumps = [dump for dump in dumps if dump.readings]
        readings = [each for dump in dumps for each in dump.readings]
        points, position, heights = locate(job, readings, joining)
        longitude, latitude, height = points.places.T
        ends = np.cumsum([len(dump.readings) for dump in dumps])[:-1]
        time = np.concatenate([utc_times(job, *each) for each in zip(dumps, np.split(longitude, ends))])
        gravity = np.concatenate([_without_tide(job, dump) for dump in dumps])
        source = np.array([f"{dump.name}:{each.row}" for dump in dumps for each in dump.readings], object)
        flag = np.where(np.isnan(gravity), "no reading", np.where(points.station == "", "no station name", ""))
        if (flag != "").any():
            job.log.warn(
                f"These lines lack a reading or a name, as 'flag' says: {listed(source[flag != ''].tolist(), 20)}."
            )

        def column(name: str, kind: type = float) -> Array:
            return np.array([getattr(each, name) for each in readings], kind)

        columns = {
            "station": points.station,
            "line": points.line,
            "meter": column("meter", object),
            "time_utc": iso_times(time),
            "reading": gravity,
            "sd": column("sd"),
            "tide_meter": column("tide"),
            "inst_h": column("instrument_height").round(6),
            "pressure": column("pressure"),
            "longitude": longitude,
            "latitude": latitude,
            "height": height,
            **heights.columns(),
            "position": position,
            "source": source,
            "flag": flag,
        }
        style = style_for(gravity, "mGal", "reading", diverging=False)
        table = replace(new_table(columns, (longitude, latitude)), facts=heights.facts("height"))
        job.outputs.write_table("OUTPUT", table, style, writing)


def _without_tide(job: Job, dump: Dump) -> Array:
    assumed = (None, True, False)[job.choice("TIDE_APPLIED")]
    applied = [assumed if each.tide_applied is None else each.tide_applied for each in dump.readings]
    if None in applied:
        raise InputError(
            f"'{dump.name}' has no 'Tide Correction' in a header before line {dump.readings[applied.index(None)].row}, "
            f"so it is unknown whether its gravity includes the tide. Say so under {job.label('TIDE_APPLIED')}."
        )
    if any(applied):
        job.log.note(f"'{dump.name}': the meter had applied the tide. It is taken out of 'reading'.")
    return np.round([each.gravity - each.tide if has else each.gravity for each, has in zip(dump.readings, applied)], 7)
