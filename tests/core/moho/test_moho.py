"""Parker's series against prisms, and the inversions and their calibration against known depths."""

import numpy as np
import pytest

from gravity_plugin.core.grids.low_pass import LowPass
from gravity_plugin.core.grids.plane import Plane
from gravity_plugin.core.moho import tie
from gravity_plugin.core.moho.calibration import Seismic, calibrate
from gravity_plugin.core.moho.inversion import Inversion
from gravity_plugin.core.moho.parker import interface_gravity, oldenburg
from gravity_plugin.core.moho.setting import Failure, Setting
from gravity_plugin.core.moho.vmm import vening_meinesz
from gravity_plugin.core.tasks import Monitor

from ...support.ground import centres
from ...support.oracles import G, R, prisms

PLANE, SETTING, FILTER = Plane(96, *np.full((2, 96), 15e3)), Setting(32e3, 450, 2000), LowPass(120e3, 80e3)
X, Y = centres((96, 96), (-720e3, 15e3, 0, 720e3, 0, -15e3))
DEPTH = 32e3 + 9e3 * np.exp(-((np.hypot(X, Y) / 150e3) ** 2))


@pytest.fixture(scope="module")
def gravity():
    return interface_gravity(PLANE, DEPTH, SETTING, Monitor())


def test_a_root_attracts_as_its_prisms_do(gravity):
    expected = [450 * prisms(x, Y[48, 0], 2000, X, Y, 15e3, -32e3, -DEPTH) for x in X[48, ::8]]
    # The transform mirrors the root beyond each edge. Those distant images add a small, nearly constant attraction.
    error = (gravity[48, ::8] * 1e5 - expected) / abs(min(expected))
    assert -0.01 < error.mean() < 0
    assert np.ptp(error) < 0.003


def test_the_iteration_recovers_the_root_or_says_that_it_diverges(gravity):
    assert oldenburg(PLANE, gravity, SETTING, FILTER, Monitor()).depth == pytest.approx(DEPTH, abs=10)
    with pytest.raises(Failure):
        oldenburg(PLANE, -20 * gravity, SETTING, FILTER, Monitor())


@pytest.mark.parametrize("degree", [9, 30, 90])
def test_the_first_order_of_one_harmonic(degree):
    """Near the equator, a sectoral harmonic is a wave along it."""
    plane = Plane(240, *np.full((2, 16), np.radians(0.25) * R))
    wave = 20 * np.cos(degree * np.radians(centres((16, 240), (0, 0.25, 0, 2, 0, -0.25))[0]))
    depth = vening_meinesz(plane, wave * 1e-5, Setting(30e3, 600), FILTER, Monitor(), second_order=False).depth
    factor = np.sum((30e3 - depth) * wave) / np.sum(wave**2) * 4 * np.pi * G * 600
    assert factor == pytest.approx((2 * degree + 1) / (degree + 1), rel=0.003)


def test_seismic_depths_give_the_reference_depth_and_the_contrast(gravity):
    j, i = np.random.default_rng(0).integers(28, 68, (2, 40))
    seismic = Seismic((j + 0.5) / 96, (i + 0.5) / 96, np.column_stack([X[j, i], Y[j, i], 0 * j]), DEPTH[j, i])
    found = calibrate(
        Inversion(oldenburg, PLANE, gravity), Setting(25e3, 700, 2000), [FILTER], seismic, False, Monitor()
    )
    assert (found.solution.setting.depth, found.solution.setting.contrast) == pytest.approx((32e3, 450), rel=0.005)
    assert found.withheld == pytest.approx(seismic.depth, abs=30)


def test_patches_of_a_large_tie_agree_with_one_system(monkeypatch):
    random = np.random.default_rng(0)
    place = np.vstack([random.uniform(0, 2e6, (500, 2)), random.normal(5e5, 4e4, (700, 2))])
    line = np.column_stack([np.linspace(0, 2e6, 2000), np.full(2000, 6e5)])
    known, targets = (tie.Sites(each, np.zeros(len(each))) for each in (place, line))
    misfit = 3e3 * np.sin(place[:, 0] / 2e5) * np.cos(place[:, 1] / 3e5) + random.normal(0, 1e3, len(place))
    monkeypatch.setattr(tie, "MOST_FITTED", 150)
    shift, sd = tie.krige(known, misfit, targets, Monitor())
    monkeypatch.setattr(tie, "MOST_UNDIVIDED", 2000)
    whole_shift, whole_sd = tie.krige(known, misfit, targets, Monitor())
    assert shift == pytest.approx(whole_shift, abs=60)
    assert abs(np.diff(shift - whole_shift)).max() < 3
    assert sd == pytest.approx(whole_sd, rel=0.01)
