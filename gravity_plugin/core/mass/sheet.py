"""A layer of mass, described by what the ground's height makes of it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Callable


@dataclass(frozen=True)
class Sheet:
    """Mass between a level base and a top that follows the ground. Layers are sums of sheets.

    Where the top is below the base, the density counts with the opposite sign.
    """

    density: float
    base: float
    #: The top's height for an array of ground heights. It never rises and then falls again.
    top: Callable[[Any], Any]
    #: For a density that varies: its factor for an array of ground heights, monotonic and not negative.
    factor: Callable[[Any], Any] | None = None
