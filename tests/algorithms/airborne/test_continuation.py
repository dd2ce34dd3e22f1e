"""gravity:collocation, gravity:poisson and gravity:covariance."""

import re
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from ...support.flights import GROUND, PLANE, Simulation
from ...support.ground import centres, rough
from ...support.harmonics import gfc_text, kaula
from ...support.making import project
from ...support.running import refusal, run

SMALL = Simulation(3, side=120e3, step=3e3, targets=150)
FORSBERG = {"C0": 60, "D_KM": 25, "T_KM": 5}
METHODS = [("collocation", FORSBERG), ("poisson", {})]


def layers(make, made=SMALL, offset=0.0, flight=None, targets=None):
    flight = {"height": made.flight[:, 2], "value": made.clean + made.unit_noise + offset, **(flight or {})}
    targets = {"height": made.targets[:, 2], "value": made.truth + offset, **(targets or {})}
    names = {"VALUE_FIELD": "value", "TARGET_HEIGHT_FIELD": "height", "CHECK_FIELD": "value", "NOISE": 1}
    return {
        "INPUT": make.points(*made.lonlat(made.flight), **flight),
        "TARGETS": make.points(*made.lonlat(made.targets), **targets),
        **names,
    }


def test_the_noise_is_estimated_and_the_misfit_reported(make):
    limit, settings = SMALL.limit(1), {**layers(make, offset=-85), "REPORT": "TEMPORARY_OUTPUT"}
    best, poisson = run("collocation", **{**settings, "NOISE": None}), run("poisson", **settings)
    assert best.outputs["MISFIT_SD"] < 1.25 * limit
    assert poisson.outputs["MISFIT_SD"] < 1.65 * limit
    assert best.outputs["USED_NOISE"] == pytest.approx(1, rel=0.05)
    assert 1 / 1.5 < np.sqrt(np.mean(best["cont_sd"] ** 2)) / best.outputs["MISFIT_SD"] < 1.5
    assert max(abs(each.outputs["MISFIT_MEAN"]) for each in (best, poisson)) < 0.5
    assert best["misfit"] == pytest.approx(best["continued"] - best["value"])
    assert "residual against the iterations" in poisson.report


@pytest.mark.parametrize(("name", "own"), METHODS)
def test_upward_and_far_targets(make, name, own):
    places = np.vstack([SMALL.targets * [1, 1, 0] + [0, 0, 10e3], [200e3, 0, 10e3]])
    targets = make.points(*SMALL.lonlat(places), height=places[:, 2], value=SMALL.field(places))
    result = run(name, **{**layers(make), "TARGETS": targets}, **own)
    assert result.outputs["MISFIT_SD"] < 0.5
    assert "from the measurements" in result.flags[-1]


@pytest.mark.parametrize(("name", "own"), METHODS)
def test_grids_on_a_level_and_on_a_dem(make, name, own):
    settings = {
        **layers(make),
        "TARGETS": None,
        "OUTPUT_GRID": make.path(".tif"),
        "CELL_SIZE": 0.05,
        "EXTENT": "-105.4,-103,37.7,38.3 [EPSG:4326]",
        **own,
    }
    level = run(name, GRID_HEIGHT=GROUND, REPORT="TEMPORARY_OUTPUT", **settings).grid("OUTPUT_GRID")
    x, y = centres(level.shape, gdal.Open(settings["OUTPUT_GRID"]).GetGeoTransform())
    places = np.column_stack([*project(x.ravel(), y.ravel(), "EPSG:4326", PLANE), np.full(x.size, GROUND)])
    assert np.std((level - SMALL.field(places).reshape(x.shape))[:, :16]) < 4.5
    assert np.isnan(level[:, -10:]).all()
    assert run(name, GRID_DEM=make.flat(GROUND, -105, 38), **settings).grid("OUTPUT_GRID") == pytest.approx(
        level, nan_ok=True, abs=1e-3
    )


def test_ground_stations_with_their_own_noise(make):
    places = np.vstack([SMALL.flight, SMALL.targets[:40]])
    mixed = {
        "height": places[:, 2],
        "value": np.append(SMALL.clean + SMALL.unit_noise, SMALL.truth[:40]),
        "sd": [1] * len(SMALL.flight) + [0.05] * 40,
    }
    result = run(
        "collocation",
        **{**layers(make), "INPUT": make.points(*SMALL.lonlat(places), **mixed), "NOISE": None},
        NOISE_FIELD="sd",
        **FORSBERG,
    )
    assert abs(result["misfit"][:40]).max() < 0.1
    assert result["cont_sd"][:40].max() < 0.1 < result["cont_sd"][40:].min()


