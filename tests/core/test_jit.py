"""Compiling kernels, their cache, and what happens when numba fails."""

import importlib.util
import sys
from pathlib import Path

import numpy as np
import pytest

from gravity_plugin.core.jit import install_hint, trial
from gravity_plugin.core.packages import own_python

from ..support.processes import python

with_numba = pytest.mark.skipif(not importlib.util.find_spec("numba"), reason="needs numba")

KERNELS = """
from gravity_plugin.core.jit import kernel
@kernel
def inner(x):
    return x + 1
@kernel
def outer(x):
    return 2 * inner(x)
@kernel
def untypable(x):
    return inner(x) + len({"a": None, 1: object()})
"""
TWO_CALLS = """
import made
from gravity_plugin.core.tasks import Monitor
monitor = Monitor(on_status=print)
monitor.expect_kernels()
print([monitor.run(lambda: made.{}(10)) for _ in range(2)], made.outer(0))
"""


@pytest.fixture
def lines(tmp_path):
    """Calls a kernel twice in a new process, and returns the notes and the results."""
    (tmp_path / "made.py").write_text(KERNELS)
    places = {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    return lambda name="outer": python(TWO_CALLS.format(name), **places).splitlines()


def test_the_install_hint_fits_the_system(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    assert "OSGeo4W" in install_hint("win32")
    assert "apt install python3-numba" in install_hint("linux")
    assert f"numpy=={np.__version__}" in install_hint("darwin")
    (tmp_path / "conda-meta").mkdir()
    assert "conda install" in install_hint()


@pytest.mark.parametrize("program", ["MacOS/bin/python3", "MacOS/python", "apps/Python312/python.exe"])
def test_the_python_of_qgis_is_found_beside_it(monkeypatch, tmp_path, program):
    (tmp_path / program).parent.mkdir(parents=True)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "MacOS" / "QGIS"))
    monkeypatch.setattr(sys, "exec_prefix", str(tmp_path / "apps" / "Python312"))
    assert own_python() is None
    for system, is_refused in (("darwin", True), ("win32", False)):
        monkeypatch.setattr(sys, "platform", system)
        assert bool(trial.why_unsafe(Path(__file__))) == is_refused
    (tmp_path / program).touch()
    assert own_python() == tmp_path / program


def test_an_old_numba_is_named(lines, tmp_path):
    (tmp_path / "numba.py").write_text("__version__ = '0.50.1'")
    note, result = lines()
    assert ("version 0.50.1 is older than 0.56" in note, result) == (True, "[22, 22] 2")


def test_a_numba_that_kills_its_process_is_tried_once_and_apart(lines, tmp_path):
    tried = tmp_path / "tried"
    code = f"import os\nopen({str(tried)!r}, 'a').write('x')\ndef njit(_):\n    os.kill(os.getpid(), 9)"
    (tmp_path / "numba.py").write_text(code)
    for _ in range(2):
        note, result = lines()
        assert ("crashed a separate process" in note, result) == (True, "[22, 22] 2")
    assert tried.read_text() == "x"


@with_numba
def test_a_kernel_that_does_not_compile_falls_back(lines):
    note, result = lines("untypable")
    assert ("failed to compile" in note, result) == (True, "[13, 13] 2")


@with_numba
def test_a_damaged_cache_falls_back_once(lines, tmp_path):
    def zero_the_middle(data):
        return data[:600] + bytes(300) + data[900:]

    for ending, damage in (("nbc", zero_the_middle), ("nbi", lambda data: data[:50])):
        assert lines() == ["[22, 22] 2"]
        (file,) = (tmp_path / "cache").rglob(f"*outer*.{ending}")
        file.write_bytes(damage(file.read_bytes()))
        note, result = lines()
        assert ("cache of compiled code was damaged" in note, result) == (True, "[22, 22] 2")
        assert not list((tmp_path / "cache").rglob("*.nb?"))


@with_numba
def test_kernels_compile_where_no_folder_is_writable():
    code = """
from numba.core import caching
caching.CacheImpl._locator_classes = []
from gravity_plugin.core.mass.coverage import surface
print(surface.cell_of(3.5), len(surface.cell_of.dispatcher.signatures))
"""
    assert python(code).split() == ["3", "1"]


@with_numba
def test_the_cache_notices_an_edit_to_a_callee_or_a_constant_in_another_folder(tmp_path):
    start = "from gravity_plugin.core.jit import inlined_kernel, kernel\n"
    files = {
        "a/outer.py": start + "from ..b.inner import step\n@kernel\ndef outer(x):\n    return step(x)\n",
        "b/inner.py": start
        + "from ..values import (\n    SIZE,\n)\n@inlined_kernel\ndef step(x):\n    return x + SIZE\n",
        "values.py": "SIZE = 1\n",
    }
    for name, code in files.items():
        (tmp_path / "made" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "made" / name).write_text(code)

    def result():
        code = "from made.a import outer as m; print(m.outer(10), sum(m.outer.dispatcher.stats.cache_hits.values()))"
        return python(code, PYTHONPATH=str(tmp_path), PYTHONDONTWRITEBYTECODE="1").split()

    assert [result(), result()] == [["11", "0"], ["11", "1"]]
    (tmp_path / "made/values.py").write_text("SIZE = 2\n")
    assert result() == ["12", "0"]
    (tmp_path / "made/b/inner.py").write_text(files["b/inner.py"].replace("x +", "x *"))
    assert result() == ["20", "0"]


@with_numba
@pytest.mark.parametrize("child_fails", [False, True])
def test_a_kernel_is_compiled_ahead_in_another_process(tmp_path, child_fails):
    (tmp_path / "made.py").write_text(f"{KERNELS}\ndef call():\n    outer({'1 / 0' if child_fails else '1'})\n")
    script = """
import made
from gravity_plugin.core.jit.ahead import Ahead
ahead = Ahead(made.outer, made.call)
ahead.start()
ahead.finish(lambda: None)
print(made.outer(10), len(made.outer.dispatcher.stats.cache_hits))
"""
    found = python(script, PYTHONPATH=str(tmp_path), NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    assert found.split() == ["22", "0" if child_fails else "1"]
