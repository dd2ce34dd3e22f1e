"""Spherical-harmonic analysis against scipy's Legendre functions."""

import numpy as np
import pytest
from scipy import special

from gravity_plugin.core.grids.sphere import Sphere


@pytest.mark.parametrize("latitude", [np.linspace(90, -90, 61), np.arange(88.5, -90, -3)])
@pytest.mark.parametrize(("n", "m"), [(0, 0), (1, 1), (7, 0), (20, 13), (25, 25), (55, 0), (56, 3)])
def test_one_harmonic_is_found_and_restored(latitude, n, m):
    scale = (-1) ** m * np.sqrt((2 - (m == 0)) * (2 * n + 1) / special.poch(n - m + 1, 2 * m))
    legendre = scale * special.lpmv(m, n, np.sin(np.radians(latitude)))
    values, sphere = legendre[:, None] * np.cos(m * np.radians(3 * np.arange(120)) - 0.5), Sphere(120, latitude)
    spectrum = sphere.transform(values)
    expected = np.zeros_like(spectrum)
    expected[n, 2 * m : 2 * m + 2] = np.cos(0.5), np.sin(0.5) * (m > 0)
    assert spectrum == pytest.approx(expected, abs=1e-10)
    assert sphere.restore([spectrum]) == pytest.approx(values, abs=1e-9)
    assert sphere.mean(values) == pytest.approx(expected[0, 0], abs=1e-10)
