"""Which columns of a table are its coordinates, and what they hold."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np

from ...core.anomalies.normal_gravity import GRS80
from ...core.constants import MGAL, Array
from ...core.errors import InputError
from ..columns import find_columns, find_coordinates
from ..numbers import is_no_value_code
from .values import Column

#: Tells whether an x and a y are where a projected CRS is meant to be used.
Fits = Callable[[float, float], bool]
#: In mGal: most Bouguer anomalies are below the first, and none is above the second.
_USUAL_ANOMALY, _NO_ANOMALY = 400, 700


class Guess(NamedTuple):
    """The indices of the two columns, and what tells that they are."""

    x: int
    y: int
    reason: str


def by_names(names: Sequence[str], is_projected: bool, columns: Sequence[Column] = ()) -> Guess | None:
    """Return the columns with the usual names for this kind of CRS, or else for the other.

    Of several latitudes and longitudes, those in decimal degrees are taken.
    """
    found = find_coordinates(names, is_projected)
    if found and columns and not is_projected:
        pair = [
            next(
                (
                    each
                    for each in find_columns(names, role)
                    if _has_fractions(columns[each]) and not (abs(columns[each].degrees()[0]) > limit).mean() > 0.5
                ),
                None,
            )
            for role, limit in (("longitude", 360), ("latitude", 90))
        ]
        found = (pair[0], pair[1]) if pair[0] is not None and pair[1] is not None else found
    return Guess(*found, "by their names") if found else None


def by_values(name: str, columns: Sequence[Column], fits: Fits | None) -> Guess:
    """Return two columns side by side that can be nothing else, or say why there are none."""
    cure = "Name the columns, or give their numbers, under X_COLUMN and Y_COLUMN."
    if fits:
        middles = [_middle(column.numbers) for column in columns]
        pairs = [pair for index in range(len(columns) - 1) for pair in ((index, index + 1), (index + 1, index))]
        found = [(x, y) for x, y in pairs if np.isfinite(middles[x] + middles[y]) and fits(middles[x], middles[y])]
        if not found or found[0][::-1] in found:
            cause = "fit the CRS in either order, which is ambiguous" if found else "are not in the area of the CRS"
            raise InputError(f"The columns of '{name}' {cause}. {cure}")
        return Guess(*found[0], "as the first pair that lies in the area of the CRS")
    first = next((index for index, column in enumerate(columns) if _has_fractions(column)), len(columns))
    # A time of day may come before them.
    first += [":" in column.texts[0] for column in columns[first : first + 2]] == [True, False]
    if first + 1 >= len(columns) or not _has_fractions(columns[first + 1]):
        raise InputError(f"No two columns of '{name}' are named like coordinates, or look like degrees. {cure}")
    (one, one_axes), (other, other_axes) = columns[first].degrees(), columns[first + 1].degrees()
    sizes = [float(np.quantile(abs(each[np.isfinite(each)]), 0.9)) for each in (one, other)]
    if max(sizes) > 360 or min(sizes) > 90:
        raise InputError(f"The columns {first + 1} and {first + 2} of '{name}' are not degrees. Give their CRS. {cure}")
    misfits = [_misfit(each, columns[first + 2 :]) for each in (one, other)]
    fitting = [own < _USUAL_ANOMALY and rival > _NO_ANOMALY for own, rival in (misfits, misfits[::-1])]
    for x_comes_first, y_comes_first, reason in (
        (one_axes == {"x"} or other_axes == {"y"}, one_axes == {"y"} or other_axes == {"x"}, "by their letters"),
        (sizes[0] > 90, sizes[1] > 90, "since no latitude is beyond 90°"),
        (fitting[1], fitting[0], "since the gravity fits only in this order"),
    ):
        if x_comes_first != y_comes_first:
            return Guess(first + y_comes_first, first + x_comes_first, reason)
    raise InputError(
        f"It is ambiguous which of the columns {first + 1} and {first + 2} of '{name}' is the latitude: "
        f"{_middle(one):.4g} and {_middle(other):.4g} can both be one. If the latitude is first, as in GRAVSOFT, set "
        f"X_COLUMN to {first + 2} and Y_COLUMN to {first + 1}."
    )


def is_observed_gravity(column: Column) -> bool:
    """Tell whether a column can be absolute gravity in mGal."""
    return 975_000 < _middle(column.numbers) < 984_000


def _has_fractions(column: Column) -> bool:
    degrees = column.degrees()[0]
    return 2 * np.isfinite(degrees).sum() > len(degrees) and (not column.is_whole or bool(np.nansum(degrees % 1)))


def _middle(values: Array) -> float:
    known = values[np.isfinite(values) & ~is_no_value_code(values)]
    return float(np.median(known)) if 2 * len(known) > len(values) else np.nan


def _misfit(latitude: Array, rest: Sequence[Column]) -> float:
    """Return the size of the larger Bouguer anomalies for these latitudes, if height and gravity follow them."""
    if len(rest) < 2 or is_observed_gravity(rest[0]) == is_observed_gravity(rest[1]):
        return np.nan
    height, gravity = (column.numbers for column in sorted(rest[:2], key=is_observed_gravity))
    sizes = abs(gravity + 0.2 * height.clip(0) - GRS80.gravity(latitude.clip(-90, 90), np.zeros(1)) / MGAL)
    return float(np.quantile(sizes[np.isfinite(sizes)], 0.9)) if np.isfinite(sizes).any() else np.nan
