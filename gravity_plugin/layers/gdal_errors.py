"""GDAL's failures as messages."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path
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


def open_dataset(source: str, name: str) -> gdal.Dataset:
    """Open a raster with GDAL. The source may end in open options, as QGIS writes them: path|option:KEY=VALUE."""
    path, *parts = source.split("|")
    options = [part.removeprefix("option:") for part in parts if part.startswith("option:")]
    with gdal_errors(f"The raster '{name}' cannot be opened"):
        dataset = gdal.OpenEx(path, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR, open_options=options)
        if dataset is None:
            raise RuntimeError("it is missing, or not a raster")
    return dataset


def open_vector(path: str | Path, failure: str, update: bool = False) -> gdal.Dataset:
    """Open a file of vector tables with GDAL. A GeoPackage need not have one yet."""
    flags = gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR | gdal.OF_UPDATE * update
    with gdal_errors(failure):
        dataset = gdal.OpenEx(str(path), flags | gdal.OF_RASTER * str(path).lower().endswith(".gpkg"))
        if dataset is None:
            raise RuntimeError("GDAL cannot open it")
    return dataset


def query(dataset: gdal.Dataset, statement: str) -> list[list[Any]]:
    """Return the rows of an SQL statement."""
    rows = dataset.ExecuteSQL(statement)
    if rows is None:
        raise RuntimeError("the database cannot be read")
    try:
        return [[row.GetField(index) for index in range(row.GetFieldCount())] for row in rows]
    finally:
        dataset.ReleaseResultSet(rows)
