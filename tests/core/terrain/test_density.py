"""The regressions of Parasnis and Nettleton."""

import numpy as np
import pytest

from gravity_plugin.core.tasks import Monitor
from gravity_plugin.core.terrain.density import fit_density

from ...support.ground import rough


@pytest.mark.parametrize(("degree", "most"), [(None, 1.3), (1, 1.6)])
def test_the_error_matches_the_scatter_in_rough_geology(degree, most):
    scores = []
    for seed in range(40):
        random = np.random.default_rng(seed)
        i, j = random.integers(0, 128, (2, 120))
        height, geology = rough((128, 128), 100, seed)[j, i], rough((128, 128), 2000, 100 + seed, 2.5)[j, i] / 1000
        effect = 4.19e-5 * height
        anomaly = 2400 * effect + geology + random.normal(0, 0.05, 120)
        fit = fit_density(100.0 * np.column_stack([i, j]), anomaly, effect, height, degree, Monitor())
        scores.append((fit.parasnis - 2400) / fit.sd)
    print(degree, np.sqrt(np.mean(np.square(scores))))
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < most


def test_both_methods_are_exact_without_noise():
    places = np.random.default_rng(0).uniform(0, 5000, (60, 2))
    height = 300 * np.sin(places[:, 0] / 400) * np.cos(places[:, 1] / 700)
    effect = 4.19e-10 * height
    fit = fit_density(places, 2350 * effect + 2e-8 * places[:, 0], effect, height, 1, Monitor())
    assert (fit.parasnis, fit.nettleton) == pytest.approx((2350, 2350))
    assert fit.regional == pytest.approx(2e-8 * places[:, 0])
