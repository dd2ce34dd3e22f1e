"""gravity:importtable"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import Array
from ...core.errors import InputError
from ...formats.columns import find_column
from ...formats.numbers import is_no_value_code
from ...formats.tables.positions import is_observed_gravity
from ...formats.units import ACCELERATION, LENGTH, parse_unit
from ...layers.log import counted, listed
from ...layers.writing.styles import style_for
from ...layers.writing.tables import new_table, unique_names
from ..common.base import DATA, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import advanced, coordinate_system, file, not_required, point_output, switch, text
from .placing import Placed, chosen_column, place_table
from .reading import CHOSEN_COLUMN, TextTable, read_table, table_parameters

MEASURES = ("gravity", "anomaly", "height")
#: The shore of the Dead Sea, in metres.
LOWEST_LAND = -440


class ImportTable(GravityAlgorithm):
    """A table of stations as points."""

    NAME = "importtable"
    TITLE = "Import a table of stations"
    GROUP = DATA
    TAGS = "gravity,import,table,csv,excel,xlsx,ods,spreadsheet,gravsoft,aseg-gdf2,geosoft xyz,degrees minutes seconds"
    HELP = """Creates points from a CSV file, from columns that are separated or aligned by spaces, or from a
    spreadsheet. It also reads Geosoft XYZ with its lines, and ASEG-GDF2 with its .dfn file, whose units are converted
    to mGal and metres.

    It detects the encoding, the separator, the decimal mark, title rows and the coordinate columns, and reports them in
    the log. Degrees may have minutes and seconds. If a table is ambiguous, it stops and names the setting that decides.

    Every row and column is kept. A row whose position cannot be read gets no point, and 'flag' says why. Without a
    header, the columns are named after their likely content, so check those names."""
    TEXTS = (("HEIGHT_FIELD", "The field with the heights"), ("GRAVITY_FIELD", "The field with gravity"))
    NEEDS_SCIPY = False

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        kinds = "Tables (*.csv *.txt *.dat *.dfn *.xyz *.ast *.tsv *.xlsx *.xls *.ods)"
        return [
            file("INPUT", "Table", "Text may be packed with gzip or zip.", kinds),
            coordinate_system("The CRS of the table's coordinates. Empty: degrees on WGS 84."),
            text("X_COLUMN", "X column (longitude or easting)", CHOSEN_COLUMN),
            text("Y_COLUMN", "Y column (latitude or northing)", CHOSEN_COLUMN),
            *table_parameters("station, lat, lon, height", "the longest is read"),
            advanced(text("HEIGHT_COLUMN", "Height column", CHOSEN_COLUMN)),
            advanced(text("GRAVITY_COLUMN", "Gravity column", CHOSEN_COLUMN)),
            advanced(
                not_required(
                    switch(
                        "FOR_REDUCTION",
                        "Require a height and a gravity column",
                        "For models, whose next steps can take the results HEIGHT_FIELD and GRAVITY_FIELD.",
                        False,
                    )
                )
            ),
            point_output("Stations"),
        ]

    def execute(self, job: Job) -> None:
        reading, writing = job.monitor.parts([60, 40])
        table = read_table(job, reading)
        placed = place_table(job, table)
        names = table.names or _guess_names(job, table, placed)
        names = [" ".join(name.split()) or f"column_{index + 1}" for index, name in enumerate(names)]
        station, measures = find_column(names, "station"), [_measure(job, table, names, role) for role in MEASURES]
        flag, values = np.full(len(table.lines), "", object), []
        has_points, converted = any("." in each for each in table.columns[placed.columns.x].texts[:50]), {}
        for index, (name, column) in enumerate(zip(names, table.columns)):
            is_axis = index in placed.columns[:2]
            if is_axis:
                own = (placed.x, placed.y)[index == placed.columns.y]
            elif index not in measures and column.holds_lists(has_points):
                own = column.as_texts()
            else:
                own = column.values(index == station, index in measures)
                unit = parse_unit(table.units[index]) if table.is_defined and own.dtype != object else None
                if unit and unit.dimension in (LENGTH, ACCELERATION) and unit.size != 1:
                    own, converted[name] = (own * unit.size).round(10), unit
            values.append(own)
            # What could not be read is kept as text.
            for row in (
                np.flatnonzero(np.isnan(own) & (column.filled | is_axis)).tolist() if own.dtype.kind == "f" else ()
            ):
                flag[row] += f"{'; ' * bool(flag[row])}{name} is '{column.texts[row]}'"
        flag[np.isnan(placed.x)] = "no position: " + flag[np.isnan(placed.x)]
        if (flag != "").any():
            lines = np.array(table.lines)[flag != ""].tolist()
            job.log.warn(
                f"These lines have a position or a number that cannot be read, as 'flag' says: {listed(lines, 20)}."
            )
        for unit in dict.fromkeys(converted.values()):
            chosen, target = (
                [name for name, own in converted.items() if own == unit],
                "metres" if unit.dimension == LENGTH else "mGal",
            )
            job.log.note(f"These fields are converted from {unit.name} to {target}: {listed(chosen, 60)}.")
        if table.survey_line is not None:
            names, values = [*names, "line"], [*values, table.survey_line]
        job.log.note(f"The table has {counted(len(flag), 'row')}, with the fields {listed(names, 30)}.")
        names = unique_names(["flag", *names])[1:]
        columns = {
            name: each
            for name, each, column in zip(names, values, [*table.columns, None])
            if column is None or any(column.texts) or not name.startswith("column_")
        }
        shown = next((index for index in measures if index is not None and values[index].dtype.kind == "f"), None)
        style = (
            None
            if shown is None
            else style_for(_known(values[shown]), "", names[shown], diverging=shown == measures[1])
        )
        for key, found in (("GRAVITY_FIELD", measures[0]), ("HEIGHT_FIELD", measures[2])):
            job.outputs.results[key] = "" if found is None else names[found]
        if job.switch("FOR_REDUCTION") and measures[0] is not None and measures[2] is not None:
            job.log.note(f"The heights are taken from '{names[measures[2]]}', and gravity from '{names[measures[0]]}'.")
            _check_below_sea(job, values[measures[2]])
        job.name_results(OUTPUT=f"{Path(table.file).stem}, stations")
        # The texts would double the memory that the writing takes.
        del table, column
        job.outputs.write_table("OUTPUT", new_table({**columns, "flag": flag}, placed[:2], placed.crs), style, writing)


def _measure(job: Job, table: TextTable, names: list[str], role: str) -> int | None:
    """Return the column that is chosen for a role, or else the one with a usual name."""
    key = f"{role.upper()}_COLUMN"
    if role == "anomaly":
        return find_column(names, role)
    index = chosen_column(job, table, key, names) if job.text(key).strip() else find_column(names, role)
    if index is None and job.switch("FOR_REDUCTION"):
        raise InputError(
            f"No column of '{table.file}' is named like a {role} column. Name it under {job.label(key)}. The columns "
            f"are: {listed(names, 30)}."
        )
    return index


def _check_below_sea(job: Job, heights: Array) -> None:
    below = _known(heights[heights < 0]) if heights.dtype.kind == "f" else np.zeros(0)
    if len(below) and below.min() > LOWEST_LAND:
        job.log.warn(
            f"The height is negative in {counted(len(below), 'row')}, down to {below.min():g}. That can be the water "
            "depth under a ship, or dry land below sea level. Check 'Station type' and 'Terrain below sea level'."
        )


def _known(values: Array) -> Array:
    return values[~is_no_value_code(values)]


def _guess_names(job: Job, table: TextTable, placed: Placed) -> list[str]:
    """Name the columns by the usual order: station, position, height, value."""
    names, (x, y, _) = [""] * len(table.columns), placed.columns
    names[x], names[y] = ("longitude", "latitude") if placed.crs.isGeographic() else ("easting", "northing")
    rest = [
        index for index in range(max(placed.used) + 1, len(names)) if np.isfinite(table.columns[index].numbers).any()
    ]
    gravity = next((index for index in rest if is_observed_gravity(table.columns[index])), None)
    others = [index for index in rest if index != gravity]
    if min(placed.used) == 1:
        names[0] = "station"
    if gravity is not None:
        names[gravity] = "gravity"
    if len(rest) > 1:
        names[others.pop(0)] = "height"
    if len(others) == 1 and gravity is None:
        names[others[0]] = "value"
    said = ", ".join(f"{index + 1} as {name}" for index, name in enumerate(names) if name)
    job.log.warn(
        f"'{table.file}' has no header. Its columns are taken: {said}. If not, set {job.label('COLUMN_NAMES')}."
    )
    return names
