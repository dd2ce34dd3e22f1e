"""What a cluster's worker must show before it takes part: the same code, and the same DEMs. It has no QGIS."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ...core.errors import InputError
from ...core.store import digest
from .bands import Band
from .identity import files_behind

_SAMPLE_CELLS = 32


class Admission:
    """Called on a worker, it returns the reason why that one cannot take part, or ""."""

    def __init__(self, bands: Sequence[Band]) -> None:
        self._code, self._bands, self._looks = _code(), bands, [_look(band) for band in bands]

    def __call__(self) -> str:
        """Compare this process's view with that of the one which made this."""
        if _code() != self._code:
            return "has another version of Gravity than QGIS has. Install the same one on every machine."
        for band, look in zip(self._bands, self._looks):
            try:
                if _look(band) != look:
                    return f"sees other data than QGIS does in the DEM '{band.source}'. Copy all its files there again."
            except InputError as error:
                return f"cannot see the DEM '{band.source}'. Every worker needs it under that same path. ({error})"
        return ""


def _code() -> str:
    package = Path(__file__).parents[2]
    files = sorted(path for folder in ("core", "layers") for path in (package / folder).rglob("*.py"))
    return digest(*(path.read_text(encoding="utf-8") for path in files))


def _look(band: Band) -> tuple[list[int], str]:
    """Return the files' sizes and some cells. Times would differ between copies."""
    columns, rows = min(band.columns, _SAMPLE_CELLS), min(band.rows, _SAMPLE_CELLS)
    corners = [((band.columns - columns) * n // 4, (band.rows - rows) * n // 4) for n in (1, 2, 3)]
    try:
        samples = [band.read(*corner, columns, rows) for corner in corners]
    finally:
        band.close()
    return sorted(each.size for each in files_behind(band.source)), digest(*samples)
