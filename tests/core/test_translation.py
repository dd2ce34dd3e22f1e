"""The short ways of translating kernels give what Python gives."""

import numpy as np
import pytest

from gravity_plugin.core import jit
from gravity_plugin.core.jit import greater, inlined_kernel, kernel, lesser, select

RECORD = np.dtype([("before", "i4"), ("row", "f4", (5,)), ("table", "i8", (3, 4))], align=True)


@pytest.fixture(autouse=True)
def _compiled():
    if jit.why_uncompiled():
        pytest.skip("needs numba")
    yield
    assert not jit.why_uncompiled()


@inlined_kernel
def _weighted(values, start, stop, step):
    total = 0.0
    for n in range(start, stop, step):
        total = 2 * total + values[n]
    return total


@kernel
def _ranges(values, limits, out):
    for n in range(len(limits)):
        out[n] = _weighted(values, limits[n, 0], limits[n, 1], limits[n, -1])


@kernel
def _fields(records, strided):
    record = records[1]
    record["row"][-1] = strided[-2, 1] + record["row"][0]
    record["table"][-1, -3] = record["table"][1, 2] + len(record["row"]) + record["table"].shape[1]
    record["table"][0][1:][2] = select(record["before"] > 3, lesser(2.5, 7), greater(record["before"], 9))


def test_ranges_in_both_directions_with_negative_indices_and_empty_ones():
    random = np.random.default_rng(0)
    values, out = random.normal(size=9), np.zeros(200)
    limits = np.column_stack([random.integers(-9, 9, (200, 2)), random.choice([-3, -1, 1, 2], 200)])
    _ranges(values, limits, out)
    assert out.tolist() == [_weighted(values, *each) for each in limits]


def test_the_arrays_in_a_record_and_one_that_is_not_contiguous():
    records, strided = np.zeros(2, RECORD), np.arange(40.0).reshape(5, 8)[:, ::2]
    records[1] = 4, np.arange(1, 6), np.arange(12).reshape(3, 4)
    _fields(records, strided)
    assert records[1]["row"].tolist() == [1, 2, 3, 4, 27]
    assert records[1]["table"].tolist() == [[0, 1, 2, 2], [4, 5, 6, 7], [8, 15, 10, 11]]
    assert not any(records[:1].tobytes())
