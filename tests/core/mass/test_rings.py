"""The spherical cap, against check values and quadrature."""

import numpy as np
import pytest
from scipy import integrate

from gravity_plugin.core.mass.rings import cap

from ...support.oracles import G, R, disc


@pytest.mark.parametrize(
    ("height", "top", "density", "radius", "expected"),
    [
        (100, 100, 2670, 166_735, 11.3399),
        (1000, 1000, 2670, 166_735, 113.0805),
        (4000, 4000, 2670, 166_735, 448.0863),
        (1000, 1000, 2670, 3e7, 223.9024),
        (0, -4000, 1640, 166_735, -275.2269),
    ],
)
def test_cap(height, top, density, radius, expected):
    assert cap(np.array(height), 0, top, density, radius).attraction * 1e5 == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("height", [-300.0, 0.0, 700.0, 2000.0, 9000.0])
def test_cap_from_below_inside_and_above(height):
    effect = cap(np.array(height), 0, 2000, 1, 50_000)
    assert effect.attraction * 1e5 == pytest.approx(disc(height, 0, 2000, 50_000), rel=1e-7)

    def shell(level):
        r, mass = R + height, R + level
        far = np.sqrt((r - mass) ** 2 + 4 * r * mass * np.sin(25_000 / R) ** 2)
        return 2 * np.pi * G * 1e-5 * mass / r * (far - abs(r - mass))

    assert effect.potential == pytest.approx(integrate.quad(shell, 0, 2000, points=[700])[0], rel=1e-8)
