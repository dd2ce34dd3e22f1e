"""The page, and the tables on it."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import SupportsFloat

import numpy as np

from ..core.constants import Array

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #20262c; max-width: 62em; margin: 2em auto; padding: 0 1em; }
h1 { font-size: 1.7em; margin-bottom: 0; }
h2 { font-size: 1.2em; margin-top: 1.8em; border-bottom: 1px solid #ccd3d9; }
table { border-collapse: collapse; margin-bottom: 1em; }
th, td { padding: .25em .8em; border-bottom: 1px solid #e3e7ea; text-align: left; overflow-wrap: break-word; }
th.number, td.number { text-align: right; font-variant-numeric: tabular-nums; }
th { vertical-align: bottom; }
td.number, td:first-child { white-space: nowrap; }
img { max-width: 100%; }
.origin { color: #5b6670; margin-top: 0; }
.warning { background: #fff4dc; border-left: 4px solid #d98e04; padding: .5em .8em; }
"""


class Page:
    """The body of a report, built from the top down."""

    def __init__(self) -> None:
        self._parts: list[str] = []
        #: Whether a plot could not be drawn.
        self.lacks_plots = False

    def heading(self, text: str) -> None:
        """Start a section."""
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def text(self, text: str, kind: str = "plain") -> None:
        """Add a paragraph."""
        self._parts.append(f'<p class="{kind}">{escape(text)}</p>')

    def picture(self, png: bytes, description: str) -> None:
        """Add a plot, with the words for those who cannot see it."""
        if not png:
            self.lacks_plots = True
            self.text(f"{description}: not drawn.", "origin")
            return
        data = base64.b64encode(png).decode()
        self._parts.append(f'<p><img alt="{escape(description)}" src="data:image/png;base64,{data}"></p>')

    def table(
        self, header: Sequence[str], rows: Iterable[Sequence[str | SupportsFloat]], decimals: int | Sequence[int] = 3
    ) -> None:
        """Add a table. Columns of numbers are set to the right, with these decimals for floats."""
        rows = list(rows)
        places = [decimals] * len(header) if isinstance(decimals, int) else decimals
        kinds = ["text" if isinstance(cell, str) else "number" for cell in (rows[0] if rows else header)]
        lines = ["".join(f'<th class="{kind}">{escape(name)}</th>' for kind, name in zip(kinds, header))]
        for row in rows:
            cells = map(_cell, row, places)
            lines.append("".join(f'<td class="{kind}">{cell}</td>' for kind, cell in zip(kinds, cells)))
        self._parts.append("<table>" + "\n".join(f"<tr>{line}</tr>" for line in lines) + "</table>")

    def statistics(self, columns: Mapping[str, Array], meanings: Mapping[str, str]) -> None:
        """Add a section with the count, mean, SD and range of each column."""
        rows = []
        for name, values in columns.items():
            known = values[np.isfinite(values)]
            figures = (known.mean(), known.std(), known.min(), known.max()) if known.size else (np.nan,) * 4
            rows.append((name, *([meanings[name]] if meanings else []), known.size, *figures))
        self.heading("Statistics")
        self.table(
            (*(("Field", "Meaning") if meanings else ("Raster",)), "Count", "Mean", "SD", "Minimum", "Maximum"), rows
        )

    def html(
        self,
        title: str,
        origin: str,
        warnings: Sequence[str],
        notes: Sequence[str],
        settings: Iterable[Sequence[str]],
        earlier: Sequence[Sequence[str]] = (),
    ) -> str:
        """Return the whole document: warnings first, then the body, then what was assumed and set.

        `earlier` has the algorithm and the settings of each step that made the input.
        """
        top, end = Page(), Page()
        top.text(origin, "origin")
        if warnings:
            top.heading("Warnings")
        for warning in warnings:
            top.text(warning, "warning")
        if notes:
            end.heading("Notes")
        for note in notes:
            end.text(note)
        end.heading("Settings")
        end.table(("Parameter", "Meaning", "Value"), settings)
        if earlier:
            end.heading("Earlier steps")
            end.table(("Algorithm", "Settings"), earlier)
        body = "\n".join([*top._parts, *self._parts, *end._parts])
        return (
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n"
            f"<body><h1>{escape(title)}</h1>\n{body}\n</body></html>\n"
        )


def _cell(value: str | SupportsFloat, decimals: int) -> str:
    if isinstance(value, str):
        return escape(value)
    if isinstance(value, (int, np.integer)):
        return f"{value:,}"
    return f"{round(float(value), decimals) + 0.0:.{decimals}f}" if np.isfinite(float(value)) else "–"
