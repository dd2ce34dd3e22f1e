"""Giving an output its style and its record, both in the file and when QGIS loads it."""

from __future__ import annotations

import re
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import QgsProcessingLayerPostProcessorInterface, QgsRasterLayer, QgsVectorLayer

from .compat import store_style_in_database
from .styles import Style

# QGIS owns a post-processor, but loses its Python half unless a reference is kept.
_waiting: deque[Any] = deque(maxlen=10_000)


@dataclass(frozen=True)
class Record:
    """What made a layer."""

    algorithm: str
    title: str
    version: str
    #: Parameter name, label and value.
    settings: tuple[tuple[str, str, str], ...]

    def apply(self, layer: Any) -> None:
        """Write this into a layer's metadata."""
        lines = [f"{name} = {value}" for name, _, value in self.settings]
        metadata = layer.metadata()
        metadata.setTitle(self.title)
        metadata.setAbstract("\n".join([f"Made by {self.algorithm}, Gravity {self.version}.", *lines]))
        metadata.setHistory([f"{self.algorithm} {self.version}: {'; '.join(lines)}"])
        layer.setMetadata(metadata)


def recorded_settings(layer: Any) -> dict[str, str]:
    """Return the settings in a layer's record, and its ALGORITHM; nothing if this plugin did not make it."""
    first, *lines = layer.metadata().abstract().split("\n")
    made = re.match(r"Made by (gravity:\w+),", first)
    return {"ALGORITHM": made[1], **dict(line.partition(" = ")[::2] for line in lines)} if made else {}


class _Finisher(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, record: Record, style: Style | None) -> None:
        super().__init__()
        self.record, self.style = record, style

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self.record.apply(layer)
        if self.style:
            self.style.apply(layer)
            layer.triggerRepaint()


def finish_layer(destination: str, record: Record, style: Style | None, context: Any) -> None:
    """Style and describe a layer that has been written and closed."""
    finisher = _Finisher(record, style)
    if context.willLoadLayerOnCompletion(destination):
        _waiting.append(finisher)
        context.layerToLoadOnCompletionDetails(destination).setPostProcessor(finisher)

    in_memory = context.temporaryLayerStore().mapLayer(destination)
    if in_memory is not None:
        finisher.postProcessLayer(in_memory, context, None)
        return
    path = Path(destination.partition("|")[0])
    if not path.is_file():
        return
    suffix, destination = path.suffix.lower(), str(path.absolute()) + "".join(destination.partition("|")[1:])
    if suffix == ".gpkg" and "|" not in destination:
        # QGIS stores metadata only for a table that is named.
        package = gdal.OpenEx(destination, gdal.OF_VECTOR)
        destination += f"|layername={package.GetLayer(0).GetName()}"
        del package
    kind = QgsRasterLayer if suffix in (".tif", ".tiff") else QgsVectorLayer
    options = kind.LayerOptions()
    options.loadDefaultStyle = False
    layer = kind(destination, path.stem, "gdal" if kind is QgsRasterLayer else "ogr", options)
    if layer.isValid():
        finisher.postProcessLayer(layer, context, None)
        layer.saveDefaultMetadata()
        if style and suffix in (".shp", ".tif", ".tiff"):
            layer.saveNamedStyle(str(path.with_suffix(".qml")))
        elif style and suffix == ".gpkg":
            store_style_in_database(layer)
