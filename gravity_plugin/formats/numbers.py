"""Numbers as people type them: decimal commas, grouped thousands, other minus signs, Persian digits."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..core.constants import Array, Mask

#: Values that files use for "no value".
NO_VALUE_CODES = (-9999, -9999.9, -9999.99, -99999, -99999.9, -99999.99, -999999, -32768, -32767, 99999)
#: From here up a number is a no-data code, such as 1.70141e38 or −3.4e38.
HUGE = 1e20

_SIGNS = str.maketrans({**dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-"), "\u066b": ".", "\u066c": " "})
_INVISIBLE = re.compile("[\u200b-\u200f\u202a-\u202e\u061c\ufeff]")
_NUMBER = re.compile(r"([+-]?) ?([\d.,' \u2019]*\d[.,]?)(?:[eEdD]([+-]?\d+))?")
_LIKE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"\d{1,3}([.,' \u2019])\d{3}(?:\1\d{3})*")


class AmbiguousNumber(ValueError):
    """A text that may be a decimal or grouped thousands, in a column that does not tell which."""

    def __init__(self, index: int, text: str) -> None:
        super().__init__(text)
        self.index, self.text = index, text


class _Reading(NamedTuple):
    value: float
    #: The decimal mark that the text proves, if any.
    mark: str = ""
    grouped: bool = False
    #: For a text like 1,234: its mark. `value` then takes that as decimal.
    doubt: str = ""


def parse_column(texts: Sequence[str], example: str = "") -> Array:
    """Return the numbers, with NaN for texts that are none. Doubtful ones follow the column, or else the example."""
    readings = [_read(text) for text in texts]
    habit = readings if any(reading.mark for reading in readings) else [*readings, _read(example)]
    marks = {reading.mark for reading in habit} - {""}
    any_grouped = any(reading.grouped for reading in habit)
    any_ungrouped = any(abs(each.value) >= 1000 and not each.grouped for each in readings)
    values = np.array([reading.value for reading in readings], float)
    for index, reading in enumerate(readings):
        if not reading.doubt or marks == {reading.doubt} or (reading.doubt == "." and not marks):
            continue
        if len(marks) != 1 or any_ungrouped or (reading.doubt == "." and not any_grouped):
            raise AmbiguousNumber(index, texts[index])
        values[index] = round(reading.value * 1000)
    return values


def telling_number(texts: Iterable[str]) -> str:
    """Return a text that proves the decimal mark, with thousands if there is one, or "" if they disagree."""
    proofs = [(reading, text) for text in texts if (reading := _read(text[:100])).mark]
    if len({reading.mark for reading, _ in proofs}) == 1:
        return max(proofs, key=lambda proof: proof[0].grouped)[1]
    # Where some points mark thousands and others do not, one such as that of 1.200 is in doubt.
    return "0,5" * any(reading.grouped and reading.mark == "," and "." in text for reading, text in proofs)


def plain_digits(text: str) -> str:
    """Return a text with ASCII digits and minus signs, and without invisible marks."""
    return "".join(str(unicodedata.decimal(sign, sign)) for sign in _INVISIBLE.sub("", text).translate(_SIGNS))


def parse_number(text: str) -> float:
    """Return a number, or NaN, from a format that never groups thousands."""
    value = _read(text[:100]).value
    return value if abs(value) < HUGE else math.nan


def is_no_value_code(values: Array) -> Mask:
    """Tell which values stand for "no value", also after a trip through single precision."""
    with np.errstate(over="ignore"):
        return np.isin(values.astype(np.float32), np.array(NO_VALUE_CODES, np.float32)) | (np.abs(values) >= HUGE)


def _read(text: str) -> _Reading:
    if not text.isascii():
        # NFKC would read the 2 of "10²" as a digit.
        if any(unicodedata.category(sign) == "No" for sign in text):
            return _Reading(math.nan)
        text = plain_digits(unicodedata.normalize("NFKC", text))
    match = _NUMBER.fullmatch(text.strip())
    if not match:
        return _Reading(math.nan)
    sign, body, exponent = match.groups()
    if _LIKE_THOUSANDS.fullmatch(body) and not exponent:
        return _Reading(float(sign + body.replace(",", ".")), doubt=body[-4])

    position = max(body.rfind("."), body.rfind(","))
    mark = body[position] if position >= 0 else ""
    whole, fraction = (body[:position], body[position + 1 :]) if body.count(mark) == 1 else (body, "")
    grouping = _GROUPED.fullmatch(whole)
    if not (grouping or whole.isdigit() or not whole) or not (fraction.isdigit() or not fraction):
        return _Reading(math.nan)
    if mark and body.count(mark) > 1:
        mark = ",."[mark == ","]
    digits = re.sub(r"\D", "", whole)
    return _Reading(float(f"{sign}0{digits}.{fraction}0e{exponent or 0}"), mark, bool(grouping))
