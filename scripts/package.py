"""Build the plugin's zip, or install it: python -m scripts.package zip ZIP | install ZIP PROFILE"""

from __future__ import annotations

import shutil
import sys
import zipfile
from pathlib import Path

from .manual import manual_files

ROOT = Path(__file__).resolve().parents[1]
PLUGIN = "gravity_plugin"


def build_zip(path: Path) -> None:
    """Write the one folder that QGIS's plugin manager expects."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in sorted((ROOT / PLUGIN).rglob("*")):
            if file.is_file() and "__pycache__" not in file.parts:
                archive.write(file, file.relative_to(ROOT))
        for name in ("metadata.txt", "LICENSE"):
            archive.write(ROOT / name, f"{PLUGIN}/{name}")
        for name, content in manual_files().items():
            archive.writestr(f"{PLUGIN}/help/{name}", content)
    print(f"Wrote {path}")


def install(path: Path, profile: Path) -> None:
    """Unpack the zip into a QGIS profile, in place of an older copy, and switch the plugin on."""
    from qgis.PyQt.QtCore import QSettings

    target = profile / "python" / "plugins" / PLUGIN
    if target.is_symlink():
        target.unlink()
    shutil.rmtree(target, ignore_errors=True)
    with zipfile.ZipFile(path) as archive:
        archive.extractall(target.parent)
    version = "QGIS4" if "QGIS4" in profile.parts else "QGIS3"
    settings = QSettings(str(profile / "QGIS" / f"{version}.ini"), QSettings.Format.IniFormat)
    settings.setValue(f"PythonPlugins/{PLUGIN}", True)
    settings.sync()
    print(f"Installed in {target}. Restart QGIS if it is running.")


if __name__ == "__main__":
    command = {"zip": build_zip, "install": install}[sys.argv[1]]
    command(*map(Path, sys.argv[2:]))
