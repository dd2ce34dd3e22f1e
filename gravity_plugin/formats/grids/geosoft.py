"""Geosoft's binary grids, version 2: a header of 512 bytes, then rows or columns, perhaps in zlib blocks."""

from __future__ import annotations

import math
import re
import struct
import zlib
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from .grid_file import GridFile, check_shape

_HEADER, _COMPRESSED, _BLOCK_HEADER = 512, 1024, 16
#: Bytes an element, its kind, elements a vector, vectors, and 1 if those are rows or −1 if they are columns.
_STORAGE = struct.Struct("<5i")
#: The two spacings, the south-west node, degrees anticlockwise, and the values' base and divisor.
_PLACE = struct.Struct("<7d")
_UNSIGNED, _SIGNED, _FLOAT, _COLOUR = range(4)


def is_geosoft(start: bytes) -> bool:
    """Tell by the first numbers of the header."""
    size, kind, _, _, order = _STORAGE.unpack_from(start.ljust(_STORAGE.size, b"\xff"))
    return size % _COMPRESSED in (1, 2, 4, 8) and 0 < size < 2 * _COMPRESSED and kind in range(4) and abs(order) == 1


def read_geosoft(path: Path) -> GridFile:
    """Read the grid, and the EPSG code in the .xml beside it."""
    data, name = path.read_bytes(), path.name
    damaged = InputError(f"The Geosoft grid '{name}' is cut short or damaged. Copy it again.")
    if len(data) < _HEADER:
        raise damaged
    size, kind, elements, vectors, order = _STORAGE.unpack_from(data)
    place = along, between, west, south, degrees, base, divisor = _PLACE.unpack_from(data, _STORAGE.size)
    width = size % _COMPRESSED
    if kind == _COLOUR:
        raise InputError(f"The Geosoft grid '{name}' holds colours, not values. Choose the grid behind it.")
    if not (all(abs(each) < 1e30 for each in place) and along > 0 and between > 0 and abs(divisor) > 1e-30):
        raise damaged
    if kind == _FLOAT and width < 4:
        raise damaged
    length = math.prod(check_shape(name, vectors, elements)) * width
    try:
        body = _inflated(data, length) if size > _COMPRESSED else data[_HEADER : _HEADER + length]
    except (struct.error, zlib.error):
        raise damaged from None
    if len(body) != length:
        raise damaged
    raw = np.frombuffer(body, f"<{'f' if width == 8 else 'uif'[kind]}{width}").reshape(vectors, elements)
    with np.errstate(invalid="ignore"):
        if raw.dtype.kind == "f":
            is_gap = ~(abs(raw) < 0.99e32)
        else:
            is_gap = raw == (np.iinfo(raw.dtype).max if kind == _UNSIGNED else -np.iinfo(raw.dtype).max)
        values = np.where(is_gap, np.nan, raw).astype(float) / divisor + base
    values, across, up = (values, along, between) if order == 1 else (values.T, between, along)
    cosine, sine = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    east, north = np.array([cosine, sine]) * across, np.array([-sine, cosine]) * up
    corner = np.array([west, south]) - east / 2 + (len(values) - 0.5) * north
    transform = np.column_stack([corner, east, -north]).ravel() + 0.0
    return GridFile("a Geosoft grid", values[::-1], tuple(transform.tolist()), _crs_beside(path))


def _inflated(data: bytes, length: int) -> bytes:
    (count,) = struct.unpack_from("<I", data, _HEADER + 8)
    table = struct.unpack_from(f"<{count}Q{count}I", data, _HEADER + 16)
    body = bytearray()
    for start, size in zip(table[:count], table[count:]):
        inflater = zlib.decompressobj()
        body += inflater.decompress(data[start + _BLOCK_HEADER : start + size], length + 1 - len(body))
        if not inflater.eof or len(body) > length:
            return b""
    return bytes(body)


def _crs_beside(path: Path) -> str:
    beside = path.with_name(f"{path.name}.xml")
    found = re.search(rb'wellknown_epsg="(\d+)"', beside.read_bytes()) if beside.is_file() else None
    return f"EPSG:{int(found[1])}" if found else ""
