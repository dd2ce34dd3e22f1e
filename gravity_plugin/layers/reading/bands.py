"""One band of a raster file, read north up, in real units, with NaN for every kind of no-data."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import InitVar, dataclass, field
from typing import Any

import numpy as np
from osgeo import gdal

from ...core.constants import Array
from ...formats.numbers import HUGE, NO_VALUE_CODES
from ..gdal_errors import gdal_errors, open_dataset

_LARGEST_CODE = max(code for code in NO_VALUE_CODES if code < 0)
_of_this_run: ContextVar[list[Band]] = ContextVar("bands")


@contextlib.contextmanager
def closing_bands() -> Iterator[None]:
    """Close the files of all bands that are made in the block. Windows cannot delete or replace an open file."""
    bands: list[Band] = []
    token = _of_this_run.set(bands)
    try:
        yield
    finally:
        _of_this_run.reset(token)
        for band in bands:
            # A thread of a cancelled run may still read it.
            band.stays_open = False
            band.close()


@dataclass
class Band:
    """The first band of a dataset. `transform` maps (column, row, 1) of the north-up view to x and y.

    The file is opened again when it is first read, so a band can go to another process.
    """

    name: str
    source: str
    dataset: InitVar[gdal.Dataset]
    #: Multiplies the values after the file's own scale and offset. It is negative where the sign must change.
    unit: float = 1.0
    use_declared_no_data: bool = True
    #: No-data ranges set on the layer: low, high, and whether each end is included.
    no_data_ranges: tuple[tuple[float, float, bool, bool], ...] = ()
    #: Values at least this large, in the file's unit, are codes and not data.
    limit: float = HUGE
    #: Heights above the ellipsoid, from which a mosaic subtracts its geoid.
    is_ellipsoidal: bool = False
    #: No-data codes that were met, though nothing declares them.
    undeclared: set[float] = field(default_factory=set)

    def __post_init__(self, dataset: gdal.Dataset) -> None:
        self._lock = threading.Lock()
        self._open: gdal.Dataset | None = None
        self.stays_open = True
        _of_this_run.get([]).append(self)
        values = dataset.GetRasterBand(1)
        self.columns, self.rows = dataset.RasterXSize, dataset.RasterYSize
        self._declared = values.GetNoDataValue()
        self._scale, self._offset = values.GetScale() or 1.0, values.GetOffset() or 0.0
        self.holds_bytes = values.DataType == gdal.GDT_Byte and self._scale == 1
        x, x_by_column, x_by_row, y, y_by_column, y_by_row = dataset.GetGeoTransform()
        self.transform = np.array([[x_by_column, x_by_row, x], [y_by_column, y_by_row, y]])
        upright = x_by_row == y_by_column == 0
        self._mirrored, self._flipped = upright and x_by_column < 0, upright and y_by_row > 0
        for axis, (reverse, count) in enumerate(((self._mirrored, self.columns), (self._flipped, self.rows))):
            if reverse:
                self.transform[:, 2] += count * self.transform[:, axis]
                self.transform[:, axis] *= -1

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_lock": None, "_open": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def close(self) -> None:
        """Close the file until it is next read."""
        with self._lock:
            self._open = None

    def reading(self) -> tuple[object, ...]:
        """Return all that decides, besides the files, which values are read and where they lie."""
        no_data = (self._declared, self.use_declared_no_data, self.no_data_ranges, self.limit)
        values = (self._scale, self._offset, self.unit, self.is_ellipsoidal)
        return self.source, self.transform.tolist(), self.reversed_axes, values, no_data

    @property
    def reversed_axes(self) -> tuple[bool, bool]:
        """Tell whether the file's columns run westward, and whether its rows run northward."""
        return self._mirrored, self._flipped

    def read(self, column: int, row: int, columns: int, rows: int, dtype: type[np.floating[Any]] = np.float32) -> Array:
        """Return a window that lies inside the band."""
        column = self.columns - column - columns if self._mirrored else column
        row = self.rows - row - rows if self._flipped else row
        with self._lock, gdal_errors(f"The raster '{self.name}' is damaged or cut short, and cannot be read"):
            dataset = self._open or open_dataset(self.source, self.name)
            self._open, band = dataset if self.stays_open else None, dataset.GetRasterBand(1)
            raw = band.ReadAsArray(column, row, columns, rows)
            if raw is None:
                raise RuntimeError("GDAL gave no data")
            # GDAL makes a mask of an alpha band only if that holds small whole numbers.
            masker = dataset.GetRasterBand(dataset.RasterCount)
            if masker.GetColorInterpretation() != gdal.GCI_AlphaBand:
                masker = None if band.GetMaskFlags() in (gdal.GMF_ALL_VALID, gdal.GMF_NODATA) else band.GetMaskBand()
            mask = masker.ReadAsArray(column, row, columns, rows) if masker else None
        declared, scale, offset = self._declared if self.use_declared_no_data else None, self._scale, self._offset
        with np.errstate(over="ignore", invalid="ignore"):
            values = (raw if (scale, offset) == (1, 0) else raw * np.float64(scale) + offset).astype(dtype)
            if declared is not None:
                values[raw == (raw.dtype.type(declared) if raw.dtype.kind == "f" else declared)] = np.nan
            if mask is not None:
                values[mask == 0] = np.nan
            for *ends, with_low, with_high in self.no_data_ranges:
                low, high = (dtype(np.float32(end) if raw.dtype == np.float32 else end) for end in ends)
                above, below = (
                    (values >= low if with_low else values > low),
                    (values <= high if with_high else values < high),
                )
                values[above & below] = np.nan
            self._drop_codes(raw, values)
        if self.unit != 1:
            values *= dtype(self.unit)
        return values[:: -1 if self._flipped else 1, :: -1 if self._mirrored else 1]

    def _drop_codes(self, raw: Array, values: Array) -> None:
        packed_code = raw.dtype == np.int16 and raw.min() == -32768
        # Whole numbers are several times quicker to scan, and bound the values where nothing scales them.
        scanned = raw if raw.dtype.kind in "iu" and (self._scale, self._offset) == (1, 0) else values
        lowest, highest = np.fmin.reduce(scanned, axis=None), np.fmax.reduce(scanned, axis=None)
        if lowest <= _LARGEST_CODE or highest >= self.limit or packed_code:
            coded = np.isin(values, np.array(NO_VALUE_CODES, values.dtype)) | (abs(values) >= self.limit)
            coded |= (raw == -32768) & ~np.isnan(values)
            self.undeclared.update(np.unique(raw[coded])[:5].tolist())
            values[coded] = np.nan
