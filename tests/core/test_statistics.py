import numpy as np
import pytest

from gravity_plugin.core.statistics import correlation, group_medians


def test_missing_values_are_left_out():
    values = np.array([5, 1, np.nan, 2, 9, 4, np.nan])
    assert group_medians(np.array([0, 0, 0, 1, 1, 1, 2]), values, 3) == pytest.approx([3, 4, np.nan], nan_ok=True)
    assert correlation(values, 3 - 2 * values) == pytest.approx(-1)
    assert np.isnan(correlation(values, np.ones(7)))
