"""QGIS without a window, for the demo, the benchmarks and the studies."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingFeedback

import gravity_plugin

_running: list[QgsApplication] = []


class PrintedFeedback(QgsProcessingFeedback):
    """Prints what an algorithm says."""

    def pushInfo(self, text: str) -> None:
        if not text.startswith("Results:"):
            print(text, flush=True)

    def pushWarning(self, text: str) -> None:
        print(f"Warning: {text}", flush=True)


def start() -> Any:
    """Start QGIS with the provider, and return the module `processing`."""
    if not _running:
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
        _running.append(QgsApplication([], False))
        _running[0].initQgis()
        sys.path.append(str(Path(QgsApplication.pkgDataPath()) / "python" / "plugins"))
        gravity_plugin.register()
    import processing

    return processing
