"""Each ready-made model, run on the example's data as its help describes."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingModelAlgorithm

from gravity_plugin.models import FOLDER
from scripts.models.recipes import RECIPES

from .support.ground import centres
from .support.running import Feedback, Result, run_model
from .support.trials import trials


def sampled(result, name, path):
    """Return a raster's values, and those of another at its cells."""
    dataset, other = gdal.Open(result.outputs[name]), gdal.Open(path)
    x, y = centres(result.grid(name).shape, dataset.GetGeoTransform())
    west, step, _, north, _, _ = other.GetGeoTransform()
    return result.grid(name), other.ReadAsArray()[((north - y) / step).astype(int), ((x - west) / step).astype(int)]


@pytest.mark.parametrize("recipe", RECIPES)
def test_the_files_are_valid_and_follow_their_recipes(provider, recipe):
    stored, made = QgsProcessingModelAlgorithm(), recipe().model
    assert stored.fromFile(str(FOLDER / f"{recipe.__name__}.model3"))
    assert stored.validate() == (True, [])

    def outline(model):
        sources = {
            (step, key): (
                source.parameterName(),
                source.outputChildId(),
                source.outputName(),
                source.staticValue() or 0,
            )
            for step, child in model.childAlgorithms().items()
            for key, (source,) in child.parameterSources().items()
        }
        return (
            sources,
            {(each.name() * (not each.isDestination()), each.description()) for each in model.parameterDefinitions()},
            model.helpContent(),
        )

    assert outline(stored) == outline(made), "run 'make models'"
    assert provider.algorithm(recipe.__name__).create().plain_copy().validate() == (True, [])


def test_meter_to_bouguer(provider, example):
    settings = {"INPUT": example["meter"], "POSITIONS": example["stations"], "DEMS": [example["dem"]]}
    result = run_model(provider, "meter_to_bouguer", **settings, BASE_STATION="S113", BASE_GRAVITY=example["base"])
    truth = Result({"OUTPUT": example["stations"]}, Feedback())
    order = np.argsort(result.values("station", "Bouguer stations"))
    assert result.column("gravity", "Bouguer stations")[order] == pytest.approx(truth["gravity"], abs=0.02)
    assert result.column("bouguer", "Bouguer stations")[order] == pytest.approx(truth["true_anom"], abs=0.08)
    assert np.nanmax(result.grid("Bouguer map")) == pytest.approx(truth["true_anom"].max(), rel=0.15)
    assert not result.warnings


def test_classic_and_spherical(provider, example):
    result = run_model(
        provider, "classic_and_spherical", INPUT=example["stations"], DEMS=[example["dem"], example["world"]]
    )
    at_stations = result.column("bouguer_sp", "Bouguer stations") - result.column("bouguer_cl", "Bouguer stations")
    assert np.nanmean(result.grid("Spherical minus classic")) == pytest.approx(at_stations.mean(), abs=0.5)
    assert not result.warnings


def test_isostatic_spectra(provider, example):
    settings = {"INPUT": example["stations"], "DEMS": [example["dem"], example["world"]], "MODEL": example["model"]}
    result = run_model(provider, "isostatic_spectra", **settings, EXTENT="46,58,28,38 [EPSG:4326]")
    for field in ("airy", "pratt", "moho_iso"):
        assert np.isfinite(result.column(field, "Isostatic stations")).all()
        assert (result.column(field, "Spectra") > 0).any()
    assert not result.warnings


def test_model_to_moho(provider, example):
    settings = {"DEMS": [example["world"]], "MODEL": example["model"], "EXTENT": "40,64,23,43 [EPSG:4326]"}
    result = run_model(provider, "model_to_moho", **settings)
    moho, ground = sampled(result, "Moho depth", example["world"])
    root = np.where(ground > 0, 2670, 1640) * ground / 400 / 1000
    print(f"Moho less truth: SD {np.std(moho - root):.2f} km, of {root.std():.2f}")
    assert np.std(moho - root) < 0.2 * root.std()
    assert not result.warnings


@pytest.mark.parametrize("with_targets", [True, False][: trials(1)])
def test_airborne_to_ground(provider, example, with_targets):
    targets = {"TARGETS": example["stations"], "CHECK_FIELD": "true_anom"} if with_targets else {"NOISE": 0.4}
    result = run_model(provider, "airborne_to_ground", INPUT=example["flights"], GRID_DEM=example["dem"], **targets)
    difference = result.grid("Collocation grid") - result.grid("Poisson grid")
    assert result.grid("Collocation minus Poisson") == pytest.approx(difference, abs=1e-4, nan_ok=True)
    assert np.nanstd(difference) < 0.5
    for name in ("Collocation at targets", "Poisson at targets") * with_targets:
        assert result.column("misfit", name).std() < 0.15 * result.column("true_anom", name).std()
    assert not result.warnings
