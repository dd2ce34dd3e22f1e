"""What changed in QGIS 4, tried on stand-ins with the signatures of its source."""

import sys
from types import SimpleNamespace

import pytest
import qgis.gui
from qgis.core import QgsProject

import gravity_plugin
from gravity_plugin.models import opening


@pytest.mark.parametrize("version", ["4.2", "4.4"])
def test_the_new_dialog_has_its_fields_preselected(provider, make, monkeypatch, version):
    layer, chosen = QgsProject.instance().addMapLayer(make.points(10, 45, elev=1, g_obs=980_000)), {}

    def wrapper(name):
        return SimpleNamespace(
            parameterValue=layer.id,
            setParameterValue=lambda value, _: chosen.update({name: value}),
            widgetValueHasChanged=SimpleNamespace(connect=lambda _: None),
        )

    algorithm = provider.algorithm("freeair")
    wrappers = {each.name(): wrapper(each.name()) for each in algorithm.parameterDefinitions()}
    panel = {"wrappers": wrappers} if version == "4.2" else {"wrapper": wrappers.get, "wrappers": wrappers.values}

    def widget(alg, in_place=False, parent=None):
        return SimpleNamespace(mainWidget=lambda: SimpleNamespace(**panel))

    monkeypatch.setitem(sys.modules, "processing.gui.algorithm_widget", SimpleNamespace(AlgorithmWidget=widget))
    assert isinstance(algorithm.createCustomParametersWidget(parent=None), SimpleNamespace)
    QgsProject.instance().removeMapLayer(layer.id())
    assert chosen == {"HEIGHT_FIELD": "elev", "GRAVITY_FIELD": "g_obs"}


def test_the_menu_entry_goes_through_the_new_registry(provider, monkeypatch):
    class Action:
        def __init__(self, name):
            self.name = name

    actions, opened = {}, []
    registry = SimpleNamespace(
        registerProviderToolboxContextAction=actions.__setitem__, deregisterProviderToolboxContextActions=actions.pop
    )
    monkeypatch.setattr(qgis.gui, "QgsProcessingToolboxContextAction", Action, raising=False)
    monkeypatch.setattr(qgis.gui, "QgsGui", SimpleNamespace(processingGuiRegistry=lambda: registry))
    monkeypatch.setattr(opening, "_open_copy", lambda model: opened.append(model.name()))
    plugin = gravity_plugin.classFactory(None)
    plugin.initGui()
    offered = [actions["gravity"].isCompatibleWithAlgorithm("gravity", name) for name in ("model_to_moho", "bouguer")]
    actions["gravity"].trigger(SimpleNamespace(providerId=lambda: "gravity", algorithmName=lambda: "model_to_moho"))
    plugin.unload()
    assert (offered, opened, actions) == ([True, False], ["model_to_moho"], {})


def test_raster_outputs_are_geotiffs(provider):
    assert provider.supportedOutputRasterLayerFormatAndExtensions() == [("GTiff", "tif"), ("GTiff", "tiff")]
