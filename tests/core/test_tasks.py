"""Threads, progress and cancelling."""

import threading

import pytest

from gravity_plugin.core.errors import Cancelled
from gravity_plugin.core.tasks import Monitor


def test_cancelling_does_not_wait_for_work_in_progress():
    started, release, finished = threading.Event(), threading.Event(), []

    def work(item):
        started.set()
        release.wait(60)
        finished.append(item)

    with pytest.raises(Cancelled):
        Monitor(is_cancelled=started.is_set, threads=2).map(work, range(100))
    assert finished == []
    release.set()


def test_results_keep_their_order_and_progress_stays_within_its_part():
    seen = []
    _, second = Monitor(on_progress=seen.append, threads=3).parts([1, 3])
    assert second.map(lambda item: item * item, range(50)) == [item * item for item in range(50)]
    assert min(seen) >= 0.25
    assert seen[-1] == 1
