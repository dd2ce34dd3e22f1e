"""GRAVSOFT's grids: south, north, west, east and two spacings, then the rows from the north. 9999 is a gap."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ...core.errors import InputError
from ..numbers import parse_number
from .grid_file import WGS84, GridFile, check_shape, node_transform, numbers_in

_LABEL = 6
_WGS84_CODE = 1


def is_gravsoft(text: str) -> bool:
    """Tell by a label of two ranges and two spacings that fit them."""
    label = [parse_number(word) for word in text[:2000].split()[:_LABEL]]
    if len(label) < _LABEL or not all(map(math.isfinite, label)):
        return False
    south, north, west, east, down, across = label
    return south <= north and west <= east and down > 0 and across > 0


def read_gravsoft(name: str, text: str) -> GridFile:
    """Take the spacings from the ranges, since the label's own are rounded."""
    numbers = numbers_in(name, text.split("\n"), 1)
    south, north, west, east, down, across = numbers[:_LABEL].tolist()
    # A grid in UTM has an ellipsoid's code and a zone after its label.
    is_utm = max(abs(south), abs(north)) > 100
    values, counts = numbers[_LABEL + 2 * is_utm :], (_counts(north - south, down), _counts(east - west, across))
    shapes = [check_shape(name, *shape) for shape in itertools.product(*counts)]
    shape = next((each for each in shapes if math.prod(each) == len(values)), None)
    if shape is None:
        raise InputError(
            f"The label of '{name}' calls for {shapes[0][1]:,} × {shapes[0][0]:,} = {math.prod(shapes[0]):,} values, "
            f"but there are {len(values):,} up to its last line, {text.rstrip().count(chr(10)) + 1}. It is cut short, "
            "or holds several grids, or is not a GRAVSOFT grid."
        )
    crs, notes = WGS84, ["Its coordinates are taken as degrees on WGS 84, unless a CRS is given."]
    if is_utm:
        ellipsoid, zone = numbers[_LABEL : _LABEL + 2]
        crs = f"EPSG:{32600 + zone:.0f}" if ellipsoid == _WGS84_CODE and zone in range(1, 61) else ""
        notes = [
            f"Its label names the ellipsoid {ellipsoid:g} and the UTM zone {zone:g}. Only ellipsoid 1 with a zone of "
            "1 to 60 is known: WGS 84, north."
        ]
    down = (north - south) / (shape[0] - 1) if shape[0] > 1 else down
    across = (east - west) / (shape[1] - 1) if shape[1] > 1 else across
    values = np.where((values >= 9999) & (values < 10_000), np.nan, values).reshape(shape)
    doubts = [f"'{name}' has no line end after its last number. It may be cut short."] * (not text[-1].isspace())
    return GridFile(
        "a GRAVSOFT grid", values, node_transform(west, north, across, down), crs, notes=notes, warnings=doubts
    )


def _counts(span: float, step: float) -> list[float]:
    """Return the nodes for the spacing as it is written, and for the whole seconds of arc that it may stand for."""
    seconds = round(step * 3600) / 3600
    steps = [step, seconds] if abs(seconds - step) < 0.02 * step else [step]
    return [float(np.round(span / each)) + 1 for each in steps]
