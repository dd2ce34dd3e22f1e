"""Gravity: a QGIS Processing provider for gravity reductions."""

from __future__ import annotations

from typing import Any

__version__ = "0.1.0"


def classFactory(iface: Any) -> Any:
    """Return the plugin. QGIS calls this."""
    from .plugin import GravityPlugin

    return GravityPlugin()


def register() -> Any:
    """Add the provider to Processing in a standalone script, and return it. A second call does no harm."""
    from .provider import add_provider

    return add_provider()
