"""The entry point, which only adds and removes the provider."""

from __future__ import annotations

from .provider import add_provider, remove_provider


class GravityPlugin:
    """What QGIS loads."""

    def initProcessing(self) -> None:
        """Add the provider. Without a desktop, QGIS calls only this."""
        add_provider()

    def initGui(self) -> None:
        """Add the provider."""
        self.initProcessing()

    def unload(self) -> None:
        """Remove the provider."""
        remove_provider()
