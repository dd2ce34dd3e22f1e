"""The tree against closed forms and a plain sum, and what must not change its result."""

import numpy as np
import pytest

from gravity_plugin.core.grids.dem import LonLatGrid
from gravity_plugin.core.mass.coverage.surface import sample_smooth
from gravity_plugin.core.mass.engine import Rules, covered_share, layer_effect
from gravity_plugin.core.tasks import Monitor
from gravity_plugin.core.terrain.topography import Materials, StationType, place_survey

from ...support.ground import centres, rough
from ...support.oracles import GEOD, G, R, disc, plain_sum, round_hill
from ...support.trials import trials

ACCURACY = 0.005
CELLS = Rules(fit=False)


def stand(dems, x, y, z, radius, rules, kind=StationType.GROUND):
    position = tuple(np.array(axis, float) for axis in np.broadcast_arrays(*map(np.atleast_1d, (x, y, z))))
    return place_survey(dems, position, kind, radius, rules, Monitor())


def effect(dems, x, y, z, radius=166_735, rules=CELLS, kind=StationType.GROUND, **means):
    survey, _ = stand(dems, x, y, z, radius, rules, kind)
    return layer_effect(survey, Materials().sheets(), rules, Monitor(**means))


def attraction(*arguments, **options):
    return effect(*arguments, **options).attraction * 1e5


@pytest.mark.parametrize(
    ("seed", "latitude", "step", "mean", "radius", "inner"),
    [
        (0, 35, 1 / 1200, 1500, 6000, 0),
        (1, -62, 1 / 3600, 900, 1300, 170),
        (2, 5, 1 / 1200, 50, 166_735, 0),
        (3, 48, 1 / 30, 300, 166_735, 0),
    ],
)
def test_equals_a_plain_sum_over_all_cells(seed, latitude, step, mean, radius, inner):
    heights, random = mean + rough((150, 190), 300, seed), np.random.default_rng(seed)
    grid = LonLatGrid(heights, 20, latitude, step)
    u, v = random.uniform(70, 110, 4), random.uniform(65, 85, 4)
    ground = heights[v.astype(int), u.astype(int)] + np.array([0, -20, 15, 0])
    height = np.maximum(ground, 0)
    x, y = grid.to_lonlat(u, v)
    found = attraction([grid], x, y, ground, radius, Rules(inner, fit=False), StationType.GROUND_OR_DEPTH)
    transform = (20, step, 0, latitude, 0, -step)
    expected = [plain_sum(station, heights, transform, radius, inner) for station in zip(x, y, height, ground)]
    print("largest error, mGal:", abs(found - expected).max())
    assert found == pytest.approx(expected, abs=ACCURACY)


def test_an_aircraft_equals_a_plain_sum():
    heights = 800 + rough((120, 120), 300, 4)
    x, y = 20 + 60.3 / 1200, 35 - 58.6 / 1200
    found = attraction([LonLatGrid(heights, 20, 35, 1 / 1200)], x, y, 2500, kind=StationType.ABOVE)
    expected = plain_sum((x, y, 2500, heights[58, 60]), heights, (20, 1 / 1200, 0, 35, 0, -1 / 1200), 166_735)
    assert found == pytest.approx(expected, abs=ACCURACY)


def round_grid(profile, cells, step):
    transform = (-cells / 2 * step, step, 0, cells / 2 * step, 0, -step)
    x, y = centres((cells, cells), transform)
    return LonLatGrid(profile(GEOD.inv(0 * x, 0 * y, x, y)[2]), transform[0], transform[3], step)


@pytest.mark.parametrize(("fit", "inner", "rounding"), [(False, 150, 0), (True, 150, 0), (True, 0, 20)])
def test_the_top_of_a_cone(fit, inner, rounding):
    """No grid holds a sharp tip, so it is either inside the inner radius or rounded off."""

    def cone(distance):
        return 1000 - 0.35 * (np.hypot(distance, rounding) - rounding)

    def levelled(distance):
        return np.where(distance < inner, 1000, cone(distance))

    found = attraction([round_grid(cone, 1201, 4e-5)], 0, 0, 1000, 2500, Rules(inner, fit))
    assert found == pytest.approx(2670 * round_hill(1000, levelled, 2500, [inner or 1]), abs=ACCURACY)


def test_a_fitted_slope_is_the_plane_that_it_samples():
    from scipy.special import ellipk

    step, slope, radius = 1e-4, 0.3, 1000
    x, _ = centres((301, 301), (-150.5 * step, step, 0, 150.5 * step, 0, -step))
    grid = LonLatGrid(1000 + slope * np.radians(x) * GEOD.a, -150.5 * step, 150.5 * step, step)
    east = np.array([0, 3.1e-5, 5e-5, -1.77e-4])
    height = 1000 + slope * np.radians(east) * GEOD.a
    correction = 2670 * disc(height, 0, height, radius) - attraction([grid], east, 2e-5, height, radius, Rules())
    stretch = 1 + 1000 / R
    plane = G * 2670 * radius * stretch * (2 * np.pi - 4 * ellipk(-((slope / stretch) ** 2)))
    assert correction == pytest.approx(plane, abs=0.003)