def test_the_fitted_covariance_can_be_typed_in(make):
    settings = layers(make)
    fit = run(
        "covariance",
        INPUT=settings["INPUT"],
        VALUE_FIELD="value",
        NOISE=1,
        LOWEST=SMALL.targets[:, 2].min(),
        REPORT="TEMPORARY_OUTPUT",
    )
    assert fit.outputs["C0"] == pytest.approx(np.var(SMALL.clean + SMALL.unit_noise) - 1)
    near = fit["dist_km"] < 15
    assert fit["model"][near] == pytest.approx(fit["covariance"][near], abs=0.15 * fit.outputs["C0"])
    typed = run("collocation", **settings, **{name: fit.outputs[name] for name in ("C0", "D_KM", "T_KM", "LEVEL")})
    fitted = run("collocation", COVARIANCE=1, **settings)
    assert typed.outputs["MISFIT_SD"] == pytest.approx(fitted.outputs["MISFIT_SD"], rel=0.03)
    logged = {name: float(value) for name, value in re.findall(r"(C0|D_KM|T_KM) = (\d+\.?\d*)", fitted.notes)}
    assert run("collocation", **settings, **logged)["continued"] == pytest.approx(fitted["continued"], abs=0.01)


def test_two_kinds_of_height(make):
    usual = run("poisson", **layers(make))["continued"]
    settings = {**layers(make, flight={"height": SMALL.flight[:, 2] + 100}), "HEIGHT_KIND": 1}
    assert run("poisson", GEOID=make.flat(100, -105, 38), **settings)["continued"] == pytest.approx(usual, abs=1e-6)
    assert "to join them" in refusal("poisson", **settings)


@pytest.mark.parametrize(
    ("name", "own", "quantity", "field"), [(*METHODS[0], 0, "ggm_anom"), (*METHODS[1], 1, "ggm_dist")]
)
def test_what_is_removed_is_restored(make, name, own, quantity, field):
    model, dem = (
        Path(make.path(".gfc")),
        make.raster(1500 + rough((300, 300), 250, 0), (-106.5, 0.01, 0, 39.5, 0, -0.01)),
    )
    model.write_text(gfc_text(kaula(200)))
    terrain = {"DEMS": [dem], "RADIUS": 30e3}

    def known(places):
        layer = make.points(*SMALL.lonlat(places), height=places[:, 2])
        residual = run("rtm", INPUT=layer, STATION_TYPE=1, SMOOTHING_KM=40030 / 200.5, **terrain)["rtm_eff"]
        return run("modelpoints", INPUT=layer, MODEL=str(model))[field] + residual

    above = SMALL.targets + np.array([0, 0, 1000])
    plain = run(name, **layers(make, targets={"height": above[:, 2]}), **own)["continued"]
    settings = layers(
        make, flight={"value": SMALL.clean + SMALL.unit_noise + known(SMALL.flight)}, targets={"height": above[:, 2]}
    )
    result = run(name, MODEL=str(model), QUANTITY=quantity, GEOID=make.flat(0, -105, 38), **settings, **terrain, **own)
    assert np.std(known(above)) > 5
    assert result["continued"] - known(above) == pytest.approx(plain, abs=0.3)


def test_a_model_of_the_topographic_potential_takes_over_above_the_models_degree(make):
    whole, paths = kaula(120), [Path(make.path(".gfc")) for _ in range(2)]
    paths[0].write_text(gfc_text(whole))
    paths[1].write_text(gfc_text(kaula(120, earth=False)))
    settings = {**layers(make), "MODEL": str(paths[0]), "GEOID": make.flat(0, -105, 38)}
    joined = run("poisson", MAX_DEGREE=50, TERRAIN_MODEL=str(paths[1]), **settings)["continued"]
    assert joined == pytest.approx(run("poisson", **settings)["continued"], abs=0.01)


def test_input_that_cannot_be_continued(make):
    usual, (x, y) = layers(make), SMALL.lonlat(SMALL.flight)
    twice = make.points(np.append(x, x[0]), np.append(y, y[0]), height=6000, value=np.append(SMALL.clean, 0))
    for name, settings, cause in (
        ("collocation", {"INPUT": twice, "NOISE": 0}, "repeated points"),
        ("poisson", {"INPUT": make.points(x[:41], y[:41], height=6000, value=SMALL.clean[:41])}, "one single line"),
        ("collocation", {"C0": 54.19, "D_KM": 5, "T_KM": 1}, "below the depth that the covariance allows"),
        ("collocation", layers(make, flight={"height": SMALL.flight[:, 2] / 1000}), "look like km"),
        ("poisson", layers(make, targets={"height": SMALL.targets[:, 2] / 1000}), "look like km"),
        ("collocation", layers(make, offset=979e3), "observed gravity"),
        ("collocation", {"C0": 50}, "Give all of"),
        ("collocation", {"TARGETS": None}, "no targets"),
        ("collocation", {"TARGETS": make.points(0, 0, height=0, value=0)}, "No target can be computed"),
        ("poisson", {"LEVEL": 4000}, "Lower it"),
        ("poisson", {"NOISE": 0.01}, "times the noise"),
        ("poisson", {"DEMS": [make.flat(2000, -105, 38)]}, "the degree at which it begins"),
    ):
        assert cause in refusal(name, **{**usual, **settings})


def test_a_regional_slope_costs_poisson_nothing(make):
    flight, targets = SMALL.clean + SMALL.unit_noise + SMALL.flight[:, 0] / 500, SMALL.truth + SMALL.targets[:, 0] / 500
    sloped = run("poisson", **layers(make, flight={"value": flight}, targets={"value": targets}))
    assert sloped["misfit"] == pytest.approx(run("poisson", **layers(make))["misfit"], abs=0.05)
