"""From a file to named columns, with a word on everything that was guessed."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from ...core.errors import InputError
from ...core.tasks import Monitor
from ...formats.numbers import telling_number
from ...formats.tables.cells import SEPARATORS, find_separator, split_lines
from ...formats.tables.layout import Layout, find_layout
from ...formats.tables.values import PLAIN, Column
from ...formats.text_files import read_text
from ...layers.log import counted, listed
from ...layers.reading.spreadsheets import has_durations, is_spreadsheet, read_sheets
from ..common.job import Job

MOST_BYTES = 500_000_000
#: For each option of DECIMAL_MARK, a number that shows it.
DECIMAL_MARKS = {"Detect from the table": "", "Point": "1,000,000.5", "Comma": "1.000.000,5"}


class TextTable(NamedTuple):
    """`names` is empty if neither the file nor the user gives any."""

    file: str
    names: list[str]
    units: list[str]
    columns: list[Column]
    lines: list[int]


def read_table(job: Job, monitor: Monitor) -> TextTable:
    """Read INPUT."""
    path, name = job.file("INPUT"), Path(job.file("INPUT")).name
    asked = [text for key in ("X_COLUMN", "Y_COLUMN") if (text := job.text(key).strip()) and not text.isdigit()]
    is_sheet = is_spreadsheet(path)
    layout = (_from_sheet if is_sheet else _from_text)(job, path, asked, monitor.part(0, 0.5))
    if layout.skipped:
        job.log.note(f"These lines are taken as titles or remarks: {listed(layout.skipped, 20)}.")
    if layout.struck_out:
        job.log.warn(
            f"These lines hold numbers, but are left out as remarks or totals: {listed(layout.struck_out, 20)}."
        )
    if layout.short:
        job.log.warn(f"These lines end early, and their last columns are empty: {listed(layout.short, 20)}.")
    names = (
        [each.strip() for each in re.split(r"[,;]", job.text("COLUMN_NAMES"))]
        if job.given("COLUMN_NAMES")
        else layout.names
    )
    if names and len(names) != len(layout.columns):
        raise InputError(
            f"{job.label('COLUMN_NAMES')} has {counted(len(names), 'name')}, but '{name}' has "
            f"{counted(len(layout.columns), 'column')}."
        )
    example = list(DECIMAL_MARKS.values())[job.choice("DECIMAL_MARK")] or telling_number(
        text for column in layout.columns for text in column[:500] if not (is_sheet and PLAIN.fullmatch(text))
    )
    if example.rfind(",") > example.rfind("."):
        job.log.note("The decimal mark is a comma.")
    columns = monitor.part(0.5, 1).map(
        lambda texts: Column(texts, example, f"'{name}'", layout.lines, is_sheet), layout.columns
    )
    return TextTable(name, names, layout.units, columns, layout.lines)


def _from_text(job: Job, path: str, asked: list[str], monitor: Monitor) -> Layout:
    name = Path(path).name
    text, guessed = read_text(
        path, (".csv", ".txt", ".dat", ".xyz", ".ast", ".tsv"), MOST_BYTES, job.text("ENCODING").strip()
    )
    if "\0" in text.rstrip("\0"):
        raise InputError(f"'{name}' is neither text nor a spreadsheet. If it is a layer, add it to the project.")
    text = text.rstrip("\0\x1a")
    if guessed:
        job.log.warn(
            f"'{name}' is not Unicode, and is read as {guessed}. If names look wrong, set {job.label('ENCODING')}."
        )
    separator = find_separator(text)
    layout = monitor.run(lambda: find_layout(name, list(split_lines(name, text, separator)), asked, separator != " "))
    job.log.note(f"The columns of '{name}' are separated by {SEPARATORS[separator]}.")
    if layout.lines[-1] == text.count("\n") + 1 and _ends_short(layout):
        job.log.warn(
            f"Line {layout.lines[-1]} of '{name}' has no line end, and a short last value. It may be cut short."
        )
    return layout


def _ends_short(layout: Layout) -> bool:
    *earlier, last = layout.columns[-1][-20:]
    return bool(earlier) and len(last) < min(map(len, earlier))


def _from_sheet(job: Job, path: str, asked: list[str], monitor: Monitor) -> Layout:
    name, sheets, wanted = Path(path).name, monitor.run(lambda: read_sheets(path)), job.text("SHEET").strip()
    if wanted and wanted not in sheets:
        raise InputError(f"'{name}' has no sheet '{wanted}' with cells. It has: {listed(list(sheets), 20) or 'none'}.")
    chosen = wanted or max(sheets, key=lambda sheet: len(sheets[sheet]), default="")
    if len(sheets) > 1 and not wanted:
        job.log.warn(
            f"Of the sheets {listed(list(sheets), 20)}, only the longest is read: '{chosen}'. See {job.label('SHEET')}."
        )
    if has_durations(path):
        job.log.warn(f"'{name}' has cells formatted as [h]:mm. Degrees in such cells come out divided by 24.")
    return find_layout(name, sheets.get(chosen, []), asked, True)
