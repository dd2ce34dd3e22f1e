"""Fresh processes, for what cannot be undone in the tests' own."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def command(*words, cwd=ROOT, **environment):
    if "PYTHONPATH" in environment and "PYTHONPATH" in os.environ:
        environment["PYTHONPATH"] += os.pathsep + os.environ["PYTHONPATH"]
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen", **environment}
    done = subprocess.run(words, cwd=cwd, env=environment, capture_output=True, text=True, timeout=150, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def python(code, *arguments, **options):
    return command(sys.executable, "-c", code, *map(str, arguments), **options)


def linked_profile(folder):
    """Return a new QGIS home whose plugin is this checkout, with the machine code that it has compiled."""
    profile = folder / "home" / "profiles" / "default"
    plugin = profile / "python" / "plugins" / "gravity_plugin"
    plugin.mkdir(parents=True)
    for each in (*(ROOT / "gravity_plugin").iterdir(), ROOT / "metadata.txt"):
        (plugin / each.name).symlink_to(each)
    for version in ("QGIS3", "QGIS4"):
        (profile / "QGIS").mkdir(exist_ok=True)
        (profile / "QGIS" / f"{version}.ini").write_text("[PythonPlugins]\ngravity_plugin=true\n")
    return folder / "home"


def system_path():
    """Return a PATH whose first Python is the one that QGIS was built with."""
    return os.pathsep.join([os.path.dirname(shutil.which("qgis")), "/usr/bin", "/bin"])


def qgis_process(home, name, parameters):
    """Run an algorithm in the profile of that QGIS home, and return its answer."""
    words = [
        f"{key}={','.join(map(str, value)) if key == 'MODELS' else each}"
        for key, value in parameters.items()
        for each in (value if isinstance(value, list) and key != "MODELS" else [value])
    ]
    program = shutil.which("qgis_process.bin", path=os.path.dirname(shutil.which("qgis"))) or "qgis_process"
    answer = command(
        program,
        "run",
        f"gravity:{name}",
        "--json",
        "--",
        *words,
        cwd=home,
        QGIS_CUSTOM_CONFIG_PATH=str(home),
        PATH=system_path(),
    )
    return json.loads(answer[answer.index("{") :])
