"""gravity:importgravimeter"""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import Array
from ...core.errors import InputError
from ...formats.gravimeters.book_rows import KIND, BookOptions
from ...formats.gravimeters.field_book import Sheets
from ...formats.gravimeters.files import Options, read_dumps
from ...formats.gravimeters.readings import Dump
from ...formats.tables.dates import ORDERS, BadDate, read_dates, split_moment
from ...layers.log import counted, listed
from ...layers.reading.spreadsheets import counts_from_1904, is_spreadsheet, read_sheets
from ...layers.writing.styles import style_for
from ...layers.writing.tables import new_table
from ..anomalies.heights import CONVERTED_FIELDS
from ..common.base import FIELDWORK, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import advanced, choice, file, not_required, number, point_output, switch, text
from ..importing.reading import CHOSEN_COLUMN, table_options, table_parameters
from .clocks import iso_times, utc_times
from .positions import locate, position_parameters
from .readings import SWITCHED_OFF

CHOSEN_ROLES = ("station", "date", "time", "reading")
DATE_ORDERS = dict(zip(("Detect from the dates", "Day first", "Month first", "Year first"), ("", *ORDERS)))
_TAKEN_OVER: dict[str, type] = {"row": int, "meter": object, "loop": object, "is_active": int}
_TAKEN_OVER |= dict.fromkeys(("sd", "tide", "instrument_height", "pressure"), float)


class ImportGravimeter(GravityAlgorithm):
    """A meter's file as a layer of readings."""

    NAME = "importgravimeter"
    TITLE = "Import gravimeter files"
    GROUP = FIELDWORK
    TAGS = "gravity,gravimeter,scintrex,cg-5,cg-6,burris,lacoste,field book,dump,readings,import"
    HELP = """Reads the file of a Scintrex CG-5 or CG-6, a ZLS Burris, or a typed field book, for the network
    adjustment.

    The format is detected. Any tide correction that the gravimeter applied is removed, so that it is not applied twice.

    A field book is a text file or a spreadsheet with a row for each reading. Its columns are found by their usual names
    in any order, or can be chosen under Advanced. It needs a station, a time and a reading, and may have the date,
    gravimeter, loop, standard deviation, instrument height, air pressure, position, and a column "active" that switches
    readings off. A LaCoste & Romberg also needs its calibration table: rows of counter reading, mGal and interval
    factor."""
    FIELDS = (
        *("station", "line", "meter", "time_utc", "reading", "sd", "tide_meter", "inst_h", "pressure"),
        *("longitude", "latitude", "height", "position", "source", "loop", "active", *CONVERTED_FIELDS),
    )

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        kinds = "Gravimeter files (*.txt *.TXT *.dat *.DAT *.obs *.csv *.xlsx *.xls *.ods)"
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
            advanced(
                text("METER", "Gravimeter name", "For files that name none, such as G-191. Empty: it is detected.")
            ),
            advanced(text("DATE", "Survey date", "For a file without dates, as 2024-01-31.")),
            not_required(
                advanced(
                    choice(
                        "DATE_ORDER", "Date order in a field book", "It settles a date such as 05/06/2024.", DATE_ORDERS
                    )
                )
            ),
            *(
                advanced(text(f"{role.upper()}_COLUMN", f"{role.capitalize()} column of a field book", CHOSEN_COLUMN))
                for role in CHOSEN_ROLES
            ),
            *map(not_required, table_parameters("station, date, time, reading", "those with readings are read")),
            point_output("Readings"),
        ]

    def execute(self, job: Job) -> None:
        reading, joining, writing = job.monitor.parts([50, 20, 30])
        path = Path(job.file("INPUT"))
        whole = job.switch("WHOLE_FOLDER") and path.is_file()
        dumps = read_dumps(str(path.parent if whole else path), job.file("DIAL_TABLE"), reading, _options(job))
        job.outputs.protect(file for dump in dumps for file in dump.files)
        for dump in dumps:
            job.log.note(f"'{dump.name}': {dump.kind}, {counted(len(dump.readings), 'reading')}.")
            for note in dump.notes * bool(dump.readings):
                job.log.note(note)
        read, dumps = dumps, [dump for dump in dumps if dump.readings]
        readings = [each for dump in dumps for each in dump.readings]
        from_gps = any(
            dump.kind != KIND and any(each.place[2] == each.place[2] for each in dump.readings) for dump in dumps
        )
        points, position, heights = locate(job, readings, from_gps, joining)
        longitude, latitude, height = points.places.T
        ends = np.cumsum([len(dump.readings) for dump in dumps])[:-1]
        time = np.concatenate([utc_times(job, *each) for each in zip(dumps, np.split(longitude, ends))])
        gravity = np.concatenate([_without_tide(job, dump) for dump in dumps])
        _warn_once_of_each_kind(job, read)
        own: dict[str, Array] = {
            name: np.array([getattr(each, name) for each in readings], kind) for name, kind in _TAKEN_OVER.items()
        }
        sources = [(name, len(part)) for dump in dumps for name, part in dump.parts()]
        names = np.repeat(np.array([name for name, _ in sources], object), [count for _, count in sources])
        # The readings take most of the memory, and the texts below would add to it.
        del read, dumps, dump, readings
        source = np.array([f"{name}:{row}" for name, row in zip(names, own["row"])], object)
        lack = np.where(np.isnan(gravity), 2, points.station == "") * own["is_active"]
        if lack.any():
            job.log.warn(
                f"These lines lack a reading or a name, as 'flag' says: {listed(source[lack > 0].tolist(), 20)}."
            )
        if not own["is_active"].all():
            switched_off = counted((own["is_active"] == 0).sum(), "reading")
            job.log.note(f"The files switch off {switched_off}, which the adjustment leaves out.")
        columns = {
            "station": points.station,
            "line": points.line,
            "meter": own["meter"],
            "time_utc": iso_times(time),
            "reading": gravity,
            "sd": own["sd"],
            "tide_meter": own["tide"],
            "inst_h": own["instrument_height"].round(6),
            "pressure": own["pressure"],
            "longitude": longitude,
            "latitude": latitude,
            "height": height,
            **heights.columns(),
            "position": position,
            "source": source,
            "loop": own["loop"],
            "active": own["is_active"],
            "flag": np.array(["", "no station name", "no reading", SWITCHED_OFF], object)[
                np.where(own["is_active"], lack, 3)
            ],
        }
        style = style_for(gravity, "mGal", "reading", diverging=False)
        table = replace(new_table(columns, (longitude, latitude)), facts=heights.facts("height"))
        job.outputs.write_table("OUTPUT", table, style, writing)


