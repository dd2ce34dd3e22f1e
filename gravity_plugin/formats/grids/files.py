"""Telling the kinds of grid file apart."""

from __future__ import annotations

from pathlib import Path

from ...core.errors import InputError
from ..text_files import open_text, read_text
from .gdf import is_gdf, read_gdf
from .geosoft import is_geosoft, read_geosoft
from .gravsoft import is_gravsoft, read_gravsoft
from .grid_file import GridFile

_ENDINGS = (".gdf", ".gri")
MOST_BYTES = 1_000_000_000


def read_grid_file(path: str) -> GridFile | None:
    """Return the grid in a file of one of the three kinds, whatever its ending, or else None."""
    name = Path(path).name
    with open_text(path, _ENDINGS) as (file, _):
        start = file.read(20_000)
    if not start.strip():
        raise InputError(f"The file '{name}' is empty.")
    with open(path, "rb") as binary:
        if is_geosoft(binary.read(512)):
            return read_geosoft(Path(path))
    for recognizes, read in ((is_gdf, read_gdf), (is_gravsoft, read_gravsoft)):
        if recognizes(start):
            return read(name, read_text(path, _ENDINGS, MOST_BYTES)[0])
    return None
