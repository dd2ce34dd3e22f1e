"""A run's results. What was there before stays as it is unless the whole run succeeds."""

from __future__ import annotations

import contextlib
import functools
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Callable

import numpy as np
from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingParameterDefinition,
    QgsProcessingUtils,
)

from ...core.constants import Array
from ...core.errors import InputError
from ...core.tasks import Monitor
from ..history import HISTORY_TAG, Record
from ..log import Log
from ..reading.input_files import Claim
from .csv_files import geometry_options, without_formulas
from .destinations import Destination, check_destinations, destination_of, refuse_overwriting, text_of
from .finishing import Finisher
from .geotiff import Raster, write_geotiff
from .reloading import reload_layers
from .sinks import TableWriter, written_file
from .styles import Style
from .table_copying import require_count
from .tables import Table
from .transaction import Transaction, model_transaction, transaction


class Outputs:
    """The destinations of one run, and its results by name. Write inside `all_or_nothing`."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: Mapping[str, Any],
        context: QgsProcessingContext,
        record: Record,
        log: Log,
    ) -> None:
        self._algorithm, self._context, self.record, self._log = algorithm, context, record, log
        outputs = algorithm.destinationParameterDefinitions()
        self._values = {each.name(): parameters.get(each.name(), each.defaultValue()) for each in outputs}
        self._destinations = {each.name(): destination_of(each, self._values[each.name()], context) for each in outputs}
        self.results: dict[str, Any] = {}
        #: By output, what its layer is called, where the run knows better than the parameter's label.
        self.titles: dict[str, str] = {}
        self._temporary: list[str] = []
        self._transaction: Transaction

    def target(self, name: str) -> str:
        """Return the destination as the user gave it, or "" for an optional one that is skipped."""
        return text_of(self._values[name], self._context)

    def files(self) -> dict[str, str]:
        """Return every destination, with the ending that QGIS gives to a file name that has none."""
        return {name: destination.source for name, destination in self._destinations.items()}

    def check(self, claims: Sequence[Claim]) -> None:
        """Refuse destinations that cannot be written, or that the inputs read."""
        check_destinations(self._destinations.values(), claims)

    def protect(self, files: Iterable[Path]) -> None:
        """Refuse destinations among the files that a run has found to read."""
        claims = [Claim(f"the input '{file.name}'", str(file)) for file in files]
        for destination in self._destinations.values():
            refuse_overwriting(destination, claims)

    def write_table(self, name: str, table: Table, style: Style | None, monitor: Monitor) -> None:
        """Write features to a sink, unless it is optional and skipped."""
        destination, path = self._destinations[name], self._destinations[name].path
        if not destination.text:
            return self._skip(name)
        record = replace(
            self._record_of(name),
            facts=table.facts,
            earlier=self.record.earlier if table.earlier is None else table.earlier,
        )
        writer, finisher = TableWriter(destination, self._context), Finisher(record, style)
        destination = self._titled(destination)
        self._transaction.finishers.append(finisher)

        def in_memory(uri: str, step: Monitor) -> str:
            self._temporary.append(source := writer.to_sink(uri, table, step))
            layer = self._context.temporaryLayerStore().mapLayer(source)
            require_count(layer.featureCount(), table.count, layer.name())
            finisher.postProcessLayer(layer)
            return source

        if destination.is_memory:
            self.results[name] = in_memory(destination.text, monitor)
            self._transaction.afterwards.append(functools.partial(_load, destination, self.results[name], finisher))
            return None
        stand_in = (
            in_memory(f"memory:{destination.title or destination.label}", monitor.part(0, 0))
            if model_transaction()
            else ""
        )
        if path is None:
            return self._remote(destination, table, stand_in, finisher)
        rows, options = writer.remapped(table, monitor.part(0, 0)), []
        if path.suffix.lower() == ".csv":
            rows, options = without_formulas(rows, self._log), geometry_options(rows)
        staged = (
            self._transaction.stage_table(destination, path)
            if destination.is_part
            else self._transaction.stage_file(path)
        )
        writer.to_file(staged, rows, options, monitor)
        if written_file(staged) != staged:
            destination = destination._replace(path=path.with_suffix(".dbf"))
        return self._staged(destination, stand_in, finisher)

    def write_raster(
        self,
        name: str,
        values: Array,
        transform: Iterable[float],
        wkt: str,
        style: Style,
        *,
        bands: Sequence[str] = ("",),
        tags: Mapping[str, str] | None = None,
        double: bool = False,
        is_secondary: bool = False,
    ) -> None:
        """Write a GeoTIFF with GDAL's transform and named bands. A secondary one loads switched off."""
        destination = self._destinations[name]
        if not destination.text:
            return self._skip(name)
        values = np.asarray(values, np.float64 if double else np.float32).reshape(len(bands), *values.shape[-2:])
        raster = Raster(values, tuple(transform), wkt, bands, style.unit, self._tags() | dict(tags or {}))
        finisher = Finisher(self._record_of(name), style, is_raster=True, is_hidden=is_secondary)
        return self._write_file(destination, lambda path: write_geotiff(path, raster, destination.source), finisher)

    def write_large_raster(
        self, name: str, write: Callable[[str, Raster, str], None], style: Style, credit: str
    ) -> None:
        """Have `write` make a GeoTIFF, given its path, an empty raster with its tags, and its name for messages."""
        destination, tags = self._destinations[name], self._tags() | {"TIFFTAG_COPYRIGHT": credit}
        layout = Raster(np.zeros(0, np.float32), (), "", [""], style.unit, tags)
        finisher = Finisher(replace(self._record_of(name), credit=credit), style, is_raster=True)
        self._write_file(destination, lambda path: write(path, layout, destination.source), finisher)

    def write_text(self, name: str, text: str) -> None:
        """Write a file such as the report."""
        self.write_file(name, lambda path: Path(path).write_text(text, encoding="utf-8"))

    def write_file(self, name: str, write: Callable[[str], object]) -> None:
        """Have a function write a file that is no layer, given its path."""
        destination = self._destinations[name]

        def checked(path: str) -> None:
            try:
                write(path)
            except OSError as error:
                raise InputError(f"The file '{destination.source}' cannot be written: {error.strerror}.") from None

        self._write_file(destination, checked, None)

    @contextlib.contextmanager
    def all_or_nothing(self, monitor: Monitor | None = None) -> Iterator[None]:
        """Put what was written inside this block in place if it ends well. In a ready-made model, that model does."""
        with transaction() as own:
            self._transaction = model_transaction() or own
            try:
                yield
                own.commit(self._context, monitor or Monitor())
            except BaseException:
                for layer_id in self._temporary:
                    self._context.temporaryLayerStore().removeMapLayer(layer_id)
                raise

    def _record_of(self, name: str) -> Record:
        return replace(self.record, title=self.titles.get(name, self.record.title))

    def _titled(self, destination: Destination) -> Destination:
        return destination._replace(title=self.titles.get(destination.name, ""))

    def _tags(self) -> dict[str, str]:
        record = self.record
        tags = {"ALGORITHM": record.algorithm, "VERSION": record.version, **record.steps()[0].values}
        return tags | ({HISTORY_TAG: record.text()} if record.earlier else {})

    def _skip(self, name: str) -> None:
        flags = self._algorithm.parameterDefinition(name).flags()
        if not flags & QgsProcessingParameterDefinition.Flag.FlagOptional:
            raise InputError(f"The output {name} cannot be created. Choose a file, or a temporary layer.")

    def _write_file(self, destination: Destination, write: Callable[[str], None], finisher: Finisher | None) -> None:
        stand_in, destination = "", self._titled(destination)
        if model_transaction():
            write(stand_in := QgsProcessingUtils.generateTempFilename(Path(destination.source).name))
        if destination.path is None:
            self._transaction.remote.append(lambda _: write(destination.source))
        elif stand_in:
            _copy(stand_in, self._transaction.stage_file(destination.path), destination.source)
        else:
            write(str(self._transaction.stage_file(destination.path)))
        self._transaction.finishers += [finisher] if finisher else []
        self._staged(destination, stand_in, finisher)

    def _staged(self, destination: Destination, stand_in: str, finisher: Finisher | None) -> None:
        """Announce a result. A model's later steps read its stand-in, since it is not in place yet."""
        self.results[destination.name] = stand_in or destination.source
        self._transaction.final_sources[stand_in] = destination.source
        if finisher:
            self._transaction.afterwards.append(functools.partial(self._finish, destination, finisher))

    def _remote(self, destination: Destination, table: Table, stand_in: str, finisher: Finisher) -> None:
        def send(context: QgsProcessingContext) -> None:
            # QGIS itself sees to loading, and to appending.
            source = TableWriter(destination, context).to_sink(self._values[destination.name], table, Monitor())
            self.results[destination.name] = self._transaction.final_sources[stand_in] = source
            if not destination.appends:
                finisher.on_loading(source, context)

        self.results[destination.name] = stand_in
        self._transaction.remote.append(send)

    def _finish(self, destination: Destination, finisher: Finisher, context: QgsProcessingContext) -> None:
        """Style a result that is in place. Rows that are appended leave the layer's own style and record alone."""
        if destination.path and not destination.appends:
            try:
                finisher.store(destination.path, destination.table)
            except (InputError, OSError) as error:
                self._log.warn(f"'{destination.source}' is written, but its style and record are not: {error}")
        reload_layers(destination, finisher.record, context)
        _load(destination, destination.source, finisher, context)


def _copy(source: str, target: Path, shown: str) -> None:
    try:
        shutil.copyfile(source, target)
    except OSError as error:
        raise InputError(f"The file '{shown}' cannot be written: {error.strerror}.") from None


def _load(destination: Destination, source: str, finisher: Finisher, context: QgsProcessingContext) -> None:
    """Have QGIS load a result, if that was asked for."""
    asked, hints = destination.definition, QgsProcessingUtils.LayerHint
    if asked is not None and asked.destinationProject is not None:
        hint = hints.Raster if source.lower().endswith((".tif", ".tiff")) else hints.Vector
        # The dialog gives the parameter's label as the name.
        chosen = "" if asked.destinationName == destination.label else asked.destinationName
        title = chosen or destination.title or destination.label
        details = QgsProcessingContext.LayerDetails(title, asked.destinationProject, destination.name, hint)
        context.addLayerToLoadOnCompletion(source, details)
        if not destination.appends:
            finisher.on_loading(source, context)
