"""The one rule for units, signs and vertical datums.

A setting that the user has changed holds. Else what the data declare holds, and is logged. Else the usual is
assumed, with a warning if a name hints at something else.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from ..core.constants import FOOT
from ..core.errors import InputError
from ..formats.units import KILOMETRES, METRES, MILLIGALS, Datum, Unit, datum_in_name, unit_in_name
from .log import Log

Value = TypeVar("Value")


class Quantity(NamedTuple):
    """What a reader wants: its unit, and whether it counts downward. `down` is None where no axis gives the sign."""

    noun: str
    unit: Unit
    down: bool | None = None


HEIGHT = Quantity("heights", METRES, False)
GEOID_HEIGHT = Quantity("geoid heights", METRES)
DEPTH = Quantity("depths", KILOMETRES, True)
THICKNESS = Quantity("thicknesses", KILOMETRES)
LAYER_THICKNESS = Quantity("thicknesses", METRES)
GRAVITY = Quantity("gravity", MILLIGALS)


class Declaration(NamedTuple):
    """What is said of some values. None stands for nothing."""

    unit: Unit | None = None
    down: bool | None = None
    datum: Datum | None = None

    def otherwise(self, other: Declaration) -> Declaration:
        """Take from another what this one leaves open."""
        return Declaration(
            self.unit or other.unit, other.down if self.down is None else self.down, self.datum or other.datum
        )


@dataclass(frozen=True)
class Setting(Generic[Value]):
    """A parameter as messages name it, and its value if the user has changed it."""

    label: str = ""
    value: Value | None = None


@dataclass(frozen=True)
class Evidence:
    """All that is known about a field, the points' Z, or a band."""

    #: Such as "the field 'height' of 'stations'".
    subject: str
    declared: Declaration = Declaration()  # noqa: RUF009
    hinted: Declaration = Declaration()  # noqa: RUF009
    #: Where the hint comes from.
    hint: str = "its name"
    #: The unit of a raster's vertical CRS, which its band should share.
    unit_of_crs: Unit | None = None

    def factor(self, quantity: Quantity, log: Log, setting: Setting[Unit] | None = None) -> float:
        """Return the number that takes the values to a quantity's unit and sign."""
        setting = setting or Setting()
        stated, hinted = self.declared.unit, self.hinted.unit
        if stated and stated.dimension != quantity.unit.dimension and not setting.value:
            raise InputError(
                f"{self._subject} holds values in {stated.name}, not {quantity.noun}. Choose other data, or correct "
                "the unit in the file."
            )
        if stated and self.unit_of_crs and not setting.value and _are_feet_and_metres(stated, self.unit_of_crs):
            raise InputError(
                f"{self._subject} declares {stated.name} in its band, but {self.unit_of_crs.name} in its CRS. Some "
                "versions of GDAL convert heights when they reproject, and leave the band's unit as it was. Look at "
                f"its values, and {f'set {setting.label}' if setting.label else 'correct the unit in the file'}."
            )
        unit = setting.value or stated or quantity.unit
        if stated and _differ(stated, unit):
            log.note(f"{self._subject} is declared in {stated.name}, but is read in {unit.name}, as set.")
        elif stated and stated.size != quantity.unit.size:
            log.note(f"{self._subject} is declared in {unit.name}, and is converted to {quantity.unit.name}.")
        is_settled = _is_settled(stated, setting.value, quantity.unit)
        if hinted and hinted.dimension == unit.dimension and _differ(hinted, unit) and not is_settled:
            cure = f"check {setting.label}" if setting.label else f"convert the values to {unit.name} first"
            log.warn(
                f"{self._subject} is read in {unit.name}, but {self.hint} says {hinted.name}. If that is right, {cure}."
            )
        return self._sign(quantity, log) * unit.size / quantity.unit.size

    def datum(self, log: Log, setting: Setting[Datum] | None = None, usual: Datum = Datum.ORTHOMETRIC) -> Datum:
        """Return the datum of heights."""
        setting = setting or Setting()
        stated, hinted = self.declared.datum, self.hinted.datum
        datum = setting.value or stated or usual
        if stated and stated != datum:
            log.note(f"{self._subject} is declared as {stated.value} heights, but is read as {datum.value}, as set.")
        elif stated and stated != usual:
            log.note(f"{self._subject} is declared as {datum.value} heights.")
        if hinted and hinted != datum and not _is_settled(stated, setting.value, usual):
            cure = f"check {setting.label}" if setting.label else "convert the heights first"
            log.warn(
                f"{self._subject} is read as {datum.value} heights, but {self.hint} says {hinted.value}. The two "
                f"differ by up to 100 m. If that is right, {cure}."
            )
        return datum

    @property
    def _subject(self) -> str:
        return self.subject[0].upper() + self.subject[1:]

    def _sign(self, quantity: Quantity, log: Log) -> int:
        if quantity.down is None:
            return 1
        if self.declared.down is None and self.hinted.down and not quantity.down:
            log.warn(
                f"{self._subject} is read as heights, but its name and its positive values suggest depths. If they "
                "are, multiply them by −1 first."
            )
        if self.declared.down in (None, quantity.down):
            return 1
        direction = "downward" if self.declared.down else "upward"
        log.note(f"{self._subject} is declared as positive {direction}, so its sign is changed.")
        return -1


def hints_in(name: str, quantity: Quantity, is_field: bool) -> Declaration:
    """Return what the name of a field or a layer hints at."""
    unit = unit_in_name(name, quantity.unit.dimension)
    # No survey has heights in inches, but many names end in "in".
    return Declaration(None if unit and unit.name == "inches" else unit, None, datum_in_name(name, is_field))


def _differ(one: Unit, other: Unit) -> bool:
    # The two feet are not told apart by most names.
    return not math.isclose(one.size, other.size, rel_tol=1e-3)


def _are_feet_and_metres(one: Unit, other: Unit) -> bool:
    smaller, larger = sorted((one.size, other.size))
    return larger == 1 and math.isclose(smaller, FOOT, rel_tol=1e-3)


def _is_settled(stated: Value | None, chosen: Value | None, usual: Value) -> bool:
    """Tell whether a hint is overruled: by a declaration, or by a user who insists on the usual."""
    return chosen == usual if chosen else stated is not None
