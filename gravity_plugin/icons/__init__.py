"""The plugin's icons: from the compiled resources.qrc, or from their files in an unbuilt checkout."""

from __future__ import annotations

import importlib
from pathlib import Path

from qgis.PyQt.QtGui import QIcon


def icon_path(name: str) -> str:
    """Return the Qt path of an icon."""
    try:
        importlib.import_module("..resources_rc", __package__)
    except ImportError:
        return str(Path(__file__).with_name(f"{name}.svg"))
    return f":/plugins/gravity/{name}.svg"


def icon(name: str) -> QIcon:
    """Return an icon."""
    return QIcon(icon_path(name))
