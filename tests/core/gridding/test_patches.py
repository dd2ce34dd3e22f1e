"""Kriging in patches, against one dense solution."""

import numpy as np

from gravity_plugin.core.gridding.covariance import Covariance
from gravity_plugin.core.gridding.patches import Scatter, collocate
from gravity_plugin.core.tasks import Monitor

from ...support.ground import buried_masses


def test_patches_equal_one_solve_and_leave_no_seam():
    random, covariance = np.random.default_rng(0), Covariance("Matérn 3/2", 8.0, 0.01)
    cells = random.uniform(0, 100, (1500, 2))
    points, values = np.column_stack([cells, np.zeros(1500)]), buried_masses(*cells.T * 1e3) / 20

    def place(rows, columns):
        return np.stack(np.broadcast_arrays(rows, columns, 0.0), axis=-1)

    results = [
        collocate(Scatter(points, values, cells), covariance, (100, 100), place, 50, Monitor(threads=n)) for n in (1, 3)
    ]
    assert (results[0].values == results[1].values).all()
    weights = np.linalg.solve(covariance.among(points), values - values.mean())
    whole = values.mean() + covariance.between(place(*(np.indices((100, 100)) + 0.5)).reshape(-1, 3), points) @ weights
    assert (abs(results[0].values - whole.reshape(100, 100)) < 0.1 * results[0].sd + 1e-9)[5:-5, 5:-5].all()
