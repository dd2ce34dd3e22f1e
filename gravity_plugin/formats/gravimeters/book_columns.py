"""What the columns of a field book hold, by their names or as the user has chosen."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from ...core.errors import InputError
from ..columns import find_column, find_columns
from ..tables.cells import is_numeric
from ..tables.dates import is_moment
from ..tables.headers import TableKind

#: The columns of a book without a header.
ORDER = ("station", "date", "time", "reading", "sd", "instrument height", "pressure")
PARTS = ("day of month", "month", "year", "hour", "minute", "second")
_ROLES = ("station", "reading", "time", *PARTS, "date", "sd", "instrument height", "pressure")
_MORE = ("meter", "line", "loop", "active", "inactive", "longitude", "latitude", "height")
_SETTINGS = {"station": "STATION_COLUMN", "time": "TIME_COLUMN", "reading": "READING_COLUMN"}


class LacksColumn(InputError):
    """A table that is no field book as it stands."""


def roles_of(names: Sequence[str]) -> dict[str, list[int]]:
    """Return the columns of each role. Only readings can have several, as in "Reading 1" and "Reading 2"."""
    left, roles = list(names), {}
    for role in (*_ROLES, *_MORE):
        index = find_column(left, role)
        if index is not None and (role != "day of month" or find_column(left, "month") is not None):
            roles[role], left[index] = [index], ""
    numbered = find_columns(
        [re.sub(r"[\s_#.]*\d(?=\s*([(\[]|$))", "", name) * bool(re.search(r"\d", name)) for name in left], "reading"
    )
    if len(numbered) > 1 or (numbered and "reading" not in roles):
        roles["reading"] = numbered
    # Alone, the usual name of an hour is that of a time.
    if "hour" in roles and not {"minute", "time"} & set(roles):
        roles["time"] = roles.pop("hour")
    return roles


def lacking(roles: Mapping[str, object]) -> list[str]:
    """Return the needed columns that are not there. The date's column may hold the time too."""
    has_time = bool({"time", "date"} & set(roles)) or {"hour", "minute"} <= set(roles)
    return [role for role in _SETTINGS if not (has_time if role == "time" else role in roles)]


def with_choices(name: str, names: Sequence[str], width: int, chosen: Mapping[str, str]) -> dict[str, list[int]]:
    """Return the roles, with those that the user has chosen by name or by number."""
    roles = roles_of(names)
    known = {str(index + 1): index for index in range(width)} | {
        each.casefold(): index for index, each in enumerate(names)
    }
    for role, typed in chosen.items():
        parts = [typed] if typed.casefold() in known else re.split(r"\s*[,;]\s*", typed)
        if any(part.casefold() not in known for part in parts):
            raise InputError(
                f"The {role} column is given as '{typed}', but must be a column of '{name}': a number from 1 to "
                f"{width}" + (f", or one of {', '.join(names)}." if names else ".")
            )
        columns = [known[part.casefold()] for part in parts]
        roles = {other: own for other, own in roles.items() if not set(own) & set(columns)} | {role: columns}
    return roles


def refuse_lacking(name: str, names: Sequence[str], missing: Sequence[str]) -> LacksColumn:
    """Return the error that names the missing columns."""
    settings = " and ".join(_SETTINGS[role] for role in missing)
    has = f"Its columns are: {', '.join(filter(None, names))}." if names else "It has no header."
    return LacksColumn(
        f"The field book '{name}' has no {' column and no '.join(missing)} column. {has} Choose under {settings}, or "
        "name the columns station, date, time and reading."
    )


def _is_value(cell: str) -> bool:
    return is_moment(cell) or is_numeric(cell)


BOOKS = TableKind(
    lambda names: len(lacking(roles_of(names))) <= 1,
    _is_value,
    lambda cells: any(map(is_moment, cells)) and sum(map(_is_value, cells)) > 2,
    "readings",
)
