"""An entry in the toolbox's context menu. QGIS offers its own only for the models in a user's profile."""

from __future__ import annotations

import contextlib
from typing import Any, Callable

from qgis import gui
from qgis.core import QgsApplication

from ..translation import tr
from . import ReadyModel

TITLE = "Open in the Modeler…"
#: Windows that nothing else keeps alive.
_designers: list[Any] = []


def add_menu_entry(provider_id: str) -> Callable[[], None]:
    """Add the entry, and return the function that takes it out again."""
    title = tr(TITLE)
    if hasattr(gui, "QgsProcessingToolboxContextAction"):
        return _add_to_registry(provider_id, title)
    return _add_to_processing(title)


def _open_copy(model: ReadyModel) -> None:
    try:
        from processing.modeler.ModelerDialog import ModelerDialog
    except ImportError:
        _designers.append(designer := gui.QgsModelDesignerDialog())
        designer.setModel(model.plain_copy())
    else:
        designer = ModelerDialog.create(model.plain_copy())
    designer.show()


def _add_to_registry(provider_id: str, title: str) -> Callable[[], None]:
    """Do it as QGIS does from 4.4 on."""

    def algorithm(provider: str, name: str) -> Any:
        return QgsApplication.processingRegistry().algorithmById(f"{provider}:{name}")

    class OpenInModeler(gui.QgsProcessingToolboxContextAction):
        def isCompatibleWithAlgorithm(self, providerId: str, algorithmName: str) -> bool:
            return isinstance(algorithm(providerId, algorithmName), ReadyModel)

        def trigger(self, context: gui.QgsProcessingActionContext) -> None:
            _open_copy(algorithm(context.providerId(), context.algorithmName()))

    registry = gui.QgsGui.processingGuiRegistry()
    registry.registerProviderToolboxContextAction(provider_id, OpenInModeler(title))
    return lambda: registry.deregisterProviderToolboxContextActions(provider_id)


def _add_to_processing(title: str) -> Callable[[], None]:
    from processing.gui.ContextAction import ContextAction
    from processing.gui.ProviderActions import ProviderContextMenuActions

    class OpenInModeler(ContextAction):
        def isEnabled(self) -> bool:
            return isinstance(self.itemData, ReadyModel)

        def execute(self) -> None:
            _open_copy(self.itemData)

    def remove() -> None:
        # Processing may have taken it out already.
        with contextlib.suppress(ValueError):
            ProviderContextMenuActions.deregisterProviderContextMenuActions([entry])

    entry = OpenInModeler()
    entry.name = title
    ProviderContextMenuActions.registerProviderContextMenuActions([entry])
    return remove
