"""Station names: matching them across tables, and telling apart stations that share a number."""

from __future__ import annotations

import difflib
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from ...core.constants import Array, Indices, Mask
from ...core.network.places import SAME_PLACE, median_places
from ...formats.gravimeters.readings import plain_name
from ...layers.log import Log, listed

MOST_LISTED = 60


def numbered(names: Iterable[object]) -> tuple[list[str], Indices]:
    """Return the distinct names in the order of their first use, and each row's index among them."""
    index: dict[str, int] = {}
    rows = [index.setdefault(str(name), len(index)) for name in names]
    return list(index), np.array(rows, int)


def match(wanted: Iterable[str], names: Sequence[str]) -> Indices:
    """Return the index of each wanted name, or −1. Case, spaces and padding zeros may differ if one name fits."""
    exact = {name: index for index, name in enumerate(names)}
    loose: dict[str, int] = {}
    for name, index in exact.items():
        loose[_loosely(name)] = -1 if _loosely(name) in loose else index
    return np.array([exact[name] if name in exact else loose.get(_loosely(name), -1) for name in wanted], int)


def _loosely(name: str) -> str:
    parts = (plain_name(part) for part in "".join(name.split()).casefold().split("/"))
    return "/".join(re.sub(r"^0+(?=\d)", "", part) for part in parts)


def one_spelling(names: Array, places: Array, log: Log) -> Array:
    """Return names with the first spelling of those that differ only in case or spaces, unless their places differ."""
    spellings, spelling = numbered(names)
    keys, key = numbered("".join(each.split()).casefold() for each in spellings)
    if len(keys) == len(spellings):
        return names
    is_one_place = (
        median_places(key, median_places(spelling, places, len(spellings))[0], len(keys))[1] <= SAME_PLACE / 2
    )
    first = np.where(is_one_place[key], np.unique(key, return_index=True)[1][key], np.arange(len(key)))
    changed = [
        f"{spellings[each]} as {spellings[first[each]]}" for each in np.flatnonzero(first != np.arange(len(key)))
    ]
    if changed:
        log.note(f"Names that differ only in case or spaces are one station: {listed(changed, MOST_LISTED)}.")
    return np.asarray(np.array(spellings, object)[first[spelling]])


def nearest_names(name: str, names: Sequence[str]) -> str:
    """Return a sentence that offers what a mistyped name may have meant."""
    near = [each for each in names if each.endswith(f"/{name}")] or difflib.get_close_matches(name, names)
    return f"The nearest names are {listed(near, 10)}." if near else f"There are {listed(names, 20)}."


def in_list(names: Sequence[str], chosen: Indices) -> str:
    """Return the chosen names as a list for a message."""
    return listed([names[index] for index in chosen.tolist()], MOST_LISTED)


def with_lines(station: Array, line: Array) -> Array:
    """Return names such as "100/2001"."""
    return np.array([f"{at}/{name}" if at else name for name, at in zip(station, line)], object)


def on_several_lines(station: Array, line: Array) -> Mask:
    """Tell which rows have a name that more than one line uses."""
    lines = defaultdict(set)
    for name, at in zip(station, line):
        lines[name].add(at)
    return np.array([len(lines[name] - {""}) > 1 for name in station], bool)


def at_several_places(station: Array, line: Array, places: Array) -> Mask:
    """Tell which rows have a name that stands for different places on different lines."""
    names, name_of = numbered(station)
    pairs, pair_of = numbered(with_lines(station, line))
    name_of_pair = name_of[np.unique(pair_of, return_index=True)[1]]
    furthest = median_places(name_of_pair, median_places(pair_of, places, len(pairs))[0], len(names))[1]
    return np.asarray(furthest[name_of] > SAME_PLACE / 2)
