"""The plugin as a package: its loading, its toolbox, and its public names."""

import ast
import configparser
import enum
import re

import pytest
import qgis.core
from qgis.core import QgsApplication, QgsProcessingModelAlgorithm
from qgis.gui import QgsProcessingToolboxProxyModel
from qgis.PyQt.QtCore import QModelIndex

import gravity_plugin
from gravity_plugin.algorithms import ALGORITHMS
from scripts import public_names, reference, translations
from scripts.models.builder import Ask, Builder

from .support.processes import ROOT, python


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
    assert len(registry.providerById("gravity").algorithms()) == len(ALGORITHMS) + 7


ON_DEMS = {"bouguer", "terrain", "terraingrid", "sphericalbouguer", "isostatic", "rtm", "modelgrid"}


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("elevation", {*ON_DEMS, "freeair", "density", "getdem"}),
        ("bathymetry", {*ON_DEMS, "getdem"}),
        ("terrain correction", {"bouguer", "terrain", "terraingrid", "sphericalbouguer", "getdem"}),
        ("upward continuation", {"continuegrid", "collocation", "poisson"}),
        ("drift", {"adjustsurvey", "levellines", "meter_to_bouguer"}),
        ("regional", {"gaussian", "gridfilter", "continuegrid", "isostatic", "trend"}),
        ("residual", {"gaussian", "gridfilter", "isostatic", "rtm", "trend"}),
    ],
)
def test_a_search_of_the_toolbox(provider, words, expected):
    toolbox = QgsProcessingToolboxProxyModel(None, QgsApplication.processingRegistry())
    toolbox.setFilterString(words)

    def ids_below(parent):
        for index in (toolbox.index(row, 0, parent) for row in range(toolbox.rowCount(parent))):
            algorithm = toolbox.toolboxModel().algorithmForIndex(toolbox.mapToSource(index))
            yield from [algorithm.id()] if algorithm else ids_below(index)

    assert {each[8:] for each in ids_below(QModelIndex()) if each.startswith("gravity:")} == expected


def test_the_metadata_has_the_packages_version():
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt")
    assert metadata["general"]["version"] == gravity_plugin.__version__


def test_no_pyqt5_and_no_api_that_qgis_4_dropped():
    dropped = re.compile(r"PyQt[56]|\bexec_\(|QRegExp|QDesktopWidget|QVariant\(|\bQt\.[A-Z]\w+\b(?!\.)|QtWebKit")
    for path in (ROOT / "gravity_plugin").rglob("*.py"):
        code = "\n".join(line for line in path.read_text(encoding="utf-8").splitlines() if not line.startswith("#"))
        assert not dropped.search(code), path
        assert "QVariant" not in code or path.name == "compat.py"
        for node in ast.walk(ast.parse(code)):
            # PyQt6 has no Class.Member for the members of an enum, only Class.Enum.Member.
            if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and path.name != "compat.py":
                member = getattr(getattr(qgis.core, node.value.id, None), node.attr, None)
                assert not isinstance(member, (int, enum.Enum)), f"{path}: {node.value.id}.{node.attr}"


def test_every_text_of_the_dialogs_can_be_translated(provider):
    texts = set(translations.dialog_texts())
    for algorithm in ALGORITHMS:
        made = algorithm().create()
        assert {made.displayName(), made.group(), *made.paragraphs()} <= texts
        for each in made.parameterDefinitions():
            assert {each.description(), *getattr(each, "options", list)()} <= texts
            assert each.help() in texts or each.isDestination()


def test_the_public_names_are_those_that_were_pinned(provider):
    pinned, now = (
        set(text.splitlines()) for text in (public_names.FILE.read_text(encoding="utf-8"), public_names.public_names())
    )
    assert not pinned - now, "saved models and scripts rely on these"
    assert not now - pinned, "pin what is new with 'make reference'"


def test_the_reference_is_current(provider):
    assert reference.PAGE.read_text(encoding="utf-8") == reference.reference(), "run 'make reference'"


def test_a_new_required_parameter_is_not_pinned():
    now = ["grid A enum = 0", "grid A 0: Yes", "grid B enum optional = 0", "grid field b", "new C source"]
    assert public_names.newly_required(["grid INPUT source"], now) == ["grid A enum = 0"]


@pytest.mark.parametrize(
    ("name", "later"),
    [("terrain", "HEIGHT_KIND"), ("bouguer", "DEM_HEIGHT_KIND"), ("grid", "OUTLIERS"), ("adjustsurvey", "HEIGHT_UNIT")],
)
def test_a_model_that_was_saved_before_a_setting_existed_stays_valid(provider, name, later):
    builder = Builder("old", "")
    asked = {
        key: Ask() for key in ("INPUT", "DEMS", "VALUE_FIELD") if provider.algorithm(name).parameterDefinition(key)
    }
    builder.step("step", name, **asked)
    saved, model = builder.model.toVariant(), QgsProcessingModelAlgorithm()
    del saved["children"]["step"]["params"][later]
    assert model.loadVariant(saved)
    assert model.validate() == (True, [])
