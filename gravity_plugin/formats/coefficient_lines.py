"""The quick way through millions of plain lines of coefficients. Anything unusual is left to the careful reader."""

from __future__ import annotations

import numpy as np

from ..core import jit
from ..core.constants import Array
from ..core.jit import inlined_kernel, kernel

_POWERS = 10.0 ** np.arange(309)
_SPACE, _NEWLINE, _PLUS, _MINUS, _POINT, _ZERO = b" \n+-.0"
_D, _E, _G, _F, _C = b"degfc"


def plain_rows(text: str) -> Array | None:
    """Return the rows n, m, C, S of lines that end in a newline, or None unless all of them are plain."""
    if jit.why_uncompiled():
        return _by_numpy(text)
    rows = np.empty((text.count("\n"), 4))
    return rows if _scan(np.frombuffer(text.encode("ascii", "replace") + b"\0\0\0\0", np.uint8), rows) else None


def _by_numpy(text: str) -> Array | None:
    lines, keyed = text.replace("d", "e").replace("D", "e").splitlines(), text.count("gfc ")
    # loadtxt would warn of a text without numbers.
    if keyed not in (0, len(lines)) or not text.strip() or "#" in text:
        return None
    try:
        rows = np.loadtxt(lines, usecols=(1, 2, 3, 4) if keyed else (0, 1, 2, 3), ndmin=2)
    except (ValueError, IndexError):
        return None
    return rows if len(rows) == len(lines) else None


@inlined_kernel
def _digits(text: Array, at: int, value: float) -> tuple[int, float]:
    while 0 <= text[at] - _ZERO <= 9:
        at, value = at + 1, 10 * value + (text[at] - _ZERO)
    return at, value


@inlined_kernel
def _sign(text: Array, at: int) -> tuple[int, int]:
    if text[at] == _MINUS:
        return at + 1, -1
    return at + 1 if text[at] == _PLUS else at, 1


@inlined_kernel
def _number(text: Array, at: int) -> tuple[int, float]:
    """Return where a number ends, and its value to a few units of the last place; NaN if it is none."""
    start, sign = _sign(text, at)
    at, value = _digits(text, start, 0.0)
    count, exponent = at - start, 0
    if text[at] == _POINT:
        start = at + 1
        at, value = _digits(text, start, value)
        count, exponent = count + at - start, start - at
    if text[at] | 32 == _E or text[at] | 32 == _D:
        start, direction = _sign(text, at + 1)
        at, power = _digits(text, start, 0.0)
        count, exponent = count * (at > start), exponent + direction * int(min(power, 999.0))
    if count == 0 or abs(exponent) >= len(_POWERS) or text[at] > _SPACE:
        return at, np.nan
    return at, sign * (value * _POWERS[exponent] if exponent > 0 else value / _POWERS[-exponent])


@kernel
def _scan(text: Array, rows: Array) -> bool:
    at = 0
    for row in range(len(rows)):
        if text[at] == _G and text[at + 1] == _F and text[at + 2] == _C and text[at + 3] == _SPACE:
            at += 3
        for column in range(4):
            while text[at] == _SPACE:
                at += 1
            at, rows[row, column] = _number(text, at)
            if np.isnan(rows[row, column]):
                return False
        while text[at] != _NEWLINE:
            at += 1
        at += 1
    return True
