"""One band of a raster file, read north up, in real units, with NaN for every kind of no-data."""

from __future__ import annotations

import threading
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from osgeo import gdal

from ..formats.numbers import HUGE, NO_VALUE_CODES
from .gdal_errors import gdal_errors

_LARGEST_CODE = max(code for code in NO_VALUE_CODES if code < 0)


def open_dataset(source: str, name: str) -> Any:
    """Open a raster with GDAL."""
    with gdal_errors(f"The raster '{name}' cannot be opened"):
        dataset = gdal.OpenEx(source, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR)
        if dataset is None:
            raise RuntimeError("it is missing, or not a raster")
    return dataset


@dataclass
class Band:
    """The first band of a dataset. `transform` maps (column, row, 1) of the north-up view to x and y."""

    name: str
    source: str
    dataset: Any
    #: Multiplies the values after the file's own scale and offset.
    unit: float = 1.0
    use_declared_no_data: bool = True
    #: No-data ranges set on the layer: low, high, and whether each end is included.
    no_data_ranges: tuple[tuple[float, float, bool, bool], ...] = ()
    #: Values at least this large, in the file's unit, are codes and not data.
    limit: float = HUGE
    #: No-data codes that were met, though nothing declares them.
    undeclared: set[float] = field(default_factory=set)

    def __post_init__(self) -> None:
        self._lock = threading.Lock()
        self.columns, self.rows = self.dataset.RasterXSize, self.dataset.RasterYSize
        x, x_by_column, x_by_row, y, y_by_column, y_by_row = self.dataset.GetGeoTransform()
        self.transform = np.array([[x_by_column, x_by_row, x], [y_by_column, y_by_row, y]])
        upright = x_by_row == y_by_column == 0
        self._mirrored, self._flipped = upright and x_by_column < 0, upright and y_by_row > 0
        for axis, (reverse, count) in enumerate(((self._mirrored, self.columns), (self._flipped, self.rows))):
            if reverse:
                self.transform[:, 2] += count * self.transform[:, axis]
                self.transform[:, axis] *= -1

    @property
    def reversed_axes(self) -> tuple[bool, bool]:
        """Tell whether the file's columns run westward, and whether its rows run northward."""
        return self._mirrored, self._flipped

    def read(self, column: int, row: int, columns: int, rows: int, dtype: Any = np.float32) -> Any:
        """Return a window that lies inside the band."""
        column = self.columns - column - columns if self._mirrored else column
        row = self.rows - row - rows if self._flipped else row
        with self._lock, gdal_errors(f"The raster '{self.name}' is damaged or cut short, and cannot be read"):
            band = self.dataset.GetRasterBand(1)
            raw = band.ReadAsArray(column, row, columns, rows)
            if raw is None:
                raise RuntimeError("GDAL gave no data")
            # GDAL makes a mask of an alpha band only if that holds small whole numbers.
            masker = self.dataset.GetRasterBand(self.dataset.RasterCount)
            if masker.GetColorInterpretation() != gdal.GCI_AlphaBand:
                masker = band.GetMaskBand() if band.GetMaskFlags() & gdal.GMF_PER_DATASET else None
            mask = masker.ReadAsArray(column, row, columns, rows) if masker else None
            declared = band.GetNoDataValue() if self.use_declared_no_data else None
            scale, offset = band.GetScale() or 1.0, band.GetOffset() or 0.0
        with np.errstate(over="ignore", invalid="ignore"):
            values = (raw if (scale, offset) == (1, 0) else raw * np.float64(scale) + offset).astype(dtype)
            if declared is not None:
                values[raw == (raw.dtype.type(declared) if raw.dtype.kind == "f" else declared)] = np.nan
            if mask is not None:
                values[mask == 0] = np.nan
            for low, high, with_low, with_high in self.no_data_ranges:
                low, high = (dtype(np.float32(end) if raw.dtype == np.float32 else end) for end in (low, high))
                above, below = (
                    (values >= low if with_low else values > low),
                    (values <= high if with_high else values < high),
                )
                values[above & below] = np.nan
            self._drop_codes(raw, values)
        if self.unit != 1:
            values *= dtype(self.unit)
        return values[:: -1 if self._flipped else 1, :: -1 if self._mirrored else 1]

    def _drop_codes(self, raw: Any, values: Any) -> None:
        lowest, highest = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
        packed_code = raw.dtype == np.int16 and raw.min() == -32768
        if lowest <= _LARGEST_CODE or highest >= self.limit or packed_code:
            coded = np.isin(values, np.array(NO_VALUE_CODES, values.dtype)) | (abs(values) >= self.limit)
            coded |= (raw == -32768) & ~np.isnan(values)
            self.undeclared.update(np.unique(raw[coded])[:5].tolist())
            values[coded] = np.nan
