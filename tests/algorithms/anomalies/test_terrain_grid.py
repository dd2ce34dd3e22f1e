"""gravity:terraingrid against the same nodes as stations, and against a plain sum."""

import numpy as np
import pytest
from osgeo import gdal

from gravity_plugin.core.terrain import lattice

from ...support.ground import centres, rough
from ...support.making import project
from ...support.running import refusal, run

STEP = 0.001
TRANSFORM = (10, STEP, 0, 46, 0, -STEP)
MIDDLE = "10.25,10.35,45.65,45.75 [EPSG:4326]"
GROUND = 1300 + rough((600, 600), 250, 1)


def nodes(result):
    dataset = gdal.Open(result.outputs["OUTPUT"])
    return [axis.ravel() for axis in centres(result.grid().shape, dataset.GetGeoTransform())]


def as_stations(make, result, ground, settings, height=None, field="topo_eff"):
    """Return the grid less the stations, at every seventh node. These must be the centres of the DEM's cells."""
    x, y = (axis[::7] for axis in nodes(result))
    own = ground[((46 - y) / STEP).astype(int), ((x - 10) / STEP).astype(int)]
    height = own if height is None else np.full(len(x), height)
    height = height if settings.get("BELOW_SEA") else np.maximum(height, 0)
    on, above = (
        run("terrain", INPUT=make.points(x, y, height=height), STATION_TYPE=kind, **settings)[field] for kind in (0, 1)
    )
    return result.grid().ravel()[::7] - np.where(height > own, above, on)


@pytest.mark.parametrize(
    ("shift", "more"),
    [(0, {}), (0, {"INNER_ZONE": 1}), (0, {"INNER_RADIUS": 170}), (-1300, {}), (-1300, {"BELOW_SEA": 1, "GAPS": 1})],
)
def test_nodes_equal_stations(make, shift, more):
    settings = {"DEMS": [make.raster(GROUND + shift, TRANSFORM)], "RADIUS": 30_000, **more}
    result = run("terraingrid", EXTENT=MIDDLE, **settings)
    assert result.grid().shape == (100, 100)
    difference = as_stations(make, result, GROUND + shift, settings)
    print(f"grid less stations: at most {abs(difference).max():.4f} mGal")
    assert abs(difference).max() < 0.02


def test_the_correction_and_a_height(make):
    settings = {"DEMS": [make.raster(GROUND, TRANSFORM)], "RADIUS": 15_000}
    correction = run("terraingrid", EXTENT=MIDDLE, QUANTITY=1, REPORT="TEMPORARY_OUTPUT", **settings)
    assert abs(as_stations(make, correction, GROUND, settings, field="terr_corr")).max() < 0.02
    assert "Terrain correction (mGal)" in correction.report
    aloft = run("terraingrid", EXTENT=MIDDLE, HEIGHT=2500, **settings)
    assert abs(as_stations(make, aloft, GROUND, settings, 2500)).max() < 0.02
    assert not aloft.warnings
    buried, on_ground = (run("terraingrid", EXTENT=MIDDLE, HEIGHT=height, **settings) for height in (-500, None))
    assert "in 10,000 cells, which are computed on it" in buried.warnings
    assert (buried.grid() == on_ground.grid()).all()


def test_tiles_and_the_sparse_outline_lose_nothing(make, monkeypatch):
    settings = {
        "DEMS": [make.raster(GROUND, TRANSFORM)],
        "RADIUS": 300,
        "EXTENT": "10.1,10.6,45.4,45.9",
        "CELL_SIZE": 0.01,
    }
    whole = run("terraingrid", **settings).grid()
    monkeypatch.setattr(lattice, "TILE", 16)
    assert run("terraingrid", **settings).grid() == pytest.approx(whole, abs=1e-4)


def test_by_default_it_has_the_finest_dems_cells_and_blanks_its_gaps(make):
    ground = GROUND[:60, :80].copy()
    ground[:, 60:] = np.nan
    transform = (500_000, 50, 0, 5_000_000, 0, -50)
    fine = make.raster(ground, transform, "EPSG:32632")
    alone, with_more = (run("terraingrid", DEMS=dems, RADIUS=5000) for dems in ([fine], [make.flat(900), fine]))
    assert (np.isnan(alone.grid()) == np.isnan(ground)).all()
    assert "under 1,200 cells" in alone.warnings
    assert "cover as little as" in alone.warnings
    assert gdal.Open(with_more.outputs["OUTPUT"]).GetGeoTransform() == pytest.approx(transform)
    assert np.isfinite(with_more.grid()).all()
    assert "No DEM has data within" in refusal("terraingrid", DEMS=[fine], EXTENT="0,1,0,1 [EPSG:4326]", CELL_SIZE=0.1)


def test_another_crs_on_a_slope(make):
    ramp = 500 + 3 * np.indices(GROUND.shape)[1]
    settings = {"DEMS": [make.raster(ramp, TRANSFORM)], "RADIUS": 10_000}
    result = run("terraingrid", EXTENT="600000,603000,5060000,5062000 [EPSG:32632]", CELL_SIZE=100, **settings)
    x, y = project(*nodes(result), "EPSG:32632", "EPSG:4326")
    stations = make.points(x, y, height=500 + 3 * ((x - 10) / STEP - 0.5))
    assert result.grid().shape == (20, 30)
    assert result.grid().ravel() == pytest.approx(run("terrain", INPUT=stations, **settings)["topo_eff"], abs=0.02)


def test_low_over_coarse_cells_a_node_equals_an_aircraft(make):
    settings = {"DEMS": [make.raster(GROUND[::20, ::20], (10, 0.02, 0, 46, 0, -0.02))], "RADIUS": 15_000}
    result = run("terraingrid", EXTENT=MIDDLE, HEIGHT=2200, **settings)
    aircraft = run("terrain", INPUT=make.points(*nodes(result), height=2200), STATION_TYPE=1, **settings)
    assert result.grid().ravel() == pytest.approx(aircraft["topo_eff"], abs=0.02)


def test_a_cell_size_that_was_meant_in_metres(make):
    settings = {"DEMS": [make.raster(GROUND, TRANSFORM)], "RADIUS": 1000, "EXTENT": "10.3,10.301,45.7,45.701"}
    assert "taken as metres" in run("terraingrid", CELL_SIZE=25, **settings).warnings
    assert "far larger than the extent" in refusal("terraingrid", CELL_SIZE=0.5, **settings)
