"""What a layer tells about the unit and the datum of its heights."""

from __future__ import annotations

import contextlib
import re

import numpy as np

from ...core.constants import Array, Mask
from ...core.errors import InputError
from ...formats.units import FEET, LENGTH, METRES, US_FEET, Datum, Unit
from ..crs import declared_by_layer
from ..gdal_errors import open_vector
from ..history import ELLIPSOIDAL, WRITTEN, Z_AXIS, step_that_wrote
from ..quantities import HEIGHT, Declaration, Evidence
from .rows import Rows
from .sources import Source

#: The fields that a step writes where it converts heights.
ORTHOMETRIC_FIELD, GEOID_FIELD = "h_ortho", "geoid_h"
#: Heights that agree to this many metres are the same, also after a trip through a text file.
SAME_HEIGHT = 0.005


def z_axis(source: Source) -> Declaration:
    """Return the vertical axis of a layer's CRS, of its file's, or of the layer that it was made from."""
    stored = None
    if source.provider == "ogr":
        with contextlib.suppress(InputError):
            dataset = open_vector(source.uri.partition("|")[0], "It cannot be opened")
            names = [dataset.GetLayer(index).GetName().lower() for index in range(dataset.GetLayerCount())]
            table = source.place.table.lower()
            stored = dataset.GetLayer(names.index(table)).GetSpatialRef() if table in names else None
    return declared_by_layer(source.full_crs, stored).otherwise(_recorded_axis(source))


def axis_as_fact(axis: Declaration) -> dict[str, object]:
    """Return the entry of a record that keeps a vertical axis, which QGIS 3.22 does not write into an output."""
    if axis.unit is None:
        return {}
    return {
        Z_AXIS: {
            "unit": axis.unit.name,
            "metres": axis.unit.size,
            "down": axis.down,
            "datum": axis.datum and axis.datum.value,
        }
    }


def _recorded_axis(source: Source) -> Declaration:
    with contextlib.suppress(IndexError, KeyError, TypeError, ValueError):
        fact = source.steps[0].fact(Z_AXIS)
        datum = Datum(fact["datum"]) if fact["datum"] else None
        return Declaration(Unit(fact["unit"], LENGTH, float(fact["metres"])), fact["down"], datum)
    return Declaration()


def height_evidence(rows: Rows, field: str, values: Array, z: Array, axis: Declaration, in_feet: bool) -> Evidence:
    """Gather it for a field, or for Z if there is no field. `in_feet` tells the unit of the layer's X and Y."""
    named = rows.evidence(field, HEIGHT) if field else Evidence(f"the Z of '{rows.name}'")
    subject, hints = named.subject, [(named.hinted, named.hint)]
    if field.lower() == ORTHOMETRIC_FIELD and has_converted_heights(rows):
        own = Declaration(METRES, False, Datum.ORTHOMETRIC)
        return Evidence(subject, own, own, "the step that wrote it")

    declared = _shown_by_conversion(rows, field, values, axis)
    is_z, has_z = not field or _agree(values, z), np.nan_to_num(z).any()
    if is_z and not _is_only_assumed(rows.source):
        declared = declared.otherwise(axis)
    elif is_z or not has_z:
        # A CRS speaks of Z, but the heights of a layer without one are likely to follow it.
        unusual = Declaration(
            axis.unit if axis.unit != METRES else None, None, axis.datum if axis.datum == Datum.ELLIPSOIDAL else None
        )
        hints.append((unusual, "the layer's CRS"))
    if not field and in_feet:
        hints.append((Declaration(FEET), "the unit of X and Y"))
    if field.lower() in ellipsoidal_fields(rows):
        hints.insert(0, (Declaration(datum=Datum.ELLIPSOIDAL), "the layer's record"))
    hinted = Declaration()
    for hint, _ in hints:
        hinted = hinted.otherwise(hint)
    return Evidence(subject, declared, hinted, " or ".join(name for hint, name in hints if any(hint)))


def has_converted_heights(rows: Rows) -> bool:
    """Tell whether `h_ortho` is an earlier step's, and not a field of the user's own with that name."""
    is_recorded = step_that_wrote(rows.source.steps, ORTHOMETRIC_FIELD) is not None
    return rows.has(ORTHOMETRIC_FIELD) and (is_recorded or rows.has(GEOID_FIELD))


def edited_since_conversion(rows: Rows, axis: Declaration) -> tuple[str, Mask]:
    """Return the field that `h_ortho` was converted from, and the rows in which the two no longer agree."""
    step = step_that_wrote(rows.source.steps, ORTHOMETRIC_FIELD)
    field = step.values.get("HEIGHT_FIELD", "") if step else ""
    if field and rows.has(field):
        unit, down, datum = _shown_by_conversion(rows, field, values := rows.peek(field), axis)
        if unit:
            geoid = rows.peek(GEOID_FIELD) if datum == Datum.ELLIPSOIDAL else 0
            converted = values * unit.size * (-1 if down else 1) - geoid
            return field, abs(converted - rows.peek(ORTHOMETRIC_FIELD)) > 2 * SAME_HEIGHT
    return field, np.zeros(len(rows), bool)


def ellipsoidal_fields(rows: Rows) -> list[str]:
    """Return the fields that an earlier step knew to hold ellipsoidal heights, in lower case, with "" for Z."""
    if not rows.source.steps:
        return []
    step = rows.source.steps[0]
    values = step.values
    # A record of format 1 has only the settings.
    if WRITTEN not in values and "TARGETS" not in values and values.get("HEIGHT_KIND", "").startswith("Ellipsoidal"):
        return [values.get("HEIGHT_FIELD", "").replace("not set", "").lower()]
    return [str(name).lower() for name in step.fact(ELLIPSOIDAL, [])]


def _shown_by_conversion(rows: Rows, field: str, values: Array, axis: Declaration) -> Declaration:
    """Return the unit and datum with which these heights give `h_ortho`, if an earlier step made it from them."""
    if field.lower() == ORTHOMETRIC_FIELD or not has_converted_heights(rows):
        return Declaration()
    level = rows.peek(ORTHOMETRIC_FIELD)
    targets = {Datum.ORTHOMETRIC: level, Datum.ELLIPSOIDAL: level + rows.peek(GEOID_FIELD)}
    misfits = {
        Declaration(unit, down, datum): _typical(values * unit.size * (-1 if down else 1) - target)
        for datum, target in targets.items()
        for unit in (METRES, FEET, US_FEET, axis.unit or METRES)
        for down in (False, True)
    }
    best = min(misfits, key=misfits.__getitem__)
    return best if misfits[best] < SAME_HEIGHT else Declaration()


def _typical(difference: Array) -> float:
    known = abs(difference[np.isfinite(difference)])
    # Ships have a height of 0 in every unit, and a few heights may have been corrected since.
    return float(np.percentile(known, 80)) if len(known) else np.inf


def _agree(values: Array, z: Array) -> bool:
    return bool(np.nan_to_num(z).any()) and _typical(values - z) < SAME_HEIGHT


def _is_only_assumed(source: Source) -> bool:
    """Tell whether it is a GeoJSON without a CRS. GDAL assumes a 3-D one, though most have orthometric heights."""
    path = source.place.path
    if (
        path is None
        or not re.fullmatch(r"\.(geo)?json[ls]?", path.suffix.lower())
        or source.crs.authid() != "EPSG:4979"
    ):
        return False
    with path.open("rb") as file:
        return b'"crs"' not in file.read(4096)
