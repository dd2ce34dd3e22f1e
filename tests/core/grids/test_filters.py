"""Filters in the wavenumber domain, against a buried point mass; filling and sampling."""

import numpy as np
import pytest

from gravity_plugin.core.grids.continuing import downward, horizontal_gradient, upward, vertical_derivative, white_noise
from gravity_plugin.core.grids.dem import LonLatGrid
from gravity_plugin.core.grids.filling import fill_smoothly
from gravity_plugin.core.grids.low_pass import LowPass
from gravity_plugin.core.grids.plane import Plane
from gravity_plugin.core.grids.sampling import sample_bilinear

from ...support.ground import centres

PLANE, INSIDE = Plane(300, np.full(240, 500.0), np.full(240, 600.0)), np.s_[50:-50, 50:-50]
X, Y = centres((240, 300), (-75e3, 500, 0, 72e3, 0, -600))


def two_masses(height=0.0, east=0.0, north=0.0):
    """Opposite point masses 6 km down."""
    z = 6000 + height
    return sum(sign * z / np.hypot(np.hypot(X + east - sign * 8e3, Y + north), z) ** 3 for sign in (1, -1)) * 1e9


@pytest.mark.parametrize(
    ("found", "truth"),
    [
        (lambda: upward(PLANE, two_masses(), 3000), two_masses(3000)),
        (lambda: downward(PLANE, two_masses(), 1500, 1e-4)[0], two_masses(-1500)),
        (lambda: vertical_derivative(PLANE, two_masses()), two_masses(-0.5) - two_masses(0.5)),
        (
            lambda: horizontal_gradient(PLANE, two_masses()),
            np.hypot(two_masses(0, 0.5) - two_masses(0, -0.5), two_masses(0, 0, 0.5) - two_masses(0, 0, -0.5)),
        ),
    ],
    ids=["upward", "downward", "vertical", "horizontal"],
)
def test_continuation_and_derivatives(found, truth):
    assert found()[INSIDE] == pytest.approx(truth[INSIDE], abs=0.003 * abs(truth).max())


def test_white_noise_is_measured_beside_a_signal():
    noisy = two_masses() + np.random.default_rng(0).normal(0, 0.2, X.shape)
    assert white_noise(PLANE, noisy) == pytest.approx(0.2, rel=0.03)


def test_the_taper_is_a_half_between_its_wavenumbers():
    assert LowPass(60e3, 30e3)(2 * np.pi / np.array([90e3, 60e3, 40e3, 30e3, 9e3])) == pytest.approx([1, 1, 0.5, 0, 0])


def test_a_plane_is_restored_in_holes_and_between_cells():
    x, y = centres((40, 50), (170, 0.5, 0, 10, 0, -0.5))
    holed = np.where(np.hypot(x - 182, y) < 4, np.nan, x - 2 * y)
    assert fill_smoothly(holed) == pytest.approx(x - 2 * y)
    found = sample_bilinear(LonLatGrid(holed, 170, 10, 0.5), np.array([173.1, -170.4, 182]), np.array([4.3, -7.7, 0]))
    assert found == pytest.approx([164.5, 205, np.nan], nan_ok=True)
