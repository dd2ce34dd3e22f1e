"""The layers that a run reads, opened before it leaves the main thread."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from typing import Any

from qgis.core import QgsProcessingUtils, QgsProperty

from ...core.errors import InputError
from ...layers.rasters import container_layer
from ...layers.sources import Source, source_of

LAYER_TYPES = ("source", "raster", "multilayer")

# QGIS deadlocks if two threads open one GeoPackage at once, and models prepare off the main thread.
_opening = threading.Lock()


class Inputs:
    """Layers and feature sources by parameter name. A failure waits in `error` until the run can raise it."""

    def __init__(self, algorithm: Any, parameters: Mapping[str, Any], context: Any) -> None:
        self.layers: dict[str, list[Any]] = {}
        self.sources: dict[str, Source] = {}
        self.error = ""
        try:
            with _opening:
                for definition in algorithm.parameterDefinitions():
                    if definition.type() in LAYER_TYPES:
                        self._open(algorithm, definition, parameters, context)
        except InputError as error:
            self.error = str(error)

    def _open(self, algorithm: Any, definition: Any, parameters: Mapping[str, Any], context: Any) -> None:
        name, value = definition.name(), evaluated(parameters.get(definition.name()), context)
        values = value if isinstance(value, list) else [] if is_empty(value) else [value]
        self.layers[name] = [_layer(definition, each, context) for each in values]
        if values and definition.type() == "source":
            features = algorithm.parameterAsSource(parameters, name, context)
            if features is not None:
                self.sources[name] = source_of(self.layers[name][0], features, parameters[name])


def label_of(definition: Any) -> str:
    """Return how a message names a parameter."""
    return f"'{definition.description()}' ({definition.name()})"


def evaluated(value: Any, context: Any) -> Any:
    """Return a parameter's value, working it out if it is an expression."""
    return value.value(context.expressionContext())[0] if isinstance(value, QgsProperty) else value


def is_empty(value: Any) -> bool:
    """Tell whether a parameter's value is one of the ways to give none."""
    return value is None or str(value) in ("", "NULL", "[]")


def _layer(definition: Any, value: Any, context: Any) -> Any:
    """Open one layer. QGIS itself would drop one from a list without a word if it does not open."""
    if hasattr(value, "providerType"):
        return value
    value = evaluated(getattr(value, "source", getattr(value, "sink", value)), context)
    is_vector, hints = definition.type() == "source", QgsProcessingUtils.LayerHint
    layer = QgsProcessingUtils.mapLayerFromString(
        str(value), context, True, hints.Vector if is_vector else hints.Raster
    )
    if layer is None and not is_vector:
        layer = container_layer(str(value))
    if layer is None:
        kind = "vector layer" if is_vector else "raster"
        raise InputError(f"{label_of(definition)}: '{value}' is missing, or is not a {kind} that QGIS can open.")
    return layer
