"""The usual names of columns."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Sequence

from .units import LENGTH, unit_in_name

_DATUM = r"(gda|agd|nad|wgs|etrs|nzgd)\d*"
#: Patterns for each role, the likeliest first. They match a name in lower case, without its unit and punctuation.
USUAL_NAMES = {
    "station": (
        "station",
        "sta(tion|t|n)?(id|name|no|number|nr)|stn|sta|stat",
        "name|(site|point)(id|name|no|number)?",
        "id",
        "ایستگاه",
    ),
    "longitude": (
        "lon(g|gitude)?(d|dd|deg|dms|e|w|east|west|wgs84)?|lng|laenge|länge|longitud|طول(جغرافیایی)?",
        f"{_DATUM}lon(g|gitude)?|lon(g|gitude)?{_DATUM}",
    ),
    "latitude": (
        "lat(itude)?(d|dd|deg|dms|n|s|north|south|wgs84)?|breite|latitud|عرض(جغرافیایی)?",
        f"{_DATUM}lat(itude)?|lat(itude)?{_DATUM}",
    ),
    "easting": ("east(ing)?|utm(e|x|east(ing)?)|[ex]utm|rechtswert", "x(coord(inate)?)?|pointx", "e"),
    "northing": ("north(ing)?|utm(n|y|north(ing)?)|[ny]utm|hochwert", "y(coord(inate)?)?|pointy", "n"),
    "height": (
        "hortho",
        "height|elev(ation)?|ارتفاع|höhe|hoehe|altura|cota",
        "(height|elev(ation)?|h|z)(above)?(sealevel|msl|asl|ortho(metric)?)|ortho(metric)?(height|h)?",
        "alt(itude)?|h|z|ht|ahd|orthohtm?",
        "(height|elev(ation)?|alt(itude)?)(ft|feet)",
    ),
    "gravity": (
        "gravity|گرانی|schwere|gravedad",
        "(obs(erved)?|abs(olute)?)(gravity|grav|g)|(gravity|grav|g)(obs|abs)",
        "grav|og|g|obs",
    ),
    "free-air anomaly": ("freeair(anomaly)?|faa?|anom(aly)?|disturb(ance)?", "value"),
    "Bouguer anomaly": ("bouguer|cba|(complete)?bouguer(anomaly)?|ba",),
    "anomaly": ("bouguer|cba|(complete)?bouguer(anomaly)?|ba", "freeair(anomaly)?|faa?|anom(aly)?", "value"),
    "Moho depth": ("moho(depth)?(km)?", "depth(km)?"),
    "water level": ("(lake|water)?level|wse|(lake|water)?surface", "(lake)?elev(ation)?|height"),
    "zone": ("utmzone|zone",),
    "line": ("line(id|name|no|number)?|flightline|profile|track",),
    "date": ("date(utc)?|day|datum|fecha|تاریخ",),
    "day of month": ("day|dd|tag",),
    "month": ("month|mon|monat",),
    "year": ("year|yr|yyyy|jahr",),
    "hour": ("hours?|hr|hh",),
    "minute": ("minutes?|min",),
    "second": ("seconds?|sec|ss",),
    "loop": ("loop(id|no|number|name)?|circuit",),
    "active": ("active|used?|include|valid|enabled?",),
    "inactive": ("inactive|excluded?|reject(ed)?|skip|omit|ignored?|disabled?",),
    "time": ("(local)?time(utc|local)?|utc?|datetime(utc)?|timestamp|clock|(uhr)?zeit|hora|heure|زمان|ساعت",),
    "reading": (
        "(meter|dial|counter|raw|gravity)?reading|dial|counter|rdg|ablesung|lectura|قرائت",
        "gravity|grav|g|value",
    ),
    "sd": ("sd|std(dev)?|stdev|sigma|error|uncertainty",),
    "meter": ("(meter|gravimeter|instrument)(id|name|no|sn|serial)?",),
    "instrument height": ("inst(r|rument)?(h|height)|hi|ih|meterheight|tripod(height)?",),
    "pressure": ("(air)?pressure|press|p",),
    "gradient": ("(vertical)?gradient|vgg?",),
}
_UNIT = re.compile(r"[(\[].*|[\s_](m|cm|mm|mgal|hpa|mbar|deg|degrees|°)$")


def length_unit_in(name: str) -> float | None:
    """Return the metres in the unit that a name gives, as in "height (ft)" or "h_cm"."""
    unit = unit_in_name(name, LENGTH)
    return unit.size if unit else None


def find_columns(names: Sequence[str], role: str) -> list[int]:
    """Return the indices of the names that may have this role, the likeliest first."""
    bare = [_bare(name) for name in names]
    found = (index for pattern in USUAL_NAMES[role] for index, name in enumerate(bare) if re.fullmatch(pattern, name))
    return list(dict.fromkeys(found))


def find_column(names: Sequence[str], role: str) -> int | None:
    """Return the index of the name that most likely has this role, or None."""
    return next(iter(find_columns(names, role)), None)


@functools.lru_cache(maxsize=4096)
def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", _UNIT.sub("", unicodedata.normalize("NFKC", name).strip().lower()))


def find_coordinates(names: Sequence[str], is_projected: bool = False) -> tuple[int, int] | None:
    """Return the indices of X and Y by the usual names for this kind of CRS, or else for the other."""
    pairs = [("longitude", "latitude"), ("easting", "northing")]
    for roles in pairs[::-1] if is_projected else pairs:
        x, y = (find_column(names, role) for role in roles)
        if x is not None and y is not None:
            return x, y
    return None
