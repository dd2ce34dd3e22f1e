"""Sums over the degrees of each order, on rings of one latitude and radius.

Towards a pole, the Legendre functions of high order start far below the range of a double, and grow back into it. Each
ring therefore carries an exponent of its own, so any degree is stable at any latitude.
"""

from __future__ import annotations

import math

import numpy as np

from .. import jit
from ..constants import Array, Record, RecordArray
from ..jit import inlined_kernel, kernel, kernel_or, lanes, select
from ..jit.arrays import blank
from ..tasks import Monitor
from .series import Series

RINGS_A_PASS = 64
MOST_CHANNELS = 48
DEGREES_A_PASS = 8
ORDERS_A_TASK = 16
#: Orders times rings that numpy takes at once.
NUMPY_LANES = 10_000
# One step of a ring's exponent. In a pass a value grows by far less than the remaining range.
_STEP, _LOG_STEP = 2.0**-500, 500 * math.log(2)

_RING = ("sine", "square", "last", "before", "exponent")


_WORK = np.dtype(
    [(name, "f8", (RINGS_A_PASS,)) for name in _RING]
    + [("p", "f8", (DEGREES_A_PASS, RINGS_A_PASS)), ("sums", "f8", (MOST_CHANNELS, RINGS_A_PASS))]
)


@inlined_kernel
def _advance(work: Record, a: Array, b: Array, first: int, count: int) -> None:
    """Put the functions of the next degrees into `p`. `last` holds the first of them already."""
    a0, a1, a2, a3, a4, a5, a6, a7 = (
        a[first],
        a[first + 1],
        a[first + 2],
        a[first + 3],
        a[first + 4],
        a[first + 5],
        a[first + 6],
        a[first + 7],
    )
    b0, b1, b2, b3, b4, b5, b6, b7 = (
        b[first],
        b[first + 1],
        b[first + 2],
        b[first + 3],
        b[first + 4],
        b[first + 5],
        b[first + 6],
        b[first + 7],
    )
    p = work["p"]
    for k in lanes(count):
        t, q, p0 = work["sine"][k], work["square"][k], work["last"][k]
        p1 = a0 * t * p0 - b0 * q * work["before"][k]
        p2 = a1 * t * p1 - b1 * q * p0
        p3 = a2 * t * p2 - b2 * q * p1
        p4 = a3 * t * p3 - b3 * q * p2
        p5 = a4 * t * p4 - b4 * q * p3
        p6 = a5 * t * p5 - b5 * q * p4
        p7 = a6 * t * p6 - b6 * q * p5
        p8 = a7 * t * p7 - b7 * q * p6
        exponent = work["exponent"][k]
        # While a ring has an exponent, its functions are below 1e-70, and count as nothing.
        real = select(exponent > 0, 0.0, 1.0)
        p[0][k], p[1][k], p[2][k], p[3][k] = real * p0, real * p1, real * p2, real * p3
        p[4][k], p[5][k], p[6][k], p[7][k] = real * p4, real * p5, real * p6, real * p7
        shift = (exponent > 0) & (abs(p8) > 2.0**250)
        scale = select(shift, _STEP, 1.0)
        work["before"][k], work["last"][k] = scale * p7, scale * p8
        work["exponent"][k] = exponent - select(shift, 1.0, 0.0)


@inlined_kernel
def _accumulate(work: Record, terms: Array, channel: int, first: int, count: int) -> None:
    row, p, sums = terms[channel], work["p"], work["sums"][channel]
    c0, c1, c2, c3 = row[first], row[first + 1], row[first + 2], row[first + 3]
    c4, c5, c6, c7 = row[first + 4], row[first + 5], row[first + 6], row[first + 7]
    for k in lanes(count):
        early = (c0 * p[0, k] + c1 * p[1, k]) + (c2 * p[2, k] + c3 * p[3, k])
        sums[k] += early + ((c4 * p[4, k] + c5 * p[5, k]) + (c6 * p[6, k] + c7 * p[7, k]))


@kernel
def _prepare(order: int, values: Array, weights: Array, a: Array, b: Array, terms: Array) -> None:
    """Fill the recursion's factors and each channel's terms, by degree from the order up, and pad with zeros."""
    count, m = len(values), float(order)
    for j in lanes(count):
        n = m + j + 1
        inverse = (2 * n + 1) / ((n - m) * (n + m))
        a[j] = np.sqrt(inverse * (2 * n - 1))
        b[j] = np.sqrt(inverse * (n + m - 1) * (n - m - 1) / abs(2 * n - 3))
    for part in range(2):
        for row in range(len(weights)):
            weight, term = weights[row, order:], terms[2 * row + part]
            for j in lanes(count):
                term[j] = values[j, part] * weight[j]
        if len(terms) > 2 * len(weights):
            # ∂P/∂θ of one degree needs P of the degree below.
            term, above, factor = terms[2 * len(weights) + part], values[1:], weights[0, order + 1 :]
            for j in lanes(count - 1):
                term[j] = above[j, part] * factor[j] * (2 * (m + j) + 3) / a[j]
            term[count - 1] = 0.0
    for j in range(count, count + DEGREES_A_PASS):
        a[j] = b[j] = 0.0
        for channel in range(len(terms)):
            terms[channel, j] = 0.0


