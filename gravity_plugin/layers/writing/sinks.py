"""A table into one of QGIS's feature sinks, with its rows counted afterwards."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from qgis.core import (
    QgsExpressionContext,
    QgsFeatureSink,
    QgsFeatureStore,
    QgsFields,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameters,
    QgsRemappingProxyFeatureSink,
    QgsVectorLayer,
)

from ...core.errors import InputError
from ...core.tasks import Monitor
from ..reading.records import are_plain, as_columns
from .destinations import Destination
from .geopackage import fill_package
from .table_copying import require_count, rows_in
from .tables import Table, unique_names

FEATURES_A_BATCH = 2048
#: GDAL indexes a GeoPackage on closing it, which cannot be cancelled, and takes a second for 80,000 points.
MOST_INDEXED = 30_000


class TableWriter:
    """Writes for one destination."""

    def __init__(self, destination: Destination, context: QgsProcessingContext) -> None:
        self._destination, self._context = destination, context

    def to_file(self, path: Path, table: Table, options: list[str], monitor: Monitor) -> None:
        """Write a new file, in the encoding that was asked for."""
        value = QgsProcessingOutputLayerDefinition(str(path))
        if self._destination.definition is not None:
            value.createOptions = {
                key: each for key, each in self._destination.definition.createOptions.items() if key != "layerName"
            }
        is_package = path.suffix.lower() == ".gpkg"
        # A new file is open nowhere else, so a second SQLite cannot upset its locks.
        in_bulk = (
            is_package
            and table.count > MOST_INDEXED
            and are_plain(table.fields, table.wkb_type, table.columns, table.shapes)
        )
        self.to_sink(
            value,
            replace(table, shapes=[]) if in_bulk else table,
            monitor,
            _package_options(table) if is_package else options,
        )
        if in_bulk:
            fill_package(str(path), table, monitor)
        require_count(rows_in(written_file(path)), table.count, self._destination.source)

    def to_sink(self, value: object, table: Table, monitor: Monitor, options: list[str] | None = None) -> str:
        """Write to anything that QGIS takes as a destination, and return what the result is opened by."""
        name, shown, layout = (
            self._destination.name,
            self._destination.source,
            (table.fields, table.wkb_type, table.crs),
        )
        try:
            parameter = QgsProcessingParameterFeatureSink(name, self._destination.label)
            sink, source = QgsProcessingParameters.parameterAsSink(
                parameter, {name: value}, *layout, self._context, layerOptions=options or []
            )
        except QgsProcessingException as error:
            raise InputError(f"The output {name} cannot be written to '{shown}': {error}") from None
        if sink is None:
            raise InputError(f"The output {name} cannot be created. Choose a file, or a temporary layer.")
        try:
            for start in range(0, table.count, FEATURES_A_BATCH):
                monitor.progress(start / table.count)
                if not sink.addFeatures(
                    table.features(slice(start, start + FEATURES_A_BATCH)), QgsFeatureSink.Flag.FastInsert
                ):
                    raise InputError(f"Not every row could be written to '{shown}': {sink.lastError()}")
            if not sink.flushBuffer():
                raise InputError(f"Not every row could be written to '{shown}': {sink.lastError()}")
        except BaseException as error:
            del sink
            self._context.temporaryLayerStore().removeMapLayer(source)
            if isinstance(error, QgsProcessingException):
                raise InputError(f"Not every row could be written to '{shown}': {error}") from None
            raise
        # This closes the file.
        del sink
        return str(source)

    def remapped(self, table: Table, monitor: Monitor) -> Table:
        """Return the rows with the fields, geometry and CRS of the layer that they are appended to, if there is one."""
        if not self._destination.appends or self._destination.definition is None:
            return table
        mapping, there = self._destination.definition.remappingDefinition(), QgsVectorLayer(self._destination.source)
        mapping.setSourceCrs(table.crs)
        if there.isValid():
            # The file numbers its new rows itself.
            fields, keys = QgsFields(), there.dataProvider().pkAttributeIndexes()
            for field in (field for index, field in enumerate(there.fields()) if index not in keys):
                fields.append(field)
            mapping.setDestinationFields(fields)
            mapping.setDestinationWkbType(there.wkbType())
            mapping.setDestinationCrs(there.crs())
        store, expressions = QgsFeatureStore(), QgsExpressionContext(self._context.expressionContext())
        expressions.setFields(table.fields)
        sink = QgsRemappingProxyFeatureSink(mapping, store)
        sink.setExpressionContext(expressions)
        sink.setTransformContext(self._context.transformContext())

        def rows() -> Iterator[tuple[object, ...]]:
            for start in range(0, table.count, FEATURES_A_BATCH):
                for feature in table.features(slice(start, start + FEATURES_A_BATCH)):
                    yield from (
                        (each.geometry().asWkb().data(), *each.attributes()) for each in sink.remapFeature(feature)
                    )

        fields = mapping.destinationFields()
        shapes, *columns = as_columns(rows(), 1 + len(fields), table.count, monitor)
        require_count(min(len(shapes), table.count), table.count, self._destination.source)
        return Table(fields, mapping.destinationWkbType(), mapping.destinationCrs(), columns, shapes)


def written_file(path: Path) -> Path:
    """Return the file that was written for a path. A Shapefile without geometry is only its .dbf."""
    return path.with_suffix(".dbf") if path.suffix.lower() == ".shp" and not path.exists() else path


def _package_options(table: Table) -> list[str]:
    """Keep a GeoPackage's own columns clear of the user's fields."""
    names, options = table.fields.names(), ["SPATIAL_INDEX=NO"] * (table.count > MOST_INDEXED)
    for option, column, is_free in (("FID", "fid", table.fid_is_key()), ("GEOMETRY_NAME", "geom", False)):
        if not is_free and column in map(str.lower, names):
            options.append(f"{option}={unique_names([*names, column])[-1]}")
    return options
