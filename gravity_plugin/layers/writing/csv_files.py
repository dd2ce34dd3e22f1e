"""What a table needs before it is written as CSV, which has no geometry and no types."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ...formats.columns import find_coordinates
from ..compat import kind_of_field, wkb_code
from ..log import Log, listed
from ..reading.records import POINT_CODES
from .tables import Table

#: What a spreadsheet would run. A signed number or angle it would not.
_FORMULA = re.compile(r"\s*(?:[=@]|[+-](?![\d\W]*(?:[eE][+-]?\d+)?$))")


def geometry_options(table: Table) -> list[str]:
    """Return GDAL's option that writes the points as columns, unless the fields hold them already."""
    names = table.fields.names()
    if not any(table.shapes) or find_coordinates(names):
        return []
    is_plain = wkb_code(table.wkb_type) in POINT_CODES and not {"x", "y"} & set(map(str.lower, names))
    return ["GEOMETRY=AS_XY" if is_plain else "GEOMETRY=AS_WKT"]


def without_formulas(table: Table, log: Log) -> Table:
    """Put an apostrophe before each text that a spreadsheet would take for a formula."""
    columns, changed = list(table.columns), []
    for index, field in enumerate(table.fields):
        if kind_of_field(field) is str and any(map(_is_formula, columns[index])):
            columns[index] = np.array([f"'{each}" if _is_formula(each) else each for each in columns[index]], object)
            changed.append(field.name())
    if changed:
        log.warn(
            f"In the CSV, texts of {listed(changed, 20)} that start like a formula get an apostrophe before them, so "
            "that a spreadsheet does not run them. A GeoPackage keeps them as they are."
        )
    return replace(table, columns=columns)


def _is_formula(value: object) -> bool:
    return isinstance(value, str) and bool(_FORMULA.match(value))
