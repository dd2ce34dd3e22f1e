"""What every kind of grid file gives, and the numbers of those that are text."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

import numpy as np

from ...core.constants import Array
from ...core.errors import InputError
from ..numbers import parse_number

MOST_NODES = 100_000_000
WGS84 = "EPSG:4326"


@dataclass(frozen=True)
class GridFile:
    """Rows from north to south, with NaN for gaps, and GDAL's transform. `crs` is "" if the file does not tell it."""

    kind: str
    values: Array
    transform: tuple[float, ...]
    crs: str = ""
    unit: str = ""
    #: What the values are, if the file says so.
    title: str = ""
    #: The heights at which the values hold, if the file has them.
    heights: Array | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_positive_down: bool = False


def check_shape(name: str, rows: float, columns: float) -> tuple[int, int]:
    """Return a shape that can be held in memory."""
    if not (rows >= 1 and columns >= 1 and rows * columns <= MOST_NODES):
        raise InputError(
            f"The header of '{name}' claims {columns:,.0f} × {rows:,.0f} nodes, but a grid can have from 1 to "
            f"{MOST_NODES:,}."
        )
    return int(rows), int(columns)


def node_transform(west: float, north: float, across: float, down: float) -> tuple[float, ...]:
    """Return the transform that puts each node at the centre of a cell."""
    return west - across / 2, across, 0.0, north + down / 2, 0.0, -down


def numbers_in(name: str, lines: list[str], first_row: int) -> Array:
    """Return all the numbers of some lines, the first of which is that line of the file."""
    parts: list[Array] = [np.zeros(0)]
    for start in range(0, len(lines), 5000):
        some = lines[start : start + 5000]
        try:
            parts.append(np.array(" ".join(some).split(), float))
        except ValueError:
            parts += [_odd_line(name, line, row) for row, line in enumerate(some, first_row + start)]
    numbers = np.concatenate(parts)
    return np.where(np.isinf(numbers), np.nan, numbers)


def _odd_line(name: str, line: str, row: int) -> Array:
    # Fortran leaves no space before a minus that fills its field.
    words = re.sub(r"(?<=[\d.])-", " -", line.replace("\x1a", "")).split()
    numbers = [parse_number(word) for word in words]
    for word, number in zip(words, numbers):
        if math.isnan(number) and word.lower() != "nan":
            raise InputError(f"Line {row} of '{name}' has {word[:20]!r} where a number should be.")
    return np.array(numbers, float)
