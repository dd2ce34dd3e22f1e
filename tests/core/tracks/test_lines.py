import numpy as np
import pytest

from gravity_plugin.core.geodesy import surface_points
from gravity_plugin.core.tracks.filters import LineFilter, line_spectrum
from gravity_plugin.core.tracks.lines import detect_lines, named_lines
from gravity_plugin.core.tracks.noise import BANDS, Noise, band_correlations
from gravity_plugin.core.tracks.normal_points import natural_spacing, resample

from ...support.flights import Flown, Simulation, low_passed

MADE = Flown(0, side=100e3, ties=3, every=3, waves=100)
POINTS = MADE.flight * [1, 1, 0]


def assert_same_lines(found, line, missed=0.0):
    on = found.line >= 0
    assert len(set(zip(found.line[on], line[on]))) == found.count == len(set(line))
    assert np.mean(~on) <= missed


@pytest.mark.parametrize("order", ["as flown", "to and fro", "shuffled", "sorted across"])
def test_lines_are_found_in_any_order(order):
    index = np.arange(len(POINTS))
    rows = {
        "as flown": index,
        "to and fro": np.lexsort((index * (-1) ** MADE.line, MADE.line)),
        "shuffled": np.random.default_rng(0).permutation(index),
        "sorted across": np.lexsort((POINTS[:, 1], POINTS[:, 0])),
    }[order]
    assert_same_lines(detect_lines(POINTS[rows]), MADE.line[rows], 0.01)
    named, _ = named_lines(POINTS[rows], [np.flatnonzero(MADE.line[rows] == each) for each in range(14)])
    assert [np.ptp(named.along[each]) for each in named.members] == pytest.approx([99.9e3] * 14)


def test_repeats_gaps_and_rounded_positions():
    x = np.concatenate([np.arange(0, 9000, 5.0)[:: (-1) ** turn] for turn in range(5)])
    line, kept = np.repeat(range(5), 1800), (x < 3000) | (x > 3500)
    ship = np.column_stack([x + 0.3 * x, 0.7 * x + 12 * line, 0 * x]).round(-1)
    found = detect_lines(ship[kept])
    assert found.count == 5
    assert len(list(found.pieces(100))) == 10
    assert np.ptp(found.along[found.members[2]]) == pytest.approx(9000 * np.hypot(1.3, 0.7), rel=0.02)


def test_a_stop_belongs_to_its_line():
    stop = POINTS[99] + np.random.default_rng(0).normal(0, 3, (200, 3)) * [1, 1, 0]
    found = detect_lines(np.vstack([POINTS[:100], stop, POINTS[100:]]))
    assert (found.line >= 0).all()
    assert found.is_extra[110:290].all()


def test_stations_are_no_lines_alone_or_mixed_in():
    random = np.random.default_rng(1)
    scattered = random.uniform(-5e4, 5e4, (800, 3)) * [1, 1, 0]
    lattice = np.indices((30, 30, 1)).reshape(3, -1).T * 500.0
    assert [detect_lines(each).count for each in (scattered, scattered[scattered[:, 0].argsort()], lattice)] == [
        0,
        0,
        0,
    ]
    mixed = detect_lines(np.vstack([scattered[:400], POINTS, scattered[400:]]))
    assert (mixed.line >= 0).tolist() == [False] * 400 + [True] * len(POINTS) + [False] * 400


@pytest.mark.parametrize(
    ("kind", "seconds"), [("Butterworth", 60), ("Gaussian", 100), ("cosine", 100), ("boxcar", 100)]
)
def test_the_filter_is_found(kind, seconds):
    made = Flown(1, seconds, kind, side=160e3, every=3, blue=0, waves=100)
    found = line_spectrum(detect_lines(made.flight * [1, 1, 0]), made.values * 1e-5)
    assert found.filter.length == pytest.approx(100 * seconds, rel=0.15)


def test_steps_at_splices_do_not_lengthen_the_filter():
    made = Flown(0, side=200e3, every=2, waves=100)
    steps = made.random.normal(0, 0.7, len(made.values))[np.arange(len(made.values)) // 370]
    found = line_spectrum(detect_lines(made.flight * [1, 1, 0]), (made.values + steps).round(2) * 1e-5)
    assert 6e3 < found.filter.length < 12e3


def test_white_noise_is_no_filter():
    made = Simulation(1, side=160e3, step=500, waves=100)
    assert (
        line_spectrum(detect_lines(made.flight * [1, 1, 0]), (made.clean + 0.3 * made.unit_noise) * 1e-5).filter is None
    )


def test_normal_points_restore_the_signal_and_have_white_noise():
    x, gaussian = np.arange(60_000) * 100.0, LineFilter(10e3, 2, 1e4)
    wave, noise = 5 * np.sin(x / 3000), low_passed(np.random.default_rng(0).normal(size=len(x)), 100, "Gaussian")
    lines = detect_lines(np.column_stack([x, 0 * x, 0 * x]))
    taken = resample(lines, np.array([x, low_passed(wave, 100, "Gaussian"), noise]), natural_spacing(gaussian))
    place, restored, white = (taken.normal(each, gaussian)[taken.chosen][20:-20] for each in taken.columns)
    assert restored == pytest.approx(5 * np.sin(place / 3000), abs=0.08)
    assert white.var() == pytest.approx(noise.var() * gaussian.noise_length / taken.spacing, rel=0.1)
    assert abs(np.corrcoef(white[1:], white[:-1])[0, 1]) < 0.06


def test_the_bands_add_up_to_white_noise_and_the_whitener_inverts_any():
    assert band_correlations(np.arange(0, 9, 0.5)).sum(axis=1) == pytest.approx(np.eye(18)[0], abs=1e-12)
    random = np.random.default_rng(0)
    colour, variance = random.uniform(0.3, 1.7, BANDS), random.uniform(1, 2, 40)
    noise = Noise(random.integers(-1, 3, 40), bias=0.7, place=np.arange(40.0), colour=colour)
    whitener = noise.whitener(variance).toarray()
    assert whitener @ noise.matrix(variance) @ whitener.T == pytest.approx(np.eye(40), abs=1e-9)


def test_a_few_straight_traverses_among_stations_are_no_lines():
    random, along = np.random.default_rng(0), np.arange(30) * 0.01
    roads = [np.column_stack([10 + along, np.full(30, latitude)]) for latitude in (45.2, 45.7)]
    places = np.vstack([*roads, random.uniform((10, 45), (11, 46), (1000, 2))])
    assert detect_lines(surface_points(*places[:60].T)).count == 2
    assert detect_lines(surface_points(*places.T)).count == 0
