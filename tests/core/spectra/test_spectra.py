"""The Gaussian filter and the least-squares spectrum, against direct sums."""

import numpy as np
import pytest

from gravity_plugin.core.spectra import gaussian
from gravity_plugin.core.spectra.least_squares import least_squares_spectrum
from gravity_plugin.core.tasks import Monitor

from ...support.oracles import direct_gaussian, direct_power


@pytest.mark.parametrize(
    ("latitude", "span", "radius"), [(35, 6, 100e3), (89, 2, 20e3), (0, 180, 3000e3), (-20, 40, 60e3)]
)
def test_the_lattice_equals_the_direct_sum_also_beside_a_crowd(latitude, span, radius):
    random = np.random.default_rng(span)
    offsets = np.hstack([random.uniform(-0.5, 0.5, (2, 6000)), random.normal(0.1, 0.004, (2, 30_000))]) * span
    longitude, latitude = 180 + 2 * offsets[0], latitude + offsets[1]
    values = (
        979e3 + 30 * np.sin(offsets[1] / span * 20) + random.normal(0, 10, 36_000) + 50 * (np.arange(36_000) >= 6000)
    )
    (found,) = gaussian.gaussian_mean(longitude, latitude, values[None], radius, Monitor())
    rows = [*range(0, 6000, 40), 7000]
    assert found[rows] == pytest.approx(
        direct_gaussian(longitude, latitude, values, radius, rows), abs=1e-3 * values.std()
    )


@pytest.mark.parametrize("regular", [False, True])
def test_the_spectrum_is_a_least_squares_fit(regular):
    random = np.random.default_rng(0)
    x, y = np.indices((20, 20)).reshape(2, -1) * 5e3 if regular else random.uniform(0, 1e5, (2, 400))
    values = np.array([5 + np.sin(x / 7e3) + random.normal(size=400), y / 1e4])
    spectrum = least_squares_spectrum(x, y, values, 1 / 2e5, 21, Monitor())
    for j, i in [(0, 1), (1, 0), (1, 1), (0, 20), (20, 20), (20, 3), *random.integers(1, 21, (20, 2))]:
        expected = [direct_power(x, y, field, i / 2e5, j / 2e5) for field in values]
        assert spectrum.power[:, j, i] == pytest.approx(expected, abs=1e-8)


def test_noise_is_significant_at_one_frequency_in_twenty():
    shares = []
    for seed in range(10):
        x, y, values = np.random.default_rng(seed).uniform(0, 1e5, (3, 1000))
        spectrum = least_squares_spectrum(x, y, values[None], 1e-5, 60, Monitor())
        shares.append(np.mean(spectrum.power[0] > spectrum.critical(0.05)))
    print(f"flagged: {np.mean(shares):.2%}")
    assert np.mean(shares) == pytest.approx(0.05, abs=0.006)
