"""Columns of text as numbers, where that loses nothing."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence

import numpy as np

from ...core.constants import Array, Mask
from ...core.errors import InputError
from ..numbers import AmbiguousNumber, parse_column
from .angles import parse_angle

_EMPTY = re.compile(r"|-+|\*+|\.|null|none|nan|na|#?n/a", re.IGNORECASE)
PLAIN = re.compile(r"[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?")
_NUMBER_LIKE = re.compile(r"\W*\d(?!\d*(:|[-/]\d))")
_LIST = re.compile(r"\d+(?:, ?\d+)+")
#: Leading zeros, or more digits than a number can hold.
_CODE = re.compile(r"0\d+|\d{16,}")


class Column:
    """A column's texts, and their numbers, with NaN for those that are none.

    `example` is a number from elsewhere in the table that shows its decimal mark. A spreadsheet's own numbers
    always have a point.
    """

    def __init__(self, texts: Sequence[str], example: str, where: str, lines: Sequence[int], is_sheet: bool) -> None:
        self.texts = texts
        self.filled: Mask
        if (is_sheet or "," not in example) and all(map(PLAIN.fullmatch, texts)):
            self.numbers, self.filled = np.fromiter(map(float, texts), float, len(texts)), np.ones(len(texts), bool)
            return
        self.filled = np.fromiter((not _EMPTY.fullmatch(text) for text in texts), bool, len(texts))
        self.numbers = np.fromiter(
            (float(text) if is_sheet and PLAIN.fullmatch(text) else np.nan for text in texts), float, len(texts)
        )
        # Names, dates and times are no numbers, and a text that repeats is read once.
        rows = np.fromiter((bool(_NUMBER_LIKE.match(text)) for text in texts), bool, len(texts)) & np.isnan(
            self.numbers
        )
        index: dict[str, int] = {}
        which = np.fromiter((index.setdefault(text, len(index)) for text in itertools.compress(texts, rows)), int)
        try:
            self.numbers[rows] = parse_column(list(index), example)[which]
        except AmbiguousNumber as doubt:
            raise InputError(
                f"Line {lines[int(np.flatnonzero(rows)[np.argmax(which == doubt.index)])]} of {where} has "
                f"'{doubt.text}', which is ambiguous: the mark may be "
                "decimal, or may separate thousands. Choose the decimal mark (DECIMAL_MARK)."
            ) from None

    @property
    def is_whole(self) -> bool:
        """Tell whether its numbers are all written without a fraction."""
        return not any(
            re.search(r"[.,\u066b]", text) for text, number in zip(self.texts, self.numbers) if number == number
        )

    def degrees(self) -> tuple[Array, set[str]]:
        """Return the column as angles, and the axes that its letters name."""
        degrees, axes = self.numbers.copy(), set()
        for row in np.flatnonzero(np.isnan(degrees) & self.filled):
            degrees[row], axis = parse_angle(self.texts[row])
            axes.add(axis)
        return degrees, axes - {""}

    def as_texts(self) -> Array:
        """Return the texts."""
        texts = np.empty(len(self.texts), object)
        texts[:] = list(self.texts)
        return texts

    def holds_lists(self, beside_points: bool) -> bool:
        """Tell whether its commas separate whole numbers, as in "1,2". Beside decimal points, any such comma does."""
        lists = [
            text for text in self.texts[:5000] if _LIST.fullmatch(text) and not re.fullmatch(r"\d{1,3}(,\d{3})+", text)
        ]
        is_whole = all(_LIST.fullmatch(text) or not re.search("[.,]", text) for text in self.texts[:5000])
        return bool(lists) and is_whole and (beside_points or any(text.count(",") > 1 for text in lists))

    def values(self, is_name: bool, is_measure: bool) -> Array:
        """Return numbers if that is what the column holds, and else its texts."""
        known = np.isfinite(self.numbers)
        if is_name or not known.any() or (not is_measure and any(map(_CODE.fullmatch, self.texts))):
            return self.as_texts()
        if (self.filled & ~known).any() and (2 * known.sum() < self.filled.sum() or (self.is_whole and not is_measure)):
            return self.as_texts()
        is_count = known.all() and not is_measure and abs(self.numbers).max() < 2**31 and self.is_whole
        return (
            self.numbers.astype(int)
            if is_count and not (self.numbers % 1).any()
            else np.where(known, self.numbers, np.nan)
        )
