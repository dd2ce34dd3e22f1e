"""From a file to named columns, with a word on everything that was guessed."""

from __future__ import annotations

import contextlib
import zipfile
from array import array
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import Array
from ...core.errors import InputError
from ...core.tasks import Monitor
from ...formats.tables.aseg import read_definition, read_records
from ...formats.tables.cells import SEPARATORS
from ...formats.tables.layout import Layout, find_layout
from ...formats.tables.table import TableOptions, chosen_names, decimal_example, layout_of_text, may_be_cut
from ...formats.tables.values import Column
from ...formats.text_files import read_text
from ...layers.log import listed
from ...layers.reading.spreadsheets import counts_from_1904, has_durations, is_spreadsheet, read_sheets
from ..common.job import Job
from ..common.parameters import advanced, choice, text

MOST_BYTES = 500_000_000
#: For each option of DECIMAL_MARK, a number that shows it.
DECIMAL_MARKS = {"Detect from the table": "", "Point": "1,000,000.5", "Comma": "1.000.000,5"}
CHOSEN_COLUMN = "The column's name, or its number from 1. Empty: it is detected."
_ENDINGS = (".csv", ".txt", ".dat", ".xyz", ".ast", ".tsv")


def table_parameters(names: str, sheets: str) -> list[QgsProcessingParameterDefinition]:
    """Return the settings of the table reader, with an example of names, and which sheets are read by default."""
    return [
        advanced(text("COLUMN_NAMES", "Column names", f"In place of a header: {names}")),
        advanced(choice("DECIMAL_MARK", "Decimal mark", "It settles ambiguous numbers, such as 1,234.", DECIMAL_MARKS)),
        advanced(text("ENCODING", "Encoding", "Such as windows-1256 or gbk. Empty: it is detected.")),
        advanced(text("SHEET", "Worksheet", f"The name of a spreadsheet's worksheet. Empty: {sheets}.")),
    ]


def table_options(job: Job) -> TableOptions:
    """Return those settings."""
    texts = (job.text(name).strip() for name in ("ENCODING", "SHEET", "COLUMN_NAMES"))
    return TableOptions(*texts)._replace(decimal_example=list(DECIMAL_MARKS.values())[job.choice("DECIMAL_MARK")])


class TextTable(NamedTuple):
    """`names` is empty if neither the file nor the user gives any."""

    file: str
    names: list[str]
    units: list[str]
    columns: list[Column]
    lines: Sequence[int]
    #: Whether a definition file states the units; and each row's survey line, if rows announce those.
    is_defined: bool
    survey_line: Array | None


def read_table(job: Job, monitor: Monitor) -> TextTable:
    """Read INPUT."""
    path, options = Path(job.file("INPUT")), table_options(job)
    asked = [text for key in ("X_COLUMN", "Y_COLUMN") if (text := job.text(key).strip()) and not text.isdigit()]
    is_sheet, (data, definition) = is_spreadsheet(str(path)), _aseg_files(path)
    if definition:
        layout = _from_aseg(job, data, definition, monitor.part(0, 0.5))
    else:
        layout = (_from_sheet if is_sheet else _from_text)(job, str(path), asked, monitor.part(0, 0.5))
    if layout.skipped:
        job.log.note(f"These lines are taken as titles or remarks: {listed(layout.skipped, 20)}.")
    if layout.struck_out:
        job.log.warn(
            f"These lines hold numbers, but are left out as remarks or totals: {listed(layout.struck_out, 20)}."
        )
    if layout.short:
        job.log.warn(f"These lines end early, and their last columns are empty: {listed(layout.short, 20)}.")
    names, lines = chosen_names(data.name, layout, options.column_names), array("q", layout.lines)
    layout.lines = []
    example = options.decimal_example or decimal_example(layout.columns, is_sheet)
    if example.rfind(",") > example.rfind("."):
        job.log.note("The decimal mark is a comma.")
    columns = monitor.part(0.5, 1).map(
        lambda texts: Column(texts, example, f"'{data.name}'", lines, is_sheet), layout.columns
    )
    return TextTable(
        data.name, names, layout.units, columns, lines, bool(definition), _survey_lines(layout, len(lines))
    )


