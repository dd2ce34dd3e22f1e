"""gravity:modelpoints and gravity:modelgrid."""

from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from ...support.ground import centres, rough
from ...support.harmonics import GM, RADIUS, gfc_text, kaula, long_gravity
from ...support.making import project
from ...support.running import refusal, run
from ...support.shared import shared, shared_table


def model_file(make, rows, **header):
    path = Path(make.path(".gfc"))
    path.write_text(gfc_text(rows, **header))
    return str(path)


def test_egm96_gravity_against_icgem(make):
    longitude, latitude, gravity = np.loadtxt(shared("data/models/egm96-icgem-gravity.gdf"), skiprows=34).T
    settings = {"MODEL": shared("data/models/egm96.gfc.gz"), "ELLIPSOID": 1}
    at_points = run("modelpoints", INPUT=make.points(longitude, latitude, height=0), **settings)["ggm_g"]
    print("largest error, mGal:", abs(at_points - gravity).max())
    assert at_points == pytest.approx(gravity, abs=0.002, rel=0)
    grid = run("modelgrid", QUANTITY=2, EXTENT="-185,185,-85,85 [EPSG:4326]", CELL_SIZE=10, **settings).grid()
    assert grid == pytest.approx(gravity.reshape(19, 37)[1:-1], abs=0.002, rel=0)


def test_egm96_other_quantities_against_icgem(make):
    table = shared_table("data/models/egm96-icgem-points.csv")
    place, settings = (
        (table["longitude"], table["latitude"]),
        {"MODEL": shared("data/models/egm96.gfc.gz"), "ELLIPSOID": 0},
    )
    on_ellipsoid = run("modelpoints", INPUT=make.points(*place, height=0), **settings)
    above = run("modelpoints", INPUT=make.points(*place, height=table["h_over_geoid"] + table["geoid"]), **settings)
    for found, name, tolerance in (
        (on_ellipsoid["ggm_zeta"], "height_anomaly_ell", 0.001),
        # ICGEM divides by normal gravity on the ellipsoid, and not at the point's height.
        (above["ggm_zeta"] * (1 - 2 * table["h_over_geoid"] / RADIUS), "height_anomaly", 0.001),
        (above["ggm_dist"], "gravity_disturbance", 0.002),
        (above["ggm_anom"], "gravity_anomaly", 0.002),
    ):
        print(name, "largest error:", abs(found - table[name]).max())
        assert found == pytest.approx(table[name], abs=tolerance)


def test_points_and_what_the_log_says(make):
    rows = kaula(30)
    points = make.points([10, 200, 0], [45, -30, 0], height=[100, 250e3, None])
    result = run("modelpoints", INPUT=points, MODEL=model_file(make, rows), ELLIPSOID=1, REPORT="TEMPORARY_OUTPUT")
    assert result["ggm_g"][:2] == pytest.approx(
        [long_gravity(rows, 10, 45, 100), long_gravity(rows, 200, -30, 250e3)], abs=1e-3, rel=0
    )
    assert result["ggm_dist"][0] - result["ggm_anom"][0] == pytest.approx(0.3086 * result["ggm_zeta"][0], rel=1e-3)
    assert result.flags[2] == "no value in 'height'"
    assert all(part in result.report for part in ("GM", "radius", "Degree 0", "tide-free"))


def test_degree_zero_and_the_tide_system(make):
    settings = {"INPUT": make.points([0, 0], [0, 90], height=0), "MODEL": model_file(make, kaula(10))}
    usual = run("modelpoints", **settings)["ggm_zeta"]
    assert usual - run("modelpoints", MIN_DEGREE=2, **settings)["ggm_zeta"] == pytest.approx(-0.937, abs=0.003)
    # 0.3 times the permanent tide, 9.9 − 29.6 sin²φ cm.
    assert run("modelpoints", TIDE_SYSTEM=2, **settings)["ggm_zeta"] - usual == pytest.approx(
        [0.030, -0.059], abs=0.001
    )


def test_a_part_of_the_potential_and_a_model_of_heights(make):
    points = make.points(0, 0, height=0)
    part = run("modelpoints", INPUT=points, MODEL=model_file(make, np.array([[2, 2, 1e-6, 0]])))
    assert part["ggm_dist"] == pytest.approx(3 * GM / RADIUS**2 * 0.1 * 15**0.5 / 2, rel=1e-4)
    heights = model_file(make, np.array([[0, 0, -2000, 0], [1, 1, 600, 0]]), product_type="topography")
    assert run("modelpoints", INPUT=points, MODEL=heights)["ggm_value"] == pytest.approx(-2000 + 600 * 3**0.5)
    settings = {"MODEL": heights, "EXTENT": "-1,1,59,61 [EPSG:4326]", "CELL_SIZE": 2}
    assert run("modelgrid", QUANTITY=5, **settings).grid() == pytest.approx(-2000 + 300 * 3**0.5)
    assert "describes heights" in refusal("modelgrid", **settings)


