"""Fields of earlier steps that no longer hold once a run has replaced the values that they were computed from."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...core.constants import Array
from ..history import READ, WRITTEN, Step
from ..log import Log, listed
from ..reading.rows import Rows

#: A change within the tolerance of the terrain's sum, in mGal, makes nothing stale.
SAME_VALUE = 0.011
#: The terms of each result, where another step may have written them.
TERMS = {
    "disturb": ("free_air",),
    "terr_corr": ("slab",),
    "bouguer_s": ("free_air", "atm_corr", "slab"),
    "bouguer_c": ("free_air", "atm_corr", "slab"),
    "bouguer": ("free_air", "atm_corr", "topo_eff"),
    "bouguer_sp": ("free_air", "topo_eff"),
    "bouguer_cl": ("free_air",),
    "airy": ("bouguer", "airy_eff"),
    "pratt": ("bouguer", "pratt_eff"),
    "flexure": ("bouguer", "flex_eff"),
    "moho_iso": ("bouguer", "moho_eff"),
}
#: These describe the station, and do not depend on the values that a step reads.
_OF_THE_STATION = ("h_ortho", "geoid_h", "dem_diff", "dem_cover")


class Stale(NamedTuple):
    """The fields to empty, and the earlier steps that wrote them."""

    fields: list[str]
    steps: list[Step]


def find_stale(rows: Rows, results: Mapping[str, Array], now: Step, log: Log) -> Stale:
    """Return what the record proves to be stale, and name what only no longer agrees with the new results."""
    new = {name.lower() for name in results}
    changed = {name.lower() for name, values in results.items() if _differs(rows, name, values)}
    emptied: set[str] = set()
    steps: list[Step] = []
    writers: dict[str, Step] = {}
    for step in reversed(rows.source.steps):
        written = {str(name).lower() for name in step.fact(WRITTEN, [])}
        writers |= dict.fromkeys(written, step)
        emptied -= written
        if (changed | emptied) & ({str(name).lower() for name in step.fact(READ, [])} - written):
            emptied |= written - new - set(_OF_THE_STATION)
            steps.append(step)
    fields = [name for name in rows.fields.names() if name.lower() in emptied and _has_values(rows, name)]
    if fields:
        again = listed(list(dict.fromkeys(each.algorithm for each in steps)))
        log.warn(
            f"These fields of '{rows.name}' were computed from the earlier {listed(sorted(changed), 30)}, so they "
            f"are stale and are emptied: {listed(fields, 30)}. Run {again} again."
        )

    kept = [
        name
        for name, terms in TERMS.items()
        if changed & set(terms) and name not in new | emptied and _has_values(rows, name)
    ]
    if kept:
        # Another algorithm may mean something else by topo_eff, which leaves the earlier anomaly as right as it was.
        is_harmless = all(
            changed & set(TERMS[name]) == {"topo_eff"} and name in writers and _same_masses(writers[name], now)
            for name in kept
        )
        (log.note if is_harmless else log.warn)(
            f"These fields of '{rows.name}' are kept from an earlier run, and do not agree with the new "
            f"{listed(sorted(changed & {term for name in kept for term in TERMS[name]}))}: {listed(kept, 30)}."
        )
    return Stale(fields, steps)


def _differs(rows: Rows, name: str, values: Array) -> bool:
    return values.dtype.kind == "f" and bool((abs(rows.peek(name) - values) > SAME_VALUE).any())


def _has_values(rows: Rows, name: str) -> bool:
    return bool(np.isfinite(rows.peek(name)).any())


def _same_masses(one: Step, other: Step) -> bool:
    shared = [name for name in ("DENSITY", "WATER_DENSITY", "RADIUS") if name in one.values and name in other.values]
    return one.algorithm != other.algorithm and all(one.values[name] == other.values[name] for name in shared)
