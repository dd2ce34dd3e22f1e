"""Columns of dates and times, as people and spreadsheets write them."""

from __future__ import annotations

import contextlib
import functools
import re
from collections.abc import Iterable
from datetime import date, timedelta

from ..numbers import plain_digits

ORDERS = DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "dmy", "mdy", "ymd"
_MONTHS = ("jan", "feb", "mar|mär", "apr", "ma[yi]", "jun", "jul", "aug", "sep", "o[ck]t", "nov", "de[cz]")
_NAME = r"[^\W\d_]{3,9}\.?"
_DATE = rf"\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|\d{{1,4}}\.?[-/ ]?{_NAME}[-/ ,]*\d{{1,4}}|{_NAME} \d\d?,? \d{{4}}"
_TIME = r"(\d\d?)[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?(?:z|utc|gmt|([-+])(\d\d):?(\d\d)?)?"
_MOMENT = re.compile(rf"({_DATE})?(?:(?:^|t|,? +)({_TIME}))?", re.IGNORECASE)
_SERIAL = re.compile(r"([1-7]\d{4})([.,]\d+)?")
#: Day 0 of a spreadsheet's serial dates.
_SERIAL_START = date(1899, 12, 30)


class BadDate(ValueError):
    """A text that gives no date or time. The message continues a sentence about its row."""

    def __init__(self, text: str, cause: str) -> None:
        super().__init__(cause)
        self.text = text


def is_moment(text: str) -> bool:
    """Tell whether a cell is a date, a time or both."""
    return bool(text and len(text) < 50 and _MOMENT.fullmatch(text))


@functools.lru_cache(maxsize=100_000)
def split_moment(text: str) -> tuple[str, str]:
    """Return a cell's date and its time. Either may be empty, and a cell of neither kind counts as a date."""
    text = text if text.isascii() else plain_digits(text)
    if serial := _SERIAL.fullmatch(text):
        return serial[1], f"0{serial[2]}" if serial[2] else ""
    found = _MOMENT.fullmatch(text[:60])
    return (found[1] or "", found[2] or "") if found else (text, "")


def date_in(text: str) -> str:
    """Return the first date in a line of text, or ""."""
    found = re.search(rf"(?<![\d.])(?:{_DATE})(?![\d:])", text, re.IGNORECASE)
    return found[0] if found and _readings_of(found[0]) else ""


def month_number(text: str) -> str:
    """Return the number for a month's name, and any other text as it is."""
    return next((str(number) for number, start in enumerate(_MONTHS, 1) if re.match(start, text.lower())), text)


def read_dates(texts: Iterable[str], order: str = "") -> dict[str, date]:
    """Return the date of each distinct text. The order of day and month is the one that all of them allow."""
    options = {text: _readings_of(text) for text in dict.fromkeys(texts)}
    allowed = [order] if order else list(ORDERS)
    for text, found in options.items():
        if not found:
            raise BadDate(text, f"has the date '{text[:30]}', which does not exist or cannot be read")
        allowed = [each for each in allowed if each in found]
        if not allowed:
            other = "DATE_ORDER says" if order else "the dates before it have"
            raise BadDate(text, f"has the date {text}, whose order of day and month is not the one that {other}")
    # Dates with points have the day first, unless they cannot.
    if DAY_FIRST in allowed and all(
        re.fullmatch(r"\d+\.\d+\.\d{4}", text) or len(set(found.values())) == 1 for text, found in options.items()
    ):
        allowed = [DAY_FIRST]
    for text, found in options.items():
        if len({found[each] for each in allowed}) > 1:
            raise BadDate(
                text,
                f"has the date {text}, whose order of day, month and year is ambiguous (choose it under DATE_ORDER)",
            )
        if not 1900 <= found[allowed[0]].year <= 2200:
            raise BadDate(text, f"has the year {found[allowed[0]].year}, but dates must be Gregorian")
    return {text: found[allowed[0]] for text, found in options.items()}


def _readings_of(text: str) -> dict[str, date]:
    """Return the date that a text means in each order that it allows."""
    if _SERIAL.fullmatch(text):
        return dict.fromkeys(ORDERS, _SERIAL_START + timedelta(int(text[:5])))
    compact = re.fullmatch(r"((?:19|20)\d\d)([01]\d)(\d\d)", text) or re.fullmatch(r"(\d\d?)(\d\d)(\d{4})", text)
    parts = list(compact.groups()) if compact else re.findall(r"[0-9]+|[^\W\d_]+", text[:40])
    numbers = [month_number(part) for part in parts]
    if len(parts) != 3 or not all(each.isdigit() and len(each) <= 4 for each in numbers):
        return {}
    own = (
        YEAR_FIRST
        if len(numbers[0]) == 4
        else MONTH_FIRST
        if not parts[0].isdigit()
        else DAY_FIRST * (not parts[1].isdigit())
    )
    found = {}
    for order in ORDERS:
        year, month, day = (numbers[(own or order).index(each)] for each in "ymd")
        with contextlib.suppress(ValueError):
            if len(year) in (2, 4):
                found[order] = date(
                    int(year) + (len(year) == 2) * (2000 - 100 * (int(year) > 50)), int(month), int(day)
                )
    return found


@functools.lru_cache(maxsize=100_000)
def read_time(text: str) -> tuple[float, float]:
    """Return the seconds after midnight, and the hours ahead of UTC that the text states."""
    if re.fullmatch(r"0|0?[.,]\d+|\d[.,]\d+e-0?\d", text, re.IGNORECASE):
        return round(86_400 * float(text.replace(",", "."))), 0.0
    spaced = re.sub(
        r"^(\d\d?)(\d\d)(\d\d)?$",
        lambda digits: ":".join(filter(None, digits.groups())),
        text.zfill(6) if len(text) == 5 and text.isdigit() else text,
    )
    spaced = f"{text[:-2]}:{text[-2:]}" if text.isdigit() and len(text) in (3, 4) else spaced
    found = re.fullmatch(_TIME, spaced[:40], re.IGNORECASE)
    if not found:
        cause = (
            "is ambiguous between minutes and a fraction" if re.fullmatch(r"\d\d?[.,]\d+", text) else "cannot be read"
        )
        raise BadDate(text, f"has the time '{text[:30]}', which {cause} (write it as 07:40)" if text else "has no time")
    hour, minute, second = int(found[1]), int(found[2]), float((found[3] or "0").replace(",", "."))
    if minute > 59 or second > 60 or 60 * hour + minute > (779 if found[4] else 1440):
        raise BadDate(text, f"has the time {text}, which does not exist")
    hour = hour % 12 + 12 * (found[4].lower() == "p") if found[4] else hour
    zone = float(f"{found[5]}{int(found[6]) + int(found[7] or 0) / 60}") if found[5] else 0.0
    return 3600 * hour + 60 * minute + round(second), zone
