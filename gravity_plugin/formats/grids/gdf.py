"""ICGEM's grids: a header, and a line for each node with its longitude, latitude, perhaps height, and value."""

from __future__ import annotations

import math
import re

import numpy as np

from ...core.constants import Array, Indices
from ...core.errors import InputError
from ..numbers import parse_number
from .grid_file import WGS84, GridFile, check_shape, node_transform, numbers_in

_UNITS = {"mgal": "mGal", "meter": "m", "meters": "m", "metre": "m"}
_TOLD = ("modelname", "max_used_degree", "tide_system", "refsysname", "height_over_ell")


def is_gdf(text: str) -> bool:
    """Tell by the header, which a model's .gfc ends in the same way."""
    return "end_of_head" in text[:20_000] and bool(re.search(r"latitude_parallels|gridstep", text[:20_000]))


def read_gdf(name: str, text: str) -> GridFile:
    """Put each value at its own coordinates, whatever the order of the lines."""
    lines = text.split("\n")
    end = next(index for index, line in enumerate(lines) if "end_of_head" in line)
    header = {words[0]: words[1] for line in lines[:end] if len(words := line.split()) > 1}

    def stated(key: str) -> float:
        return parse_number(header.get(key, ""))

    width = next((len(line.split()) for line in lines[end + 1 :] if line.strip()), 0)
    odd = next((row for row, line in enumerate(lines[end + 1 :], end + 2) if len(line.split()) not in (0, width)), 0)
    names = next((line.split() for line in lines[:end] if re.match(r"\s*longitude\s+latitude", line)), [])
    if odd or width not in (3, 4) or (width == 4 and names[2:3] and not names[2].startswith("h")):
        raise InputError(
            f"Line {odd or end + 2} of '{name}' is not longitude, latitude, perhaps a height, and one value. The file "
            "may be cut short."
        )
    table = numbers_in(name, lines[end + 1 :], end + 2)
    if len(table) % width or not (abs(table[::width]) <= 720).all() or not (abs(table[1::width]) <= 90).all():
        raise InputError(f"'{name}' has lines that do not start with a longitude and a latitude.")
    table, step = table.reshape(-1, width), stated("gridstep")
    column, west, across = _axis(name, table[:, 0], (stated("longlimit_west"), stated("longlimit_east")), step)
    row, south, down = _axis(name, table[:, 1], (stated("latlimit_south"), stated("latlimit_north")), step)
    shape = check_shape(name, row.max() + 1, column.max() + 1)
    expected = max(math.prod(shape), int(np.nan_to_num(stated("number_of_gridpoints"))))
    if len(table) != expected or len(np.unique(row * shape[1] + column)) != expected:
        raise InputError(
            f"'{name}' has {len(table):,} lines for {expected:,} nodes, and ends at line "
            f"{text.rstrip().count(chr(10)) + 1}. It may be cut short. Download it again."
        )
    grids = np.empty((width - 2, *shape))
    grids[:, shape[0] - 1 - row, column] = np.where(table[:, 2:] == stated("gapvalue"), np.nan, table[:, 2:]).T
    unit, settings = header.get("unit", ""), ", ".join(f"{key} {header[key]}" for key in _TOLD if key in header)
    return GridFile(
        "an ICGEM grid",
        grids[-1],
        node_transform(west, south + down * (shape[0] - 1), across, down),
        WGS84,
        _UNITS.get(unit.lower(), unit),
        header.get("functional", ""),
        grids[0] if width == 4 else None,
        [f"Its header says: {settings}."] * bool(settings),
        [f"'{name}' has no line end after its last number. It may be cut short."] * (not text[-1].isspace()),
    )


def _axis(name: str, values: Array, limits: tuple[float, float], step: float) -> tuple[Indices, float, float]:
    """Return each line's node, the first node and the step. The header's limits have more digits than the lines."""
    nodes, index = np.unique(values, return_inverse=True)
    first, last = limits if np.allclose(limits, nodes[[0, -1]], rtol=0, atol=1e-4) else nodes[[0, -1]]
    step = (last - first) / (len(nodes) - 1) if len(nodes) > 1 else step
    if not step > 0 or abs(nodes - first - step * np.arange(len(nodes))).max() > 1e-4 + 0.01 * step:
        raise InputError(f"The nodes of '{name}' are not evenly spaced. Read it with 'Import a table of stations'.")
    return index, float(first), float(step)
