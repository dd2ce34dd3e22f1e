"""Positions and lengths on the ellipsoid, against geodesics."""

import numpy as np
import pytest

from gravity_plugin.core.geodesy import (
    chord,
    local_plane,
    lonlat_of,
    metres_a_degree,
    surface_points,
    unwrap_longitudes,
)

from ..support.oracles import GEOD


@pytest.mark.parametrize("latitude", [0, 47, -89.5])
def test_chords_and_the_local_plane_keep_true_distances(latitude):
    azimuths = np.arange(0.0, 360, 30)
    place = GEOD.fwd(np.full(12, 179.9), np.full(12, latitude), azimuths, np.full(12, 166_735))[:2]
    points = surface_points(*place)
    assert np.linalg.norm(points - surface_points(179.9, latitude), axis=1) == pytest.approx(chord(166_735), rel=1e-6)
    assert np.hypot(*local_plane(*place)) == pytest.approx(166_735, rel=1e-4)
    assert np.array(lonlat_of(points)) == pytest.approx(np.array(place))


def test_the_length_of_a_degree():
    assert np.ravel(metres_a_degree(np.array([0, 60.0]))) == pytest.approx([111_319, 55_800, 110_574, 111_412], abs=1)


def test_longitudes_run_on_across_180():
    assert np.diff(unwrap_longitudes(np.array([179.0, -179.5, -178]))) == pytest.approx(1.5)
