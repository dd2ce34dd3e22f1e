"""GDAL's failures as messages."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

from osgeo import gdal

from ..core.errors import InputError


@contextlib.contextmanager
def gdal_errors(failure: str) -> Iterator[None]:
    """Turn a failure of GDAL into an InputError, whether or not another plugin has turned on its exceptions.

    The block raises RuntimeError itself where GDAL only returns None.
    """
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    gdal.ErrorReset()
    try:
        yield
    except RuntimeError as error:
        raise InputError(f"{failure}: {gdal.GetLastErrorMsg() or error}") from error
    finally:
        gdal.PopErrorHandler()


def open_dataset(source: str, name: str) -> Any:
    """Open a raster with GDAL."""
    with gdal_errors(f"The raster '{name}' cannot be opened"):
        dataset = gdal.OpenEx(source, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR)
        if dataset is None:
            raise RuntimeError("it is missing, or not a raster")
    return dataset
