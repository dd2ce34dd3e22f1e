"""Processing's own dialog, with fields preselected by their usual names. QGIS alone knows one name for each."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingUtils, QgsProject

from ...formats.columns import find_column
from .inputs import evaluated, is_empty

if TYPE_CHECKING:
    from qgis.gui import QgsAbstractProcessingParameterWidgetWrapper
    from qgis.PyQt.QtWidgets import QDialog, QWidget


def preselecting_dialog(algorithm: QgsProcessingAlgorithm, parent: QWidget | None) -> QDialog | None:
    """Return the dialog, or None for QGIS to make its own: Processing's modules are no stable API."""
    try:
        from processing.gui.AlgorithmDialog import AlgorithmDialog
    except ImportError:
        return None
    dialog = AlgorithmDialog(algorithm, parent=parent)
    wrappers = getattr(dialog.mainWidget(), "wrappers", {})
    for definition in algorithm.parameterDefinitions():
        if (role := definition.metadata().get("usual")) and definition.name() in wrappers:
            layer = wrappers[definition.parentLayerParameterName()]
            preselect = functools.partial(_preselect, wrappers[definition.name()], role)
            layer.widgetValueHasChanged.connect(preselect)
            preselect(layer)
    return dialog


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
    if (index := find_column(names, role)) is not None:
        field.setParameterValue(names[index], context)