@pytest.mark.parametrize("latitude", [0, 52.3, 89.97, -90])
def test_an_aircraft_over_a_uniform_earth_sees_a_shell(latitude):
    """The stations' level is not the shell's, so the tree carries all of the difference."""
    grid = LonLatGrid(np.full((361, 720), 1000), -180.25, 90.25, 0.5)
    survey, _ = stand([grid], 179.9, latitude, 3000, 2.1e7, CELLS)
    found = layer_effect(survey, Materials().sheets(), CELLS, Monitor())
    gm = G * 2670 * 4 / 3 * np.pi * ((R + 1000) ** 3 - R**3)
    assert found.attraction * 1e5 == pytest.approx(gm / (R + 3000) ** 2, rel=3e-3)
    assert found.potential * 1e5 == pytest.approx(gm / (R + 3000), rel=5e-3)


def test_the_potential_of_a_round_hill():
    def hill(distance):
        return 2000 * np.exp(-((distance / 20e3) ** 2))

    distance, fraction = np.meshgrid((np.arange(6000) + 0.5) * 10, (np.arange(200) + 0.5) / 200)
    r, mass = R + 2500, R + hill(distance) * fraction
    length = np.sqrt((r - mass) ** 2 + 4 * r * mass * np.sin(distance / R / 2) ** 2)
    volume = 2 * np.pi * mass**2 * np.sin(distance / R) * 10 / R * hill(distance) / 200
    for accuracy in (5e-8, 5e-10):
        # The accuracy applies to the potential's share in gravity, 2V/r.
        found = effect(
            [round_grid(hill, 501, 0.0025)], 0, 0, 2500, 60e3, Rules(fit=False, accuracy=accuracy), StationType.ABOVE
        )
        assert 2 * found.potential / r == pytest.approx(2e-5 * G * 2670 * (volume / length).sum() / r, abs=accuracy)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("fit", [False, True])
def test_the_default_accuracy_holds_against_a_far_finer_one(seed, fit):
    random = np.random.default_rng(seed)
    grid = LonLatGrid(random.uniform(0, 1500) + rough((900, 900), 500, seed), 10, 46, 1 / 1200)
    x, y = grid.to_lonlat(*random.uniform(300, 600, (2, 150)))
    z = np.maximum(stand([grid], x, y, 0, 25e3, Rules(fit=fit))[1] + random.normal(0, 10, 150), 0)
    coarse, fine = (attraction([grid], x, y, z, 25e3, Rules(fit=fit, accuracy=each)) for each in (5e-8, 5e-10))
    assert coarse == pytest.approx(fine, abs=ACCURACY)


@pytest.mark.parametrize("seed", range(trials(1)))
def test_threads_batches_and_other_stations_change_nothing(seed):
    random = np.random.default_rng(seed)
    grid = LonLatGrid(300 + rough((1500, 1500), 300, seed), 10, 46, 1 / 1200)
    x, y = grid.to_lonlat(*random.uniform(0, 1500, (2, 600)))
    z = random.uniform(0, 900, 600)
    expected = attraction([grid], x, y, z, rules=Rules(), threads=1)
    assert (attraction([grid], x, y, z, rules=Rules(), threads=5) == expected).all()
    assert (attraction([grid], x[::-7], y[::-7], z[::-7], rules=Rules()) == expected[::-7]).all()
    assert (attraction([grid], x, y, z, rules=Rules(), memory=1) == expected).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_finer_copy_of_part_of_a_grid_changes_nothing(seed):
    """Its ragged edge cuts through the coarse cells, and the stations stand right at that edge."""
    random = np.random.default_rng(seed)
    coarse = 900 + rough((60, 60), 250, seed)
    fine = np.kron(coarse, np.ones((7, 7)))[101:303, 95:333]
    rows, columns = np.indices(fine.shape)
    fine[columns + 20 * np.sin(rows / 9) > 190] = np.nan
    grids = [LonLatGrid(coarse, 10, 46, 0.007), LonLatGrid(fine, 10.095, 45.899, 0.001)]
    x, y = grids[1].to_lonlat(random.uniform(165, 215, 40), random.uniform(-5, 30, 40))
    z = random.uniform(600, 1200, 40)
    assert attraction(grids, x, y, z, 9000) == pytest.approx(attraction(grids[:1], x, y, z, 9000), abs=ACCURACY)


def test_cover_is_the_share_of_the_circle():
    grid = LonLatGrid(np.full((400, 200), 100), -1, 1, 0.005)
    west = np.array([0, 5e3, 9e3, 10.5e3])
    survey, _ = stand([grid], -np.degrees(west / GEOD.a), 0, 100, 10e3, CELLS)
    angle = np.arccos(np.minimum(west / 10e3, 1))
    assert covered_share(survey, Monitor()) == pytest.approx(1 - (angle - np.sin(2 * angle) / 2) / np.pi, abs=3e-4)


def test_the_smooth_surface_keeps_each_cell_mean():
    heights = rough((264, 264), 100, 0).astype(np.float32)
    u, v = (axis.ravel() for axis in np.meshgrid(*(cell + 0.5 + np.array([-1, 1]) / 12**0.5 for cell in (17, 40))))
    values = np.empty(4)
    sample_smooth(heights, u, v, values)
    assert values.mean() == pytest.approx(heights[44, 21])
    assert np.ptp(values) > 1


def test_only_blocks_within_the_radius_are_read():
    class Watched(LonLatGrid):
        def read(self, column, row, columns, rows):
            windows.append((column, row))
            return super().read(column, row, columns, rows)

    windows = []
    grid = Watched(np.broadcast_to(np.float32(50), (100_000, 100_000)), 0, 50, 1 / 3600)
    attraction([grid], [5, 20], [30, 45], 60, 3000)
    assert 2 <= len(windows) <= 12
