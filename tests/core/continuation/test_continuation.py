import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator, lsqr
from scipy.spatial.distance import cdist

from gravity_plugin.core.continuation.collocation import collocate
from gravity_plugin.core.continuation.data import Data, bin_means, bins_of
from gravity_plugin.core.continuation.drape import Drape
from gravity_plugin.core.continuation.forsberg import Forsberg
from gravity_plugin.core.continuation.poisson import Cells, Upward, cell_weights, invert
from gravity_plugin.core.continuation.spectral import fit_spectrum
from gravity_plugin.core.continuation.tables import Axes
from gravity_plugin.core.tasks import Monitor

from ...support.flights import Simulation
from ...support.trials import trials


def test_forsbergs_check_values():
    model = Forsberg(54.19, 8320, 1000, 0)
    assert model(np.array([0, 10e3, 10e3]), np.array([0, 0, 6e3])) == pytest.approx([54.19, 4.27954, 4.40358], abs=1e-5)


def test_a_cells_weight_is_the_integral_of_poissons_kernel():
    x, y = np.meshgrid(*((np.arange(400) + 0.5) / 400 * 2000 + start for start in (3000, -1000)))
    kernel = 1500 / (2 * np.pi) / (x**2 + y**2 + 1500**2) ** 1.5
    assert cell_weights(np.array([4000.0]), np.zeros(1), 1500, 2000) == pytest.approx(kernel.mean() * 2000**2, rel=1e-5)


@pytest.mark.parametrize("kind", ["Forsberg", "spectrum"][: trials(1)])
def test_patches_match_one_dense_solve(kind):
    made = Simulation(0, side=330e3, step=3e3)
    data, axes = (
        Data(made.flight, made.clean + made.unit_noise + 40, np.ones(len(made.clean))),
        Axes.round(made.flight, made.targets),
    )
    if kind == "Forsberg":
        model = Forsberg(60, 25e3, 5e3, 6500)
        table = model.table(axes)

        def between(one, other):
            return model(cdist(one[:, :2], other[:, :2]), one[:, 2:] + other[:, 2] - 13_000)
    else:
        table = fit_spectrum(data, axes, 3e3, False, Monitor()).table

        def between(one, other):
            return axes.between(table, one, other)

    cross = between(made.flight, made.targets)
    weights = np.linalg.solve(between(made.flight, made.flight) + np.eye(len(made.flight)), cross)
    dense = data.mean + (data.values - data.mean) @ weights
    dense_sd = np.sqrt(between(made.targets, made.targets).diagonal() - (weights * cross).sum(axis=0))
    values, sd = collocate(data, axes, table, made.targets, Monitor(), patch=2500)
    print(f"{kind}: largest difference {np.max(abs(values - dense) / sd):.3f} of the stated error")
    assert (abs(values - dense) < 0.1 * sd).all()
    assert sd == pytest.approx(dense_sd, rel=0.01)


def test_poissons_operator_is_the_sum_over_cells_and_its_lsqr_is_scipys():
    made = Simulation(1, side=60e3)
    cells = Cells.under(made.flight, 0.0, 2000.0)
    upward = Upward(cells, made.flight, 1)
    x, y = (cells.corner[axis] + cells.side * np.arange(cells.shape[axis]) for axis in range(2))
    means = np.sin(x / 9e3)[:, None] * np.cos(y / 7e3)
    direct = [(cell_weights(x - a, y - b, z, cells.side) * means).sum() for a, b, z in made.flight[::10]]
    assert upward.apply(means.ravel())[::10] == pytest.approx(direct, abs=2e-4)

    data = Data(made.flight, made.clean + made.unit_noise, np.ones(len(made.clean)))
    found = invert(data, cells, Monitor())
    operator = LinearOperator((len(data.values), means.size), upward.apply, upward.transposed)
    theirs = lsqr(operator, data.values - data.mean, iter_lim=len(found.residuals) - 1, atol=0, btol=0)[0]
    assert found.means == pytest.approx(theirs, abs=1e-4)
    assert found.residuals[-1] <= 1 < found.residuals[-2]


def test_bins_keep_the_signal_and_spare_ground_stations():
    made = Simulation(2, side=100e3, step=100)
    places = np.vstack([made.flight, made.targets])
    bins = bins_of(places, 2300)
    variance, values, *means = bin_means(bins, np.ones(len(places)), np.append(made.clean, made.truth), *places.T)
    assert len(values) < len(places) / 5
    assert (variance[bins[len(made.flight) :]] == 1).all()
    assert values == pytest.approx(made.field(np.column_stack(means)), abs=0.1)


def test_draped_lines_are_told_from_lines_at_heights_of_their_own():
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(0, 90e3, 1500), np.arange(0, 9000, 1000)))
    places, line = np.column_stack([x, y, 500 + 300 * np.sin(x / 9e3)]), (y // 1000).astype(int)
    drape = Drape(places, line)
    assert drape.is_followed
    assert drape.flatten(places)[:, 2].std() < 15
    assert drape.flatten(places)[:, 2] - drape.flatten(places - np.array([0, 0, 100]))[:, 2] == pytest.approx(100)
    assert not Drape(np.column_stack([x, y, 500 + 300 * np.sin(line * 2.0)]), line).is_followed
