import pytest

import gravity_plugin

from .support.making import Maker


@pytest.fixture(scope="session")
def provider(qgis_processing):
    return gravity_plugin.register()


@pytest.fixture
def make(provider, tmp_path):
    return Maker(tmp_path)
