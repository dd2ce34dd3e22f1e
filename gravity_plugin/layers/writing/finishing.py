"""Giving an output its style and its record, both in the file and when QGIS loads it."""

from __future__ import annotations

import functools
from collections import deque
from collections.abc import Sequence
from pathlib import Path

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QTimer

from ..compat import store_style_in_database
from ..gdal_errors import open_vector
from ..history import Record
from .sidecars import store_metadata_beside, store_style_beside
from .styles import Style


class Finisher(QgsProcessingLayerPostProcessorInterface):
    """Applies a record and a style."""

    def __init__(self, record: Record, style: Style | None, is_raster: bool = False, is_hidden: bool = False) -> None:
        super().__init__()
        self.record, self.style, self.is_raster, self.is_hidden = record, style, is_raster, is_hidden
        self.will_load = False

    def postProcessLayer(
        self,
        layer: QgsMapLayer,
        context: QgsProcessingContext | None = None,
        feedback: QgsProcessingFeedback | None = None,
    ) -> None:
        self.record.apply(layer)
        if self.style:
            self.style.apply(layer)
            layer.triggerRepaint()
        if context is not None:
            # Some versions of QGIS put the layer into the tree only after this.
            QTimer.singleShot(0, functools.partial(self._arrange, layer.id()))

    def _arrange(self, layer_id: str) -> None:
        project = QgsProject.instance()
        node = project.layerTreeRoot().findLayer(layer_id)
        if node is None:
            return
        if self.is_hidden:
            node.setItemVisibilityChecked(False)
        # The view follows only a change.
        node.setExpanded(self.is_hidden)
        node.setExpanded(not self.is_hidden)
        if self.style and self.style.shading:
            shading = project.addMapLayer(self.style.shading_of(node.layer()), False)
            node.parent().insertLayer(node.parent().children().index(node), shading).setExpanded(False)

    def on_loading(self, source: str, context: QgsProcessingContext) -> None:
        """Have QGIS apply them if it loads this result."""
        if context.willLoadLayerOnCompletion(source):
            self.will_load = True
            _waiting.append(self)
            context.layerToLoadOnCompletionDetails(source).setPostProcessor(self)

    def store(self, path: Path, table: str) -> None:
        """Keep them in a GeoPackage, or beside another file."""
        suffix, source = path.suffix.lower(), str(path.absolute())
        if suffix == ".gpkg":
            # QGIS stores metadata only for a table that is named.
            source += f"|layername={table or _first_table(path)}"
        elif table:
            return
        kind = QgsRasterLayer if suffix in (".tif", ".tiff") else QgsVectorLayer
        options = kind.LayerOptions()
        options.loadDefaultStyle = False
        layer = kind(source, path.stem, "gdal" if kind is QgsRasterLayer else "ogr", options)
        if not layer.isValid():
            return
        self.postProcessLayer(layer)
        if suffix == ".gpkg":
            layer.saveDefaultMetadata()
            if self.style:
                store_style_in_database(layer)
            return
        store_metadata_beside(layer, path)
        if self.style and suffix in (".shp", ".tif", ".tiff"):
            store_style_beside(layer, path)


# QGIS owns a post-processor, but loses its Python half unless a reference is kept.
_waiting: deque[Finisher] = deque(maxlen=10_000)


def hide_points_over_maps(finishers: Sequence[Finisher]) -> None:
    """If a run loads a map, have its points load switched off. QGIS adds layers in no fixed order."""
    if any(each.is_raster and each.will_load for each in finishers):
        for each in finishers:
            each.is_hidden |= not each.is_raster


def _first_table(path: Path) -> str:
    package = open_vector(path, f"The file '{path}' cannot be opened")
    return str(package.GetLayer(0).GetName())
