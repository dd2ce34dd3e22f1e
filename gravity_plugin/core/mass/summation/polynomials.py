"""The points and matrices with which a box's distant field is interpolated in place and height."""

from __future__ import annotations

import functools
import itertools

import numpy as np

from ...constants import Array, Indices

#: The variables are a station's column, row, level and height above that, each scaled to ±1. For each term: the earlier
#: term and the variable whose product it is, and whether it is of the highest degree; a point; and the weights of the
#: values at all points in its coefficient.
Polynomial = tuple[Indices, Array, Array]


@functools.cache
def polynomial(degree: int, variables: int) -> Polynomial:
    """Return the terms of up to this degree in the first variables, lowest first, with approximate Fekete points.

    Sommariva and Vianello (2009), Comput. Math. Appl. 57, 1324.
    """
    padding = (0,) * (4 - variables)
    every = itertools.product(range(degree + 1), repeat=variables)
    powers = np.array([each + padding for each in sorted(every, key=sum) if sum(each) <= degree], np.int64)
    axis = np.cos(np.pi * np.arange(degree + 3) / (degree + 2)) * 0.95
    candidates = np.array([each + padding for each in itertools.product(axis, repeat=variables)])
    terms = (candidates[:, None] ** powers).prod(axis=-1)
    left, chosen = np.linalg.qr(terms)[0], []
    for _ in powers:
        # Rounding settles ties between mirror images, so that every computer takes the same points.
        chosen.append(int(np.argmax(np.round(np.einsum("ij,ij->i", left, left), 9))))
        left = left - np.outer(left @ left[chosen[-1]], left[chosen[-1]]) / (left[chosen[-1]] @ left[chosen[-1]])
    listed = [tuple(each) for each in powers.tolist()]
    axes = (powers > 0).argmax(axis=1)
    parents = [listed.index(tuple(each)) for each in (powers - np.eye(4, dtype=int)[axes]).clip(0).tolist()]
    steps = np.column_stack([parents, axes, powers.sum(axis=1) == degree]).astype(np.int64)
    return steps, candidates[chosen], np.ascontiguousarray(np.linalg.inv(terms[chosen]))
