"""ASEG-GDF2: a .dat file whose names, widths, units and null values stand in a .dfn file."""

from __future__ import annotations

import itertools
import re
from typing import NamedTuple

from ...core.errors import InputError
from ..numbers import parse_number
from .cells import each_line
from .layout import Layout
from .packed import ColumnBuilder
from .values import PLAIN

_RECORD = re.compile(r"DEFN\s*\d*\s*ST\s*=\s*RECO?R?D\s*,\s*RT\s*=\s*(\w*)\s*;(.*)", re.IGNORECASE)
_FIELD = re.compile(
    r"\s*([^:*]+?)\s*(?:\*\d+)?:\s*(\d{0,3})\s*([AIFEDLX])\s*(\d{0,4})(?:\.\d+)?\s*(?:[:,](.*))?", re.IGNORECASE
)


class Field(NamedTuple):
    """One column's definition."""

    name: str
    width: int
    is_text: bool
    null: str
    unit: str


class Definition(NamedTuple):
    """The columns of the data records, and the marks that begin records of other types."""

    fields: list[Field]
    others: tuple[str, ...]


def read_definition(name: str, text: str) -> Definition:
    """Read a .dfn file. An array gives a column for each of its elements."""
    records: dict[str, list[Field]] = {}
    for number, line in enumerate(text.split("\n"), 1):
        record = _RECORD.match(line.strip())
        for part in filter(str.strip, record[2].split(";") if record else ()):
            found = _FIELD.fullmatch(part)
            if found and record:
                options = {
                    key.upper(): value.strip() for key, value in re.findall(r"(\w+)\s*=\s*([^,:]*)", found[5] or "")
                }
                count, unit = int(found[2] or 1), options.get("UNIT") or options.get("UNITS", "")
                names = [f"{found[1]}_{each + 1}" for each in range(count)] if count > 1 else [found[1]]
                rest = (int(found[4] or 1), found[3].upper() in "ALX", options.get("NULL", ""), unit)
                records.setdefault(record[1].upper(), []).extend(Field(each, *rest) for each in names)
            elif not re.match(r"\s*END\s*DEFN", part, re.IGNORECASE):
                raise InputError(
                    f"Line {number} of '{name}' defines no name with a format such as F10.2: '{part[:60]}'."
                )
    kind = next((each for each in ("", "DATA") if each in records), None)
    if kind is None:
        raise InputError(
            f"'{name}' defines no data records, so it is no ASEG-GDF2 definition. Mend it, or move it away."
        )
    return Definition(records[kind], ("COMM", *(each for each in records if each not in ("", "DATA"))))


def read_records(name: str, text: str, definition: Definition) -> Layout:
    """Return the table of a .dat file, with its null values emptied. Many files do not keep to the widths."""
    fields = [each for each in definition.fields if each.name.upper() != "RT"]
    layout, builder = (
        Layout([each.name for each in fields], [each.unit for each in fields]),
        ColumnBuilder(max(len(fields), 1)),
    )
    edges = [0, *itertools.accumulate(each.width for each in fields)]
    nulls = [parse_number(each.null) for each in fields]
    for number, line in enumerate(each_line(text), 1):
        if line.startswith(definition.others):
            layout.skipped.append(number)
        elif line.strip():
            cells = _cells(line.rstrip("\n").removeprefix("DATA"), fields, edges)
            if cells is None:
                raise InputError(
                    f"Line {number} of '{name}' does not fit its .dfn file, which has {len(fields)} columns in "
                    f"{edges[-1]} characters. The file may be cut short, or belong to another definition."
                )
            builder.add(
                [
                    "" if cell == each.null or (PLAIN.fullmatch(cell) and float(cell) == null) else cell
                    for cell, each, null in zip(cells, fields, nulls)
                ]
            )
            layout.lines.append(number)
    if not layout.lines:
        raise InputError(f"'{name}' has no data records.")
    layout.columns = builder.columns()
    return layout


def _cells(line: str, fields: list[Field], edges: list[int]) -> list[str] | None:
    if "\t" not in line:
        # A record may begin with four blanks for its type, or have lost its first blanks.
        for padded in (
            line,
            line[4:] if not line[:4].strip() else "",
            line.rjust(edges[-1]) if len(line) > edges[-1] - edges[1] else "",
        ):
            parts = [padded[start:end].ljust(end - start) for start, end in zip(edges, edges[1:])]
            fits = all(each.is_text or re.fullmatch(r" *(\S*\d\.?|\*+)?", part) for each, part in zip(fields, parts))
            is_whole = len(padded) > edges[-2] or fields[-1].is_text
            if fits and is_whole and padded.strip() and not padded[edges[-1] :].strip():
                return [part.strip() for part in parts]
    for cells in (line.split("\t"), line.split(), line.split(",")):
        if len(cells) == len(fields):
            return [cell.strip() for cell in cells]
    return None
