import gc
from urllib.parse import urlsplit

import numpy as np
import pytest
from qgis.core import QgsMapLayer
from qgis.PyQt import sip

import gravity_plugin
from gravity_plugin.core import jit
from gravity_plugin.layers.downloading import folder

from .support.example import example_files
from .support.making import Maker
from .support.site import Site


@pytest.fixture(scope="session")
def qgis_with_plugin(qgis_app, qgis_processing):
    yield gravity_plugin.register()
    # QGIS leaks the calling frames of a failed algorithm, and crashes if their layers outlive it.
    gc.collect()
    for layer in [each for each in gc.get_objects() if isinstance(each, QgsMapLayer)]:
        if not sip.isdeleted(layer) and sip.ispyowned(layer):
            sip.delete(layer)


@pytest.fixture(autouse=True)
def no_kernel_fails_to_compile():
    """The results would not show it, since numpy takes over."""
    yield
    assert "failed to compile" not in jit.fallback_note()


@pytest.fixture(autouse=True)
def only_the_loopback_address(monkeypatch):
    def ask(address, *others, real=folder.ask):
        assert urlsplit(address).hostname == "127.0.0.1", "give the test a MIRROR"
        return real(address, *others)

    monkeypatch.setattr(folder, "ask", ask)


@pytest.fixture
def provider(qgis_with_plugin):
    return gravity_plugin.register()


@pytest.fixture
def make(provider, tmp_path):
    return Maker(tmp_path)


@pytest.fixture(scope="session")
def example(qgis_with_plugin, tmp_path_factory):
    return example_files(tmp_path_factory.mktemp("example"))


_clean = {}


@pytest.fixture
def site(make):
    return Site(make)


@pytest.fixture
def same(site, name):
    """Checks that a run with some changes gives the clean result, and returns that run."""
    if name not in _clean:
        _clean[name] = site.found(name)
        assert np.isfinite(_clean[name]).all()

    def check(within=1e-4, at=site, **given):
        result = at.run(name, **given)
        assert at.values(name, result)[: len(_clean[name])] == pytest.approx(_clean[name], abs=within)
        return result

    return check
