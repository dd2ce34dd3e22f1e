"""What the plugin adds to QGIS's start."""

from __future__ import annotations

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from .measuring import ROOT, target

LOAD = """
import os, sys, time
from qgis.core import QgsApplication
app = QgsApplication([], False)
app.initQgis()
sys.path.append(QgsApplication.pkgDataPath() + "/python/plugins")
import processing
began = time.perf_counter()
import gravity_plugin
gravity_plugin.classFactory(None).initGui()
print(time.perf_counter() - began, flush=True)
os._exit(0)
"""


def main() -> None:
    """Run it."""
    print("\nLoading the plugin, numpy included")
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    with tempfile.TemporaryDirectory() as folder:
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / "gravity_plugin", Path(folder, "gravity_plugin"), ignore=ignored)
        program = [sys.executable, "-c", LOAD]
        first, *later = (
            float(subprocess.check_output(program, cwd=folder, env=environment, stderr=subprocess.DEVNULL))
            for _ in range(6)
        )
    print(f"  The first time, while Python compiles it: {first:.2f} s")
    target("At every later start, s", statistics.median(later), most=0.3)
