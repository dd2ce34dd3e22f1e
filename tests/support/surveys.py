"""Stations on DEMs, for the core's tests."""

import numpy as np

from gravity_plugin.core.tasks import Monitor
from gravity_plugin.core.terrain.topography import StationType, place_survey


def survey_on(dems, longitude, latitude, height, radius, rules, kind=StationType.GROUND):
    position = np.array(np.broadcast_arrays(*map(np.atleast_1d, (longitude, latitude, height))), float)
    return place_survey(dems, tuple(position), kind, radius, rules, Monitor())[0]
