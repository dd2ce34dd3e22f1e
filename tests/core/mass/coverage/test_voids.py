"""Undeclared fill values and seams, on arrays."""

import pickle

import numpy as np
import pytest

from gravity_plugin.core.grids.dem import BLOCK, HALO, LonLatGrid
from gravity_plugin.core.grids.sampling import sample_bilinear
from gravity_plugin.core.mass.coverage.fills import Fill, FillFinder, WithoutFills, count_fills
from gravity_plugin.core.mass.coverage.flat_patches import FILL
from gravity_plugin.core.mass.coverage.voids import INTERIOR, read_block, void_limits
from gravity_plugin.core.tasks import Monitor

from ....support.ground import rough

SHAPE = (600, 620)
ROW, COLUMN = np.indices(SHAPE)
DISTANCE = np.hypot(ROW - 300, COLUMN - 300)
ROUGH, PLANE = 900 + rough(SHAPE, 150, 0), 500 + 3.0 * ROW + 2 * COLUMN
GROUNDS = {"level": np.full(SHAPE, 600.0), "rough": ROUGH, "gentle": 200 + rough(SHAPE, 2, 1, 2.5)}


def box(top, bottom, left, right):
    return (top <= ROW) & (bottom > ROW) & (left <= COLUMN) & (right > COLUMN)


PLACES = {
    "cell": box(255, 256, 256, 257),
    "scattered": np.random.default_rng(0).random(SHAPE) < 0.02,
    "across blocks": box(250, 270, 245, 265),
    "larger than a block": box(230, 540, 220, 550),
    "collar": DISTANCE > 150,
    "row": ROW == 100,
}


def grid_of(heights):
    return LonLatGrid(heights, 10, 0.1, 0.0005)


def find_fills(heights, cell_size):
    """Return the cells that hold a fill value, and the values."""
    grid, (rows, columns) = grid_of(heights), heights.shape
    classes = FillFinder(grid.read, grid.bounds, cell_size).classes(0, 0, columns, rows)
    return classes == FILL, count_fills(grid.read(0, 0, columns, rows), classes)


def read_all(heights, cell_size=50.0):
    """Return the heights as blocks give them, and the count of interpolated cells. Halos must match their blocks."""
    grid, limits = grid_of(heights), void_limits(cell_size, cell_size**2)
    finder = FillFinder(grid.read, grid.bounds, cell_size)
    blocks = {(i, j): read_block(grid, i, j, limits, finder) for j in range(3) for i in range(3)}
    own = {key: np.where(block.valid, block.heights[INTERIOR], np.nan) for key, block in blocks.items()}
    whole = np.block([[own[i, j] for i in range(3)] for j in range(3)])
    padded = np.pad(whole, HALO, constant_values=np.nan)
    for (i, j), block in blocks.items():
        theirs = padded[j * BLOCK :, i * BLOCK :][: BLOCK + 2 * HALO, : BLOCK + 2 * HALO]
        assert not (abs(block.heights - theirs) > 1e-3).any()
    return whole[: SHAPE[0], : SHAPE[1]], sum(block.filled for block in blocks.values())


@pytest.mark.parametrize("ground", GROUNDS)
@pytest.mark.parametrize("place", PLACES)
def test_fills_of_any_value_and_shape_are_found(ground, place):
    cells = PLACES[place]
    for value in (-500, (9999, -999.9, -10000, 5000)[(list(PLACES).index(place) + list(GROUNDS).index(ground)) % 4]):
        if ground == "level" and (value == 5000 or (value == -500 and place in ("collar", "row"))):
            continue  # These are also synthetic models.
        found, fills = find_fills(np.where(cells, value, GROUNDS[ground]), 50)
        assert fills == [Fill(value, cells.sum(), True)]
        assert (found == cells).all()


def test_two_fills_side_by_side_and_one_that_crosses_the_sea_floor():
    heights = np.select([box(100, 200, 100, 150), box(100, 200, 150, 170)], [8888, -999], ROUGH)
    assert find_fills(heights, 30)[1] == [Fill(8888, 5000, True), Fill(-999, 2000, True)]
    margin = ROUGH + 0.25 - 12 * ROW
    assert (find_fills(np.where(COLUMN > 200, -999, margin), 100)[0] == (COLUMN > 200)).all()


def test_fills_in_a_coarse_dem():
    heights = rough(SHAPE, 1800, 2)
    heights[50, 50], heights[100:103, 100:103] = 9999, -10000
    assert find_fills(heights, 18e3)[1] == [Fill(-10000, 9, True), Fill(9999, 1, True)]


@pytest.mark.parametrize("place", ["scattered", "larger than a block", "collar"])
def test_a_subtracted_geoid_does_not_hide_a_fill(place):
    heights = np.where(PLACES[place], -999, ROUGH) - (47 + 0.01 * ROW + 0.004 * COLUMN)
    assert (find_fills(heights, 50)[0] == PLACES[place]).all()