@inlined_kernel
def _sum_order(degrees: int, a: Array, b: Array, terms: Array, rings: Array, spaces: RecordArray, out: Array) -> None:
    """Fill out[channel, ring]. The rows of `rings` are q sin φ, q², and the first function with its exponent."""
    work = spaces[0]
    width = len(work["sine"])
    for start in range(0, rings.shape[1], width):
        count = min(width, rings.shape[1] - start)
        for k in lanes(count):
            work["sine"][k], work["square"][k] = rings[0, start + k], rings[1, start + k]
            work["last"][k], work["before"][k], work["exponent"][k] = rings[2, start + k], 0.0, rings[3, start + k]
        for channel in range(len(terms)):
            for k in lanes(count):
                work["sums"][channel, k] = 0.0
        for first in range(0, degrees, DEGREES_A_PASS):
            _advance(work, a, b, first, count)
            for channel in range(len(terms)):
                _accumulate(work, terms, channel, first, count)
        for channel in range(len(terms)):
            for k in lanes(count):
                out[channel, start + k] = work["sums"][channel, k]


def _sum_orders_together(
    first: int, coefficients: Array, weights: Array, rings: Array, room: tuple[Array, ...], out: Array
) -> None:
    """Have the lanes be all orders and rings. Orders with fewer degrees are filled up with zeros."""
    degrees, work = weights.shape[1] - first, blank(_WORK)
    a, b = np.zeros((2, len(rings), degrees + DEGREES_A_PASS))
    terms = np.zeros((*out.shape[:2], degrees + DEGREES_A_PASS))
    for number in range(len(rings)):
        values, coefficients = np.split(coefficients, [degrees - number])
        _prepare(first + number, values, weights, a[number], b[number], terms[number])
    for row, name in enumerate(("sine", "square", "last", "exponent")):
        work[name].values = rings[:, row].copy()
    for start in range(0, degrees, DEGREES_A_PASS):
        _advance(work, a.T[..., None], b.T[..., None], start, 0)
        out += terms[..., start : start + DEGREES_A_PASS] @ np.stack([each.values for each in work["p"]], axis=1)


@kernel_or(_sum_orders_together)
def _sum_orders(
    first: int, coefficients: Array, weights: Array, rings: Array, room: tuple[Array, ...], out: Array
) -> None:
    """Fill the zeroed out[order, channel, ring] for consecutive orders, whose coefficients start those given."""
    (a, b, terms, spaces), start = room, 0
    for number in range(len(rings)):
        degrees = weights.shape[1] - first - number
        _prepare(first + number, coefficients[start : start + degrees], weights, a, b, terms)
        _sum_order(degrees, a, b, terms, rings[number], spaces, out[number])
        start += degrees


def order_sums(series: Series, weights: Array, latitude: Array, ratio: Array, slope: bool, monitor: Monitor) -> Array:
    """Return z[row, ring, m] = Σₙ weights[row, n] ratioⁿ (C − iS) Pₙₘ(sin φ), for φ in radians, also beyond a pole.

    With `slope` there is one more row, D, for the first row of weights: cos φ ∂z/∂φ = ratio D − sin φ Σₙ n (…).
    """
    size, rows = series.degree + 1, len(weights) + slope
    sums = np.zeros((size, 2 * rows, len(latitude)))
    orders = np.arange(size)
    log_first = np.cumsum(np.log(np.append(1, (2 * orders[1:] + 1) / (2 * orders[1:]) * (1 + (orders[1:] == 1))))) / 2
    across = np.cos(latitude) * ratio
    log_across, weights = np.log(abs(across)), np.ascontiguousarray(weights[:, :size])
    # Beyond this order, no degree of the series lifts the functions out of insignificance.
    highest = min(size, int(size * abs(np.cos(latitude)).max() + 0.03 * size + 150))

    def sum_orders(chosen: range) -> None:
        rings = np.empty((len(chosen), 4, len(latitude)))
        logs = log_first[chosen, None] + orders[chosen, None] * log_across
        rings[:, 0], rings[:, 1], rings[:, 3] = (
            np.sin(latitude) * ratio,
            ratio**2,
            np.maximum(np.round(-logs / _LOG_STEP), 0),
        )
        rings[:, 2] = np.exp(logs + rings[:, 3] * _LOG_STEP) * np.where(
            (across < 0) & (orders[chosen, None] % 2 == 1), -1, 1
        )
        room = np.empty(size + 8), np.empty(size + 8), np.empty((2 * rows, size + 8)), np.zeros(1, _WORK)
        coefficients = series.coefficients[series.position(chosen.start, chosen.start) :]
        _sum_orders(chosen.start, coefficients, weights, rings, room, sums[chosen.start : chosen.stop])

    count = min(NUMPY_LANES // max(len(latitude), 1), 128) + 1 if jit.why_uncompiled() else ORDERS_A_TASK
    tasks = [range(first, min(first + count, highest)) for first in range(0, highest, count)]
    monitor.for_kernels().map(sum_orders, tasks)
    result = np.empty((rows, len(latitude), size), complex)
    result.real, result.imag = sums[:, 0::2].transpose(1, 2, 0), -sums[:, 1::2].transpose(1, 2, 0)
    return result
