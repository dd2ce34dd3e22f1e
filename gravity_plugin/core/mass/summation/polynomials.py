"""The points and matrices with which a box's distant field is interpolated in place and height, and checked."""

from __future__ import annotations

import functools
import itertools

import numpy as np

from ...constants import Array, Indices

#: The variables are a station's column, row, level and height above that, each scaled to ±1. A polynomial has, for each
#: term, the earlier term and the variable whose product it is; the points to sum at; and a matrix that turns those sums
#: into the terms' coefficients, followed by the polynomial's errors at the last CHECKS points.
Polynomial = tuple[Indices, Array, Array]
CHECKS = 4
#: Those of degree 4 in four variables.
MOST_POINTS = 70 + CHECKS


@functools.cache
def polynomial(degree: int, variables: int) -> Polynomial:
    """Return the terms of up to this degree in the first variables, with approximate Fekete points.

    It is checked where it fits terms of the next degree worst. Sommariva and Vianello (2009), Comput. Math. Appl. 57,
    1324.
    """
    padding = (0,) * (4 - variables)
    every = sorted(itertools.product(range(degree + 2), repeat=variables), key=sum)
    listed = [each + padding for each in every if sum(each) <= degree + 1]
    powers, count = np.array(listed, np.int64), sum(sum(each) <= degree for each in listed)
    axis = 0.95 * np.cos(np.pi * np.arange(degree + 3) / (degree + 2))
    candidates = np.array([each + padding for each in itertools.product(axis, repeat=variables)])
    terms = (candidates[:, None] ** powers).prod(axis=-1)
    chosen = _most_independent(np.linalg.qr(terms[:, :count])[0], count)
    inverse = np.linalg.inv(terms[chosen, :count])
    checks = _most_independent(terms[:, count:] - terms[:, :count] @ inverse @ terms[chosen, count:], CHECKS)
    matrix = np.block([[inverse, np.zeros((count, CHECKS))], [terms[checks, :count] @ inverse, -np.eye(CHECKS)]])
    axes = (powers[:count] > 0).argmax(axis=1)
    parents = [listed.index(tuple(each)) for each in (powers[:count] - np.eye(4, dtype=int)[axes]).clip(0).tolist()]
    return np.column_stack([parents, axes]).astype(np.int64), candidates[chosen + checks], matrix


def _most_independent(rows: Array, count: int) -> list[int]:
    chosen = []
    for _ in range(count):
        # Rounding settles ties between mirror images, so that every computer takes the same points.
        chosen.append(int(np.argmax(np.round(np.einsum("ij,ij->i", rows, rows), 9))))
        row = rows[chosen[-1]]
        rows = rows - np.outer(rows @ row, row) / (row @ row)
    return chosen
