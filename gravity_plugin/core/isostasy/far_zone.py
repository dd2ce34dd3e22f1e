"""The far zone: the topography beyond the outer radius, together with its compensation."""

from __future__ import annotations

from dataclasses import replace

from ..constants import KM, Array
from ..mass.engine import Rules, Survey, layer_effect
from ..mass.rings import cap
from ..tasks import Monitor
from ..terrain.materials import Materials
from ..terrain.strata import as_one_rock
from .local import Crust
from .roots import ROOT_ERROR

#: A thinner crust, or a smaller contrast, could not balance the deep sea.
FAR_CRUST = Crust(30 * KM, 600.0)


def far_zone_effect(survey: Survey, materials: Materials, rules: Rules, radius: float, monitor: Monitor) -> Array:
    """Return the attraction in m/s², positive down, of the topography and its Airy roots beyond a radius in metres.

    The survey's nest is the whole Earth. Each of the two alone attracts with about 150 mGal, and they nearly cancel.
    This is Hayford's zones 18 to 1: Heiskanen and Moritz (1967), Physical Geodesy.
    """
    rules = replace(rules, inner_radius=radius, fit=False, accuracy=ROOT_ERROR * rules.accuracy, shares=True)
    survey, plain = as_one_rock(survey, replace(materials, dry_below_sea=False), rules, monitor.part(0, 0.2))
    sheets = [*plain.sheets(), FAR_CRUST.airy(plain)]
    level = sum(
        cap(survey.height, each.base, each.top(survey.ground), each.density, radius).attraction for each in sheets
    )
    return layer_effect(survey, sheets, rules, monitor.part(0.2, 1)).attraction - level
