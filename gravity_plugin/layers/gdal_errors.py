"""GDAL's failures as messages."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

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
