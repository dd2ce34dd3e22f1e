"""A run's progress bar, and the estimate of the time that is left."""

from __future__ import annotations

import time
from collections import deque
from typing import Callable

from qgis.core import QgsProcessingFeedback

from ...layers.log import counted

#: Seconds: before the first estimate, the longest between two, and the least that is worth telling.
FIRST, LONGEST_GAP, LEAST = 10.0, 600.0, 15.0
#: Up to this fraction, or for these seconds, a run reads and prepares, at a pace that says nothing of the rest.
PREPARING, LONGEST_PREPARING = 0.3, 90.0


class Progress:
    """A callback for the fraction done. The bar never moves back."""

    def __init__(self, feedback: QgsProcessingFeedback, clock: Callable[[], float] = time.monotonic) -> None:
        self._feedback, self._clock, self._began = feedback, clock, clock()
        self._done, self._due = 0.0, FIRST
        #: The seconds and the fraction at which the bar moved, over the later half of the run so far.
        self._moves = deque([(0.0, 0.0)])

    def __call__(self, fraction: float) -> None:
        if fraction > self._done:
            self._done = fraction
            self._estimate(self._clock() - self._began)
        self._feedback.setProgress(100 * self._done)

    def _estimate(self, now: float) -> None:
        moves = self._moves
        if now < moves[-1][0] + 0.25:
            return
        if self._done < PREPARING and now < LONGEST_PREPARING:
            moves.clear()
        moves.append((now, self._done))
        while len(moves) > 1 and moves[1][0] < now / 2:
            moves.popleft()
        # A bar that has hardly moved, as while compiling, says nothing about the pace.
        if now < self._due or len(moves) < 6:
            return
        left = (1 - self._done) * (now - moves[0][0]) / (self._done - moves[0][1])
        if left >= LEAST:
            self._due = now + min(2 * now, LONGEST_GAP)
            self._feedback.pushInfo(f"Estimated time left: {_duration(left)}.")


def _duration(seconds: float) -> str:
    if seconds < 90:
        return counted(10 * round(seconds / 10), "second")
    return counted(round(seconds / 60), "minute") if seconds < 7200 else counted(round(seconds / 3600), "hour")
