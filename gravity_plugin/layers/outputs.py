"""Writing results. Whatever a run has written is taken back if it then fails or is cancelled."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsFeatureSink, QgsProcessingParameterDefinition, QgsProcessingUtils, QgsVectorFileWriter

from ..core.errors import InputError
from ..core.tasks import Monitor
from .csv_files import geometry_options, without_formulas
from .finishing import Record, finish_layer
from .gdal_errors import gdal_errors
from .log import Log
from .package_writing import fill_package
from .records import are_plain
from .styles import Style
from .tables import Table, unique_names

FEATURES_A_BATCH = 2048
#: GDAL indexes a GeoPackage on closing it, which cannot be cancelled, and takes a second for 80,000 points.
MOST_INDEXED = 30_000


class Outputs:
    """The destinations of one run, and its results by name."""

    def __init__(self, algorithm: Any, parameters: Mapping[str, Any], context: Any, record: Record, log: Log) -> None:
        self._algorithm, self._parameters, self._context, self._record = algorithm, parameters, context, record
        self._log = log
        self.results: dict[str, Any] = {}
        self._written: list[str] = []
        self._styles: dict[str, Style | None] = {}

    def target(self, name: str) -> str:
        """Return the destination as the user gave it, or "" for an optional one that is skipped."""
        value = self._parameters.get(name, self._algorithm.parameterDefinition(name).defaultValue())
        value = getattr(value, "sink", value)
        if hasattr(value, "valueAsString"):
            value = value.valueAsString(self._context.expressionContext())[0]
        return str(value or "")

    def files(self) -> dict[str, str]:
        """Return every destination, with the ending that QGIS gives to a file name that has none."""
        found = {}
        for definition in self._algorithm.destinationParameterDefinitions():
            target = self.target(definition.name())
            bare = (
                target not in ("", "TEMPORARY_OUTPUT") and not Path(target).suffix and not re.match(r"\w{2,}:", target)
            )
            found[definition.name()] = f"{target}.{definition.defaultFileExtension()}" if bare else target
        return found

    def write_table(self, name: str, table: Table, style: Style | None, monitor: Monitor) -> None:
        """Write features to a sink, unless it is optional and skipped."""
        optional = (
            self._algorithm.parameterDefinition(name).flags() & QgsProcessingParameterDefinition.Flag.FlagOptional
        )
        if not self.target(name) and optional:
            return
        options = _package_options(table) if ".gpkg" in self.files()[name].lower() else []
        if self.files()[name].lower().endswith(".csv"):
            table, options = without_formulas(table, self._log), geometry_options(table)
        layout = (table.fields, table.wkb_type, table.crs)
        sink, destination = self._algorithm.parameterAsSink(
            self._parameters, name, self._context, *layout, layerOptions=options
        )
        if sink is None:
            raise InputError(f"The output {name} cannot be created. Choose a file, or a temporary layer.")
        self._written.append(destination)
        # A file that was replaced as a whole is open nowhere else, so a second SQLite cannot upset its locks.
        whole = destination == self.files()[name]
        appends = getattr(self._parameters.get(name), "useRemapping", bool)()
        is_package = whole and not appends and destination.lower().endswith(".gpkg") and os.path.isfile(destination)
        is_large = table.count > MOST_INDEXED
        in_bulk = is_package and is_large and are_plain(table.fields, table.wkb_type, table.columns, table.shapes)
        try:
            for start in range(0, 0 if in_bulk else table.count, FEATURES_A_BATCH):
                monitor.progress(start / table.count)
                batch = table.features(slice(start, start + FEATURES_A_BATCH))
                if not sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert):
                    raise InputError(f"Not every row could be written to '{destination}': {sink.lastError()}")
        finally:
            # This closes the file.
            del sink
        # A Shapefile without geometry is only its .dbf.
        if destination.lower().endswith(".shp") and not os.path.exists(destination):
            destination = self._renamed(destination, destination[:-3] + "dbf")
        if in_bulk:
            fill_package(destination, table, monitor)
        self.results[name], self._styles[destination] = destination, style

    def write_raster(
        self,
        name: str,
        values: Any,
        transform: Iterable[float],
        wkt: str,
        style: Style,
        *,
        bands: Sequence[str] = ("",),
        tags: Mapping[str, str] | None = None,
        double: bool = False,
    ) -> None:
        """Write a GeoTIFF with NaN as no-data, GDAL's transform, and named bands."""
        if not self.target(name) and name != "OUTPUT":
            return
        values = np.asarray(values, np.float64 if double else np.float32).reshape(len(bands), *values.shape[-2:])
        parameters = {name: self.target(name), **self._parameters}
        path = self._algorithm.parameterAsOutputLayer(parameters, name, self._context)
        if not path.lower().endswith((".tif", ".tiff")):
            raise InputError(f"The output {name} is written as a GeoTIFF. Give '{path}' the ending .tif.")
        with gdal_errors(f"The raster '{path}' cannot be written"):
            options = ["COMPRESS=DEFLATE", "PREDICTOR=3", "ZLEVEL=1", "TILED=YES", "BIGTIFF=IF_SAFER"]
            dataset = gdal.GetDriverByName("GTiff").Create(
                path, *values.shape[::-1], gdal.GDT_Float64 if double else gdal.GDT_Float32, options
            )
            if dataset is None:
                raise RuntimeError("it cannot be created")
            self._written.append(path)
            dataset.SetGeoTransform(tuple(transform))
            dataset.SetProjection(wkt)
            settings = {setting: value for setting, _, value in self._record.settings} | dict(tags or {})
            dataset.SetMetadata({"ALGORITHM": self._record.algorithm, "VERSION": self._record.version, **settings})
            for number, (title, layer) in enumerate(zip(bands, values), 1):
                band = dataset.GetRasterBand(number)
                band.SetDescription(title)
                band.SetNoDataValue(np.nan)
                band.SetUnitType(style.unit)
                band.WriteArray(layer)
            band = dataset = None
            if gdal.GetLastErrorType() >= gdal.CE_Failure:
                raise RuntimeError("writing failed")
        self.results[name], self._styles[path] = path, style

    def write_text(self, name: str, text: str) -> None:
        """Write a file such as the report."""
        path = self._algorithm.parameterAsFileOutput(self._parameters, name, self._context)
        try:
            with open(path, "w", encoding="utf-8") as file:
                self._written.append(path)
                file.write(text)
        except OSError as error:
            raise InputError(f"The file '{path}' cannot be written: {error.strerror}.") from error
        self.results[name] = path

    @contextlib.contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """Style what was written inside this block if it ends well, and else remove it."""
        try:
            yield
        except BaseException:
            loading = self._context.layersToLoadOnCompletion()
            self._context.setLayersToLoadOnCompletion(
                {key: loading[key] for key in loading if key not in self._written}
            )
            for destination in self._written:
                with contextlib.suppress(OSError, RuntimeError):
                    self._discard(destination)
            raise
        for destination, style in self._styles.items():
            finish_layer(destination, self._record, style, self._context)

    def _renamed(self, old: str, new: str) -> str:
        loading = self._context.layersToLoadOnCompletion()
        self._context.setLayersToLoadOnCompletion({new if key == old else key: each for key, each in loading.items()})
        self._written.append(new)
        return new

    def _discard(self, destination: str) -> None:
        path, _, table = destination.partition("|layername=")
        if self._context.temporaryLayerStore().mapLayer(destination) is not None:
            self._context.temporaryLayerStore().removeMapLayer(destination)
        elif not os.path.isfile(path):
            layer = QgsProcessingUtils.mapLayerFromString(destination, self._context)
            if layer is not None:
                layer.dataProvider().truncate()
        elif table:
            gdal.OpenEx(path, gdal.OF_VECTOR | gdal.OF_UPDATE).DeleteLayer(table)
        elif path.lower().endswith(".shp"):
            QgsVectorFileWriter.deleteShapeFile(path)
        else:
            Path(path).unlink()


def _package_options(table: Table) -> list[str]:
    """Keep a GeoPackage's own columns clear of the user's fields."""
    names, options = table.fields.names(), ["SPATIAL_INDEX=NO"] * (table.count > MOST_INDEXED)
    for option, column, is_free in (("FID", "fid", table.fid_is_key()), ("GEOMETRY_NAME", "geom", False)):
        if not is_free and column in map(str.lower, names):
            options.append(f"{option}={unique_names([*names, column])[-1]}")
    return options
