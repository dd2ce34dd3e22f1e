"""The entry point, which only adds and removes the provider and its one menu entry."""

from __future__ import annotations

import contextlib
from typing import TYPE_CHECKING

from .provider import add_provider, remove_provider
from .translation import install_translator

if TYPE_CHECKING:
    from .models.opening import OpenInModeler


class GravityPlugin:
    """What QGIS loads."""

    def __init__(self) -> None:
        self._translator = install_translator()
        self._menu_entry: OpenInModeler | None = None

    def initProcessing(self) -> None:
        """Add the provider. Without a desktop, QGIS calls only this."""
        add_provider()

    def initGui(self) -> None:
        """Add the provider and the menu entry."""
        self.initProcessing()
        # Processing's own modules are no stable API. Without them, the models still open as files.
        with contextlib.suppress(ImportError):
            from .models.opening import OpenInModeler

            self._menu_entry = OpenInModeler()
            self._menu_entry.add()

    def unload(self) -> None:
        """Remove both."""
        if self._menu_entry:
            self._menu_entry.remove()
        self._menu_entry = None
        remove_provider()
