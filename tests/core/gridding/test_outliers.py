"""Blunders among scattered values, and leave-one-out residuals."""

import numpy as np
import pytest

from gravity_plugin.core.errors import Cancelled
from gravity_plugin.core.gridding.covariance import Covariance
from gravity_plugin.core.gridding.outliers import find_outliers
from gravity_plugin.core.gridding.patches import Scatter, leave_one_out
from gravity_plugin.core.tasks import Monitor

SIDE = 100e3
LAYOUTS = ("scattered", "lines", "repeats", "lattice")
FAULTS = {
    "code": lambda values, _: -999,
    "zero": lambda values, _: 0,
    "random": lambda values, random: (
        values + random.uniform(100, 900, len(values)) * random.choice([-1, 1], len(values))
    ),
    "sign": lambda values, _: -values,
    "decimal": lambda values, random: values * random.choice([0.1, 10], len(values)),
}


def peak(points, x, y, depth):
    return (1 + (np.hypot(points[:, 0] - x, points[:, 1] - y) / depth) ** 2) ** -1.5


def survey(layout, count, noise=0.1, seed=0):
    """Return points, values near -150 with an SD of 8, and the random numbers."""
    random, index, across = np.random.default_rng(seed), np.arange(count), round(count**0.5)
    x, y = {
        "scattered": random.uniform(0, 1, (2, count)),
        "lines": (index % (count // 5) / (count // 5), index // (count // 5) / 5),
        "repeats": random.uniform(0, 1, (2, count))[:, index // 3],
        "lattice": (index % across / across, index // across / across),
    }[layout]
    points = SIDE * np.column_stack([x, y, np.zeros(count)])
    masses = random.uniform((0, 0, 10e3, -1), (SIDE, SIDE, 25e3, 1), (40, 4))
    field = sum(mass * peak(points, *place) for *place, mass in masses)
    return points, 8 * (field - field.mean()) / field.std() - 150 + random.normal(0, noise, count), random


def found(points, values, threads=1):
    return find_outliers(points, values, Monitor(threads=threads))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("noise", [0, 0.1, 20])
def test_clean_data_is_accused_of_nothing(layout, noise):
    for seed, count in enumerate((30, 100, 900)):
        assert not np.any(found(*survey(layout, count, noise, seed)[:2]))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fifth_of_the_points_may_be_wrong(layout, fault):
    points, right, random = survey(layout, 500)
    corner = np.argsort(points[:, 0] + points[:, 1])[:100]
    for rows in (random.choice(500, 100, replace=False), corner, np.arange(230, 330), np.array([corner[0]])):
        values = right.copy()
        values[rows] = FAULTS[fault](right[rows], random)
        assert np.array_equal(found(points, values).gross, values != right)


@pytest.mark.parametrize("code", [-999, 9999, 0])
def test_three_of_fifteen(code):
    for seed in range(5):
        points, values, _ = survey("scattered", 15, seed=seed)
        values[:3] = code
        assert np.flatnonzero(found(points, values).gross).tolist() == [0, 1, 2]


@pytest.mark.parametrize("background", [0, 1])
def test_narrow_anomalies_are_real(background):
    for seed in range(4):
        points, values, random = survey("scattered", 900, seed=seed)
        values = background * values + random.normal(0, 0.05, 900)
        assert not np.any(found(points, values + sum(40 * peak(points, x, y, 3e3) for x, y, _ in points[:3])))


@pytest.mark.parametrize("background", [0, 1])
def test_a_rough_area_is_real(background):
    for seed in range(4):
        points, values, random = survey("scattered", 900, seed=seed)
        rough = random.normal(0, 10, 900) * (points[:, :2] < 30e3).all(axis=1)
        assert not found(points, background * values + random.normal(0, 0.05, 900) + rough).gross.any()


def test_a_moderate_error_is_only_a_possible_outlier():
    points, values, _ = survey("lattice", 2500, 0.02)
    values[1020] += 5
    outliers = found(points, values)
    assert np.flatnonzero(outliers.possible).tolist() == [1020] and not outliers.gross.any()


def test_constant_rounded_and_contoured_values():
    points, values, _ = survey("scattered", 400)
    flat = np.full(400, 7.0)
    for clean in (flat, flat + (np.arange(400) % 90 == 0), np.round(values), 5 * np.round(values / 5), points[:, 0]):
        assert not np.any(found(points, clean))
    flat[:80] = -999
    assert np.array_equal(found(points, flat).gross, flat < 0)


def test_copies_share_a_verdict_and_a_remote_station_is_its_own_witness():
    points, values, _ = survey("scattered", 200)
    values[0] = 40
    assert np.flatnonzero(found(np.tile(points, (3, 1)), np.tile(values, 3)).gross).tolist() == [0, 200, 400]
    points[0, 0] = 20 * SIDE
    assert not np.any(found(points, values))


def test_units_order_and_threads_do_not_matter_and_it_can_be_cancelled():
    points, values, random = survey("scattered", 12_000)
    values[::7] += random.normal(0, 100, len(values[::7]))
    first, order = found(points, values), random.permutation(len(values))
    assert first.gross.sum() > 1500
    assert np.array_equal(first, found(points, values, threads=3))
    assert np.array_equal(first.gross[order], found(points[order], values[order] / 1024).gross)
    with pytest.raises(Cancelled):
        find_outliers(points, values, Monitor(is_cancelled=lambda: True))


@pytest.mark.parametrize(("count", "tolerance"), [(60, 1e-6), (600, 0.1)])
def test_residuals_equal_those_of_kriging_without_the_point(count, tolerance):
    points, values, _ = survey("scattered", count)
    covariance, kept = Covariance("Matérn 3/2", 15e3, 1e-3, 60.0), np.arange(count) % 5 > 0
    residual, sd = leave_one_out(Scatter(points, values, points[:, :2]), kept, np.arange(count), covariance, Monitor())
    for row in range(7):
        others = kept & (np.arange(count) != row)
        matrix = np.pad(covariance.among(points[others]), (0, 1), constant_values=1)
        matrix[-1, -1] = 0
        right = np.append(covariance.between(points[[row]], points[others]), 1)
        weights = np.linalg.solve(matrix, right)
        assert residual[row] == pytest.approx(values[row] - weights[:-1] @ values[others], abs=tolerance * sd[row])
        assert sd[row] == pytest.approx(np.sqrt(60 * (1.001 - weights @ right)), rel=tolerance)


@pytest.mark.parametrize("count", [150, 900])
def test_high_ground_beside_a_quiet_sea_is_real_but_a_blunder_on_it_is_not(count):
    for seed in range(3):
        points, values, _ = survey("scattered", count, seed=seed)
        land = np.clip((points[:, 0] - 72e3) / 3e3, 0, 1)
        values = values / 4 - land * (250 + 8 * (values + 150))
        assert not found(points, values).gross.any()
        values[points[:, 0].argmax()] = -9999
        assert np.array_equal(found(points, values).gross, values == -9999)


def test_values_that_were_rounded_where_they_are_large_are_no_codes():
    points, values, _ = survey("scattered", 2000)
    values = np.exp((values + 150) / 8)
    assert not found(points, np.where(values > 2, np.round(values * 2) / 2, values.round(2))).gross.any()