def _survey_lines(layout: Layout, count: int) -> Array | None:
    """Return each row's line. A number that both a line and a tie have gets its type's letter on the tie."""
    if not layout.survey_lines:
        return None
    plain = {name for _, kind, name in layout.survey_lines if kind == "line"}
    names = [
        "",
        *(f"{kind[0].upper() * (kind != 'line' and name in plain)}{name}" for _, kind, name in layout.survey_lines),
    ]
    return np.repeat(np.array(names, object), np.diff([0, *(start for start, *_ in layout.survey_lines), count]))


def _aseg_files(path: Path) -> tuple[Path, Path | None]:
    """Return the file with the data, and the one with its ASEG-GDF2 definition if there is one. Either may be given."""
    with contextlib.suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return path, path if any(name.lower().endswith(".dfn") for name in archive.namelist()) else None
    if path.suffix.lower() not in (".dat", ".dfn") or not path.is_file():
        return path, None
    beside = {each.suffix.lower(): each for each in path.parent.iterdir() if each.stem.lower() == path.stem.lower()}
    beside[path.suffix.lower()] = path
    if ".dat" not in beside:
        raise InputError(f"'{path.name}' only defines columns. Put the file '{path.stem}.dat' with the data beside it.")
    return beside[".dat"], beside.get(".dfn")


def _from_aseg(job: Job, data: Path, definition: Path, monitor: Monitor) -> Layout:
    job.outputs.protect([data, definition])
    fields = read_definition(definition.name, read_text(str(definition), (".dfn",), MOST_BYTES)[0])
    text = read_text(str(data), (".dat",), MOST_BYTES, job.text("ENCODING").strip())[0].rstrip("\0\x1a")
    job.log.note(
        f"'{data.name}' is read as ASEG-GDF2, with the names, widths, units and null values of '{definition.name}'."
    )
    return monitor.run(lambda: read_records(data.name, text, fields))


def _from_text(job: Job, path: str, asked: list[str], monitor: Monitor) -> Layout:
    name = Path(path).name
    text, guessed = read_text(path, _ENDINGS, MOST_BYTES, job.text("ENCODING").strip())
    if "\0" in text.rstrip("\0"):
        raise InputError(f"'{name}' is neither text nor a spreadsheet. If it is a layer, add it to the project.")
    text = text.rstrip("\0\x1a")
    if guessed:
        job.log.warn(
            f"'{name}' is not Unicode, and is read as {guessed}. If names look wrong, set {job.label('ENCODING')}."
        )
    layout, separator = monitor.run(lambda: layout_of_text(name, text, asked))
    job.log.note(f"The columns of '{name}' are separated by {SEPARATORS[separator]}.")
    if may_be_cut(layout, text):
        job.log.warn(
            f"Line {layout.lines[-1]} of '{name}' has no line end, and a short last value. It may be cut short."
        )
    return layout


def _from_sheet(job: Job, path: str, asked: list[str], monitor: Monitor) -> Layout:
    name, sheets, wanted = Path(path).name, monitor.run(lambda: read_sheets(path)), job.text("SHEET").strip()
    if wanted and wanted not in sheets:
        raise InputError(f"'{name}' has no sheet '{wanted}' with cells. It has: {listed(list(sheets), 20) or 'none'}.")
    chosen = wanted or max(sheets, key=lambda sheet: len(sheets[sheet]), default="")
    if len(sheets) > 1 and not wanted:
        job.log.warn(
            f"Of the sheets {listed(list(sheets), 20)}, only the longest is read: '{chosen}'. See {job.label('SHEET')}."
        )
    if counts_from_1904(path):
        job.log.warn(f"'{name}' counts its dates from 1904, so cells formatted as dates come out four years early.")
    if has_durations(path):
        job.log.warn(f"'{name}' has cells formatted as [h]:mm. Degrees in such cells come out divided by 24.")
    return find_layout(name, sheets.get(chosen, []), asked, True)
