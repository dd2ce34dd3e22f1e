"""The estimate of the time that is left."""

import numpy as np

from gravity_plugin.algorithms.common.progress import Progress

from ...support.running import Feedback


def said(seconds, fractions):
    feedback, now = Feedback(), [0.0]
    progress = Progress(feedback, lambda: now[0])
    for now[0], fraction in zip(seconds, fractions):
        progress(fraction)
    return [note.removeprefix("Estimated time left: ") for note in feedback.notes]


def test_a_long_run_is_told_ever_more_seldom():
    seconds = np.arange(580) / 2
    assert said(seconds, 0.3 + 0.7 * seconds / 290) == ["5 minutes.", "4 minutes.", "3 minutes.", "20 seconds."]


def test_slow_preparation_is_not_taken_for_the_pace():
    seconds = np.arange(72) / 2
    assert said(seconds, np.interp(seconds, [0, 30, 36], [0, 0.2, 1])) == []


def test_a_short_run_and_a_wait_for_the_compiler_get_no_estimate():
    assert said(np.arange(40) / 2, np.arange(40) / 40) == []
    assert said([0.1, 12, 25, 25.5, 26], [0.01, 0.02, 0.1, 0.5, 1]) == []
