"""The terms of an ICGEM model that change with time, in both versions of the format."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..core.constants import Array
from ..core.errors import InputError
from ..core.harmonics.series import Series
from ..core.tasks import Monitor


class _Term(NamedTuple):
    key: str
    values: tuple[float, float]
    #: Decimal years. The first version of the format gives only a start, and only for `gfct`.
    start: float | None
    end: float | None
    period: float


class TimeTerms:
    """The lines `gfct`, `trnd` (or `dot`), `acos` and `asin` of a file."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._terms: dict[tuple[int, int], list[_Term]] = {}

    def take(self, key: str, row: list[float], rest: list[float]) -> bool:
        """Keep a line, given its n, m, C, S and its other numbers. Tell whether it is whole."""
        dates = [_year(value) for value in rest if 1e7 <= value < 1e8]
        periodic = key in ("acos", "asin")
        if (key == "gfct" and not dates) or (periodic and not (rest and 0 < rest[-1] < 1e7)):
            return False
        start, end = (*dates, None, None)[:2]
        term = _Term(key, (row[2], row[3]), start, end, rest[-1] if periodic else 1.0)
        self._terms.setdefault((int(row[0]), int(row[1])), []).append(term)
        return True

    def rows(self, epoch: float | None, monitor: Monitor) -> Array:
        """Return n, m, C, S of the `gfct` lines that hold at the epoch, or else of the latest."""
        bases = {place: self._base(place, epoch) for place in self._terms}
        changes = sum(term.key != "gfct" for terms in self._terms.values() for term in terms)
        if changes and epoch is None:
            monitor.warn(
                f"The model '{self._name}' changes with time. Its coefficients are those of its own reference epoch "
                f"(the latest, if it has several), and its {changes:,} trends and periodic terms are left out. To use "
                "them, set the epoch under Advanced."
            )
        return np.array([(*place, *base.values) for place, base in bases.items() if base]).reshape(-1, 4)

    def add_changes(self, series: Series, epoch: float | None) -> None:
        """Add the trends and periodic terms at an epoch."""
        for (n, m), terms in self._terms.items():
            if epoch is None or n > series.degree:
                continue
            base = self._base((n, m), epoch)
            for term in (term for term in terms if term.key != "gfct" and _holds(term, epoch)):
                start = term.start or (base.start if base else None)
                if start is None:
                    raise InputError(
                        f"The model '{self._name}' has a trend at degree {n}, order {m} with no epoch. Leave the "
                        "epoch empty."
                    )
                angle = 2 * math.pi * (epoch - start) / term.period
                factor = {"acos": math.cos(angle), "asin": math.sin(angle)}.get(term.key, epoch - start)
                series.coefficients[series.position(n, m)] += factor * np.array(term.values)

    def _base(self, place: tuple[int, int], epoch: float | None) -> _Term | None:
        bases = [term for term in self._terms[place] if term.key == "gfct"]
        holding = [term for term in bases if epoch is None or _holds(term, epoch)]
        if bases and not holding:
            first, last = min(term.start or 0 for term in bases), max(term.end or 0 for term in bases)
            raise InputError(
                f"The model '{self._name}' holds from {first:.1f} to {last:.1f}, and not at the epoch {epoch:g}."
            )
        return max(holding, key=lambda term: term.start or 0, default=None)


def _holds(term: _Term, epoch: float) -> bool:
    return term.start is None or term.end is None or term.start <= epoch < term.end


def _year(date: float) -> float:
    """Turn yyyymmdd into a decimal year, to a day."""
    year, month, day = int(date) // 10000, int(date) // 100 % 100, int(date) % 100
    return year + (max(month - 1, 0) * 30.437 + max(day - 1, 0)) / 365.25
