"""The Python packages that QGIS may lack, and how each system installs them."""

from __future__ import annotations

import importlib
import sys
from pathlib import Path

import numpy as np

from .errors import InputError


def own_python() -> Path | None:
    """Return the Python program of this installation. Inside QGIS, `sys.executable` can be QGIS itself."""
    running, prefix = Path(sys.executable or "."), Path(sys.exec_prefix)
    if running.name.lower().startswith("python") and running.is_file():
        return running
    names = ("python{}.{}".format(*sys.version_info), "python3", "python", "python.exe")
    folders = (prefix / "bin", prefix, running.parent / "bin", running.parent)
    return next((folder / name for folder in folders for name in names if (folder / name).is_file()), None)


def how_to_install(package: str, platform: str | None = None, least: str = "") -> str:
    """Return the steps, as part of a sentence, that install a package in at least some version."""
    platform = platform or sys.platform
    if platform == sys.platform and (Path(sys.prefix) / "conda-meta").is_dir():
        return f"run 'conda install -c conda-forge {package}' in the environment of QGIS"
    if platform == "win32":
        return f"run OSGeo4W Setup, choose Advanced Install, and add the package python3-{package}"
    wanted = f'"{package}>={least}"' if least else package
    # Another numpy would break the GDAL of QGIS.
    pip = f'"{own_python() or "python3"}" -m pip install --user {wanted} numpy=={np.__version__}'
    if platform == "linux":
        return f"run 'sudo apt install python3-{package}' on Debian or Ubuntu, or else '{pip}'"
    return f"run '{pip}' in the Terminal"


def brief(error: BaseException) -> str:
    """Return an error's kind and first line. Those of a broken package can fill pages."""
    return f"{type(error).__name__}: {''.join(str(error).strip().splitlines()[:1])[:200].rstrip('.')}"


def require_scipy() -> None:
    """Raise InputError unless scipy can be used."""
    try:
        # A scipy that was built for another numpy fails only in its compiled parts.
        importlib.import_module("scipy.ndimage")
    except Exception as error:
        absent = isinstance(error, ModuleNotFoundError) and (error.name or "").startswith("scipy")
        state = "is not installed" if absent else f"cannot be loaded ({brief(error)})"
        raise InputError(
            f"This algorithm needs the Python package scipy, which {state}. To install it, {how_to_install('scipy')}, "
            "and restart QGIS."
        ) from None