@pytest.mark.parametrize(
    ("crs", "extent", "cell"),
    [
        ("EPSG:4326", "178,182,-2,1", 0.5),
        ("EPSG:3857", "1e6,1.4e6,5e6,5.3e6", 5e4),
        ("EPSG:3031", "-2e5,2e5,-1e5,2e5", 5e4),
    ],
)
def test_a_grid_in_any_crs_has_the_values_of_its_centres(make, crs, extent, cell):
    model, settings = model_file(make, kaula(60)), {"MIN_DEGREE": 5, "MAX_DEGREE": 50}
    for quantity, field in ((0, "ggm_anom"), (1, "ggm_dist"), (3, "ggm_zeta")):
        grid = run(
            "modelgrid",
            MODEL=model,
            QUANTITY=quantity,
            EXTENT=f"{extent} [{crs}]",
            CELL_SIZE=cell,
            HEIGHT=4000,
            **settings,
        )
        x, y = (axis.ravel() for axis in centres((6, 8), gdal.Open(grid.outputs["OUTPUT"]).GetGeoTransform()))
        points = make.points(*project(x, y, crs, "EPSG:4326"), height=4000)
        assert grid.grid().ravel() == pytest.approx(
            run("modelpoints", INPUT=points, MODEL=model, **settings)[field], abs=1e-4
        )


@pytest.mark.parametrize("height", [10_000, 0])
def test_the_bouguer_grid_is_the_main_job_at_each_cell(make, height):
    model, dems = (
        model_file(make, kaula(60)),
        [make.raster(1500 + rough((140, 140), 300, 0), (7, 0.05, 0, 48.5, 0, -0.05))],
    )
    settings = {"EXTENT": "10,11,45,45.5 [EPSG:4326]", "CELL_SIZE": 0.25, "REPORT": "TEMPORARY_OUTPUT"}
    grid = run("modelgrid", MODEL=model, QUANTITY=4, DEMS=dems, HEIGHT=height, MATCH_MODEL=False, **settings).grid()
    x, y = (axis.ravel() for axis in centres((2, 4), (10, 0.25, 0, 45.5, 0, -0.25)))
    zeta = run("modelpoints", INPUT=make.points(x, y, height=height), MODEL=model)["ggm_zeta"]
    level = height - zeta if height else -run("terrain", INPUT=make.points(x, y, height=0), DEMS=dems)["dem_diff"]
    anomaly = run("modelpoints", INPUT=make.points(x, y, height=level + zeta), MODEL=model)["ggm_anom"]
    stations = make.points(x, y, height=level, gravity=anomaly)
    assert grid.ravel() == pytest.approx(
        run("bouguer", INPUT=stations, GRAVITY_KIND=1, DEMS=dems, STATION_TYPE=1)["bouguer"], abs=0.002
    )


def test_the_bouguer_grid_has_only_the_terrain_that_the_model_can_have(make):
    transform = (6, 0.05, 0, 4, 0, -0.05)
    x, _ = centres((160, 240), transform)
    long, short = 1500 + 400 * np.cos(np.pi * (x - 10) / 2), 400 * np.cos(2 * np.pi * (x - 10))
    settings = {
        "MODEL": model_file(make, kaula(180)),
        "EXTENT": "10,14,-1,1 [EPSG:4326]",
        "CELL_SIZE": 0.125,
        "HEIGHT": 5000,
    }
    matched, smooth, whole = (
        run("modelgrid", QUANTITY=4, DEMS=[make.raster(heights, transform)], MATCH_MODEL=match, **settings).grid()
        for heights, match in ((long + short, True), (long, False), (long + short, False))
    )
    assert np.std(matched - smooth) < 0.5
    assert np.std(whole - smooth) > 20
    band = run("modelgrid", QUANTITY=4, DEMS=[make.raster(long, transform)], MIN_DEGREE=30, **settings)
    assert abs(band.grid().mean()) < 30 < abs(smooth.mean())
    assert "low degrees" in band.warnings


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"CELL_SIZE": 1e-6}, "above the limit"),
        ({"MIN_DEGREE": 50}, "ends at degree 10"),
        ({"MIN_DEGREE": 5, "MAX_DEGREE": 3}, "at least 5"),
        ({"QUANTITY": 4}, "needs 'DEMs"),
        ({"QUANTITY": 5}, "gravity field"),
        ({"EXTENT": "5e5,6e5,4e6,5e6"}, "not in degrees"),
        ({"MODEL": "/no/such.gfc"}, "cannot be read"),
    ],
)
def test_impossible_settings(make, settings, cause):
    assert cause in refusal(
        "modelgrid", **{"MODEL": model_file(make, kaula(10)), "EXTENT": "0,1,0,1 [EPSG:4326]", **settings}
    )
