"""Processing's own dialog, with fields preselected by their usual names. QGIS alone knows one name for each."""

from __future__ import annotations

import functools
import importlib
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingUtils, QgsProject
from qgis.PyQt.QtWidgets import QMainWindow, QWidget

from ...formats.columns import find_column
from ...layers.history import newest_result, steps_in
from ...layers.places import place_in
from ...layers.reading.sidecars import record_beside
from ...reports.fields import MAPPED
from .inputs import evaluated, is_empty

if TYPE_CHECKING:
    from qgis.gui import QgsAbstractProcessingParameterWidgetWrapper

#: The modules and classes of Processing's dialog: from QGIS 4.2 on, and before.
_DIALOGS = {"algorithm_widget": "AlgorithmWidget", "AlgorithmDialog": "AlgorithmDialog"}


def preselecting_dialog(algorithm: QgsProcessingAlgorithm, parent: QWidget | None) -> QWidget | None:
    """Return the dialog, or None for QGIS to make its own: Processing's modules are no stable API."""
    for module, name in _DIALOGS.items():
        try:
            kind = getattr(importlib.import_module(f"processing.gui.{module}"), name)
        except (ImportError, AttributeError):
            continue
        # The newer one docks in a main window, and takes no other parent.
        fits = name == "AlgorithmDialog" or isinstance(parent, QMainWindow)
        dialog = kind(algorithm, parent=parent if fits else None)
        _connect(algorithm, dialog.mainWidget())
        return dialog
    return None


def _connect(algorithm: QgsProcessingAlgorithm, panel: QWidget) -> None:
    # From QGIS 4.4 on, the panel has a method in place of the dictionary.
    wrapper_of: Any = getattr(panel, "wrapper", None) or getattr(panel, "wrappers", {}).get
    for definition in algorithm.parameterDefinitions():
        if (role := definition.metadata().get("usual")) and (field := wrapper_of(definition.name())) is not None:
            layer = wrapper_of(definition.parentLayerParameterName())
            preselect = functools.partial(_preselect, field, role)
            layer.widgetValueHasChanged.connect(preselect)
            preselect(layer)


def _preselect(
    field: QgsAbstractProcessingParameterWidgetWrapper,
    role: str,
    layer_wrapper: QgsAbstractProcessingParameterWidgetWrapper,
) -> None:
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    value = layer_wrapper.parameterValue()
    source = evaluated(getattr(value, "source", value), context)
    layer = None if is_empty(source) else QgsProcessingUtils.mapLayerFromString(str(source), context)
    names = layer.fields().names() if layer is not None and hasattr(layer, "fields") else []
    steps = (
        steps_in(record_beside(place_in(layer.source()).path, layer.metadata())) if layer is not None and names else ()
    )
    if role == "anomaly" and (newest := newest_result(steps, [name for name in MAPPED if name in names])):
        field.setParameterValue(newest, context)
    elif (index := find_column(names, role)) is not None:
        field.setParameterValue(names[index], context)
