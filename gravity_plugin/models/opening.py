"""An entry in the toolbox's context menu. QGIS offers its own only for the models in a user's profile."""

from __future__ import annotations

from processing.gui.ContextAction import ContextAction
from processing.gui.ProviderActions import ProviderContextMenuActions

from ..translation import tr
from . import ReadyModel


class OpenInModeler(ContextAction):
    """Opens a copy of a ready-made model."""

    def __init__(self) -> None:
        super().__init__()
        self.name = tr("Open in the Modeler…")

    def add(self) -> None:
        """Put it into the menu."""
        ProviderContextMenuActions.registerProviderContextMenuActions([self])

    def remove(self) -> None:
        """Take it out of the menu, unless Processing has done so."""
        if self in ProviderContextMenuActions.actions:
            ProviderContextMenuActions.deregisterProviderContextMenuActions([self])

    def isEnabled(self) -> bool:
        return isinstance(self.itemData, ReadyModel)

    def execute(self) -> None:
        from processing.modeler.ModelerDialog import ModelerDialog

        ModelerDialog.create(self.itemData.plain_copy()).show()