REAL = {
    "sea under cliffs": (np.where(DISTANCE < 200, ROUGH + 2000, 0), 30),
    "ellipsoidal sea under cliffs": (np.where(DISTANCE < 200, ROUGH, -31.5), 30),
    "reservoir in a gorge": (np.where(box(100, 500, 290, 296), 300, ROUGH + 300), 30),
    "lakes": (np.maximum(4 * ROUGH, 3400), 30),
    "mesa": (np.where(DISTANCE < 40, 2200, ROUGH), 30),
    "ice shelf": (np.where(COLUMN < 300, 55, np.where(COLUMN < 400, 0, ROUGH)), 500),
    "coarse": (rough(SHAPE, 1800, 3, 0.8), 18e3),
    "coarse and enlarged": (np.kron(rough((60, 62), 1200, 4, 1.2), np.ones((10, 10))), 1800),
    "quantised": (np.round(4 * ROUGH / 500) * 500 - 3500, 90),
    "plateau": (np.where(COLUMN < 300, 2000, 600), 50),
    "block": (np.where(box(250, 270, 250, 270), 3000, 100), 50),
    "one prism": (np.where(PLACES["cell"], 1000, 0), 50),
    "cylinder": (np.where(DISTANCE < 30, 2000, 0), 50),
    "cylinder on a slope": (np.where(DISTANCE < 30, 3400, PLANE), 50),
    "basin at sea level": (np.where(DISTANCE < 30, -1000, 0), 50),
    "coast": (np.where(COLUMN < 300, 1000, -5000), 50),
    "coast with a ledge": (np.select([COLUMN < 300, COLUMN == 300], [600, -1700], -4000), 50),
    "island": (np.where(DISTANCE < 100, 600, -1000), 50),
    "sea floor": (np.full(SHAPE, -4000), 50),
}


@pytest.mark.parametrize("name", REAL)
def test_ground_and_synthetic_models_are_left_alone(name):
    assert find_fills(*REAL[name])[1] == []


@pytest.mark.parametrize("times", [2.5, 4, 9, 30])
def test_a_coarse_dem_that_was_turned_and_enlarged_is_left_alone(times):
    coarse = rough((400, 400), 1500, 6, 1.2) - 2000
    j, i = ((each / times).astype(int) % 400 for each in (0.8 * ROW + 0.6 * COLUMN, 0.8 * COLUMN - 0.6 * ROW + 400))
    assert find_fills(coarse[j, i], 18e3 / times)[1] == []


def test_an_implausible_model_is_kept_and_named():
    found, fills = find_fills(np.where(PLACES["across blocks"], 5000, 600), 50)
    assert (found.any(), fills) == (False, [Fill(5000, 400, False)])


def test_a_fill_is_known_far_from_its_rim_in_any_order():
    heights = np.full((300, 3000), -500.0)
    heights[:, :100] = ROUGH[:300, :100]
    grid = grid_of(heights)
    finder = FillFinder(grid.read, grid.bounds, 50)
    assert finder.classes(2900, 10, 5, 5).all()
    assert (finder.classes(0, 0, 3000, 300) == pickle.loads(pickle.dumps(finder)).classes(0, 0, 3000, 300)).all()


@pytest.mark.parametrize("place", ["across blocks", "larger than a block", "row"])
def test_blocks_take_a_fill_as_declared_no_data(place):
    (found, count), (declared, expected) = (read_all(np.where(PLACES[place], each, ROUGH)) for each in (-500, np.nan))
    assert np.array_equal(found, declared, equal_nan=True)
    assert count == expected


def test_sampling_skips_fills():
    grid = WithoutFills(grid_of(np.where(PLACES["across blocks"], -999, ROUGH)))
    values = sample_bilinear(grid, *grid.to_lonlat(np.array([255.5, 20.5]), np.array([260.5, 30.5])), Monitor())
    assert values == pytest.approx([np.nan, ROUGH[30, 20]], nan_ok=True)
    assert [fill.value for fill in grid.fills()] == [-999]


SEAMS = {
    "row": ROW == 256,
    "three columns": box(0, 600, 254, 257),
    "diagonal": ROW == COLUMN,
    "slanted": abs(ROW - 0.37 * COLUMN - 150) < 1.5,
    "crossing": box(0, 600, 254, 257) | box(255, 258, 0, 620),
    "crossing diagonals": (abs(ROW - COLUMN) < 3) | (abs(ROW + COLUMN - 512) < 3),
    "through a hole": (ROW == 250) | box(240, 265, 245, 270),
}


@pytest.mark.parametrize("name", SEAMS)
def test_seams_are_interpolated(name):
    heights, count = read_all(np.where(SEAMS[name], np.nan, PLANE))
    assert count == SEAMS[name].sum()
    assert abs(heights - PLANE)[15:-15, 15:-15].max() < 0.01
    assert abs(heights - PLANE).max() < 10


def test_a_seam_ends_at_the_sea():
    sea = COLUMN > 280 + ROW // 10
    assert (np.isnan(read_all(np.where(sea | (ROW == 257), np.nan, PLANE))[0]) == sea).all()


@pytest.mark.parametrize(
    ("gap", "cell_size"),
    [
        (box(0, 600, 254, 258), 50),
        (box(0, 600, 254, 256), 900),
        (~box(1, 599, 2, 617), 50),
        ((COLUMN > 300) | box(100, 102, 290, 301), 50),
        ((COLUMN > 300) | box(100, 101, 260, 301), 900),
        (256 + rough((600, 2), 12, 5)[:, :1] < COLUMN, 50),
    ],
)
def test_wide_gaps_margins_and_coasts_stay_empty(gap, cell_size):
    heights, count = read_all(np.where(gap, np.nan, PLANE), cell_size)
    assert count == 0
    assert (np.isnan(heights) == gap).all()
