"""The plugin outside the checkout: from its zip, in qgis_process and in the desktop; from a wheel; from git."""

import configparser
import json
import re
import shutil
import sys
import zipfile

import pytest
from qgis.core import QgsVectorLayer

from gravity_plugin import manual

from .support.processes import ROOT, command, python, qgis_process
from .support.running import run

MAIN_JOB = """
import sys
from qgis.core import QgsApplication
app = QgsApplication([], False)
app.initQgis()
sys.path.append(QgsApplication.pkgDataPath() + "/python/plugins")
sys.path.insert(0, sys.argv[1])
import processing, gravity_plugin
assert gravity_plugin.__file__.startswith(sys.argv[1])
assert gravity_plugin.register().algorithm("meter_to_bouguer")
stations, dem, output = sys.argv[2:]
processing.run("gravity:bouguer", dict(INPUT=stations, HEIGHT_FIELD="height", DEMS=[dem], OUTPUT=output))
"""


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    path = tmp_path_factory.mktemp("zip") / "plugin.zip"
    command(sys.executable, "-m", "scripts.package", "zip", path)
    return path


@pytest.fixture
def job(make):
    """A station on a plateau, whose effect has a closed form."""
    stations = run("freeair", INPUT=make.points(10, 45, height=1000, gravity=980300), OUTPUT=make.path(".gpkg"))
    yield stations.outputs["OUTPUT"], make.flat(1000), (output := make.path(".gpkg"))
    assert next(QgsVectorLayer(output).getFeatures())["topo_eff"] == pytest.approx(113.0805, abs=1e-4)


def test_the_zip_meets_the_plugin_repositorys_rules(archive):
    with zipfile.ZipFile(archive) as files:
        entries, metadata = files.infolist(), configparser.ConfigParser()
        metadata.read_string(files.read("gravity_plugin/metadata.txt").decode())
    assert archive.stat().st_size < 25e6
    for entry in entries:
        assert re.fullmatch(r"gravity_plugin(/[\w-]+)+(\.(py|svg|model3|txt|html|png|qm))?", entry.filename)
        assert "__pycache__" not in entry.filename
        assert not entry.external_attr >> 16 & 0o111
    general = dict(metadata["general"])
    needed = "name description version qgisminimumversion author email about tracker repository homepage"
    assert all(general[key] for key in needed.split())
    assert "supportsqt6" not in general


def test_the_manual_in_the_zip_has_every_page_that_is_linked(provider, archive, tmp_path, monkeypatch):
    shutil.unpack_archive(archive, tmp_path)
    monkeypatch.setattr(manual, "_PACKAGE", tmp_path / "gravity_plugin")
    pages = {file.name: file.read_text(encoding="utf-8") for file in tmp_path.glob("*/help/*.html")}
    for algorithm in provider.algorithms():
        page = pages[algorithm.helpUrl().rpartition("/")[2]]
        assert all(f"<code>{each.name()}</code>" in page for each in algorithm.parameterDefinitions())
    for name, page in pages.items():
        for target, anchor in re.findall(r'(?:href|src)="(?!https:)([^"#]*)#?([^"]*)"', page):
            assert (tmp_path / "gravity_plugin" / "help" / (target or name)).is_file(), (name, target)
            assert not anchor or f'id="{anchor}"' in pages[target or name], (name, target, anchor)


@pytest.mark.slow
def test_the_zip_runs_in_qgis_process_from_a_new_profile(make, archive, job):
    home = make.folder / "home"
    command(sys.executable, "-m", "scripts.package", "install", archive, home / "profiles" / "default")
    with zipfile.ZipFile(archive) as files:
        assert {f"gravity_plugin/{name}" for name in ("__init__.py", "metadata.txt", "LICENSE")} <= {*files.namelist()}
        assert not any(b"from PyQt5" in files.read(name) for name in files.namelist())
    given, report = dict(zip(("INPUT", "DEMS", "OUTPUT"), job)), make.folder / "report.html"
    answer = qgis_process(home, "bouguer", {"HEIGHT_FIELD": "height", "REPORT": str(report), **given})
    assert "Compiling the numerical code" in str(answer["log"])
    assert "Compiling" not in report.read_text(encoding="utf-8")


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.slow
def test_pip_installs_it(make, job, source):
    copy, target, pip = make.folder / "copy", make.folder / "site", (sys.executable, "-m", "pip", "--quiet")
    shutil.copytree(
        ROOT / "gravity_plugin", copy / "gravity_plugin", ignore=shutil.ignore_patterns("__pycache__", "*_rc.py")
    )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    if source == "wheel":
        command(*pip, "wheel", "--wheel-dir", make.folder, copy)
        (wanted,) = make.folder.glob("*.whl")
    else:
        for words in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=t", "-c", "user.email=t@example.invalid", "commit", "-m", "t"],
        ):
            command("git", *words, cwd=copy)
        wanted = f"git+{copy.as_uri()}"
    command(*pip, "install", "--target", target, wanted)
    # The zip's test compiles. This one spares the time.
    python(MAIN_JOB, target, *job, cwd=make.folder, NUMBA_DISABLE_JIT="1")


@pytest.mark.slow
def test_the_desktop(archive, tmp_path):
    command(sys.executable, "-m", "scripts.desktop", archive, tmp_path)
    seen = json.loads((tmp_path / "seen.json").read_text())
    assert "error" not in seen, seen["error"]
    assert not {"numba", "matplotlib", "scipy"} & set(seen["imported"])
    assert (seen["left after unloading"], seen["loads again"]) == (False, True)
    assert seen["preselected"] == {"HEIGHT_FIELD": "height", "GRAVITY_FIELD": "gravity"}
    assert sum(label.endswith(" mGal") for label in seen["legend"]) > 5
    assert seen["CRSs are whole"]
    assert seen["largest error"] < 0.08
    assert "Complete Bouguer anomaly" in (tmp_path / "report.html").read_text(encoding="utf-8")
    shown = {name.removeprefix("Complete Bouguer anomaly, "): is_on for name, is_on in seen["layers"].items()}
    assert (shown["grid"], shown["standard deviation"], seen["help"]) == (True, False, "gravity-grid.html")
    assert list(shown).index("grid, shading") == list(shown).index("grid") - 1
    assert seen["reports"][0] == "Report: Complete Bouguer anomaly"
    assert seen["models"] == {"meter_to_bouguer": [4, True]}
