"""What lets numpy run the kernels on many packets at once.

A kernel reads `work["q"][n]` and `heights[j, i]` for one lane of one packet. These classes answer the same expressions
with arrays [lane, packet], so that both ways share every formula. The packets are the last axis because numpy is quick
only along a long one.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..constants import Array, Indices, RecordArray
from .primitives import Lane


class AllLanes:
    """A field that is read and written whole, whichever lanes are asked for."""

    __slots__ = ("_kind", "values")

    def __init__(self, values: Lane) -> None:
        self.values, self._kind = values, values.dtype.type

    def __getitem__(self, _: Lane) -> Lane:
        return self.values

    def __setitem__(self, _: Lane, values: Lane) -> None:
        self.values = self._kind(values)


def blank(record: np.dtype[np.void]) -> Any:
    """Return a record of zeros, all of whose fields have lanes. One of two dimensions becomes a list of them."""

    def field(kind: np.dtype[Any], shape: tuple[int, ...]) -> Any:
        return [field(kind, shape[1:]) for _ in range(shape[0])] if len(shape) > 1 else AllLanes(kind.type(0))

    return {name: field(record[name].base, record[name].shape) for name in record.names or ()}


class _Fields(dict):
    def __init__(self, records: RecordArray, lanes: int, rows: Indices | None) -> None:
        self._records, self._lanes, self._rows = records, lanes, rows

    def __missing__(self, name: str) -> Any:
        field = self._records[name] if self._rows is None else self._records[name][self._rows]
        values = np.ascontiguousarray(field.T)
        self[name] = AllLanes(values) if field.shape[1:] == (self._lanes,) else values
        return self[name]


def as_one(records: RecordArray, lanes: int, rows: Indices | None = None) -> Any:
    """Return records, or some rows of them, as one record of arrays. A field of `lanes` values has lanes."""
    return _Fields(records, lanes, rows)


class _OwnSlot:
    def __init__(self, arrays: Array, slots: Indices) -> None:
        self.shape = arrays.shape[1:]
        self._flat, steps = arrays.reshape(-1), [stride // arrays.itemsize for stride in arrays.strides]
        self._first, self._steps = slots * int(np.prod(self.shape)), steps[1:]

    def __getitem__(self, index: tuple[Lane, ...]) -> Lane:
        place = self._first
        for each, step in zip(index, self._steps):
            place = place + (each if step == 1 else each * step)
        return self._flat.take(place)


def each_in_its_slot(arrays: Array, slots: Indices) -> Any:
    """Return one array, in which each packet sees `arrays[slot]` for its own slot. `arrays` must be contiguous."""
    return _OwnSlot(arrays, slots)


class _Lattice:
    def __init__(self, array: Array) -> None:
        self.shape, self._array = array.shape, array

    def __getitem__(self, index: tuple[Lane, ...]) -> Lane:
        rows, columns, *others = index
        return self._array[(..., *others)][rows[:, 0]].take(columns, axis=1)


def by_rows_and_columns(array: Array) -> Any:
    """Return an array that is quick to index with a column of rows and a row of columns."""
    return _Lattice(array)