def _options(job: Job) -> Options:
    date, chosen = job.text("DATE").strip(), {role: job.text(f"{role.upper()}_COLUMN").strip() for role in CHOSEN_ROLES}
    order = list(DATE_ORDERS.values())[job.choice("DATE_ORDER")]
    try:
        date = read_dates([day := split_moment(date)[0]], order)[day].isoformat() if date else ""
    except BadDate as error:
        raise InputError(f"{job.label('DATE')} {error}. Write it as 2024-01-31.") from None
    book = BookOptions(table_options(job), {role: column for role, column in chosen.items() if column}, date, order)
    return Options(book, job.text("METER").strip(), _workbook)


def _workbook(path: str) -> Sheets | None:
    if not is_spreadsheet(path):
        return None
    if counts_from_1904(path):
        raise InputError(
            f"'{Path(path).name}' counts its dates from 1904, as old Macs do, and they would be read four years early. "
            "Save its readings as CSV."
        )
    return read_sheets(path)


def _warn_once_of_each_kind(job: Job, dumps: list[Dump]) -> None:
    """Tell a warning for the first file that has it, and name the others. They differ in their names and numbers."""
    kinds: dict[str, tuple[str, dict[str, None]]] = {}
    for dump in dumps:
        for warning in dump.warnings:
            kind = re.sub(r"[^a-z]", "", re.sub(r"'[^']*'|the meter \S+|repeats readings of .*?:", "", warning))
            kinds.setdefault(kind, (warning, {}))[1][dump.name] = None
    for warning, (_, *others) in kinds.values():
        job.log.warn(warning + f" The same holds for {listed(others, 20)}." * bool(others))


def _without_tide(job: Job, dump: Dump) -> Array:
    assumed = (None, True, False)[job.choice("TIDE_APPLIED")]
    if assumed is None and dump.is_undated and any(each.tide_applied is None for each in dump.readings):
        assumed = True
        dump.warnings.append(
            f"'{dump.name}' is too old a dump to say whether its gravity includes the tide. It is taken to, as is "
            f"usual. If not, it is wrong by up to 0.3 mGal: change {job.label('TIDE_APPLIED')}."
        )
    applied = [assumed if each.tide_applied is None else each.tide_applied for each in dump.readings]
    if None in applied:
        raise InputError(
            f"'{dump.name}' has no 'Tide Correction' in a header before line {dump.readings[applied.index(None)].row}, "
            f"so it is unknown whether its gravity includes the tide. Say so under {job.label('TIDE_APPLIED')}."
        )
    if any(applied):
        job.log.note(f"'{dump.name}': the meter had applied the tide. It is taken out of 'reading'.")
    return np.round([each.gravity - each.tide if has else each.gravity for each, has in zip(dump.readings, applied)], 7)
