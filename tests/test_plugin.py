"""The plugin as a package: its layers, its loading, and its zip."""

import ast
import configparser
import shutil
import sys
import zipfile

import pytest
from qgis.core import QgsApplication, QgsVectorLayer

import gravity_plugin
from scripts import reference

from .support.processes import ROOT, command, python
from .support.running import run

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


def test_loading_imports_nothing_heavy():
    code = "import sys, scripts.headless as h; h.start(); print({'numba', 'matplotlib', 'scipy'} & set(sys.modules))"
    assert python(code).strip() == "set()"


def test_the_plugin_unloads_and_loads_again(provider):
    plugin, registry = gravity_plugin.classFactory(None), QgsApplication.processingRegistry()
    plugin.unload()
    assert registry.algorithmById("gravity:bouguer") is None
    plugin.initGui()
    assert gravity_plugin.register().name() == "Gravity"
    for algorithm in registry.providerById("gravity").algorithms():
        assert not algorithm.icon().pixmap(16).isNull()
        assert len(algorithm.shortHelpString()) > 100


def test_the_metadata_has_the_packages_version():
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt")
    assert metadata["general"]["version"] == gravity_plugin.__version__


def test_the_zip_runs_in_qgis_process_from_a_new_profile(make):
    archive, home = make.folder / "plugin.zip", make.folder / "home"
    command(sys.executable, "-m", "scripts.package", "zip", archive)
    command(sys.executable, "-m", "scripts.package", "install", archive, home / "profiles" / "default")
    with zipfile.ZipFile(archive) as files:
        assert {f"gravity_plugin/{name}" for name in ("__init__.py", "metadata.txt", "LICENSE")} <= {*files.namelist()}
        assert not any(b"from PyQt5" in files.read(name) for name in files.namelist())

    stations = make.points(10, 45, height=1000, gravity=980300)
    path, output = run("freeair", INPUT=stations, OUTPUT=make.path(".gpkg")).outputs["OUTPUT"], make.path(".gpkg")
    program = shutil.which("qgis_process.bin") or "qgis_process"
    settings = (
        f"INPUT={path}",
        "HEIGHT_FIELD=height",
        "GRAVITY_FIELD=gravity",
        f"DEMS={make.flat(1000)}",
        f"OUTPUT={output}",
    )
    log = command(
        program,
        "run",
        "gravity:bouguer",
        "--",
        *settings,
        cwd=make.folder,
        QGIS_CUSTOM_CONFIG_PATH=str(home),
        PATH="/usr/bin:/bin",
    )
    assert next(QgsVectorLayer(output).getFeatures())["topo_eff"] == pytest.approx(113.0805, abs=1e-4)
    assert "Compiling the numerical code" in log


def test_the_reference_is_current(provider):
    assert reference.PAGE.read_text(encoding="utf-8") == reference.reference(), "run 'make reference'"
