"""The package's structure: its imports, its folders, and the paths and names that were released."""

import ast
import graphlib
import importlib
import sys
from collections import defaultdict

import pytest

from gravity_plugin import moved
from gravity_plugin.algorithms import ALGORITHMS

from .support.processes import ROOT, python

PACKAGE = ROOT / "gravity_plugin"
RELEASED = [line.split() for line in (ROOT / "tests" / "released_modules.txt").read_text().splitlines()]
MAY_IMPORT = {
    "core": set(),
    "formats": {"core"},
    "reports": {"core"},
    "layers": {"core", "formats", "qgis", "osgeo"},
}


def imports_of(path):
    package = path.relative_to(ROOT / "gravity_plugin").parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = package[: len(package) + 1 - node.level] if node.level else ()
            yield (*parents, *(node.module or "").split("."))[0]


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    guarded = {*MAY_IMPORT, "algorithms", "qgis", "osgeo", "PyQt5", "PyQt6", "gravity_plugin"} - {package}
    found = {name for path in (ROOT / "gravity_plugin" / package).rglob("*.py") for name in imports_of(path)}
    assert found & guarded <= MAY_IMPORT[package]


def test_no_files_or_folders_import_one_another_in_a_cycle():
    """In every folder, the files and the subfolders can be put in an order."""
    needs = defaultdict(set)
    for path in (each for each in PACKAGE.rglob("*.py") if each.parent != PACKAGE or each.stem != "__init__"):
        own = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                for alias in node.names:
                    other = (*own[: -node.level], *filter(None, (node.module or "").split(".")), alias.name)
                    depth = next(depth for depth, pair in enumerate(zip(own, other), 1) if pair[0] != pair[1])
                    needs[own[:depth]].add(other[:depth])
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) > 200


def test_each_toolbox_group_has_one_folder_and_each_algorithm_the_file_of_its_id():
    places = {(each.GROUP.id, each.__module__.split(".")[2]) for each in ALGORITHMS}
    assert len(places) == len(dict(places)) == len({folder for _, folder in places})
    assert all(each.__module__.endswith(f".{each.NAME}") for each in ALGORITHMS)


def test_every_released_module_and_name_still_imports(provider):
    for path, *names in RELEASED:
        module = importlib.import_module(path)
        assert module is sys.modules[moved.NEW_PATHS.get(path, path)]
        assert [name for name in names if not hasattr(module, name)] == [], path
    assert set(moved.NEW_PATHS) <= {path for path, *_ in RELEASED}


def test_old_paths_work_in_every_form_of_import_and_after_a_reload():
    code = """
import sys, gravity_plugin.core.mass.walk
finders = len(sys.meta_path)
for name in [name for name in sys.modules if name.startswith("gravity_plugin")]:
    del sys.modules[name]
from gravity_plugin.core.mass import dem
from gravity_plugin.core.mass.dem import LonLatGrid
import gravity_plugin.core.mass.shelves as shelves
print(dem.LonLatGrid is LonLatGrid, shelves.__name__, len(sys.meta_path) - finders)
"""
    assert python(code).split() == ["True", "gravity_plugin.core.mass.quadtree.block_cache", "0"]
