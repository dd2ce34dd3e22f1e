"""Holding down GDAL's cache of raster blocks, which otherwise grows to a twentieth of the computer's memory."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator

from osgeo import gdal

_lock = threading.Lock()
#: The size that the process had, then those of the runs under way.
_sizes: list[int] = []


@contextlib.contextmanager
def block_cache_within(size: int) -> Iterator[None]:
    """Limit it to this many bytes for a while. Runs may overlap."""
    with _lock:
        _sizes.extend([size] if _sizes else [gdal.GetCacheMax(), size])
        gdal.SetCacheMax(min(_sizes))
    try:
        yield
    finally:
        with _lock:
            del _sizes[_sizes.index(size, 1)]
            gdal.SetCacheMax(min(_sizes))
            if len(_sizes) == 1:
                _sizes.clear()
