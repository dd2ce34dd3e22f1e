"""A run that is cancelled, or fails, at any step leaves every existing file as it was."""

import os
import random
import resource
import zlib

import pytest
from qgis.core import QgsProcessingContext, QgsProcessingException

from .support.files import appending_to, contents, table_in
from .support.running import Interrupter, refusal, run
from .support.site import JOBS, Site
from .support.trials import trials


def destinations(algorithm, folder, chooser):
    """Return a file of a random kind for every output."""
    found = {}
    for number, each in enumerate(algorithm.destinationParameterDefinitions()):
        found[each.name()] = f"{folder}/{number}.{each.defaultFileExtension()}"
        if each.type() == "sink":
            kinds = [f"{folder}/{number}.{ending}" for ending in ("gpkg", "shp", "csv", "geojson")]
            found[each.name()] = chooser.choice([*kinds, *[table_in(folder / "all.gpkg", f"t{number}")] * 3])
    return found


def check_interruptions(algorithm, parameters, folder, leave_out=()):
    import processing

    chooser, whole = random.Random(zlib.crc32(algorithm.id().encode())), Interrupter()
    outputs = {key: each for key, each in destinations(algorithm, folder, chooser).items() if key not in leave_out}
    # A new file takes other steps than one that exists, so the first run has some to replace.
    results = processing.run(algorithm.id(), parameters | outputs, feedback=whole)
    if "|layername=" in str(results.get("OUTPUT")) and chooser.random() < 0.5:
        outputs["OUTPUT"] = appending_to(results["OUTPUT"])
    for file in folder.iterdir():
        if file.suffix != ".gpkg":
            file.write_bytes(b"earlier " + file.name.encode())
    before, (*steps, last) = contents(folder), whole.steps
    assert len(before) > 0
    for step in [last, *chooser.sample(steps, min(trials(1), len(steps)))]:
        feedback = Interrupter(step, fails=chooser.random() < 0.5)
        try:
            results = processing.run(algorithm.id(), parameters | outputs, feedback=feedback)
        except QgsProcessingException:
            results = {}
        if feedback.has_stopped:
            assert (results, contents(folder)) == ({}, before), step
        else:
            assert step != last
            before = contents(folder)


@pytest.mark.parametrize("name", JOBS)
def test_any_algorithm(provider, make, name):
    slow = ("OUTPUT_WORLD", "OUTPUT_MODEL", "OUTPUT_GEOID", *("REPORT",) * (trials(1) == 1 and name > "c"))
    check_interruptions(provider.algorithm(name), Site(make).parameters(name), make.folder / "results", slow)


def test_a_ready_made_model(provider, make, example):
    settings = {"INPUT": example["meter"], "POSITIONS": example["stations"], "DEMS": [example["dem"]]}
    model = provider.algorithm("meter_to_bouguer")
    reports = [each.name() for each in model.destinationParameterDefinitions() if each.type() == "fileDestination"]
    settings |= {"BASE_STATION": "S113", "BASE_GRAVITY": example["base"]}
    check_interruptions(model, settings, make.folder / "results", reports)


def test_a_late_refusal_keeps_its_message_and_drops_the_temporary_layer(site):
    context, whole = QgsProcessingContext(), Interrupter()
    site.run("freeair", feedback=whole)
    with pytest.raises(QgsProcessingException, match=r"^There is not enough memory"):
        site.run("freeair", feedback=Interrupter(list(whole.steps)[-1], fails=True), context=context)
    assert [layer.providerType() for layer in context.temporaryLayerStore().mapLayers().values()] == ["gdal"]


def test_a_file_that_cannot_be_moved_brings_back_the_others(make, monkeypatch):
    site, folder, replace = Site(make), make.folder / "results", os.replace
    outputs = {
        "OUTPUT": str(folder / "grid.tif"),
        "OUTPUT_SD": str(folder / "sd.tif"),
        "OUTPUT_RESIDUALS": table_in(folder / "all.gpkg", "points"),
    }
    site.run("grid", **outputs)
    before, other = contents(folder), site.points(value=site.columns["value"] + 1)
    for failing in range(4):
        moves = iter(range(100))

        def move(source, target, moves=moves, failing=failing):
            if next(moves) == failing:
                raise OSError(28, "No space left on device")
            replace(source, target)

        monkeypatch.setattr(os, "replace", move)
        with pytest.raises(QgsProcessingException, match="No space left"):
            site.run("grid", points=other, **outputs)
        assert contents(folder) == before


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".csv", ".geojson", ".fgb", ".gml"])
def test_a_full_disk(make, suffix):
    """A limit on the size of files fails a write just as a full disk does."""
    site, folder = Site(make), make.folder / "results"
    parameters = site.parameters("freeair", OUTPUT=str(folder / f"anomaly{suffix}"))
    run("freeair", **parameters)
    before, limits = contents(folder), resource.getrlimit(resource.RLIMIT_FSIZE)
    size = max(file.stat().st_size for file in folder.iterdir() if file.suffix not in (".qml", ".qmd"))
    # The last pages of a GeoPackage hold only its style.
    for limit in (size // 3, size - (30 if suffix != ".gpkg" else size // 4)):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limits[1]))
        try:
            message = refusal("freeair", **parameters)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert "written" in message
        assert contents(folder) == before
