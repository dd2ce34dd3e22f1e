"""The operations that mean one thing to numba, lane by lane, and another to numpy, for all lanes at once."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

#: A value in a loop over `lanes`: a number when compiled, and else an array of all the lanes.
Lane = Any


def lanes(count: int) -> Iterable[Lane]:
    """Loop over `count` independent lanes: one by one when compiled, else all at once by numpy."""
    return (np.arange(count),)


def lanes_down(count: int) -> Iterable[Lane]:
    """Like `lanes`, but numpy has them down the first axis, so that the second can hold many packets."""
    return (np.arange(count)[:, None],)


def select(condition: Lane, if_true: Lane, if_false: Lane) -> Lane:
    """Choose between two values inside a loop over `lanes`."""
    return np.where(condition, if_true, if_false)


def lesser(one: Lane, other: Lane) -> Lane:
    """Return the minimum inside a loop over `lanes`."""
    return np.minimum(one, other)


def greater(one: Lane, other: Lane) -> Lane:
    """Return the maximum inside a loop over `lanes`."""
    return np.maximum(one, other)


def gather(field: Lane, lane: Lane) -> Lane:
    """Read a field of the work space at other lanes than those at hand."""
    return field.values[lane]


def unsigned(index: Lane) -> Lane:
    """Mark an index as not negative. The test for that would keep a loop from vectorizing."""
    return index


def anywhere(condition: Lane) -> bool:
    """Tell whether a condition holds in any lane at hand."""
    return bool(np.any(condition))


def total(value: Lane) -> Lane:
    """Return the sum over the lanes at hand."""
    return value.sum(axis=0)


def largest(value: Lane) -> Lane:
    """Return the maximum over the lanes at hand."""
    return value.max(axis=0)
