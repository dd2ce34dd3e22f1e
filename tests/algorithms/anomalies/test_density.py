"""gravity:density"""

import numpy as np
import pytest

from ...support.ground import rough
from ...support.running import refusal, run


def test_the_example_surveys_density(provider):
    example = run("example").outputs
    stations = run("freeair", INPUT=example["OUTPUT"]).table()
    for trend in range(5):
        found = run(
            "density",
            INPUT=stations,
            DEMS=[example["OUTPUT_DEM"]],
            DENSITY=2000,
            TREND=trend,
            REPORT="TEMPORARY_OUTPUT",
        )
        best, sd, nettleton = (found.outputs[name] for name in ("BEST_DENSITY", "DENSITY_SD", "NETTLETON_DENSITY"))
        print(trend, best, sd, nettleton)
        assert abs(best - 2670) < 3 * sd
        if trend == 0:
            assert (best, nettleton) == pytest.approx((2670, 2670), abs=10)
            assert not found.warnings


def coast(make, relief):
    ground = rough((200, 200), relief, 3) + 0.3 * relief
    i, j = np.random.default_rng(0).integers(60, 140, (2, 150))
    i, j = i[ground[j, i] >= 0], j[ground[j, i] >= 0]
    stations = make.points(10 + (i + 0.5) / 1000, 45 - (j + 0.5) / 1000, height=ground[j, i])
    return stations, {"DEMS": [make.raster(ground, (10, 0.001, 0, 45, 0, -0.001))], "RADIUS": 4000}, i, j


def with_anomaly(make, stations, values):
    x, y = np.array([tuple(row.geometry().asPoint()) for row in stations.getFeatures()]).T
    return make.points(x, y, height=[row["height"] for row in stations.getFeatures()], free_air=values)


def test_the_sea_keeps_its_own_density(make):
    stations, settings, i, j = coast(make, 200)
    anomaly = run("terrain", INPUT=stations, DENSITY=2200, **settings)["topo_eff"] + 0.1 * i - 0.05 * j
    found = run("density", INPUT=with_anomaly(make, stations, anomaly), TREND=2, ATMOSPHERE=False, **settings)
    assert (found.outputs["BEST_DENSITY"], found.outputs["NETTLETON_DENSITY"]) == pytest.approx((2200, 2200), abs=0.5)
    assert found["bouguer"] == pytest.approx(0.1 * i - 0.05 * j, abs=0.01)


@pytest.mark.parametrize("relief", [0, 2])
def test_low_relief_gets_a_warning(make, relief):
    stations, settings, i, _ = coast(make, relief)
    layer = with_anomaly(make, stations, np.random.default_rng(1).normal(0, 0.1, len(i)))
    assert "relief is too low" in run("density", INPUT=layer, REPORT="TEMPORARY_OUTPUT", **settings).warnings


def test_wrong_input(make):
    stations, settings, _, _ = coast(make, 200)
    assert "is no anomaly" in refusal("density", INPUT=with_anomaly(make, stations, 980_000), **settings)
    assert "at least 6" in refusal("density", INPUT=make.points(10.1, 44.9, height=5, free_air=1), **settings)


def test_a_blunder_is_named_and_the_relief_is_not_blamed(make):
    stations, settings, _, _ = coast(make, 150)
    values = run("terrain", INPUT=stations, **settings)["topo_eff"]
    values[7] += 300
    warnings = run("density", INPUT=with_anomaly(make, stations, values), TREND=2, **settings).warnings
    assert "(row 8)" in warnings
    assert "relief is too low" not in warnings
