"""What a run takes from its layers before it leaves the main thread."""

from __future__ import annotations

import os
import re
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingParameterDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsReferencedRectangle,
)

from ...core.errors import InputError
from ...layers.reading.input_files import Claim, claims_of
from ...layers.reading.rasters import container_layer
from ...layers.reading.sources import RasterSource, Source, raster_source_of, source_of

LAYER_TYPES = ("source", "raster", "multilayer")

# QGIS deadlocks if two threads open one GeoPackage at once, and models prepare off the main thread.
_opening = threading.Lock()


class Inputs:
    """By parameter name, all that a run needs of its layers. A failure waits in `error` until the run can raise it."""

    def __init__(
        self, algorithm: QgsProcessingAlgorithm, parameters: Mapping[str, Any], context: QgsProcessingContext
    ) -> None:
        self.layers: dict[str, list[QgsMapLayer]] = {}
        self.sources: dict[str, Source] = {}
        self.rasters: dict[str, list[RasterSource]] = {}
        #: Extents and CRSs that were given as layers, and numbers that were given in place of a raster.
        self.values: dict[str, Any] = {}
        #: What no output may replace.
        self.claims: list[Claim] = []
        self.error = ""
        try:
            with _opening:
                for definition in algorithm.parameterDefinitions():
                    self._take(algorithm, definition, parameters, context)
        except InputError as error:
            self.error = str(error)

    def _take(
        self,
        algorithm: QgsProcessingAlgorithm,
        definition: QgsProcessingParameterDefinition,
        parameters: Mapping[str, Any],
        context: QgsProcessingContext,
    ) -> None:
        name, kind = definition.name(), definition.type()
        value, layers = evaluated(parameters.get(name), context), []
        if definition.metadata().get("takes_number") and _is_number(value):
            self.values[name] = float(str(value))
        elif kind in LAYER_TYPES:
            values = value if isinstance(value, list) else [] if is_empty(value) else [value]
            self.layers[name] = layers = [_layer(definition, each, context) for each in values]
            if kind != "source":
                self.rasters[name] = [raster_source_of(layer) for layer in layers]
            elif layers and (features := algorithm.parameterAsSource(parameters, name, context)) is not None:
                self.sources[name] = source_of(layers[0], features, value)
        elif kind == "file" and (path := algorithm.parameterAsFile(parameters, name, context)):
            self.claims.append(Claim(f"the input '{Path(path).name}'", path))
        elif kind in ("extent", "crs") and (layer := _layer_named(value, context)) is not None:
            layers = [layer]
            self.values[name] = layer.crs() if kind == "crs" else QgsReferencedRectangle(layer.extent(), layer.crs())
        self.claims += [claim for layer in layers for claim in claims_of(layer)]


def label_of(definition: QgsProcessingParameterDefinition) -> str:
    """Return how a message names a parameter."""
    return f"'{definition.description()}' ({definition.name()})"


def evaluated(value: object, context: QgsProcessingContext) -> object:
    """Return a parameter's value, working it out if it is an expression."""
    return value.value(context.expressionContext())[0] if isinstance(value, QgsProperty) else value


def with_plain_numbers(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Return the parameters with Python's numbers in place of numpy's, which QGIS would read as 0."""
    return {name: value.item() if isinstance(value, np.generic) else value for name, value in parameters.items()}


def is_empty(value: object) -> bool:
    """Tell whether a parameter's value is one of the ways to give none."""
    return value is None or str(value) in ("", "NULL", "[]")


def _is_number(value: object) -> bool:
    return isinstance(value, (int, float, str, np.number)) and bool(
        re.fullmatch(r"[-+]?[\d]*\.?\d+\.?(e[-+]?\d+)?", str(value).strip())
    )


def _layer_named(value: object, context: QgsProcessingContext) -> QgsMapLayer | None:
    """Return the layer that stands for an extent or a CRS, if one does."""
    value = evaluated(getattr(value, "source", getattr(value, "sink", value)), context)
    if isinstance(value, str) and value:
        return QgsProcessingUtils.mapLayerFromString(value, context, os.path.exists(value.partition("|")[0]))
    return value if isinstance(value, QgsMapLayer) else None


def _layer(definition: QgsProcessingParameterDefinition, value: object, context: QgsProcessingContext) -> QgsMapLayer:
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
