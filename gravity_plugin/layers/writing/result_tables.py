"""An input's rows with a run's results beside them, and what earlier steps left in them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from qgis.core import QgsField, QgsFieldConstraints

from ...core.constants import Array
from ..compat import kind_of_field
from ..history import FLAGS, READ, WRITTEN, Step
from ..log import Log, listed
from ..reading.rows import Rows
from .stale import find_stale
from .tables import Table, collected, field_for, unique_names

#: The record keeps this many different reasons.
MOST_REASONS = 50


def with_results(rows: Rows, results: Mapping[str, Array], now: Step, log: Log, remarks: Array | None = None) -> Table:
    """Return every input feature, with the results and `flag` added, or put in place of older ones.

    `remarks` go into the `flag` of rows that do have results.
    """
    usable = rows.usable
    columns = rows.derived | {
        name: np.where(usable, values, np.array(None) if values.dtype.kind == "O" else np.nan)
        for name, values in results.items()
    }
    stale, own = find_stale(rows, columns, now, log), _own_flags(rows, remarks)
    facts = rows.facts | {READ: sorted(rows.fields_read), WRITTEN: list(columns)}
    facts[FLAGS] = sorted({reason for text in set(own) for reason in _reasons(text)})[:MOST_REASONS]
    if replaced := [name for name in columns if rows.has(name)]:
        log.note(f"These fields of '{rows.name}' are replaced in the output: {listed(replaced, 30)}.")

    fields, values = [_unconstrained(field) for field in rows.fields], list(rows.columns)
    names = [name.lower() for name in rows.fields.names()]
    if "flag" in names and kind_of_field(fields[names.index("flag")]) is str:
        repeated = [step for step in rows.source.steps if step.algorithm == now.algorithm]
        own = _after_earlier(values[names.index("flag")], own, [*repeated, *stale.steps])
    elif "flag" in names:
        index, kept_as = names.index("flag"), unique_names([*names, "flag"])[-1]
        fields[index].setName(kept_as)
        names[index] = kept_as
        log.note(f"The field 'flag' of '{rows.name}' does not hold text, so it is kept as '{kept_as}'.")
    for name, column in (columns | dict.fromkeys(stale.fields, np.full(len(rows), np.nan)) | {"flag": own}).items():
        index = names.index(name.lower()) if name.lower() in names else len(fields)
        fields[index : index + 1], values[index : index + 1] = [field_for(name, column)], [column]
    return Table(collected(fields), rows.wkb_type, rows.crs, values, rows.shapes, facts, rows.source.steps)


def _own_flags(rows: Rows, remarks: Array | None) -> Array:
    """Return why each row has no results, or else why they are in doubt."""
    usable = rows.usable
    flags = np.where(usable, "" if remarks is None else remarks, rows.flags).astype(object)
    for reason, doubted in rows.doubts.items():
        flags[doubted & usable] = [f"{text}; {reason}" if text else reason for text in flags[doubted & usable]]
    return flags


def _after_earlier(earlier: list[str | None], own: Array, superseded: list[Step]) -> Array:
    """Put the earlier texts first, less those of steps whose results this run replaces, and which it checks anew."""
    outdated = {str(reason) for step in superseded for reason in step.fact(FLAGS, [])}
    flags = own.copy()
    for row, text in enumerate(earlier):
        if text:
            kept = [reason for reason in _reasons(str(text)) if reason not in outdated]
            flags[row] = "; ".join(dict.fromkeys([*kept, *_reasons(own[row])]))
    return flags


def _reasons(text: str | None) -> list[str]:
    return text.split("; ") if text else []


def _unconstrained(field: QgsField) -> QgsField:
    """Copy a field. A key of its own file may be empty or repeated in the output."""
    copy = QgsField(field)
    copy.setConstraints(QgsFieldConstraints())
    return copy
