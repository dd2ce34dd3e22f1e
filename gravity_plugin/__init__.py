"""Gravity: a QGIS Processing provider for gravity reductions."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .moved import redirect_old_paths

if TYPE_CHECKING:
    from qgis.core import QgsProcessingProvider
    from qgis.gui import QgisInterface

    from .plugin import GravityPlugin

__version__ = "0.1.0"

redirect_old_paths()


def classFactory(iface: QgisInterface | None) -> GravityPlugin:
    """Return the plugin. QGIS calls this."""
    from .plugin import GravityPlugin

    return GravityPlugin()


def register() -> QgsProcessingProvider:
    """Add the provider to Processing in a standalone script, and return it. A second call does no harm."""
    from .layers.compat import free_transforms_at_exit
    from .provider import add_provider

    free_transforms_at_exit()
    return add_provider()
