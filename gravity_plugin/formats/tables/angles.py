"""Degrees as people write them: 35°41′20.5″N, N35 41.342, 35:41:20.5, −35d41m20s, 51.4 E."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from ..numbers import plain_digits

_PART = r"(\d{1,3}(?:[.,]\d*)?)"
_ANGLE = re.compile(
    rf"([NSEW]?) ?([+-]?) ?{_PART}"
    rf"(?:(?: ?(?:[°ºo˚:*\ufffd-]|d|deg) ?| ){_PART}"
    rf"(?:(?: ?['′’´`:m-] ?| ){_PART} ?(?:[\"″”]|['′’]{{2}})?| ?['′’´m])?| ?[°º˚])?"
    r" ?([NSEW]?)",
    re.IGNORECASE,
)


class Angle(NamedTuple):
    """Signed degrees, and "x" or "y" if a letter tells the axis."""

    degrees: float
    axis: str = ""


def parse_angle(text: str) -> Angle:
    """Return an angle, with NaN for a text that is none."""
    text = " ".join(plain_digits(text[:60]).split())
    # After an m for minutes, a small s is seconds and not south.
    text = re.sub(r"(?<=\d)(m ?[\d.,]+)s", r'\1"', text)
    match = _ANGLE.fullmatch(text)
    if not match:
        return Angle(math.nan)
    before, sign, *written, after = match.groups()
    parts, letter = [float(part.replace(",", ".")) for part in written if part], (before + after).upper()
    is_sound = all(part < 60 for part in parts[1:]) and all(part.isdigit() for part in written[: len(parts) - 1])
    if not is_sound or len(letter) > 1 or (sign == "-" and letter in ("N", "E")):
        return Angle(math.nan)
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return Angle(-degrees if sign == "-" or letter in ("S", "W") else degrees, letter and "xy"[letter in "NS"])
