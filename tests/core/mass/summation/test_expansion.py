"""The expansion and its error estimate, against direct integration over single nodes."""

import numpy as np
import pytest

from gravity_plugin.core.mass.summation.expansion import QUARTIC, SEXTIC
from scripts.calibration import error_ratios, series_terms


def test_the_series_has_the_terms_of_a_square():
    quartic, sextic = series_terms()
    assert (quartic, sextic) == (pytest.approx(QUARTIC, abs=0.005), pytest.approx(SEXTIC, rel=0.2))


@pytest.mark.parametrize("kind", ["flat", "lopsided", "rough", "distant", "cut"])
def test_the_estimate_covers_the_error_without_wasting_nodes(kind):
    median, high = np.percentile(error_ratios(kind, 100), [50, 95])
    assert median > 0.03
    assert high < 1
