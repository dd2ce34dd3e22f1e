"""Showing the new content in the layers that were open on a file when it was replaced."""

from __future__ import annotations

import functools
from typing import Callable

from qgis.core import QgsDataProvider, QgsMapLayer, QgsMapLayerStore, QgsProcessingContext, QgsProject
from qgis.PyQt.QtCore import QCoreApplication, QObject, pyqtSignal, pyqtSlot

from ..history import Record
from ..places import is_same_file, place_in
from ..reading.sources import place_of
from .destinations import Destination


class _MainThread(QObject):
    """Does work in the thread of the project's layers: at once if asked from there, and else in its turn."""

    asked = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.moveToThread(QCoreApplication.instance().thread())
        self.asked.connect(self._do)

    @pyqtSlot(object)
    def _do(self, work: Callable[[], None]) -> None:
        work()


_main_thread = functools.cache(_MainThread)


def reload_layers(destination: Destination, record: Record, context: QgsProcessingContext) -> None:
    """Reload the layers of the project, and of the run's context, that show a destination."""
    _reload_in(context.temporaryLayerStore(), destination, record)
    project = context.project() or QgsProject.instance()
    if project.thread() == context.thread():
        _reload_in(project, destination, record)
    else:
        _main_thread().asked.emit(lambda: _reload_in(QgsProject.instance(), destination, record))


def _reload_in(store: QgsProject | QgsMapLayerStore, destination: Destination, record: Record) -> None:
    for layer in store.mapLayers().values():
        if _shows(layer, destination) and not layer.isEditable():
            layer.reload()
            if not destination.appends:
                # Reloading alone keeps the old extent and fields.
                layer.setDataSource(
                    layer.source(), layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions()
                )
                record.apply(layer)
            layer.triggerRepaint()


def _shows(layer: QgsMapLayer, destination: Destination) -> bool:
    path = place_in(layer.source()).path
    if path is None or destination.path is None or not is_same_file(path, destination.path):
        return False
    return not destination.table or place_of(layer).table.lower() == destination.table.lower()
