"""The network adjustment and its search for faults, on synthetic surveys."""

import numpy as np
import pytest

from gravity_plugin.core.network.adjustment import adjust, undetermined
from gravity_plugin.core.network.corrections import pressure_correction
from gravity_plugin.core.network.equations import Network
from gravity_plugin.core.network.faults import find_faults
from gravity_plugin.core.network.loops import cut_at, working_days
from gravity_plugin.core.network.settling import settling_weights
from gravity_plugin.core.tasks import Monitor

from ...support.fieldwork import fieldwork, with_faults


def network_of(work):
    readings = (work.station, work.day % 2, work.day, work.time, work.reading * 1e-5)
    corrections = (work.tide + 0.3086 * work.inst_h) * 1e-5
    base = (np.zeros(1, int), work.gravity[:1] * 1e-5, np.zeros(1))
    return Network(*readings, corrections, np.ones(len(work.day)), *base, np.ones(2, int), np.zeros(2, bool))


def test_readings_without_noise_give_the_true_gravity_and_drift():
    work = fieldwork(noise=0)
    result = adjust(network_of(work), [], np.ones(len(work.day), bool), Monitor())
    assert result.gravity * 1e5 == pytest.approx(work.gravity, abs=1e-6)
    assert result.drift * 1e5 == pytest.approx(work.drift, abs=1e-6)


def test_a_loop_that_does_not_close_leaves_its_stations_undetermined():
    free = undetermined(network_of(fieldwork(routes=[[0, 1, 2, 0], [0, 3, 4]])), [])
    assert (free.stations.tolist(), free.loops.tolist()) == ([3, 4], [1])


def test_high_pressure_lowers_gravity_so_its_correction_is_positive():
    # The standard atmosphere has 898.75 hPa at 1,000 m.
    assert pressure_correction(np.array([898.75, 908.75]), np.array(1000.0)) * 1e8 == pytest.approx([0, 3], abs=0.01)


@pytest.mark.parametrize("setup", [0, 0.008])
def test_a_tare_and_a_blunder_are_found_and_the_errors_match_the_scatter(setup):
    scores, exact = [], 0
    for seed in range(30):
        work, tare, blunder = with_faults(seed, setup=setup)
        network, used = network_of(work), np.ones(len(work.day), bool)
        faults = [fault.best for fault in find_faults(network, [], Monitor())]
        rows, tares = [row for each in faults for row in each.rows], [each.tare for each in faults if each.tare]
        used[rows] = False
        result = adjust(network, tares, used, Monitor())
        exact += (rows, [each.time for each in tares]) == ([blunder], [work.time[tare]])
        assert result.tare[tare] * 1e5 == pytest.approx(0.15, abs=0.04)
        scores.extend((result.gravity - work.gravity * 1e-5)[1:] / result.sd[1:])
    print(f"exact in {exact} of 30; real over stated {np.sqrt(np.mean(np.square(scores))):.2f}")
    assert exact >= 28
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.15)


def test_working_days_need_no_time_zone():
    hours = np.r_[20:30, 44:54, 60:77:0.5, 84:100:0.5]
    days = working_days(np.zeros(len(hours), int), hours * 3600)
    assert hours[np.flatnonzero(np.diff(days)) + 1].tolist() == [44, 60, 84]


def test_a_single_loop_shows_no_fault_between_its_visits():
    for seed in range(10):
        work = fieldwork(seed, routes=[[0, 1, 2, 3, 4, 0]], repeats=8, noise=0.002)
        work.reading += 0.06 * np.exp(-(np.arange(48) % 8) / 2) * np.isin(np.arange(48) // 8, (2, 5))
        faults = find_faults(network_of(work), [], Monitor())
        assert all(fault.best.rows and abs(fault.best.size) < 0.07e-5 for fault in faults)


def test_a_day_is_cut_only_into_loops_that_close():
    station, label = np.array([0, 1, 0, 2, 0, 0, 3, 0]), np.array([1, 1, 1, 2, 2, 3, 3, 3])
    assert cut_at(0 * label, label, station, np.arange(8.0)).tolist() == [0, 0, 0, 0, 0, 1, 1, 1]


def test_settling_is_told_from_a_blunder():
    visit, place = np.divmod(np.arange(60), 6)
    residual = np.random.default_rng(0).normal(0, 0.002, 60) - 0.06 * np.exp(-place / 1.2) * (visit == 2)
    residual[[30, 45]] += 0.2
    weights = settling_weights(visit, np.arange(60.0), residual * 1e-5)
    assert set(visit[weights < 1]) == {2}
    assert not weights[12:15].any()
