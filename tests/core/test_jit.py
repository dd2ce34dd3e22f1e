"""Compiling kernels, and their cache."""

import numpy as np

from gravity_plugin.core.jit import install_hint

from ..support.processes import python


def test_the_install_hint_fits_the_system():
    assert "OSGeo4W" in install_hint("win32")
    assert "apt install python3-numba" in install_hint("linux")
    assert f"numpy=={np.__version__}" in install_hint("darwin")


def test_kernels_compile_where_no_folder_is_writable():
    code = """
from numba.core import caching
caching.CacheImpl._locator_classes = []
from gravity_plugin.core.mass.coverage import surface
print(surface.cell_of(3.5), len(surface.cell_of.signatures))
"""
    assert python(code).split() == ["3", "1"]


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
        code = "from made.a import outer as m; print(m.outer(10), sum(m.outer.stats.cache_hits.values()))"
        return python(code, PYTHONPATH=str(tmp_path), PYTHONDONTWRITEBYTECODE="1").split()

    assert [result(), result()] == [["11", "0"], ["11", "1"]]
    (tmp_path / "made/values.py").write_text("SIZE = 2\n")
    assert result() == ["12", "0"]
    (tmp_path / "made/b/inner.py").write_text(files["b/inner.py"].replace("x +", "x *"))
    assert result() == ["20", "0"]
