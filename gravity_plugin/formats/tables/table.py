"""From a text or a worksheet to named columns of text and numbers. Tables of stations and field books share this."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Sequence
from typing import NamedTuple

from ...core.errors import InputError
from ..numbers import telling_number
from .aligned import NotAligned, aligned_lines
from .cells import Line, find_separator, split_lines
from .headers import STATIONS, TableKind, is_header
from .layout import Layout, find_layout
from .values import PLAIN


class TableOptions(NamedTuple):
    """What the user has said of a table. `decimal_example` is a number that shows the decimal mark."""

    encoding: str = ""
    sheet: str = ""
    column_names: str = ""
    decimal_example: str = ""


def layout_of_text(name: str, text: str, asked: Sequence[str] = (), kind: TableKind = STATIONS) -> tuple[Layout, str]:
    """Return the table in a text, and its separator. Where spaces split it unevenly, its columns may be aligned."""
    separator = find_separator(text, kind.is_value)
    try:
        return find_layout(name, split_lines(name, text, separator), asked, separator != " ", kind), separator
    except InputError:
        if separator == " ":

            def is_title(row: Line) -> bool:
                return is_header(row, asked, len(row.cells) - (len(row.cells[0].strip("#!%/")) == 0), kind)

            with contextlib.suppress(NotAligned, InputError):
                layout = find_layout(name, aligned_lines(text, kind.is_value, is_title), asked, True, kind)
                # A last line that ends early has been cut, and does not just lack a value.
                if all(layout.names) and (layout.columns[-1][-1] or text.endswith("\n")):
                    return layout, separator
        raise


def chosen_names(name: str, layout: Layout, typed: str) -> list[str]:
    """Return the names that the user has typed, or else the header's."""
    names = [each.strip() for each in re.split(r"[,;]", typed)] if typed else layout.names
    if names and len(names) != len(layout.columns):
        raise InputError(
            f"The column names (COLUMN_NAMES) are {len(names)} names, but '{name}' has {len(layout.columns)} columns."
        )
    return names


def decimal_example(columns: Sequence[Sequence[str]], is_sheet: bool) -> str:
    """Return a number that shows the table's decimal mark, or ""."""
    return telling_number(
        text for column in columns for text in column[:500] if not (is_sheet and PLAIN.fullmatch(text))
    )


def may_be_cut(layout: Layout, text: str) -> bool:
    """Tell whether the last row has no line end, and a last value that is shorter than those before it."""
    *earlier, last = layout.columns[-1][-20:]
    lengths = sorted(map(len, earlier))
    return (
        layout.lines[-1] == text.count("\n") + 1
        and bool(lengths)
        and len(last) < lengths[len(lengths) // 2 * (len(lengths) < 5)]
    )
