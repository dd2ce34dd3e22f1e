"""The memory budget, the cache of pyramids, the accuracy setting, and the writer of large GeoPackages."""

import os
import sqlite3

import numpy as np
import pytest
from osgeo import gdal

from gravity_plugin.core import store

from ...support.ground import rough
from ...support.running import refusal, run

TRANSFORM = (10, 0.0005, 0, 46, 0, -0.0005)


def survey(make, side, count=200, **settings):
    ground = 700 + rough((side, side), 200, 2)
    i, j = np.random.default_rng(0).integers(0, side, (2, count))
    stations = make.points(10 + (i + 0.3) / 2000, 46 - (j + 0.6) / 2000, height=ground[j, i])
    return {"INPUT": stations, "DEMS": [make.raster(ground, TRANSFORM)], "RADIUS": 40_000, **settings}


def effect(job, **changes):
    return run("terrain", **{**job, **changes})["topo_eff"]


@pytest.mark.slow
def test_the_budget_and_a_mosaic_of_tiles_change_nothing(make):
    job = survey(make, 2400)
    ample = effect(job)
    assert (effect(job, MEMORY=0.05) == ample).all()
    tiles = [make.path(".tif") for _ in range(64)]
    for number, path in enumerate(tiles):
        gdal.Translate(path, job["DEMS"][0], srcWin=[300 * (number % 8), 300 * (number // 8), 300, 300])
    gdal.BuildVRT(mosaic := make.path(".vrt"), tiles)
    gdal.Translate(optimized := make.path(".tif"), mosaic, format="COG")
    for dems in (tiles, [mosaic], [optimized]):
        assert effect(job, DEMS=dems, MEMORY=0.05) == pytest.approx(ample, abs=1e-4)


def test_each_accuracy_is_met(make):
    job = survey(make, 800)
    exact = effect(job, ACCURACY=0.5)
    errors = [1000 * abs(effect(job, ACCURACY=accuracy) - exact).max() for accuracy in (5, 50, 500)]
    assert errors[0] < 5 and errors[0] < errors[1] < 50 and errors[2] < 500
    assert "at least 0.5" in refusal("terrain", **job, ACCURACY=0.005)


@pytest.fixture
def cached(make):
    job = survey(make, 1100, 5, CACHE_FOLDER=str(make.folder / "cache"))
    return job, effect(job), make.folder / "cache"


def test_the_cache_is_used_and_changes_nothing(cached):
    job, first, _ = cached
    again = run("terrain", **job)
    assert "The cache spares" in again.notes
    assert (again["topo_eff"] == first).all()
    for changes in ({}, {"DENSITY": 2000}, {"DEM_UNIT": 2}, {"RADIUS": 9000}, {"INNER_ZONE": 1}):
        assert (effect(job, **changes) == effect(job, **changes, CACHE_FOLDER=None)).all()


@pytest.mark.parametrize("behind_vrt", [False, True])
def test_a_changed_dem_is_noticed_even_with_its_old_size_and_time(make, cached, behind_vrt):
    job, first, folder = cached
    (path,) = job["DEMS"]
    if behind_vrt:
        job["DEMS"] = [make.path(".vrt")]
        gdal.BuildVRT(job["DEMS"][0], [path])
        effect(job)
    before, dataset = os.stat(path), gdal.Open(path, gdal.GA_Update)
    dataset.GetRasterBand(1).WriteArray(np.full((300, 1100), 3000, np.float32), 0, 400)
    del dataset
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    changed = effect(job)
    assert (changed != first).all()
    assert (changed == effect(job, CACHE_FOLDER=None)).all()
    assert len(list(folder.iterdir())) == 1 + behind_vrt


@pytest.mark.parametrize("damage", ["cut", "garbage", "bits", "half done"])
def test_a_damaged_cache_gives_the_same_values(cached, damage):
    job, first, folder = cached
    (file,) = folder.iterdir()
    data = bytearray(file.read_bytes())
    if damage == "half done":
        with sqlite3.connect(file) as database:
            database.execute("DELETE FROM records WHERE rowid % 2")
    else:
        data[5000::997] = bytes(len(data[5000::997])) if damage == "bits" else data[5000::997]
        file.write_bytes({"cut": data[: len(data) // 2], "garbage": b"x" * 9000, "bits": data}[damage])
    for _ in range(2):
        assert (effect(job) == first).all()


def test_the_cache_keeps_to_its_version_and_its_limit(make, cached, monkeypatch):
    job, first, folder = cached
    (folder / "notes.txt").write_text("mine")
    monkeypatch.setattr(store, "FORMAT", store.FORMAT + 1)
    assert "The cache spares" not in run("terrain", **job).notes
    tight = run("terrain", **{**job, "DEMS": survey(make, 1100)["DEMS"], "CACHE_LIMIT": 2e-4})
    assert "reached its limit" in tight.notes
    assert (tight["topo_eff"] == first).all()
    assert sum(file.stat().st_size for file in folder.iterdir()) <= 2e5
    assert (folder / "notes.txt").exists()
