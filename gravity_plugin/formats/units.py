"""Units of length and gravity, as files state them and as names hint at them."""

from __future__ import annotations

import re
import unicodedata
from enum import Enum
from typing import NamedTuple

from ..core.constants import FOOT, KM, US_SURVEY_FOOT

LENGTH, ACCELERATION, OTHER = "length", "acceleration", "other"


class Unit(NamedTuple):
    """`size` is in metres for a length, and in mGal for an acceleration."""

    name: str
    dimension: str
    size: float


class Datum(Enum):
    """The surface that heights are measured from."""

    ORTHOMETRIC = "orthometric"
    ELLIPSOIDAL = "ellipsoidal"


METRES = Unit("metres", LENGTH, 1.0)
FEET = Unit("feet", LENGTH, FOOT)
US_FEET = Unit("US survey feet", LENGTH, US_SURVEY_FOOT)
KILOMETRES = Unit("km", LENGTH, KM)
MILLIGALS = Unit("mGal", ACCELERATION, 1.0)
SI_ACCELERATION = Unit("m/s²", ACCELERATION, 1e5)
GALS = Unit("Gal", ACCELERATION, 1e3)
MICROGALS = Unit("µGal", ACCELERATION, 1e-3)
GRAVITY_UNITS = Unit("µm/s²", ACCELERATION, 0.1)

_METRE = "m(?:et(?:er|re)s?)?"
_PER_SECOND_SQUARED = r" ?(?:per )?(?:s(?:ec(?:ond)?s?)?(?: ?2| squared| ?s(?:ec)?))"
#: Each matches words in lower case, with single spaces for any punctuation. The first that fits counts.
_SPELLINGS = (
    (f"(?:u|micro ?){_METRE}{_PER_SECOND_SQUARED}|g ?u|gravity units?", GRAVITY_UNITS),
    (f"n(?:ano)?{_METRE}{_PER_SECOND_SQUARED}", Unit("nm/s²", ACCELERATION, 1e-4)),
    (f"m(?:illi)?{_METRE}{_PER_SECOND_SQUARED}", Unit("mm/s²", ACCELERATION, 100.0)),
    (f"(?:c(?:enti)?{_METRE}){_PER_SECOND_SQUARED}", GALS),
    (f"{_METRE}{_PER_SECOND_SQUARED}", SI_ACCELERATION),
    (
        f"(?:m ?|milli ?|u ?|micro ?)?gals? (?:per )?(?:k|kilo)?{_METRE}(?: 1| 2)?$",
        Unit("mGal per unit length", OTHER, 1.0),
    ),
    ("(?:m|milli) ?gals?", MILLIGALS),
    ("(?:u|mu|micro|mkg|mc) ?gals?", MICROGALS),
    ("gals?", GALS),
    ("(?:u ?s )?survey ?f(?:oo|ee)?t|u ?s ?f(?:oo|ee)?t|f(?:oo|ee)?t ?us|sft", US_FEET),
    ("(?:international |intl? ?|i)?f(?:oo|ee)?t", FEET),
    (f"k(?:ilo)?{_METRE}", KILOMETRES),
    (f"d(?:eci)?{_METRE}", Unit("dm", LENGTH, 0.1)),
    (f"c(?:enti)?{_METRE}", Unit("cm", LENGTH, 0.01)),
    (f"m(?:illi)?{_METRE}", Unit("mm", LENGTH, 0.001)),
    (f"{_METRE}|ma?m?sl|m ?ahd", METRES),
    ("fathoms?", Unit("fathoms", LENGTH, 6 * FOOT)),
    ("in$|inch(?:es)?", Unit("inches", LENGTH, FOOT / 12)),
)
_PATTERN = re.compile("|".join(rf"\b({spelling})\b" for spelling, _ in _SPELLINGS))
_OTHER_UNITS = re.compile(r"°|%|deg(rees?)?\b|percent|rad(ians?)?\b|nt\b|nanotesla|e[oö]tv[oö]s|kg|g/c")
_NO_UNITS = ("", "1", "none", "unknown", "unspecified", "undefined", "n/a", "user specified", "unitless")
#: Words that a unit is often run together with, as in ELEVFT.
_RUN_TOGETHER = re.compile(
    r"\b(elev(?:ation)?|height|alt(?:itude)?|depth|ht?|z|g|grav(?:ity)?|faa?|c?ba)(us ?ft|ft|feet|km|[mu]gal)\b"
)
_ELLIPSOIDAL = re.compile(r"\b(h ?|z ?|ht ?)?(ell|elips?|ellh|elht|hae)\b|ellip")
_ORTHOMETRIC = re.compile(r"ortho|\b[hz]?(m?a?m?sl|ahd|odn|(navd|ngvd|egm|cgvd|evrf)\d*)\b|sea ?level")


def _words(text: str) -> str:
    """Return a text in lower case, cut into words at punctuation and where a capital follows a small letter."""
    plain = unicodedata.normalize("NFKC", text).replace("μ", "u")
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower()))


def _matched(match: re.Match[str]) -> Unit:
    return _SPELLINGS[(match.lastindex or 1) - 1][1]


def is_unit_stated(text: str) -> bool:
    """Tell whether a file's unit is more than a placeholder."""
    return text.strip().lower() not in _NO_UNITS


def parse_unit(text: str) -> Unit | None:
    """Return the unit that a file states, as in "US survey foot", "um s-2" or "1e-5 m/s^2", or None if unknown."""
    if _OTHER_UNITS.match(text.strip().lower()):
        return Unit(text.strip(), OTHER, 1.0)
    power = re.match(
        r"\s*(?:1(?:\.0*)?e|10 ?(?:\^|\*\*)?)([-+]\d\d?)\W*", unicodedata.normalize("NFKC", text).replace("−", "-")
    )
    words = _words(text[power.end() :] if power else text)
    match = _PATTERN.match(words)
    # What follows must not make it another unit, as in m/s or m2.
    if match is None or re.match(r" (s\b|per\b|\d|yr|year|day)", words[match.end() :]):
        return None
    unit = _matched(match)
    return Unit(text.strip(), unit.dimension, unit.size * 10.0 ** int(power[1])) if power else unit


def unit_in_name(name: str, dimension: str) -> Unit | None:
    """Return the unit that a name hints at, as ElevFt and "FA (µm/s²)" do, if there is just one."""
    words = _RUN_TOGETHER.sub(r"\1 \2", _words(name))
    # After a number it is a cell size or the like, as in dem_10_ft. As the first word it is a name.
    found = {
        _matched(match)
        for match in _PATTERN.finditer(words)
        if match.start() and not re.search(r"\b(\d{1,3}|\d+000|at|of) $", words[: match.start()])
    }
    found = {unit for unit in found if unit.dimension == dimension}
    return found.pop() if len(found) == 1 else None


def datum_in_name(name: str, is_field: bool) -> Datum | None:
    """Return the datum that a name hints at. In a layer's name, WGS 84 is only the horizontal one."""
    words = _words(name)
    if _ORTHOMETRIC.search(words):
        return Datum.ORTHOMETRIC
    is_ellipsoidal = _ELLIPSOIDAL.search(words) or (is_field and re.search(r"wgs ?84|grs ?80", words))
    return Datum.ELLIPSOIDAL if is_ellipsoidal else None
