"""The entry point, which only adds and removes the provider and its one menu entry."""

from __future__ import annotations

import contextlib
from typing import Callable

from .provider import PROVIDER_ID, add_provider, remove_provider
from .translation import install_translator


class GravityPlugin:
    """What QGIS loads."""

    def __init__(self) -> None:
        self._translator = install_translator()
        self._remove_menu_entry: Callable[[], None] | None = None

    def initProcessing(self) -> None:
        """Add the provider. Without a desktop, QGIS calls only this."""
        add_provider()

    def initGui(self) -> None:
        """Add the provider and the menu entry."""
        self.initProcessing()
        # Processing's own modules are no stable API. Without them, the models still open as files.
        with contextlib.suppress(ImportError, AttributeError):
            from .models.opening import add_menu_entry

            self._remove_menu_entry = add_menu_entry(PROVIDER_ID)

    def unload(self) -> None:
        """Remove both."""
        try:
            if self._remove_menu_entry:
                self._remove_menu_entry()
        finally:
            self._remove_menu_entry = None
            remove_provider()
