"""Fresh processes, for what cannot be undone in the tests' own."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def command(*words, cwd=ROOT, **environment):
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen", **environment}
    done = subprocess.run(words, cwd=cwd, env=environment, capture_output=True, text=True, timeout=150, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def python(code, *arguments, **options):
    return command(sys.executable, "-c", code, *map(str, arguments), **options)
