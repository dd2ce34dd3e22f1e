"""A longitude or latitude that is spread over several columns, or takes its sign from its name."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.constants import Array
from ...core.errors import InputError
from ..columns import find_column
from .angles import parse_angle
from .values import Column

_PARTS = (r"min[a-z]*|mm?|['′’]", r"se[ckg][a-z]*|ss?|[\"″”]|''")
_STEMS = {"x": "lon|lng|län|lae", "y": "lat|bre"}
_LETTERS = {"x": {"E": "east", "W": "west"}, "y": {"N": "north", "S": "south"}}


class Degrees(NamedTuple):
    """The values, the columns that they came from, and what a user should know."""

    values: Array
    used: list[int]
    warning: str = ""


def read_degrees(pair: tuple[int, int], labels: Sequence[str], columns: Sequence[Column]) -> tuple[Degrees, Degrees]:
    """Return the longitudes and latitudes. A label is a column's name with its unit, or "" if it has neither."""
    parts = [_numeric_parts(index, axis, pair, labels, columns) for index, axis in zip(pair, "xy")]
    if len(parts[0]) != len(parts[1]):
        raise InputError(
            f"It is ambiguous whether the columns after {pair[0] + 1} and {pair[1] + 1} hold minutes and seconds. Name "
            "them like lat_deg, lat_min, lat_sec, or else for what they are, in the file or under COLUMN_NAMES."
        )
    x, y = (_signed(used, axis, labels, columns) for used, axis in zip(parts, "xy"))
    return x, y


def may_be_packed(degrees: Array) -> bool:
    """Tell whether many fractions never have 60 or more where minutes and seconds would stand, as in DD.MMSS."""
    digits = np.unique(np.floor(abs(degrees[np.isfinite(degrees)]) % 1 * 10_000 + 1e-6))
    return np.count_nonzero(digits % 50) > 25 and bool((digits % 100 < 60).all() and (digits < 6000).all())


def _words(label: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|''|['′’\"″”]", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label).lower())


def _numeric_parts(
    index: int, axis: str, pair: tuple[int, int], labels: Sequence[str], columns: Sequence[Column]
) -> list[int]:
    """Return the columns of the degrees, and of the minutes and seconds that go with whole ones."""
    used, stem, other = [index], _STEMS[axis], _STEMS["xy"[axis == "x"]]
    for pattern in _PARTS:
        if not columns[used[-1]].is_whole or np.isnan(columns[used[-1]].numbers).all():
            break
        fitting = [at for at, column in enumerate(columns) if at not in (*pair, *used) and _is_sexagesimal(column)]
        named = [at for at in fitting if re.fullmatch(rf"({stem})[a-z]*? ?({pattern})", " ".join(_words(labels[at])))]
        after = used[-1] + 1
        if named:
            used.append(named[0])
        elif after in fitting and not re.match(other, labels[after].lower()) and not _is_measure(labels[after]):
            words = _words(labels[after])
            if words and not re.fullmatch(pattern, words[-1]):
                raise InputError(
                    f"The column {used[-1] + 1} has whole numbers, so it is ambiguous whether '{labels[after]}' after "
                    "it holds their minutes or seconds. Name it like lat_min, or move it."
                )
            if words or len(used) == 1 or (columns[after].numbers % 1).any() or abs(pair[0] - pair[1]) > 2:
                used.append(after)
    return used


def _is_sexagesimal(column: Column) -> bool:
    known = column.numbers[np.isfinite(column.numbers)]
    return len(known) > 0 and np.mean((known >= 0) & (known <= 60)) > 0.8


def _is_measure(label: str) -> bool:
    return any(find_column([label], role) is not None for role in ("height", "anomaly", "gravity", "Moho depth"))


def _signed(used: list[int], axis: str, labels: Sequence[str], columns: Sequence[Column]) -> Degrees:
    name = labels[used[0]] or f"column {used[0] + 1}"
    beside = next((at for at in (used[-1] + 1, used[0] - 1) if _holds_letters(at, axis, columns)), None)
    texts = columns[used[0]].texts
    if len(used) > 1 or beside is not None:
        letters = [text[:1] for text in columns[beside].texts] if beside is not None else [""] * len(texts)
        # Without its degrees or minutes, the next part would move up.
        texts = [
            " ".join([*cells, letter]) if all(cells[:2]) else ""
            for *cells, letter in zip(*(columns[at].texts for at in used), letters)
        ]
    values = columns[used[0]].numbers.copy() if texts is columns[used[0]].texts else np.full(len(texts), np.nan)
    axes = np.full(len(texts), "")
    for row in np.flatnonzero(np.isnan(values)):
        values[row], axes[row] = parse_angle(texts[row])
    if set(axes) - {axis, ""}:
        raise InputError(f"The letters in '{name}' show that it is not {axis.upper()}. X is the longitude.")
    used = used if beside is None else [*used, beside]
    if (values[axes != ""] < 0).any():
        return Degrees(np.where((axes == "") & (values > 0), np.nan, values), used)
    (plus, plus_word), (minus, minus_word) = _LETTERS[axis].items()
    words = set(_words(re.sub(r"(?i)\b(latitude|longitude|lat|long?)(?=([nsew]|west|south)\b)", r"\1 ", name)))
    says_minus = words & {minus.lower(), minus_word, f"{minus_word}ern"} and not words & {plus.lower(), plus_word}
    if says_minus and "negative" not in words and (axes == "").all() and (values > 0).sum() > (values < 0).sum():
        return Degrees(-values, used, f"'{name}' is taken to count to the {minus_word}, so its signs are reversed.")
    return Degrees(values, used)


def _holds_letters(at: int, axis: str, columns: Sequence[Column]) -> bool:
    found = {text.lower() for text in columns[at].texts} - {""} if 0 <= at < len(columns) else set()
    if axis == "x" and "o" in found and found <= {"o", "e", "w"}:
        raise InputError(f"The column {at + 1} has O, which is ambiguous: Ost is east, and Oeste west. Write E or W.")
    return bool(found) and found <= {text.lower() for pair in _LETTERS[axis].items() for text in pair}
