"""Cutting a meter's readings into loops and visits."""

from __future__ import annotations

import numpy as np

from ..constants import HOUR, Array, Indices
from ..tasks import groups_of

#: A longer pause ends a working day.
NIGHT = 8 * HOUR
#: Readings that follow one another at a station are one visit, within this time.
LONGEST_VISIT = HOUR


def working_days(meter: Indices, time: Array) -> Indices:
    """Number each meter's working days. They need no time zone, and may run through midnight."""
    day, count = np.zeros(len(time), int), 0
    for rows in groups_of(meter):
        rows = rows[np.argsort(time[rows], kind="stable")]
        for stretch in np.split(rows, np.flatnonzero(np.diff(time[rows]) > NIGHT) + 1):
            while len(stretch):
                end = _end_of_day(time[stretch])
                day[stretch[:end]], stretch, count = count, stretch[end:], count + 1
    return day


def _end_of_day(time: Array) -> int:
    """Return how many readings make the first day: work that goes on past 24 hours is cut at its longest pause."""
    if time[-1] - time[0] <= 24 * HOUR:
        return len(time)
    first, last = np.searchsorted(time, time[0] + np.array([6, 24]) * HOUR, "right") - 1
    return int(last - np.argmax(np.diff(time[first : last + 2])[::-1])) + 1


def cut_at(day: Indices, label: Indices, station: Indices, time: Array) -> Indices:
    """Number the loops of working days that are cut where a label changes, if the parts on both sides close."""
    loop, count = np.zeros(len(day), int), 0
    for rows in groups_of(day):
        rows, has_closed = rows[np.argsort(time[rows], kind="stable")], False
        for part in np.split(rows, np.flatnonzero(np.diff(label[rows])) + 1):
            closes = np.count_nonzero(np.diff(station[part])) >= len(np.unique(station[part]))
            count += closes and has_closed
            loop[part], has_closed = count, has_closed or closes
        count += 1
    return loop


def visits_of(loop: Indices, station: Indices, time: Array, breaks: Indices) -> Indices:
    """Number the visits, by loop and then by time. A visit also ends where `breaks` changes."""
    order = np.lexsort((time, loop))
    starts = np.r_[True, np.diff(np.column_stack([loop, station, breaks])[order], axis=0).any(axis=1)]
    elapsed = time[order] - time[order][starts][np.cumsum(starts) - 1]
    starts[1:] |= np.diff(elapsed // LONGEST_VISIT) != 0
    visit = np.empty(len(time), int)
    visit[order] = np.cumsum(starts) - 1
    return visit
