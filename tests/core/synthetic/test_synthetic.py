"""The example's data obey the physics that they are meant to show."""

import numpy as np
import pytest

from gravity_plugin.core.anomalies.normal_gravity import GRS80
from gravity_plugin.core.harmonics.models import Disturbing
from gravity_plugin.core.synthetic.survey import BODIES, made_up_flights
from gravity_plugin.core.synthetic.world import made_up_model, made_up_world
from gravity_plugin.core.tasks import Monitor

from ...support.oracles import G


def test_the_flights_peak_as_a_buried_sphere_does():
    _, _, depth, radius, contrast = BODIES[0]
    peak = G * contrast * 4 / 3 * np.pi * 1000 * radius**3 / (depth + 4) ** 2
    assert made_up_flights().anomaly.max() * 1e5 == pytest.approx(peak, rel=0.1)


def test_the_planets_free_air_anomaly_follows_its_topography_but_is_mostly_compensated():
    world = made_up_world(Monitor())
    heights, latitude = world.heights[200:520:8, ::8], 90 - 0.25 * (np.arange(200, 520, 8) + 0.5)
    field = Disturbing.of(made_up_model(), GRS80, 2).on_grid((-179.875, 2, 180), latitude, 0, Monitor())
    slab = 2 * np.pi * G * np.where(heights > 0, 2670, 1640) * heights
    assert np.corrcoef(field.anomaly.ravel(), slab.ravel())[0, 1] > 0.6
    assert field.anomaly.std() * 1e5 < 0.25 * slab.std()
