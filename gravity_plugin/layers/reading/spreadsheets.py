"""The cells of Excel and LibreOffice files, as text."""

from __future__ import annotations

import contextlib
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from osgeo import gdal

from ...formats.tables.cells import Line
from ..gdal_errors import gdal_errors

_DRIVERS = ("XLSX", "ODS", "XLS")
# Else GDAL would take a title for the header, and guess each column's type.
_OPTIONS = {
    f"OGR_{driver}_{option}": value
    for driver in _DRIVERS
    for option, value in (("HEADERS", "DISABLE"), ("FIELD_TYPES", "STRING"))
}


def is_spreadsheet(path: str) -> bool:
    """Tell by the content, since text is often saved under the ending .xls."""
    with contextlib.suppress(OSError, zipfile.BadZipFile), open(path, "rb") as file:
        start = file.read(4)
        if start == b"PK\x03\x04" and Path(path).suffix.lower() in (".xlsx", ".xlsm", ".ods"):
            return True
        return start == b"\xd0\xcf\x11\xe0" or bool(
            {"xl/workbook.xml", "content.xml"} & set(zipfile.ZipFile(file).namelist())
        )
    return False


def has_durations(path: str) -> bool:
    """Tell whether an Excel file has the format for hours beyond 24, which people also use for degrees."""
    with contextlib.suppress(OSError, KeyError, zipfile.BadZipFile), zipfile.ZipFile(path) as book:
        return b"[h" in (styles := book.read("xl/styles.xml").lower()) or b'numfmtid="46"' in styles
    return False


def counts_from_1904(path: str) -> bool:
    """Tell whether an Excel file has the date system of old Macs, which GDAL reads four years early."""
    with contextlib.suppress(OSError, KeyError, zipfile.BadZipFile), zipfile.ZipFile(path) as book:
        return bool(re.search(rb"date1904=.(1|true)", book.read("xl/workbook.xml")))
    return False


def read_sheets(path: str) -> dict[str, list[Line]]:
    """Return the rows that are not empty, of each sheet that has any."""
    sheets = {}
    with _as_text(), gdal_errors(f"The spreadsheet '{Path(path).name}' cannot be read. Save it again, or as CSV"):
        book = gdal.OpenEx(path, gdal.OF_VECTOR, allowed_drivers=_DRIVERS)
        if book is None:
            raise RuntimeError("it is damaged, locked, or has the wrong ending")
        for sheet in map(book.GetLayer, range(book.GetLayerCount())):
            fields = range(sheet.GetLayerDefn().GetFieldCount())
            rows = (Line(row.GetFID(), [row.GetFieldAsString(index).strip() for index in fields]) for row in sheet)
            sheets[sheet.GetName()] = [row for row in rows if any(row.cells)]
    return {name: rows for name, rows in sheets.items() if rows}


@contextlib.contextmanager
def _as_text() -> Iterator[None]:
    before = {key: gdal.GetThreadLocalConfigOption(key) for key in _OPTIONS}
    try:
        for key, value in _OPTIONS.items():
            gdal.SetThreadLocalConfigOption(key, value)
        yield
    finally:
        for key, earlier in before.items():
            gdal.SetThreadLocalConfigOption(key, earlier)
