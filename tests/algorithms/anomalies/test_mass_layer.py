"""gravity:masslayer"""

import numpy as np
import pytest
from qgis.core import QgsRasterLayer

from ...support.ground import centres, rough
from ...support.making import project
from ...support.oracles import disc, plain_sum
from ...support.running import refusal, run

TRANSFORM = (10, 0.002, 0, 45.2, 0, -0.002)


@pytest.mark.parametrize("height", [500, -1500, -4000])
def test_a_level_layer_from_above_within_and_below(make, height):
    stations, expected = make.points(10, 45, height=height), -350 * disc(height, -3000, -1000, 166735)
    numbers = {"TOP_VALUE": -1000, "BOTTOM_VALUE": -3000, "CONTRAST_VALUE": -350}
    rasters = {"TOP": make.flat(-1000), "BOTTOM": make.flat(-3000, step=0.11), "CONTRAST": make.flat(-350, step=0.3)}
    for given in (numbers, rasters):
        assert run("masslayer", INPUT=stations, **given)["layer_eff"] == pytest.approx(expected, abs=0.002)


@pytest.mark.slow
def test_a_rough_basin_of_two_sediments(make):
    top, bottom = np.round(-300 + rough((100, 100), 50, 1)), np.round(-2000 + rough((50, 50), 250, 2))
    contrast = np.where(np.indices((25, 25))[0] < 12, -400.0, 150.0)
    x, y = (each[47:60:7, 47].ravel() for each in centres(top.shape, TRANSFORM))
    given = {
        key: make.raster(values, (10, 0.2 / len(values), 0, 45.2, 0, -0.2 / len(values)))
        for key, values in (("TOP", top), ("BOTTOM", bottom), ("CONTRAST", contrast))
    }
    found = run("masslayer", INPUT=make.points(x, y, height=20), RADIUS=5000, **given)
    bottom, contrast = np.kron(bottom, np.ones((2, 2))), np.kron(contrast, np.ones((4, 4)))
    expected = [
        sum(
            plain_sum((*place, 20, 0), surface * (contrast == each), TRANSFORM, 5000, rock=sign * each, water=0)
            for surface, sign in ((top, 1), (bottom, -1))
            for each in (-400, 150)
        )
        for place in zip(x, y)
    ]
    assert (found["layer_eff"], found.warnings) == (pytest.approx(expected, abs=0.005), "")
    extent = "10.08,10.12,45.08,45.12 [EPSG:4326]"
    grid = run("masslayer", EXTENT=extent, HEIGHT=20, RADIUS=5000, OUTPUT_GRID="TEMPORARY_OUTPUT", **given)
    assert grid.grid("OUTPUT_GRID")[7::7, 7] == pytest.approx(expected, abs=0.005)


def test_a_bottom_in_another_crs(make):
    """A plane has the same mean over a cell, whichever cells it is given on."""
    utm = (570e3, 150, 0, 5015e3, 0, -150)
    longitude, _ = project(*(each.ravel() for each in centres((250, 250), utm)), "EPSG:32632", "EPSG:4326")
    bottoms = [
        make.raster(-2000 + 3000 * (longitude.reshape(250, 250) - 10.1), utm, "EPSG:32632"),
        make.raster(-2000 + 3000 * (centres((100, 100), TRANSFORM)[0] - 10.1), TRANSFORM),
    ]
    top = make.raster(np.round(-300 + rough((100, 100), 50, 1)), TRANSFORM)
    settings = {"INPUT": make.points([10.1, 10.113], [45.1, 45.09], height=0), "RADIUS": 5000, "CONTRAST_VALUE": 300}
    one, other = (run("masslayer", TOP=top, BOTTOM=each, **settings)["layer_eff"] for each in bottoms)
    assert one == pytest.approx(other, abs=0.005)


def test_what_cannot_be_right(make):
    settings = {"INPUT": make.points(10, 45, height=0), "TOP_VALUE": 0, "BOTTOM": make.flat(-900)}
    assert "g/cm³" in refusal("masslayer", **settings, CONTRAST=make.flat(-0.3))
    assert "thickness is negative" in refusal("masslayer", **settings | {"BOTTOM": make.flat(900)}, CONTRAST_VALUE=300)
    assert "Give either" in refusal("masslayer", **settings)


def test_a_surface_in_km_or_as_depths(make):
    cells, moho = (9, 0.1, 0, 46, 0, -0.1), 35 + rough((20, 20), 300, 3) / 100
    given = {"INPUT": make.points(10, 45, height=0), "BOTTOM_VALUE": -60_000, "CONTRAST_VALUE": 400, "RADIUS": 50_000}
    expected = run("masslayer", **given, TOP=make.raster(-1000 * moho, cells))
    for option, values in ((2, -moho), (4, 1000 * moho), (5, moho)):
        found = run("masslayer", **given, TOP=make.raster(values, cells), TOP_UNIT=option)
        assert (found["layer_eff"], found.warnings) == (pytest.approx(expected["layer_eff"], abs=0.002), "")
    assert "TOP_UNIT" in run("masslayer", **given, TOP=make.raster(moho, cells)).warnings
    assert "cannot be a Moho" in refusal("masslayer", **given, TOP=QgsRasterLayer(make.raster(moho, cells), "Moho_2"))
    assert "If they are depths" in refusal("masslayer", **given, TOP=make.raster(moho, cells, unit="km"))

    given |= {"BOTTOM_VALUE": None, "TOP_VALUE": 0}
    assert "BOTTOM_UNIT" in refusal("masslayer", **given, BOTTOM=make.raster(100 * moho, cells))
    assert "BOTTOM_UNIT" in run("masslayer", **given, BOTTOM=make.raster(-moho / 10, cells)).warnings
    for sound in (
        {"BOTTOM": make.raster(-moho, (9.98, 0.002, 0, 45.02, 0, -0.002))},
        {"BOTTOM": make.raster(-moho, cells, unit="m")},
        {"BOTTOM": make.raster(-moho, cells), "BOTTOM_UNIT": 1},
        {"BOTTOM": make.flat(-30)},
    ):
        assert not run("masslayer", **given, **sound).warnings
