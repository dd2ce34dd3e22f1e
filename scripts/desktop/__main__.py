"""python -m scripts.desktop ZIP FOLDER [all]

Starts QGIS in a new profile and takes the tour. It leaves screenshots and seen.json in the folder. With "all", there
is a screenshot of every dialog and model.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

SETTINGS = "[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n[locale]\noverrideFlag=true\nuserLocale=en_US\n"


def main(archive: str, folder: str, extent: str = "") -> None:
    """Run it."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as home:
        settings = Path(home, "defaults.ini")
        settings.write_text(SETTINGS)
        environment = {
            **{
                key: value for key, value in os.environ.items() if key not in ("VIRTUAL_ENV", "QGIS_CUSTOM_CONFIG_PATH")
            },
            "QT_QPA_PLATFORM": "xcb",
            # QGIS takes its Python from the first one on the PATH.
            "PATH": os.pathsep.join([os.path.dirname(shutil.which("qgis") or ""), "/usr/bin", "/bin"]),
            "TOUR": os.pathsep.join([os.path.abspath(archive), os.path.abspath(folder), extent]),
        }
        screen = ["xvfb-run", "-a", "-s", "-screen 0 1500x1400x24"]
        options = ["--nologo", "--noversioncheck", "--profiles-path", home, "--globalsettingsfile", str(settings)]
        tour = ["--code", str(Path(__file__).with_name("tour.py"))]
        subprocess.run([*screen, "timeout", "400", "qgis", *options, *tour], env=environment, cwd=home, check=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
